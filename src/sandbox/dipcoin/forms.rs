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

#[cfg(test)]
mod tests {
    use base64::{Engine, engine::general_purpose::STANDARD};
    use serde_json::Value;

    use super::*;
    use crate::sandbox::dipcoin::sui::Wallet;

    fn vector(name: &str) -> Value {
        let file: Value = serde_json::from_str(include_str!("../../../tests/vectors/dipcoin.json")).unwrap();
        file["vectors"].as_array().unwrap().iter().find(|vector| vector["name"] == name).unwrap().clone()
    }

    fn text(value: &Value) -> &str {
        value.as_str().unwrap()
    }

    fn key(scheme: &str) -> PublicKey {
        let encoded = &vector(&format!("key_suiprivkey_{scheme}"))["expected"]["public_key_base64"];
        PublicKey::parse(&STANDARD.decode(text(encoded)).unwrap()).unwrap()
    }

    fn order(vector: &Value) -> SignedOrder {
        let order = &vector["inputs"]["order"];
        let number = |name| text(&order[name]).parse().unwrap();
        SignedOrder {
            market: text(&order["market"]).into(),
            creator: text(&order["creator"]).into(),
            long: order["isLong"] == true,
            reduce_only: order["reduceOnly"] == true,
            quantity: number("quantity"),
            price: number("price"),
            leverage: number("leverage"),
            expiration: text(&order["expiration"]).parse().unwrap(),
            salt: number("salt"),
        }
    }

    #[test]
    fn a_wallet_is_exported_as_sui_does() {
        let vector = vector("key_suiprivkey_ed25519");
        let wallet =
            Wallet::new(hex::decode(text(&vector["expected"]["secret_hex"])).unwrap().try_into().unwrap());
        assert_eq!(wallet.export(), vector["inputs"]["private_key"]);
        assert_eq!(wallet.address, vector["expected"]["address"]);
    }

    #[test]
    fn logins_and_cancels_verify_in_each_envelope() {
        let (login, cancel, signer) = (vector("onboarding"), vector("cancel"), key("ed25519"));
        let hashes: Vec<_> = cancel["inputs"]["orderHashes"].as_array().unwrap().iter().map(text).collect();
        for form in ["signature_joined", "signature_dashed_main_wallet"] {
            let signature = text(&cancel["expected"][form]);
            assert_eq!(login_signer(text(&login["expected"][form])), Some(signer.clone()));
            assert_eq!(login_signer(signature), None);
            assert!(cancel_is_signed(&hashes, signature, &signer));
            assert!(!cancel_is_signed(&[hashes[1], hashes[0]], signature, &signer));
            assert!(!cancel_is_signed(&hashes, signature, &key("secp256k1")));
        }
        let page = &vector("signature_page_widths_as_written")["expected"]["page_onboarding"];
        assert_eq!(login_signer(text(&page["sui_wallet_signature_base64"])), Some(signer));
        for junk in ["", "-", &"é".repeat(70), &"0".repeat(128), &format!("{}é", "0".repeat(128))] {
            assert_eq!(login_signer(junk), None);
        }
    }

    #[test]
    fn order_texts_verify_on_their_own_epoch_only() {
        for (name, version, epoch) in [
            ("order_v1_limit", Version::V1, 0),
            ("order_v1_market_reduce_only_by_sub_account", Version::V1, 0),
            ("order_v1_secp256k1_type_0", Version::V1, 0),
            ("order_v2_limit", Version::V2, 0),
            ("order_v3_limit_by_sub_account", Version::V3 { epoch: 2 }, 2),
        ] {
            let vector = vector(name);
            let (order, signature) = (order(&vector), text(&vector["expected"]["orderSignature"]));
            let Some(Envelope::Keyed(_, signer)) = Envelope::parse(signature) else { panic!("{name}") };
            assert_eq!(signer.address(), vector["inputs"]["signer_address"]);
            assert!(order.is_signed(signature, &signer, version, epoch), "{name}");
            assert!(!order.is_signed(signature, &signer, version, epoch + 1), "{name}");
            assert!(
                !SignedOrder { salt: 1, ..order }.is_signed(signature, &signer, version, epoch),
                "{name}"
            );
        }
    }

    #[test]
    fn every_reading_of_the_signature_page_verifies() {
        for name in ["signature_page_widths_as_written", "signature_page_widths_as_hex_digits"] {
            let vector = vector(name);
            let (order, tampered) = (order(&vector), SignedOrder { long: false, ..order(&vector) });
            for input in ["hash_over_bytes", "hash_over_hex_text"] {
                for (method, scheme) in
                    [("method_a", "ed25519"), ("method_b", "ed25519"), ("type_0", "secp256k1")]
                {
                    let signature = text(&vector["expected"][input][format!("{method}_signature")]);
                    assert!(
                        order.is_signed(signature, &key(scheme), Version::V1, 2),
                        "{name} {input} {method}"
                    );
                    assert!(!tampered.is_signed(signature, &key(scheme), Version::V1, 2));
                }
            }
        }
    }
}
