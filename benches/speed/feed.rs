//! Orderly's public stream, made up: a book of any depth, changing at any rate, among any number of markets.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use axum::extract::ws::{Message, WebSocket, WebSocketUpgrade};
use futures_util::SinkExt;
use rust_decimal::Decimal;
use serde_json::{Value, json};

use crate::stage::Stage;

pub const MARKET: &str = "PERP_ETH_USDC";
/// Shown by the book pane once it draws this feed's book and not the sandbox's.
pub const SPREAD: &str = "spread 0.14";
pub const BEST_BID: &str = "3124.93";

#[derive(Default)]
pub struct Feed {
    /// On each side.
    pub levels: i64,
    pub other_markets: usize,
    pub updates_a_second: AtomicU64,
    pub updates_sent: AtomicU64,
    /// More than one means that the console lost its place.
    pub snapshots_sent: AtomicU64,
}

pub fn other_market(number: usize) -> String {
    format!("PERP_COIN{number}_USDC")
}

/// `sign` is 1 for asks and -1 for bids.
fn side(sign: i64, places: impl Iterator<Item = i64>) -> String {
    let level = |place: i64| {
        let (price, size) = (Decimal::new(312_500 + sign * (7 + 3 * place), 2), fastrand::i64(1000..300_000));
        format!("[{},{}]", price.normalize(), Decimal::new(size, 4).normalize())
    };
    places.map(level).collect::<Vec<_>>().join(",")
}

pub fn snapshot(id: &Value, levels: i64, time: u64) -> String {
    let (asks, bids) = (side(1, 0..levels), side(-1, 0..levels));
    let data = format!(r#"{{"symbol":"{MARKET}","ts":{time},"asks":[{asks}],"bids":[{bids}]}}"#);
    format!(r#"{{"id":{id},"event":"request","success":true,"ts":{time},"data":{data}}}"#)
}

/// New sizes for three levels a side, near enough to the top that the screen keeps changing.
pub fn changes() -> String {
    let places = || (0..3).map(|third| third * 16 + fastrand::i64(0..16));
    format!(r#""asks":[{}],"bids":[{}]"#, side(1, places()), side(-1, places()))
}

pub fn update(changes: &str, time: u64) -> String {
    let data = format!(r#"{{"symbol":"{MARKET}","prevTs":{},{changes}}}"#, time - 1);
    format!(r#"{{"topic":"{MARKET}@orderbookupdate","ts":{time},"data":{data}}}"#)
}

impl Feed {
    /// Returns the `ws_url`.
    pub fn serve(self: &Arc<Self>, stage: &Stage) -> String {
        let feed = Arc::clone(self);
        let accept = async move |upgrade: WebSocketUpgrade| {
            upgrade.on_upgrade(async move |socket| {
                feed.converse(socket).await;
            })
        };
        format!("ws://{}", stage.serve(axum::Router::new().fallback(accept)))
    }

    /// Ends with the connection.
    async fn converse(&self, mut socket: WebSocket) -> Option<()> {
        let marks =
            (0..self.other_markets).map(|number| json!({"symbol": other_market(number), "price": 12}));
        let marks = json!({"topic": "markprices", "ts": 1, "data": marks.collect::<Vec<_>>()}).to_string();
        let changes: Vec<String> = (0..997).map(|_| changes()).collect();
        let [mut seconds, mut bursts] =
            [1000, 1].map(|gap| tokio::time::interval(Duration::from_millis(gap)));
        let (mut time, mut owed, mut counted_at) = (1_790_000_000_000, 0.0, Instant::now());
        loop {
            let rate = self.updates_a_second.load(Relaxed) as f64;
            tokio::select! {
                frame = socket.recv() => {
                    let frame: Value = serde_json::from_slice(&frame?.ok()?.into_data()).unwrap_or_default();
                    socket.send(Message::text(self.answer(&frame, time))).await.ok()?;
                }
                _ = seconds.tick() => {
                    socket.send(Message::text(&marks)).await.ok()?;
                    if rate == 0.0 {
                        counted_at = Instant::now();
                    }
                }
                _ = bursts.tick(), if rate > 0.0 => {
                    owed += rate * std::mem::replace(&mut counted_at, Instant::now()).elapsed().as_secs_f64();
                    while owed >= 1.0 {
                        (time, owed) = (time + 1, owed - 1.0);
                        let frame = update(&changes[time as usize % changes.len()], time);
                        socket.feed(Message::text(frame)).await.ok()?;
                        self.updates_sent.fetch_add(1, Relaxed);
                    }
                    socket.flush().await.ok()?;
                }
            }
        }
    }

    fn answer(&self, frame: &Value, time: u64) -> String {
        match frame["event"].as_str() {
            Some("request") => {
                self.snapshots_sent.fetch_add(1, Relaxed);
                snapshot(&frame["id"], self.levels, time)
            }
            Some("ping") => json!({"event": "pong"}).to_string(),
            event => json!({"id": frame["id"], "event": event, "success": true}).to_string(),
        }
    }
}
