//! The account and its key: funds, positions, leverage and the dead-man switch.

use futures_util::future::join_all;
use rust_decimal::Decimal;

use super::call::Call;
use super::wire::account::{Permissions, PositionRow, Preference, Switch, Wallets};
use super::wire::misshapen;
use super::{DEAD_MAN, Kraken, quotes};
use crate::domain::amount::plain;
use crate::domain::text::span;
use crate::domain::{Account, Cause, Contract, KeyStatus, Market, Millis, Position, Terms, VenueError};
use crate::net::Priority;
use crate::venue::fault::Fault;
use crate::venue::rows::{Rows, add_position};

const KEY_CHECK: &str = "/api/auth/v1/api-keys/v3/check";

impl Kraken {
    pub(super) async fn read_account(&self) -> Result<Account, VenueError> {
        let (wallets, rows) = tokio::try_join!(
            self.rest.ask::<Wallets>(Call::get("accounts"), "accounts"),
            self.rest.ask::<Rows>(Call::get("openpositions"), "openPositions"),
        )?;
        let mut account = wallets.account().map_err(|flaw| misshapen(&flaw))?;
        for row in rows.each::<PositionRow>() {
            let row = row.unwrap_or_default();
            add_position(&mut account, &row.symbol, row.position());
        }
        if !account.positions.is_empty() {
            self.listing.ensure(&self.rest).await;
            join_all(account.positions.iter_mut().map(|position| self.value(position))).await;
        }
        Ok(account)
    }

    /// The list has no mark, and its own profit figure is not in the coin on inverse contracts.
    async fn value(&self, position: &mut Position) {
        position.mark = quotes::mark(&self.rest, &position.market).await;
        let priced = self.listing.get(&position.market).zip(position.mark);
        position.unrealised = priced.map(|(market, mark)| market.profit(position.size, position.entry, mark));
        position.liquidation = self.liquidations.of(position);
    }

    /// A contract without a preference is on cross margin, at a leverage that the venue does not
    /// tell. Its published fee schedule is out of date.
    pub(super) async fn read_terms(&self) -> Result<Terms, VenueError> {
        let rows: Rows = self.rest.ask(Call::get("leveragepreferences"), "leveragePreferences").await?;
        Ok(Terms { fees: None, leverages: rows.readable("leverage", Preference::leverage) })
    }

    pub(super) async fn change_leverage(&self, market: &Market, leverage: Decimal) -> Result<(), Fault> {
        if matches!(market.contract, Contract::Inverse { .. }) {
            return Err(VenueError::unsupported("leverage setting for inverse contracts").into());
        }
        if leverage < Decimal::ONE || market.max_leverage.is_some_and(|most| leverage > most) {
            let most = market.max_leverage.map(|most| format!(" and at most {most}")).unwrap_or_default();
            let message = format!("Leverage on {} must be at least 1{most}.", market.name);
            return Err(VenueError::new(Cause::Refused, message).into());
        }
        let call = Call::put("leveragepreferences").with("symbol", &market.id);
        let envelope = self.rest.send(call.with("maxLeverage", plain(leverage))).await?;
        match envelope.scalar("result").is("success") {
            true => Ok(()),
            false => Err(Fault::doubt(misshapen("its result is missing"))),
        }
    }

    pub(super) async fn arm_dead_man(&self, timeout: Option<Millis>) -> Result<(), Fault> {
        if timeout.is_some_and(|timeout| !(DEAD_MAN.shortest..=DEAD_MAN.longest).contains(&timeout)) {
            let (shortest, longest) = (span(DEAD_MAN.shortest), span(DEAD_MAN.longest));
            let message = format!("The dead-man switch takes from {shortest} to {longest}.");
            return Err(VenueError::new(Cause::Refused, message).into());
        }
        let seconds = timeout.unwrap_or(0).unsigned_abs().div_ceil(1000);
        // A renewal that is held back would cost every stop.
        let call = Call::post("cancelallordersafter", Priority::Exit).costing(25).with("timeout", seconds);
        let switch: Switch = self.rest.ask(call, "status").await?;
        match switch.is_armed() == Some(timeout.is_some()) {
            true => Ok(()),
            false => Err(Fault::doubt(misshapen(&switch.trigger_time.flaw("trigger time")))),
        }
    }

    pub(super) async fn read_account_uid(&self) -> Result<Option<String>, VenueError> {
        let check = self.rest.send(Call::at(KEY_CHECK)).await?;
        Ok(check.scalar("accountUid").text().map(str::to_ascii_lowercase))
    }

    pub(super) async fn check_key(&self) -> Result<KeyStatus, VenueError> {
        let keys = self.rest.keys().await?;
        let mut status = KeyStatus { fingerprint: keys.fingerprint(), ..KeyStatus::default() };
        if !keys.has_usual_length() {
            status.warnings.push("The secret does not have the usual 88 characters.".to_owned());
        }
        let checked = self.rest.ask::<Permissions>(Call::at(KEY_CHECK), "permissions").await.ok();
        let Some(permissions) = checked.filter(|permissions| permissions.general.text().is_some()) else {
            // Even a refusal of the check is put to the trading API, which is the one that counts.
            self.rest.ask::<Wallets>(Call::get("accounts"), "accounts").await?;
            status.warnings.push("The key works, but Kraken did not give its permissions.".to_owned());
            return Ok(status);
        };
        status.scope = permissions.general.text().unwrap_or_default().to_owned();
        if !permissions.transfer.is("NO_ACCESS") {
            let warning = "This key can withdraw, which trading does not need. Make one that cannot.";
            status.warnings.push(warning.to_owned());
        }
        if !permissions.general.is("FULL_ACCESS") {
            let what = if permissions.general.is("READ_ONLY") { "is read-only" } else { "may not trade" };
            let message = format!("This key {what}. To trade, make one with full general access.");
            status.restriction = Some(VenueError::new(Cause::Forbidden, message));
        }
        Ok(status)
    }
}
