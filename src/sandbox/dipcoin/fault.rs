//! The envelope of every reply, and the codes of refusals.

use std::time::{Duration, UNIX_EPOCH};

use serde_json::{Value, json};

use crate::sandbox::engine::Refusal;
use crate::sandbox::serve::Reply;

pub type Answer = Result<Value, Fault>;

#[derive(Debug)]
pub enum Fault {
    /// Sent with HTTP 200: the real statuses are unknown, and clients go by the code.
    Code(u32, String),
    TooFast {
        wait_ms: i64,
    },
    NoSuchPath,
}

impl Fault {
    pub fn new(code: u32, message: &str) -> Self {
        Self::Code(code, message.to_owned())
    }

    pub fn parameter(name: &str) -> Self {
        Self::Code(10001, format!("Invalid Parameter: {name}"))
    }

    pub fn signature() -> Self {
        Self::new(10002, "Invalid signature")
    }

    pub fn wrong_wallet() -> Self {
        Self::new(10004, "Wallet address mismatch")
    }
}

impl From<Refusal> for Fault {
    fn from(refusal: Refusal) -> Self {
        Self::Code(code(refusal), refusal.to_string())
    }
}

pub fn code(refusal: Refusal) -> u32 {
    use Refusal::*;
    match refusal {
        UnknownOrder => 10005,
        InsufficientMargin | InsufficientShares => 10006,
        OrderFinished | NotAmendable | AlreadyExpired => 10007,
        UnknownMarket => 10008,
        BadLeverage => 10009,
        PriceOutOfRange | OffTick | SizeTooSmall | SizeTooLarge | OffStep | NotionalTooSmall
        | SizeAlreadyFilled | NothingToReduce => 10010,
    }
}

pub fn reply(answer: Answer, now: i64) -> Reply {
    let envelope = |status, code: u32, message: &str, data: Value| {
        Reply::json(status, &json!({"code": code, "message": message, "data": data}))
    };
    let mut reply = match answer {
        Ok(data) => envelope(200, 200, "success", data),
        Err(Fault::Code(code, message)) => envelope(200, code, &message, Value::Null),
        Err(Fault::NoSuchPath) => envelope(404, 404, "Not Found", Value::Null),
        Err(Fault::TooFast { wait_ms }) => {
            let mut reply = envelope(429, 429, "Too Many Requests", Value::Null);
            reply.headers.push(("retry-after", wait_ms.unsigned_abs().div_ceil(1000).to_string()));
            reply
        }
    };
    // The venue has no time call, so this is how a client learns its clock.
    let date = httpdate::fmt_http_date(UNIX_EPOCH + Duration::from_millis(now.unsigned_abs()));
    reply.headers.push(("date", date));
    reply
}
