//! Order entry: what is checked before an order is placed, amended or cancelled.
//!
//! A refusal leaves no trace. An accepted order may still be cancelled at once; read its status.

use rust_decimal::Decimal;

use super::{
    AccountId, Amendment, CancelReason, Cause, Contract, Engine, Order, OrderId, OrderSpec, Refusal, Status,
};

impl Engine {
    /// The market's rules alone, so that a front can vet every leg before it places the first.
    pub fn check_rules(&self, spec: &OrderSpec) -> Result<(), Refusal> {
        let market = self.markets.get(spec.market).ok_or(Refusal::UnknownMarket)?;
        let trigger = spec.trigger.map(|trigger| trigger.price);
        for price in [spec.limit, trigger].into_iter().flatten() {
            market.spec.check_price(price)?;
        }
        if let Some(trail) = spec.trail {
            trail.activation.map(|price| market.spec.check_price(price)).transpose()?;
            let within = |value, most| (Decimal::ZERO..most).contains(&value);
            let flat = trail.offset.is_zero() && trail.rate.is_zero();
            if flat || !within(trail.offset, market.mark) || !within(trail.rate, Decimal::ONE) {
                return Err(Refusal::PriceOutOfRange);
            }
        }
        if spec.expires_at.is_some_and(|at| at <= self.now) {
            return Err(Refusal::AlreadyExpired);
        }
        if spec.whole_position {
            return Ok(());
        }
        market.spec.check_size(spec.size)?;
        let notional = match market.spec.contract {
            Contract::Inverse => spec.size,
            _ => spec.size * spec.limit.or(trigger).unwrap_or(market.mark),
        };
        if !spec.reduce_only && notional < market.spec.min_notional {
            return Err(Refusal::NotionalTooSmall);
        }
        Ok(())
    }

    /// How much of the position an order like this could close.
    pub fn reducible(&self, account: AccountId, spec: &OrderSpec) -> Decimal {
        (-spec.side.signed(self.position(account, spec.market, spec.mode).size)).max(Decimal::ZERO)
    }

    /// Whether an order like this would meet one of the account's own, for venues that refuse it.
    pub fn would_self_trade(&self, account: AccountId, spec: &OrderSpec) -> bool {
        let mut left = spec.size;
        for (price, resting) in self.markets[spec.market].book.entries(spec.side.opposite()) {
            if left <= Decimal::ZERO || !spec.side.accepts(spec.bound(), price) {
                break;
            }
            if self.owner(resting.owner) == Some(account) {
                return true;
            }
            left -= resting.size;
        }
        false
    }

    pub fn place(&mut self, account: AccountId, mut spec: OrderSpec) -> Result<OrderId, Refusal> {
        spec.reduce_only |= spec.whole_position;
        self.check_rules(&spec)?;
        let parent = spec.parent.map(|id| self.owned(account, id)).transpose()?;
        let awaited = parent.filter(|parent| !spec.arming.is_met(parent));
        if awaited.is_some_and(|parent| !parent.is_live()) {
            return Err(Refusal::OrderFinished);
        }
        let status = match awaited {
            Some(_) => Status::Dormant,
            None if spec.trigger.is_some() || spec.trail.is_some() => Status::Untriggered,
            None => Status::Open,
        };
        let reducible = self.reducible(account, &spec);
        // No venue says that it takes an exit ahead of its position, so none does here.
        if spec.reduce_only && status != Status::Dormant && reducible.is_zero() {
            return Err(Refusal::NothingToReduce);
        }
        if status == Status::Open {
            spec.size = self.size_to_work(account, &spec);
            self.check_funds(account, &spec, spec.size, None)?;
        }
        let (id, market) = (self.reserve_id(), spec.market);
        self.orders.insert(id, Order::new(id, account, spec, status, self.now));
        self.accounts[account].live.insert(id);
        self.update(id, Cause::Placed, |_| {});
        if status == Status::Open {
            self.execute(id);
        }
        self.settle(market);
        Ok(id)
    }

    /// The order as it would stand after the amendment, or why it cannot be made.
    pub fn check_amendment(
        &self,
        account: AccountId,
        id: OrderId,
        change: Amendment,
    ) -> Result<OrderSpec, Refusal> {
        let order = self.unfinished(account, id)?;
        let mut spec = order.spec.clone();
        if let Some(price) = change.limit {
            *spec.limit.as_mut().ok_or(Refusal::NotAmendable)? = price;
        }
        if let Some(price) = change.trigger {
            let trigger = spec.trigger.as_mut().filter(|_| order.triggered_at.is_none());
            trigger.ok_or(Refusal::NotAmendable)?.price = price;
        }
        spec.size = change.size.filter(|_| !spec.whole_position).unwrap_or(spec.size);
        spec.expires_at = change.expires_at.or(spec.expires_at);
        self.check_rules(&spec)?;
        if order.status == Status::Open {
            if spec.size <= order.filled {
                return Err(Refusal::SizeAlreadyFilled);
            }
            if spec.reduce_only {
                let room = self.reducible(account, &spec);
                if room.is_zero() {
                    return Err(Refusal::NothingToReduce);
                }
                spec.size = spec.size.min(order.filled + room);
            }
            self.check_funds(account, &spec, spec.size - order.filled, Some(order))?;
        }
        Ok(spec)
    }

    pub fn amend(&mut self, account: AccountId, id: OrderId, change: Amendment) -> Result<(), Refusal> {
        let spec = self.check_amendment(account, id, change)?;
        let order = self.unfinished(account, id)?;
        let (market, left, resting) = (spec.market, spec.size - order.filled, order.status == Status::Open);
        let keeps_place = spec.limit == order.spec.limit && spec.size <= order.spec.size;
        if resting {
            self.rest(id, if keeps_place { left } else { Decimal::ZERO });
        }
        self.update(id, Cause::Amended, |order| order.spec = spec);
        if resting && !keeps_place {
            self.execute(id);
        }
        self.settle(market);
        Ok(())
    }

    /// Gives a trigger that has not fired wholly new terms under the same id.
    pub fn restate(&mut self, account: AccountId, id: OrderId, spec: OrderSpec) -> Result<(), Refusal> {
        if self.unfinished(account, id)?.status != Status::Untriggered {
            return Err(Refusal::NotAmendable);
        }
        self.check_rules(&spec)?;
        let market = spec.market;
        self.update(id, Cause::Amended, |order| order.spec = spec);
        self.settle(market);
        Ok(())
    }

    pub fn cancel(&mut self, account: AccountId, id: OrderId) -> Result<(), Refusal> {
        self.unfinished(account, id)?;
        self.finish(id, CancelReason::Requested);
        Ok(())
    }

    /// Leaves an order that has already ended as it is.
    pub fn cancel_unasked(&mut self, id: OrderId) {
        self.finish(id, CancelReason::Venue);
    }

    /// Cancels the account's live orders that `wanted` picks, and returns their ids.
    pub fn cancel_where(&mut self, account: AccountId, wanted: impl Fn(&Order) -> bool) -> Vec<OrderId> {
        let ids = self.live_ids(account, wanted);
        for &id in &ids {
            self.finish(id, CancelReason::Requested);
        }
        ids
    }

    fn owned(&self, account: AccountId, id: OrderId) -> Result<&Order, Refusal> {
        self.order(id).filter(|order| order.account == account).ok_or(Refusal::UnknownOrder)
    }

    fn unfinished(&self, account: AccountId, id: OrderId) -> Result<&Order, Refusal> {
        Some(self.owned(account, id)?).filter(|order| order.is_live()).ok_or(Refusal::OrderFinished)
    }

    /// The size an order goes to the book with, which for a reduce-only one depends on the position.
    pub(super) fn size_to_work(&self, account: AccountId, spec: &OrderSpec) -> Decimal {
        match (spec.whole_position, spec.reduce_only) {
            (true, _) => self.reducible(account, spec),
            (false, true) => spec.size.min(self.reducible(account, spec)),
            (false, false) => spec.size,
        }
    }
}
