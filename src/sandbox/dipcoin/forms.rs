//! What is signed for a login, an order and a cancel, in each form that the venue is said to take.

use serde_json::json;
use sha2::{Digest, Sha256};

use super::sui::{Envelope, PublicKey};

/// The key that signed a login. Each text goes with the envelope of those who use it.
pub fn login_signer(signature: &str) -> Option<PublicKey> {
    let (text, signature, key) = match Envelope::parse(signature)? {
        Envelope::Keyed(signature, key) => (r#"{"onboardingUrl":"dipcoin.io"}"#, signature, key),
        Envelope::Wallet(signature, key) => (r#"{"onboarding":"www.dipcoin.io"}"#, signature, key),
        Envelope::Bare(..) => return None,
    };
    key.signed_personal(text, &signature).then_some(key)
}

pub fn cancel_is_signed(hashes: &[&str], signature: &str, signer: &PublicKey) -> bool {
    let Some(Envelope::Keyed(signature, key) | Envelope::Wallet(signature, key)) = Envelope::parse(signature)
    else {
        return false;
    };
    key == *signer && key.signed_personal(&json!({"orderHashes": hashes}).to_string(), &signature)
}

/// Which text a body says that it signed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Version {
    V1,
    V2,
    V3 { epoch: u64 },
}

/// An order as it is signed, amounts scaled. The flags that a body cannot carry are fixed.
#[derive(Clone, Debug)]
pub struct SignedOrder {
    pub market: String,
    pub creator: String,
    pub long: bool,
    pub reduce_only: bool,
    pub quantity: u128,
    pub price: u128,
    pub leverage: u128,
    pub expiration: u64,
    pub salt: u128,
}

impl SignedOrder {
    /// `epoch` is the market's own. The signature page's forms have no place for one and pass on any.
    pub fn is_signed(&self, signature: &str, signer: &PublicKey, version: Version, epoch: u64) -> bool {
        match Envelope::parse(signature) {
            Some(Envelope::Keyed(signature, key)) => {
                let signed_epoch = if let Version::V3 { epoch } = version { epoch } else { 0 };
                signed_epoch == epoch
                    && key == *signer
                    && key.signed_personal(&self.text(version), &signature)
            }
            Some(Envelope::Bare(signature, digit)) => {
                signer.suits(digit) && self.is_signed_by_page(&signature, digit, signer)
            }
            _ => false,
        }
    }

    fn flags(&self) -> u8 {
        16 + 8 * u8::from(self.long) + 4 * u8::from(self.reduce_only)
    }

    fn text(&self, version: Version) -> String {
        let mut lines = Vec::new();
        let mut line =
            |name: &str, value: &dyn std::fmt::Display| lines.push(format!(r#""{name}":"{value}""#));
        if version != Version::V1 {
            line("action", &"PlaceOrder");
        }
        line("market", &self.market);
        if let Version::V3 { epoch } = version {
            line("marketEpoch", &epoch);
        }
        let chain = if version == Version::V1 { "" } else { "Sui:" };
        line("creator", &format!("{chain}{}", self.creator));
        line("isLong", &self.long);
        line("reduceOnly", &self.reduce_only);
        line("postOnly", &false);
        line("orderbookOnly", &true);
        line("ioc", &false);
        line("quantity", &self.quantity);
        line("price", &self.price);
        line("leverage", &self.leverage);
        line("expiration", &self.expiration);
        line("salt", &self.salt);
        line("orderFlag", &self.flags());
        line("domain", &"dipcoin.io");
        format!("{{\n{}\n}}", lines.join(",\n"))
    }

    /// Hex, with `digits` for each amount and half as many for the expiration.
    fn packed(&self, digits: usize) -> String {
        let amounts = [self.price, self.quantity, self.leverage, self.salt].map(|n| format!("{n:0digits$x}"));
        let [market, creator] = [&self.market, &self.creator].map(|id| id.trim_start_matches("0x"));
        let half = digits / 2;
        format!("{}{:0half$x}{:02x}{market}{creator}", amounts.concat(), self.expiration, self.flags())
    }

    /// The page leaves open whether its widths are bytes or digits, and whether bytes or text are hashed.
    fn is_signed_by_page(&self, signature: &[u8; 64], digit: char, signer: &PublicKey) -> bool {
        let readings = [64, 32].map(|digits| self.packed(digits));
        let inputs = readings.into_iter().flat_map(|text| [hex::decode(&text).ok(), Some(text.into_bytes())]);
        inputs.flatten().any(|input| match digit {
            '0' => signer.signed(&input, signature),
            '1' => signer.signed(&Sha256::digest(&input), signature),
            _ => signer.signed_personal(&hex::encode(Sha256::digest(&input)), signature),
        })
    }
}
