//! The venue's JSON. Any number may come as a string, and words in any case.

pub mod account;
pub mod market;
pub mod order;

use serde::Deserialize;

use crate::domain::Millis;
use crate::venue::rows::Rows;
use crate::venue::scalar::Scalar;

/// Times come in seconds, in milliseconds or as text, without saying which.
pub fn time(stamp: &Scalar) -> Millis {
    match stamp.integer() {
        Some(millis @ 100_000_000_000..) => millis,
        Some(seconds) => seconds.saturating_mul(1000),
        None => stamp.rfc3339().unwrap_or_default(),
    }
}

fn upper(word: &Scalar) -> String {
    word.text().unwrap_or_default().to_uppercase()
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Refusal {
    pub error: Scalar,
    #[serde(alias = "errorMsg")]
    pub error_msg: Scalar,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Beat {
    pub heartbeat_id: Scalar,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Page {
    pub data: Option<Rows>,
    limit: Scalar,
    next_cursor: Scalar,
}

impl Page {
    /// The venue's own examples end a short page with a cursor other than its end mark.
    pub fn next(&self) -> Option<String> {
        let count = self.data.as_ref().map_or(0, Rows::count) as i64;
        let is_full = count > 0 && self.limit.integer().is_none_or(|limit| count >= limit);
        self.next_cursor.text().filter(|cursor| is_full && *cursor != "LTE=").map(str::to_owned)
    }
}
