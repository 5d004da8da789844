//! A paper account, and how orders fill in it against a real book. It does no I/O.

use std::collections::BTreeMap;

use rust_decimal::{Decimal, dec};
use serde::{Deserialize, Serialize};

use crate::domain::amount::ratio;
use crate::domain::{Book, Fees, Fill, Market, Millis, Order, OrderId, OrderKind, Side, Status, TimeInForce};

pub const VERSION: u32 = 1;
/// For a venue that tells its fees only to a key.
pub const USUAL_FEES: Fees = Fees { maker: dec!(0.0002), taker: dec!(0.0005) };
const MOST_KEPT: usize = 500;

#[derive(Clone, Serialize, Deserialize)]
pub struct Ledger {
    pub version: u32,
    pub cash: Decimal,
    /// By market: the signed size and the average entry.
    pub holdings: BTreeMap<String, (Decimal, Decimal)>,
    pub orders: Vec<Order>,
    pub fills: Vec<Fill>,
}

impl Default for Ledger {
    fn default() -> Self {
        Self {
            version: VERSION,
            cash: dec!(10000),
            holdings: BTreeMap::new(),
            orders: Vec::new(),
            fills: Vec::new(),
        }
    }
}

impl Ledger {
    pub fn live(&self) -> impl Iterator<Item = &Order> {
        self.orders.iter().filter(|order| order.status == Status::Open)
    }

    /// `bound` is the worst price of an order that has no limit.
    pub fn enter(&mut self, mut order: Order, bound: Option<Decimal>, market: &Market, book: &Book) -> Order {
        (order.id, order.status) = (Some(OrderId::new(format!("{:08x}", fastrand::u32(..)))), Status::Open);
        if order.trigger.is_none() {
            let now = order.created_at;
            let held = self.held(market);
            self.take(&mut order, bound, market, book, now);
            self.end_spent_exits(market, held, now);
        }
        if let Some(ended) = self
            .orders
            .iter()
            .position(|old| old.status.is_final())
            .filter(|_| self.orders.len() >= MOST_KEPT)
        {
            self.orders.remove(ended);
        }
        self.orders.push(order.clone());
        order
    }

    /// Fires the triggers that the book has reached, and fills the resting orders that it has crossed.
    pub fn advance(&mut self, market: &Market, book: &Book, now: Millis) {
        for index in 0..self.orders.len() {
            if !is_live_in(&self.orders[index], market) {
                continue;
            }
            let held = self.held(market);
            let mut order = self.orders[index].clone();
            self.advance_order(&mut order, market, book, now);
            self.orders[index] = order;
            self.end_spent_exits(market, held, now);
        }
    }

    fn advance_order(&mut self, order: &mut Order, market: &Market, book: &Book, now: Millis) {
        let falls = (order.kind == OrderKind::Stop) == (order.side == Side::Sell);
        match (order.trigger, book.mid(), order.price) {
            (Some(trigger), Some(mid), _) if (mid <= trigger) == falls || mid == trigger => {
                order.trigger = None;
                order.updated_at = now;
                self.take(order, Some(market.worsened(mid, order.side, dec!(0.05))), market, book, now);
            }
            // Its place in the queue is not known, so it fills only once the other side reaches it.
            (None, _, Some(price))
                if book
                    .best(order.side.opposite())
                    .is_some_and(|touch| !order.side.is_worse(touch, price)) =>
            {
                self.trade(order, self.allowed(order, market), price, true, market, now);
                end(order, now);
            }
            _ => {}
        }
    }

    /// Cancels the exits of the position that was `held_before`, if it has gone flat or flipped.
    fn end_spent_exits(&mut self, market: &Market, held_before: Decimal, now: Millis) {
        let closing = if held_before > Decimal::ZERO { Side::Sell } else { Side::Buy };
        if held_before.is_zero() || !self.reducible(market, closing).is_zero() {
            return;
        }
        for index in 0..self.orders.len() {
            let order = &self.orders[index];
            let is_exit = is_live_in(order, market) && order.reduce_only && order.side == closing;
            if is_exit && !self.guards_resting_entry(index, market) {
                let exit = &mut self.orders[index];
                exit.note = Some("Its position has closed.".to_owned());
                end(exit, now);
            }
        }
    }

    /// Whether the order at `index` is a stop that a bracket's entry may yet need.
    fn guards_resting_entry(&self, index: usize, market: &Market) -> bool {
        let stop = &self.orders[index];
        let needs_it = |(place, entry): (usize, &Order)| {
            // An entry that came without its exits is known by the stop of its size that followed it.
            let has_exits = !entry.exits.is_empty() || (place < index && entry.size == stop.size);
            is_live_in(entry, market) && !entry.reduce_only && entry.side != stop.side && has_exits
        };
        stop.kind == OrderKind::Stop && self.orders.iter().enumerate().any(needs_it)
    }

    fn held(&self, market: &Market) -> Decimal {
        self.holdings.get(market.id.as_str()).map_or(Decimal::ZERO, |(size, _)| *size)
    }

    /// How much can trade on `side` before it adds exposure.
    pub fn reducible(&self, market: &Market, side: Side) -> Decimal {
        (-side.signed(self.held(market))).max(Decimal::ZERO)
    }

    fn allowed(&self, order: &Order, market: &Market) -> Decimal {
        if order.reduce_only {
            order.remaining().min(self.reducible(market, order.side))
        } else {
            order.remaining()
        }
    }

    fn take(&mut self, order: &mut Order, bound: Option<Decimal>, market: &Market, book: &Book, now: Millis) {
        let wanted = self.allowed(order, market);
        let sweep = order.price.or(bound).and_then(|limit| book.sweep(order.side, wanted, limit));
        match (sweep, order.time_in_force) {
            (Some(_), TimeInForce::PostOnly) => {
                order.note = Some("The post-only order would have crossed the market.".to_owned());
                end(order, now);
            }
            (Some(sweep), TimeInForce::Fok) if sweep.size < wanted => {}
            (Some(sweep), _) => self.trade(order, sweep.size, sweep.price.round_dp(12), false, market, now),
            (None, _) => {}
        }
        if !order.time_in_force.rests() || self.allowed(order, market).is_zero() {
            end(order, now);
        }
    }

    fn trade(
        &mut self,
        order: &mut Order,
        size: Decimal,
        price: Decimal,
        is_maker: bool,
        market: &Market,
        now: Millis,
    ) {
        let Some(id) = order.id.clone().filter(|_| !size.is_zero()) else { return };
        let fees = market.fees.unwrap_or(USUAL_FEES);
        let fee = market.fee(if is_maker { fees.maker } else { fees.taker }, size, price).round_dp(8);
        let (held, entry) = self.holdings.remove(market.id.as_str()).unwrap_or_default();
        let (after, closed) =
            (held + order.side.signed(size), size.min((-order.side.signed(held)).max(Decimal::ZERO)));
        self.cash += market.profit(-order.side.signed(closed), entry, price) - fee;
        if !after.is_zero() {
            let kept = held.abs() - closed;
            let entry = ratio(kept * entry + (size - closed) * price, after.abs());
            self.holdings.insert(market.id.to_string(), (after, entry.round_dp(12)));
        }
        let paid = order.average_price.unwrap_or_default() * order.filled + price * size;
        order.filled += size;
        (order.average_price, order.updated_at) = (Some(ratio(paid, order.filled)), now);
        self.fills.push(Fill {
            id: format!("{id}-{}", order.filled),
            order: id,
            client_id: order.client_id.clone(),
            market: market.id.clone(),
            side: order.side,
            price,
            size,
            fee: Some(fee),
            fee_currency: Some(market.quote.clone()),
            is_maker: Some(is_maker),
            time: now,
        });
        self.fills.drain(..self.fills.len().saturating_sub(MOST_KEPT));
    }
}

pub fn is_live_in(order: &Order, market: &Market) -> bool {
    order.status == Status::Open && order.market == market.id
}

pub fn end(order: &mut Order, now: Millis) {
    (order.status, order.updated_at) =
        (if order.remaining().is_zero() { Status::Filled } else { Status::Cancelled }, now);
}
