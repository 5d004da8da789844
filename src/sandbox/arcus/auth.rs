//! Checks who is writing: admission, the key's standing, the timestamp and the Ed25519 signature.

use alloy_primitives::Address;
use ed25519_dalek::{Signature, VerifyingKey};
use serde_json::{Value, json};

use super::Arcus;
use super::account::Owner;
use super::fault::Fault;
use crate::sandbox::Condition;
use crate::sandbox::engine::AccountId;

const WINDOW_NS: i64 = 30_000_000_000;
/// How long a new key takes to become usable and to be listed.
const SETTLING_MS: i64 = 400;

pub struct Key {
    pub public: String,
    pub address: Address,
    /// `None` covers every subaccount.
    pub index: Option<u8>,
    pub name: String,
    pub valid_until: i64,
    pub created: i64,
    pub revoked: bool,
}

impl Key {
    pub fn has_settled(&self, now: i64) -> bool {
        // A clock set far back must not hide keys that were already in use.
        !(0..SETTLING_MS).contains(&(now - self.created))
    }
}

/// The three values that travel as headers or in a socket call's envelope.
pub struct Credentials<'a> {
    pub key: &'a str,
    pub timestamp: &'a str,
    pub signature: &'a str,
}

/// A known key with a fresh timestamp. Nothing it signed has been checked yet.
pub struct Caller<'a> {
    pub given: &'a Credentials<'a>,
    pub timestamp: i64,
    verifier: VerifyingKey,
    address: Address,
    index: Option<u8>,
}

fn lower_hex<const N: usize>(text: &str) -> Option<[u8; N]> {
    hex::decode(text).ok().filter(|_| !text.contains(char::is_uppercase))?.try_into().ok()
}

pub fn parse_key(text: &str) -> Option<VerifyingKey> {
    VerifyingKey::from_bytes(&lower_hex(text)?).ok()
}

/// Keys sorted at every depth, and no whitespace.
pub fn canonical(mut value: Value) -> String {
    value.sort_all_objects();
    value.to_string()
}

impl Arcus {
    pub(super) fn check_whitelist(&self) -> Result<(), Fault> {
        if self.is(Condition::NotWhitelisted) {
            return Err(Fault::new(403, "address not on access whitelist"));
        }
        Ok(())
    }

    pub(super) fn check_region(&self) -> Result<(), Fault> {
        if self.is(Condition::RegionBlocked) {
            let fault = Fault::new(403, "trading is not available in your region");
            return Err(fault.with(json!({"code": "GEO_RESTRICTED"})));
        }
        Ok(())
    }

    pub(super) fn identify<'a>(
        &self,
        given: &'a Credentials,
        address: Option<Address>,
    ) -> Result<Caller<'a>, Fault> {
        self.check_region()?;
        self.check_whitelist()?;
        if self.is(Condition::Banned) {
            return Err(Fault::typed(403, "Forbidden", "address is blocked"));
        }
        let now = self.engine.now();
        let key =
            self.keys.iter().find(|key| key.public == given.key && !key.revoked && key.has_settled(now));
        let (key, verifier) =
            key.zip(parse_key(given.key)).ok_or_else(|| Fault::unauthorized("Invalid API key"))?;
        // The venue's words for an expired key and for a replay are not documented.
        if key.valid_until <= now {
            return Err(Fault::unauthorized("API key expired"));
        }
        let timestamp: i64 = given.timestamp.parse().map_err(|_| Fault::unauthorized("invalid timestamp"))?;
        if timestamp.abs_diff(now * 1_000_000) > WINDOW_NS.unsigned_abs() {
            return Err(Fault::unauthorized("request timestamp expired"));
        }
        if self.stamps.contains(&(timestamp, given.key.to_owned())) {
            return Err(Fault::unauthorized("timestamp already used"));
        }
        if address.is_some_and(|address| address != key.address) {
            return Err(not_yours());
        }
        Ok(Caller { given, timestamp, verifier, address: key.address, index: key.index })
    }

    /// Spends the timestamp once a signature has proved that it was the key's owner who sent it.
    pub(super) fn verify(&mut self, caller: &Caller, message: &str, signature: &str) -> Result<(), Fault> {
        let signature = lower_hex(signature).map(|bytes| Signature::from_bytes(&bytes));
        let signature = signature.filter(|_| !caller.given.signature.is_empty());
        if signature
            .is_none_or(|signature| caller.verifier.verify_strict(message.as_bytes(), &signature).is_err())
        {
            let typed = message.starts_with('{');
            return Err(Fault::unauthorized(if typed {
                "invalid order signature"
            } else {
                "invalid signature"
            }));
        }
        self.stamps = self.stamps.split_off(&(self.engine.now() * 1_000_000 - 2 * WINDOW_NS, String::new()));
        self.stamps.insert((caller.timestamp, caller.given.key.to_owned()));
        Ok(())
    }

    /// The second scheme: the timestamp, the action and the canonical body.
    pub(super) fn verify_body(&mut self, caller: &Caller, action: &str, body: &Value) -> Result<(), Fault> {
        let message = format!("{}{action}{}", caller.given.timestamp, canonical(body.clone()));
        self.verify(caller, &message, caller.given.signature)
    }

    /// The account that a body names, if the key may act on it.
    pub(super) fn authorise(&mut self, caller: &Caller, body: &Value) -> Result<AccountId, Fault> {
        let owner = Owner::read(body)?;
        if owner.address != caller.address || caller.index.is_some_and(|index| index != owner.index) {
            return Err(not_yours());
        }
        Ok(self.find(owner).unwrap_or_else(|| self.open(owner, 0.into())))
    }
}

fn not_yours() -> Fault {
    Fault::typed(403, "Forbidden", "API key is not authorized for this address or account index")
}
