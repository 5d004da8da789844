//! Checks who is calling: the timestamp, the key's standing and the Ed25519 signature.

use base64::Engine as _;
use base64::engine::general_purpose::{STANDARD, URL_SAFE, URL_SAFE_NO_PAD};
use ed25519_dalek::{Signature, VerifyingKey};

use super::Orderly;
use super::fault::Fault;
use crate::sandbox::engine::AccountId;
use crate::sandbox::serve::Request;

const WINDOW_MS: u64 = 300_000;

pub struct Key {
    /// With its `ed25519:` prefix.
    pub public: String,
    pub scope: String,
    pub expiration: i64,
    pub tag: Option<String>,
    pub removed: bool,
}

pub struct Credentials<'a> {
    pub account_id: &'a str,
    pub key: &'a str,
    pub timestamp: &'a str,
    pub signature: &'a str,
}

pub fn prefixed(key: &[u8; 32]) -> String {
    format!("ed25519:{}", bs58::encode(key).into_string())
}

pub fn parse_key(text: &str) -> Option<VerifyingKey> {
    let digits = text.strip_prefix("ed25519:").filter(|digits| digits.len() <= 44)?;
    VerifyingKey::from_bytes(&bs58::decode(digits).into_vec().ok()?.try_into().ok()?).ok()
}

pub fn is_fresh(timestamp: i64, now: i64) -> bool {
    timestamp.abs_diff(now) <= WINDOW_MS
}

impl Orderly {
    pub(super) fn find_user(&self, account_id: &str) -> Option<AccountId> {
        self.users.iter().position(|user| user.account_id.eq_ignore_ascii_case(account_id))
    }

    pub(super) fn authenticate(&self, request: &Request, scope: &str) -> Result<AccountId, Fault> {
        let header =
            |name| request.header(name).ok_or_else(|| Fault::new(-1002, format!("{name} header is empty")));
        let credentials = Credentials {
            account_id: header("orderly-account-id")?,
            key: header("orderly-key")?,
            timestamp: header("orderly-timestamp")?,
            signature: header("orderly-signature")?,
        };
        // Some working clients sign the query as sent, others before escaping it.
        let pairs: Vec<_> = form_urlencoded::parse(request.query().as_bytes())
            .map(|(name, value)| format!("{name}={value}"))
            .collect();
        let mut targets = vec![request.target.clone()];
        if request.query().contains('%') {
            targets.push(format!("{}?{}", request.path(), pairs.join("&")));
        }
        let message =
            |target: &String| [request.method.as_bytes(), target.as_bytes(), &request.body].concat();
        self.verify(&credentials, &targets.iter().map(message).collect::<Vec<_>>(), scope)
    }

    /// Passes if the signature covers the timestamp followed by any one of `messages`.
    pub(super) fn verify(
        &self,
        given: &Credentials,
        messages: &[Vec<u8>],
        scope: &str,
    ) -> Result<AccountId, Fault> {
        let denied = |message| Fault::new(-1002, message);
        let key = parse_key(given.key).ok_or_else(|| Fault::new(-1001, "orderly key is in wrong format"))?;
        let signature = [URL_SAFE_NO_PAD, URL_SAFE, STANDARD]
            .iter()
            .find_map(|alphabet| Signature::from_slice(&alphabet.decode(given.signature).ok()?).ok())
            .ok_or_else(|| Fault::new(-1001, "signature is in wrong format"))?;
        let now = self.engine.now();
        if !given.timestamp.parse().is_ok_and(|timestamp| is_fresh(timestamp, now)) {
            return Err(denied("orderly timestamp is expired"));
        }
        let account =
            self.find_user(given.account_id).ok_or_else(|| denied("orderly account id not exist"))?;
        let held = self.users[account].keys.iter().find(|held| held.public == given.key && !held.removed);
        let held = held.ok_or_else(|| denied("orderly key not exist"))?;
        if held.expiration <= now {
            return Err(denied("orderly key is expired"));
        }
        let signed = |message: &Vec<u8>| {
            key.verify_strict(&[given.timestamp.as_bytes(), message].concat(), &signature).is_ok()
        };
        if !messages.iter().any(signed) {
            return Err(denied("signature verification failed"));
        }
        if !held.scope.split(',').any(|granted| granted == scope) {
            return Err(Fault::new(-1002, format!("orderly key lacks the {scope} scope")));
        }
        Ok(account)
    }
}
