//! What a reply means. Success is the code 200 in the body, whatever the HTTP status.

use super::wire::Envelope;
use crate::domain::{Cause, VenueError};
use crate::net::Reply;
use crate::venue::fault::Fault;

const NOT_OPEN: &str = "Dipcoin has no such open order; it may have ended already.";

pub fn judge(reply: &Reply) -> Result<Envelope, Fault> {
    let envelope = reply.json::<Envelope>().unwrap_or_default();
    let words = envelope.message.text().unwrap_or_default();
    match (envelope.code.integer(), reply.status) {
        (Some(200), _) => Ok(envelope),
        (_, 429) => Err(refusal(429, words)),
        (_, 500..) if envelope.code.text().is_some() => Err(refusal(500, words)),
        (Some(code), _) => {
            Err(Fault { code: Some(if reply.status == 401 { 1000 } else { code }), ..refusal(code, words) })
        }
        (None, 401) => Err(refusal(1000, words)),
        // Cloudflare stands in front of the venue, and its refusals say nothing about the key.
        (None, status @ (403 | 503)) => {
            let message = format!(
                "The call was blocked at the edge of Dipcoin's network, by an HTML page or the like (HTTP \
                 {status}). Try another connection."
            );
            Err(Fault::doubt(VenueError::new(Cause::Unreadable, message)))
        }
        (None, _) => Err(Fault::doubt(reply.unreadable())),
    }
}

/// The real codes may differ from the documented ones, so the venue's words are always shown.
pub fn refusal(code: i64, words: &str) -> Fault {
    let (cause, advice) = match code {
        _ if words.to_lowercase().contains("subaccount") => (
            Cause::Key,
            "The key is not linked to `parent_address`. Check it, or add the key as an API wallet on the \
             site.",
        ),
        429 => (Cause::RateLimit, "Dipcoin's rate limit was reached. Wait a moment and try again."),
        500..600 => (Cause::VenueDown, "Dipcoin failed to handle the call. Check its status."),
        1000 | 10003 | 10004 => {
            (Cause::Key, "Dipcoin refused the login. Check the profile's `secret`, `signing` and network.")
        }
        10002 => (Cause::Key, "Dipcoin refused the signature. Check the profile's `signing`."),
        10005 | 10007 => (Cause::NotFound, NOT_OPEN),
        10006 => (Cause::Refused, "There is not enough margin. Reduce the size or add funds."),
        _ => (Cause::Refused, "Dipcoin refused the request."),
    };
    let error = VenueError::new(cause, advice).quoting(format!("{words} ({code})"));
    Fault { error, code: Some(code), words: words.to_owned(), in_doubt: (500..600).contains(&code) }
}

pub fn not_open() -> VenueError {
    VenueError::new(Cause::NotFound, NOT_OPEN)
}

/// A definite refusal of the signature, after which another form of it is safe to try.
pub fn blames_signature(fault: &Fault) -> bool {
    !fault.in_doubt && (fault.code == Some(10002) || fault.words.to_lowercase().contains("signature"))
}

pub fn blames_token(fault: &Fault) -> bool {
    !fault.in_doubt && matches!(fault.code, Some(1000 | 10003))
}

pub fn misshapen(what: &str) -> VenueError {
    VenueError::new(Cause::Unreadable, format!("The reply from Dipcoin has {what}. Check `rest_url`."))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failure_of_the_server_is_in_doubt_whatever_it_says() {
        for (code, words) in [(500, "subAccount service timed out"), (502, ""), (504, "signature service")] {
            assert!(refusal(code, words).in_doubt, "{code}");
        }
        assert!(!refusal(10004, "subAccount not exists").in_doubt);
    }
}
