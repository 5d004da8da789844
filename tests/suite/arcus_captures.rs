//! Replies and frames that other people recorded from Arcus, played to the adapter by a stub.

use std::sync::Arc;

use rust_decimal::dec;
use serde_json::{Value, json};
use tickdesk::domain::*;
use tickdesk::venue::Venue;

use crate::arcus::{acknowledge, on_stub};
use crate::rig::{Answer, Feed, Stub, accepted, capture, rejected};

fn recorded(file: &str) -> Value {
    capture("arcus", &format!("{file}.json"))
}

fn fragment(name: &str) -> Value {
    recorded("rest_quoted_fragments")[name].clone()
}

async fn replaying() -> (Arc<Stub>, Arc<dyn Venue>, Market) {
    let answer = |seen: &crate::rig::Seen| match seen.route().as_str() {
        "GET /v1/time" => Answer::ok(recorded("rest_time")),
        "GET /v1/markets" => Answer::ok(recorded("rest_markets")),
        "GET /v1/account" => Answer::ok(recorded("rest_account")),
        "GET /v1/candles" => Answer::ok(recorded("rest_candles")),
        "GET /v1/leverages" => Answer::ok(recorded("rest_leverages")),
        "GET /v1/openOrders" => Answer::ok(recorded("rest_open_orders")),
        "GET /v1/fills" => Answer::Http(403, fragment("403 account read, address not admitted").to_string()),
        "POST /v1/placeOrder" => {
            Answer::Http(429, recorded("doc_examples")["429 on an order write"].to_string())
        }
        "POST /v1/modifyOrder" => Answer::Http(400, fragment("placeOrder with an empty body").to_string()),
        "POST /v1/cancelAllOrders" => Answer::ok(json!({ "status": "CANCEL_ALL_ACKNOWLEDGED" })),
        route => Answer::ok(fragment(route)),
    };
    let reply = |frame: &str| match frame.contains("\"post\"") {
        true => vec![recorded("doc_examples")["ws reply to placeOrder"].to_string()],
        false => acknowledge(frame),
    };
    let stub = Stub::with_socket(answer, reply).await;
    let venue = on_stub(&stub);
    let bitcoin = venue.markets().await.unwrap().remove(0);
    (stub, venue, bitcoin)
}

fn bid(market: &Market) -> OrderRequest {
    let execution = Execution::Limit { price: dec!(80000), time_in_force: TimeInForce::Gtc };
    OrderRequest::new(market.id.clone(), Side::Buy, dec!(0.001), execution)
}

#[tokio::test]
#[ignore = "needs the recordings"]
async fn public_reads() {
    let (_stub, venue, bitcoin) = replaying().await;
    let rules = (bitcoin.tick, bitcoin.step, bitcoin.min_size, bitcoin.min_notional, bitcoin.max_leverage);
    assert_eq!(rules, (dec!(0.1), dec!(0.00000001), dec!(0.0001), Some(dec!(5)), Some(dec!(40))));
    assert_eq!([dec!(499999), dec!(500000)].map(|price| bitcoin.tick_at(price)), [dec!(0.1), dec!(0.2)]);
    let (markets, tickers) = (venue.markets().await.unwrap(), venue.tickers(&[]).await.unwrap());
    assert_eq!((markets.len(), markets[1].status, tickers[1].mark), (5, MarketStatus::Closed, None));
    assert_eq!(
        (tickers[0].mark, tickers[0].change().unwrap().round_dp(4)),
        (Some(dec!(82650.4)), dec!(-0.004))
    );
    assert_eq!(tickers[0].funding, Some(Funding { rate: dec!(0.0000125), next_at: Some(1_791_536_400_000) }));
    let book = venue.book(&bitcoin).await.unwrap();
    assert_eq!((book.best(Side::Buy), book.best(Side::Sell)), (Some(dec!(83587)), Some(dec!(83587.1))));
    let last = venue.candles(&bitcoin, Interval::Minute, 5).await.unwrap().pop().unwrap();
    assert_eq!((last.opened_at, last.close), (1_790_730_660_000, dec!(84285.3)));
    let drift = venue.sync_clock().await.unwrap();
    assert!((tickdesk::net::local_now() + drift.offset - 1_792_445_937_523).abs() < 60_000);
}

#[tokio::test]
#[ignore = "needs the recordings"]
async fn account_reads_and_refusals() {
    let (stub, venue, bitcoin) = replaying().await;
    let account = venue.account().await.unwrap();
    assert_eq!(
        (account.equity, account.available, account.positions.len()),
        (dec!(36342.726898966), dec!(1463.414756127), 3)
    );
    let short = &account.positions[0];
    assert_eq!(
        (short.size, short.entry, short.unrealised),
        (dec!(-0.80201535), dec!(81983.2), Some(dec!(29.586363619)))
    );
    let terms = venue.terms(&bitcoin).await.unwrap();
    assert_eq!((terms.fees.unwrap().taker, terms.leverages[1].leverage), (dec!(0.000225), dec!(25)));
    let order = venue.open_orders().await.unwrap().remove(0);
    let terms = (order.reference(), order.price, order.size, order.time_in_force, order.expires_at);
    assert_eq!(
        terms,
        (
            "463c89c6dcf4449d",
            Some(dec!(0.987)),
            dec!(1178.980311),
            TimeInForce::PostOnly,
            Some(1_796_333_940_384)
        )
    );
    assert!(venue.key_status().await.unwrap_err().to_string().contains("does not know this key"));
    assert_eq!(venue.fills(None).await.unwrap_err().cause, Cause::Forbidden);
    accepted(venue.cancel_all(None).await);
    assert_eq!(stub.seen("POST /v1/cancelAllOrders").len(), 1);
    let amendment = Amendment { price: Some(dec!(80000)), trigger: None, size: dec!(1) };
    let refusal =
        rejected(venue.amend(&bitcoin, &Order { market: bitcoin.id.clone(), ..order }, amendment).await);
    assert!(refusal.to_string().contains("address is required"));
    assert_eq!(rejected(venue.place(&bitcoin, &bid(&bitcoin)).await).cause, Cause::RateLimit);
}

#[tokio::test]
#[ignore = "needs the recordings"]
async fn public_frames() {
    let (stub, venue, bitcoin) = replaying().await;
    let (mut feed, _watched) = Feed::markets(&venue, &bitcoin);
    feed.expect(MarketEvent::Link(Link::Live)).await;
    // A snapshot of the delta channel has the same form as every frame of the whole-book channel.
    let mut book = recorded("ws_book_btc")[1].clone();
    book["channel"] = json!("l2Orderbook");
    let lists = ["ws_oracle_prices", "ws_trades", "ws_book_btc"]
        .map(|file| recorded(file).as_array().unwrap().clone());
    [recorded("ws_markets"), book]
        .into_iter()
        .chain(lists.into_iter().flatten())
        .for_each(|frame| stub.push(frame));
    for (market, mark) in [("MSFT-USD", dec!(549.73)), ("SOL-USD", dec!(104.604)), ("MRVL-USD", dec!(237.66))]
    {
        let has = |tickers: &[Ticker]| {
            tickers.iter().any(|ticker| ticker.market.as_str() == market && ticker.mark == Some(mark))
        };
        feed.next(|event| matches!(event, MarketEvent::Tickers(tickers) if has(tickers)).then_some(())).await;
    }
    let book = feed
        .next(|event| if let MarketEvent::Book(_, book) = event { Some(book.clone()) } else { None })
        .await;
    assert_eq!((book.mid(), book.levels(Side::Buy).len()), (Some(dec!(81946.25)), 12));
    let trade = Trade { price: dec!(83136), size: dec!(0.005), side: Side::Sell, time: 1_790_577_907_374 };
    feed.expect(MarketEvent::Trades(bitcoin.id.clone(), vec![trade])).await;
    recorded("ws_control").as_array().unwrap()[..3].iter().for_each(|frame| stub.push(frame));
    feed.next(|event| {
        matches!(event, MarketEvent::Link(Link::Down(why)) if why.to_string().contains("NOPE-PROBE"))
            .then_some(())
    })
    .await;
}

#[tokio::test]
#[ignore = "needs the recordings"]
async fn private_frames() {
    let (stub, venue, bitcoin) = replaying().await;
    let mut feed = Feed::account(&venue);
    feed.expect(AccountEvent::Link(Link::Live)).await;
    assert_eq!(accepted(venue.place(&bitcoin, &bid(&bitcoin)).await).id, Some(OrderId::new("...")));
    recorded("ws_account_snapshots").as_array().unwrap().iter().for_each(|frame| stub.push(frame));
    let frames = recorded("ws_orders");
    for (names, expected) in [
        (&["modify_first_half", "modify_second_half_open"][..], "open 81784.3 0"),
        (&["crossing_modify_first_half", "crossing_modify_second_half_rejected"], "rejected 1375.66 0"),
        (&["partially_filled"], "open 39.59 320.304813"),
        (&["filled"], "filled 23.01 9.1264668"),
        (&["canceled"], "cancelled 0.1409 0"),
        (&["post_only_rejected"], "rejected 225.35 0"),
        (&["ioc_no_fill"], "cancelled 81920 0"),
        (&["failed_modify_of_that_filled_order"], "9c2b4c76e46a4c4c NotFound"),
        (&["failed_cancel"], "f933d17e6fbf48a9 NotFound"),
        (&["failed_modify_cancel_won"], "e864797649f2412c Refused"),
    ] {
        names.iter().for_each(|name| stub.push(&frames[name]));
        let told = feed.next(|event| match event {
            AccountEvent::Order(order) => {
                Some(format!("{} {} {}", order.status.label(), order.price?, order.filled))
            }
            AccountEvent::ChangeRefused(id, error) => Some(format!("{id} {:?}", error.cause)),
            _ => None,
        });
        assert_eq!(told.await, expected, "{names:?}");
    }
    recorded("ws_user_fills").as_array().unwrap().iter().for_each(|frame| stub.push(frame));
    let fill =
        feed.next(|event| if let AccountEvent::Fill(fill) = event { Some(fill.clone()) } else { None }).await;
    assert_eq!(
        (&fill.id[..], fill.size, fill.fee, fill.is_maker),
        ("21085396", dec!(9.1264668), Some(dec!(-0.0042)), Some(true))
    );
    stub.push(&recorded("ws_control")[4]);
    feed.next(|event| {
        matches!(event, AccountEvent::Link(Link::Down(why)) if why.cause == Cause::Forbidden).then_some(())
    })
    .await;
}
