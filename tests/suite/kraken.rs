//! Kraken Futures' own traps.

use std::sync::Arc;

use rust_decimal::dec;
use serde_json::json;
use tickdesk::domain::*;
use tickdesk::sandbox::Condition;
use tickdesk::venue::Venue;

use crate::rig::{Answer, Feed, Stage, Stub, connect, settings};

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
