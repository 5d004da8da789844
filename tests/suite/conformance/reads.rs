//! Market data, the clock, the key and the account.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rust_decimal::{Decimal, dec};
use tickdesk::domain::*;
use tickdesk::venue::{FieldKind, RawCall, descriptor};

use crate::rig::{Feed, NO_FIELDS, Stage, accepted, connect, rejected, settings};

pub async fn markets_are_distinct_and_priced(stage: Stage) {
    let markets = stage.venue.markets().await.unwrap();
    let tickers = stage.venue.tickers(&markets).await.unwrap();
    assert_eq!(markets.iter().map(|market| &market.name).collect::<HashSet<_>>().len(), markets.len());
    for market in &markets {
        assert!(market.tick > Decimal::ZERO && market.min_size >= market.step, "{market:?}");
        assert_eq!(find_market(&markets, &market.name), Ok(market));
        let ticker = tickers.iter().find(|ticker| ticker.market == market.id).unwrap();
        let mark = stage.front.mark(market.id.as_str());
        let is_priced = ticker.price().is_some() || market.status == MarketStatus::Closed;
        assert!(is_priced && ticker.mark.is_none_or(|given| given == mark), "{ticker:?}");
    }
}

pub async fn market_data_needs_no_key(stage: Stage) {
    stage.go_long().await;
    let name = stage.front.venue();
    let watcher = connect(name, settings(name, &stage.front.rest_url(), NO_FIELDS));
    let book = watcher.book(&stage.market).await.unwrap();
    assert!(book.best(Side::Buy).unwrap() <= stage.mark && stage.mark <= book.best(Side::Sell).unwrap());

    let (trades, fill) =
        (watcher.trades(&stage.market).await.unwrap(), stage.front.ledger().fills.pop().unwrap());
    assert!(trades.is_sorted_by_key(|trade| trade.time));
    // The one venue that polls its book has no call for past trades either.
    assert_eq!(
        trades.last().map(|trade| (trade.side, trade.price, trade.size)),
        watcher.capabilities().streams_books.then_some((Side::Buy, fill.price, fill.size))
    );

    for interval in Interval::ALL {
        let candles = watcher.candles(&stage.market, interval, 5).await.unwrap();
        assert_eq!(candles.len(), 5, "{interval:?}");
        assert!(candles.windows(2).all(|pair| pair[1].opened_at - pair[0].opened_at == interval.millis()));
        assert!(tickdesk::net::local_now() - candles[4].opened_at < 2 * interval.millis());
        assert!(candles.iter().all(|candle| candle.low <= candle.close && candle.close <= candle.high));
    }
    assert_eq!(watcher.account().await.unwrap_err().cause, Cause::Profile);
    assert_eq!(rejected(watcher.place(&stage.market, &stage.bid()).await).cause, Cause::Profile);
    assert_eq!(Feed::account(&watcher).claim(|_| Some(())).await, None);
}

pub async fn a_skewed_clock_is_measured_and_corrected(stage: Stage) {
    const SKEW: Millis = 3_600_000;
    stage.front.set_skew(SKEW);
    let drift = stage.venue.sync_clock().await.unwrap();
    assert!((drift.offset - SKEW).abs() <= drift.uncertainty + 1, "{drift:?}");
    stage.rest(&stage.bid()).await;
    stage.live(1).await;
}

pub async fn the_key_is_confirmed(stage: Stage) {
    let before = stage.front.ledger();
    let status = stage.venue.key_status().await.unwrap();
    assert!(!status.fingerprint.is_empty() && status.restriction.is_none(), "{status:?}");
    assert!(status.expires_at.is_none_or(|end| end > tickdesk::net::local_now()));
    assert_eq!(stage.front.ledger(), before);
}

pub async fn the_account_is_named_offline(stage: Stage) {
    let venue_name = stage.front.venue();
    let fields = stage.front.profile_fields();
    let mut counted = settings(venue_name, &stage.front.rest_url(), &fields);
    let mut readings = Vec::new();
    for credential in counted.credentials.values_mut() {
        let count = Arc::new(AtomicUsize::new(0));
        readings.push(Arc::clone(&count));
        let read = Arc::clone(credential);
        *credential = Arc::new(move || {
            count.fetch_add(1, Ordering::SeqCst);
            read()
        });
    }
    let venue = connect(venue_name, counted);
    let requests_before = stage.front.requests().len();
    let name = venue.account_name().await.unwrap();
    assert!(!name.is_empty() && name == name.to_lowercase(), "{name}");
    assert_eq!(stage.front.requests().len(), requests_before);

    let confirmed = venue.confirmed_account_name().await.unwrap();
    assert_eq!(stage.front.requests().len() > requests_before, confirmed.is_some());
    assert_eq!(venue.account_name().await.unwrap(), name);
    accepted(venue.place(&stage.market, &stage.bid()).await);
    assert!(readings.iter().all(|count| count.load(Ordering::SeqCst) <= 1), "{readings:?}");

    for (field, value) in &fields {
        let kind = descriptor(venue_name).unwrap().field(field).unwrap().kind;
        if kind == FieldKind::Secret {
            assert!(!name.contains(value.to_lowercase().trim_start_matches("0x")), "{field}");
        } else if let Some(digits) = value.strip_prefix("0x") {
            let respelt = stage.restarted(&[(field, &format!("0x{}", digits.to_uppercase()))]);
            assert_eq!(respelt.account_name().await.unwrap(), name, "{field}");
        }
    }
    let watcher = connect(venue_name, settings(venue_name, &stage.front.rest_url(), NO_FIELDS));
    assert_eq!(watcher.account_name().await.unwrap_err().cause, Cause::Profile);
}

pub async fn the_account_matches_the_ledger(stage: Stage) {
    stage.go_long().await;
    stage.move_price(3);
    let (account, ledger) = (stage.venue.account().await.unwrap(), stage.front.ledger());
    assert!((account.equity - ledger.equity).abs() < dec!(0.0001), "{account:?}");
    assert!((account.available - ledger.available).abs() < dec!(0.0001), "{account:?}");
    let [position] = &account.positions[..] else { panic!("{account:?}") };
    let entry = ledger.positions[0].entry;
    assert_eq!((&position.market, position.size, position.entry), (&stage.market.id, stage.size, entry));
    let profit = stage.market.profit(stage.size, entry, stage.price(3));
    assert!((position.unrealised.unwrap() - profit).abs() < dec!(0.0001), "{position:?}");

    let Some(fees) = stage.market.fees.or(stage.venue.terms(&stage.market).await.unwrap().fees) else {
        // Only a venue that tells no fees at all may go without an estimate.
        return assert_eq!(stage.venue.fills(None).await.unwrap()[0].fee, None);
    };
    let (paid, estimate): (Decimal, _) =
        (ledger.fills.iter().map(|fill| fill.fee).sum(), stage.market.fee(fees.taker, stage.size, entry));
    assert!((paid - estimate).abs() < dec!(0.0001), "paid {paid}, estimated {estimate}");
}

pub async fn leverage_is_set_for_one_market(stage: Stage) {
    let leverage_of = async |market: &Market| {
        let leverages = stage.venue.terms(market).await.unwrap().leverages;
        leverages.iter().find(|row| row.market == market.id).map(|row| row.leverage)
    };
    let other = leverage_of(&stage.markets[1]).await;
    let outcome = stage.venue.set_leverage(&stage.market, dec!(3), None).await;
    if stage.venue.capabilities().leverage.is_none() {
        return assert_eq!(rejected(outcome).cause, Cause::Unsupported);
    }
    accepted(outcome);
    assert_eq!(
        (leverage_of(&stage.market).await, leverage_of(&stage.markets[1]).await),
        (Some(dec!(3)), other)
    );
    stage.go_long().await;
    assert_eq!(stage.front.ledger().positions[0].leverage, 3);
    rejected(stage.venue.set_leverage(&stage.market, dec!(100000), None).await);
}

pub async fn a_raw_call_is_signed_and_sent_once(stage: Stage, path: &str) {
    let call =
        |target: &str| RawCall { method: "GET".into(), target: target.into(), body: None, timestamp: None };
    let sent = || stage.front.requests().iter().filter(|request| request.target.ends_with(path)).count();
    let signed = stage.venue.sign_raw(&call(path)).await.unwrap();
    assert!(signed.url.starts_with(&stage.front.rest_url()) && signed.url.ends_with(path), "{signed:?}");
    assert_eq!(sent(), 0);
    let reply = accepted(stage.venue.send_raw(&call(path)).await);
    assert_eq!((reply.status, reply.refusal, sent()), (200, None, 1));
    assert!(accepted(stage.venue.send_raw(&call("/no/such/path")).await).refusal.is_some());
    rejected(stage.venue.send_raw(&call("/a/../b")).await);
}
