//! The three signatures: the wallet's attestation (L1), the request's HMAC (L2) and the order.

use alloy_primitives::{Address, B256, U256, address};
use alloy_sol_types::{SolStruct, eip712_domain, sol};
use base64::Engine as _;
use base64::engine::general_purpose::URL_SAFE;
use hmac::{Hmac, KeyInit, Mac};
use serde_json::Value;
use sha2::Sha256;

use super::fault::Fault;

pub const CHAIN: u64 = 56;
const EXCHANGE: Address = address!("0x63C7C60FB5A4358F216fb45D08D0B9a0a1dDFe74");
/// Chain 56 has one address for both kinds of market.
const NEG_RISK_EXCHANGE: Address = EXCHANGE;
const LARGEST_SALT: u64 = (1 << 53) - 1;

sol! {
    struct ClobAuth {
        address address;
        string timestamp;
        uint256 nonce;
        string message;
    }

    struct Order {
        uint256 salt;
        address maker;
        address signer;
        address taker;
        uint256 tokenId;
        uint256 makerAmount;
        uint256 takerAmount;
        uint256 expiration;
        uint256 nonce;
        uint256 feeRateBps;
        uint8 side;
        uint8 signatureType;
    }
}

pub fn exchange(neg_risk: bool) -> Address {
    if neg_risk { NEG_RISK_EXCHANGE } else { EXCHANGE }
}

pub fn attestation(chain: u64, address: Address, timestamp: &str, nonce: U256) -> B256 {
    let message = "This message attests that I control the given wallet".into();
    ClobAuth { address, timestamp: timestamp.into(), nonce, message }
        .eip712_signing_hash(&eip712_domain! { name: "ClobAuthDomain", version: "1", chain_id: chain, })
}

pub fn hmac_matches(secret: &[u8], message: &[u8], signature: &str) -> bool {
    let (Ok(mac), Ok(signature)) = (Hmac::<Sha256>::new_from_slice(secret), URL_SAFE.decode(signature))
    else {
        return false;
    };
    mac.chain_update(message).verify_slice(&signature).is_ok()
}

pub fn whole(text: &str) -> Option<U256> {
    let digits = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    U256::from_str_radix(text, 10).ok().filter(|_| digits)
}

impl Order {
    /// `salt` and `signatureType` must be JSON numbers, and the other numbers strings.
    pub fn read(order: &Value) -> Result<Self, Fault> {
        let number = |name| order[name].as_str().and_then(whole).ok_or_else(|| Fault::invalid(name));
        let bare =
            |name, most| order[name].as_u64().filter(|n| *n <= most).ok_or_else(|| Fault::invalid(name));
        let address = |name| {
            order[name]
                .as_str()
                .and_then(|text| text.parse::<Address>().ok())
                .ok_or_else(|| Fault::invalid(name))
        };
        let unsigned = order["signer"].is_null() || order["signer"] == "";
        Ok(Self {
            salt: U256::from(bare("salt", LARGEST_SALT)?),
            maker: address("maker")?,
            signer: address(if unsigned { "maker" } else { "signer" })?,
            taker: address("taker")?,
            tokenId: number("tokenId")?,
            makerAmount: number("makerAmount")?,
            takerAmount: number("takerAmount")?,
            expiration: number("expiration")?,
            nonce: number("nonce")?,
            feeRateBps: number("feeRateBps")?,
            side: match order["side"].as_str() {
                Some("BUY") => 0,
                Some("SELL") => 1,
                _ => return Err(Fault::invalid("side")),
            },
            signatureType: bare("signatureType", 2)? as u8,
        })
    }

    pub fn digest(&self, chain: u64, contract: Address) -> B256 {
        self.eip712_signing_hash(&eip712_domain! {
            name: "Openfish CTF Exchange", version: "1", chain_id: chain, verifying_contract: contract,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sandbox::serve::recover;

    /// The inputs and the expected values of each vector of these kinds.
    fn vectors(kinds: &[&str]) -> Vec<(Value, Value)> {
        let file: Value = serde_json::from_str(include_str!("../../../tests/vectors/openfish.json")).unwrap();
        let all = file["vectors"].as_array().unwrap().iter();
        let picked = all.filter(|vector| kinds.contains(&text(&vector["kind"])));
        let picked: Vec<_> =
            picked.map(|vector| (vector["inputs"].clone(), vector["expected"].clone())).collect();
        assert!(picked.len() >= 3);
        picked
    }

    fn text(value: &Value) -> &str {
        value.as_str().unwrap()
    }

    #[test]
    fn hmac_vectors_verify_until_tampered_with() {
        for (given, expected) in vectors(&["l2", "builder"]) {
            let secret = URL_SAFE.decode(text(&given["secret"])).unwrap();
            let (message, signature) = (text(&expected["message"]), text(&expected["signature"]));
            assert!(hmac_matches(&secret, message.as_bytes(), signature));
            assert!(!hmac_matches(&secret, format!("{message} ").as_bytes(), signature));
            assert!(!hmac_matches(&secret, message.as_bytes(), signature.trim_end_matches('=')));
        }
    }

    #[test]
    fn attestation_vectors_verify_on_their_own_chain_only() {
        for (given, expected) in vectors(&["l1"]) {
            let address = text(&given["address"]).parse().unwrap();
            let (chain, nonce) =
                (given["domain"]["chainId"].as_u64().unwrap(), given["nonce"].as_u64().unwrap());
            let signer = |chain| {
                let digest = attestation(chain, address, text(&given["timestamp"]), U256::from(nonce));
                recover(digest, text(&expected["signature"]))
            };
            assert_eq!(signer(chain), Some(address));
            assert_ne!(signer(chain + 1), Some(address));
        }
    }

    #[test]
    fn order_vectors_verify_until_tampered_with() {
        for (given, expected) in vectors(&["order"]) {
            let chain = given["domain"]["chainId"].as_u64().unwrap();
            let contract = match chain {
                CHAIN => exchange(given["neg_risk"] == true),
                _ => text(&given["domain"]["verifyingContract"]).parse().unwrap(),
            };
            let mut order = Order::read(&expected["post_body"]["order"]).unwrap();
            let signer = |order: &Order| recover(order.digest(chain, contract), text(&expected["signature"]));
            assert_eq!(signer(&order), Some(order.signer));
            order.makerAmount += U256::ONE;
            assert_ne!(signer(&order), Some(order.signer));
        }
    }
}
