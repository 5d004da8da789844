//! What an EVM wallet signs to register an account and to add a key. Nothing here is sent.

use alloy_primitives::{Address, B256, U256, address, hex, keccak256};
use alloy_signer::SignerSync;
use alloy_signer_local::PrivateKeySigner;
use alloy_sol_types::{Eip712Domain, SolStruct, SolValue, eip712_domain, sol};
use serde_json::{Value, json};

use crate::domain::{Cause, VenueError};

sol! {
    struct Registration {
        string brokerId;
        uint256 chainId;
        uint64 timestamp;
        uint256 registrationNonce;
    }

    struct AddOrderlyKey {
        string brokerId;
        uint256 chainId;
        string orderlyKey;
        string scope;
        uint64 timestamp;
        uint64 expiration;
    }
}

/// One wallet has a separate account, with separate funds, at each broker.
pub fn account_id(wallet: Address, broker_id: &str) -> String {
    hex::encode_prefixed(keccak256((wallet, keccak256(broker_id)).abi_encode()))
}

pub fn domain(chain_id: u64) -> Eip712Domain {
    eip712_domain! {
        name: "Orderly",
        version: "1",
        chain_id: chain_id,
        // The same placeholder on both networks; only withdrawals name the ledger.
        verifying_contract: address!("0xCcCCccccCCCCcCCCCCCcCcCccCcCCCcCcccccccC"),
    }
}

/// A wallet at one broker, on one chain.
pub struct Applicant<'a> {
    pub wallet: &'a PrivateKeySigner,
    pub broker_id: &'a str,
    pub chain_id: u64,
}

/// A POST that needs no `orderly-*` header.
pub struct WalletCall {
    pub path: &'static str,
    pub body: Value,
    pub digest: B256,
}

impl Applicant<'_> {
    /// `nonce` is the venue's text: sent as a string, but hashed as a number.
    pub fn register(&self, nonce: &str, timestamp: u64) -> Result<WalletCall, VenueError> {
        let number = U256::from_str_radix(nonce, 10).ok().filter(|_| !nonce.is_empty()).ok_or_else(|| {
            VenueError::new(Cause::Unreadable, "The registration nonce is not a number. Try again.")
                .quoting(nonce)
        })?;
        let typed = Registration {
            brokerId: self.broker_id.to_owned(),
            chainId: U256::from(self.chain_id),
            timestamp,
            registrationNonce: number,
        };
        self.sign("/v1/register_account", &typed, json!({"timestamp": timestamp, "registrationNonce": nonce}))
    }

    /// `key` is the public key with its prefix, and `scope` a comma list such as `read,trading`.
    pub fn add_key(
        &self,
        key: &str,
        scope: &str,
        timestamp: u64,
        expiration: u64,
    ) -> Result<WalletCall, VenueError> {
        let typed = AddOrderlyKey {
            brokerId: self.broker_id.to_owned(),
            chainId: U256::from(self.chain_id),
            orderlyKey: key.to_owned(),
            scope: scope.to_owned(),
            timestamp,
            expiration,
        };
        let message =
            json!({"orderlyKey": key, "scope": scope, "timestamp": timestamp, "expiration": expiration});
        self.sign("/v1/orderly_key", &typed, message)
    }

    fn sign(
        &self,
        path: &'static str,
        typed: &impl SolStruct,
        mut message: Value,
    ) -> Result<WalletCall, VenueError> {
        let digest = typed.eip712_signing_hash(&domain(self.chain_id));
        let signature = self.wallet.sign_hash_sync(&digest).map_err(|_| {
            VenueError::new(Cause::Key, "The wallet key could not sign. Check that it was entered whole.")
        })?;
        message["brokerId"] = json!(self.broker_id);
        message["chainId"] = json!(self.chain_id);
        // Rides in the message without being hashed.
        message["chainType"] = json!("EVM");
        let body = json!({
            "message": message,
            "signature": hex::encode_prefixed(signature.as_bytes()),
            "userAddress": self.wallet.address().to_checksum(None),
        });
        Ok(WalletCall { path, body, digest })
    }
}
