//! The house: it moves prices, quotes both sides of every book and prints trades.
//!
//! It has no account and its orders are in no ledger.

use std::collections::BTreeMap;

use rust_decimal::Decimal;

use super::history::scramble;
use super::ration::Ration;
use super::{Engine, Event, Market, MarketId, Refusal, Side, Trade};

const LEVELS: usize = 40;
const SEEDED_TRADES: i64 = 60;

impl Market {
    /// The house's ladder. Prices come from a fixed, uneven grid so that levels stay put as the mark moves.
    fn house_quotes(&self, side: Side, now: Option<i64>) -> BTreeMap<Decimal, Decimal> {
        let spec = &self.spec;
        let (mark, top) = (spec.ticks(self.mark), spec.ticks(spec.max_price));
        let gap = (spec.ticks(spec.price) / 25_000).max(1);
        let way = if side == Side::Buy { -1 } else { 1 };
        let slots = (0..).map(|away| mark / gap + way * away);
        slots
            .map(|slot| slot * gap + scramble(self.seed, slot) % gap)
            .filter(|price| (price - mark) * way > gap / 4)
            .take(LEVELS)
            .zip(0..)
            .filter(|(price, _)| (1..=top).contains(price))
            .map(|(price, rank)| {
                // Each level is redrawn at its own pace, so the book flickers rather than jumps.
                let era = now.map_or(0, |now| now / (1500 + scramble(!self.seed, price) % 9000));
                let dice = scramble(self.seed.wrapping_add(era.cast_unsigned()), !price);
                (Decimal::from(price) * spec.tick, self.lot(dice, 60 + rank * 5))
            })
            .collect()
    }

    /// A size around `percent` of the typical quote: mostly modest, now and then large.
    fn lot(&self, dice: i64, percent: i64) -> Decimal {
        let wall = if (dice >> 32) % 9 == 0 { 3 } else { 1 };
        let share = Decimal::new((250 + dice % 1500) * wall * percent, 5);
        ((self.spec.depth * share / self.spec.step).ceil() * self.spec.step).max(self.spec.min_size)
    }
}

impl Engine {
    /// One step of market life, meant for five times a second. Does nothing when the engine is still.
    pub fn tick(&mut self) {
        if self.still {
            return;
        }
        for id in 0..self.markets.len() {
            let market = &mut self.markets[id];
            let reach = market.spec.volatility / 9 + 1;
            let drift = Decimal::new(self.rng.i64(-reach..=reach), 6);
            let fair = (market.fair * (Decimal::ONE + drift)).round_dp(14);
            let due = market.funding_due.filter(|due| *due <= self.now);
            market.funding_due = market.next_funding(self.now);
            // Of two complements the first wanders and the second follows.
            let leader = market.spec.complement.filter(|other| *other < id);
            self.move_to(id, leader.map_or(fair, |leader| Decimal::ONE - self.markets[leader].mark));
            if let Some(at) = due {
                self.pay_funding(id, at);
            }
            // In a thin book an outsider would use up the ration and then hit users at any price.
            if self.rng.u8(..100) < 30 && self.markets[id].ration.is_none() {
                let side =
                    if (drift > Decimal::ZERO) == (self.rng.u8(..4) > 0) { Side::Buy } else { Side::Sell };
                let size = self.markets[id].lot(self.rng.i64(0..), self.rng.i64(1..9).pow(2) / 2 + 1);
                self.take(id, side, None, size, None);
            }
            self.settle(id);
        }
    }

    /// Moves the mark and the quotes, fills the orders that the price reached and fires triggers.
    pub fn set_price(&mut self, market: MarketId, price: Decimal) -> Result<(), Refusal> {
        let listed = &mut self.markets[market];
        if price <= Decimal::ZERO || price > listed.spec.max_price {
            return Err(Refusal::PriceOutOfRange);
        }
        let complement = listed.spec.complement.map(|other| (other, Decimal::ONE - listed.spec.snap(price)));
        for (market, price) in [(market, price)].into_iter().chain(complement) {
            self.markets[market].ration = self.markets[market].ration.map(Ration::refilled);
            self.move_to(market, price);
            let listed = &mut self.markets[market];
            listed.history.record(listed.mark, Decimal::ZERO);
            self.settle(market);
        }
        Ok(())
    }

    /// Holds the house to `size` a side, in whole steps, until the price is next set. `None` lifts the cap.
    pub fn set_depth(&mut self, market: MarketId, size: Option<Decimal>) {
        let step = self.markets[market].spec.step;
        self.markets[market].ration = size.map(|size| Ration::new(size - size % step));
        self.quote(market);
        self.settle(market);
    }

    /// An outside taker trades up to `size` with users' orders at `price` or better, passing over the
    /// house's quotes. Returns how much traded.
    pub fn trade_against(&mut self, market: MarketId, side: Side, size: Decimal, price: Decimal) -> Decimal {
        let traded = self.hit_users(market, side, size.max(Decimal::ZERO), price);
        self.settle(market);
        traded
    }

    fn hit_users(&mut self, market: MarketId, side: Side, size: Decimal, bound: Decimal) -> Decimal {
        let mut traded = Decimal::ZERO;
        while traded < size {
            let best = self.markets[market]
                .book
                .entries(side.opposite())
                .take_while(|(price, _)| side.accepts(Some(bound), *price))
                .find(|(_, resting)| resting.owner.is_some());
            let Some((price, maker)) = best else { break };
            if maker.owner.is_some_and(|id| self.fit_to_position(id)) {
                continue;
            }
            let part = if traded + maker.size <= size { maker.size } else { size - traded };
            self.markets[market].book.set(side.opposite(), price, maker.owner, maker.size - part);
            self.trade(market, side, price, part, maker.owner, None);
            traded += part;
        }
        traded
    }

    fn move_to(&mut self, id: MarketId, fair: Decimal) {
        let market = &mut self.markets[id];
        let (before, mark) = (market.mark, market.spec.snap(fair));
        market.fair = fair.clamp(market.spec.tick, market.spec.max_price);
        market.mark = mark;
        if mark != before {
            self.hit_users(id, if mark > before { Side::Buy } else { Side::Sell }, Decimal::MAX, mark);
        }
        self.quote(id);
    }

    /// Redraws the house's quotes. A user's order that they would cross is filled at its own price.
    pub(super) fn quote(&mut self, market: MarketId) {
        for side in [Side::Buy, Side::Sell] {
            let mut quotes = self.markets[market].house_quotes(side, (!self.still).then_some(self.now));
            let best = if side == Side::Buy { quotes.keys().next_back() } else { quotes.keys().next() };
            if let Some(&best) = best {
                let most = self.markets[market].ration.map_or(Decimal::MAX, |ration| ration.left(side));
                let traded = self.hit_users(market, side, most, best);
                if let Some(ration) = &mut self.markets[market].ration {
                    ration.spend(side, traded);
                    quotes = BTreeMap::from([(best, ration.left(side))]);
                }
            }
            self.markets[market].book.set_house(side, &quotes);
        }
        self.events.push(Event::Book { market });
    }

    /// A recent tape inside the current bar's range, ending at the starting price.
    pub(super) fn seed_trades(&mut self, id: MarketId) {
        let market = &mut self.markets[id];
        let Some(bar) = market.candles(1, self.now, 1).pop() else { return };
        for age in (0..SEEDED_TRADES).rev() {
            let back = Decimal::from(age * self.rng.i64(70..=100)) / Decimal::from(SEEDED_TRADES * 100);
            let trade = Trade {
                id: self.next_trade_id,
                side: if self.rng.bool() { Side::Buy } else { Side::Sell },
                price: market.spec.snap(bar.close + (bar.open - bar.close) * back),
                size: market.lot(self.rng.i64(0..), self.rng.i64(1..25)),
                at: self.now - age * 700 - self.rng.i64(1..700),
            };
            self.next_trade_id += 1;
            market.trades.push_back(trade);
        }
    }
}
