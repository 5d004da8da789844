//! How Openfish spells ids, sides and statuses, and how its query parameters are read.

use std::str::FromStr;

use alloy_primitives::Address;
use serde_json::Value;

use super::fault::Fault;
use crate::sandbox::engine::{Order, Side, Status};

/// The last group holds the id, so that it can be read back.
pub fn uuid(id: u64) -> String {
    let mixed = id.wrapping_mul(0xD6E8_FEB8_6659_FD93);
    format!("{:08x}-{:04x}-4{:03x}-9b71-{id:012x}", mixed >> 32, (mixed >> 16) & 0xffff, mixed & 0xfff)
}

pub fn parse_uuid(text: &str) -> Option<u64> {
    u64::from_str_radix(text.rsplit('-').next()?, 16).ok().filter(|id| uuid(*id).eq_ignore_ascii_case(text))
}

pub fn side(side: Side) -> &'static str {
    if side == Side::Buy { "BUY" } else { "SELL" }
}

pub fn status(order: &Order) -> &'static str {
    match order.status {
        Status::Filled => "MATCHED",
        Status::Cancelled(_) => "CANCELED",
        _ => "LIVE",
    }
}

pub fn address(address: Address) -> String {
    format!("{address:#x}")
}

/// An optional parameter, which must parse if it is there.
pub fn param<T: FromStr>(query: &Value, name: &str) -> Result<Option<T>, Fault> {
    query[name].as_str().map(|text| text.parse().map_err(|_| Fault::invalid(name))).transpose()
}

/// Whether a filter is absent or names `value`.
pub fn passes(filter: &Value, value: &str) -> bool {
    filter.as_str().is_none_or(|wanted| wanted.eq_ignore_ascii_case(value))
}

/// The rows that `offset` and `limit` pick.
pub fn window(rows: impl IntoIterator<Item = Value>, query: &Value, default: usize) -> Result<Value, Fault> {
    let limit = param(query, "limit")?.unwrap_or(default).min(500);
    Ok(rows.into_iter().skip(param(query, "offset")?.unwrap_or(0)).take(limit).collect())
}
