//! A REST call as data, and its spelling on the wire. No I/O and no clock.

use std::fmt::Display;

use tokio::time::Instant;

use super::keys::Keys;
use super::sign;
use super::wire::rfc3339;
use crate::domain::{Millis, VenueError};
use crate::net::Priority;
use crate::venue::Signed;

/// How long after it was asked for an order may still be signed.
pub const SIGNING_WINDOW: Millis = 7000;
/// How long after its signature the venue may still act on an order.
pub const PROCESSING_WINDOW: Millis = 5000;

pub(super) const TRADING: &str = "/derivatives/api/v3";
pub(super) const HISTORY: &str = "/api/history/";

/// In bytes; room for an order.
const USUAL_FORM: usize = 256;

pub struct Call {
    pub(super) method: &'static str,
    pub(super) path: String,
    form: String,
    pub(super) is_signed: bool,
    pub(super) cost: u32,
    pub(super) priority: Priority,
    /// Set on writes that must not take effect late.
    pub(super) asked_at: Option<Instant>,
}

pub struct Spelt {
    pub target: String,
    pub body: Option<String>,
    pub signed: Option<Signed>,
}

impl Call {
    /// A signed read of any path.
    pub(super) fn at(path: impl Into<String>) -> Self {
        let (path, form, priority) = (path.into(), String::with_capacity(USUAL_FORM), Priority::Read);
        Self { method: "GET", path, form, is_signed: true, cost: 2, priority, asked_at: None }
    }

    /// A signed read of the trading API.
    pub(super) fn get(name: &str) -> Self {
        Self::at([TRADING, name].join("/"))
    }

    pub(super) fn post(name: &str, priority: Priority) -> Self {
        Self { method: "POST", cost: 10, priority, ..Self::get(name) }
    }

    pub(super) fn put(name: &str) -> Self {
        Self { method: "PUT", ..Self::post(name, Priority::Order) }
    }

    pub(super) fn history(log: &str) -> Self {
        Self { cost: 1, priority: Priority::Optional, ..Self::at(format!("{HISTORY}v3/{log}")) }
    }

    pub(super) fn batch(items: Vec<serde_json::Value>, priority: Priority) -> Self {
        let cost = u32::try_from(items.len()).unwrap_or(u32::MAX).saturating_add(9);
        Self::post("batchorder", priority)
            .costing(cost)
            .with("json", serde_json::json!({"batchOrder": items}))
    }

    pub(super) fn public(self) -> Self {
        Self { is_signed: false, ..self }
    }

    pub(super) fn costing(self, cost: u32) -> Self {
        Self { cost, ..self }
    }

    pub(super) fn with_text(mut self, name: &str, value: &str) -> Self {
        sign::add_param(&mut self.form, name, value);
        self
    }

    pub(super) fn with(self, name: &str, value: impl Display) -> Self {
        self.with_text(name, &value.to_string())
    }

    pub(super) fn with_any(self, name: &str, value: Option<impl Display>) -> Self {
        value.into_iter().fold(self, |call, value| call.with(name, value))
    }

    /// Bounds the time in which it can take effect, which lets a look-up settle it.
    pub(super) fn expiring(self, asked_at: Instant) -> Self {
        Self { asked_at: Some(asked_at), ..self }
    }

    /// `signer` is the keys, and the nonce if one is wanted. `now` is on the venue's clock.
    pub fn spell(&self, signer: Option<(&Keys, Option<u64>)>, now: Millis) -> Result<Spelt, VenueError> {
        let mut form = String::with_capacity(USUAL_FORM) + &self.form;
        if self.asked_at.is_some() {
            sign::add_param(&mut form, "processBefore", &rfc3339(now.saturating_add(PROCESSING_WINDOW))?);
        }
        let (target, body) = match self.method {
            "POST" => (self.path.clone(), Some(form)),
            _ if form.is_empty() => (self.path.clone(), None),
            _ => (format!("{}?{form}", self.path), None),
        };
        let signed = signer
            .map(|(keys, nonce)| sign::request(keys, nonce, &target, body.as_deref().unwrap_or_default()));
        Ok(Spelt { target, body, signed })
    }
}
