//! Registers and revokes API keys, which only the wallet can do.

use std::time::Duration;

use alloy_primitives::{B256, Signature, U256, eip191_hash_message};
use alloy_sol_types::{Eip712Domain, SolStruct, eip712_domain, sol};
use secrecy::ExposeSecret;
use serde::de::IgnoredAny;
use serde_json::{Value, json};

use super::account::{find_key, listed_keys};
use super::keys::{Key, Subaccount};
use super::rest::{Rest, judge};
use super::sign::Rules;
use crate::domain::{Cause, Realm, VenueError};
use crate::net::Request;
use crate::venue::approval::{Approver, typed_data};
use crate::venue::guide::{Custodian, Guide, Halt, Question, fresh_secret};

sol! {
    struct CreateApiKey {
        string apiWalletName;
        string apiWalletPublicKey;
        uint256 validUntil;
        string nonce;
        uint8 accountIndex;
    }

    struct RevokeApiKey {
        string apiWalletName;
        string apiWalletPublicKey;
        string nonce;
        uint8 accountIndex;
    }
}

/// One change to a wallet's API keys.
pub struct KeyChange {
    pub account: Subaccount,
    pub name: String,
    pub api_key: String,
    /// `None` revokes the key.
    pub valid_until: Option<u64>,
    /// The time in nanoseconds.
    pub nonce: u64,
    pub chain_id: u64,
    pub rules: Rules,
}

impl KeyChange {
    fn domain(&self) -> Eip712Domain {
        eip712_domain! { name: "Arcus API Key", version: "1", chain_id: self.chain_id, }
    }

    /// The text for `personal_sign`, which only the documented rules use, and only to create.
    pub fn personal_message(&self) -> Option<String> {
        let valid_until = self.valid_until.filter(|_| self.rules == Rules::Documented)?;
        Some(
            json!({
                "apiWalletName": self.name, "apiWalletPublicKey": self.api_key, "validUntil": valid_until,
            })
            .to_string(),
        )
    }

    pub fn digest(&self) -> B256 {
        let (name, key, nonce, index) =
            (self.name.clone(), self.api_key.clone(), self.nonce.to_string(), self.account.index);
        match (self.personal_message(), self.valid_until) {
            (Some(message), _) => eip191_hash_message(message),
            (None, Some(until)) => CreateApiKey {
                apiWalletName: name,
                apiWalletPublicKey: key,
                validUntil: U256::from(until),
                nonce,
                accountIndex: index,
            }
            .eip712_signing_hash(&self.domain()),
            (None, None) => {
                RevokeApiKey { apiWalletName: name, apiWalletPublicKey: key, nonce, accountIndex: index }
                    .eip712_signing_hash(&self.domain())
            }
        }
    }

    /// What a wallet elsewhere is asked to sign.
    fn exhibit(&self) -> String {
        let message = json!({
            "apiWalletName": self.name, "apiWalletPublicKey": self.api_key, "validUntil": self.valid_until,
            "nonce": self.nonce.to_string(), "accountIndex": self.account.index,
        });
        self.personal_message().unwrap_or_else(|| match self.valid_until {
            Some(_) => typed_data::<CreateApiKey>(&self.domain(), &message),
            None => typed_data::<RevokeApiKey>(&self.domain(), &message),
        })
    }

    pub fn path(&self) -> &'static str {
        if self.valid_until.is_some() { "/v1/createApiKey" } else { "/v1/revokeApiKey" }
    }

    pub fn body(&self, signature: &Signature) -> Value {
        let (r, s, v) = (B256::from(signature.r()), B256::from(signature.s()), 27 + u8::from(signature.v()));
        let mut body = json!({
            "address": self.account.address_text(),
            "publicKey": self.api_key,
            "apiWalletName": self.name,
            "signature": { "r": r.to_string(), "s": s.to_string(), "v": format!("{v:#x}") },
        });
        if let Some(until) = self.valid_until {
            body["validUntil"] = json!(until);
        }
        if self.personal_message().is_none() {
            (body["nonce"], body["accountIndex"]) =
                (json!(self.nonce.to_string()), json!(self.account.index));
        }
        body
    }
}

/// A day short of the venue's limit, so that no clock error can pass it.
const KEY_LIFE: u64 = 179 * 86_400_000;
const ACTIVATION_POLL: Duration = Duration::from_secs(1);
const ACTIVATION_TRIES: usize = 60;

pub(super) async fn create_key(rest: &Rest, guide: &dyn Custodian) -> Result<(), Halt> {
    let approver = Approver::choose(guide, None).await?;
    let index = match rest.rules {
        // `personal_sign` can name no subaccount.
        Rules::Documented => "0".to_owned(),
        Rules::Current => {
            Question::new("account_index", "Subaccount", "0 to 9. Most people use 0.")
                .suggesting(0)
                .put_to(guide)
                .await?
        }
    };
    let account = Subaccount::new(approver.address, &index)?;
    let secret = guide.kept("secret").map_or_else(fresh_secret, Ok)?;
    let key = Key::parse(secret.expose_secret())?;
    rest.sync_clock().await?;
    let listed = listed_keys(rest, account).await?;
    let values =
        vec![("address", account.address_text().into()), ("account_index", index.into()), ("secret", secret)];
    guide.keep(values).await?;

    // Reusing a name would revoke the older key of that name.
    let is_taken = |name: &String| {
        listed.iter().any(|row| row.api_wallet_name.is(name) && !row.api_key.is(key.public()))
    };
    let name = (6..=key.public().len() - 10)
        .map(|length| format!("tickdesk-{:.length$}", key.public()))
        .find(|name| !is_taken(name));
    let name = name.ok_or_else(|| "Every name for this key is taken. Start again.".to_owned())?;
    guide.say(format!("Registering the key as {name}, for 179 days."));
    let until = rest.clock.now().unsigned_abs() + KEY_LIFE;
    submit(rest, guide, &approver, &change(rest, account, name, &key, Some(until))).await?;
    guide.say("Waiting for Arcus to make it active.".to_owned());
    for _ in 0..ACTIVATION_TRIES {
        tokio::time::sleep(ACTIVATION_POLL).await;
        let listed = listed_keys(rest, account).await?;
        if listed.iter().any(|row| row.api_key.is(key.public()) && row.status.is("ACTIVE")) {
            return Ok(());
        }
    }
    Err(VenueError::new(Cause::Timeout, "The key is not active after a minute. Run `tickdesk doctor` later.")
        .into())
}

pub(super) async fn revoke_key(rest: &Rest, guide: &dyn Guide) -> Result<(), Halt> {
    let (account, key) = (rest.account().await?, rest.key().await?);
    let listed = listed_keys(rest, account).await?;
    let name = find_key(&listed, key)?.api_wallet_name.text().unwrap_or_default().to_owned();
    let approver = Approver::choose(guide, Some(account.address)).await?;
    submit(rest, guide, &approver, &change(rest, account, name, key, None)).await
}

fn change(rest: &Rest, account: Subaccount, name: String, key: &Key, valid_until: Option<u64>) -> KeyChange {
    let chain_id = if rest.settings.network.realm == Realm::Mainnet { 4663 } else { 46_630 };
    let (api_key, nonce) = (key.public().to_owned(), rest.next_nanos());
    KeyChange { account, name, api_key, valid_until, nonce, chain_id, rules: rest.rules }
}

async fn submit(rest: &Rest, guide: &dyn Guide, approver: &Approver, change: &KeyChange) -> Result<(), Halt> {
    let body = change.body(&approver.sign(guide, &change.digest(), change.exhibit()).await?).to_string();
    let headers = [("Content-Type", "application/json".to_owned())];
    let request = Request { method: "POST", target: change.path(), headers: &headers, body: Some(&body) };
    match judge::<IgnoredAny>(&rest.transmit(request).await?) {
        Err(fault) if fault.code == Some(401) => {
            let message =
                "Arcus refused the wallet's signature, so it expects another chain. Check the network.";
            Err(VenueError::new(Cause::Key, message).quoting(fault.words).into())
        }
        verdict => Ok(verdict.map(drop)?),
    }
}
