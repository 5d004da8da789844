//! One socket's conversation: the greeting, subscriptions, and `get` and `post` calls.

use serde_json::{Value, json};

use super::Arcus;
use super::auth::Credentials;
use super::fault::{Answer, Fault, Outcome};
use super::fields::{self, count, maybe, need};
use super::market_data::DEEPEST;
use super::topics::{Subscription, Topic};
use crate::sandbox::serve::json::merged;
use crate::sandbox::serve::{Limit, Reply, SocketId, Wire};

const MOST_SOCKETS: usize = 50;
const MOST_SUBSCRIPTIONS: usize = 100;

#[derive(Default)]
pub struct Session {
    pub subscriptions: Vec<Subscription>,
    last_call: Option<i64>,
}

impl Arcus {
    pub(super) fn open_session(
        &mut self,
        socket: SocketId,
        path: &str,
        wire: &mut Wire,
    ) -> Result<(), Reply> {
        if path != "/v1/ws" {
            return Err(Reply::empty(404));
        }
        let admitted = wire.limits.spend("handshakes", Limit::per(MOST_SOCKETS, 60), 1, wire.now);
        admitted.map_err(|wait| Fault::limited("ip", wait).reply())?;
        if self.sessions.len() >= MOST_SOCKETS && !wire.limits.disabled {
            return Err(Fault::limited("ip", 1000).reply());
        }
        self.sessions.insert(socket, Session::default());
        wire.sockets
            .send(socket, &json!({"type": "connected", "connection_id": format!("{}{socket:06}", wire.now)}));
        Ok(())
    }

    pub(super) fn read_frame(&mut self, socket: SocketId, text: &str, wire: &mut Wire) {
        // A cut socket may still have frames in flight, which nobody would hear the answer to.
        if !wire.sockets.is_open(socket) {
            return;
        }
        let frame: Value = serde_json::from_str(text).unwrap_or_default();
        let reply = match frame["type"].as_str() {
            Some("ping") => Ok(json!({"type": "pong"})),
            Some("subscribe") => self.subscribe(socket, &frame),
            Some("unsubscribe") => self.unsubscribe(socket, &frame),
            Some("get" | "post") => self.call(socket, &frame, wire),
            _ => Err(Fault::invalid("Invalid message")),
        };
        wire.sockets
            .send(socket, &reply.unwrap_or_else(|fault| json!({"type": "error", "message": fault.message})));
    }

    fn subscribe(&mut self, socket: SocketId, frame: &Value) -> Answer {
        let topic = Topic::read(frame)?;
        let subscription =
            Subscription { topic, levels: maybe(frame, "nLevels", count(DEEPEST))?.unwrap_or(20) };
        let contents = self.snapshot(&subscription, frame)?;
        let held = &mut self.sessions.entry(socket).or_default().subscriptions;
        held.retain(|held| held.topic != topic);
        if held.len() >= MOST_SUBSCRIPTIONS {
            return Err(Fault::invalid("Too many subscriptions"));
        }
        held.push(subscription);
        Ok(topic.frame("subscribed", contents))
    }

    fn unsubscribe(&mut self, socket: SocketId, frame: &Value) -> Answer {
        let topic = Topic::read(frame)?;
        self.sessions.entry(socket).or_default().subscriptions.retain(|held| held.topic != topic);
        Ok(topic.frame("unsubscribed", Value::Null))
    }

    fn call(&mut self, socket: SocketId, frame: &Value, wire: &mut Wire) -> Answer {
        let (id, request) = (need(frame, "id", Value::as_i64)?, &frame["request"]);
        let last = &mut self.sessions.entry(socket).or_default().last_call;
        if last.is_some_and(|last| id <= last) {
            return Err(Fault::invalid("request id must be strictly increasing"));
        }
        *last = Some(id);
        let (method, payload) = (need(request, "type", Value::as_str)?, &request["payload"]);
        let posted = frame["type"] == "post";
        let outcome = if posted { self.post(method, request, wire) } else { self.get(method, payload, wire) };
        let (status, body) = match outcome {
            Ok((status, result)) if status < 400 => (status, json!({"result": result})),
            Ok((status, row)) => {
                (status, json!({"error": merged(json!({"message": row["rejectReason"]}), row)}))
            }
            Err(fault) => {
                (fault.status, json!({"error": merged(fault.detail, json!({"message": fault.message}))}))
            }
        };
        if posted {
            wire.log.record("WS", &format!("/v1/{method}"), payload.to_string().as_bytes(), status);
        }
        Ok(merged(body, json!({"method": method, "id": id, "status": status})))
    }

    fn post(&mut self, action: &str, request: &Value, wire: &mut Wire) -> Outcome {
        let (payload, text) = (&request["payload"], |name| request[name].as_str().unwrap_or_default());
        let given =
            Credentials { key: text("apiKey"), timestamp: text("timestamp"), signature: text("signature") };
        if matches!(action, "createApiKey" | "revokeApiKey") || payload.get("grouping").is_some() {
            return Err(Fault::typed(
                501,
                "NotImplemented",
                format!("this {action} is available over REST only"),
            ));
        }
        if action == "authenticate" {
            let caller = self.identify(&given, None)?;
            self.verify_body(&caller, action, payload)?;
            return Ok((200, json!({})));
        }
        self.write(action, maybe(payload, "address", fields::address)?, payload, &given, wire)
    }
}
