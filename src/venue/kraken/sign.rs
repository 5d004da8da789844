//! `Authent`: what is signed, and how parameters are spelt so that the signed bytes are the sent ones.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hmac::{Hmac, KeyInit, Mac};
use sha2::{Digest, Sha256, Sha512};

use super::keys::Keys;
use crate::net::escaped;
use crate::venue::Signed;

/// Adds to a query or a form body.
pub fn add_param(form: &mut String, name: &str, value: &str) {
    form.extend([if form.is_empty() { "" } else { "&" }, name, "="]);
    form.extend(escaped(value));
}

/// Signs a REST message, or a socket's challenge.
pub fn authent(keys: &Keys, message: &str) -> String {
    let mut mac = Hmac::<Sha512>::new_from_slice(keys.secret()).expect("HMAC takes a key of any length");
    mac.update(&Sha256::digest(message));
    STANDARD.encode(mac.finalize().into_bytes())
}

/// The parameters are in the query of `target` or in `body`, never in both.
pub fn request(keys: &Keys, nonce: Option<u64>, target: &str, body: &str) -> Signed {
    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    let path = path.strip_prefix("/derivatives").unwrap_or(path);
    let nonce = nonce.map(|nonce| nonce.to_string());
    let message = [query, body, nonce.as_deref().unwrap_or_default(), path].concat();
    let signature = authent(keys, &message);
    let mut headers = vec![("APIKey", keys.api_key().to_owned()), ("Authent", signature.clone())];
    headers.extend(nonce.map(|nonce| ("Nonce", nonce)));
    if !body.is_empty() {
        headers.push(("Content-Type", "application/x-www-form-urlencoded".to_owned()));
    }
    Signed { message, signature, headers }
}
