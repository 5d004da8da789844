//! `request`: any signed REST call, sent once and as given.

use serde_json::{Map, Value, json};

use super::arguments::{RequestArguments, Selection};
use super::{Failure, output, session};
use crate::domain::Outcome;
use crate::runtime::Connected;
use crate::venue::{RawCall, RawReply, SignedCall};

pub async fn run(selection: &Selection, arguments: RequestArguments) -> Result<(), Failure> {
    let RequestArguments { method, path, body, timestamp, consent } = arguments;
    if !path.starts_with('/') {
        return Err(Failure::Usage(
            "The path must start with /. The host comes from the profile.".to_owned(),
        ));
    }
    let call = RawCall { method: method.to_uppercase(), target: path, body, timestamp };
    let (_, Connected { profile, venue, .. }) = session::connect(selection, true)?;
    if consent.dry_run {
        show_signed(&venue.sign_raw(&call).await?, selection.json);
        return Ok(());
    }
    let is_write = call.method != "GET";
    if is_write {
        let (realm, body) = (profile.realm.label(), call.body.as_deref().unwrap_or_default());
        output::remark(&format!("{} {} {body}", call.method, call.target));
        output::remark(&format!(
            "  on {} {} ({realm}), past every guard and the journal",
            profile.venue, profile.network
        ));
        output::confirm(&consent)?;
    }
    if profile.capabilities.clock_tolerance.is_some() {
        // If this fails the call is signed with our own time, and tells the real trouble itself.
        venue.sync_clock().await.ok();
    }
    match venue.send_raw(&call).await {
        Outcome::Accepted(reply) => {
            show_reply(&reply, selection.json);
            reply.refusal.map_or(Ok(()), |refusal| Err(refusal.into()))
        }
        Outcome::Unknown(error) if is_write => Err(Failure::Unknown(format!(
            "The outcome is not known, so check before sending it again. {error}"
        ))),
        Outcome::Rejected(error) | Outcome::Unknown(error) => Err(error.into()),
    }
}

fn show_signed(call: &SignedCall, as_json: bool) {
    let SignedCall { method, url, headers, body, message, signature } = call;
    if as_json {
        let headers: Map<String, Value> =
            headers.iter().map(|(name, value)| (name.clone(), json!(value))).collect();
        return output::print_json(&json!({
            "method": method, "url": url, "headers": headers, "body": body, "message": message,
            "signature": signature,
        }));
    }
    let headers: String = headers.iter().map(|(name, value)| format!("{name}: {value}\n")).collect();
    output::print(&format!(
        "{method} {url}\n{headers}\n{body}\n\nSigned:    {message}\nSignature: {signature}"
    ));
}

/// The venue's own body is the result, so that it can be piped.
fn show_reply(reply: &RawReply, as_json: bool) {
    match serde_json::from_str::<Value>(&reply.body) {
        Ok(body) if as_json => output::print_json(&body),
        Err(_) if as_json => output::print_json(&json!({ "status": reply.status, "body": reply.body })),
        _ => output::print(&reply.body),
    }
}
