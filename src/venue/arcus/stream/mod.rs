//! The socket. One connection carries market data, and another the account and its signed calls.

mod private;
mod public;

pub use private::Private;
pub use public::Public;

use super::refusal;
use super::wire::Frame;
use crate::domain::{Cause, VenueError};

const PATH: &str = "/v1/ws?compression=0";
const PING: &str = r#"{"type":"ping"}"#;

/// An `error` frame names no channel, so the whole connection starts again.
fn refused(frame: &Frame) -> VenueError {
    let words = frame.message.text().unwrap_or_default();
    match words.contains("whitelist") {
        true => VenueError::new(Cause::Forbidden, refusal::WHITELIST).quoting(words),
        false => VenueError::new(Cause::Refused, "Arcus refused a request on the socket.").quoting(words),
    }
}
