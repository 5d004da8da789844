//! What a failed call means: its cause, its cure, and whether it may have taken effect anyway.

use super::wire::Envelope;
use crate::domain::{Cause, VenueError};
use crate::net::Reply;
use crate::venue::fault::Fault;

pub const ANY_FAILURE: i64 = -1000;
pub const NOT_FOUND: i64 = -1006;

/// The envelope of a success. `success` decides, since refusals also come with HTTP 200.
pub fn judge(reply: &Reply) -> Result<Envelope, Fault> {
    let envelope = reply.json::<Envelope>().unwrap_or_default();
    let code = envelope.code.integer();
    let (cause, advice) = match envelope.success.flag() {
        Some(true) if reply.status < 300 => return Ok(envelope),
        _ if reply.status == 429 => explain(Some(-1003), ""),
        Some(false) if reply.status >= 500 => explain(Some(ANY_FAILURE), ""),
        Some(false) => explain(code, envelope.message.text().unwrap_or_default()),
        _ => return Err(Fault::doubt(reply.unreadable())),
    };
    let words = match (envelope.message.text(), envelope.code.text()) {
        (Some(message), Some(code)) => format!("{message} ({code})"),
        (message, code) => message.or(code).unwrap_or_default().to_owned(),
    };
    Err(Fault {
        error: VenueError::new(cause, advice).quoting(&words),
        code,
        words,
        in_doubt: cause == Cause::VenueDown,
    })
}

fn explain(code: Option<i64>, message: &str) -> (Cause, &'static str) {
    // A stale timestamp has no known code of its own.
    let message = message.to_ascii_lowercase();
    let blames_time = message.contains("timestamp") || message.contains("recv");
    match code {
        Some(ANY_FAILURE | -1011) => {
            (Cause::VenueDown, "Orderly failed to handle the call. Check its status.")
        }
        Some(-1003) => (Cause::RateLimit, "Orderly's rate limit was reached. Wait a moment and try again."),
        _ if blames_time => {
            (Cause::Clock, "Orderly refused the call's time. Check the clock and the connection.")
        }
        Some(-1001 | -1002) => {
            (Cause::Key, "Orderly refused the key. Check the profile's `account_id`, `secret` and network.")
        }
        Some(NOT_FOUND) => {
            (Cause::NotFound, "Orderly has no such order or record; it may have ended already.")
        }
        Some(-1007) => (Cause::Refused, "Orderly refused this as a duplicate. Check the open orders."),
        Some(-1101) => (Cause::Refused, "There is not enough margin. Reduce the size or add funds."),
        Some(-1102) => (Cause::Refused, "The order is worth less than the market's minimum. Raise the size."),
        Some(-1103) => {
            (Cause::Refused, "The price is off the tick or outside the market's limits. Change it.")
        }
        Some(-1104) => {
            (Cause::Refused, "The size is off the step or outside the market's limits. Change it.")
        }
        Some(-1105) => (Cause::Refused, "The price is too far from the mark. Move it closer."),
        _ => (Cause::Refused, "Orderly refused the request."),
    }
}
