//! Registers a wallet's account and adds a key to it, and removes a key.

use alloy_primitives::{Address, B256, Signature, U256, address, hex, keccak256};
use alloy_sol_types::{Eip712Domain, SolStruct, SolValue, eip712_domain, sol};
use secrecy::ExposeSecret;
use serde_json::{Value, json};

use super::Orderly;
use super::keys::Key;
use super::refusal::judge;
use super::rest::{Call, bare};
use super::sign::content_type;
use crate::domain::{Cause, Realm, VenueError};
use crate::net::{Http, Request, Tls};
use crate::venue::approval::{Approver, typed_data};
use crate::venue::guide::{Custodian, Guide, Halt, Question, fresh_secret};

/// A day short of the venue's limit, so that no clock error can pass it.
const KEY_LIFE: u64 = 364 * 86_400_000;

sol! {
    struct Registration {
        string brokerId;
        uint256 chainId;
        uint64 timestamp;
        uint256 registrationNonce;
    }

    struct AddOrderlyKey {
        string brokerId;
        uint256 chainId;
        string orderlyKey;
        string scope;
        uint64 timestamp;
        uint64 expiration;
    }
}

/// One wallet has a separate account, with separate funds, at each broker.
pub fn account_id(wallet: Address, broker_id: &str) -> String {
    hex::encode_prefixed(keccak256((wallet, keccak256(broker_id)).abi_encode()))
}

pub fn domain(chain_id: u64) -> Eip712Domain {
    eip712_domain! {
        name: "Orderly",
        version: "1",
        chain_id: chain_id,
        // The same placeholder on both networks; only withdrawals name the ledger.
        verifying_contract: address!("0xCcCCccccCCCCcCCCCCCcCcCccCcCCCcCcccccccC"),
    }
}

/// A wallet at one broker, on one chain.
pub struct Applicant<'a> {
    pub wallet: Address,
    pub broker_id: &'a str,
    pub chain_id: u64,
}

/// A POST that needs the wallet's signature, and no `orderly-*` header.
pub struct WalletCall {
    pub path: &'static str,
    pub digest: B256,
    typed_data: String,
    message: Value,
    wallet: Address,
}

impl WalletCall {
    pub fn body(&self, signature: &Signature) -> Value {
        let signature = hex::encode_prefixed(signature.as_bytes());
        json!({ "message": self.message, "signature": signature, "userAddress": self.wallet.to_checksum(None) })
    }
}

impl Applicant<'_> {
    /// `nonce` is the venue's text: sent as a string, but hashed as a number.
    pub fn register(&self, nonce: &str, timestamp: u64) -> Result<WalletCall, VenueError> {
        let number = U256::from_str_radix(nonce, 10).ok().filter(|_| !nonce.is_empty()).ok_or_else(|| {
            VenueError::new(Cause::Unreadable, "The registration nonce is not a number. Try again.")
                .quoting(nonce)
        })?;
        let typed = Registration {
            brokerId: self.broker_id.to_owned(),
            chainId: U256::from(self.chain_id),
            timestamp,
            registrationNonce: number,
        };
        Ok(self.call(
            "/v1/register_account",
            &typed,
            json!({"timestamp": timestamp, "registrationNonce": nonce}),
        ))
    }

    /// `key` is the public key with its prefix, and `scope` a comma list such as `read,trading`.
    pub fn add_key(&self, key: &str, scope: &str, timestamp: u64, expiration: u64) -> WalletCall {
        let typed = AddOrderlyKey {
            brokerId: self.broker_id.to_owned(),
            chainId: U256::from(self.chain_id),
            orderlyKey: key.to_owned(),
            scope: scope.to_owned(),
            timestamp,
            expiration,
        };
        let message =
            json!({"orderlyKey": key, "scope": scope, "timestamp": timestamp, "expiration": expiration});
        self.call("/v1/orderly_key", &typed, message)
    }

    fn call<T: SolStruct>(&self, path: &'static str, typed: &T, mut message: Value) -> WalletCall {
        let domain = domain(self.chain_id);
        message["brokerId"] = json!(self.broker_id);
        message["chainId"] = json!(self.chain_id);
        // Rides in the message without being hashed.
        message["chainType"] = json!("EVM");
        let (digest, typed_data) = (typed.eip712_signing_hash(&domain), typed_data::<T>(&domain, &message));
        WalletCall { path, digest, typed_data, message, wallet: self.wallet }
    }
}

impl Orderly {
    pub(super) async fn onboard(&self, guide: &dyn Custodian) -> Result<(), Halt> {
        let approver = Approver::choose(guide, None).await?;
        let is_mainnet = self.rest.settings().network.realm == Realm::Mainnet;
        self.rest.sync_clock().await?;
        let (broker, is_registered) = self.choose_broker(guide, approver.address).await?;
        let chain_id = if is_mainnet { 42_161 } else { 421_614 };
        let applicant = Applicant { wallet: approver.address, broker_id: &broker, chain_id };
        let account = account_id(approver.address, &broker);
        let secret = guide.kept("secret").map_or_else(fresh_secret, Ok)?;
        let key = Key::parse(secret.expose_secret())?;
        guide.keep(vec![("account_id", account.as_str().into()), ("secret", secret)]).await?;

        let now = || self.rest.clock.now().unsigned_abs();
        let send = async |call: WalletCall| {
            let signature = approver.sign(guide, &call.digest, call.typed_data.clone()).await?;
            Ok::<_, Halt>(self.rest.send(Call::post(call.path, &call.body(&signature)).public()).await?)
        };
        if !is_registered {
            guide.say(format!("Registering the wallet with {broker}."));
            let issued: Value = self.rest.read(Call::get("/v1/registration_nonce").public()).await?;
            let nonce = issued["registration_nonce"].as_str().unwrap_or_default();
            let made: Value = send(applicant.register(nonce, now())?).await?.data()?;
            if !made["account_id"].as_str().is_some_and(|id| id.eq_ignore_ascii_case(&account)) {
                return Err("Orderly registered another account id than expected. Import a key instead."
                    .to_owned()
                    .into());
            }
        }
        let record = format!("/v1/get_orderly_key?account_id={account}&orderly_key={}", key.public());
        if self.public_record::<Value>(record).await?.is_none() {
            guide.say(format!("Adding the key {}, to read and trade for 364 days.", key.fingerprint()));
            send(applicant.add_key(key.public(), "read,trading", now(), now() + KEY_LIFE)).await?;
        }
        if !is_mainnet {
            guide.say(match self.draw_faucet(&applicant).await {
                Ok(()) => "The faucet was asked for 1,000 test USDC.".to_owned(),
                Err(error) => format!("The faucet gave nothing. {error}"),
            });
        }
        Ok(())
    }

    /// The broker, and whether the wallet has an account there.
    async fn choose_broker(&self, guide: &dyn Guide, wallet: Address) -> Result<(String, bool), Halt> {
        let found: Option<Value> =
            self.public_record(format!("/v1/get_broker?address={wallet}&chain_type=EVM")).await?;
        let listed = found.iter().filter_map(|found| found["broker_id"].as_array()).flatten();
        let own: Vec<&str> = listed.filter_map(Value::as_str).collect();
        let help = match own[..] {
            [] => {
                "This wallet has no account yet. Name the broker whose site you will deposit on.".to_owned()
            }
            _ => format!(
                "Each broker holds separate funds. This wallet has an account at: {}.",
                own.join(", ")
            ),
        };
        let usual = if self.rest.settings().network.realm == Realm::Mainnet { "woofi_pro" } else { "demo" };
        let question = Question::new("broker", "Broker", help).suggesting(own.first().unwrap_or(&usual));
        let broker = bare(&question.put_to(guide).await?)?.to_owned();
        let account = format!("/v1/get_account?address={wallet}&broker_id={broker}&chain_type=EVM");
        Ok((broker, self.public_record::<Value>(account).await?.is_some()))
    }

    async fn draw_faucet(&self, applicant: &Applicant<'_>) -> Result<(), VenueError> {
        let (settings, Applicant { wallet, broker_id, chain_id }) = (self.rest.settings(), applicant);
        let http = Http::new(settings.http_host("faucet_url")?, Tls::new(settings.ca_file.clone()));
        let body = json!({
            "chain_id": chain_id.to_string(), "user_address": wallet.to_string(), "broker_id": broker_id,
        });
        let (headers, body) = ([content_type("POST")], body.to_string());
        let request =
            Request { method: "POST", target: "/v1/faucet/usdc", headers: &headers, body: Some(&body) };
        Ok(judge(&http.send(request).await?).map(drop)?)
    }

    pub(super) async fn remove_key(&self) -> Result<(), Halt> {
        let body = json!({"orderly_key": self.rest.keys().await?.key.public()});
        Ok(self.rest.send(Call::post("/v1/client/remove_orderly_key", &body)).await.map(drop)?)
    }
}
