//! One socket's conversation: the handshake, authentication, subscriptions and keep-alive.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::Orderly;
use super::auth::Credentials;
use crate::sandbox::engine::AccountId;
use crate::sandbox::serve::{Reply, SocketId, Wire};

/// The stream id that the venue's own clients use. It is no secret.
const PUBLIC_ID: &str = "OqdphuyCtYWxwzhxyLLjOWNdFP7sQt8RPWzmb5xY";
const PING_EVERY_MS: i64 = 10_000;
const PINGS_MISSED: u8 = 10;

#[derive(Default)]
pub struct Session {
    /// The account id in the path of a private socket.
    claimed: Option<String>,
    /// Set once a private socket has authenticated.
    account: Option<AccountId>,
    pub topics: BTreeSet<String>,
    last_ping: i64,
    unanswered: u8,
}

impl Session {
    /// Whether it takes a topic meant for `account`, or for the public if that is `None`.
    fn wants(&self, account: Option<AccountId>, topic: &str) -> bool {
        self.account == account && self.topics.contains(topic)
    }
}

impl Orderly {
    pub(super) fn open_session(
        &mut self,
        socket: SocketId,
        path: &str,
        wire: &mut Wire,
    ) -> Result<(), Reply> {
        let after = |prefix| path.strip_prefix(prefix).filter(|id| !id.is_empty());
        let claimed = match (after("/ws/stream/"), after("/v2/ws/private/stream/")) {
            (Some(id), _) if id == PUBLIC_ID || self.find_user(id).is_some() => None,
            // A made-up id upgrades and is closed at once.
            (Some(_), _) => {
                wire.sockets.close(socket);
                return Ok(());
            }
            (_, Some(id)) => Some(id.to_owned()),
            _ => return Err(Reply::empty(404)),
        };
        self.sessions.insert(socket, Session { claimed, last_ping: wire.now, ..Session::default() });
        Ok(())
    }

    pub(super) fn read_frame(&mut self, socket: SocketId, text: &str, wire: &mut Wire) {
        let frame: Value = serde_json::from_str(text).unwrap_or_default();
        let Some(session) = self.sessions.get_mut(&socket) else { return };
        let (event, topic) =
            (frame["event"].as_str().unwrap_or_default(), frame["topic"].as_str().unwrap_or_default());
        let public = session.claimed.is_none();
        let outcome = match event {
            "ping" | "pong" => {
                session.unanswered = 0;
                if event == "ping" {
                    wire.sockets.send(socket, &json!({"event": "pong", "ts": wire.now}));
                }
                return;
            }
            "auth" if !public => self.log_in(socket, &frame["params"]),
            "subscribe" => self.subscribe(socket, topic),
            "unsubscribe" => {
                session.topics.remove(topic);
                Ok(Value::Null)
            }
            "request" if public => self.requested_book(&frame["params"], wire),
            _ => Err("invalid event".to_owned()),
        };
        let mut reply = json!({"id": frame["id"], "success": outcome.is_ok(), "ts": wire.now});
        // Live errors carry no event. A failed log-in keeps it, because clients wait for that name.
        if outcome.is_ok() || event == "auth" {
            reply["event"] = event.into();
        }
        match &outcome {
            Ok(Value::Null) => {}
            Ok(data) => reply["data"] = data.clone(),
            Err(message) => reply["errorMsg"] = message.as_str().into(),
        }
        wire.sockets.send(socket, &reply);
        match (event, outcome) {
            ("auth", Err(_)) => wire.sockets.close(socket),
            ("subscribe", Ok(_)) if public => self.greet(socket, topic, wire),
            _ => {}
        }
    }

    fn log_in(&mut self, socket: SocketId, params: &Value) -> Result<Value, String> {
        let timestamp =
            params["timestamp"].as_str().map_or_else(|| params["timestamp"].to_string(), str::to_owned);
        let credentials = Credentials {
            account_id: self
                .sessions
                .get(&socket)
                .and_then(|session| session.claimed.as_deref())
                .unwrap_or_default(),
            key: params["orderly_key"].as_str().unwrap_or_default(),
            timestamp: &timestamp,
            signature: params["sign"].as_str().unwrap_or_default(),
        };
        let account = self.verify(&credentials, &[Vec::new()], "read").map_err(|fault| fault.message)?;
        self.sessions.entry(socket).and_modify(|session| session.account = Some(account));
        Ok(Value::Null)
    }

    fn subscribe(&mut self, socket: SocketId, topic: &str) -> Result<Value, String> {
        // Only the symbol is checked: a misspelt suffix is acknowledged and stays silent.
        if let Some((symbol, _)) = topic.split_once('@').filter(|_| self.topic_market(topic).is_none()) {
            return Err(format!("invalid symbol {symbol}"));
        }
        let session = self.sessions.entry(socket).or_default();
        if session.claimed.is_some() && session.account.is_none() {
            return Err("not authenticated".to_owned());
        }
        if topic.is_empty() {
            return Err("invalid topic".to_owned());
        }
        session.topics.insert(topic.to_owned());
        Ok(Value::Null)
    }

    pub(super) fn keep_alive(&mut self, wire: &mut Wire) {
        self.sessions.retain(|socket, _| wire.sockets.is_open(*socket));
        for (&socket, session) in &mut self.sessions {
            if (0..PING_EVERY_MS).contains(&(wire.now - session.last_ping)) {
                continue;
            }
            if session.unanswered >= PINGS_MISSED {
                wire.sockets.close(socket);
                continue;
            }
            session.last_ping = wire.now;
            session.unanswered += 1;
            wire.sockets.send(socket, &json!({"event": "ping", "ts": wire.now}));
        }
    }

    /// Sends a topic to its subscribers. `data` is built only if there is one.
    pub(super) fn push(
        &self,
        wire: &mut Wire,
        account: Option<AccountId>,
        topic: &str,
        ts: i64,
        data: impl Fn() -> Value,
    ) {
        let mut frame = None;
        for (&socket, _) in self.sessions.iter().filter(|(_, session)| session.wants(account, topic)) {
            let frame =
                frame.get_or_insert_with(|| json!({"topic": topic, "ts": ts, "data": data()}).to_string());
            wire.sockets.send(socket, frame);
        }
    }
}
