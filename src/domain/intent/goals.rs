//! What exits, replacements, tactics, alerts and the dead-man switch want.

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use super::Footing;
use crate::domain::{MarginMode, MarketId, Millis, Order, OrderRequest, Side};

/// A `close`, or with no market a `flatten`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Exit {
    /// One for each position of a `close`.
    pub parts: Vec<Part>,
    /// `resume` starts it afresh.
    pub started_at: Millis,
    /// Markets in which the trader has entered anew since, and which it must now leave alone.
    pub spared: Vec<MarketId>,
    /// When it last asked the venue to cancel everything.
    pub swept_at: Option<Millis>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Part {
    /// The side that opened the position.
    pub side: Side,
    /// Set where the venue keeps a position for each margin mode.
    pub margin: Option<MarginMode>,
    pub size: Decimal,
    pub is_whole: bool,
    pub footing: Footing,
}

/// Of an ordinary order, where the venue cannot change one in place.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Replacement {
    pub old: Order,
    /// The sizes of both are totals, fills of the old order included.
    pub new: OrderRequest,
    /// The old order again, for if the new one is refused.
    pub fallback: OrderRequest,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tactic {
    pub side: Side,
    pub total: Decimal,
    /// What the total is valued at.
    pub price: Decimal,
    pub reduce_only: bool,
    pub steps: Steps,
    pub footing: Footing,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Steps {
    Scale(Vec<Rung>),
    Twap {
        sizes: Vec<Decimal>,
        gap: Millis,
        limit: Decimal,
        /// The most that its orders may be worth together, if it was sized by that.
        budget: Option<Decimal>,
    },
    /// One order, kept at the best price of its side.
    Chase {
        limit: Decimal,
        /// It has cancelled that order itself, to place it again at a new price.
        is_repricing: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rung {
    pub size: Decimal,
    pub price: Decimal,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Alert {
    pub price: Decimal,
    pub on_rise: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct DeadManSwitch {
    pub timeout: Millis,
    pub renewed_at: Millis,
}
