//! The account: funds, positions, terms, leverage and the dead-man switch.

use rust_decimal::{Decimal, dec};
use serde_json::json;

use super::rest::{Call, bare};
use super::wire::account::{ClientInfo, Holdings, LeverageRow, Positions};
use super::wire::{Page, margin_word, misshapen};
use super::{DEAD_MAN, Orderly};
use crate::domain::text::span;
use crate::domain::{Account, Cause, MarginMode, Market, Millis, Terms, VenueError};
use crate::net::Priority;
use crate::venue::fault::Fault;
use crate::venue::scalar::number;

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
}
