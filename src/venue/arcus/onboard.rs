//! What a wallet signs to register or revoke an API key.

use alloy_primitives::{B256, Signature, U256, eip191_hash_message};
use alloy_sol_types::{Eip712Domain, SolStruct, eip712_domain, sol};
use serde_json::{Value, json};

use super::keys::Subaccount;
use super::sign::Rules;

sol! {
    struct CreateApiKey {
        string apiWalletName;
        string apiWalletPublicKey;
        uint256 validUntil;
        string nonce;
        uint8 accountIndex;
    }

    struct RevokeApiKey {
        string apiWalletName;
        string apiWalletPublicKey;
        string nonce;
        uint8 accountIndex;
    }
}

/// One change to a wallet's API keys.
pub struct KeyChange {
    pub account: Subaccount,
    pub name: String,
    pub api_key: String,
    /// `None` revokes the key.
    pub valid_until: Option<u64>,
    /// The time in nanoseconds.
    pub nonce: u64,
    pub chain_id: u64,
    pub rules: Rules,
}

impl KeyChange {
    fn domain(&self) -> Eip712Domain {
        eip712_domain! { name: "Arcus API Key", version: "1", chain_id: self.chain_id, }
    }

    /// The text for `personal_sign`, which only the documented rules use, and only to create.
    pub fn personal_message(&self) -> Option<String> {
        let valid_until = self.valid_until.filter(|_| self.rules == Rules::Documented)?;
        Some(json!({ "apiWalletName": self.name, "apiWalletPublicKey": self.api_key, "validUntil": valid_until }).to_string())
    }

    pub fn digest(&self) -> B256 {
        let (name, key, nonce, index) =
            (self.name.clone(), self.api_key.clone(), self.nonce.to_string(), self.account.index);
        match (self.personal_message(), self.valid_until) {
            (Some(message), _) => eip191_hash_message(message),
            (None, Some(until)) => CreateApiKey {
                apiWalletName: name,
                apiWalletPublicKey: key,
                validUntil: U256::from(until),
                nonce,
                accountIndex: index,
            }
            .eip712_signing_hash(&self.domain()),
            (None, None) => {
                RevokeApiKey { apiWalletName: name, apiWalletPublicKey: key, nonce, accountIndex: index }
                    .eip712_signing_hash(&self.domain())
            }
        }
    }

    pub fn path(&self) -> &'static str {
        if self.valid_until.is_some() { "/v1/createApiKey" } else { "/v1/revokeApiKey" }
    }

    pub fn body(&self, signature: &Signature) -> Value {
        let (r, s, v) = (B256::from(signature.r()), B256::from(signature.s()), 27 + u8::from(signature.v()));
        let mut body = json!({
            "address": self.account.address_text(),
            "publicKey": self.api_key,
            "apiWalletName": self.name,
            "signature": { "r": r.to_string(), "s": s.to_string(), "v": format!("{v:#x}") },
        });
        if let Some(until) = self.valid_until {
            body["validUntil"] = json!(until);
        }
        if self.personal_message().is_none() {
            (body["nonce"], body["accountIndex"]) =
                (json!(self.nonce.to_string()), json!(self.account.index));
        }
        body
    }
}
