//! The API key, the wallet, and the address that holds the funds.

use alloy_primitives::Address;
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use secrecy::{ExposeSecret, SecretString};
use zeroize::Zeroizing;

use super::chain::Chain;
use crate::domain::{Cause, VenueError};
use crate::venue::{Settings, evm};

/// A trader's key or a builder's.
pub struct ApiKey {
    pub key: String,
    pub secret: SecretString,
    pub passphrase: SecretString,
    /// The HMAC key is the decoded secret, not its text.
    pub(super) decoded: Zeroizing<Vec<u8>>,
}

impl ApiKey {
    pub fn new(key: &str, secret: SecretString, passphrase: SecretString) -> Result<Self, VenueError> {
        let is_uuid = |text: &str| text.len() == 36 && uuid::Uuid::parse_str(text).is_ok();
        if is_uuid(secret.expose_secret()) {
            return Err(fault("`secret` is the API key: the fields are swapped. Exchange them."));
        }
        if key.len() > 36 && !is_uuid(key) {
            return Err(fault("`api_key` is too long to be one: the fields may be swapped."));
        }
        let text =
            Zeroizing::new(secret.expose_secret().trim_end_matches('=').replace('+', "-").replace('/', "_"));
        let decoded = URL_SAFE_NO_PAD
            .decode(&*text)
            .map_err(|_| fault("`secret` is not base64; it may be cut off. Copy it again."))?;
        Ok(Self { key: key.to_owned(), secret, passphrase, decoded: Zeroizing::new(decoded) })
    }

    /// `prefix` is empty, or `builder_`.
    pub async fn read(settings: &Settings, prefix: &str) -> Result<Self, VenueError> {
        let field = async |name: &str| settings.credential(&format!("{prefix}{name}")).await;
        Self::new(field("api_key").await?.expose_secret(), field("secret").await?, field("passphrase").await?)
    }
}

#[derive(Clone, Copy)]
pub struct Wallet {
    pub signer: Address,
    pub funder: Address,
    pub signature_type: u8,
}

impl Wallet {
    pub async fn read(settings: &Settings, chain: &Chain) -> Result<Self, VenueError> {
        let has = |field: &str| settings.credentials.contains_key(field);
        let signer = match has("address") || !has("wallet_key") {
            true => evm::address(settings, "address").await?,
            false => evm::wallet(&settings.credential("wallet_key").await?)?.address(),
        };
        let signature_type =
            settings.option("signature_type").and_then(|kind| kind.parse().ok()).unwrap_or(0);
        let funder = match has("funder") {
            true => Some(evm::address(settings, "funder").await?),
            false => chain.funder(signer, signature_type),
        };
        match funder {
            None => Err(fault(
                "`funder` is needed for this signature type on this network. It is the address that the \
                 site shows.",
            )),
            Some(funder) if signature_type == 0 && funder != signer => {
                Err(fault("`funder` is not the signing wallet, so `signature_type` must be 1 or 2."))
            }
            Some(funder) => Ok(Self { signer, funder, signature_type }),
        }
    }
}

pub(super) fn fault(what: &str) -> VenueError {
    VenueError::new(Cause::Profile, format!("The profile's {what}"))
}
