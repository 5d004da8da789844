//! Who is calling: the L1, L2 and builder headers, and the 30 s window on each.

use alloy_primitives::{Address, B256, U256};
use base64::Engine as _;
use base64::engine::general_purpose::URL_SAFE;
use serde_json::{Value, json};

use super::fault::Fault;
use super::{Openfish, signing};
use crate::sandbox::engine::AccountId;
use crate::sandbox::serve::{Request, recover};

const WINDOW_S: u64 = 30;

/// Index into the front's keys.
pub type KeyId = usize;

#[derive(PartialEq)]
pub enum Role {
    Trading { nonce: U256 },
    Builder { name: String },
}

pub struct Key {
    pub id: String,
    pub secret: B256,
    pub passphrase: String,
    pub account: AccountId,
    pub role: Role,
    pub revoked: bool,
    /// The latest heartbeat, while the key is watched.
    pub heartbeat: Option<i64>,
}

impl Key {
    pub fn secret_text(&self) -> String {
        URL_SAFE.encode(self.secret)
    }

    pub fn builder(&self) -> Option<&str> {
        match &self.role {
            Role::Builder { name } => Some(name),
            Role::Trading { .. } => None,
        }
    }

    pub fn credentials(&self) -> Value {
        json!({"apiKey": self.id, "secret": self.secret_text(), "passphrase": self.passphrase})
    }
}

fn unauthorized(text: &str) -> Fault {
    Fault::new(401, text)
}

impl Openfish {
    pub(super) fn find_key(&self, id: &str, builder: bool) -> Option<KeyId> {
        self.keys.iter().position(|key| !key.revoked && key.id == id && key.builder().is_some() == builder)
    }

    fn check_clock(&self, timestamp: &str) -> Result<(), Fault> {
        let now = self.engine.now() / 1000;
        match timestamp.parse::<i64>() {
            Ok(sent) if sent.abs_diff(now) <= WINDOW_S => Ok(()),
            _ => Err(unauthorized("timestamp mismatch: more than 30 seconds from server time")),
        }
    }

    /// The wallet that signed, and the nonce it signed for.
    pub(super) fn level_one(&self, request: &Request) -> Result<(Address, U256), Fault> {
        let malformed = || unauthorized("Invalid L1 Request headers");
        let header = |name| request.header(name).ok_or_else(malformed);
        let address = header("openfish_address")?.parse().map_err(|_| Fault::invalid("OPENFISH_ADDRESS"))?;
        let nonce = signing::whole(request.header("openfish_nonce").unwrap_or("0")).ok_or_else(malformed)?;
        let timestamp = header("openfish_timestamp")?;
        self.check_clock(timestamp)?;
        let digest = signing::attestation(signing::CHAIN, address, timestamp, nonce);
        let signer = recover(digest, header("openfish_signature")?).ok_or_else(malformed)?;
        if signer != address {
            return Err(unauthorized(&format!(
                "address mismatch: recovered {signer:#x}, expected {address:#x}"
            )));
        }
        Ok((address, nonce))
    }

    fn hmac_caller(&self, request: &Request, builder: bool) -> Result<KeyId, Fault> {
        let prefix = if builder { "openfish_builder" } else { "openfish" };
        let unknown = || unauthorized("Unauthorized/Invalid api key");
        let header = |name| request.header(&format!("{prefix}_{name}")).ok_or_else(unknown);
        let id = self.find_key(header("api_key")?, builder).ok_or_else(unknown)?;
        let key = &self.keys[id];
        let own_address = builder || header("address")?.parse() == Ok(self.users[key.account].signer);
        if !own_address || header("passphrase")? != key.passphrase {
            return Err(unknown());
        }
        let timestamp = header("timestamp")?;
        self.check_clock(timestamp)?;
        let message =
            [timestamp.as_bytes(), request.method.as_bytes(), request.target.as_bytes(), &request.body]
                .concat();
        if !signing::hmac_matches(key.secret.as_slice(), &message, header("signature")?) {
            return Err(unauthorized("invalid authorization"));
        }
        Ok(id)
    }

    pub(super) fn level_two(&self, request: &Request) -> Result<KeyId, Fault> {
        self.hmac_caller(request, false)
    }

    /// For the two lists that builders may read. Every set of headers sent must hold; L2 decides the view.
    pub(super) fn reader(&self, request: &Request) -> Result<KeyId, Fault> {
        if request.header("openfish_builder_api_key").is_some() {
            let builder = self.hmac_caller(request, true)?;
            if request.header("openfish_api_key").is_none() {
                return Ok(builder);
            }
        }
        self.level_two(request)
    }
}
