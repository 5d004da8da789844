//! Transport shared by every venue: addresses, TLS, HTTP, sockets, rate budgets and clocks.
//!
//! Nothing here knows a venue, and nothing here sends a request twice.

mod budget;
mod clock;
mod host;
mod http;
mod pool;
pub mod socket;
mod tls;
mod witness;

pub use budget::{Budget, Limit, Priority};
pub use clock::{Clock, local_now};
pub use host::{Host, escaped};
pub use http::{Failure, Http, LARGEST_REPLY, Reply, Request};
pub use tls::{Tls, crypto_provider};
pub use witness::{MASK, Witness};

/// The innermost cause of `error`. The outer ones repeat the URL, which may hold a token.
fn root_cause(error: &(dyn std::error::Error + 'static)) -> String {
    std::iter::successors(Some(error), |error| error.source()).last().unwrap_or(error).to_string()
}
