//! Login, tokens, and which account a signer may act for.

use base64::Engine as _;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use hmac::{Hmac, KeyInit, Mac};
use rust_decimal::{Decimal, dec};
use serde_json::{Value, json};
use sha2::Sha256;

use super::fault::{Answer, Fault};
use super::fields::{self, Fields};
use super::sui::PublicKey;
use super::{Dipcoin, forms, listing};
use crate::sandbox::Condition;
use crate::sandbox::engine::AccountId;
use crate::sandbox::serve::Request;

/// The real lifetime is not published.
const LIFETIME_S: i64 = 3600;

/// A token holds all that is known of its login, so none is stored.
pub struct Tokens {
    secret: [u8; 32],
    /// Tokens of any other generation have expired.
    generation: u64,
}

impl Tokens {
    pub fn new(secret: [u8; 32]) -> Self {
        Self { secret, generation: 0 }
    }

    pub fn expire_all(&mut self) {
        self.generation += 1;
    }

    fn mac(&self, text: &str) -> Hmac<Sha256> {
        Hmac::new_from_slice(&self.secret)
            .map(|mac: Hmac<Sha256>| mac.chain_update(text))
            .expect("HMAC takes any key")
    }

    fn issue(&self, key: &PublicKey, now: i64) -> String {
        let claims = json!({
            "sub": key.address(), "key": hex::encode(key.bytes()), "gen": self.generation,
            "iat": now / 1000, "exp": now / 1000 + LIFETIME_S,
        });
        let parts = [json!({"alg": "HS256", "typ": "JWT"}), claims];
        let text = parts.map(|part| URL_SAFE_NO_PAD.encode(part.to_string())).join(".");
        format!("{text}.{}", URL_SAFE_NO_PAD.encode(self.mac(&text).finalize().into_bytes()))
    }

    /// The key that logged in, and whether the token still holds.
    fn read(&self, token: &str, now: i64) -> Option<(PublicKey, bool)> {
        let (text, tag) = token.rsplit_once('.')?;
        self.mac(text).verify_slice(&URL_SAFE_NO_PAD.decode(tag).ok()?).ok()?;
        let claims: Value =
            serde_json::from_slice(&URL_SAFE_NO_PAD.decode(text.split_once('.')?.1).ok()?).ok()?;
        let key = PublicKey::parse(&hex::decode(claims["key"].as_str()?).ok()?)?;
        Some((key, claims["gen"].as_u64()? == self.generation && now / 1000 < claims["exp"].as_i64()?))
    }
}

/// The account that a call acts on.
pub struct Owner {
    pub address: String,
    pub account: AccountId,
}

impl Dipcoin {
    pub(super) fn authorize(&mut self, body: &Fields) -> Answer {
        let address = body.address("userAddress")?;
        let key = forms::login_signer(body.text("signature")?)
            .ok_or_else(|| Fault::new(10003, "Invalid signature"))?;
        if key.address() != address {
            return Err(Fault::wrong_wallet());
        }
        if body.optional("isTermAccepted", Fields::flag)? != Some(true) {
            return Err(Fault::new(10011, "Terms not accepted"));
        }
        self.account_of(&address);
        Ok(json!({"token": self.tokens.issue(&key, self.engine.now()), "walletAddress": address}))
    }

    pub(super) fn signer(&self, request: &Request) -> Result<PublicKey, Fault> {
        let token = request.header("authorization").and_then(|value| value.strip_prefix("Bearer "));
        let read = token.and_then(|token| self.tokens.read(token, self.engine.now()));
        let (key, holds) = read.ok_or_else(|| Fault::new(10003, "Invalid token"))?;
        if !holds {
            return Err(Fault::new(1000, "Token expired"));
        }
        if request.header("x-wallet-address").and_then(fields::address) != Some(key.address()) {
            return Err(Fault::wrong_wallet());
        }
        Ok(key)
    }

    /// Without a parent, a sub-account key gets its own empty account and no error.
    pub(super) fn owner(&mut self, signer: &PublicKey, parent: Option<String>) -> Result<Owner, Fault> {
        let own = signer.address();
        let address = parent.unwrap_or_else(|| own.clone());
        let linked =
            self.is(Condition::SubAccount) && own == self.sub.address && address == self.main.address;
        if address != own && !linked {
            return Err(Fault::new(10004, "subAccount not exists"));
        }
        Ok(Owner { account: self.account_of(&address), address })
    }

    /// A stranger starts with practice money, so that set-up can be rehearsed through to an order.
    fn account_of(&mut self, address: &str) -> AccountId {
        let cash = if address == self.sub.address { Decimal::ZERO } else { dec!(1000) };
        let open = || self.engine.open_account(cash, listing::DEFAULT_LEVERAGE);
        *self.accounts.entry(address.to_owned()).or_insert_with(open)
    }
}
