//! The market and user channels, and the text PING that keeps both alive.
//!
//! No frame is logged: the user channel's first one carries the secret.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use super::auth::KeyId;
use super::{Openfish, listing, market_data, words};
use crate::sandbox::engine::{Cause, Change, Event, MarketId, Order, Side, Trade};
use crate::sandbox::serve::json::{form, merged, string, without_nulls};
use crate::sandbox::serve::{Depth, Reply, Request, SocketId, Wire};

const PING_MS: i64 = 10_000;
const AUTH_MS: i64 = 10_000;
/// How soon the venue gives up is unknown.
const MISSED_PONGS: u8 = 3;
const TRADES: u64 = 1;
const CHANGES: u64 = 2;
const SNAPSHOTS: u64 = 3;

pub struct Session {
    channel: Channel,
    /// The last PING, or else the handshake.
    pinged: i64,
    unanswered: u8,
}

enum Channel {
    /// The level of each token. Until the first subscription, every market is carried.
    Market(Option<BTreeMap<MarketId, u64>>),
    AwaitingAuth,
    /// No condition ids means all of them.
    User {
        key: KeyId,
        conditions: Vec<String>,
    },
}

fn texts(list: &Value) -> impl Iterator<Item = &str> {
    list.as_array().into_iter().flatten().filter_map(Value::as_str)
}

fn dismiss(socket: SocketId, error: &str, wire: &mut Wire) {
    wire.sockets.send(socket, &json!({"error": error}));
    wire.sockets.close(socket);
}

impl Openfish {
    pub(super) fn open(&mut self, socket: SocketId, request: &Request, wire: &mut Wire) -> Result<(), Reply> {
        let channel = match request.path() {
            "/ws/market" => Channel::Market(None),
            "/ws/user" => Channel::AwaitingAuth,
            _ => return Err(Reply::empty(404)),
        };
        // The older way in, by API key alone, is not served.
        if !form(request.query().as_bytes())["token"].is_null() {
            dismiss(socket, "invalid token", wire);
        }
        self.sessions.insert(socket, Session { channel, pinged: wire.now, unanswered: 0 });
        Ok(())
    }

    pub(super) fn read(&mut self, socket: SocketId, text: &str, wire: &mut Wire) {
        let Some(session) = self.sessions.get_mut(&socket) else { return };
        if text == "PONG" {
            session.unanswered = 0;
            return;
        }
        let frame = serde_json::from_str(text).unwrap_or_default();
        match session.channel {
            Channel::Market(_) => self.subscribe(socket, &frame, wire),
            Channel::AwaitingAuth => self.log_in(socket, &frame, wire),
            Channel::User { .. } => {}
        }
    }

    /// Nothing is acknowledged, and what is not understood is passed over.
    fn subscribe(&mut self, socket: SocketId, frame: &Value, wire: &mut Wire) {
        let Some(Session { channel: Channel::Market(levels), .. }) = self.sessions.get_mut(&socket) else {
            return;
        };
        let markets: Vec<_> =
            texts(&frame["assets_ids"]).filter_map(|id| self.engine.find_market(id)).collect();
        let level = frame["level"].as_u64().unwrap_or(CHANGES);
        if frame["type"] == "unsubscribe" {
            levels.get_or_insert_default().retain(|market, _| !markets.contains(market));
        } else if frame["type"] == "subscribe" {
            levels.get_or_insert_default().extend(markets.iter().map(|market| (*market, level)));
            if level >= SNAPSHOTS && frame["initial_dump"] == true {
                for market in markets {
                    let book = self.book_fields(market, &self.shown[market]);
                    wire.sockets.send(socket, &merged(book, json!({"event_type": "book"})));
                }
            }
        }
    }

    fn log_in(&mut self, socket: SocketId, frame: &Value, wire: &mut Wire) {
        let auth = &frame["auth"];
        let [Some(id), Some(secret), Some(passphrase)] =
            ["apiKey", "secret", "passphrase"].map(|name| auth[name].as_str())
        else {
            return dismiss(socket, "invalid auth message", wire);
        };
        let matches =
            |key: &KeyId| self.keys[*key].secret_text() == secret && self.keys[*key].passphrase == passphrase;
        let Some(key) = self.find_key(id, false).filter(matches) else {
            return dismiss(socket, "invalid token", wire);
        };
        let conditions = texts(&frame["markets"]).map(str::to_lowercase).collect();
        self.sessions.entry(socket).and_modify(|session| session.channel = Channel::User { key, conditions });
        wire.sockets.send(socket, &json!({"type": "auth", "status": "ok"}));
    }

    pub(super) fn keep_alive(&mut self, wire: &mut Wire) {
        self.sessions.retain(|socket, _| wire.sockets.is_open(*socket));
        for (&socket, session) in &mut self.sessions {
            let waited = wire.now - session.pinged;
            if matches!(session.channel, Channel::AwaitingAuth) {
                if waited > AUTH_MS {
                    dismiss(socket, "auth timeout", wire);
                }
            } else if !(0..PING_MS).contains(&waited) {
                if session.unanswered >= MISSED_PONGS {
                    wire.sockets.close(socket);
                    continue;
                }
                (session.pinged, session.unanswered) = (wire.now, session.unanswered + 1);
                wire.sockets.send(socket, &"PING");
            }
        }
    }

    /// The key's sockets, each with its filter.
    pub(super) fn listeners(&self, wanted: KeyId) -> impl Iterator<Item = (SocketId, &[String])> {
        self.sessions.iter().filter_map(move |(socket, session)| match &session.channel {
            Channel::User { key, conditions } if *key == wanted => Some((*socket, conditions.as_slice())),
            _ => None,
        })
    }

    fn watchers(&self, market: MarketId, least: u64) -> Vec<SocketId> {
        let level = |session: &Session| match &session.channel {
            Channel::Market(None) => CHANGES,
            Channel::Market(Some(levels)) => levels.get(&market).copied().unwrap_or(0),
            _ => 0,
        };
        self.sessions
            .iter()
            .filter(|(_, session)| level(session) >= least)
            .map(|(socket, _)| *socket)
            .collect()
    }

    pub(super) fn broadcast(&mut self, events: &[Event], wire: &mut Wire) {
        let mut books = BTreeSet::new();
        for event in events {
            match event {
                Event::Book { market } => books.extend([*market]),
                Event::Trade { market, trade } => self.tell_trade(*market, trade, wire),
                Event::Account { change: Change::Order { order, cause }, .. } => {
                    self.tell_order(order, cause, wire)
                }
                Event::Account { .. } => {}
            }
        }
        for market in books {
            let depth = Depth::of(self.engine.market(market), usize::MAX);
            let before = std::mem::replace(&mut self.shown[market], depth);
            self.tell_changes(market, &before, wire);
        }
    }

    fn tell_trade(&self, market: MarketId, trade: &Trade, wire: &mut Wire) {
        for socket in self.watchers(market, TRADES) {
            let frame = json!({
                "event_type": "last_trade_price", "asset_id": self.token_id(market),
                "market": listing::condition(market), "price": string(trade.price), "size": string(trade.size),
                "side": words::side(trade.side), "fee_rate_bps": listing::question(market).fee_bps.to_string(),
                "timestamp": trade.at.to_string(),
            });
            wire.sockets.send(socket, &frame);
        }
    }

    fn tell_changes(&self, market: MarketId, before: &Depth, wire: &mut Wire) {
        let (sockets, depth) = (self.watchers(market, CHANGES), &self.shown[market]);
        if sockets.is_empty() || depth == before {
            return;
        }
        let best = |depth: &Depth| [&depth.bids, &depth.asks].map(|side| side.first().map(|level| level.0));
        let [bid, ask] = best(depth);
        let common = without_nulls(json!({
            "market": listing::condition(market), "asset_id": self.token_id(market),
            "best_bid": bid.map(string), "best_ask": ask.map(string), "timestamp": wire.now,
        }));
        let (Depth { bids, asks }, hash) = (depth.since(before), market_data::hash(depth));
        let sides = [(Side::Buy, bids), (Side::Sell, asks)].into_iter();
        let mut changes: Vec<_> =
            sides.flat_map(|(side, levels)| levels.into_iter().map(move |level| (side, level))).collect();
        // Removals go first, so that a client's book never crosses on the way.
        changes.sort_by_key(|(_, (_, size))| !size.is_zero());
        let changes = changes.into_iter().map(|(side, (price, size))| {
            json!({
                "type": "price_change", "price": string(price), "size": string(size), "side": words::side(side),
                "hash": hash,
            })
        });
        let top = (best(before) != [bid, ask]).then(|| json!({"type": "best_bid_ask"}));
        for frame in changes.chain(top) {
            let frame = merged(frame, common.clone());
            sockets.iter().for_each(|socket| wire.sockets.send(*socket, &frame));
        }
    }

    fn tell_order(&self, order: &Order, cause: &Cause, wire: &mut Wire) {
        let Some(key) = order.spec.note["owner"].as_str().and_then(|id| self.find_key(id, false)) else {
            return;
        };
        let kind = match cause {
            Cause::Placed => "PLACEMENT",
            Cause::Cancelled => "CANCELLATION",
            _ => "UPDATE",
        };
        let more = json!({
            "type": "order", "event_type": kind, "order_id": words::uuid(order.id), "timestamp": order.updated / 1000,
            // This channel alone writes the outcome in capitals.
            "outcome": listing::label(order.spec.market).to_uppercase(),
        });
        let mut frames = vec![merged(self.order_fields(order), more)];
        if let Cause::Filled(fill) = cause {
            let more = json!({"type": "trade", "trade_id": words::uuid(fill.trade), "fee": string(fill.fee)});
            frames.push(merged(self.trade_fields(fill), more));
        }
        let condition = listing::condition(order.spec.market);
        for (socket, _) in
            self.listeners(key).filter(|(_, only)| only.is_empty() || only.contains(&condition))
        {
            frames.iter().for_each(|frame| wire.sockets.send(socket, frame));
        }
    }
}
