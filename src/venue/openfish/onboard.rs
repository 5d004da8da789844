//! The calls that a wallet signs: deriving or creating its API key. Also the waitlist, and revoking.

use alloy_signer_local::PrivateKeySigner;
use secrecy::SecretString;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::json;

use super::refusal::misshapen;
use super::{Openfish, sign};
use crate::domain::{Cause, VenueError};
use crate::net::{Priority, escaped};
use crate::venue::approval::{ask_address, ask_wallet_key};
use crate::venue::fault::Fault;
use crate::venue::guide::{Custodian, Guide, Halt, Question, Values};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Issued {
    api_key: String,
    secret: String,
    passphrase: String,
}

impl Openfish {
    async fn by_wallet(
        &self,
        wallet: &PrivateKeySigner,
        (method, path): (&str, &str),
        code: Option<&str>,
    ) -> Result<Issued, Fault> {
        let mut headers = sign::level_one(wallet, self.rest.chain.id, self.rest.clock.now() / 1000, 0)?;
        headers.extend(code.map(|code| ("OPENFISH_INVITATION_CODE", code.to_uppercase())));
        self.rest.open(method, path, headers, None, Priority::Read).await.map_err(|fault| {
            match fault.error.cause {
                // A broken reply would be quoted, secret and all.
                Cause::Unreadable => misshapen("no readable key").into(),
                _ => fault,
            }
        })
    }

    async fn derive(&self, wallet: &PrivateKeySigner) -> Result<Issued, Fault> {
        self.by_wallet(wallet, ("GET", "/auth/derive-api-key"), None).await
    }

    async fn create(&self, wallet: &PrivateKeySigner, code: Option<&str>) -> Result<Issued, Fault> {
        match self.by_wallet(wallet, ("POST", "/auth/api-key"), code).await {
            Err(fault) if fault.code == Some(409) => self.derive(wallet).await,
            result => result,
        }
    }

    /// Only what a wallet signs names the chain, so no other read can tell a wrong one.
    pub(super) async fn check_chain(&self) -> Result<(), VenueError> {
        let Ok(wallet) = self.rest.wallet_key().await else { return Ok(()) };
        match self.derive(wallet).await {
            Err(fault) if fault.words.to_lowercase().contains("address mismatch") => Err(fault.error),
            _ => Ok(()),
        }
    }

    pub(super) async fn onboard(&self, guide: &dyn Custodian) -> Result<(), Halt> {
        let wallet = ask_wallet_key(guide, "Openfish needs it for every order, so it is stored.").await?;
        let mut values = self.ask_funder(guide).await?;
        self.rest.sync_clock().await?;
        // Creating may revoke the wallet's old key, so deriving comes first.
        let issued = match self.derive(&wallet).await {
            Err(fault) if fault.code == Some(404) => match self.create(&wallet, None).await {
                Err(fault) if fault.code == Some(400) => self.create_by_invitation(guide, &wallet).await?,
                created => created?,
            },
            derived => derived?,
        };
        values.extend([
            ("address", wallet.address().to_string().into()),
            ("api_key", issued.api_key.into()),
            ("secret", issued.secret.into()),
            ("passphrase", issued.passphrase.into()),
            ("wallet_key", SecretString::from(wallet.to_bytes().to_string())),
        ]);
        guide.keep(values).await
    }

    async fn ask_funder(&self, guide: &dyn Guide) -> Result<Values, Halt> {
        let kinds = [("0", "The wallet itself"), ("1", "The proxy of an email login"), ("2", "A Safe")];
        let question = Question::new(
            "signature_type",
            "What holds the funds?",
            "A wrong answer shows as a zero balance.",
        );
        let kind = question.among(kinds).suggesting(0).put_to(guide).await?;
        let mut values: Values = vec![("signature_type", kind.as_str().into())];
        if kind != "0" {
            let funder =
                ask_address(guide, "funder", "Funder", "The address that the site shows for your account.")
                    .await?;
            values.push(("funder", funder.to_string().into()));
        }
        Ok(values)
    }

    async fn create_by_invitation(
        &self,
        guide: &dyn Guide,
        wallet: &PrivateKeySigner,
    ) -> Result<Issued, Halt> {
        let help = "A wallet's first key needs one, shaped XXXX-XXXX. Leave it empty to join the waitlist.";
        let code = Question::new("invitation", "Invitation code", help).optional().put_to(guide).await?;
        if !code.is_empty() {
            return Ok(self.create(wallet, Some(&code)).await?);
        }
        let email = Question::new("email", "Email for the waitlist", "It is sent to Openfish.")
            .fleeting()
            .put_to(guide)
            .await?;
        let body = json!({ "email": email });
        self.rest.open::<IgnoredAny>("POST", "/waitlist", Vec::new(), Some(&body), Priority::Read).await?;
        Err(format!("{email} is on the waitlist. Run the set-up again once Openfish has given you a code.")
            .into())
    }

    pub(super) async fn remove_key(&self) -> Result<(), Halt> {
        let target = format!("/auth/api-key?apiKey={}", escaped(&self.rest.api_key().await?.key));
        Ok(self.rest.signed::<IgnoredAny>("DELETE", &target, None, Priority::Order).await.map(drop)?)
    }
}
