//! The account id and Ed25519 key of a profile, from any of the forms in which people hold them.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use ed25519_dalek::{Signer, SigningKey};
use secrecy::ExposeSecret;

use zeroize::Zeroizing;

use crate::domain::{Cause, VenueError};
use crate::venue::{Settings, key_text};

const PREFIX: &str = "ed25519:";

/// Wipes its secret when dropped.
pub struct Key {
    secret: SigningKey,
    public: String,
}

impl Key {
    pub fn parse(text: &str) -> Result<Self, VenueError> {
        let seed = decode(text).ok_or_else(|| {
            profile_error(
                "The profile's `secret` is not an Orderly secret key (ed25519: and about 44 characters). \
                 It may be cut off. It is shown once, when the API key is made; if it is lost, make a new key.",
            )
        })?;
        let secret = SigningKey::from_bytes(&seed);
        let public = format!("{PREFIX}{}", bs58::encode(secret.verifying_key().as_bytes()).into_string());
        Ok(Self { secret, public })
    }

    /// With its prefix, as the venue wants it everywhere.
    pub fn public(&self) -> &str {
        &self.public
    }

    pub fn fingerprint(&self) -> String {
        self.public.chars().take(PREFIX.len() + 6).collect()
    }

    pub fn sign(&self, message: &str) -> [u8; 64] {
        self.secret.sign(message.as_bytes()).to_bytes()
    }

    /// The two halves of a pair look alike, so people swap them.
    fn check_against(&self, api_key: &str) -> Result<(), VenueError> {
        if decode(api_key).is_some_and(|given| *given == self.secret.verifying_key().to_bytes()) {
            return Ok(());
        }
        let is_secret = |bytes: &[u8; 32]| bytes == self.secret.as_bytes();
        Err(profile_error(match Self::parse(api_key).map(|other| other.secret) {
            Ok(other) if is_secret(other.verifying_key().as_bytes()) => {
                "The profile's `api_key` and `secret` are swapped. Exchange them."
            }
            Ok(other) if is_secret(other.as_bytes()) => {
                "The profile's `api_key` and `secret` are the same. If the secret is lost, make a new key."
            }
            _ => "The profile's `api_key` does not belong to its `secret`. Copy both from the same key.",
        }))
    }
}

fn decode(text: &str) -> Option<Zeroizing<[u8; 32]>> {
    let text = key_text::clean("secret", text);
    let text = text.expose_secret();
    // 43 characters of base58 would also pass as base64, so only padding marks base64.
    let bytes = match text.trim_start_matches("0x") {
        digits if digits.len() == 64 => hex::decode(digits).ok(),
        _ if text.ends_with('=') => STANDARD.decode(text).ok(),
        _ => bs58::decode(text).into_vec().ok(),
    };
    let bytes = Zeroizing::new(bytes?);
    // The long form is the secret followed by its public key.
    bytes.first_chunk().filter(|_| matches!(bytes.len(), 32 | 64)).map(|seed| Zeroizing::new(*seed))
}

pub struct Keys {
    pub account_id: String,
    pub key: Key,
}

impl Keys {
    pub async fn read(settings: &Settings) -> Result<Self, VenueError> {
        let account_id = account_id(settings.credential("account_id").await?.expose_secret())?;
        let key = Key::parse(settings.credential("secret").await?.expose_secret())?;
        if alloy_primitives::hex::encode_prefixed(key.secret.as_bytes()) == account_id {
            return Err(profile_error("The profile's `secret` is the account id. Use the secret key."));
        }
        if settings.credentials.contains_key("api_key") {
            key.check_against(settings.credential("api_key").await?.expose_secret())?;
        }
        Ok(Self { account_id, key })
    }
}

fn account_id(text: &str) -> Result<String, VenueError> {
    let lower = text.to_ascii_lowercase();
    let digits = Some(lower.trim_start_matches("0x"))
        .filter(|digits| digits.bytes().all(|byte| byte.is_ascii_hexdigit()));
    let fault = match digits.map(str::len) {
        Some(64) => return Ok(format!("0x{}", lower.trim_start_matches("0x"))),
        None if decode(text).is_some() => "is a key, not an account id: the fields may be swapped",
        Some(40) => "is a wallet address, not an account id",
        _ => "is not 0x and 64 hex digits; it may be cut off",
    };
    let cure = "Copy the account id from the API keys page of your broker's site.";
    Err(profile_error(&format!("The profile's `account_id` {fault}. {cure}")))
}

fn profile_error(message: &str) -> VenueError {
    VenueError::new(Cause::Profile, message)
}
