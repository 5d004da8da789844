//! The public key and HMAC secret of a profile, however they were pasted.

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use secrecy::ExposeSecret;
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

use crate::domain::{Cause, VenueError};
use crate::venue::Settings;

/// In bytes: what 88 characters hold, with or without padding.
const USUAL_SECRET: std::ops::RangeInclusive<usize> = 64..=66;
const PUBLIC_CHARACTERS: usize = 56;

/// Wipes its secret when dropped.
pub struct Keys {
    api_key: String,
    secret: Zeroizing<Vec<u8>>,
}

impl Keys {
    pub async fn read(settings: &Settings) -> Result<Self, VenueError> {
        let api_key = settings.credential("api_key").await?;
        Self::parse(api_key.expose_secret(), settings.credential("secret").await?.expose_secret())
    }

    pub fn parse(api_key: &str, secret: &str) -> Result<Self, VenueError> {
        let fail = |message: &str| VenueError::new(Cause::Profile, message);
        let api_key = api_key.trim();
        if api_key.is_empty() || !api_key.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(fail("The profile's `api_key` is not a Kraken key (56 characters). Copy it again."));
        }
        let text = Zeroizing::new(secret.split_whitespace().collect::<String>());
        // Otherwise the secret would travel in a header, and be shown as the key.
        if text.len() == PUBLIC_CHARACTERS && api_key.len() > PUBLIC_CHARACTERS {
            return Err(fail("The profile's `api_key` and `secret` are swapped. Exchange them."));
        }
        if *text == api_key {
            return Err(fail(
                "The profile's `secret` is the public key. Use the private key, of 88 characters.",
            ));
        }
        let decoded = STANDARD_NO_PAD.decode(text.trim_end_matches('=')).ok();
        let secret = decoded.filter(|bytes| !bytes.is_empty()).ok_or_else(|| {
            fail(
                "The profile's `secret` is not a Kraken private key (88 characters of base64). \
                 It may be cut off. It is shown once, when the API key is made; if it is lost, make a new key.",
            )
        })?;
        Ok(Self { api_key: api_key.to_owned(), secret: Zeroizing::new(secret) })
    }

    pub fn api_key(&self) -> &str {
        &self.api_key
    }

    pub fn fingerprint(&self) -> String {
        self.api_key.chars().take(6).collect()
    }

    /// Stands for the API key where the key itself should not be stored.
    pub fn digest(&self) -> String {
        hex::encode(Sha256::digest(&self.api_key))
    }

    pub fn has_usual_length(&self) -> bool {
        USUAL_SECRET.contains(&self.secret.len())
    }

    pub(super) fn secret(&self) -> &[u8] {
        &self.secret
    }
}
