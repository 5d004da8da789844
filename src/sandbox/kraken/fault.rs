//! Failures of a whole request, in each of Kraken's shapes. A refused order is not one: it is a success.

use serde_json::{Value, json};

use super::words::time;
use crate::sandbox::serve::Reply;

pub type Answer = Result<Value, Fault>;

#[derive(Debug)]
pub enum Fault {
    /// An HTTP status, nearly always 200, and the `error` word.
    Word(u16, &'static str),
    /// An HTTP status, a numeric code and its message.
    Code(u16, u16, &'static str),
}

pub const UNAUTHENTICATED: Fault = Fault::Word(200, "authenticationError");
pub const INVALID: Fault = Fault::Word(200, "invalidArgument");
pub const MISSING: Fault = Fault::Word(200, "requiredArgumentMissing");
pub const NOT_FOUND: Fault = Fault::Word(404, "notFound");

impl Fault {
    pub fn reply(&self, now: i64) -> Reply {
        match *self {
            Self::Word(status, word) => {
                Reply::json(status, &json!({"result": "error", "error": word, "serverTime": time(now)}))
            }
            Self::Code(status, code, message) => {
                let name = match status {
                    400 => "BAD_REQUEST",
                    403 => "FORBIDDEN",
                    _ => "INTERNAL_SERVER_ERROR",
                };
                let errors = json!([{"code": code, "message": message}]);
                Reply::json(
                    status,
                    &json!({"status": name, "result": "error", "errors": errors, "serverTime": time(now)}),
                )
            }
        }
    }
}
