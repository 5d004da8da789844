//! What fronts share about credentials: seeded keys, the lines of a profile, and wallet signatures.

use alloy_primitives::{Address, B256, Signature, keccak256};

/// Bytes that follow from the seed, so that a profile written earlier still works after a restart.
pub fn derive(venue: &str, purpose: &str, seed: u64) -> B256 {
    keccak256(format!("tickdesk sandbox {venue} {purpose} {seed}"))
}

/// One line of a profile. A secret one is written to a file of its own.
pub struct Field {
    pub name: &'static str,
    pub value: String,
    pub secret: bool,
}

impl Field {
    pub fn plain(name: &'static str, value: impl ToString) -> Self {
        Self { name, value: value.to_string(), secret: false }
    }

    pub fn secret(name: &'static str, value: impl ToString) -> Self {
        Self { secret: true, ..Self::plain(name, value) }
    }
}

/// The Ethereum wallet that signed `digest`. The signature is `0x` and 65 bytes of hex, the last 27 or 28.
pub fn recover(digest: B256, signature: &str) -> Option<Address> {
    let bytes = hex::decode(signature.strip_prefix("0x")?).ok()?;
    let signature = Signature::from_raw(&bytes).ok().filter(|_| matches!(bytes.last(), Some(27 | 28)))?;
    signature.recover_address_from_prehash(&digest).ok()
}
