//! The top of a book as it was published, and what changed between two such views.

use rust_decimal::Decimal;

use crate::sandbox::engine::{Level, Market, Side};

/// Both sides are best first.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Depth {
    pub bids: Vec<Level>,
    pub asks: Vec<Level>,
}

impl Depth {
    pub fn of(market: &Market, levels: usize) -> Self {
        let side = |side| market.levels(side).take(levels).collect();
        Self { bids: side(Side::Buy), asks: side(Side::Sell) }
    }

    pub fn top(&self, levels: usize) -> Self {
        let side = |side: &[Level]| side.iter().take(levels).copied().collect();
        Self { bids: side(&self.bids), asks: side(&self.asks) }
    }

    /// The levels that turn `before` into this view, removals first and at size zero.
    pub fn since(&self, before: &Self) -> Self {
        let side = |now: &[Level], before: &[Level]| {
            let gone = before.iter().filter(|old| now.iter().all(|new| new.0 != old.0));
            let changed = now.iter().filter(|new| !before.contains(new)).copied();
            gone.map(|old| (old.0, Decimal::ZERO)).chain(changed).collect()
        };
        Self { bids: side(&self.bids, &before.bids), asks: side(&self.asks, &before.asks) }
    }
}
