//! The account and the Ed25519 key of a profile.

use alloy_primitives::{Address, hex};
use alloy_signer_local::PrivateKeySigner;

use ed25519_dalek::{Signer, SigningKey};
use secrecy::ExposeSecret;
use serde_json::{Value, json};
use zeroize::Zeroizing;

use crate::domain::{Cause, VenueError};
use crate::venue::{Settings, evm, key_text};

#[derive(Clone, Copy, Debug)]
pub struct Subaccount {
    pub address: Address,
    pub index: u8,
}

impl Subaccount {
    pub async fn read(settings: &Settings) -> Result<Self, VenueError> {
        let address = evm::address(settings, "address").await?;
        match settings.credentials.contains_key("account_index") {
            true => Self::new(address, settings.credential("account_index").await?.expose_secret()),
            false => Ok(Self { address, index: 0 }),
        }
    }

    pub fn new(address: Address, index: &str) -> Result<Self, VenueError> {
        let index = index
            .parse()
            .ok()
            .filter(|index| *index <= 9)
            .ok_or_else(|| fault("`account_index` must be 0 to 9."))?;
        Ok(Self { address, index })
    }

    /// In lower case, as it is signed.
    pub fn address_text(&self) -> String {
        hex::encode_prefixed(self.address)
    }

    /// A misspelt parameter would silently read subaccount 0, so it is spelt only here.
    pub fn query(&self) -> String {
        format!("address={}&accountIndex={}", self.address_text(), self.index)
    }

    /// `fields` with the two that every write carries.
    pub fn body(&self, mut fields: Value) -> Value {
        (fields["address"], fields["accountIndex"]) = (json!(self.address_text()), json!(self.index));
        fields
    }
}

/// Wipes its secret when dropped.
pub struct Key {
    secret: SigningKey,
    public: String,
}

impl Key {
    pub fn parse(text: &str) -> Result<Self, VenueError> {
        let seed = decode(text.trim()).ok_or_else(|| {
            fault(
                "`secret` is not an API Signing Key: 64 hex digits, or a PEM file. It may be cut off; if \
                   it is lost, make a new key.",
            )
        })?;
        let secret = SigningKey::from_bytes(&seed);
        Ok(Self { public: hex::encode(secret.verifying_key().as_bytes()), secret })
    }

    pub async fn read(settings: &Settings, owner: Address) -> Result<Self, VenueError> {
        let key = Self::parse(settings.credential("secret").await?.expose_secret())?;
        if PrivateKeySigner::from_slice(key.secret.as_bytes()).is_ok_and(|wallet| wallet.address() == owner) {
            return Err(fault(
                "`secret` is the wallet's own private key. Remove it, and use an API Signing Key.",
            ));
        }
        Ok(key)
    }

    /// The API key.
    pub fn public(&self) -> &str {
        &self.public
    }

    /// Whether what was given as the secret is in fact this API key. The two look alike.
    pub fn was_given_as(&self, api_key: &str) -> bool {
        hex::decode(api_key).is_ok_and(|bytes| bytes == self.secret.as_bytes())
    }

    pub fn sign(&self, message: &str) -> String {
        hex::encode(self.secret.sign(message.as_bytes()).to_bytes())
    }
}

fn decode(text: &str) -> Option<Zeroizing<[u8; 32]>> {
    let text = key_text::clean("secret", text);
    let bytes = Zeroizing::new(hex::decode(text.expose_secret()).ok()?);
    // The long form is the secret followed by its public key.
    bytes.first_chunk().filter(|_| matches!(bytes.len(), 32 | 64)).map(|seed| Zeroizing::new(*seed))
}

fn fault(what: &str) -> VenueError {
    VenueError::new(Cause::Profile, format!("The profile's {what}"))
}
