//! Balances, positions, leverage and margin modes.
//!
//! Orderly keeps PnL, fees and funding "unsettled" on the position. Nothing settles here, so trading
//! moves the holding only by the margin of isolated positions.

use rust_decimal::{Decimal, dec};
use serde_json::{Value, json};

use super::Orderly;
use super::fault::{Answer, Fault};
use super::listing::{MAKER_FEE, TAKER_FEE, listing_broker};
use super::params::{self, Params, rows};
use super::routes::Call;
use super::words::{self, num};
use crate::sandbox::engine::{AccountId, MarketId, MarketSpec, Mode, Position, Refusal, Side};

fn booked(position: &Position) -> Decimal {
    position.realised - position.fees - position.funding
}

impl Orderly {
    pub(super) fn symbol(&self, market: MarketId) -> &str {
        &self.engine.market(market).spec.name
    }

    fn isolated_only(&self, market: MarketId) -> bool {
        listing_broker(self.symbol(market)).is_some()
    }

    fn default_mode(&self, account: AccountId, market: MarketId) -> Mode {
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

    pub(super) fn holding_row(&self, account: AccountId) -> Value {
        let holder = self.engine.account(account);
        let holding = holder.cash - holder.positions.values().map(booked).sum::<Decimal>();
        json!({
            "token": "USDC", "holding": num(holding), "frozen": 0, "pending_short": 0, "isolated_order_frozen": 0,
            "isolated_margin": num(self.engine.totals(account).isolated_margin), "updated_time": self.engine.now(),
        })
    }

    pub(super) fn holding(&mut self, call: &Call) -> Answer {
        let (row, all) = (self.holding_row(call.account), call.params.flag("all")? == Some(true));
        let shown = Some(row).filter(|row| all || row["holding"] != 0);
        Ok(json!({"holding": shown.as_slice()}))
    }

    /// PnL realised and fees paid over the last day, in the positions that `wanted` picks.
    fn day_result(&self, account: AccountId, wanted: impl Fn(MarketId, Mode) -> bool) -> (Decimal, Decimal) {
        let since = self.engine.now() - super::DAY_MS;
        let recent =
            self.engine.fills(account).filter(|fill| fill.at > since && wanted(fill.market, fill.mode));
        recent.fold(Default::default(), |(pnl, fees), fill| (pnl + fill.realised, fees + fill.fee))
    }

    pub(super) fn position_row(&self, account: AccountId, id: MarketId, mode: Mode) -> Value {
        let engine = &self.engine;
        let (market, position, leverage) =
            (engine.market(id), engine.position(account, id, mode), engine.leverage(account, id, mode));
        let unsettled = engine.unrealised(account, id, mode) + booked(&position);
        let cost = position.size * market.mark - unsettled;
        let (pnl, fees) = self.day_result(account, |market, held| (market, held) == (id, mode));
        json!({
            "symbol": market.spec.name, "margin_mode": words::mode(mode), "position_qty": num(position.size),
            "average_open_price": num(position.entry), "mark_price": num(market.mark), "cost_position": num(cost),
            "unsettled_pnl": num(unsettled), "settle_price": num(cost.checked_div(position.size).unwrap_or_default().round_dp(10)),
            "est_liq_price": num(engine.liquidation_price(account, id, mode).unwrap_or_default()),
            "leverage": leverage, "margin": num(position.margin),
            "imr": num((Decimal::ONE / Decimal::from(leverage)).round_dp(8)), "mmr": num(market.spec.maintenance),
            "pending_long_qty": num(engine.pending(account, id, mode, Side::Buy)),
            "pending_short_qty": num(engine.pending(account, id, mode, Side::Sell)),
            "last_sum_unitary_funding": 0, "pnl_24_h": num(pnl), "fee_24_h": num(fees),
            "seq": words::sequence(position.updated, engine.account(account).seq),
            "timestamp": position.opened, "updated_time": position.updated,
        })
    }

    pub(super) fn account_totals(&mut self, call: &Call) -> Answer {
        let totals = self.engine.totals(call.account);
        let ratio =
            |amount: Decimal, flat| num(amount.checked_div(totals.notional).unwrap_or(flat).round_dp(8));
        Ok(json!({
            "total_collateral_value": num(totals.collateral), "account_value": num(totals.equity),
            "free_collateral": num(totals.available.max(Decimal::ZERO)),
            "margin_ratio": ratio(totals.collateral, Decimal::TEN), "open_margin_ratio": ratio(totals.collateral - totals.order_margin, Decimal::TEN),
            "initial_margin_ratio": ratio(totals.initial_margin, Decimal::ZERO),
            "maintenance_margin_ratio": ratio(totals.maintenance_margin, Decimal::ZERO),
            "total_pnl_24_h": num(self.day_result(call.account, |_, _| true).0),
        }))
    }

    pub(super) fn positions(&mut self, call: &Call) -> Answer {
        let mut data = self.account_totals(call)?;
        let held = self.engine.account(call.account).positions.keys();
        data["rows"] = held.map(|&(market, mode)| self.position_row(call.account, market, mode)).collect();
        Ok(data)
    }

    pub(super) fn position(&mut self, call: &Call) -> Answer {
        let market = params::market(&self.engine, call.segment)?;
        Ok(self.position_row(call.account, market, call.params.mode("margin_mode")?.unwrap_or_default()))
    }

    pub(super) fn client_info(&mut self, call: &Call) -> Answer {
        let by_symbol = |pick: fn(&MarketSpec) -> Decimal| {
            self.engine
                .markets()
                .iter()
                .map(|market| (market.spec.name.clone(), num(pick(&market.spec))))
                .collect::<Value>()
        };
        let (maker, taker) = (num(MAKER_FEE * dec!(10000)), num(TAKER_FEE * dec!(10000)));
        Ok(json!({
            "account_id": self.users[call.account].account_id, "account_mode": "FUTURES",
            "max_leverage": self.engine.leverage(call.account, 0, Mode::Cross), "maintenance_cancel_orders": false,
            "maker_fee_rate": maker, "taker_fee_rate": taker, "futures_maker_fee_rate": maker, "futures_taker_fee_rate": taker,
            "imr_factor": by_symbol(|_| dec!(0.00000021)), "max_notional": by_symbol(|spec| (spec.max_size * spec.price).round()),
        }))
    }

    pub(super) fn leverage_row(&self, account: AccountId, market: MarketId, mode: Mode) -> Value {
        json!({"symbol": self.symbol(market), "leverage": self.engine.leverage(account, market, mode), "margin_mode": words::mode(mode)})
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
            json!({"symbol": self.symbol(market), "default_margin_mode": words::mode(self.default_mode(call.account, market))})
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

    pub(super) fn funding_paid(&mut self, call: &Call) -> Answer {
        let market = call.params.market_filter(&self.engine)?;
        let payments = self.engine.account(call.account).funding.iter().rev();
        let rows = payments.filter(|payment| market.is_none_or(|market| market == payment.market)).map(|payment| {
            json!({
                "symbol": self.symbol(payment.market), "funding_rate": num(payment.rate), "mark_price": num(payment.mark),
                "funding_fee": num(payment.paid), "payment_type": if payment.paid.is_sign_negative() { "Receive" } else { "Pay" },
                "status": "Accrued", "created_time": payment.at, "updated_time": payment.at,
            })
        });
        call.params.page(rows.collect(), "created_time")
    }
}
