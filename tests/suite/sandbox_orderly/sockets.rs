//! The public and private sockets.

use std::{collections::BTreeMap, time::Duration};

use futures_util::{SinkExt, StreamExt};
use rust_decimal::{Decimal, dec};
use serde_json::{Value, json};
use tokio::net::TcpStream;
use tokio_tungstenite::{MaybeTlsStream, WebSocketStream, tungstenite::Message};

use super::client::{Client, ETH, amount, limit, start};

const PUBLIC: &str = "/ws/stream/OqdphuyCtYWxwzhxyLLjOWNdFP7sQt8RPWzmb5xY";

pub struct Socket(WebSocketStream<MaybeTlsStream<TcpStream>>);

impl Socket {
    async fn open(client: &Client, path: &str) -> Self {
        Self(tokio_tungstenite::connect_async(client.url.replace("http", "ws") + path).await.unwrap().0)
    }

    pub async fn private(client: &Client) -> Self {
        Self::open(client, &format!("/v2/ws/private/stream/{}", client.account)).await
    }

    /// `None` once the socket has ended.
    pub async fn next(&mut self) -> Option<Value> {
        let message = tokio::time::timeout(Duration::from_secs(20), self.0.next()).await.unwrap()?.ok()?;
        serde_json::from_str(message.to_text().ok()?).ok()
    }

    pub async fn ask(&mut self, frame: Value) -> Value {
        self.0.send(Message::text(frame.to_string())).await.unwrap();
        self.next().await.unwrap()
    }

    async fn subscribe(&mut self, topic: &str) -> Value {
        self.ask(json!({"id": "s", "event": "subscribe", "topic": topic})).await
    }
}

fn apply(book: &mut BTreeMap<(&str, Decimal), Decimal>, data: &Value) {
    for side in ["bids", "asks"] {
        book.extend(
            data[side].as_array().unwrap().iter().map(|level| ((side, amount(&level[0])), amount(&level[1]))),
        );
    }
    book.retain(|_, size| !size.is_zero());
}

#[tokio::test]
async fn deltas_chain_from_a_snapshot_to_the_next() {
    let (_sandbox, front, client) = start().await;
    let mut socket = Socket::open(&client, PUBLIC).await;
    socket.subscribe("PERP_ETH_USDC@orderbookupdate").await;
    let request = json!({"id": "b", "event": "request", "params": {"type": "orderbook", "symbol": ETH}});
    let snapshot = socket.ask(request.clone()).await["data"].clone();
    let (mut book, mut last) = (BTreeMap::new(), snapshot["ts"].clone());
    apply(&mut book, &snapshot);
    for price in [dec!(3126), dec!(3090)] {
        front.set_price(ETH, price);
        let delta = socket.next().await.unwrap();
        assert_eq!(delta["data"]["prevTs"], last);
        apply(&mut book, &delta["data"]);
        last = delta["ts"].clone();
    }
    let (mut fresh, snapshot) = (BTreeMap::new(), socket.ask(request).await["data"].clone());
    apply(&mut fresh, &snapshot);
    assert_eq!((book, last), (fresh, snapshot["ts"].clone()));
}

#[tokio::test]
async fn the_public_socket_answers_pings_and_ends_with_the_sandbox() {
    let (sandbox, front, client) = start().await;
    assert_eq!(Socket::open(&client, "/ws/stream/made-up").await.next().await, None);
    let mut socket = Socket::open(&client, PUBLIC).await;
    let refusal = socket.subscribe("PERP_X_USDC@trade").await;
    assert_eq!((&refusal["errorMsg"], refusal.get("event")), (&json!("invalid symbol PERP_X_USDC"), None));
    assert_eq!(socket.ask(json!({"event": "ping"})).await["event"], "pong");
    front.set_skew(10_000);
    assert_eq!(socket.next().await.unwrap()["event"], "ping");
    socket.subscribe("markprices").await;
    assert_eq!(socket.next().await.unwrap()["data"][0], json!({"symbol": ETH, "price": 3125}));

    let mut quiet = Socket::open(&client, PUBLIC).await;
    drop(sandbox);
    assert_eq!(quiet.next().await, None);
}

#[tokio::test]
async fn the_private_socket_reports_orders_and_stops() {
    let (_sandbox, front, client) = start().await;
    let mut socket = Socket::private(&client).await;
    assert_eq!(socket.subscribe("executionreport").await["success"], false);
    let now = client.now();
    let params =
        json!({"orderly_key": client.key(), "sign": client.sign(&now.to_string()), "timestamp": now});
    assert_eq!(socket.ask(json!({"id": "auth", "event": "auth", "params": params})).await["success"], true);
    for topic in ["executionreport", "algoexecutionreport", "position"] {
        socket.subscribe(topic).await;
    }
    client.post("/v1/order", limit(json!({"client_order_id": "w-1"}))).await;
    front.trade_against(ETH, false, dec!(0.25), dec!(3100));
    assert_eq!(socket.next().await.unwrap()["data"]["status"], "NEW");
    let fill = socket.next().await.unwrap()["data"].clone();
    assert_eq!([&fill["status"], &fill["clientOrderId"]], ["PARTIAL_FILLED", "w-1"]);
    assert_eq!(
        (amount(&fill["fee"]), fill["tradeId"].as_u64()),
        (dec!(0.2325), Some(front.ledger().fills[0].id))
    );
    assert_eq!(amount(&socket.next().await.unwrap()["data"]["positions"][0]["positionQty"]), dec!(0.25));

    let stop = json!({"symbol": ETH, "algo_type": "STOP", "side": "BUY", "type": "MARKET", "quantity": "0.01", "trigger_price": 3200});
    client.post("/v1/algo/order", stop).await;
    front.set_price(ETH, dec!(3200));
    for (status, triggered) in [("NEW", false), ("NEW", true), ("FILLED", true)] {
        let root = socket.next().await.unwrap()["data"][0].clone();
        assert_eq!((&root["rootAlgoStatus"], &root["triggered"]), (&json!(status), &json!(triggered)));
    }
    assert_eq!(socket.next().await.unwrap()["topic"], "position");
    front.drop_sockets();
    assert_eq!(socket.next().await, None);
}
