//! The venue's JSON. Every amount is an integer scaled by 10^18, whatever its size suggests.

pub mod account;
pub mod market;
pub mod order;

use rust_decimal::Decimal;
use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use super::refusal::misshapen;
use crate::domain::{Cause, OrderId, VenueError};
use crate::venue::rows::Rows;
use crate::venue::scalar::{Flaw, Scalar};

const SCALE: u32 = 18;

/// A field scaled by 10^18.
#[derive(Clone, Default, Deserialize)]
pub struct Scaled(Scalar);

impl Scaled {
    pub fn value(&self) -> Option<Decimal> {
        let text = self.0.text()?;
        let (sign, digits) = text.strip_prefix('-').map_or(("", text), |digits| ("-", digits));
        if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return self.0.decimal()?.checked_mul(Decimal::new(1, SCALE));
        }
        // A turnover has more digits than a decimal holds until its point is in place.
        let padded = format!("{digits:0>19}");
        let (whole, fraction) = padded.split_at(padded.len() - SCALE as usize);
        format!("{sign}{whole}.{fraction}").parse().ok().map(|value: Decimal| value.normalize())
    }

    pub fn positive(&self) -> Option<Decimal> {
        self.value().filter(|value| *value > Decimal::ZERO)
    }

    pub fn need(&self, name: &str) -> Result<Decimal, Flaw> {
        self.value().ok_or_else(|| self.0.flaw(name))
    }

    pub fn need_positive(&self, name: &str) -> Result<Decimal, Flaw> {
        self.positive().ok_or_else(|| self.0.flaw(name))
    }

    pub fn or<'a>(&'a self, other: &'a Self) -> &'a Self {
        if self.0.text().is_some() { self } else { other }
    }
}

pub fn scaled(amount: Decimal) -> Result<u128, VenueError> {
    let amount = amount.normalize();
    let factor = SCALE.checked_sub(amount.scale()).map(|digits| 10u128.pow(digits));
    let scaled = factor
        .zip(u128::try_from(amount.mantissa()).ok())
        .and_then(|(factor, digits)| digits.checked_mul(factor));
    scaled.ok_or_else(|| {
        VenueError::new(Cause::Refused, format!("{amount} cannot be sent to Dipcoin exactly."))
    })
}

/// An order's hash, as the venue spells it, since that is how it wants it back.
pub fn order_id(hash: &Scalar) -> Option<OrderId> {
    hash.text().filter(|hash| !hash.starts_with(['{', '['])).map(OrderId::new)
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Envelope {
    pub code: Scalar,
    pub message: Scalar,
    data: Option<Box<RawValue>>,
}

impl Envelope {
    pub fn data<T: DeserializeOwned>(&self) -> Result<T, VenueError> {
        serde_json::from_str(self.data.as_deref().map_or("null", RawValue::get))
            .map_err(|_| misshapen("an unknown form"))
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Login {
    pub token: Scalar,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Claims {
    pub exp: Scalar,
}

/// Rows in any of the venue's wrappings: a bare array, under `data` or `list`, or one object alone.
#[derive(Default)]
pub struct Page {
    pub rows: Rows,
    total: Option<i64>,
}

impl<'de> Deserialize<'de> for Page {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Default, Deserialize)]
        #[serde(default)]
        struct Wrapped {
            data: Option<Rows>,
            list: Option<Rows>,
            total: Scalar,
        }
        let raw = Box::<RawValue>::deserialize(deserializer)?;
        let read = || match serde_json::from_str(raw.get()) {
            Ok(rows) => Ok(Self { rows, total: None }),
            Err(_) => {
                let Wrapped { data, list, total } = serde_json::from_str(raw.get())?;
                let rows = match data.or(list) {
                    None if total.text().is_none() => serde_json::from_str(&format!("[{}]", raw.get()))?,
                    rows => rows.unwrap_or_default(),
                };
                Ok(Self { rows, total: total.integer() })
            }
        };
        read().map_err(|error: serde_json::Error| D::Error::custom(error))
    }
}

impl Page {
    /// Whether more is to come after `read` rows in all. A total counts for more than the page size,
    /// which the venue may cap.
    pub fn has_more(&self, read: usize, asked: usize) -> bool {
        let count = self.rows.count();
        self.total.map_or(count >= asked, |total| count > 0 && (read as i64) < total)
    }
}
