//! The limits that a profile sets on its own orders. None of them applies to an exit.

use rust_decimal::{Decimal, dec};

use super::Millis;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Guards {
    /// The largest single order, in the market's quote currency.
    pub max_notional: Decimal,
    /// How far past the best opposite price a limit may lie, as a fraction.
    pub max_through: Decimal,
    /// How far past the best opposite price a market order may fill, as a fraction.
    pub max_slippage: Decimal,
    /// The same order again within this time is taken for a repeated key press.
    pub repeat_window: Millis,
    /// Data that is this much overdue backs no new exposure.
    pub stale_after: Millis,
}

impl Default for Guards {
    fn default() -> Self {
        Self {
            max_notional: dec!(50000),
            max_through: dec!(0.02),
            max_slippage: dec!(0.01),
            repeat_window: 1000,
            stale_after: 10_000,
        }
    }
}
