//! The venue's JSON and what it means in the domain. No I/O.
//!
//! REST spells fields in snake case and the sockets in camel case; one type reads both.

pub mod account;
pub mod algo;
pub mod market;
pub mod order;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use serde_json::value::RawValue;

use crate::domain::{Cause, MarginMode, VenueError};
use crate::venue::rows::Rows;
use crate::venue::scalar::Scalar;

/// The wrapping of a REST reply, and of a socket frame.
/// Its data is parsed later, once its kind is known, unless `Data` says what it is.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Envelope<Data = Box<RawValue>>
where
    Data: Default,
{
    pub success: Scalar,
    pub code: Scalar,
    pub message: Scalar,
    pub timestamp: Scalar,
    pub id: Scalar,
    pub event: Scalar,
    pub topic: Scalar,
    pub ts: Scalar,
    #[serde(rename = "errorMsg")]
    pub error: Scalar,
    pub data: Option<Data>,
}

impl Envelope {
    pub fn has_data(&self) -> bool {
        self.data.is_some()
    }

    pub fn data<T: DeserializeOwned>(&self) -> Result<T, VenueError> {
        let data = self.data.as_ref().ok_or_else(|| misshapen("its data is missing"))?;
        serde_json::from_str(data.get()).map_err(|_| misshapen("its form is unknown").quoting(data.get()))
    }
}

pub fn misshapen(flaw: &str) -> VenueError {
    let cure = "If this lasts, its API has changed and tickdesk needs an update.";
    VenueError::new(Cause::Unreadable, format!("Orderly's reply cannot be read: {flaw}. {cure}"))
}

#[derive(Deserialize)]
pub struct Page {
    /// May be null, but must be there: a reply of another form is not an empty list.
    #[serde(deserialize_with = "Rows::deserialize")]
    pub rows: Rows,
    meta: Option<Meta>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Meta {
    total: Scalar,
    records_per_page: Scalar,
}

impl Page {
    pub fn has_more(&self, number: i64, size_asked: usize) -> bool {
        let counts =
            self.meta.as_ref().and_then(|meta| meta.total.integer().zip(meta.records_per_page.integer()));
        match counts {
            Some((total, size)) => self.rows.count() > 0 && number.saturating_mul(size) < total,
            None => self.rows.count() >= size_asked,
        }
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct SystemInfo {
    pub status: Scalar,
}

pub fn margin_word(mode: MarginMode) -> &'static str {
    match mode {
        MarginMode::Cross => "CROSS",
        MarginMode::Isolated => "ISOLATED",
    }
}

/// Rows older than isolated margin name no mode.
fn margin_mode(word: &Scalar) -> Option<MarginMode> {
    match word.text() {
        Some("CROSS") | None => Some(MarginMode::Cross),
        Some("ISOLATED") => Some(MarginMode::Isolated),
        Some(_) => None,
    }
}
