//! The venue's JSON. Every field may be missing; what a row cannot do without is decided on conversion.

pub mod account;
pub mod market;
pub mod order;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;

use super::refusal::rejection;
use crate::domain::{Millis, VenueError};
use crate::venue::rows::Rows;
use crate::venue::scalar::Scalar;

fn from_micros(time: &Scalar) -> Millis {
    time.millis() / 1000
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Time {
    pub time_ns: Scalar,
}

/// Any reply that holds one list. A list that is absent is not an empty one.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Lists {
    #[serde(deserialize_with = "present")]
    pub markets: Option<Rows>,
    #[serde(deserialize_with = "present")]
    pub orders: Option<Rows>,
    #[serde(deserialize_with = "present")]
    pub fills: Option<Rows>,
    pub trades: Option<Rows>,
    pub candles: Option<Rows>,
    pub leverages: Option<Rows>,
    pub tiers: Option<Rows>,
    pub api_keys: Option<Rows>,
}

/// A list that is there as null is empty.
fn present<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Option<Rows>, D::Error> {
    Rows::deserialize(deserializer).map(Some)
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Refusal {
    error: Scalar,
    /// The socket's name for `error`.
    message: Scalar,
    /// A refused leverage has no `error` at all.
    reject_reason: Scalar,
    pub error_type: Scalar,
    pub code: Scalar,
    pub reason: Scalar,
    pub retry_after_ms: Scalar,
}

impl Refusal {
    pub fn words(&self) -> &str {
        self.error.or(&self.message).or(&self.reject_reason).text().unwrap_or_default()
    }
}

/// The reply to a write, or one row of a batch's.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Ack {
    pub status: Scalar,
    pub order_id: Scalar,
    client_id: Scalar,
    rejection_reason: Scalar,
    reject_reason: Scalar,
    error: Scalar,
    error_type: Scalar,
    responses: Rows,
}

impl Ack {
    /// A success by HTTP can still be a refusal.
    pub fn refusal(&self) -> Option<VenueError> {
        let reason = self.rejection_reason.or(&self.reject_reason).or(&self.error).text().unwrap_or_default();
        (self.status.is("REJECTED") || self.status.is("ERROR")).then(|| rejection(reason))
    }

    pub fn is_internal_failure(&self) -> bool {
        self.error_type.is("Internal")
            || self.error.text().is_some_and(|text| text.to_lowercase().contains("internal"))
    }

    /// The row for each of `ids`, which may be order ids or client ids. Rows are not known to keep
    /// their order, so a place counts only for a row that names no one.
    pub fn rows_for(&self, ids: &[&str]) -> Vec<Option<Self>> {
        let rows: Vec<Self> = self.responses.each().map(Result::unwrap_or_default).collect();
        let names = |row: &Self, id: &str| row.order_id.is(id) || row.client_id.is(id);
        let by_place = |place: usize| {
            rows.get(place).filter(|row| rows.len() == ids.len() && !ids.iter().any(|id| names(row, id)))
        };
        let row = |(place, id): (usize, &&str)| {
            rows.iter().find(|row| names(row, id)).or_else(|| by_place(place)).cloned()
        };
        ids.iter().enumerate().map(row).collect()
    }
}

/// Anything that comes over the socket.
#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct Frame {
    /// Absent on the reply to a call.
    #[serde(rename = "type")]
    pub kind: Scalar,
    pub channel: Scalar,
    pub id: Scalar,
    pub message: Scalar,
    contents: Option<Box<RawValue>>,
    status: Scalar,
    result: Option<Box<RawValue>>,
    error: Option<Box<RawValue>>,
}

fn parsed<T: DeserializeOwned>(raw: Option<&RawValue>) -> Option<T> {
    serde_json::from_str(raw?.get()).ok()
}

impl Frame {
    pub fn answer_text(&self) -> String {
        let body = self.result.as_deref().or(self.error.as_deref()).map_or("", RawValue::get);
        format!("{} {body:.400}", self.status.text().unwrap_or_default())
    }
    pub fn contents<T: DeserializeOwned>(&self) -> Option<T> {
        parsed(self.contents.as_deref())
    }

    /// What a call came to. One that cannot be read counts as the venue failing, which is a doubt.
    pub fn into_answer(self) -> Result<Ack, (u16, Box<Refusal>)> {
        let status = self.status.integer().and_then(|status| u16::try_from(status).ok()).unwrap_or(500);
        match parsed(self.result.as_deref()) {
            Some(ack) if status < 300 => Ok(ack),
            _ => {
                let plain = || Refusal {
                    error: parsed(self.error.as_deref()).unwrap_or_default(),
                    ..Refusal::default()
                };
                Err((
                    if status < 400 { 500 } else { status },
                    Box::new(parsed(self.error.as_deref()).unwrap_or_else(plain)),
                ))
            }
        }
    }
}
