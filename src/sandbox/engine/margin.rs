//! Leverage and margin: what positions and orders tie up, and what is left.
//!
//! Nothing is ever liquidated; the price is only estimated.

use std::collections::BTreeSet;

use rust_decimal::Decimal;

use super::{
    AccountId, Change, Contract, Engine, MarketId, Mode, Order, OrderSpec, Position, Refusal, Side, Status,
};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Totals {
    pub equity: Decimal,
    /// Cash plus the unrealised PnL of cross positions.
    pub collateral: Decimal,
    pub available: Decimal,
    pub unrealised: Decimal,
    pub isolated_margin: Decimal,
    /// Held back for resting orders.
    pub order_margin: Decimal,
    /// This, `initial_margin` and `maintenance_margin` cover cross positions only.
    pub notional: Decimal,
    pub initial_margin: Decimal,
    pub maintenance_margin: Decimal,
}

impl Engine {
    pub fn leverage(&self, account: AccountId, market: MarketId, mode: Mode) -> u32 {
        let account = &self.accounts[account];
        let default = account.default_leverage.min(self.markets[market].spec.max_leverage);
        account.leverage.get(&(market, mode)).copied().unwrap_or(default)
    }

    pub fn set_leverage(
        &mut self,
        account: AccountId,
        market: MarketId,
        mode: Mode,
        leverage: u32,
    ) -> Result<(), Refusal> {
        if !(1..=self.markets[market].spec.max_leverage).contains(&leverage) {
            return Err(Refusal::BadLeverage);
        }
        let before = self.leverage(account, market, mode);
        let position = self.position(account, market, mode);
        let value = self.markets[market].spec.contract.value(position.size.abs(), position.entry);
        let top_up = match mode {
            Mode::Isolated => {
                ((value / Decimal::from(leverage)).round_dp(8) - position.margin).max(Decimal::ZERO)
            }
            Mode::Cross => Decimal::ZERO,
        };
        self.accounts[account].leverage.insert((market, mode), leverage);
        if leverage < before {
            if self.totals(account).available < top_up {
                self.accounts[account].leverage.insert((market, mode), before);
                return Err(Refusal::InsufficientMargin);
            }
            if !top_up.is_zero() {
                self.move_margin(account, market, top_up)?;
            }
        }
        self.announce(account, Change::Leverage { market, mode });
        Ok(())
    }

    /// Sets the leverage and carries the market's position and orders over from the other mode.
    pub fn set_mode(
        &mut self,
        account: AccountId,
        market: MarketId,
        mode: Mode,
        leverage: u32,
    ) -> Result<(), Refusal> {
        let old = if mode == Mode::Cross { Mode::Isolated } else { Mode::Cross };
        let held = self.position(account, market, old);
        let value = self.markets[market].spec.contract.value(held.size.abs(), held.entry);
        let needed = value.checked_div(leverage.into()).ok_or(Refusal::BadLeverage)?.round_dp(8);
        let freed = held.margin.max(self.margin_for(account, market, old, held.size.abs()));
        if needed > freed && needed - freed > self.totals(account).available {
            return Err(Refusal::InsufficientMargin);
        }
        self.set_leverage(account, market, mode, leverage)?;
        for id in self.live_ids(account, |order| order.spec.market == market) {
            self.orders.entry(id).and_modify(|order| order.spec.mode = mode);
        }
        if !held.size.is_zero() {
            let margin = if mode == Mode::Isolated { needed } else { Decimal::ZERO };
            let holder = &mut self.accounts[account];
            holder.cash += held.margin - margin;
            holder.positions.remove(&(market, old));
            holder.positions.insert((market, mode), Position { margin, ..held });
            self.announce(account, Change::Position { market, mode });
            self.announce(account, Change::Balance);
        }
        Ok(())
    }

    /// Moves cash into an isolated position, or out of it when `amount` is negative.
    pub fn move_margin(
        &mut self,
        account: AccountId,
        market: MarketId,
        amount: Decimal,
    ) -> Result<(), Refusal> {
        let mode = Mode::Isolated;
        let position = self.position(account, market, mode);
        if position.size.is_zero() {
            return Err(Refusal::NothingToReduce);
        }
        let loss = self.unrealised(account, market, mode).min(Decimal::ZERO);
        let spare = position.margin + loss - self.margin_for(account, market, mode, position.size.abs());
        let room = if amount.is_sign_negative() { spare } else { self.totals(account).available };
        if amount.abs() > room {
            return Err(Refusal::InsufficientMargin);
        }
        let holder = &mut self.accounts[account];
        holder.cash -= amount;
        holder.positions.entry((market, mode)).or_default().margin += amount;
        self.announce(account, Change::Position { market, mode });
        self.announce(account, Change::Balance);
        Ok(())
    }

    /// The unfilled size of the account's resting orders on one side, reduce-only ones left out.
    pub fn pending(&self, account: AccountId, market: MarketId, mode: Mode, side: Side) -> Decimal {
        self.exposing(account)
            .filter(|order| (order.spec.market, order.spec.mode, order.spec.side) == (market, mode, side))
            .map(Order::remaining)
            .sum()
    }

    fn exposing(&self, account: AccountId) -> impl Iterator<Item = &Order> {
        self.live_orders(account).filter(|order| order.status == Status::Open && !order.spec.reduce_only)
    }

    fn margin_for(&self, account: AccountId, market: MarketId, mode: Mode, size: Decimal) -> Decimal {
        let value = self.markets[market].spec.contract.value(size, self.markets[market].mark);
        (value / Decimal::from(self.leverage(account, market, mode))).round_dp(8)
    }

    /// Margin for the largest position the orders could lead to, with a signed `extra` size among them.
    fn order_margin(
        &self,
        account: AccountId,
        market: MarketId,
        mode: Mode,
        side: Side,
        extra: Decimal,
    ) -> Decimal {
        let size = self.position(account, market, mode).size;
        let reach = |way: Side| {
            let pending =
                self.pending(account, market, mode, way) + if way == side { extra } else { Decimal::ZERO };
            (size + way.signed(pending)).abs()
        };
        let growth = reach(Side::Buy).max(reach(Side::Sell)) - size.abs();
        self.margin_for(account, market, mode, growth.max(Decimal::ZERO))
    }

    pub fn totals(&self, account: AccountId) -> Totals {
        let holder = &self.accounts[account];
        let mut totals = Totals { equity: holder.cash, collateral: holder.cash, ..Totals::default() };
        for (&(id, mode), position) in &holder.positions {
            let market = &self.markets[id];
            let value = market.spec.contract.value(position.size.abs(), market.mark).round_dp(8);
            let pnl = self.unrealised(account, id, mode);
            totals.unrealised += pnl;
            if market.spec.contract == Contract::Outcome {
                totals.equity += value;
            } else if mode == Mode::Isolated {
                totals.equity += position.margin + pnl;
                totals.isolated_margin += position.margin;
            } else {
                totals.equity += pnl;
                totals.collateral += pnl;
                totals.notional += value;
                totals.initial_margin += self.margin_for(account, id, mode, position.size.abs());
                totals.maintenance_margin += value * market.spec.maintenance;
            }
        }
        let mut counted = BTreeSet::new();
        for order in self.exposing(account) {
            let OrderSpec { market, mode, side, limit, .. } = order.spec;
            if self.markets[market].spec.contract == Contract::Outcome {
                if side == Side::Buy {
                    totals.order_margin += order.remaining() * limit.unwrap_or_default();
                }
            } else if counted.insert((market, mode)) {
                totals.order_margin += self.order_margin(account, market, mode, side, Decimal::ZERO);
            }
        }
        totals.available = totals.collateral - totals.initial_margin - totals.order_margin;
        totals
    }

    /// Whether the account can carry `size` of `spec`, in place of the resting order `replaced`.
    pub(super) fn check_funds(
        &self,
        account: AccountId,
        spec: &OrderSpec,
        size: Decimal,
        replaced: Option<&Order>,
    ) -> Result<(), Refusal> {
        if spec.reduce_only {
            return Ok(());
        }
        let OrderSpec { market: id, mode, side, .. } = *spec;
        let market = &self.markets[id];
        let freed = replaced.map_or(Decimal::ZERO, Order::remaining);
        let needed = match (market.spec.contract, side) {
            (Contract::Outcome, Side::Sell) => {
                let free =
                    self.position(account, id, mode).size - self.pending(account, id, mode, side) + freed;
                return if size <= free { Ok(()) } else { Err(Refusal::InsufficientShares) };
            }
            (Contract::Outcome, Side::Buy) => {
                let price = spec.bound().unwrap_or(Decimal::ONE).clamp(Decimal::ZERO, Decimal::ONE);
                size * price - freed * replaced.and_then(|order| order.spec.limit).unwrap_or_default()
            }
            _ => {
                self.order_margin(account, id, mode, side, size - freed)
                    - self.order_margin(account, id, mode, side, Decimal::ZERO)
            }
        };
        let fee = market.spec.fee(size, market.mark, false);
        if needed > Decimal::ZERO && needed + fee > self.totals(account).available {
            return Err(Refusal::InsufficientMargin);
        }
        Ok(())
    }

    /// The mark at which the position's margin would fall to maintenance, other marks unchanged.
    pub fn liquidation_price(&self, account: AccountId, id: MarketId, mode: Mode) -> Option<Decimal> {
        let Position { size, entry, margin, .. } = self.position(account, id, mode);
        let market = &self.markets[id];
        let (contract, kept) = (market.spec.contract, size.abs() * market.spec.maintenance);
        let cushion = match mode {
            Mode::Isolated => margin,
            Mode::Cross => {
                let totals = self.totals(account);
                let others = totals.maintenance_margin - contract.value(kept, market.mark);
                totals.collateral - self.unrealised(account, id, mode) - others
            }
        };
        let price = match contract {
            Contract::Linear => (size * entry - cushion).checked_div(size - kept)?,
            Contract::Inverse => (size + kept).checked_div(cushion + size.checked_div(entry)?)?,
            Contract::Outcome => return None,
        };
        (price > Decimal::ZERO).then(|| price.round_dp(market.spec.tick.scale()))
    }
}
