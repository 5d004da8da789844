//! What a reply means. Errors have no codes and are worded variously, so the HTTP status decides.

use serde::de::DeserializeOwned;

use super::wire::Refusal;
use crate::domain::{Cause, VenueError};
use crate::net::Reply;
use crate::venue::fault::Fault;

pub const BANNED: &str = "Openfish has banned this address from new orders. Cancels still work.";

pub fn judge<T: DeserializeOwned>(reply: &Reply) -> Result<T, Fault> {
    if reply.status < 300 {
        return reply.json().map_err(Fault::doubt);
    }
    let refusal = reply.json::<Refusal>().unwrap_or_default();
    let Some(words) = refusal.error.or(&refusal.error_msg).text().or((reply.status == 429).then_some(""))
    else {
        // A page from the network in front of the venue says nothing of what the venue did.
        return Err(Fault::doubt(reply.unreadable()));
    };
    let lower = words.to_lowercase();
    let (cause, advice) = match reply.status {
        ..500 if lower.contains("address mismatch") => (
            Cause::Key,
            "Openfish recovered another address from the signature, so it expects another chain. Check the \
             profile's `network`.",
        ),
        401 => (
            Cause::Key,
            "Openfish refused the key. Check the profile's `address`, `api_key`, `secret`, `passphrase` and \
             network.",
        ),
        403 => (Cause::Forbidden, BANNED),
        404 => (Cause::NotFound, "Openfish has no such record."),
        429 => (Cause::RateLimit, "Openfish's rate limit was reached. Wait a moment and try again."),
        503 if lower.contains("cancel") => {
            (Cause::Forbidden, "Openfish is cancel-only now: cancels work, new orders do not.")
        }
        503 if lower.contains("disabled") => {
            (Cause::Forbidden, "Trading is disabled on Openfish now. Check its status.")
        }
        500.. => (Cause::VenueDown, "Openfish failed to handle the call. Check its status."),
        _ => (Cause::Refused, "Openfish refused the request."),
    };
    let error = VenueError::new(cause, advice).quoting(words);
    Err(Fault {
        error,
        code: Some(reply.status.into()),
        words: words.to_owned(),
        in_doubt: cause == Cause::VenueDown,
    })
}

pub fn misshapen(what: &str) -> VenueError {
    VenueError::new(Cause::Unreadable, format!("The reply from Openfish has {what}. Check `rest_url`."))
}
