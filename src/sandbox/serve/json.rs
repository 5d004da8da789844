//! Exact decimals to and from JSON, never by way of a float.

use rust_decimal::Decimal;
use serde_json::Value;

/// Larger than anything a venue takes, and small enough that a product of two cannot overflow.
const LARGEST: i64 = 100_000_000_000_000;

pub fn number(value: Decimal) -> Value {
    literal(&value.normalize().to_string())
}

/// As servers that hold doubles print it: `3.765e-05` below 0.0001.
pub fn exponent_number(value: Decimal) -> Value {
    let value = value.normalize();
    if value.is_zero() || value.abs() >= Decimal::new(1, 4) {
        return number(value);
    }
    let shift = value.mantissa().unsigned_abs().ilog10();
    literal(&format!(
        "{}e-{:02}",
        Decimal::from_i128_with_scale(value.mantissa(), shift),
        value.scale() - shift
    ))
}

/// With exactly `places` decimals, trailing zeros included.
pub fn fixed(mut value: Decimal, places: u32) -> Value {
    value.rescale(places);
    literal(&value.to_string())
}

pub fn string(value: Decimal) -> Value {
    value.normalize().to_string().into()
}

fn literal(text: &str) -> Value {
    text.parse().map_or(Value::Null, Value::Number)
}

/// Reads a number or a numeric string. Anything inexact or absurdly large is `None`.
pub fn decimal(value: &Value) -> Option<Decimal> {
    let text = match value {
        Value::Number(number) => number.as_str(),
        Value::String(text) => text,
        _ => return None,
    };
    if text.len() > 64 || text.contains('_') {
        return None;
    }
    let parsed = match text.split_once(['e', 'E']) {
        Some((_, exponent)) if exponent.len() > 3 => return None,
        Some(_) => Decimal::from_scientific(text),
        None => Decimal::from_str_exact(text),
    };
    parsed.ok().filter(|value| value.abs() <= Decimal::from(LARGEST))
}

/// Reads a whole number, bare or in a string.
pub fn integer(value: &Value) -> Option<i64> {
    value.as_i64().or_else(|| value.as_str()?.parse().ok())
}

/// Drops an object's null fields, for venues that leave out what they do not have.
pub fn without_nulls(mut value: Value) -> Value {
    if let Some(fields) = value.as_object_mut() {
        fields.retain(|_, field| !field.is_null());
    }
    value
}

/// The fields of both objects; those of `more` win.
pub fn merged(mut value: Value, more: Value) -> Value {
    if let (Some(fields), Value::Object(more)) = (value.as_object_mut(), more) {
        fields.extend(more);
    }
    value
}

#[cfg(test)]
mod tests {
    use rust_decimal::dec;

    use super::*;

    #[test]
    fn small_numbers_take_an_exponent_and_read_back() {
        for (value, text) in
            [(dec!(0.00003765), "3.765e-05"), (dec!(-0.00001), "-1e-05"), (dec!(0.00010), "0.0001")]
        {
            assert_eq!(exponent_number(value).to_string(), text);
            assert_eq!(decimal(&exponent_number(value)), Some(value));
        }
    }

    #[test]
    fn absurd_numbers_are_not_read() {
        for text in ["1e400", "1e28", "1e-99", "79228162514264337593543950335", "NaN", "1_0", ""] {
            assert_eq!(decimal(&text.into()), None, "{text}");
        }
    }
}
