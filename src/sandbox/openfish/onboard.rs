//! The waitlist, and the life of API keys and builder keys.

use rust_decimal::dec;
use serde_json::{Value, json};

use super::auth::{Key, KeyId, Role};
use super::fault::{Answer, Fault};
use super::{Openfish, User};
use crate::sandbox::engine::AccountId;
use crate::sandbox::serve::json::merged;
use crate::sandbox::serve::{Request, Wire, derive};

/// Unlike a real code, it is good for every new wallet.
pub const INVITATION: &str = "SAND-BOX1";

impl Openfish {
    pub(super) fn issue(&mut self, account: AccountId, role: Role) -> Value {
        let bytes = |part| derive("openfish", &format!("{part} {}", self.keys.len()), self.seed);
        let id = uuid::Builder::from_random_bytes(std::array::from_fn(|at| bytes("key")[at])).into_uuid();
        let key = Key {
            id: id.to_string(),
            secret: bytes("secret"),
            passphrase: hex::encode(&bytes("passphrase")[..16]),
            account,
            role,
            revoked: false,
            heartbeat: None,
        };
        let credentials = key.credentials();
        self.keys.push(key);
        credentials
    }

    pub(super) fn revoke(&mut self, key: KeyId, wire: &mut Wire) {
        self.keys[key].revoked = true;
        self.listeners(key).for_each(|(socket, _)| wire.sockets.close(socket));
    }

    fn keys_of(&self, account: AccountId) -> impl Iterator<Item = &Key> {
        self.keys.iter().filter(move |key| key.account == account && !key.revoked)
    }

    pub(super) fn join_waitlist(&mut self, body: &Value) -> Answer {
        let email = body["email"].as_str().unwrap_or_default().trim().to_lowercase();
        let shaped = email.split_once('@').is_some_and(|(name, host)| {
            !name.is_empty() && !host.contains('@') && host.trim_matches('.').contains('.')
        });
        if !shaped || email.len() > 254 || email.contains(char::is_whitespace) {
            return Err(Fault::invalid("email"));
        }
        Ok(json!({"ok": true, "email": email, "new": self.waitlist.insert(email.clone())}))
    }

    pub(super) fn create_key(&mut self, request: &Request) -> Answer {
        let (signer, nonce) = self.level_one(request)?;
        let account = match self.users.iter().position(|user| user.signer == signer) {
            Some(account) => account,
            None => {
                match request.header("openfish_invitation_code") {
                    Some(INVITATION) => {}
                    Some(_) => return Err(Fault::bad("invalid or expired invitation code")),
                    None => return Err(Fault::bad("invitation code required")),
                }
                self.users.push(User { signer, funder: None });
                // The venue gives nothing; this lets a rehearsed set-up go on to an order.
                self.engine.open_account(dec!(1000), 1)
            }
        };
        let role = Role::Trading { nonce };
        if self.keys_of(account).any(|key| key.role == role) {
            return Err(Fault::new(409, "API key already exists for this address and nonce"));
        }
        Ok(self.issue(account, role))
    }

    pub(super) fn derive_key(&self, request: &Request) -> Answer {
        let (signer, nonce) = self.level_one(request)?;
        let account = self.users.iter().position(|user| user.signer == signer);
        let key =
            account.and_then(|account| self.keys_of(account).find(|key| key.role == Role::Trading { nonce }));
        key.map(Key::credentials)
            .ok_or_else(|| Fault::new(404, "no API key found for this address and nonce"))
    }

    pub(super) fn list_keys(&self, account: AccountId) -> Value {
        let ids = self.keys_of(account).filter(|key| key.builder().is_none()).map(|key| key.id.as_str());
        json!({"apiKeys": ids.collect::<Value>()})
    }

    /// Without `apiKey`, it is the calling key that goes.
    pub(super) fn delete_key(
        &mut self,
        caller: KeyId,
        query: &Value,
        builder: bool,
        wire: &mut Wire,
    ) -> Answer {
        let caller = &self.keys[caller];
        let found = self.find_key(query["apiKey"].as_str().unwrap_or(&caller.id), builder);
        let own = found.filter(|key| self.keys[*key].account == caller.account);
        self.revoke(own.ok_or_else(|| Fault::new(404, "API key not found"))?, wire);
        Ok(json!({}))
    }

    pub(super) fn create_builder_key(&mut self, account: AccountId, body: &Value) -> Answer {
        let name = body["builderId"].as_str().filter(|name| (1..=64).contains(&name.len()));
        let name = name.ok_or_else(|| Fault::invalid("builderId"))?;
        if self.keys.iter().any(|key| key.builder() == Some(name) && key.account != account) {
            return Err(Fault::new(409, "builderId belongs to another address"));
        }
        Ok(merged(self.issue(account, Role::Builder { name: name.into() }), json!({"builderId": name})))
    }

    /// The shape of this list is not documented.
    pub(super) fn list_builder_keys(&self, account: AccountId) -> Value {
        let keys = self.keys_of(account).filter(|key| key.builder().is_some());
        let rows = keys.map(|key| json!({"apiKey": key.id, "builderId": key.builder()}));
        json!({"apiKeys": rows.collect::<Value>()})
    }

    /// The registered builder that a request names.
    pub(super) fn named_builder<'a>(&self, request: &'a Request) -> Result<&'a str, Fault> {
        let known = |name: &&str| self.keys.iter().any(|key| !key.revoked && key.builder() == Some(name));
        request
            .header("openfish_builder_id")
            .filter(known)
            .ok_or_else(|| Fault::invalid("OPENFISH_BUILDER_ID"))
    }
}
