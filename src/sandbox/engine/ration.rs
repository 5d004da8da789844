//! A cap on what the house trades in one market, for thin and empty books.

use rust_decimal::Decimal;

use super::Side;

#[derive(Clone, Copy, Debug)]
pub(super) struct Ration {
    size: Decimal,
    bid: Decimal,
    ask: Decimal,
}

impl Ration {
    pub fn new(size: Decimal) -> Self {
        Self { size, bid: size, ask: size }
    }

    pub fn refilled(self) -> Self {
        Self::new(self.size)
    }

    /// `side` is the house's own.
    pub fn left(self, side: Side) -> Decimal {
        if side == Side::Buy { self.bid } else { self.ask }
    }

    pub fn spend(&mut self, side: Side, size: Decimal) {
        match side {
            Side::Buy => self.bid -= size,
            Side::Sell => self.ask -= size,
        }
    }
}
