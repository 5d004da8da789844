//! What is signed, in each of the forms that the venue's clients and its own page use.

use alloy_primitives::hex;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use blake2::Blake2b256;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::keys::{Key, Keys};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    V1,
    V2,
    V3,
    /// The signature page's method B, or its type 0 for a secp256k1 key.
    Page,
    /// The signature page's method A.
    PageWallet,
}

impl Form {
    /// `None` for `auto`.
    pub fn named(name: Option<&str>) -> Option<Self> {
        let forms = [
            ("v1", Self::V1),
            ("v2", Self::V2),
            ("v3", Self::V3),
            ("documented", Self::Page),
            ("documented-wallet", Self::PageWallet),
        ];
        forms.into_iter().find(|(word, _)| Some(*word) == name).map(|(_, form)| form)
    }

    pub fn is_from_page(self) -> bool {
        matches!(self, Self::Page | Self::PageWallet)
    }
}

/// How the signature, its type and the public key are put together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Envelope {
    Joined,
    Dashed { as_wallet: bool },
}

/// Sui's PersonalMessage: an intent, the length as ULEB128, and the text.
pub fn personal_digest(message: &str) -> [u8; 32] {
    let lengths = std::iter::successors(Some(message.len()), |rest| Some(rest >> 7).filter(|rest| *rest > 0));
    let length: Vec<u8> =
        lengths.map(|rest| (rest & 0x7f) as u8 | if rest > 0x7f { 0x80 } else { 0 }).collect();
    Blake2b256::new().chain_update([3, 0, 0]).chain_update(length).chain_update(message).finalize().into()
}

pub fn personal(key: &Key, message: &str, envelope: Envelope) -> String {
    let (signature, public) =
        (hex::encode(key.sign(&personal_digest(message))), STANDARD.encode(key.public()));
    let kind = match (key, envelope) {
        (Key::Secp256k1(_), _) => 0,
        (_, Envelope::Dashed { as_wallet: true }) => 2,
        _ => 1,
    };
    if envelope == Envelope::Joined {
        format!("{signature}{kind}{public}")
    } else {
        format!("{signature}-{kind}-{public}")
    }
}

pub fn login_text(is_from_page: bool) -> &'static str {
    if is_from_page { r#"{"onboarding":"www.dipcoin.io"}"# } else { r#"{"onboardingUrl":"dipcoin.io"}"# }
}

/// It has no nonce, so it is as secret as the token that it buys.
pub fn login(keys: &Keys, is_from_page: bool, envelope: Envelope) -> Value {
    let (key, text) = (&keys.key, login_text(is_from_page));
    let signature = match is_from_page {
        true => {
            STANDARD.encode([&[key.flag()], &key.sign(&personal_digest(text))[..], &key.public()].concat())
        }
        false => personal(key, text, envelope),
    };
    json!({ "userAddress": keys.signer, "isTermAccepted": true, "signature": signature })
}

pub fn cancel(keys: &Keys, symbol: &str, hashes: &[&str], envelope: Envelope) -> Value {
    let signature = personal(&keys.key, &json!({ "orderHashes": hashes }).to_string(), envelope);
    json!({ "symbol": symbol, "orderHashes": hashes, "signature": signature, "parentAddress": keys.main })
}

/// Amounts are scaled by 10^18. The body has no field for the other flags or for an expiry, so the
/// venue can only assume the values that are fixed here.
#[derive(Clone, Debug)]
pub struct Terms<'a> {
    pub perp_id: &'a str,
    pub epoch: u64,
    pub is_long: bool,
    pub reduce_only: bool,
    pub quantity: u128,
    /// Zero at market.
    pub price: u128,
    pub leverage: u128,
    pub salt: u64,
}

/// The page can be read in two ways on each of these points.
#[derive(Clone, Copy)]
pub struct PageReading {
    pub widths_in_digits: bool,
    pub hashes_text: bool,
    pub expiration: u128,
}

impl PageReading {
    /// As it is written: widths in bytes, and the hash over the bytes.
    pub const LITERAL: Self = Self { widths_in_digits: false, hashes_text: false, expiration: 0 };
}

impl Terms<'_> {
    fn flags(&self) -> u8 {
        16 + 8 * u8::from(self.is_long) + 4 * u8::from(self.reduce_only)
    }

    pub fn text(&self, main: &str, form: Form) -> String {
        let mut fields = Vec::new();
        fields.extend((form != Form::V1).then(|| ("action", "PlaceOrder".to_owned())));
        fields.push(("market", self.perp_id.to_owned()));
        fields.extend((form == Form::V3).then(|| ("marketEpoch", self.epoch.to_string())));
        fields.extend([
            ("creator", if form == Form::V1 { main.to_owned() } else { format!("Sui:{main}") }),
            ("isLong", self.is_long.to_string()),
            ("reduceOnly", self.reduce_only.to_string()),
            ("postOnly", "false".to_owned()),
            ("orderbookOnly", "true".to_owned()),
            ("ioc", "false".to_owned()),
            ("quantity", self.quantity.to_string()),
            ("price", self.price.to_string()),
            ("leverage", self.leverage.to_string()),
            ("expiration", "0".to_owned()),
            ("salt", self.salt.to_string()),
            ("orderFlag", self.flags().to_string()),
            ("domain", "dipcoin.io".to_owned()),
        ]);
        let mut text = String::with_capacity(640);
        for (name, value) in &fields {
            text.extend([if text.is_empty() { "{\n\"" } else { ",\n\"" }, name, "\":\"", value, "\""]);
        }
        text + "\n}"
    }

    pub fn signature(&self, keys: &Keys, form: Form) -> String {
        let envelope = match form {
            Form::V1 => Envelope::Joined,
            Form::V2 => Envelope::Dashed { as_wallet: !keys.is_sub_account() },
            Form::V3 => Envelope::Dashed { as_wallet: false },
            Form::Page | Form::PageWallet => return self.page_signature(keys, form, PageReading::LITERAL),
        };
        personal(&keys.key, &self.text(&keys.main, form), envelope)
    }

    pub fn packed(&self, main: &str, reading: PageReading) -> String {
        let wide = if reading.widths_in_digits { 32 } else { 64 };
        let numbers = [self.price, self.quantity, self.leverage, self.salt.into()]
            .map(|number| format!("{number:0wide$x}"))
            .concat();
        let [market, creator] = [self.perp_id, main].map(|address| address.trim_start_matches("0x"));
        format!(
            "{numbers}{:0narrow$x}{:02x}{market:0>64}{creator:0>64}",
            reading.expiration,
            self.flags(),
            narrow = wide / 2
        )
    }

    pub fn page_signature(&self, keys: &Keys, form: Form, reading: PageReading) -> String {
        let packed = self.packed(&keys.main, reading);
        let order =
            if reading.hashes_text { packed.into_bytes() } else { hex::decode(packed).unwrap_or_default() };
        let (signature, kind) = match (&keys.key, form) {
            (key @ Key::Secp256k1(_), _) => (key.sign(&order), 0),
            (key, Form::PageWallet) => (key.sign(&personal_digest(&hex::encode(Sha256::digest(&order)))), 2),
            (key, _) => (key.sign(&Sha256::digest(&order)), 1),
        };
        format!("{}{kind}", hex::encode(signature))
    }

    /// The fields that an order and a plan share.
    pub fn head(&self, symbol: &str, keys: &Keys, form: Form) -> Value {
        let creator = if form == Form::V2 { format!("Sui:{}", keys.main) } else { keys.main.clone() };
        let side = if self.is_long { "BUY" } else { "SELL" };
        let mut body = json!({
            "symbol": symbol, "side": side, "leverage": self.leverage.to_string(), "creator": creator,
        });
        if form == Form::V3 {
            (body["payloadVersion"], body["marketEpoch"]) = (json!(3), json!(self.epoch));
        }
        if form == Form::V2 && keys.is_sub_account() {
            body["parentAddress"] = json!(keys.main);
        }
        body
    }

    pub fn order_type(&self) -> &'static str {
        if self.price == 0 { "MARKET" } else { "LIMIT" }
    }

    pub fn order(&self, symbol: &str, client_id: &str, keys: &Keys, form: Form) -> Value {
        let mut body = self.head(symbol, keys, form);
        for (name, value) in [
            ("orderType", self.order_type().to_owned()),
            ("quantity", self.quantity.to_string()),
            ("price", self.price.to_string()),
            ("salt", self.salt.to_string()),
            ("clientId", client_id.to_owned()),
            ("orderSignature", self.signature(keys, form)),
        ] {
            body[name] = json!(value);
        }
        body["reduceOnly"] = json!(self.reduce_only);
        body
    }
}
