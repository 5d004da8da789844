//! What a failed call means: its cause, its cure, and whether it may have taken effect anyway.
//!
//! There are two verdicts. The envelope says whether the request was read; a status word inside a
//! successful one says what became of the order.

use super::wire::Envelope;
use crate::domain::{Cause, VenueError};
use crate::net::Reply;
use crate::venue::fault::Fault;

type Advice = (Cause, &'static str);

const KEY: Advice = (
    Cause::Key,
    "Kraken refused the key. Check the profile's `api_key` and `secret`, and that the key has full access \
     if it is to trade. A Kraken Spot key does not work here; create a Futures key.",
);
const RATE: Advice = (Cause::RateLimit, "Kraken's rate limit was reached. Wait a moment and try again.");
const CANCEL_ONLY: Advice = (Cause::Refused, "Kraken takes only cancels at the moment. Check its status.");
const FORBIDDEN: Advice = (Cause::Forbidden, "This account may not do that. Check it on Kraken's site.");
const MARGIN: Advice = (Cause::Refused, "There is not enough margin. Reduce the size or add funds.");
const NO_CONTRACT: Advice = (Cause::Refused, "Kraken has no such contract. `tickdesk markets` lists them.");
const MALFORMED: Advice = (Cause::Refused, "Kraken refused the request as malformed.");
const FAILED: Advice = (Cause::VenueDown, "Kraken failed to handle the call. Check its status.");

/// The envelope of a request that was read. The HTTP status alone decides nothing: refusals come
/// with 200 and with 500.
pub fn judge(reply: &Reply) -> Result<Envelope, Fault> {
    let envelope = reply.json::<Envelope>();
    if reply.status == 429 {
        return Err(fault(RATE, envelope.map(|it| it.complaint().1).unwrap_or_default(), None));
    }
    let envelope = envelope.map_err(Fault::doubt)?;
    let (result, (code, words)) = (envelope.scalar("result"), envelope.complaint());
    // History, charts and the key check have no `result`.
    if reply.status < 300 && (result.is("success") || result.text().is_none() && words.is_empty()) {
        return Ok(envelope);
    }
    let advice = by_word(&words).or(code.and_then(by_code)).unwrap_or(match reply.status {
        401 => KEY,
        403 => FORBIDDEN,
        409 => CANCEL_ONLY,
        400 | 404 | 405 | 415 | 422 => MALFORMED,
        _ => FAILED,
    });
    Err(fault(advice, words, code.or(Some(reply.status.into()))))
}

fn fault((cause, advice): Advice, words: String, code: Option<i64>) -> Fault {
    let error = VenueError::new(cause, advice).quoting(&words);
    Fault { error, code, words, in_doubt: cause == Cause::VenueDown }
}

fn by_word(words: &str) -> Option<Advice> {
    // Some words come with a detail after them.
    Some(match words.split(|letter: char| !letter.is_ascii_alphabetic()).next()? {
        "authenticationError" => KEY,
        "nonceBelowThreshold" | "nonceDuplicate" => (
            Cause::Key,
            "Kraken refused the nonce; another tool may share this key. Remove `nonce` from the profile.",
        ),
        "accountInactive" | "accountNotFound" => {
            (Cause::Forbidden, "The Derivatives account is not active. Check it on Kraken's site.")
        }
        "apiLimitExceeded" => RATE,
        "cancelOnly" => CANCEL_ONLY,
        "contractNotFound" => NO_CONTRACT,
        "insufficientFunds" => MARGIN,
        "invalidArgument"
        | "requiredArgumentMissing"
        | "Json"
        | "notFound"
        | "invalidAccount"
        | "invalidAmount"
        | "invalidCurrency"
        | "invalidUnit" => MALFORMED,
        "Server" | "unknownError" | "Unavailable" | "marketUnavailable" => FAILED,
        _ => return None,
    })
}

fn by_code(code: i64) -> Option<Advice> {
    Some(match code {
        10 => RATE,
        11 => MALFORMED,
        18 => KEY,
        41 | 92 => MARGIN,
        87 => NO_CONTRACT,
        88 => (Cause::Refused, "Kraken allows this on linear contracts only."),
        95 => FORBIDDEN,
        _ => return None,
    })
}

/// A refusal of the nonce is definite, and a later nonce may pass.
pub fn blames_nonce(fault: &Fault) -> bool {
    !fault.in_doubt && fault.words.starts_with("nonce")
}

/// The verdict of a status word. One that is not known leaves the write in doubt.
pub fn verdict(status: Option<&str>) -> Result<(), Fault> {
    let word = status.unwrap_or_default();
    let refused = |advice| (Cause::Refused, advice);
    let advice = match word {
        "placed" | "partiallyFilled" | "filled" | "edited" | "cancelled" | "noOrdersToCancel" => {
            return Ok(());
        }
        "insufficientAvailableFunds" | "wouldCauseLiquidation" => MARGIN,
        "fixedLeverageTooHigh" => refused("The leverage is too high for this size. Lower one of them."),
        "maxPositionViolation" => refused("The position would exceed Kraken's limit. Reduce the size."),
        "invalidPrice" => refused("The price is off the tick or outside the market's limits. Change it."),
        "invalidSize" => refused("The size is off the step or outside the market's limits. Change it."),
        "outsidePriceCollar" | "wouldIncreasePriceDislocation" => {
            refused("The price is too far from the mark. Move it closer.")
        }
        "postWouldExecute" => refused("The post-only order would have traded at once. Move its price back."),
        "iocWouldNotExecute" => refused("There was nothing to take at that price. Check the book."),
        "selfFill" => refused("It would have traded with an order of your own. Cancel that one first."),
        "wouldNotReducePosition" => refused("There is no position for it to reduce. Check the positions."),
        "tooManySmallOrders" | "tooManyOrders" | "makerProtectionOrderLimitExceeded" => {
            refused("The account has too many orders. Cancel some.")
        }
        "clientOrderIdAlreadyExist" => refused("Kraken refused this as a duplicate. Check the open orders."),
        "marketSuspended" | "marketInactive" => refused("The market is closed. Check Kraken's status."),
        "marketIsPostOnly" => refused("The market takes only post-only orders at the moment. Add `po`."),
        "marketIsCancelOnly" => CANCEL_ONLY,
        "wouldProcessAfterSpecifiedTime" => {
            (Cause::Clock, "It reached Kraken too late and was dropped. Check the market and enter it again.")
        }
        "invalidDomainConfiguration" => FORBIDDEN,
        "notFound" | "orderForEditNotFound" => {
            (Cause::NotFound, "Kraken has no such open order; it may have filled or ended already.")
        }
        "editAlreadyHeld" => refused("An earlier change is still pending. Try again in a moment."),
        "orderForEditNotAStop"
        | "cannotEditTriggerPriceOfTrailingStop"
        | "cannotEditLimitPriceOfTrailingStop" => {
            refused("This order cannot be changed in that way. Cancel it and place another.")
        }
        "invalidSide"
        | "invalidOrderType"
        | "clientOrderIdTooLong"
        | "clientOrderIdTooBig"
        | "clientOrderIdInvalid"
        | "requiredArgumentMissing"
        | "invalidArgument" => MALFORMED,
        _ => {
            let message = "Kraken's answer does not say what became of it. Check the open orders.";
            return Err(Fault::doubt(VenueError::new(Cause::Unreadable, message).quoting(word)));
        }
    };
    Err(fault(advice, word.to_owned(), None))
}
