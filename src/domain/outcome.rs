//! How a call to a venue ends.

use std::fmt;

use super::text::printable;
use super::{Order, OrderId};

/// The three ends of a write.
#[must_use]
#[derive(Clone, Debug, PartialEq)]
pub enum Outcome<T> {
    Accepted(T),
    /// The venue said no, or nothing left this machine.
    Rejected(VenueError),
    /// It may have taken effect. It is looked for and never sent again.
    Unknown(VenueError),
}

/// What the reply to an accepted order revealed. Often that is the id alone.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Placement {
    pub id: Option<OrderId>,
    /// The states that the reply gave, of this order or of its bracket's exits.
    pub orders: Vec<Order>,
    /// The entry stands, but an exit of its bracket was refused or is in doubt.
    pub unprotected: Option<VenueError>,
}

/// The answer to "what became of this order?".
#[derive(Clone, Debug, PartialEq)]
pub enum Lookup {
    /// Carries the client id that was asked for, even where the venue keeps none.
    Found(Box<Order>),
    /// Not there, but it could still arrive or show up. Ask again.
    NotYet,
    /// Not there, and the venue would refuse it by now.
    NeverPlaced,
    /// The venue cannot settle it; the text says why and where the trader can look.
    CannotTell(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// The profile lacks a field, or holds one that cannot be read.
    Profile,
    Unreachable,
    Timeout,
    /// The reply is not what the venue speaks: HTML, a redirect, a cut-off or oversized body.
    Unreadable,
    /// The venue failed or is closed for maintenance.
    VenueDown,
    RateLimit,
    Clock,
    Key,
    /// The key is good, but the account may not do this: region, whitelist, ban, scope.
    Forbidden,
    NotFound,
    Unsupported,
    /// The venue understood the request and turned it down.
    Refused,
}

/// What happened and what to do, then the venue's own words. Safe to print; holds no secret.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct VenueError {
    pub cause: Cause,
    message: String,
    venue_words: Option<String>,
}

const LONGEST_QUOTE: usize = 300;

impl VenueError {
    /// `message` is one or two whole sentences.
    pub fn new(cause: Cause, message: impl AsRef<str>) -> Self {
        Self { cause, message: printable(message.as_ref()), venue_words: None }
    }

    #[must_use]
    pub fn quoting(mut self, venue_words: impl AsRef<str>) -> Self {
        let words: String = printable(venue_words.as_ref()).trim().chars().take(LONGEST_QUOTE).collect();
        self.venue_words = (!words.is_empty()).then_some(words);
        self
    }

    pub fn unsupported(what: &str) -> Self {
        Self::new(Cause::Unsupported, format!("This venue has no {what}."))
    }
}

impl fmt::Display for VenueError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        self.venue_words.iter().try_for_each(|words| write!(f, " The venue said: \"{words}\""))
    }
}

impl std::error::Error for VenueError {}
