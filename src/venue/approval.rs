//! A wallet's one-time approval: by its key, which is then forgotten, or by a signature made elsewhere.

use alloy_primitives::{Address, B256, Signature};
use alloy_signer_local::PrivateKeySigner;
use alloy_sol_types::{Eip712Domain, SolStruct};
use secrecy::ExposeSecret;
use serde_json::{Value, json};

use super::guide::{Guide, Halt, Question};
use super::{evm, key_text};

pub struct Approver {
    pub address: Address,
    key: Option<PrivateKeySigner>,
}

impl Approver {
    /// `owner` is the wallet, where the profile names it already.
    pub async fn choose(guide: &dyn Guide, owner: Option<Address>) -> Result<Self, Halt> {
        let how =
            Question::new("signer", "How will the wallet sign?", "Its key signs once and is never stored.")
                .among([
                    ("key", "With its private key, pasted here"),
                    ("elsewhere", "Elsewhere: show me what to sign"),
                ]);
        if how.suggesting("key").put_to(guide).await? == "key" {
            let key = ask_wallet_key(guide, "It signs once and is never stored.").await?;
            if owner.is_some_and(|owner| owner != key.address()) {
                return Err(
                    format!("That is the key of {}, not of the profile's wallet.", key.address()).into()
                );
            }
            return Ok(Self { address: key.address(), key: Some(key) });
        }
        let address = match owner {
            Some(owner) => owner,
            None => ask_address(guide, "address", "Wallet address", "0x and 40 hex digits.").await?,
        };
        Ok(Self { address, key: None })
    }

    /// `exhibit` is the typed data or the text whose hash is `digest`.
    pub async fn sign(&self, guide: &dyn Guide, digest: &B256, exhibit: String) -> Result<Signature, Halt> {
        if let Some(key) = &self.key {
            return Ok(evm::sign(key, digest)?);
        }
        let how =
            if exhibit.contains("primaryType") { "as EIP-712 typed data" } else { "with personal_sign" };
        let help = format!("Sign this {how} from {}, and paste the signature.", self.address);
        let question = Question { exhibit: Some(exhibit), ..Question::new("signature", "Signature", help) };
        let text = key_text::clean("signature", &question.fleeting().put_to(guide).await?);
        let signature: Signature = text
            .expose_secret()
            .parse()
            .map_err(|_| "The signature is not 0x and 130 hex digits; it may be cut off.".to_owned())?;
        match signature.recover_address_from_prehash(digest) {
            Ok(signer) if signer == self.address => Ok(signature),
            _ => Err(format!("The signature is not that of {} over what was shown.", self.address).into()),
        }
    }
}

pub async fn ask_wallet_key(guide: &dyn Guide, fate: &str) -> Result<PrivateKeySigner, Halt> {
    let help = format!("64 hex digits, from your wallet's account details. {fate}");
    let text = guide.ask(Question::new("wallet_key", "The wallet's private key", help).secret()).await?;
    let key = evm::wallet(&key_text::clean("wallet_key", text.expose_secret()))?;
    guide.say(format!("Wallet {}", key.address()));
    Ok(key)
}

pub async fn ask_address(
    guide: &dyn Guide,
    name: &'static str,
    title: &str,
    help: &str,
) -> Result<Address, Halt> {
    let text = guide.ask(Question::new(name, title, help)).await?;
    Ok(evm::parse_address(name, &key_text::clean(name, text.expose_secret()))?)
}

/// The JSON that `eth_signTypedData_v4` takes, for a struct without nested ones.
pub fn typed_data<T: SolStruct>(domain: &Eip712Domain, message: &Value) -> String {
    let members = |encoded: &str| -> Value {
        let list = encoded.split(['(', ')']).nth(1).unwrap_or_default();
        let pairs = list.split(',').filter_map(|member| member.split_once(' '));
        pairs.map(|(kind, name)| json!({ "name": name, "type": kind })).collect()
    };
    let chain = domain.chain_id.map(|id| id.saturating_to::<u64>());
    let mut named = json!({ "name": domain.name, "version": domain.version, "chainId": chain });
    if let Some(contract) = domain.verifying_contract {
        named["verifyingContract"] = json!(contract.to_string());
    }
    let own = members(&T::eip712_encode_type());
    let names = own.as_array().into_iter().flatten().filter_map(|member| member["name"].as_str());
    let hashed: serde_json::Map<_, _> = names.map(|name| (name.to_owned(), message[name].clone())).collect();
    let types = json!({ "EIP712Domain": members(&domain.encode_type()), T::NAME: own });
    json!({ "types": types, "primaryType": T::NAME, "domain": named, "message": hashed }).to_string()
}
