//! What the engine tells a front: things that happened, and reasons for saying no.

use super::{AccountId, Fill, MarketId, Mode, Order, Trade};

#[derive(Clone, Debug)]
pub enum Event {
    /// `seq` counts from 1 for each account, without gaps.
    Account {
        account: AccountId,
        seq: u64,
        change: Change,
    },
    Trade {
        market: MarketId,
        trade: Trade,
    },
    /// The book may differ from before; read it from the market.
    Book {
        market: MarketId,
    },
}

#[derive(Clone, Debug)]
pub enum Change {
    /// The order as it stood just after `cause`.
    Order {
        order: Box<Order>,
        cause: Cause,
    },
    Position {
        market: MarketId,
        mode: Mode,
    },
    Leverage {
        market: MarketId,
        mode: Mode,
    },
    Balance,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Cause {
    Placed,
    /// Its parent has filled far enough, so it now watches the mark.
    Armed,
    Triggered,
    Amended,
    /// A reduce-only order shrank with the position.
    Trimmed,
    Filled(Fill),
    Cancelled,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("no such market")]
    UnknownMarket,
    #[error("no such order")]
    UnknownOrder,
    #[error("the order is already finished")]
    OrderFinished,
    #[error("the price is outside the market's limits")]
    PriceOutOfRange,
    #[error("the price is off the tick")]
    OffTick,
    #[error("the size is below the minimum")]
    SizeTooSmall,
    #[error("the size is above the maximum")]
    SizeTooLarge,
    #[error("the size is off the step")]
    OffStep,
    #[error("the order's value is below the minimum")]
    NotionalTooSmall,
    #[error("the new size is not above what has filled")]
    SizeAlreadyFilled,
    #[error("not enough margin")]
    InsufficientMargin,
    #[error("not enough shares to sell")]
    InsufficientShares,
    #[error("there is no position to reduce")]
    NothingToReduce,
    #[error("the order has no such price to change")]
    NotAmendable,
    #[error("the expiry has passed")]
    AlreadyExpired,
    #[error("the leverage is outside the market's limits")]
    BadLeverage,
}
