//! The two sockets, and the conversation that they share: pings, requests and their answers.

mod depth;
pub(super) mod private;
pub mod public;

use std::collections::HashSet;

use serde_json::{Value, json};

use super::wire::Envelope;
use crate::domain::{Cause, VenueError};
use crate::net::socket::Outbox;

/// Keep-alive is in JSON; control frames do not count.
const PING: &str = r#"{"event":"ping"}"#;
const PONG: &str = r#"{"event":"pong"}"#;

/// Reads a frame, and answers it if it is a ping.
fn read_frame(text: &str, outbox: &mut Outbox) -> Option<Envelope> {
    let frame: Envelope = serde_json::from_str(text).ok()?;
    if frame.event.is("ping") {
        outbox.send(PONG);
    }
    Some(frame)
}

/// The requests that await an answer. An answer names no topic, only the request's id.
#[derive(Default)]
struct Requests {
    sent: u64,
    awaited: HashSet<String>,
}

impl Requests {
    fn send(&mut self, mut frame: Value, outbox: &mut Outbox) -> String {
        self.sent += 1;
        frame["id"] = json!(self.sent.to_string());
        outbox.send(frame);
        self.sent.to_string()
    }

    fn ask(&mut self, frame: Value, outbox: &mut Outbox) {
        let id = self.send(frame, outbox);
        self.awaited.insert(id);
    }

    fn subscribe(&mut self, topic: &str, outbox: &mut Outbox) {
        self.ask(json!({"event": "subscribe", "topic": topic}), outbox);
    }

    /// Whether `frame` answers a request. A refusal has no `event` and leaves the socket open.
    fn answered(&mut self, frame: &Envelope<impl Default>) -> Result<bool, VenueError> {
        let is_answer = frame.id.text().is_some_and(|id| self.awaited.remove(id));
        if is_answer && frame.success.flag() != Some(true) {
            let error = VenueError::new(Cause::Refused, "Orderly refused a subscription. Reconnecting.");
            return Err(error.quoting(frame.error.text().unwrap_or_default()));
        }
        Ok(is_answer)
    }

    fn are_answered(&self) -> bool {
        self.awaited.is_empty()
    }
}
