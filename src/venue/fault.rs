//! A failed call inside an adapter, with the one fact that decides everything: whether it may have
//! taken effect all the same.

use crate::domain::{Outcome, VenueError};
use crate::net::Failure;

#[derive(Clone, Debug)]
pub struct Fault {
    pub error: VenueError,
    /// The venue's own code, or its HTTP status where it has none. Set only if it answered.
    pub code: Option<i64>,
    pub words: String,
    pub in_doubt: bool,
}

/// For failures before anything was written.
impl From<VenueError> for Fault {
    fn from(error: VenueError) -> Self {
        Self { error, code: None, words: String::new(), in_doubt: false }
    }
}

impl From<Failure> for Fault {
    fn from(failure: Failure) -> Self {
        Self { in_doubt: matches!(failure, Failure::InDoubt(_)), ..VenueError::from(failure).into() }
    }
}

impl From<Fault> for VenueError {
    fn from(fault: Fault) -> Self {
        fault.error
    }
}

pub fn outcome<T>(result: Result<T, Fault>) -> Outcome<T> {
    match result {
        Ok(value) => Outcome::Accepted(value),
        Err(Fault { error, in_doubt: true, .. }) => Outcome::Unknown(error),
        Err(Fault { error, .. }) => Outcome::Rejected(error),
    }
}

impl Fault {
    pub fn doubt(error: VenueError) -> Self {
        Self { in_doubt: true, ..error.into() }
    }
}
