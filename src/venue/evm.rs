//! Ethereum wallets, for the venues that use one.

use alloy_primitives::{Address, B256, Signature};
use alloy_signer::SignerSync;
use alloy_signer_local::PrivateKeySigner;
use secrecy::{ExposeSecret, SecretString};

use super::Settings;
use crate::domain::{Cause, VenueError};

pub async fn address(settings: &Settings, field: &str) -> Result<Address, VenueError> {
    parse_address(field, &settings.credential(field).await?)
}

pub fn parse_address(field: &str, text: &SecretString) -> Result<Address, VenueError> {
    text.expose_secret().to_ascii_lowercase().parse().map_err(|_| {
        let what = match text.expose_secret().trim_start_matches("0x").len() {
            64 => "has 64 digits, like a private key, where an address has 40. The fields may be swapped",
            _ => "is not 0x and 40 hex digits; it may be cut off. Copy it from your wallet",
        };
        VenueError::new(Cause::Profile, format!("The profile's `{field}` {what}."))
    })
}

pub fn wallet(key: &SecretString) -> Result<PrivateKeySigner, VenueError> {
    let digits = key.expose_secret().trim_start_matches("0x").trim_start_matches("0X");
    digits.parse().ok().filter(|_| digits.len() == 64).ok_or_else(|| {
        let what = match digits.len() {
            40 => "is an address, not a private key",
            _ => "is not 64 hex digits; it may be cut off",
        };
        VenueError::new(Cause::Profile, format!("The wallet key {what}. Export it from your wallet again."))
    })
}

pub fn sign(wallet: &PrivateKeySigner, digest: &B256) -> Result<Signature, VenueError> {
    wallet
        .sign_hash_sync(digest)
        .map_err(|_| VenueError::new(Cause::Profile, "The wallet key could not sign."))
}
