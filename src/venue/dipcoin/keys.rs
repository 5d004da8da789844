//! A Sui key in any of the forms that wallets export, and the account that it trades for.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use bech32::Bech32;
use bech32::primitives::decode::CheckedHrpstring;
use blake2::{Blake2b256, Digest};
use ed25519_dalek::Signer as _;
use k256::ecdsa::signature::Signer as _;
use secrecy::ExposeSecret;
use zeroize::Zeroizing;

use crate::domain::{Cause, VenueError};
use crate::venue::Settings;

/// The first account of a Sui wallet; every step is hardened.
const PATH: [u32; 5] = [44, 784, 0, 0, 0];

/// Wipes its secret when dropped.
pub enum Key {
    Ed25519(ed25519_dalek::SigningKey),
    Secp256k1(k256::ecdsa::SigningKey),
}

impl Key {
    pub fn parse(text: &str) -> Result<Self, VenueError> {
        let text = text.trim();
        if let Ok(entries) = serde_json::from_str::<Vec<&str>>(text) {
            let [only] = entries[..] else {
                return Err(fault("is a keystore with several keys, or none. Give the one entry to use."));
            };
            return Self::parse(only);
        }
        if text.split_whitespace().count() >= 11 {
            return Self::from_phrase(text);
        }
        let bytes = Zeroizing::new(if text.to_ascii_lowercase().starts_with("suiprivkey") {
            let checked = CheckedHrpstring::new::<Bech32>(text);
            checked
                .map_err(|_| fault("fails its checksum: it is cut off or mistyped. Copy it again."))?
                .byte_iter()
                .collect()
        } else {
            alloy_primitives::hex::decode(text)
                .ok()
                .or_else(|| STANDARD.decode(text).ok())
                .unwrap_or_default()
        });
        match (bytes.len(), bytes.first()) {
            (32 | 64, _) => Self::ed25519(&bytes),
            (33, Some(0)) => Self::ed25519(&bytes[1..]),
            (33, Some(1)) => k256::ecdsa::SigningKey::from_slice(&bytes[1..])
                .map(Self::Secp256k1)
                .map_err(|_| unreadable()),
            (33, Some(2)) => {
                Err(fault("is a secp256r1 key, which Dipcoin does not take. Make an API wallet instead."))
            }
            _ => Err(unreadable()),
        }
    }

    fn from_phrase(text: &str) -> Result<Self, VenueError> {
        let words = Zeroizing::new(text.to_lowercase());
        let phrase = bip39::Mnemonic::parse(words.as_str()).map_err(|_| {
            fault("is not a valid recovery phrase: a word is missing, misspelt or out of order.")
        })?;
        let seed = Zeroizing::new(phrase.to_seed(""));
        Self::ed25519(&*Zeroizing::new(slip10_ed25519::derive_ed25519_private_key(&*seed, &PATH)))
    }

    fn ed25519(bytes: &[u8]) -> Result<Self, VenueError> {
        bytes
            .first_chunk()
            .map(|seed| Self::Ed25519(ed25519_dalek::SigningKey::from_bytes(seed)))
            .ok_or_else(unreadable)
    }

    /// Sui's number for the scheme.
    pub fn flag(&self) -> u8 {
        u8::from(matches!(self, Self::Secp256k1(_)))
    }

    pub fn public(&self) -> Vec<u8> {
        match self {
            Self::Ed25519(key) => key.verifying_key().to_bytes().into(),
            Self::Secp256k1(key) => key.verifying_key().to_encoded_point(true).as_bytes().into(),
        }
    }

    pub fn address(&self) -> String {
        format!(
            "0x{}",
            hex::encode(Blake2b256::new().chain_update([self.flag()]).chain_update(self.public()).finalize())
        )
    }

    /// ECDSA hashes `message` with SHA-256 first; Ed25519 takes it as it is.
    pub fn sign(&self, message: &[u8]) -> [u8; 64] {
        match self {
            Self::Ed25519(key) => key.sign(message).to_bytes(),
            Self::Secp256k1(key) => {
                let signature: k256::ecdsa::Signature = key.sign(message);
                signature.to_bytes().into()
            }
        }
    }
}

pub struct Keys {
    pub key: Key,
    /// The key's own address, which logs in.
    pub signer: String,
    /// The address whose account is traded.
    pub main: String,
}

impl Keys {
    pub fn new(key: Key, parent: Option<String>) -> Self {
        let signer = key.address();
        Self { main: parent.unwrap_or_else(|| signer.clone()), signer, key }
    }

    pub async fn read(settings: &Settings) -> Result<Self, VenueError> {
        let secret = settings.credential("secret").await?;
        let key = Key::parse(secret.expose_secret())?;
        if !settings.credentials.contains_key("parent_address") {
            return Ok(Self::new(key, None));
        }
        let parent =
            alloy_primitives::hex::decode(settings.credential("parent_address").await?.expose_secret());
        let problem = "The profile's `parent_address` is not a Sui address: 0x and 64 hex digits. Copy it \
                       from your wallet.";
        let parent = parent
            .ok()
            .filter(|bytes| bytes.len() == 32)
            .ok_or_else(|| VenueError::new(Cause::Profile, problem))?;
        // A hex key looks exactly like an address, and this field is sent to the venue.
        if Key::ed25519(&parent).is_ok_and(|other| other.public() == key.public()) {
            return Err(fault(
                "is the same as `parent_address`. One is a private key and the other an address.",
            ));
        }
        Ok(Self::new(key, Some(format!("0x{}", hex::encode(parent)))))
    }

    pub fn is_sub_account(&self) -> bool {
        self.signer != self.main
    }
}

fn unreadable() -> VenueError {
    fault(
        "is not a Sui key: suiprivkey1…, a recovery phrase, 64 hex digits or a keystore entry. It may be \
         cut off.",
    )
}

fn fault(what: &str) -> VenueError {
    VenueError::new(Cause::Profile, format!("The profile's `secret` {what}"))
}
