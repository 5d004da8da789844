//! What a refusal means: its cause, its cure, and whether the call may have taken effect anyway.

use super::wire::Refusal;
use crate::domain::{Cause, VenueError};
use crate::venue::fault::Fault;

pub const WHITELIST: &str =
    "This address is not on Arcus's access whitelist. Ask Arcus for an invitation, or use the testnet.";
pub const REGION: &str = "Arcus does not take orders from this region. Reads still work.";

pub fn fault(status: u16, refusal: &Refusal) -> Fault {
    let words = refusal.words().to_owned();
    let lower = words.to_lowercase();
    let says = |part: &str| lower.contains(part);
    let (cause, advice) = match status {
        _ if says("whitelist") || refusal.error_type.is("AddressNotOnWhitelist") => {
            (Cause::Forbidden, WHITELIST)
        }
        _ if refusal.code.is("GEO_RESTRICTED") => (Cause::Forbidden, REGION),
        401 if says("timestamp") => {
            (Cause::Clock, "Arcus refused the call's time. Check the clock and the connection.")
        }
        401 if says("signature") => (
            Cause::Key,
            "Arcus knows the key but refused the signature. The market's tick may have changed; else check \
             the profile's `signing`.",
        ),
        401 => (Cause::Key, "Arcus refused the key. Check the profile's `secret` and network."),
        403 => (
            Cause::Key,
            "The key is not for this account. Check the profile's `address` and `account_index`.",
        ),
        404 => (Cause::NotFound, "Arcus has no such order or record."),
        429 if refusal.reason.text().is_some_and(|reason| reason.starts_with("account")) => (
            Cause::RateLimit,
            "The account's allowance of orders or cancels is used up. It grows with traded volume.",
        ),
        429 => (Cause::RateLimit, "Arcus's rate limit was reached. Wait a moment and try again."),
        501 => (Cause::Unsupported, "Arcus does not take this call here."),
        500.. => (Cause::VenueDown, "Arcus failed to handle the call. Check its status."),
        _ => (Cause::Refused, "Arcus refused the request."),
    };
    let never_arrived = status == 502 && refusal.error_type.is("Transmission");
    // A timestamp is taken once. If ours was taken already, something on the way sent the call twice.
    let is_echo = cause == Cause::Clock && (says("replay") || says("already") || says("reuse"));
    let in_doubt = is_echo || (status >= 500 && status != 501 && !never_arrived);
    Fault {
        error: VenueError::new(cause, advice).quoting(&words),
        code: Some(status.into()),
        words,
        in_doubt,
    }
}

/// The engine's word on an order, a cancel or a modification.
pub fn rejection(reason: &str) -> VenueError {
    let (cause, advice) = match reason {
        "ORDER_NOT_FOUND" | "ORDER_NOT_FOUND_FOR_MODIFY" => {
            (Cause::NotFound, "Arcus has no such open order; it may have ended already.")
        }
        "UNDERCOLLATERALIZED" => {
            (Cause::Refused, "There is not enough margin. Reduce the size or add funds.")
        }
        "POST_ONLY_WOULD_CROSS" => (Cause::Refused, "The post-only order would have crossed the market."),
        "IOC_CANCELED" | "FOK_FAILED" | "COULD_NOT_FILL" => {
            (Cause::Refused, "It could not fill at its price.")
        }
        "REDUCE_ONLY_WOULD_INCREASE" => (Cause::Refused, "There is no position for it to reduce."),
        "SELF_TRADE" => (Cause::Refused, "It would have traded with your own order."),
        "POSITION_TPSL_ALREADY_EXISTS" => {
            (Cause::Refused, "The position has such an exit already. Move that one, or name a size.")
        }
        "EXPIRED" => (Cause::Refused, "It reached its expiry."),
        _ => (Cause::Refused, "Arcus refused it."),
    };
    VenueError::new(cause, advice).quoting(reason)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failure_of_the_server_is_in_doubt_whatever_it_says() {
        let refusal = serde_json::from_str(r#"{"error":"whitelist lookup failed"}"#).unwrap();
        assert_eq!([403, 500].map(|status| fault(status, &refusal).in_doubt), [false, true]);
    }
}
