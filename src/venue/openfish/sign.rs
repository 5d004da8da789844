//! The three signatures: the wallet's proof of itself (L1), the HMAC on each call (L2), and orders.

use alloy_primitives::{Address, B256, U256, hex};
use alloy_signer_local::PrivateKeySigner;
use alloy_sol_types::{SolStruct, eip712_domain, sol};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE;
use hmac::{Hmac, KeyInit, Mac};
use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;
use secrecy::ExposeSecret;
use serde_json::{Value, json};
use sha2::Sha256;

use super::keys::{ApiKey, Wallet};
use crate::domain::{Cause, Side, VenueError};
use crate::venue::evm;

pub type Headers = Vec<(&'static str, String)>;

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

pub fn level_one(
    wallet: &PrivateKeySigner,
    chain_id: u64,
    seconds: i64,
    nonce: u64,
) -> Result<Headers, VenueError> {
    let message = "This message attests that I control the given wallet".to_owned();
    let proof = ClobAuth {
        address: wallet.address(),
        timestamp: seconds.to_string(),
        nonce: U256::from(nonce),
        message,
    };
    let digest = proof
        .eip712_signing_hash(&eip712_domain! { name: "ClobAuthDomain", version: "1", chain_id: chain_id, });
    Ok(vec![
        ("OPENFISH_ADDRESS", format!("{:#x}", wallet.address())),
        ("OPENFISH_SIGNATURE", hex::encode_prefixed(evm::sign(wallet, &digest)?.as_bytes())),
        ("OPENFISH_TIMESTAMP", seconds.to_string()),
        ("OPENFISH_NONCE", nonce.to_string()),
    ])
}

/// A call as it goes on the wire. The query is signed with the path.
pub struct Call<'a> {
    pub seconds: i64,
    pub method: &'a str,
    pub target: &'a str,
    pub body: &'a str,
}

impl Call<'_> {
    pub fn message(&self) -> String {
        format!("{}{}{}{}", self.seconds, self.method, self.target, self.body)
    }

    pub fn signature(&self, key: &ApiKey) -> String {
        let mac = Hmac::<Sha256>::new_from_slice(&key.decoded).expect("HMAC takes a key of any length");
        URL_SAFE.encode(mac.chain_update(self.message()).finalize().into_bytes())
    }

    pub fn level_two(&self, signer: Address, key: &ApiKey) -> Headers {
        vec![
            ("OPENFISH_ADDRESS", format!("{signer:#x}")),
            ("OPENFISH_API_KEY", key.key.clone()),
            ("OPENFISH_PASSPHRASE", key.passphrase.expose_secret().to_owned()),
            ("OPENFISH_TIMESTAMP", self.seconds.to_string()),
            ("OPENFISH_SIGNATURE", self.signature(key)),
        ]
    }

    pub fn builder(&self, key: &ApiKey) -> Headers {
        vec![
            ("OPENFISH_BUILDER_API_KEY", key.key.clone()),
            ("OPENFISH_BUILDER_PASSPHRASE", key.passphrase.expose_secret().to_owned()),
            ("OPENFISH_BUILDER_TIMESTAMP", self.seconds.to_string()),
            ("OPENFISH_BUILDER_SIGNATURE", self.signature(key)),
        ]
    }
}

/// An order has no price: the venue derives it from the two amounts.
pub struct Terms<'a> {
    /// As the venue spells it, in either base.
    pub token: &'a str,
    pub side: Side,
    pub shares: Decimal,
    pub collateral: Decimal,
    /// In seconds; zero for none.
    pub expiration: u64,
    pub fee_bps: u64,
    pub salt: u64,
    pub chain_id: u64,
    pub exchange: Address,
}

fn millionths(amount: Decimal) -> Result<u128, VenueError> {
    let scaled = amount
        .checked_mul(Decimal::from(1_000_000))
        .filter(Decimal::is_integer)
        .and_then(|scaled| scaled.to_u128());
    scaled.ok_or_else(|| {
        VenueError::new(Cause::Refused, format!("{amount} cannot be signed exactly, so nothing was sent."))
    })
}

impl Terms<'_> {
    fn order(&self, wallet: &Wallet) -> Result<Order, VenueError> {
        let (shares, collateral) = (millionths(self.shares)?, millionths(self.collateral)?);
        let (given, received) =
            if self.side == Side::Buy { (collateral, shares) } else { (shares, collateral) };
        Ok(Order {
            salt: U256::from(self.salt),
            maker: wallet.funder,
            signer: wallet.signer,
            taker: Address::ZERO,
            tokenId: self
                .token
                .parse()
                .map_err(|_| VenueError::new(Cause::Refused, "The outcome's token id is not a number."))?,
            makerAmount: U256::from(given),
            takerAmount: U256::from(received),
            expiration: U256::from(self.expiration),
            nonce: U256::ZERO,
            feeRateBps: U256::from(self.fee_bps),
            side: u8::from(self.side == Side::Sell),
            signatureType: wallet.signature_type,
        })
    }

    pub fn digest(&self, wallet: &Wallet) -> Result<B256, VenueError> {
        Ok(self.digest_of(&self.order(wallet)?))
    }

    fn digest_of(&self, order: &Order) -> B256 {
        order.eip712_signing_hash(&eip712_domain! {
            name: "Openfish CTF Exchange",
            version: "1",
            chain_id: self.chain_id,
            verifying_contract: self.exchange,
        })
    }

    /// The `order` of a request's body.
    pub fn signed(&self, wallet: &Wallet, key: &PrivateKeySigner) -> Result<Value, VenueError> {
        let order = self.order(wallet)?;
        // The mixed case of an address costs a hash, and the two are mostly one.
        let signer = order.signer.to_string();
        let maker = if order.maker == order.signer { signer.clone() } else { order.maker.to_string() };
        Ok(json!({
            "salt": self.salt,
            "maker": maker,
            "signer": signer,
            "taker": hex::encode_prefixed(order.taker),
            "tokenId": self.token,
            "makerAmount": order.makerAmount.to_string(),
            "takerAmount": order.takerAmount.to_string(),
            "expiration": self.expiration.to_string(),
            "nonce": "0",
            "feeRateBps": self.fee_bps.to_string(),
            "side": self.side.label().to_uppercase(),
            "signatureType": order.signatureType,
            "signature": hex::encode_prefixed(evm::sign(key, &self.digest_of(&order))?.as_bytes()),
        }))
    }
}
