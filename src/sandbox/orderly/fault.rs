//! Refusals in Orderly's codes and words.

use serde_json::{Value, json};

use crate::sandbox::engine::Refusal;
use crate::sandbox::serve::Reply;

pub type Answer = Result<Value, Fault>;

#[derive(Debug)]
pub struct Fault {
    pub code: i32,
    pub message: String,
}

impl Fault {
    pub fn new(code: i32, message: impl Into<String>) -> Self {
        Self { code, message: message.into() }
    }

    pub fn invalid(message: impl Into<String>) -> Self {
        Self::new(-1005, message)
    }

    pub fn reply(&self, now: i64) -> Reply {
        let status = match self.code {
            -1001 | -1002 => 401,
            -1003 => 429,
            -1007 => 409,
            _ => 400,
        };
        Reply::json(
            status,
            &json!({"success": false, "code": self.code, "message": self.message, "timestamp": now}),
        )
    }
}

impl From<Refusal> for Fault {
    fn from(refusal: Refusal) -> Self {
        let (code, message) = match refusal {
            Refusal::UnknownMarket => (-1005, "The symbol is invalid."),
            Refusal::UnknownOrder => (-1006, "The order can not be found."),
            Refusal::OrderFinished => (-1006, "The order is already completed."),
            Refusal::PriceOutOfRange => (-1103, "The order price is outside the price limits."),
            Refusal::OffTick => (-1103, "The order price does not match the tick size."),
            Refusal::SizeTooSmall => (-1104, "The order quantity is below the minimum."),
            Refusal::SizeTooLarge => (-1104, "The order quantity is above the maximum."),
            Refusal::OffStep => (-1104, "The order quantity does not match the step size."),
            Refusal::SizeAlreadyFilled => (-1104, "The order quantity must exceed the executed quantity."),
            Refusal::NotionalTooSmall => (-1102, "The order value should be greater or equal to 10."),
            Refusal::InsufficientMargin | Refusal::InsufficientShares => {
                (-1101, "The margin is insufficient.")
            }
            // The venue's code for this is not documented.
            Refusal::NothingToReduce => (-1005, "There is no position to reduce."),
            Refusal::NotAmendable => (-1005, "This field of the order can not be edited."),
            Refusal::AlreadyExpired => (-1005, "The order has expired."),
            Refusal::BadLeverage => (-1005, "The leverage is out of range for this symbol."),
        };
        Self::new(code, message)
    }
}
