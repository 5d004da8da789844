//! One socket's conversation: subscribing, logging in, and the text PING that keeps it alive.
//!
//! No frame is logged: the user channel's first one carries the secret.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::Openfish;
use super::auth::KeyId;
use crate::sandbox::engine::MarketId;
use crate::sandbox::serve::json::merged;
use crate::sandbox::serve::{Reply, Request, SocketId, Wire};

const PING_MS: i64 = 10_000;
const AUTH_MS: i64 = 10_000;
/// How soon the venue gives up is unknown.
const MISSED_PONGS: u8 = 3;
pub const TRADES: u64 = 1;
pub const CHANGES: u64 = 2;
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
        if !request.query_object()["token"].is_null() {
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

    pub(super) fn watchers(&self, market: MarketId, least: u64) -> Vec<SocketId> {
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
}
