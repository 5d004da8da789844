//! How long exits last, and the words for the ways they end.

use rust_decimal::{Decimal, dec};
use serde_json::{Value, json};
use tickdesk::sandbox::{Front, Sandbox};

use super::{Socket, call, field, send, sign, start};
use crate::sandbox_controls::post_price;

const ETH: &str = "PF_ETHUSD";
const STOP: &str =
    "orderType=stp&symbol=PF_ETHUSD&side=sell&size=1&stopPrice=3000&reduceOnly=true&cliOrdId=s";

/// A long of one with its stop, and a socket that follows the open orders from then on.
async fn guarded_long() -> (Sandbox, Front, Socket) {
    let (sandbox, front) = start("kraken").await;
    assert_eq!(send(&front, STOP).await["status"], "wouldNotReducePosition");
    front.trade_elsewhere(ETH, true, dec!(1));
    assert_eq!(send(&front, STOP).await["status"], "placed");
    let mut socket = Socket::open(&front, "/ws/v1").await.unwrap();
    let key = field(&front, "api_key");
    socket.send(json!({"event": "challenge", "api_key": key})).await;
    let challenge = socket.next(|frame| frame["event"] == "challenge").await.unwrap()["message"].take();
    let subscription = json!({
        "event": "subscribe", "feed": "open_orders", "api_key": key, "original_challenge": challenge,
        "signed_challenge": sign(&front, challenge.as_str().unwrap()),
    });
    socket.send(subscription).await;
    socket.next(|frame| frame["feed"] == "open_orders_snapshot").await.unwrap();
    (sandbox, front, socket)
}

async fn departure(socket: &mut Socket) -> Value {
    socket.next(|frame| frame["is_cancel"] == true).await.unwrap()["reason"].take()
}

async fn stop_status(front: &Front) -> Value {
    let query = format!("orderIds={}", front.ledger().orders[1].wire_id);
    call(front, "POST", "orders/status", &query).await["orders"][0]["status"].take()
}

#[tokio::test]
async fn a_leftover_stop_fires_on_the_next_position() {
    let (_sandbox, front, mut socket) = guarded_long().await;
    for (buy, size) in [(false, dec!(1)), (false, dec!(1)), (true, dec!(4))] {
        front.trade_elsewhere(ETH, buy, size);
        assert_eq!(stop_status(&front).await, "TRIGGER_PLACED");
    }
    post_price(&front, ETH, json!("3000")).await;
    assert_eq!(departure(&mut socket).await, "stop_order_triggered");
    assert_eq!(front.ledger().positions[0].size, dec!(2));
}

#[tokio::test]
async fn a_stop_with_nothing_to_reduce_fails_to_activate() {
    let (_sandbox, front, mut socket) = guarded_long().await;
    front.trade_elsewhere(ETH, false, dec!(2));
    front.set_price(ETH, dec!(3000));
    assert_eq!(departure(&mut socket).await, "would_not_reduce_position");
    assert_eq!(stop_status(&front).await, "TRIGGER_ACTIVATION_FAILURE");
    assert_eq!(front.ledger().positions[0].size, dec!(-1));
}

#[tokio::test]
async fn a_stop_that_fires_into_an_empty_book_is_rejected() {
    let (_sandbox, front, _) = guarded_long().await;
    front.set_depth(ETH, Some(Decimal::ZERO));
    front.set_price(ETH, dec!(3000));
    assert_eq!(stop_status(&front).await, "REJECTED");
    assert_eq!(front.ledger().positions[0].size, dec!(1));
}

#[tokio::test]
async fn the_venue_withdraws_a_stop_as_its_admin() {
    let (_sandbox, front, mut socket) = guarded_long().await;
    let stop = front.ledger().orders.remove(1);
    assert!(stop.is_stop && !stop.whole_position);
    front.cancel_at_venue(&stop.wire_id);
    assert_eq!(departure(&mut socket).await, "cancelled_by_admin");
    assert_eq!(call(&front, "GET", "openorders", "").await["openOrders"], json!([]));
}

#[tokio::test]
async fn an_outside_trade_of_the_inverse_contract_uses_its_wallet() {
    let (_sandbox, front) = start("kraken").await;
    front.trade_elsewhere("PI_XBTUSD", false, dec!(500));
    let wallet = call(&front, "GET", "accounts", "").await["accounts"]["fi_xbtusd"].take();
    assert_eq!(wallet["balances"]["PI_XBTUSD"], "-500");
}
