//! The venue's JSON, and its reading into the domain. No I/O.

pub mod account;
pub mod history;
pub mod market;
pub mod order;
pub mod push;

use std::collections::BTreeMap;

use rust_decimal::Decimal;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use serde_json::value::RawValue;

use crate::domain::amount::ratio;
use crate::domain::{Cause, MarketId, Millis, VenueError};
use crate::venue::rows::Rows;
use crate::venue::scalar::{Flaw, Scalar};

/// A reply or a frame. Each call has its own name for the part that matters.
#[derive(Default, Deserialize)]
pub struct Envelope(BTreeMap<String, Box<RawValue>>);

impl Envelope {
    /// A missing or null list is an error, never an empty one.
    pub fn part<T: DeserializeOwned>(&self, name: &str) -> Result<T, VenueError> {
        let raw = self.0.get(name).filter(|raw| raw.get() != "null");
        raw.and_then(|raw| serde_json::from_str(raw.get()).ok())
            .ok_or_else(|| misshapen(&format!("its `{name}` is missing or of an unknown form")))
    }

    pub fn scalar(&self, name: &str) -> Scalar {
        self.part(name).unwrap_or_default()
    }

    /// The first error code, and all the words of an error in any of its shapes.
    pub fn complaint(&self) -> (Option<i64>, String) {
        let (mut code, mut words) = (None, Vec::new());
        words.extend(self.scalar("error").text().map(str::to_owned));
        let errors = self.part::<Rows>("errors").unwrap_or_default();
        for (detail, whole) in errors.each::<Self>().zip(errors.each::<Scalar>()) {
            let message = detail.map_or(whole.unwrap_or_default(), |detail| {
                code = code.or(detail.scalar("code").integer());
                detail.scalar("message")
            });
            words.extend(message.text().map(str::to_owned));
        }
        let suffix = code.map(|code| format!(" ({code})")).unwrap_or_default();
        (code, format!("{}{suffix}", words.join("; ")))
    }
}

/// Executions added up, from sizes and prices.
#[derive(Default)]
pub struct Traded {
    pub size: Decimal,
    cost: Decimal,
}

impl FromIterator<(Decimal, Decimal)> for Traded {
    fn from_iter<I: IntoIterator<Item = (Decimal, Decimal)>>(parts: I) -> Self {
        parts.into_iter().fold(Self::default(), |sum, (size, price)| Self {
            size: sum.size.saturating_add(size),
            cost: sum.cost.saturating_add(size.saturating_mul(price)),
        })
    }
}

impl Traded {
    pub fn average(&self) -> Option<Decimal> {
        (self.size > Decimal::ZERO).then(|| ratio(self.cost, self.size).normalize())
    }
}

/// Older answers spell symbols in lower case, and some calls refuse them so.
pub fn symbol(scalar: &Scalar) -> Result<MarketId, Flaw> {
    Ok(MarketId::new(scalar.need_text("symbol")?.to_ascii_uppercase()))
}

/// Bitcoin is XBT in some places and BTC in others.
pub fn asset(name: &str) -> String {
    if name.eq_ignore_ascii_case("XBT") { "BTC" } else { name }.to_owned()
}

pub fn rfc3339(time: Millis) -> Result<String, VenueError> {
    let stamp = jiff::Timestamp::from_millisecond(time).map_err(|_| misshapen("its time is out of range"))?;
    Ok(format!("{stamp:.3}"))
}

pub fn misshapen(flaw: &str) -> VenueError {
    let cure = "Check `rest_url` and Kraken's status.";
    VenueError::new(Cause::Unreadable, format!("Kraken's reply cannot be read: {flaw}. {cure}"))
}
