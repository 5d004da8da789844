//! One field of a venue's JSON, read leniently and exactly.
//!
//! Venues send the same field as a number, a string or null, and change their minds. A `Scalar`
//! takes any of them and keeps the text, so no amount passes through a float and no single field
//! spoils the parse of a reply. What a row cannot do without is decided where it is converted.

use std::borrow::Cow;

use rust_decimal::Decimal;
use serde::{Deserialize, Deserializer};
use serde_json::Value;
use serde_json::value::RawValue;

use crate::domain::amount::plain;
use crate::domain::text::printable;
use crate::domain::{Millis, Side};

/// Missing, null and `""` are all absent.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Scalar(Option<String>);

/// Why a row could not be read, as a clause: "its price is missing".
pub type Flaw = String;

impl<'de> Deserialize<'de> for Scalar {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self(text_of(Deserialize::deserialize(deserializer)?).map(Cow::into_owned)))
    }
}

/// Borrowed where it can be, which is nearly always.
fn text_of(raw: &RawValue) -> Option<Cow<'_, str>> {
    let json = raw.get();
    let unquoted = json.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    let is_plain = json.bytes().all(|byte| matches!(byte, b' '..=b'~') && byte != b'\\');
    let text = match unquoted {
        None if json == "null" => return None,
        _ if is_plain => Cow::Borrowed(unquoted.unwrap_or(json)),
        Some(_) => printable(&serde_json::from_str::<String>(json).ok()?).into(),
        None => printable(json).into(),
    };
    Some(text).filter(|text| !text.is_empty())
}

/// What [`Scalar::decimal`] would make of `raw`, without keeping its text.
#[inline]
pub fn decimal_of(raw: &RawValue) -> Option<Decimal> {
    let ([b'"', text @ .., b'"'] | text) = raw.get().as_bytes();
    short_decimal(text).or_else(|| decimal(&text_of(raw)?))
}

/// Up to 18 unsigned digits with at most one point among them, which is nearly every price and size.
/// Books are mostly this, and the general parser takes several times as long.
#[inline]
fn short_decimal(text: &[u8]) -> Option<Decimal> {
    let (mut digits, mut point) = (0u64, None);
    for (place, byte) in (text.len() <= 18).then_some(text)?.iter().enumerate() {
        match byte {
            b'0'..=b'9' => digits = digits * 10 + u64::from(byte - b'0'),
            b'.' if point.is_none() && place > 0 => point = Some(place),
            _ => return None,
        }
    }
    let mut scale = text.len().checked_sub(1)? - point.unwrap_or(text.len() - 1);
    while scale > 0 && digits % 10 == 0 {
        (digits, scale) = (digits / 10, scale - 1);
    }
    Some(Decimal::from_parts(digits as u32, (digits >> 32) as u32, 0, false, scale as u32))
}

fn decimal(text: &str) -> Option<Decimal> {
    let text = text.trim();
    if !text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b'-' | b'+' | b'e' | b'E')) {
        return None;
    }
    let value = if text.contains(['e', 'E']) { Decimal::from_scientific_lossy(text) } else { text.parse() };
    value.ok().map(|value| value.normalize())
}

/// A JSON number with exactly these digits.
pub fn number(value: Decimal) -> Value {
    let digits = plain(value);
    digits.parse().map_or(Value::String(digits), Value::Number)
}

impl Scalar {
    /// A word or an id, whether it came as a string or a number. Safe to print.
    pub fn text(&self) -> Option<&str> {
        self.0.as_deref()
    }

    pub fn is(&self, word: &str) -> bool {
        self.text() == Some(word)
    }

    /// For a field that has two spellings.
    pub fn or<'a>(&'a self, other: &'a Self) -> &'a Self {
        if self.0.is_some() { self } else { other }
    }

    pub fn decimal(&self) -> Option<Decimal> {
        decimal(self.text()?)
    }

    /// For fields in which zero stands for "none".
    pub fn positive(&self) -> Option<Decimal> {
        self.decimal().filter(|value| *value > Decimal::ZERO)
    }

    pub fn integer(&self) -> Option<i64> {
        self.decimal().filter(Decimal::is_integer)?.try_into().ok()
    }

    /// A time, or 0 if there is none.
    pub fn millis(&self) -> Millis {
        self.integer().unwrap_or_default()
    }

    /// A time written as in `2026-12-01T10:00:00.123Z`.
    pub fn rfc3339(&self) -> Option<Millis> {
        self.text()?.parse().ok().map(jiff::Timestamp::as_millisecond)
    }

    pub fn flag(&self) -> Option<bool> {
        match self.text()? {
            "true" | "1" => Some(true),
            "false" | "0" => Some(false),
            _ => None,
        }
    }

    /// `buy` or `sell`, in any case.
    pub fn side(&self) -> Result<Side, Flaw> {
        let named = |side: &Side| self.text().is_some_and(|text| text.eq_ignore_ascii_case(side.label()));
        [Side::Buy, Side::Sell].into_iter().find(named).ok_or_else(|| self.flaw("side"))
    }

    pub fn need_text(&self, name: &str) -> Result<&str, Flaw> {
        self.text().ok_or_else(|| self.flaw(name))
    }

    pub fn need(&self, name: &str) -> Result<Decimal, Flaw> {
        self.decimal().ok_or_else(|| self.flaw(name))
    }

    pub fn need_positive(&self, name: &str) -> Result<Decimal, Flaw> {
        self.positive().ok_or_else(|| self.flaw(name))
    }

    /// Absent is zero, but nonsense is not.
    pub fn need_or_zero(&self, name: &str) -> Result<Decimal, Flaw> {
        if self.0.is_none() { Ok(Decimal::ZERO) } else { self.need(name) }
    }

    pub fn flaw(&self, name: &str) -> Flaw {
        match self.text() {
            Some(text) => format!("its {name} is '{}'", text.chars().take(40).collect::<String>()),
            None => format!("its {name} is missing"),
        }
    }
}

#[cfg(test)]
mod tests {
    use rust_decimal::dec;

    use super::*;

    fn read(json: &str) -> Scalar {
        serde_json::from_str(json).unwrap()
    }

    #[test]
    fn amounts_are_exact_in_every_form() {
        for (json, value) in [
            ("3.765e-05", dec!(0.00003765)),
            ("1E+3", dec!(1000)),
            (r#""2501.10""#, dec!(2501.1)),
            ("-0.1000000000000000055", dec!(-0.1000000000000000055)),
            ("1790000004000000321", dec!(1790000004000000321)),
        ] {
            assert_eq!(read(json).decimal(), Some(value), "{json}");
        }
    }

    #[test]
    fn nonsense_is_no_amount() {
        for json in ["null", r#""""#, r#""NaN""#, r#""1_0""#, r#""-""#, "1e999999999", "9e28", "[1]", "true"]
        {
            assert_eq!(read(json).decimal(), None, "{json}");
        }
        assert_eq!(read("null").need_or_zero("fee"), Ok(dec!(0)));
        assert_eq!(read(r#""x\u001b""#).need_or_zero("fee"), Err("its fee is 'x'".to_owned()));
    }

    proptest::proptest! {
        #[test]
        fn the_short_way_reads_what_the_general_one_does(text in "[0-9]{0,11}[.]?[0-9.e-]{0,1}[0-9]{0,9}") {
            let raw = RawValue::from_string(format!("\"{text}\"")).unwrap();
            let spelt = |value: Option<Decimal>| value.map(|value| value.to_string());
            proptest::prop_assert_eq!(spelt(decimal_of(&raw)), spelt(read(raw.get()).decimal()));
        }
    }

    #[test]
    fn an_id_is_the_same_as_number_or_string() {
        assert_eq!(read("18446744073709551617"), read(r#""18446744073709551617""#));
    }
}
