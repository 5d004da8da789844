//! The account and its key: funds, positions, terms, leverage and the dead-man switch.

use rust_decimal::{Decimal, dec};
use serde::de::IgnoredAny;
use serde_json::json;

use super::rest::{Call, bare};
use super::wire::account::{ClientInfo, Holdings, KeyRecord, LeverageRow, Positions};
use super::wire::{Page, margin_word, misshapen, number};
use super::{DEAD_MAN, Orderly};
use crate::domain::text::span;
use crate::domain::{Account, Cause, KeyStatus, MarginMode, Market, Millis, Terms, VenueError};
use crate::net::Priority;
use crate::venue::fault::Fault;

impl Orderly {
    pub(super) async fn read_account(&self) -> Result<Account, VenueError> {
        self.rest.keys().await?;
        let (positions, holdings) = tokio::try_join!(
            self.rest.read::<Positions>(Call::get("/v1/positions")),
            self.rest.read::<Holdings>(Call::get("/v1/client/holding")),
        )?;
        positions.account(&holdings).map_err(|flaw| misshapen(&flaw))
    }

    pub(super) async fn read_terms(&self, market: &Market) -> Result<Terms, VenueError> {
        // Allowed ten times a minute, so it is read once, and an order goes without its fee estimate
        // rather than wait.
        let info = Call::get("/v1/client/info").priority(Priority::Optional);
        let fees = self
            .fees
            .get_or_try_init(|| async { self.rest.read(info).await.map(|it: ClientInfo| it.fees()) });
        let (fees, page) = tokio::join!(fees, self.rest.read::<Page>(Call::get("/v1/client/leverages")));
        let mut leverages = page?.rows.readable("leverage", LeverageRow::leverage);
        let usual = self.margin_for(market, None);
        if !leverages.iter().any(|row| row.market == market.id && row.margin == usual) {
            let (symbol, mode) = (bare(market.id.as_str())?, margin_word(usual));
            let call = Call::get(format!("/v1/client/leverage?symbol={symbol}&margin_mode={mode}"));
            match self.rest.read::<LeverageRow>(call).await {
                Ok(row) => leverages.extend(row.leverage()),
                Err(error) if error.cause == Cause::RateLimit => {}
                Err(error) => return Err(error),
            }
        }
        // The first row of a market is the one that its next order would use.
        leverages.sort_by_key(|row| row.margin != if row.market == market.id { usual } else { self.margin });
        Ok(Terms { fees: fees.ok().copied().flatten(), leverages })
    }

    pub(super) async fn change_leverage(
        &self,
        market: &Market,
        leverage: Decimal,
        margin: Option<MarginMode>,
    ) -> Result<(), Fault> {
        let most = market.max_leverage.unwrap_or(Decimal::MAX).min(dec!(100));
        if !leverage.is_integer() || leverage < Decimal::ONE || leverage > most {
            let message = format!("Leverage on {} must be a whole number from 1 to {most}.", market.name);
            return Err(VenueError::new(Cause::Refused, message).into());
        }
        // Without a symbol this call would change every market.
        let mode = margin_word(self.margin_for(market, margin));
        let body = json!({"symbol": market.id, "leverage": number(leverage), "margin_mode": mode});
        self.rest.send(Call::post("/v1/client/leverages", &body)).await.map(drop)
    }

    pub(super) async fn arm_dead_man(&self, timeout: Option<Millis>) -> Result<(), Fault> {
        if self.capabilities.dead_man.is_none() {
            let message = "Orderly grants its dead-man switch on request. \
                           Once this account has it, set dead_man = \"true\" in the profile.";
            return Err(VenueError::new(Cause::Unsupported, message).into());
        }
        if timeout.is_some_and(|timeout| !(DEAD_MAN.shortest..=DEAD_MAN.longest).contains(&timeout)) {
            let (shortest, longest) = (span(DEAD_MAN.shortest), span(DEAD_MAN.longest));
            let message = format!("The dead-man time must be from {shortest} to {longest}.");
            return Err(VenueError::new(Cause::Refused, message).into());
        }
        let body = json!({"trigger_after": timeout.unwrap_or(0)});
        self.rest
            .send(Call::post("/v1/order/cancel_all_after", &body).priority(Priority::Exit))
            .await
            .map(drop)
    }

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
