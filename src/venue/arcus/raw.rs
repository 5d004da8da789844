//! Calls spelt out by the user.

use serde::de::IgnoredAny;
use serde_json::Value;

use super::rest::{LIST, Rest, judge};
use super::wire::Ack;
use super::{quotes, sign};
use crate::domain::{Cause, VenueError};
use crate::net::Priority;
use crate::venue::fault::Fault;
use crate::venue::{RawCall, RawReply, Signed, SignedCall};

/// The call as it will be sent, and its signature.
async fn prepare(rest: &Rest, call: &RawCall) -> Result<(RawCall, Signed), VenueError> {
    // No read is signed.
    if !call.is_write() {
        return Ok((call.clone(), Signed::default()));
    }
    let action = call.target.split('?').next().and_then(|path| path.rsplit('/').next()).unwrap_or_default();
    let text = call.body.as_deref().unwrap_or("{}");
    let body: Value = serde_json::from_str(text)
        .map_err(|_| VenueError::new(Cause::Refused, "The body is not JSON, so it cannot be signed."))?;
    if sign::needs_grid(action) {
        quotes::listings(rest).await?;
    }
    // An order's body repeats the time that it is signed with.
    let first = sign::batch_of(action).map_or(&body, |(list, _)| &body[list][0]);
    let stated = first["timestamp"].as_u64().or_else(|| first["clientTime"].as_str()?.parse().ok());
    let nanos = call.timestamp.or(stated).unwrap_or_else(|| rest.next_nanos());
    let signed = rest.sign(action, body.clone(), nanos).await?;
    // Only a batch is changed, since its signatures go inside it.
    let body = if signed.body == body { text.to_owned() } else { signed.body.to_string() };
    let signed = Signed { headers: signed.headers(), message: signed.message, signature: signed.signature };
    Ok((RawCall { body: Some(body), ..call.clone() }, signed))
}

pub async fn sign(rest: &Rest, call: &RawCall) -> Result<SignedCall, VenueError> {
    let (call, signed) = prepare(rest, call).await?;
    call.shown(rest.http.host(), signed)
}

pub async fn send(rest: &Rest, call: &RawCall) -> Result<RawReply, Fault> {
    rest.budget.spend(LIST, Priority::Order).await?;
    let (call, signed) = prepare(rest, call).await?;
    let reply = rest.transmit(call.request(&signed.headers)).await?;
    let refusal = reply.json::<Ack>().ok().and_then(|ack| ack.refusal());
    call.judged(
        judge::<IgnoredAny>(&reply).and_then(|_| refusal.map_or(Ok(()), |error| Err(error.into()))),
        reply,
    )
}
