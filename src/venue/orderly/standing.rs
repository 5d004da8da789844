//! Whether the venue takes the profile's key, and if not, why.

use serde::de::IgnoredAny;

use super::Orderly;
use super::rest::Call;
use super::wire::account::KeyRecord;
use crate::domain::text::span;
use crate::domain::{Cause, KeyStatus, VenueError};

impl Orderly {
    /// A signed call gives one code for nearly every fault of a key; the public records tell them apart.
    pub(super) async fn check_key(&self) -> Result<KeyStatus, VenueError> {
        let keys = self.rest.keys().await?;
        let target =
            format!("/v1/get_orderly_key?account_id={}&orderly_key={}", keys.account_id, keys.key.public());
        let (record, signed) = tokio::join!(
            self.public_record::<KeyRecord>(target),
            self.rest.send(Call::get("/v1/client/holding"))
        );
        let name = keys.key.fingerprint();
        let dead = |what: String| {
            VenueError::new(
                Cause::Key,
                format!("The key {name} {what}. Make a new API key on your broker's site."),
            )
        };
        if let Ok(Some(record)) = &record {
            if record.key_status.text().is_some_and(|status| status != "ACTIVE") {
                return Err(
                    dead("has been removed".to_owned()).quoting(record.key_status.text().unwrap_or_default())
                );
            }
            // An expired key may still be called active.
            let age = record.expiration.integer().map(|end| self.rest.clock.now().saturating_sub(end));
            if let Some(age) = age.filter(|age| *age >= 0 && signed.is_err()) {
                return Err(dead(format!("expired {} ago", span(age))));
            }
        }
        match (signed, record) {
            // A main account's key signs for its sub-accounts without being on their record.
            (Ok(_), record) => Ok(self.describe_key(name, record.ok().flatten())),
            (Err(fault), Ok(None)) if fault.error.cause == Cause::Key => Err(self.stranger(&name).await?),
            (Err(fault), Ok(Some(_))) if fault.error.cause == Cause::Key => {
                let what = format!("The key {name} is registered and in date, yet Orderly refuses it.");
                let cure = "Check its IP restriction, and that its scope includes read.";
                Err(VenueError::new(Cause::Forbidden, format!("{what} {cure}")).quoting(fault.words))
            }
            (Err(fault), _) => Err(fault.error),
        }
    }

    fn describe_key(&self, fingerprint: String, record: Option<KeyRecord>) -> KeyStatus {
        let mut status = KeyStatus { fingerprint, ..KeyStatus::default() };
        let Some(record) = record else {
            status.warnings.push("The key works, but Orderly did not give its scope or expiry.".to_owned());
            return status;
        };
        status.scope = record.scope.text().unwrap_or_default().to_owned();
        status.expires_at = record.expiration.integer();
        let allows =
            |what: &str| record.scope.text().unwrap_or_default().split(',').any(|scope| scope.trim() == what);
        if allows("asset") {
            status
                .warnings
                .push("This key also has the asset scope, which trading does not need.".to_owned());
        }
        if !status.scope.is_empty() && !allows("trading") {
            let message = "This key is read-only. To trade, make one with the trading scope.";
            status.restriction = Some(VenueError::new(Cause::Forbidden, message));
        }
        if self.rest.in_maintenance() {
            status.warnings.push("Orderly is under maintenance and may refuse orders.".to_owned());
        }
        status
    }

    /// Why the venue has no record of the key: it is the key that is wrong, or the account.
    async fn stranger(&self, name: &str) -> Result<VenueError, VenueError> {
        let (account, network) = (&self.rest.keys().await?.account_id, self.rest.settings().network.name);
        let message = match self
            .public_record::<IgnoredAny>(format!("/v1/public/account?account_id={account}"))
            .await?
        {
            Some(_) => format!(
                "The key {name} is not registered to this account. Check that `secret` is the secret key, \
                 not the API key, and that it was made for this `account_id`."
            ),
            None => format!(
                "Orderly {network} has no account with this `account_id`. \
                 Check it, and the network: mainnet and testnet accounts are separate."
            ),
        };
        Ok(VenueError::new(Cause::Key, message))
    }

    /// The codes for "no such key" and "no such account" are not documented: any refusal counts.
    pub(super) async fn public_record<T: serde::de::DeserializeOwned>(
        &self,
        target: String,
    ) -> Result<Option<T>, VenueError> {
        match self.rest.send(Call::get(target).public()).await {
            Ok(envelope) => Ok(envelope.data().ok()),
            Err(fault) if fault.code.is_some() && fault.error.cause != Cause::RateLimit => Ok(None),
            Err(fault) => Err(fault.error),
        }
    }
}
