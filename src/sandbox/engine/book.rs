//! One market's resting orders, by price and then by time of arrival.

use std::collections::{BTreeMap, VecDeque};

use rust_decimal::Decimal;

use super::{OrderId, Side};

/// Price and size.
pub type Level = (Decimal, Decimal);

#[derive(Clone, Copy, Debug)]
pub(super) struct Resting {
    /// `None` is the house.
    pub owner: Option<OrderId>,
    pub size: Decimal,
}

type Ladder = BTreeMap<Decimal, VecDeque<Resting>>;

#[derive(Default)]
pub(super) struct Book {
    bids: Ladder,
    asks: Ladder,
}

impl Book {
    fn ladder(&mut self, side: Side) -> &mut Ladder {
        if side == Side::Buy { &mut self.bids } else { &mut self.asks }
    }

    fn queues(&self, side: Side) -> Box<dyn Iterator<Item = (&Decimal, &VecDeque<Resting>)> + '_> {
        if side == Side::Buy { Box::new(self.bids.iter().rev()) } else { Box::new(self.asks.iter()) }
    }

    /// Every resting order of a side, in the order they would trade.
    pub fn entries(&self, side: Side) -> impl Iterator<Item = (Decimal, Resting)> {
        self.queues(side).flat_map(|(price, queue)| queue.iter().map(|resting| (*price, *resting)))
    }

    pub fn levels(&self, side: Side) -> impl Iterator<Item = Level> {
        self.queues(side).map(|(price, queue)| (*price, queue.iter().map(|resting| resting.size).sum()))
    }

    /// Resizes an entry in its place, adds a new one at the back, or removes it at size zero.
    pub fn set(&mut self, side: Side, price: Decimal, owner: Option<OrderId>, size: Decimal) {
        let queue = self.ladder(side).entry(price).or_default();
        match queue.iter_mut().find(|resting| resting.owner == owner) {
            Some(resting) => resting.size = size,
            None => queue.push_back(Resting { owner, size }),
        }
        queue.retain(|resting| !resting.size.is_zero());
        if queue.is_empty() {
            self.ladder(side).remove(&price);
        }
    }

    /// Makes `quotes` the house's only entries on a side.
    pub fn set_house(&mut self, side: Side, quotes: &BTreeMap<Decimal, Decimal>) {
        self.ladder(side).retain(|price, queue| {
            queue.retain(|resting| resting.owner.is_some() || quotes.contains_key(price));
            !queue.is_empty()
        });
        for (price, size) in quotes {
            self.set(side, *price, None, *size);
        }
    }
}
