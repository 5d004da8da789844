//! One price-time matching engine, the same behind every front.
//!
//! It is synchronous, reads no clock and knows no venue. A front calls [`Engine::advance`] with the
//! time, acts, and then words the [`Event`]s and [`Refusal`]s in its venue's own way.

mod account;
mod book;
mod entry;
mod event;
mod exits;
mod history;
mod house;
mod margin;
mod market;
mod matching;
mod order;
mod ration;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use account::Account;
pub(super) use account::{Mode, Position};
pub(super) use book::Level;
pub(super) use event::{Cause, Change, Event, Refusal};
pub(super) use history::{Candle, DAY, MONTH, WEEK};
pub(super) use market::{Contract, Market, MarketSpec, Trade};
pub use order::Status;
pub(super) use order::{
    Amendment, Arming, CancelReason, Fill, Order, OrderSpec, Side, TimeInForce, Trail, Trigger,
};

/// Index into the list of markets the engine was built with.
pub(super) type MarketId = usize;
pub(super) type AccountId = usize;
pub(super) type OrderId = u64;

pub(super) const HOUR_MS: i64 = 3_600_000;
pub(super) const DAY_MS: i64 = 24 * HOUR_MS;

pub(super) struct Engine {
    now: i64,
    still: bool,
    rng: fastrand::Rng,
    markets: Vec<Market>,
    accounts: Vec<Account>,
    orders: BTreeMap<OrderId, Order>,
    fills: Vec<Fill>,
    events: Vec<Event>,
    next_order_id: OrderId,
    next_trade_id: u64,
}

impl Engine {
    /// `now` is in Unix milliseconds, like every time here. Order ids count up from `first_order_id`.
    pub fn new(specs: Vec<MarketSpec>, seed: u64, still: bool, now: i64, first_order_id: OrderId) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let markets = specs.into_iter().map(|spec| Market::new(spec, rng.u64(..), now)).collect();
        let mut engine = Self {
            now,
            still,
            rng,
            markets,
            accounts: Vec::new(),
            orders: BTreeMap::new(),
            fills: Vec::new(),
            events: Vec::new(),
            // A restarted sandbox must not reuse ids that a journal still holds from its last run.
            next_order_id: first_order_id + now.unsigned_abs() % 1_000_000_000,
            next_trade_id: 77_001,
        };
        for market in 0..engine.markets.len() {
            engine.quote(market);
            engine.seed_trades(market);
        }
        engine.events.clear();
        engine
    }

    pub fn now(&self) -> i64 {
        self.now
    }

    /// Sets the time and carries out what has come due: expiries and dead-man timers.
    pub fn advance(&mut self, now: i64) {
        self.now = now;
        for market in &mut self.markets {
            market.history.roll(now);
        }
        for account in 0..self.accounts.len() {
            let expired = self.live_ids(account, |order| order.spec.expires_at.is_some_and(|at| at <= now));
            for id in expired {
                self.finish(id, CancelReason::Expired);
            }
            if self.accounts[account].dead_man.take_if(|at| *at <= now).is_some() {
                for id in self.live_ids(account, |_| true) {
                    self.finish(id, CancelReason::DeadMan);
                }
            }
        }
    }

    /// Cancels all the account's orders at time `at`, unless set again first. `None` disarms.
    pub fn set_dead_man(&mut self, account: AccountId, at: Option<i64>) {
        self.accounts[account].dead_man = at;
    }

    pub fn markets(&self) -> &[Market] {
        &self.markets
    }

    pub fn market(&self, id: MarketId) -> &Market {
        &self.markets[id]
    }

    pub fn find_market(&self, name: &str) -> Option<MarketId> {
        self.markets.iter().position(|market| market.spec.name == name)
    }

    pub fn order(&self, id: OrderId) -> Option<&Order> {
        self.orders.get(&id)
    }

    /// Every order the account ever placed, oldest first.
    pub fn orders(&self, account: AccountId) -> impl DoubleEndedIterator<Item = &Order> {
        self.orders.values().filter(move |order| order.account == account)
    }

    /// The account's unfinished orders, oldest first.
    pub fn live_orders(&self, account: AccountId) -> impl Iterator<Item = &Order> {
        self.accounts[account].live.iter().filter_map(|id| self.orders.get(id))
    }

    /// Every fill of the account, oldest first.
    pub fn fills(&self, account: AccountId) -> impl DoubleEndedIterator<Item = &Fill> {
        self.fills.iter().filter(move |fill| fill.account == account)
    }

    /// The maker's or the taker's fill in a trade. `None` if the house took that part.
    pub fn fill_in(&self, trade: u64, maker: bool) -> Option<&Fill> {
        self.fills.iter().find(|fill| fill.trade == trade && fill.maker == maker)
    }

    /// The front's own data on an order.
    pub fn note_mut(&mut self, id: OrderId) -> Option<&mut serde_json::Value> {
        self.orders.get_mut(&id).map(|order| &mut order.spec.note)
    }

    /// An id that no order will get, for groups and for things a front numbers like orders.
    pub fn reserve_id(&mut self) -> OrderId {
        self.next_order_id += 1;
        self.next_order_id - 1
    }

    /// What happened since the last call, in order.
    pub fn take_events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.events)
    }

    fn live_ids(&self, account: AccountId, wanted: impl Fn(&Order) -> bool) -> Vec<OrderId> {
        self.live_orders(account).filter(|order| wanted(order)).map(|order| order.id).collect()
    }

    fn announce(&mut self, account: AccountId, change: Change) {
        let seq = &mut self.accounts[account].seq;
        *seq += 1;
        self.events.push(Event::Account { account, seq: *seq, change });
    }

    /// The one way an order changes, so that no change goes unannounced.
    fn update(&mut self, id: OrderId, cause: Cause, edit: impl FnOnce(&mut Order)) {
        let Some(order) = self.orders.get_mut(&id) else { return };
        edit(order);
        order.updated = self.now;
        let order = Box::new(order.clone());
        if !order.is_live() {
            self.accounts[order.account].live.remove(&id);
        }
        self.announce(order.account, Change::Order { order, cause });
    }
}
