//! How Orderly spells sides, modes, statuses and numbers.

use rust_decimal::Decimal;
use serde_json::Value;

use crate::sandbox::engine::{AccountId, Fill, Mode, Order, Side, Status};
pub use crate::sandbox::serve::json::exponent_number as num;

pub fn maybe(value: Option<Decimal>) -> Value {
    value.map_or(Value::Null, num)
}

pub fn side(side: Side) -> &'static str {
    if side == Side::Buy { "BUY" } else { "SELL" }
}

pub fn mode(mode: Mode) -> &'static str {
    if mode == Mode::Cross { "CROSS" } else { "ISOLATED" }
}

pub fn status(order: &Order) -> &'static str {
    match order.status {
        Status::Filled => "FILLED",
        Status::Cancelled(_) => "CANCELLED",
        _ if order.filled.is_zero() => "NEW",
        _ => "PARTIAL_FILLED",
    }
}

pub fn is_open(status: &str) -> bool {
    matches!(status, "NEW" | "PARTIAL_FILLED")
}

pub fn user_id(account: AccountId) -> usize {
    731 + account
}

/// Like the venue's, these look like nanosecond times and do not fit a double.
pub fn sequence(at: i64, count: u64) -> u64 {
    at.unsigned_abs() * 1_000_000 + count % 1_000_000
}

pub fn match_id(fill: &Fill) -> u64 {
    sequence(fill.at, fill.trade)
}

/// Turns a REST object into its socket form, whose fields are camelCase.
pub fn camel_case(value: Value) -> Value {
    let rename = |key: &str| {
        let mut parts = key.split('_');
        let head = parts.next().unwrap_or_default().to_owned();
        parts.fold(head, |name, part| {
            let (first, rest) = part.split_at_checked(1).unwrap_or_default();
            name + &first.to_uppercase() + rest
        })
    };
    match value {
        Value::Object(fields) => {
            fields.into_iter().map(|(key, value)| (rename(&key), camel_case(value))).collect()
        }
        Value::Array(items) => items.into_iter().map(camel_case).collect(),
        other => other,
    }
}
