//! REST calls that the user spells out, and what is shown of them.

use super::fault::{Fault, outcome};
use crate::domain::{Outcome, VenueError};
use crate::net::{Host, Reply, Request};

/// Target and body are sent as given.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RawCall {
    /// Upper case.
    pub method: String,
    /// Path and query.
    pub target: String,
    pub body: Option<String>,
    /// In the venue's own unit, in place of the corrected time.
    pub timestamp: Option<u64>,
}

/// A signed call, safe to show: passphrases and tokens are masked.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SignedCall {
    pub method: String,
    pub url: String,
    pub headers: Vec<(String, String)>,
    pub body: String,
    /// The text that was signed.
    pub message: String,
    pub signature: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RawReply {
    pub status: u16,
    pub body: String,
    /// Set if the reply is a refusal, whatever its HTTP status.
    pub refusal: Option<VenueError>,
}

/// What signing a request yields.
#[derive(Default)]
pub struct Signed {
    pub message: String,
    pub signature: String,
    pub headers: Vec<(&'static str, String)>,
}

impl RawCall {
    pub(super) fn body_text(&self) -> &str {
        self.body.as_deref().unwrap_or_default()
    }

    pub(super) fn request<'a>(&'a self, headers: &'a [(&'static str, String)]) -> Request<'a> {
        Request { method: &self.method, target: &self.target, headers, body: self.body.as_deref() }
    }

    pub(super) fn shown(&self, host: &Host, signed: Signed) -> Result<SignedCall, VenueError> {
        Ok(SignedCall {
            method: self.method.clone(),
            url: host.url(&self.target)?.into(),
            headers: signed.headers.into_iter().map(|(name, value)| (name.to_owned(), value)).collect(),
            body: self.body_text().to_owned(),
            message: signed.message,
            signature: signed.signature,
        })
    }

    /// The end of the call, given the adapter's verdict on its reply.
    pub(super) fn judged(&self, verdict: Result<(), Fault>, reply: Reply) -> Result<RawReply, Fault> {
        match verdict {
            Err(fault) if fault.in_doubt && self.is_write() => Err(fault),
            verdict => Ok(RawReply {
                status: reply.status,
                body: reply.body,
                refusal: verdict.err().map(|fault| fault.error),
            }),
        }
    }

    /// Only a write can be left in doubt.
    pub(super) fn outcome(&self, result: Result<RawReply, Fault>) -> Outcome<RawReply> {
        outcome(result.map_err(|fault| Fault { in_doubt: fault.in_doubt && self.is_write(), ..fault }))
    }

    pub(super) fn is_write(&self) -> bool {
        self.method != "GET"
    }
}
