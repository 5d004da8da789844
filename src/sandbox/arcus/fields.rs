//! Reads the fields of a body or a query. A body is strict about types: decimals are strings, ids integers.

use alloy_primitives::Address;
use rust_decimal::Decimal;
use serde_json::Value;

use super::fault::Fault;
use crate::sandbox::serve::json;

/// Any smaller time is in milliseconds or seconds.
const LEAST_MICROS: i64 = 100_000_000_000_000;

pub fn maybe<'a, T>(
    from: &'a Value,
    name: &str,
    read: impl Fn(&'a Value) -> Option<T>,
) -> Result<Option<T>, Fault> {
    let given = from.get(name).filter(|value| !value.is_null());
    given.map(|value| read(value).ok_or_else(|| Fault::invalid(format!("invalid {name}")))).transpose()
}

pub fn need<'a, T>(from: &'a Value, name: &str, read: impl Fn(&'a Value) -> Option<T>) -> Result<T, Fault> {
    maybe(from, name, read)?.ok_or_else(|| Fault::invalid(format!("{name} is required")))
}

/// A decimal string with no exponent.
pub fn plain(value: &Value) -> Option<Decimal> {
    value.as_str().filter(|text| !text.contains(['e', 'E']))?;
    json::decimal(value)
}

pub fn quoted_integer(value: &Value) -> Option<i64> {
    value.as_str()?.parse().ok()
}

pub fn micros(value: &Value) -> Option<i64> {
    json::integer(value).filter(|time| *time >= LEAST_MICROS)
}

pub fn address(value: &Value) -> Option<Address> {
    value.as_str().filter(|text| text.starts_with("0x"))?.parse().ok()
}

pub fn index(value: &Value) -> Option<u8> {
    u8::try_from(json::integer(value)?).ok().filter(|index| *index <= 9)
}

pub fn count(most: usize) -> impl Fn(&Value) -> Option<usize> {
    move |value| usize::try_from(json::integer(value)?).ok().filter(|count| (1..=most).contains(count))
}

pub fn one_of(words: &'static [&'static str]) -> impl Fn(&Value) -> Option<&'static str> {
    move |value| words.iter().copied().find(|word| value == word)
}

/// The newest rows first, within the query's inclusive window on the field `time`.
pub fn page(
    query: &Value,
    time: &str,
    rows: impl DoubleEndedIterator<Item = Value>,
) -> Result<Vec<Value>, Fault> {
    let window = maybe(query, "from", micros)?.unwrap_or(0)..=maybe(query, "to", micros)?.unwrap_or(i64::MAX);
    let mut rows: Vec<_> =
        rows.rev().filter(|row| row[time].as_i64().is_some_and(|at| window.contains(&at))).collect();
    rows.sort_by_key(|row| std::cmp::Reverse(row[time].as_i64()));
    rows.truncate(maybe(query, "limit", count(1000))?.unwrap_or(100));
    Ok(rows)
}
