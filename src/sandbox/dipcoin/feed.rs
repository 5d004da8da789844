//! The public socket. No frame of the real server has been seen: books are pushed whole here, and the
//! acknowledgements, trade rows and ping interval are this front's own choice.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use super::Dipcoin;
use super::fields::{e18, side_word};
use crate::sandbox::engine::{Event, MarketId};
use crate::sandbox::serve::{SocketId, Wire};

const TICKS_PER_TICKER: u64 = 5;
const TICKS_PER_PING: u64 = 25;
const MOST_UNANSWERED: u32 = 3;

#[derive(Default)]
pub struct Session {
    topics: BTreeMap<String, (MarketId, Topic)>,
    unanswered: u32,
}

#[derive(Clone, Copy, PartialEq)]
enum Topic {
    Book(usize),
    Ticker,
    Trades,
}

impl Dipcoin {
    fn topic(&self, name: &str) -> Option<(MarketId, Topic)> {
        let (symbol, topic) = match name.split_once('.')? {
            ("perp/ticker", symbol) => (symbol, Topic::Ticker),
            ("perp/tradeList", symbol) => (symbol, Topic::Trades),
            ("perp/orderBook", rest) => {
                let (symbol, depth) = rest.rsplit_once('.')?;
                (symbol, Topic::Book(depth.parse().ok().filter(|depth| (1..=50).contains(depth))?))
            }
            _ => return None,
        };
        Some((self.engine.find_market(symbol)?, topic))
    }

    fn snapshot(&self, market: MarketId, topic: Topic) -> Option<Value> {
        match topic {
            Topic::Book(depth) => Some(self.book(market, depth)),
            Topic::Ticker => Some(self.ticker(market)),
            Topic::Trades => None,
        }
    }

    pub(super) fn read_frame(&mut self, socket: SocketId, text: &str, wire: &mut Wire) {
        if text == "pong" {
            self.sessions.entry(socket).and_modify(|session| session.unanswered = 0);
            return;
        }
        let frame: Value = serde_json::from_str(text).unwrap_or_default();
        let (Some(op @ ("subscribe" | "unsubscribe")), Some(args)) =
            (frame["op"].as_str(), frame["args"].as_array())
        else {
            return wire.sockets.send(socket, &json!({"success": false, "message": "Invalid request"}));
        };
        for arg in args {
            let known = arg.as_str().and_then(|name| Some((name, self.topic(name)?)));
            wire.sockets.send(socket, &json!({"op": op, "args": [arg], "success": known.is_some()}));
            let (Some((name, (market, topic))), Some(session)) = (known, self.sessions.get_mut(&socket))
            else {
                continue;
            };
            if op == "unsubscribe" {
                session.topics.remove(name);
                continue;
            }
            session.topics.insert(name.to_owned(), (market, topic));
            if let Some(data) = self.snapshot(market, topic) {
                wire.sockets.send(socket, &json!({"topic": name, "data": data}));
            }
        }
    }

    fn push(&self, wire: &mut Wire, data: impl Fn(MarketId, Topic) -> Option<Value>) {
        for (socket, session) in &self.sessions {
            for (name, &(market, topic)) in &session.topics {
                if let Some(data) = data(market, topic) {
                    wire.sockets.send(*socket, &json!({"topic": name, "data": data}));
                }
            }
        }
    }

    pub(super) fn push_events(&self, events: &[Event], wire: &mut Wire) {
        let mut moved = BTreeSet::new();
        let mut trades: BTreeMap<MarketId, Vec<Value>> = BTreeMap::new();
        for event in events {
            match event {
                Event::Book { market } => {
                    moved.insert(*market);
                }
                Event::Trade { market, trade } => trades.entry(*market).or_default().push(json!({
                    "id": trade.id, "side": side_word(trade.side), "price": e18(trade.price),
                    "quantity": e18(trade.size), "timestamp": trade.at,
                })),
                Event::Account { .. } => {}
            }
        }
        self.push(wire, |market, topic| match topic {
            Topic::Book(_) if moved.contains(&market) => self.snapshot(market, topic),
            Topic::Trades => trades.get(&market).map(|rows| json!(rows)),
            _ => None,
        });
    }

    pub(super) fn pace(&mut self, wire: &mut Wire) {
        if wire.ticks.is_multiple_of(TICKS_PER_TICKER) {
            self.push(wire, |market, topic| (topic == Topic::Ticker).then(|| self.ticker(market)));
        }
        if wire.ticks.is_multiple_of(TICKS_PER_PING) {
            for (socket, session) in &mut self.sessions {
                session.unanswered += 1;
                if session.unanswered > MOST_UNANSWERED {
                    wire.sockets.close(*socket);
                } else {
                    wire.sockets.send(*socket, &"ping");
                }
            }
        }
    }
}
