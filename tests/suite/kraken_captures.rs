//! Recorded Kraken Futures bodies, served to the adapter from loopback.

use rust_decimal::dec;
use serde_json::{Value, json};
use std::sync::Arc;
use tickdesk::domain::*;
use tickdesk::venue::Venue;

use crate::kraken::{adapter, answering, bid, market};
use crate::rig::{Answer, Feed, Seen, Stub, accepted, capture, rejected};

#[tokio::test]
#[ignore = "needs the recordings"]
async fn every_checksum_of_the_captures_passes() {
    let frames = capture("kraken", "live_uws_book_crc.json");
    let reply = move |asked: &str| {
        let frames = frames.as_array().unwrap().iter().filter(|_| asked.contains("book"));
        frames.map(ToString::to_string).collect()
    };
    let stub = Stub::with_socket(|_| Answer::Silence, reply).await;
    let (mut feed, _watched) = Feed::markets(&adapter(&stub.url), &market("PI_XBTUSD"));
    let mut ask = None;
    for _ in 0..23 {
        let best =
            |event: &_| if let MarketEvent::Book(_, book) = event { book.best(Side::Sell) } else { None };
        ask = Some(feed.next(best).await);
    }
    assert_eq!((ask, stub.frames_with("unsubscribe")), (Some(dec!(83419)), 0));
}

#[tokio::test]
#[ignore = "needs the recordings"]
async fn rest_captures_are_read() {
    let stub = Stub::http(|seen| {
        let file = match seen.route().rsplit('/').next().unwrap() {
            "instruments" => "live_instruments",
            "orderbook" => "live_orderbook",
            "openorders" => "live_openorders_stop",
            "sendorder" => "live_sendorder_market",
            "accounts" => "doc_accounts",
            "openpositions" => "doc_openpositions_2026",
            _ => "live_ticker",
        };
        Answer::ok(capture("kraken", &format!("{file}.json")))
    })
    .await;
    let venue = adapter(&stub.url);
    let markets = venue.markets().await.unwrap();
    assert!(markets.iter().map(|it| &it.name).eq(["BTC-PERP", "ETH-261225", "OPENAIx-PERP"]));
    assert_eq!(venue.book(&markets[0]).await.unwrap().best(Side::Buy), Some(dec!(64584)));
    let stop = venue.open_orders().await.unwrap().remove(0);
    assert_eq!((stop.market.as_str(), stop.trigger), ("FI_XBTUSD_230728", Some(dec!(29259))));
    let account = venue.account().await.unwrap();
    assert_eq!((account.equity, account.available_in("BTC")), (dec!(34995.52), Some(dec!(100.73891563))));
    assert_eq!(account.positions[0].size, dec!(-10000));
    let bound = Execution::Market(Bound { worst_price: dec!(67261), slippage: dec!(0.01) });
    let request = OrderRequest::new(markets[0].id.clone(), Side::Buy, dec!(0.001), bound);
    let order = accepted(venue.place(&markets[0], &request).await).orders.remove(0);
    assert_eq!((order.status, order.average_price), (Status::Filled, Some(dec!(66596))));
}

fn recorded(file: &str) -> Value {
    capture("kraken", &format!("{file}.json"))
}

async fn serving(file: &str) -> Arc<dyn Venue> {
    answering(200, recorded(file)).await.1
}

#[tokio::test]
#[ignore = "needs the recordings"]
async fn market_data_captures_are_read() {
    let bitcoin = market("PF_XBTUSD");
    let trades = serving("live_history").await.trades(&bitcoin).await.unwrap();
    assert_eq!(
        trades[0],
        Trade { price: dec!(64536), size: dec!(0.0002), side: Side::Buy, time: 1_794_827_167_875 }
    );
    let candle = serving("live_candles").await.candles(&bitcoin, Interval::Hour, 2).await.unwrap()[1];
    assert_eq!(
        (candle.opened_at, candle.close, candle.volume),
        (1_794_826_800_000, dec!(64585), dec!(30.3893))
    );
    assert_eq!(serving("doc_tickers").await.tickers(&[]).await.unwrap()[0].mark, Some(dec!(30209.9)));
    let listed = json!({ "result": "success", "tickers": [recorded("live_ticker")["ticker"]] });
    let ticker = answering(200, listed).await.1.tickers(&[]).await.unwrap().remove(0);
    assert_eq!(ticker.funding.unwrap().rate.round_dp(6), dec!(0.000013));
    assert!(
        serving("doc_instruments")
            .await
            .markets()
            .await
            .unwrap()
            .iter()
            .any(|market| matches!(market.contract, Contract::Inverse { .. }))
    );
}

#[tokio::test]
#[ignore = "needs the recordings"]
async fn account_captures_are_read() {
    let orders = serving("doc_openorders").await.open_orders().await.unwrap();
    let order = orders.iter().find(|order| order.reference().starts_with("59302619")).unwrap();
    assert_eq!(
        (order.side, order.price, order.size, order.reduce_only),
        (Side::Sell, Some(dec!(10640)), dec!(304), true)
    );
    let fill = serving("doc_fills").await.fills(None).await.unwrap().pop().unwrap();
    assert_eq!((fill.size, fill.price, fill.is_maker, fill.fee), (dec!(5490), dec!(9400), Some(true), None));
    let terms = serving("doc_leveragepreferences").await.terms(&market("PF_XBTUSD")).await.unwrap();
    assert_eq!((terms.leverages[0].leverage, terms.leverages[0].margin), (dec!(10), MarginMode::Isolated));

    let nothing = json!({ "result": "success", "serverTime": "2026-11-16T11:06:48Z", "orders": [], "openOrders": [], "fills": [] });
    let answer = move |seen: &Seen| {
        Answer::ok(if seen.target.contains("history") {
            recorded("live_history_orders")
        } else {
            nothing.clone()
        })
    };
    let id = Some(OrderId::new("7e10f528-17e3-4b15-a9f2-1a327d509cd6"));
    let gone =
        Order { id, kind: OrderKind::Stop, ..Order::new(MarketId::new("PF_LTCUSD"), Side::Buy, dec!(0.1)) };
    let lookup =
        adapter(&Stub::http(answer).await.url).find_order(&market("PF_LTCUSD"), &gone, &[]).await.unwrap();
    assert!(
        matches!(&lookup, Lookup::Found(order) if order.status == Status::Filled && order.filled == dec!(0.1)),
        "{lookup:?}"
    );
}

#[tokio::test]
#[ignore = "needs the recordings"]
async fn write_captures_are_read() {
    let (inverse, ten) = (market("PI_XBTUSD"), OrderRequest { size: dec!(10), ..bid() });
    let state = async |venue: Arc<dyn Venue>| accepted(venue.place(&inverse, &ten).await).orders.remove(0);
    assert_eq!(state(serving("doc_sendorder_placed").await).await.status, Status::Open);
    assert_eq!(state(serving("doc_sendorder_executed").await).await.average_price, Some(dec!(7244.5)));
    let trigger = json!({ "result": "success", "sendStatus": recorded("doc_sendorder_trigger") });
    assert_eq!(
        state(answering(200, trigger).await.1).await.reference(),
        "1abfd3c6-af93-4b30-91cc-e4a93797f3f5"
    );
    let refusal = rejected(serving("doc_sendorder_rejected").await.place(&inverse, &ten).await);
    assert!(refusal.to_string().contains("iocWouldNotExecute"));
    let batch = serving("doc_batchorder").await.place_batch(&inverse, &[bid(), bid()]).await;
    assert!(
        matches!(&batch[..], [Outcome::Accepted(first), Outcome::Unknown(_)] if first.id == Some(OrderId::new("022774bc-2c4a-4f26-9317-436c8d85746d")))
    );

    let order = Order { id: Some(OrderId::new("cb4e34f6-4eb3-4d4b-9724-4c3035b99d47")), ..bid().to_order(0) };
    accepted(
        serving("doc_editorder")
            .await
            .amend(&inverse, &order, Amendment { price: order.price, trigger: None, size: dec!(2) })
            .await,
    );
    assert_eq!(serving("doc_cancelorder").await.cancel(&[order]).await, [Outcome::Accepted(())]);
    accepted(serving("doc_cancelallorders").await.cancel_all(None).await);
    accepted(serving("doc_cancelallordersafter").await.dead_man(Some(60_000)).await);
    accepted(serving("doc_cancelallordersafter_off").await.dead_man(None).await);
}

#[tokio::test]
#[ignore = "needs the recordings"]
async fn error_captures_are_definite_refusals() {
    let (errors, inverse) = (recorded("live_errors"), market("PI_XBTUSD"));
    let reply = |place: usize| {
        answering(errors[place]["http"].as_u64().unwrap_or(200) as u16, errors[place]["body"].clone())
    };
    for (place, words) in
        ["Spot key", "requiredArgumentMissing", "invalid order type", "CONTRACT_DOES_NOT_EXIST"]
            .into_iter()
            .enumerate()
    {
        let error = rejected(reply(place).await.1.place(&inverse, &bid()).await).to_string();
        assert!(error.contains(words), "{error}");
    }
    let batch = reply(4).await.1.place_batch(&inverse, &[bid(), bid()]).await;
    assert!(matches!(batch[..], [Outcome::Rejected(_), Outcome::Rejected(_)]));
    assert_eq!(
        rejected(serving("doc_error_ratelimit").await.place(&inverse, &bid()).await).cause,
        Cause::RateLimit
    );
}

#[tokio::test]
#[ignore = "needs the recordings"]
async fn socket_captures_are_read() {
    let reply = |asked: &str| {
        let asked: Value = serde_json::from_str(asked).unwrap();
        let frames = match asked["event"].as_str() {
            Some("challenge") => vec![recorded("doc_ws_v1_private")[0].clone()],
            Some(_) => vec![json!({ "event": "subscribed", "feed": asked["feed"] })],
            None => recorded("live_uws_public")
                .as_array()
                .unwrap()
                .iter()
                .filter(|frame| frame.get("channel").is_some())
                .cloned()
                .collect(),
        };
        frames.iter().map(ToString::to_string).collect()
    };
    let stub = Stub::with_socket(|_| Answer::Silence, reply).await;
    let (mut public, _watched) = Feed::markets(&adapter(&stub.url), &market("PF_XBTUSD"));
    public
        .next(|event| {
            matches!(event, MarketEvent::Tickers(all) if all[0].mark == Some(dec!(64616))).then_some(())
        })
        .await;

    let mut feed = Feed::account(&adapter(&stub.url));
    feed.expect(AccountEvent::Link(Link::Live)).await;
    for file in ["live_ws_v1_fill", "doc_ws_v1_private"] {
        recorded(file)
            .as_array()
            .unwrap()
            .iter()
            .filter(|frame| frame.get("feed").is_some())
            .for_each(|frame| stub.push(frame));
    }
    // A full fill is flagged `is_cancel`, and must not read as one.
    for (id, status, size) in
        [("a182cf4f", Status::Filled, dec!(0.0001)), ("59302619", Status::Open, dec!(304))]
    {
        let is_it =
            |order: &Order| order.reference().starts_with(id) && (order.status, order.size) == (status, size);
        feed.next(|event| matches!(event, AccountEvent::Order(order) if is_it(order)).then_some(())).await;
    }
    let is_paid = |fill: &Fill| (fill.price, fill.fee) == (dec!(3162), Some(dec!(0.001581)));
    feed.next(|event| matches!(event, AccountEvent::Fill(fill) if is_paid(fill)).then_some(())).await;
    recorded("live_ws_v1_ticker_positions_alerts")
        .as_array()
        .unwrap()
        .iter()
        .rev()
        .for_each(|frame| stub.push(frame));
    feed.next(|event| {
        matches!(event, AccountEvent::Link(Link::Down(why)) if why.to_string().contains("authenticated feed"))
            .then_some(())
    })
    .await;
}
