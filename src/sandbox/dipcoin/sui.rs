//! Sui keys, addresses and personal messages, and the envelopes that a signature travels in.

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use blake2::digest::consts::U32;
use blake2::{Blake2b, Digest};
use k256::ecdsa::signature::Verifier;

const ED25519: u8 = 0;
const SECP256K1: u8 = 1;

/// A key that the sandbox hands out in its profile.
pub struct Wallet {
    secret: [u8; 32],
    pub address: String,
}

impl Wallet {
    pub fn new(secret: [u8; 32]) -> Self {
        let key = PublicKey::Ed25519(ed25519_dalek::SigningKey::from_bytes(&secret).verifying_key());
        Self { secret, address: key.address() }
    }

    pub fn export(&self) -> String {
        let prefix = bech32::Hrp::parse_unchecked("suiprivkey");
        bech32::encode::<bech32::Bech32>(prefix, &[&[ED25519], &self.secret[..]].concat())
            .expect("33 bytes are within Bech32's length limit")
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum PublicKey {
    Ed25519(ed25519_dalek::VerifyingKey),
    Secp256k1(k256::ecdsa::VerifyingKey),
}

impl PublicKey {
    /// The raw key without a flag: its length tells the scheme.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        match bytes.len() {
            32 => bytes.try_into().ok().map(Self::Ed25519),
            33 => k256::ecdsa::VerifyingKey::from_sec1_bytes(bytes).ok().map(Self::Secp256k1),
            _ => None,
        }
    }

    pub fn bytes(&self) -> Vec<u8> {
        match self {
            Self::Ed25519(key) => key.to_bytes().to_vec(),
            Self::Secp256k1(key) => key.to_encoded_point(true).as_bytes().to_vec(),
        }
    }

    fn flag(&self) -> u8 {
        if matches!(self, Self::Ed25519(_)) { ED25519 } else { SECP256K1 }
    }

    pub fn address(&self) -> String {
        let hash = Blake2b::<U32>::new().chain_update([self.flag()]).chain_update(self.bytes()).finalize();
        format!("0x{}", hex::encode(hash))
    }

    /// Whether the venue's type digit is one of this key's scheme.
    pub fn suits(&self, digit: char) -> bool {
        matches!((self, digit), (Self::Ed25519(_), '1' | '2') | (Self::Secp256k1(_), '0'))
    }

    /// ECDSA hashes the message with SHA-256 itself, and refuses a high `s`.
    pub fn signed(&self, message: &[u8], signature: &[u8; 64]) -> bool {
        match self {
            Self::Ed25519(key) => {
                key.verify_strict(message, &ed25519_dalek::Signature::from_bytes(signature)).is_ok()
            }
            Self::Secp256k1(key) => k256::ecdsa::Signature::from_slice(signature)
                .is_ok_and(|signature| key.verify(message, &signature).is_ok()),
        }
    }

    pub fn signed_personal(&self, text: &str, signature: &[u8; 64]) -> bool {
        let mut prefix = vec![3, 0, 0];
        let mut length = text.len();
        while length >= 0x80 {
            prefix.push(length as u8 | 0x80);
            length >>= 7;
        }
        prefix.push(length as u8);
        self.signed(&Blake2b::<U32>::new().chain_update(prefix).chain_update(text).finalize(), signature)
    }
}

pub enum Envelope {
    /// Hex, a type digit and the public key, joined or dashed.
    Keyed([u8; 64], PublicKey),
    /// A Sui wallet's own base64 of flag, signature and public key.
    Wallet([u8; 64], PublicKey),
    /// Hex and a type digit, as on the venue's signature page.
    Bare([u8; 64], char),
}

impl Envelope {
    pub fn parse(text: &str) -> Option<Self> {
        Self::hex(text).or_else(|| Self::wallet(text))
    }

    fn hex(text: &str) -> Option<Self> {
        let (digits, rest) = text.split_at_checked(128)?;
        let signature = hex::decode(digits).ok()?.try_into().ok()?;
        let (digit, key) = match rest.strip_prefix('-') {
            Some(dashed) => dashed.split_once('-').filter(|(_, key)| !key.is_empty())?,
            None => rest.split_at_checked(1)?,
        };
        let digit = digit.parse().ok()?;
        if key.is_empty() {
            return Some(Self::Bare(signature, digit));
        }
        let key = PublicKey::parse(&STANDARD.decode(key).ok()?)?;
        key.suits(digit).then_some(Self::Keyed(signature, key))
    }

    fn wallet(text: &str) -> Option<Self> {
        let bytes = STANDARD.decode(text).ok()?;
        let (flag, rest) = bytes.split_first()?;
        let (signature, key) = rest.split_first_chunk()?;
        let key = PublicKey::parse(key)?;
        (key.flag() == *flag).then_some(Self::Wallet(*signature, key))
    }
}
