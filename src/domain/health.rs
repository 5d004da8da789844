//! Whether a venue will accept a signature right now, and whose money is at stake.

use std::sync::Arc;

use super::{Millis, VenueError};

/// One reading of a venue's clock.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Drift {
    /// The venue's time minus ours.
    pub offset: Millis,
    /// The true offset lies within this much either way.
    pub uncertainty: Millis,
    pub round_trip: Millis,
}

/// A key that the venue has just confirmed.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct KeyStatus {
    /// A short public part of the key, for telling keys apart.
    pub fingerprint: String,
    /// In the venue's words; empty if it does not say.
    pub scope: String,
    pub expires_at: Option<Millis>,
    /// When the login ends, on a venue that has one. It is renewed before then.
    pub token_expires_at: Option<Millis>,
    /// Why new orders would be refused although the key is good.
    pub restriction: Option<VenueError>,
    pub warnings: Vec<String>,
}

impl KeyStatus {
    pub const EXPIRY_WARNING: Millis = 7 * 86_400_000;
}

/// What an adapter knows of its own traffic.
#[derive(Clone, Debug, Default)]
pub struct Vitals {
    /// In percent, of the rate limit that is nearest its end.
    pub budget_used: u32,
    pub last_signed: Option<Arc<Exchange>>,
}

/// A signed request and its reply, safe to show.
#[derive(Debug)]
pub struct Exchange {
    pub call: String,
    /// The text that was signed.
    pub message: String,
    pub headers: Vec<(&'static str, String)>,
    pub reply: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Realm {
    /// Real money.
    Mainnet,
    Testnet,
    /// The sandbox on this machine.
    Practice,
}

impl Realm {
    pub fn label(self) -> &'static str {
        match self {
            Self::Mainnet => "MAINNET",
            Self::Testnet => "TESTNET",
            Self::Practice => "PRACTICE",
        }
    }
}
