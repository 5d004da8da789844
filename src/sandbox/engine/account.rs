//! Accounts: cash and positions, and the booking of trades and funding into them.
//!
//! Fees and realised PnL reach the cash at once.

use std::collections::{BTreeMap, BTreeSet};

use rust_decimal::Decimal;

use super::{AccountId, Change, Contract, Engine, MarketId, OrderId, OrderSpec};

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

impl FundingPayment {
    /// The signed size of the linear position that it was paid on, not rounded to the step.
    pub fn size(&self) -> Decimal {
        self.paid.checked_div(self.rate * self.mark).unwrap_or_default()
    }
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
    pub(super) default_leverage: u32,
    pub(super) leverage: BTreeMap<(MarketId, Mode), u32>,
    pub(super) live: BTreeSet<OrderId>,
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

    pub fn unrealised(&self, account: AccountId, market: MarketId, mode: Mode) -> Decimal {
        let position = self.position(account, market, mode);
        let market = &self.markets[market];
        market.spec.contract.pnl(position.size, position.entry, market.mark)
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
