//! Refusals made at the gate, in Arcus's statuses and words. The engine's come later, as order reports.

use serde_json::{Value, json};

use crate::sandbox::engine::Refusal;
use crate::sandbox::serve::Reply;
use crate::sandbox::serve::json::merged;

pub type Answer = Result<Value, Fault>;
/// A write's answer has a status of its own.
pub type Outcome = Result<(u16, Value), Fault>;

#[derive(Debug)]
pub struct Fault {
    pub status: u16,
    pub message: String,
    /// The fields beside the message.
    pub detail: Value,
}

impl Fault {
    pub fn new(status: u16, message: impl Into<String>) -> Self {
        Self { status, message: message.into(), detail: json!({}) }
    }

    pub fn typed(status: u16, kind: &str, message: impl Into<String>) -> Self {
        Self::new(status, message).with(json!({"errorType": kind}))
    }

    pub fn invalid(message: impl Into<String>) -> Self {
        Self::typed(400, "InvalidRequest", message)
    }

    pub fn unauthorized(message: &str) -> Self {
        Self::typed(401, "Unauthorized", message)
    }

    pub fn limited(reason: &str, wait_ms: i64) -> Self {
        Self::new(429, "rate limited").with(json!({"reason": reason, "retryAfterMs": wait_ms}))
    }

    pub fn with(self, detail: Value) -> Self {
        Self { detail: merged(self.detail, detail), ..self }
    }

    pub fn reply(self) -> Reply {
        let wait = self.detail["retryAfterMs"].as_u64();
        let mut reply = Reply::json(self.status, &merged(self.detail, json!({"error": self.message})));
        reply.headers.extend(wait.map(|ms| ("retry-after", ms.div_ceil(1000).to_string())));
        reply
    }
}

impl From<Refusal> for Fault {
    fn from(refusal: Refusal) -> Self {
        let (kind, message) = match refusal {
            Refusal::OffTick => ("Tick", "price is not a multiple of the tick size"),
            Refusal::OffStep => ("Tick", "quantity is not a multiple of the step size"),
            Refusal::SizeTooLarge => ("OrderSizeTooLarge", "quantity is above the maximum order size"),
            Refusal::SizeTooSmall => ("InvalidRequest", "quantity is below the minimum order size"),
            Refusal::NotionalTooSmall => ("InvalidRequest", "order notional is below the minimum"),
            Refusal::PriceOutOfRange => ("InvalidRequest", "price is out of range"),
            other => return Self::invalid(other.to_string()),
        };
        Self::typed(400, kind, message)
    }
}
