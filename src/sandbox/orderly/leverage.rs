//! Leverage, margin modes and the margin of isolated positions.

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::Orderly;
use super::fault::{Answer, Fault};
use super::listing::listing_broker;
use super::params::{Params, rows};
use super::routes::Call;
use super::words;
use crate::sandbox::engine::{AccountId, MarketId, Mode, Refusal};

impl Orderly {
    fn isolated_only(&self, market: MarketId) -> bool {
        listing_broker(self.symbol(market)).is_some()
    }

    pub(super) fn default_mode(&self, account: AccountId, market: MarketId) -> Mode {
        let isolated =
            self.isolated_only(market) || self.users[account].isolated_by_default.contains(&market);
        if isolated { Mode::Isolated } else { Mode::Cross }
    }

    /// The mode that a call names, or else the account's default for the market.
    pub(super) fn margin_mode(
        &self,
        account: AccountId,
        market: MarketId,
        named: Option<Mode>,
    ) -> Result<Mode, Fault> {
        if named == Some(Mode::Cross) && self.isolated_only(market) {
            return Err(Fault::invalid("This symbol supports ISOLATED margin mode only."));
        }
        Ok(named.unwrap_or_else(|| self.default_mode(account, market)))
    }

    pub(super) fn leverage_row(&self, account: AccountId, market: MarketId, mode: Mode) -> Value {
        json!({
            "symbol": self.symbol(market), "leverage": self.engine.leverage(account, market, mode),
            "margin_mode": words::mode(mode),
        })
    }

    fn markets_in(&self, mode: Mode) -> impl Iterator<Item = MarketId> {
        (0..self.engine.markets().len())
            .filter(move |market| mode == Mode::Isolated || !self.isolated_only(*market))
    }

    pub(super) fn leverages(&mut self, call: &Call) -> Answer {
        let front = &*self;
        let row =
            |mode| front.markets_in(mode).map(move |market| front.leverage_row(call.account, market, mode));
        rows([Mode::Cross, Mode::Isolated].into_iter().flat_map(row))
    }

    pub(super) fn leverage(&mut self, call: &Call) -> Answer {
        let market = call.params.market(&self.engine)?;
        Ok(self.leverage_row(
            call.account,
            market,
            self.margin_mode(call.account, market, call.params.mode("margin_mode")?)?,
        ))
    }

    pub(super) fn set_leverage(&mut self, call: &Call) -> Answer {
        let leverage = u32::try_from(call.params.need("leverage", Params::integer)?)
            .ok()
            .filter(|n| (1..=100).contains(n));
        let (leverage, named) = (leverage.ok_or(Refusal::BadLeverage)?, call.params.mode("margin_mode")?);
        if let Some(market) = call.params.market_filter(&self.engine)? {
            let mode = self.margin_mode(call.account, market, named)?;
            self.engine.set_leverage(call.account, market, mode, leverage)?;
            return Ok(self.leverage_row(call.account, market, mode));
        }
        // Without a symbol, every market changes.
        let mode = named.unwrap_or_default();
        for market in self.markets_in(mode).collect::<Vec<_>>() {
            let most = self.engine.market(market).spec.max_leverage;
            self.engine.set_leverage(call.account, market, mode, leverage.min(most))?;
        }
        Ok(json!({"leverage": leverage, "margin_mode": words::mode(mode)}))
    }

    pub(super) fn margin_modes(&mut self, call: &Call) -> Answer {
        rows((0..self.engine.markets().len()).map(|market| {
            json!({
                "symbol": self.symbol(market),
                "default_margin_mode": words::mode(self.default_mode(call.account, market)),
            })
        }))
    }

    pub(super) fn set_margin_mode(&mut self, call: &Call) -> Answer {
        let market = call.params.market(&self.engine)?;
        let mode = self.margin_mode(
            call.account,
            market,
            Some(call.params.need("default_margin_mode", Params::mode)?),
        )?;
        let isolated = &mut self.users[call.account].isolated_by_default;
        match mode {
            Mode::Isolated => isolated.insert(market),
            Mode::Cross => isolated.remove(&market),
        };
        Ok(Value::Null)
    }

    pub(super) fn move_margin(&mut self, call: &Call) -> Answer {
        let (market, amount) =
            (call.params.market(&self.engine)?, call.params.need("amount", Params::decimal)?);
        let amount = match call.params.need("type", Params::text)? {
            _ if amount <= Decimal::ZERO => return Err(Fault::invalid("amount must be positive.")),
            "ADD" => amount,
            "REDUCE" => -amount,
            _ => return Err(Fault::invalid("type is invalid.")),
        };
        self.engine.move_margin(call.account, market, amount)?;
        Ok(Value::Null)
    }
}
