//! Kraken Futures' own traps.

use std::sync::Arc;

use rust_decimal::dec;
use serde_json::{Value, json};
use tickdesk::domain::*;
use tickdesk::sandbox::Condition;
use tickdesk::venue::Venue;

use crate::rig::{Answer, Feed, Seen, Stage, Stub, accepted, connect, rejected, settings};

pub fn adapter(url: &str) -> Arc<dyn Venue> {
    connect("kraken", settings("kraken", url, &[("api_key", "key"), ("secret", "c2VjcmV0")]))
}

pub fn market(symbol: &str) -> Market {
    Market::perpetual(MarketId::new(symbol), "BTC", "USD", dec!(0.5), dec!(1))
}

#[tokio::test]
async fn trading_goes_on_without_the_private_socket() {
    let stage = Stage::new("kraken", &[]).await;
    assert!(stage.front.set_condition(Condition::PrivateSocketGone));
    let mut feed = Feed::account(&stage.venue);
    feed.expect(AccountEvent::Link(Link::Absent)).await;
    assert_eq!(feed.unclaimed, [AccountEvent::Link(Link::Connecting)]);
    let order = stage.rest(&stage.bid()).await;
    stage.move_price(-5);
    assert_eq!(stage.found(&order, Status::Filled).await.filled, stage.size);
}

#[tokio::test]
async fn a_nonce_is_sent_only_if_asked_for_and_then_increases() {
    let stub = Stub::http(|_| Answer::ok(json!({"result": "success", "openOrders": []}))).await;
    let fields = [("api_key", "key"), ("secret", "c2VjcmV0"), ("nonce", "true")];
    let with = connect("kraken", settings("kraken", &stub.url, &fields));
    for venue in [&adapter(&stub.url), &with, &with] {
        venue.open_orders().await.unwrap();
    }
    let seen = stub.seen("GET");
    let nonce = |call: usize| seen[call].headers.get("nonce").map(|it| it.parse::<u64>().unwrap());
    assert!(nonce(0).is_none() && nonce(1).unwrap() < nonce(2).unwrap());
}

#[tokio::test]
async fn an_inverse_position_gains_in_the_coin_and_a_sizeless_stop_is_odd() {
    let body = json!({
        "result": "success",
        "instruments": [{"symbol": "PI_XBTUSD", "type": "futures_inverse", "tradeable": true, "tickSize": 0.5,
            "contractSize": 1, "contractValueTradePrecision": -3}],
        "accounts": {"cash": {}},
        "openPositions": [{"symbol": "pi_xbtusd", "side": "long", "size": 1000, "price": 40000}],
        "ticker": {"symbol": "PI_XBTUSD", "markPrice": 50000},
        "openOrders": [{"order_id": "1", "symbol": "PI_XBTUSD", "side": "sell", "orderType": "stop",
            "stopPrice": 30000}],
    });
    let venue = adapter(&Stub::http(move |_| Answer::ok(&body)).await.url);
    assert_eq!(venue.account().await.unwrap().positions[0].unrealised, Some(dec!(0.005)));
    assert_eq!(venue.markets().await.unwrap()[0].step, dec!(1000));
    let stop = venue.open_orders().await.unwrap().remove(0);
    assert!(stop.status == Status::Odd && stop.note.unwrap().contains("size is missing"));
}

pub async fn answering(status: u16, body: Value) -> (Arc<Stub>, Arc<dyn Venue>) {
    let time = json!({ "result": "success", "serverTime": "2026-11-16T11:06:48Z", "ticker": {} });
    let is_clock = |seen: &Seen| seen.target.contains("/tickers/");
    let stub =
        Stub::http(
            move |seen| {
                if is_clock(seen) { Answer::ok(&time) } else { Answer::Http(status, body.to_string()) }
            },
        )
        .await;
    let venue = adapter(&stub.url);
    (stub, venue)
}

pub fn bid() -> OrderRequest {
    let execution = Execution::Limit { price: dec!(9400), time_in_force: TimeInForce::Gtc };
    OrderRequest::new(MarketId::new("PI_XBTUSD"), Side::Buy, dec!(1000), execution)
}

#[tokio::test]
async fn calls_take_the_forms_that_the_venue_executes() {
    let stage = Stage::new("kraken", &[]).await;
    stage.go_long().await;
    let exits = [
        OrderRequest { reduce_only: true, ..stage.limit(Side::Sell, 4, TimeInForce::Gtc) },
        stage.exit(-8, false),
    ];
    stage.venue.place_batch(&stage.market, &exits).await.into_iter().map(accepted).for_each(drop);
    assert!(stage.live(2).await.iter().all(|order| order.reduce_only));
    stage.found(&exits[0].to_order(tickdesk::net::local_now()), Status::Open).await;
    let last = |call: &str| {
        stage.front.requests().into_iter().rfind(|request| request.target.contains(call)).unwrap()
    };
    assert!(last("batchorder").body.starts_with("json=%7B%22batchOrder%22"));
    assert_eq!(last("orders/status").method, "POST");
    assert!(last("/derivatives/api/v3/sendorder").body.contains("processBefore="));
}

#[tokio::test]
async fn fills_decide_once_the_venue_has_forgotten_an_order() {
    let stage = Stage::new("kraken", &[]).await;
    let order = stage.rest(&stage.bid()).await;
    stage.move_price(-5);
    stage.front.set_skew(10_000);
    assert_eq!(
        rejected(stage.venue.cancel(std::slice::from_ref(&order)).await.remove(0)).cause,
        Cause::NotFound
    );
    assert_eq!(stage.found(&order, Status::Filled).await.average_price, Some(stage.price(-4)));
}

#[tokio::test]
async fn an_order_that_arrives_after_its_deadline_is_refused() {
    let stage = Stage::new("kraken", &[]).await;
    stage.venue.sync_clock().await.unwrap();
    stage.front.set_skew(60_000);
    let outcome = stage.venue.place(&stage.market, &stage.bid()).await;
    let sent =
        stage.front.requests().into_iter().filter(|request| request.target.contains("sendorder")).count();
    // It may be signed again for the corrected time, but only one can stand.
    let standing = usize::from(matches!(outcome, Outcome::Accepted(_)));
    assert_eq!((sent - standing, stage.live(standing).await.len()), (1, standing), "{outcome:?}");
}

#[tokio::test]
async fn the_key_check_tells_what_a_key_may_do() {
    let status = async |condition| {
        let stage = Stage::new("kraken", &[]).await;
        assert!(stage.front.set_condition(condition));
        stage.venue.key_status().await
    };
    assert!(status(Condition::KeyCanWithdraw).await.unwrap().warnings[0].contains("withdraw"));
    assert!(status(Condition::KeyReadOnly).await.unwrap().restriction.is_some());
    assert!(status(Condition::KeyRevoked).await.unwrap_err().to_string().contains("Spot key"));
}

#[tokio::test]
async fn a_failure_of_the_venue_leaves_an_order_unknown_and_sent_once() {
    for (status, word) in [(200, "Server Error"), (200, "marketUnavailable"), (503, "")] {
        let (stub, venue) = answering(status, json!({ "result": "error", "error": word })).await;
        assert!(matches!(venue.place(&market("PI_XBTUSD"), &bid()).await, Outcome::Unknown(_)), "{word}");
        assert_eq!(stub.seen("POST").len(), 1);
    }
}

#[tokio::test]
async fn money_in_the_cash_wallet_is_no_margin_and_a_missing_list_is_not_flat() {
    let accounts = json!({ "cash": { "type": "cashAccount", "balances": { "usd": "500" } } });
    let body = json!({ "result": "success", "accounts": accounts, "openPositions": [] });
    assert!(answering(200, body).await.1.account().await.unwrap().available.is_zero());
    assert!(
        answering(200, json!({ "result": "success", "accounts": accounts })).await.1.account().await.is_err()
    );
}

#[tokio::test]
async fn a_book_that_keeps_failing_its_checksum_is_never_shown() {
    let row = json!({ "symbol": "PI_XBTUSD", "bids": [{ "price": 1, "qty": 1 }], "asks": [], "checksum": 7 });
    let snapshot = json!({ "channel": "book", "type": "snapshot", "data": [row] }).to_string();
    let reply = move |asked: &str| {
        if asked.contains("book") && !asked.contains("unsubscribe") {
            vec![snapshot.clone()]
        } else {
            Vec::new()
        }
    };
    let stub = Stub::with_socket(|_| Answer::Silence, reply).await;
    let (mut feed, _watched) = Feed::markets(&adapter(&stub.url), &market("PI_XBTUSD"));
    feed.next(|event| matches!(event, MarketEvent::Link(Link::Down(_))).then_some(())).await;
    assert!(!feed.unclaimed.iter().any(|event| matches!(event, MarketEvent::Book(..))));
    assert!((1..10).contains(&stub.frames_with("unsubscribe")));
}

#[tokio::test]
async fn only_the_key_check_links_two_keys_to_one_account() {
    let stub = Stub::http(|_| Answer::ok(json!({"accountUid": "0A1B-2C", "permissions": {}}))).await;
    let first = adapter(&stub.url);
    let second =
        connect("kraken", settings("kraken", &stub.url, &[("api_key", "KEY"), ("secret", "c2VjcmV0")]));
    let digest = "2c70e12b7a0646f92279f427c7b38e7334d8e5389cff167a1dc30e73f826b683";
    assert_eq!(first.account_name().await.unwrap(), digest);
    assert_ne!(second.account_name().await.unwrap(), digest);
    for venue in [first, second] {
        assert_eq!(venue.confirmed_account_name().await.unwrap().as_deref(), Some("0a1b-2c"));
    }
    assert_eq!(stub.seen("GET /api/auth/v1/api-keys/v3/check").len(), 2);
}
