//! An order book: two sides, each kept best first, whatever order the venue sends.

use std::cmp::Ordering;

use rust_decimal::Decimal;

use super::Side;
use super::amount::ratio;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Level {
    pub price: Decimal,
    pub size: Decimal,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Book {
    bids: Vec<Level>,
    asks: Vec<Level>,
}

impl Book {
    /// Sorts both sides and drops empty levels.
    pub fn new(mut bids: Vec<Level>, mut asks: Vec<Level>) -> Self {
        for (levels, side) in [(&mut bids, Side::Buy), (&mut asks, Side::Sell)] {
            levels.retain(|level| level.size.is_sign_positive() && !level.size.is_zero());
            // Most venues send it so, and then one pass is all it takes.
            let best_first = if side == Side::Buy { Ordering::Greater } else { Ordering::Less };
            if !levels.is_sorted_by(|first, next| first.price.cmp(&next.price) == best_first) {
                levels.sort_by_key(|level| -side.signed(level.price));
                levels.dedup_by_key(|level| level.price);
            }
        }
        Self { bids, asks }
    }

    /// The resting orders of `side`, best first.
    pub fn levels(&self, side: Side) -> &[Level] {
        match side {
            Side::Buy => &self.bids,
            Side::Sell => &self.asks,
        }
    }

    pub fn best(&self, side: Side) -> Option<Decimal> {
        self.levels(side).first().map(|level| level.price)
    }

    pub fn mid(&self) -> Option<Decimal> {
        Some(self.best(Side::Buy)?.saturating_add(self.best(Side::Sell)?) / Decimal::TWO)
    }

    pub fn is_crossed(&self) -> bool {
        self.best(Side::Buy).zip(self.best(Side::Sell)).is_some_and(|(bid, ask)| bid >= ask)
    }

    /// Sets a level's total size; zero removes it.
    pub fn set(&mut self, side: Side, level: Level) {
        let (levels, found) = match side {
            Side::Buy => {
                let found = self.bids.binary_search_by(|held| level.price.cmp(&held.price));
                (&mut self.bids, found)
            }
            Side::Sell => {
                let found = self.asks.binary_search_by(|held| held.price.cmp(&level.price));
                (&mut self.asks, found)
            }
        };
        match (found, level.size > Decimal::ZERO) {
            (Ok(index), true) => levels[index] = level,
            (Ok(index), false) => drop(levels.remove(index)),
            (Err(index), true) => levels.insert(index, level),
            (Err(_), false) => {}
        }
    }

    /// A copy of the best `depth` levels a side.
    pub fn top(&self, depth: usize) -> Self {
        let cut = |levels: &[Level]| levels[..depth.min(levels.len())].to_vec();
        Self { bids: cut(&self.bids), asks: cut(&self.asks) }
    }

    /// Whether a taker on `side` would get all of `size` at prices up to `limit`.
    pub fn can_fill(&self, side: Side, size: Decimal, limit: Decimal) -> bool {
        self.sweep(side, size, limit).is_some_and(|found| found.size >= size)
    }

    /// What a taker on `side` would get for `size` at prices up to `limit`: the size found and its
    /// average price. `None` if nothing.
    pub fn sweep(&self, side: Side, size: Decimal, limit: Decimal) -> Option<Level> {
        let (mut found, mut cost) = (Decimal::ZERO, Decimal::ZERO);
        for level in self.levels(side.opposite()) {
            if found >= size || side.is_worse(level.price, limit) {
                break;
            }
            let taken = level.size.min(size - found);
            found += taken;
            cost = cost.saturating_add(taken.saturating_mul(level.price));
        }
        (found > Decimal::ZERO).then(|| Level { price: ratio(cost, found), size: found })
    }
}

#[cfg(test)]
mod tests {
    use rust_decimal::dec;

    use super::*;

    fn level(price: i64, size: i64) -> Level {
        Level { price: price.into(), size: size.into() }
    }

    #[test]
    fn levels_stay_best_first() {
        let mut book = Book::new(vec![level(98, 1), level(99, 2), level(97, 0)], vec![level(102, 1)]);
        book.set(Side::Sell, level(101, 3));
        book.set(Side::Buy, level(98, 0));
        book.set(Side::Buy, level(100, 5));
        assert_eq!(book.levels(Side::Buy), [level(100, 5), level(99, 2)]);
        assert_eq!(book.levels(Side::Sell), [level(101, 3), level(102, 1)]);
    }

    #[test]
    fn a_sweep_stops_at_the_limit() {
        let book = Book::new(vec![], vec![level(100, 1), level(102, 1), level(110, 9)]);
        assert_eq!(book.sweep(Side::Buy, dec!(5), dec!(105)), Some(level(101, 2)));
        assert_eq!(book.sweep(Side::Sell, dec!(1), dec!(1)), None);
    }
}
