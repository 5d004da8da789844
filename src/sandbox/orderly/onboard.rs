//! Registration, keys and the faucet: the calls a wallet signs, and the look-ups around them.

use alloy_primitives::{Address, U256, address, keccak256};
use alloy_sol_types::{SolStruct, eip712_domain, sol};
use rust_decimal::{Decimal, dec};
use serde_json::{Value, json};

use super::auth::{self, Key};
use super::fault::{Answer, Fault};
use super::listing::{BROKERS, CHAINS};
use super::params::{Params, rows};
use super::routes::Call;
use super::{Orderly, User, words};
use crate::sandbox::engine::{AccountId, DAY_MS};
use crate::sandbox::serve::recover;

const NONCE_LIFE_MS: i64 = 120_000;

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

fn account_id(wallet: Address, broker: &str) -> String {
    keccak256([wallet.into_word().0, keccak256(broker).0].concat()).to_string()
}

fn wallet(params: &Params, name: &str) -> Result<Address, Fault> {
    params.need(name, Params::text)?.parse().map_err(|_| Fault::new(-1601, "The address is invalid."))
}

fn broker<'a>(params: &'a Params, name: &str) -> Result<&'a str, Fault> {
    let id = params.need(name, Params::text)?;
    BROKERS
        .iter()
        .any(|(known, _)| *known == id)
        .then_some(id)
        .ok_or_else(|| Fault::new(-1614, "Broker is not exist."))
}

fn no_account() -> Fault {
    Fault::new(-1607, "Account not found.")
}

fn key_row(key: &Key) -> Value {
    json!({
        "orderly_key": key.public, "scope": key.scope, "expiration": key.expiration, "tag": key.tag,
        // An expired key stays ACTIVE: clients must compare the expiration themselves.
        "key_status": if key.removed { "REMOVED" } else { "ACTIVE" },
        "ip_restriction_list": [], "ip_restriction_status": "ALLOW_ALL_IPS",
    })
}

/// The parts that both wallet-signed messages share.
struct Signed {
    message: Params,
    wallet: Address,
    broker: String,
    chain: u64,
    timestamp: u64,
}

impl Signed {
    fn read(body: &Params, now: i64) -> Result<Self, Fault> {
        let message = Params::object(body.get("message").unwrap_or(&Value::Null))?;
        let (chain, timestamp) =
            (message.need("chainId", Params::id)?, message.need("timestamp", Params::integer)?);
        if !CHAINS.iter().any(|(known, _)| *known == chain) {
            return Err(Fault::invalid("chainId is not supported."));
        }
        if !auth::is_fresh(timestamp, now) {
            return Err(Fault::new(2, "Timestamp expired."));
        }
        let broker = broker(&message, "brokerId")?.to_owned();
        Ok(Self {
            wallet: wallet(body, "userAddress")?,
            broker,
            chain,
            timestamp: timestamp.unsigned_abs(),
            message,
        })
    }

    fn check(&self, body: &Params, typed: &impl SolStruct) -> Result<(), Fault> {
        let domain = eip712_domain! {
            name: "Orderly",
            version: "1",
            chain_id: self.chain,
            verifying_contract: address!("0xCcCCccccCCCCcCCCCCCcCcCccCcCCCcCcccccccC"),
        };
        let signer = recover(typed.eip712_signing_hash(&domain), body.need("signature", Params::text)?);
        if signer != Some(self.wallet) {
            return Err(Fault::new(-1613, "Address and signature do not match."));
        }
        Ok(())
    }
}

impl Orderly {
    pub(super) fn enrol(&mut self, address: Address, broker: &str, cash: Decimal) -> AccountId {
        self.users.push(User {
            account_id: account_id(address, broker),
            address,
            broker: broker.to_owned(),
            keys: Vec::new(),
            faucet_draws: 0,
            isolated_by_default: Default::default(),
            dead_man_allowed: false,
        });
        self.engine.open_account(cash, 10)
    }

    fn registered(&self, wallet: Address, broker: &str) -> Result<AccountId, Fault> {
        self.find_user(&account_id(wallet, broker)).ok_or_else(no_account)
    }

    fn named_user(&self, params: &Params) -> Result<&User, Fault> {
        Ok(&self.users[self.find_user(params.need("account_id", Params::text)?).ok_or_else(no_account)?])
    }

    pub(super) fn brokers_of_wallet(&mut self, call: &Call) -> Answer {
        let wallet = wallet(&call.params, "address")?;
        let owned = self.users.iter().filter(|user| user.address == wallet);
        Ok(json!({"broker_id": owned.map(|user| user.broker.as_str()).collect::<Value>()}))
    }

    pub(super) fn account_of_wallet(&mut self, call: &Call) -> Answer {
        let account =
            self.registered(wallet(&call.params, "address")?, broker(&call.params, "broker_id")?)?;
        Ok(json!({"user_id": words::user_id(account), "account_id": self.users[account].account_id}))
    }

    pub(super) fn accounts_of_wallet(&mut self, call: &Call) -> Answer {
        let (wallet, broker) = (wallet(&call.params, "address")?, call.params.text("broker_id")?);
        let owned = |user: &User| user.address == wallet && broker.is_none_or(|broker| user.broker == broker);
        rows(self.users.iter().enumerate().filter(|(_, user)| owned(user)).map(|(account, user)| {
            json!({
                "user_id": words::user_id(account), "account_id": user.account_id, "broker_id": user.broker,
                "chain_type": "EVM", "user_type": "MAIN",
            })
        }))
    }

    pub(super) fn account_owner(&mut self, call: &Call) -> Answer {
        let user = self.named_user(&call.params)?;
        Ok(json!({"address": format!("{:#x}", user.address), "broker_id": user.broker}))
    }

    pub(super) fn issue_nonce(&mut self, _: &Call) -> Answer {
        let (now, nonce) = (self.engine.now(), fastrand::u64(100_000_000_000..1_000_000_000_000).to_string());
        self.nonces.retain(|_, issued| now - *issued <= NONCE_LIFE_MS);
        self.nonces.insert(nonce.clone(), now);
        Ok(json!({"registration_nonce": nonce}))
    }

    pub(super) fn register(&mut self, call: &Call) -> Answer {
        let signed = Signed::read(&call.params, self.engine.now())?;
        let nonce = signed.message.need("registrationNonce", Params::id)?;
        let typed = Registration {
            brokerId: signed.broker.clone(),
            chainId: U256::from(signed.chain),
            timestamp: signed.timestamp,
            registrationNonce: U256::from(nonce),
        };
        signed.check(&call.params, &typed)?;
        if self
            .nonces
            .remove(&nonce.to_string())
            .is_none_or(|issued| self.engine.now() - issued > NONCE_LIFE_MS)
        {
            return Err(Fault::invalid("The registration nonce is invalid or expired."));
        }
        if self.registered(signed.wallet, &signed.broker).is_ok() {
            return Err(Fault::new(-1007, "The account already exists."));
        }
        let account = self.enrol(signed.wallet, &signed.broker, Decimal::ZERO);
        Ok(json!({"account_id": self.users[account].account_id}))
    }

    pub(super) fn add_key(&mut self, call: &Call) -> Answer {
        let now = self.engine.now();
        let signed = Signed::read(&call.params, now)?;
        let key = Key {
            public: signed.message.need("orderlyKey", Params::text)?.to_owned(),
            scope: signed.message.need("scope", Params::text)?.to_owned(),
            expiration: signed.message.need("expiration", Params::integer)?,
            tag: signed.message.text("tag")?.map(str::to_owned),
            removed: false,
        };
        let typed = AddOrderlyKey {
            brokerId: signed.broker.clone(),
            chainId: U256::from(signed.chain),
            orderlyKey: key.public.clone(),
            scope: key.scope.clone(),
            timestamp: signed.timestamp,
            expiration: key.expiration.unsigned_abs(),
        };
        signed.check(&call.params, &typed)?;
        let account = self.registered(signed.wallet, &signed.broker)?;
        let keys = &mut self.users[account].keys;
        if auth::parse_key(&key.public).is_none() {
            return Err(Fault::invalid("orderlyKey is invalid."));
        }
        if !key.scope.split(',').all(|scope| ["read", "trading", "asset"].contains(&scope)) {
            return Err(Fault::invalid("scope is invalid."));
        }
        if key.expiration <= now || key.expiration > now + 365 * DAY_MS {
            return Err(Fault::invalid("expiration must be within 365 days."));
        }
        if keys.iter().any(|held| held.public == key.public) {
            return Err(Fault::new(-1007, "The orderly key already exists."));
        }
        if keys.iter().filter(|held| !held.removed).count() >= 30 {
            return Err(Fault::invalid("The account has too many orderly keys."));
        }
        let reply = json!({"id": 5512 + keys.len(), "orderly_key": key.public});
        keys.push(key);
        Ok(reply)
    }

    pub(super) fn key_status(&mut self, call: &Call) -> Answer {
        let wanted = call.params.need("orderly_key", Params::text)?;
        let key = self.named_user(&call.params)?.keys.iter().find(|key| key.public == wanted);
        key.map(key_row).ok_or_else(|| Fault::new(-1006, "orderly key not exist"))
    }

    pub(super) fn keys(&mut self, call: &Call) -> Answer {
        let status = call.params.text("key_status")?;
        rows(
            self.users[call.account]
                .keys
                .iter()
                .map(key_row)
                .filter(|row| status.is_none_or(|status| row["key_status"] == status)),
        )
    }

    pub(super) fn remove_key(&mut self, call: &Call) -> Answer {
        let wanted = call.params.need("orderly_key", Params::text)?;
        let key = self.users[call.account].keys.iter_mut().find(|key| key.public == wanted && !key.removed);
        key.ok_or_else(|| Fault::new(-1006, "orderly key not exist"))?.removed = true;
        Ok(Value::Null)
    }

    pub(super) fn faucet(&mut self, call: &Call) -> Answer {
        call.params.need("chain_id", Params::id)?;
        let account =
            self.registered(wallet(&call.params, "user_address")?, broker(&call.params, "broker_id")?)?;
        if self.users[account].faucet_draws == 5 {
            return Err(Fault::invalid("The faucet can be used only 5 times per account."));
        }
        self.users[account].faucet_draws += 1;
        self.engine.deposit(account, dec!(1000));
        Ok(Value::Null)
    }

    pub(super) fn brokers(&mut self, call: &Call) -> Answer {
        let wanted = call.params.text("broker_id")?;
        let listed = BROKERS.iter().filter(|(id, _)| wanted.is_none_or(|wanted| wanted == *id));
        rows(listed.map(|(id, name)| json!({"broker_id": id, "broker_name": name})))
    }

    pub(super) fn chains(&mut self, call: &Call) -> Answer {
        if call.params.get("broker_id").is_some() {
            broker(&call.params, "broker_id")?;
        }
        // Zero addresses, so that nothing here can be mistaken for a place to deposit.
        rows(CHAINS.iter().map(|(id, name)| {
            json!({
                "name": name, "chain_id": id.to_string(), "currency_symbol": "ETH", "currency_decimal": 18,
                "vault_address": Address::ZERO.to_string(), "broker_ids": BROKERS.map(|(id, _)| id),
            })
        }))
    }

    pub(super) fn tokens(&mut self, _: &Call) -> Answer {
        let chains = CHAINS.map(|(id, _)| {
            json!({
                "chain_id": id.to_string(), "contract_address": Address::ZERO.to_string(), "decimals": 6,
                "withdrawal_fee": 1,
            })
        });
        Ok(json!({"rows": [{
            "token": "USDC", "token_hash": keccak256("USDC").to_string(), "decimals": 6,
            "is_collateral": true, "base_weight": 1, "minimum_withdraw_amount": words::num(dec!(0.000001)),
            "chain_details": chains,
        }]}))
    }
}
