//! Signatures for REST calls and for the private socket. No I/O and no clock.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde_json::{Value, json};

use super::keys::{Key, Keys};
use crate::domain::Millis;
use crate::venue::Signed;

/// `target` is the path and query, and `body` the very bytes that will be sent.
pub fn request(keys: &Keys, timestamp: Millis, method: &str, target: &str, body: &str) -> Signed {
    let message = format!("{timestamp}{method}{target}{body}");
    let signature = signature(&keys.key, &message);
    let headers = vec![
        content_type(method),
        ("orderly-account-id", keys.account_id.clone()),
        ("orderly-key", keys.key.public().to_owned()),
        ("orderly-timestamp", timestamp.to_string()),
        ("orderly-signature", signature.clone()),
    ];
    Signed { message, signature, headers }
}

pub fn content_type(method: &str) -> (&'static str, String) {
    let has_body = !matches!(method, "GET" | "DELETE");
    (
        "content-type",
        if has_body { "application/json" } else { "application/x-www-form-urlencoded" }.to_owned(),
    )
}

/// The first frame of the private socket. It signs the timestamp alone.
pub fn socket_auth(key: &Key, timestamp: Millis) -> Value {
    let sign = signature(key, &timestamp.to_string());
    let params = json!({"orderly_key": key.public(), "sign": sign, "timestamp": timestamp});
    json!({"id": "auth", "event": "auth", "params": params})
}

fn signature(key: &Key, message: &str) -> String {
    // Official clients use three alphabets; this is the documented one.
    URL_SAFE_NO_PAD.encode(key.sign(message))
}
