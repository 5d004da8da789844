//! API keys: creating and revoking them with the wallet's signature, and listing them.

use alloy_primitives::{Address, B256, Signature, U256, eip191_hash_message, keccak256};
use alloy_sol_types::eip712_domain;
use rust_decimal::dec;
use serde_json::{Value, json};

use super::Arcus;
use super::account::Owner;
use super::auth::{Key, canonical, parse_key};
use super::fault::{Answer, Fault, Outcome};
use super::fields::{self, maybe, need, quoted_integer};
use crate::sandbox::engine::DAY_MS;
use crate::sandbox::serve::json::without_nulls;

const TESTNET_CHAIN: u64 = 46630;
const ALL_SUBACCOUNTS: u8 = 255;

/// What both wallet-signed bodies carry.
struct Grant<'a> {
    address: Address,
    public: &'a str,
    name: &'a str,
    nonce: Option<i64>,
    index: u8,
    signature: Signature,
}

fn signature(value: &Value) -> Option<Signature> {
    let word = |name| U256::from_str_radix(value.get(name)?.as_str()?.strip_prefix("0x")?, 16).ok();
    let parity = ["0x1b", "0x1c"].iter().position(|v| value["v"] == *v)?;
    Some(Signature::new(word("r")?, word("s")?, parity == 1))
}

impl<'a> Grant<'a> {
    fn read(body: &'a Value) -> Result<Self, Fault> {
        let index =
            |value: &Value| fields::index(value).or((value == ALL_SUBACCOUNTS).then_some(ALL_SUBACCOUNTS));
        Ok(Self {
            address: need(body, "address", fields::address)?,
            public: need(body, "publicKey", |key| key.as_str().filter(|key| parse_key(key).is_some()))?,
            name: need(body, "apiWalletName", |name| {
                name.as_str().filter(|name| (1..=64).contains(&name.chars().count()))
            })?,
            nonce: maybe(body, "nonce", quoted_integer)?,
            index: maybe(body, "accountIndex", index)?.unwrap_or(0),
            signature: need(body, "signature", signature)?,
        })
    }

    /// Built member by member, because the venue takes several types under the one name.
    fn typed_hash(&self, name: &str, valid_until: Option<i64>, with_index: bool) -> B256 {
        let number = |value: u64| B256::from(U256::from(value));
        let members = [
            Some(("string apiWalletName", keccak256(self.name))),
            Some(("string apiWalletPublicKey", keccak256(self.public))),
            valid_until.map(|until| ("uint256 validUntil", number(until.unsigned_abs()))),
            self.nonce.map(|nonce| ("string nonce", keccak256(nonce.to_string()))),
            with_index.then(|| ("uint8 accountIndex", number(self.index.into()))),
        ];
        let (names, mut words): (Vec<_>, Vec<_>) =
            members.into_iter().flatten().map(|(name, word)| (name, word.0)).unzip();
        words.insert(0, keccak256(format!("{name}({})", names.join(","))).0);
        let domain = eip712_domain! { name: "Arcus API Key", version: "1", chain_id: TESTNET_CHAIN, };
        keccak256([b"\x19\x01", domain.separator().as_slice(), keccak256(words.concat()).as_slice()].concat())
    }

    fn check_signer(&self, hashes: &[B256]) -> Result<(), Fault> {
        let signed = |hash| {
            self.signature.recover_address_from_prehash(hash).is_ok_and(|signer| signer == self.address)
        };
        if !hashes.iter().any(signed) {
            return Err(Fault::unauthorized("signature does not match address"));
        }
        Ok(())
    }
}

fn key_row(key: &Key, created: i64) -> Value {
    without_nulls(json!({
        "apiKey": key.public, "address": format!("{:#x}", key.address), "accountIndex": key.index,
        "allSubaccounts": key.index.is_none(), "apiWalletName": key.name, "validUntil": key.valid_until,
        "createdAt": created,
        // An expired key stays ACTIVE: clients must compare `validUntil` themselves.
        "status": if key.revoked { "DELETED" } else { "ACTIVE" },
    }))
}

impl Arcus {
    fn spend_nonce(&mut self, grant: &Grant) -> Result<(), Fault> {
        let Some(nonce) = grant.nonce else { return Ok(()) };
        if !(-2 * DAY_MS..=DAY_MS).contains(&(nonce / 1_000_000 - self.engine.now())) {
            return Err(Fault::invalid("nonce is outside the accepted window"));
        }
        if !self.nonces.insert((grant.address, nonce)) {
            return Err(Fault::new(409, "nonce already used"));
        }
        Ok(())
    }

    pub(super) fn create_key(&mut self, body: &Value) -> Outcome {
        let (grant, now) = (Grant::read(body)?, self.engine.now());
        let valid_until = maybe(body, "validUntil", Value::as_i64)?.unwrap_or(now + 14 * DAY_MS);
        if !(now + DAY_MS..=now + 180 * DAY_MS).contains(&valid_until) {
            return Err(Fault::invalid("validUntil must be between 1 and 180 days from now"));
        }
        let mut hashes = vec![grant.typed_hash("CreateApiKey", Some(valid_until), true)];
        if grant.index == 0 {
            let text = canonical(json!({
                "apiWalletName": grant.name, "apiWalletPublicKey": grant.public,
                "validUntil": valid_until,
            }));
            hashes.extend([
                grant.typed_hash("CreateApiKey", Some(valid_until), false),
                eip191_hash_message(text),
            ]);
        }
        grant.check_signer(&hashes)?;
        if self.keys.iter().any(|key| key.public == grant.public && key.address != grant.address) {
            return Err(Fault::new(409, "API key belongs to another account"));
        }
        self.spend_nonce(&grant)?;
        // Reusing a name revokes the older key of that name.
        for key in self.keys.iter_mut().filter(|key| key.address == grant.address && key.name == grant.name) {
            key.revoked = true;
        }
        let key = Key {
            public: grant.public.to_owned(),
            address: grant.address,
            index: Some(grant.index).filter(|index| *index != ALL_SUBACCOUNTS),
            name: grant.name.to_owned(),
            valid_until,
            created: now,
            revoked: false,
        };
        // Stands in for the deposit button of the testnet's site.
        let owner = Owner { address: grant.address, index: key.index.unwrap_or(0) };
        if self.find(owner).is_none() {
            self.open(owner, dec!(1000));
        }
        let row = key_row(&key, self.micros());
        match self.keys.iter_mut().find(|held| held.public == key.public) {
            Some(held) => *held = key,
            None => self.keys.push(key),
        }
        Ok((202, row))
    }

    pub(super) fn revoke_key(&mut self, body: &Value) -> Outcome {
        let grant = Grant::read(body)?;
        need(body, "nonce", quoted_integer)?;
        grant.check_signer(&[grant.typed_hash("RevokeApiKey", None, true)])?;
        self.spend_nonce(&grant)?;
        let key = self
            .keys
            .iter_mut()
            .find(|key| key.public == grant.public && key.address == grant.address && !key.revoked);
        key.ok_or_else(|| Fault::new(404, "API key not found"))?.revoked = true;
        Ok((202, json!({"apiKey": grant.public, "address": format!("{:#x}", grant.address)})))
    }

    /// The list gives `createdAt` in milliseconds, unlike the reply to a creation.
    pub(super) fn list_keys(&self, query: &Value) -> Answer {
        let (address, index) =
            (need(query, "address", fields::address)?, maybe(query, "accountIndex", fields::index)?);
        let listed = self.keys.iter().filter(|key| {
            key.address == address
                && key.has_settled(self.engine.now())
                && index.zip(key.index).is_none_or(|(wanted, own)| wanted == own)
        });
        Ok(json!({"apiKeys": listed.map(|key| key_row(key, key.created)).collect::<Value>()}))
    }
}
