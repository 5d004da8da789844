//! Accounts: cash, positions, leverage and the margin arithmetic over them.
//!
//! Fees and realised PnL reach the cash at once. Nothing is ever liquidated; the price is only estimated.

use std::collections::{BTreeMap, BTreeSet};

use rust_decimal::Decimal;

use super::{
    AccountId, Change, Contract, Engine, MarketId, Order, OrderId, OrderSpec, Refusal, Side, Status,
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mode {
    #[default]
    Cross,
    Isolated,
}

/// Stays, with size zero, after it is closed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Position {
    /// Negative when short.
    pub size: Decimal,
    pub entry: Decimal,
    /// Cash set aside for an isolated position.
    pub margin: Decimal,
    /// This, `fees` and `funding` (paid) run over the life of the account.
    pub realised: Decimal,
    pub fees: Decimal,
    pub funding: Decimal,
    pub opened: i64,
    pub updated: i64,
}

#[derive(Clone, Copy, Debug)]
pub struct FundingPayment {
    pub market: MarketId,
    pub rate: Decimal,
    pub mark: Decimal,
    /// Negative when received.
    pub paid: Decimal,
    pub at: i64,
}

#[derive(Debug, Default)]
pub struct Account {
    /// Without the margin of isolated positions.
    pub cash: Decimal,
    pub positions: BTreeMap<(MarketId, Mode), Position>,
    pub funding: Vec<FundingPayment>,
    pub dead_man: Option<i64>,
    /// The number of the latest event.
    pub seq: u64,
    default_leverage: u32,
    leverage: BTreeMap<(MarketId, Mode), u32>,
    pub(super) live: BTreeSet<OrderId>,
}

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
    /// Each market starts at `leverage`, or at its maximum if that is lower.
    pub fn open_account(&mut self, cash: Decimal, leverage: u32) -> AccountId {
        self.accounts.push(Account { cash, default_leverage: leverage.max(1), ..Account::default() });
        self.accounts.len() - 1
    }

    pub fn account(&self, account: AccountId) -> &Account {
        &self.accounts[account]
    }

    pub fn deposit(&mut self, account: AccountId, amount: Decimal) {
        self.accounts[account].cash += amount;
        self.announce(account, Change::Balance);
    }

    pub fn withdraw_all(&mut self, account: AccountId) {
        self.deposit(account, -self.accounts[account].cash);
    }

    pub fn position(&self, account: AccountId, market: MarketId, mode: Mode) -> Position {
        self.accounts[account].positions.get(&(market, mode)).copied().unwrap_or_default()
    }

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

    pub fn unrealised(&self, account: AccountId, market: MarketId, mode: Mode) -> Decimal {
        let position = self.position(account, market, mode);
        let market = &self.markets[market];
        market.spec.contract.pnl(position.size, position.entry, market.mark)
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
                let price =
                    spec.limit.or(spec.worst).unwrap_or(Decimal::ONE).clamp(Decimal::ZERO, Decimal::ONE);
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

    /// Books a trade into the position and the cash. Returns the PnL it realised.
    pub(super) fn book_trade(
        &mut self,
        account: AccountId,
        spec: &OrderSpec,
        size: Decimal,
        price: Decimal,
        fee: Decimal,
    ) -> Decimal {
        let contract = self.markets[spec.market].spec.contract;
        let leverage = Decimal::from(self.leverage(account, spec.market, spec.mode));
        let holder = &mut self.accounts[account];
        let position = holder.positions.entry((spec.market, spec.mode)).or_default();
        let held = position.size.abs();
        let closed = (-spec.side.signed(position.size)).clamp(Decimal::ZERO, size);
        let (kept, opened) = (held - closed, size - closed);
        let realised = contract.pnl(-spec.side.signed(closed), position.entry, price);
        let mut margin = (position.margin * kept.checked_div(held).unwrap_or_default()).round_dp(8);
        if kept.is_zero() {
            position.entry = if opened.is_zero() { Decimal::ZERO } else { price };
            position.opened = self.now;
        } else if !opened.is_zero() {
            let cost = contract.value(kept, position.entry) + contract.value(opened, price);
            let entry =
                if contract == Contract::Inverse { (kept + opened) / cost } else { cost / (kept + opened) };
            position.entry = entry.round_dp(14);
        }
        if contract == Contract::Outcome {
            holder.cash -= spec.side.signed(size) * price + fee;
        } else {
            if spec.mode == Mode::Isolated {
                margin += (contract.value(opened, price) / leverage).round_dp(8);
            }
            holder.cash += realised - fee + position.margin - margin;
        }
        position.margin = margin;
        position.size += spec.side.signed(size);
        position.realised += realised;
        position.fees += fee;
        position.updated = self.now;
        realised
    }

    pub(super) fn pay_funding(&mut self, id: MarketId, at: i64) {
        let market = &self.markets[id];
        let (contract, mark, rate) = (market.spec.contract, market.mark, market.funding_rate(at));
        for account in 0..self.accounts.len() {
            for mode in [Mode::Cross, Mode::Isolated] {
                let holder = &mut self.accounts[account];
                let Some(position) =
                    holder.positions.get_mut(&(id, mode)).filter(|held| !held.size.is_zero())
                else {
                    continue;
                };
                let paid = (contract.value(position.size, mark) * rate).round_dp(8);
                position.funding += paid;
                holder.cash -= paid;
                holder.funding.push(FundingPayment { market: id, rate, mark, paid, at });
                self.announce(account, Change::Position { market: id, mode });
            }
        }
    }
}
