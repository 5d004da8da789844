//! Calls spelt out by the user.

use serde::de::IgnoredAny;
use serde_json::Value;

use super::rest::{LIST, Rest, judge};
use super::wire::Ack;
use super::{quotes, sign};
use crate::domain::{Cause, VenueError};
use crate::net::{Priority, Request};
use crate::venue::fault::Fault;
use crate::venue::{RawCall, RawReply, SignedCall};

struct Prepared {
    headers: Vec<(&'static str, String)>,
    body: Option<String>,
    message: String,
    signature: String,
}

async fn prepare(rest: &Rest, call: &RawCall) -> Result<Prepared, VenueError> {
    if call.method == "GET" {
        // No read is signed.
        return Ok(Prepared {
            headers: Vec::new(),
            body: call.body.clone(),
            message: String::new(),
            signature: String::new(),
        });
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
    Ok(Prepared {
        headers: signed.headers(),
        body: Some(body),
        message: signed.message,
        signature: signed.signature,
    })
}

pub async fn sign(rest: &Rest, call: &RawCall) -> Result<SignedCall, VenueError> {
    let url = rest.http.host().url(&call.target)?.into();
    let Prepared { headers, body, message, signature } = prepare(rest, call).await?;
    let headers = headers.into_iter().map(|(name, value)| (name.to_owned(), value)).collect();
    Ok(SignedCall {
        method: call.method.clone(),
        url,
        headers,
        body: body.unwrap_or_default(),
        message,
        signature,
    })
}

pub async fn send(rest: &Rest, call: &RawCall) -> Result<RawReply, Fault> {
    rest.budget.spend(LIST, Priority::Order).await?;
    let Prepared { headers, body, .. } = prepare(rest, call).await?;
    let reply = rest
        .transmit(Request {
            method: &call.method,
            target: &call.target,
            headers: &headers,
            body: body.as_deref(),
        })
        .await?;
    let refusal = reply.json::<Ack>().ok().and_then(|ack| ack.refusal());
    call.judged(
        judge::<IgnoredAny>(&reply).and_then(|_| refusal.map_or(Ok(()), |error| Err(error.into()))),
        reply,
    )
}
