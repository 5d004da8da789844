//! Checks who is calling: the key, the `Authent` over the bytes as sent, and the optional nonce.

use std::collections::BTreeMap;

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use hmac::{Hmac, KeyInit, Mac};
use serde_json::{Value, json};
use sha2::{Digest, Sha256, Sha512};

use super::Kraken;
use super::fault::{Fault, UNAUTHENTICATED};
use super::words::{ACCOUNT_UID, time};
use crate::sandbox::Condition;
use crate::sandbox::serve::Request;

/// How long a nonce may be overtaken by a later one. The venue says only "briefly".
const REORDERING_MS: i64 = 1000;

pub struct Key {
    pub public: String,
    pub secret: Vec<u8>,
    created: i64,
    /// The highest nonce that is past being overtaken.
    threshold: u128,
    recent: BTreeMap<u128, i64>,
}

impl Key {
    pub fn new(public: String, secret: Vec<u8>, created: i64) -> Self {
        Self { public, secret, created, threshold: 0, recent: BTreeMap::new() }
    }

    pub fn signed(&self, message: &[u8], signature: &str) -> bool {
        let (Ok(mac), Ok(signature)) =
            (Hmac::<Sha512>::new_from_slice(&self.secret), STANDARD.decode(signature))
        else {
            return false;
        };
        mac.chain_update(Sha256::digest(message)).verify_slice(&signature).is_ok()
    }

    /// Signing the decoded parameters was announced to end in October 2025, so it is refused.
    fn check(&mut self, request: &Request, now: i64) -> Result<(), Fault> {
        let (path, nonce) = (request.path(), request.header("nonce"));
        let path = path.strip_prefix("/derivatives").unwrap_or(path);
        let message = [
            request.query().as_bytes(),
            &request.body,
            nonce.unwrap_or_default().as_bytes(),
            path.as_bytes(),
        ];
        let signature = request.header("authent").unwrap_or_default();
        if request.header("apikey") != Some(&self.public) || !self.signed(&message.concat(), signature) {
            return Err(UNAUTHENTICATED);
        }
        nonce.map_or(Ok(()), |nonce| self.spend(nonce.parse().map_err(|_| UNAUTHENTICATED)?, now))
    }

    fn spend(&mut self, nonce: u128, now: i64) -> Result<(), Fault> {
        for (old, _) in self.recent.extract_if(.., |_, at| now - *at > REORDERING_MS) {
            self.threshold = self.threshold.max(old);
        }
        if nonce < self.threshold {
            return Err(Fault::Word(200, "nonceBelowThreshold"));
        }
        if nonce == self.threshold || self.recent.insert(nonce, now).is_some() {
            return Err(Fault::Word(200, "nonceDuplicate"));
        }
        Ok(())
    }
}

impl Kraken {
    pub(super) fn authenticate(&mut self, request: &Request) -> Result<(), Fault> {
        if self.is(Condition::KeyRevoked) {
            return Err(UNAUTHENTICATED);
        }
        self.key.check(request, self.engine.now())
    }

    pub(super) fn key_row(&self) -> Value {
        json!({
            "apiKey": self.key.public, "accountUid": ACCOUNT_UID, "iiban": null,
            "createdAt": time(self.key.created),
            "permissions": {
                "general": if self.is(Condition::KeyReadOnly) { "READ_ONLY" } else { "FULL_ACCESS" },
                "transfer": if self.is(Condition::KeyCanWithdraw) { "FULL_ACCESS" } else { "NO_ACCESS" },
            },
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The vectors have keys of their own, which a running front would not know.
    #[test]
    fn the_vectors_verify_and_tampered_ones_do_not() {
        let file: Value = serde_json::from_str(include_str!("../../../tests/vectors/kraken.json")).unwrap();
        let mut checked = 0;
        for vector in
            file["vectors"].as_array().unwrap().iter().filter(|vector| vector["kind"] != "spot_rest")
        {
            let text = |name: &str| vector[name].as_str().unwrap_or_default();
            let key = || Key::new(text("api_key").into(), STANDARD.decode(text("api_secret")).unwrap(), 0);
            let passes = |extra: &str| {
                if vector["kind"] == "ws_challenge" {
                    return key()
                        .signed(format!("{}{extra}", text("challenge")).as_bytes(), text("expected"));
                }
                let headers =
                    [("apikey", text("api_key")), ("authent", text("expected")), ("nonce", text("nonce"))];
                let headers = headers.into_iter().filter(|header| !header.1.is_empty());
                let request = Request {
                    method: text("method").into(),
                    target: format!("{}?{}{extra}", text("url_path"), text("query")),
                    headers: headers
                        .map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap()))
                        .collect(),
                    body: text("body").into(),
                };
                key().check(&request, 0).is_ok()
            };
            assert!(passes("") && !passes("0"), "{}", vector["name"]);
            checked += 1;
        }
        assert_eq!(checked, 14);
    }
}
