//! Matching, the booking of fills, and the triggers that a new mark fires.

use rust_decimal::Decimal;

use super::{
    AccountId, CancelReason, Cause, Change, Engine, Event, Fill, MarketId, Order, OrderId, Side, Status,
    TimeInForce, Trade, Trigger,
};

const TRADES_KEPT: usize = 500;

impl Engine {
    pub(super) fn owner(&self, order: Option<OrderId>) -> Option<AccountId> {
        Some(self.order(order?)?.account)
    }

    /// Sets how much of a limit order is in the book.
    pub(super) fn rest(&mut self, id: OrderId, size: Decimal) {
        let Some(Order { spec, .. }) = self.orders.get(&id) else { return };
        if let Some(price) = spec.limit {
            self.markets[spec.market].book.set(spec.side, price, Some(id), size);
            self.events.push(Event::Book { market: spec.market });
        }
    }

    /// Takes an open order that is not in the book through the book.
    pub(super) fn execute(&mut self, id: OrderId) {
        let Some(order) = self.order(id) else { return };
        let (spec, size) = (&order.spec, order.remaining());
        let (market, side, bound) = (spec.market, spec.side, spec.bound());
        let rests =
            spec.limit.is_some() && matches!(spec.time_in_force, TimeInForce::Gtc | TimeInForce::PostOnly);
        match spec.time_in_force {
            TimeInForce::PostOnly if self.markets[market].would_take(side, bound) => {
                return self.finish(id, CancelReason::WouldTake);
            }
            TimeInForce::Fok if self.liquidity_for(order) < size => {
                return self.finish(id, CancelReason::Unfilled);
            }
            _ => {}
        }
        let left = size - self.take(market, side, bound, size, Some(id));
        if !rests {
            self.finish(id, CancelReason::Unfilled);
        } else if self.order(id).is_some_and(Order::is_live) {
            self.rest(id, left);
        }
    }

    fn liquidity_for(&self, order: &Order) -> Decimal {
        let spec = &order.spec;
        let entries = self.markets[spec.market].book.entries(spec.side.opposite());
        entries
            .take_while(|(price, _)| spec.side.accepts(spec.bound(), *price))
            .filter(|(_, resting)| self.owner(resting.owner) != Some(order.account))
            .map(|(_, resting)| match resting.owner.and_then(|id| self.order(id)) {
                Some(maker) => resting.size.min(self.size_to_work(maker.account, &maker.spec)),
                None => resting.size,
            })
            .sum()
    }

    /// Trades up to `size` against the book and returns how much traded. No `taker` means an outsider.
    pub(super) fn take(
        &mut self,
        market: MarketId,
        side: Side,
        bound: Option<Decimal>,
        size: Decimal,
        taker: Option<OrderId>,
    ) -> Decimal {
        let mut left = size;
        while left > Decimal::ZERO {
            let best = self.markets[market].book.entries(side.opposite()).next();
            let Some((price, maker)) = best.filter(|(price, _)| side.accepts(bound, *price)) else { break };
            if let Some(own) = maker.owner.filter(|_| self.owner(maker.owner) == self.owner(taker)) {
                self.finish(own, CancelReason::SelfTrade);
                continue;
            }
            if maker.owner.is_some_and(|id| self.fit_to_position(id)) {
                continue;
            }
            let size = left.min(maker.size);
            left -= size;
            self.markets[market].book.set(side.opposite(), price, maker.owner, maker.size - size);
            if let (None, Some(ration)) = (maker.owner, &mut self.markets[market].ration) {
                ration.spend(side.opposite(), size);
            }
            self.trade(market, side, price, size, maker.owner, taker);
        }
        size - left
    }

    pub(super) fn trade(
        &mut self,
        market: MarketId,
        side: Side,
        price: Decimal,
        size: Decimal,
        maker: Option<OrderId>,
        taker: Option<OrderId>,
    ) {
        let trade = Trade { id: self.next_trade_id, side, price, size, at: self.now };
        self.next_trade_id += 1;
        let listed = &mut self.markets[market];
        listed.history.record(price, size);
        listed.trades.push_back(trade);
        if listed.trades.len() > TRADES_KEPT {
            listed.trades.pop_front();
        }
        self.events.extend([Event::Trade { market, trade }, Event::Book { market }]);
        for (order, is_maker) in [(maker, true), (taker, false)] {
            if let Some(id) = order {
                self.fill(id, trade, is_maker);
            }
        }
    }

    fn fill(&mut self, id: OrderId, trade: Trade, maker: bool) {
        let Some(Order { account, spec, .. }) = self.order(id).cloned() else { return };
        let (Trade { price, size, at, .. }, market, mode) = (trade, spec.market, spec.mode);
        let fee = self.markets[market].spec.fee(size, price, maker);
        let realised = self.book_trade(account, &spec, size, price, fee);
        let fill = Fill {
            id: 500_001 + self.fills.len() as u64,
            trade: trade.id,
            order: id,
            account,
            market,
            mode,
            side: spec.side,
            price,
            size,
            fee,
            realised,
            maker,
            at,
        };
        self.fills.push(fill.clone());
        self.update(id, Cause::Filled(fill), |order| {
            order.filled += size;
            order.turnover += size * price;
            order.fee += fee;
            order.realised += realised;
            if order.remaining().is_zero() {
                order.status = Status::Filled;
            }
        });
        self.announce(account, Change::Position { market, mode });
        self.announce(account, Change::Balance);
        self.follow_position(account, &spec);
        self.arm_legs(account, id);
    }

    /// Cancels an order if it is still live, and with it the legs that were waiting for it.
    pub(super) fn finish(&mut self, id: OrderId, reason: CancelReason) {
        let Some(order) = self.order(id).filter(|order| order.is_live()) else { return };
        let account = order.account;
        self.rest(id, Decimal::ZERO);
        self.update(id, Cause::Cancelled, |order| order.status = Status::Cancelled(reason));
        for leg in self.dormant_legs(account, id) {
            self.finish(leg, CancelReason::ParentCancelled);
        }
    }

    /// Fires triggers until none is due. A still market is refilled here, so results never depend on timing.
    pub(super) fn settle(&mut self, market: MarketId) {
        self.follow_mark(market);
        loop {
            if self.still {
                self.quote(market);
            }
            let mark = self.markets[market].mark;
            let due = (0..self.accounts.len()).flat_map(|account| self.live_orders(account)).find(|order| {
                order.status == Status::Untriggered
                    && order.spec.market == market
                    && order.spec.trigger.map_or(order.spec.trail.is_none(), |trigger| trigger.is_met(mark))
            });
            match due.cloned() {
                Some(order) => self.fire(&order),
                None => return,
            }
        }
    }

    /// Draws trailing stops after the mark. They never move back.
    fn follow_mark(&mut self, id: MarketId) {
        let market = &self.markets[id];
        for live in self.accounts.iter().flat_map(|account| &account.live) {
            let Some(Order { spec, status: Status::Untriggered, .. }) = self.orders.get_mut(live) else {
                continue;
            };
            let Some(trail) = spec.trail.filter(|_| spec.market == id) else { continue };
            let price =
                market.spec.snap(market.mark + spec.side.signed(trail.offset + trail.rate * market.mark));
            let moves = match spec.trigger {
                Some(trigger) => spec.side.accepts(Some(trigger.price), price),
                None => spec.side.accepts(trail.activation, market.mark),
            };
            if moves {
                spec.trigger = Some(Trigger::stop(spec.side, price));
            }
        }
    }

    fn fire(&mut self, order: &Order) {
        let (size, now) = (self.size_to_work(order.account, &order.spec), self.now);
        if size.is_zero() {
            return self.finish(order.id, CancelReason::NothingToReduce);
        }
        if self.check_funds(order.account, &order.spec, size, None).is_err() {
            return self.finish(order.id, CancelReason::Margin);
        }
        self.update(order.id, Cause::Triggered, |order| {
            order.status = Status::Open;
            order.spec.size = size;
            order.triggered_at = Some(now);
        });
        self.execute(order.id);
    }
}
