//! Why a command was not sent, or not done in full.

use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Refusal {
    pub reason: Reason,
    /// Whole sentences, for the trader.
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    /// The market's rules, the venue's abilities or the account do not allow it.
    Invalid,
    NoKeys,
    /// One of the profile's guards.
    Guard,
    StaleData,
    /// What it was about is no longer as it was reviewed.
    Changed,
    Rejected,
    /// The order ended with nothing filled.
    Unfilled,
    /// Part of it may have been done.
    Incomplete,
    /// The entry has traded, and its stop does not stand.
    Unprotected,
    /// It needs a process that keeps running, and there is none.
    Untended,
}

impl Reason {
    /// Scripts go by these, so none is ever renamed.
    pub fn code(self) -> &'static str {
        match self {
            Self::Invalid => "invalid",
            Self::NoKeys => "no_keys",
            Self::Guard => "guard",
            Self::StaleData => "stale_data",
            Self::Changed => "changed",
            Self::Rejected => "rejected",
            Self::Unfilled => "unfilled",
            Self::Incomplete => "incomplete",
            Self::Unprotected => "unprotected",
            Self::Untended => "untended",
        }
    }

    pub fn saying(self, message: impl Into<String>) -> Refusal {
        Refusal { reason: self, message: message.into() }
    }
}

/// Planning words its refusals itself.
impl From<String> for Refusal {
    fn from(message: String) -> Self {
        Reason::Invalid.saying(message)
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}
