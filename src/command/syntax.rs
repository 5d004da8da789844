//! A command as typed: understood, but not yet priced or checked against any market.

use rust_decimal::Decimal;

use crate::domain::{MarginMode, Millis, OrderKind, Side, TimeInForce};

#[derive(Clone, Debug, PartialEq)]
pub enum Command {
    Entry(Entry),
    Protect {
        kind: OrderKind,
        size: Option<Size>,
        margin: Option<MarginMode>,
        trigger: Price,
        limit: Option<Price>,
    },
    Move {
        order: String,
        to: Price,
    },
    Resize {
        order: String,
        to: Size,
    },
    Cancel(Selection),
    Dismiss {
        order: String,
    },
    Close {
        size: Option<Size>,
        margin: Option<MarginMode>,
    },
    Flatten {
        every_profile: bool,
    },
    /// The whole as one order, and how it is to be worked.
    Tactic(Entry, Shape),
    Kill(Decimal),
    Resume(Decimal),
    Alert(Price),
    Leverage(Decimal),
    DeadMan(Option<Millis>),
    Use(String),
    Market(String),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    pub side: Side,
    pub size: Size,
    /// `size` is then the amount to be lost at the stop.
    pub is_risk: bool,
    pub price: Option<Price>,
    pub time_in_force: Option<TimeInForce>,
    pub reduce_only: bool,
    pub lifetime: Option<Millis>,
    pub stop_loss: Option<Price>,
    pub take_profit: Option<Price>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    Scale { count: usize, from: Price, to: Price },
    Chase { limit: Price },
    Twap { count: usize, over: Millis, limit: Option<Price> },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Size {
    Units(Decimal),
    Notional(Decimal),
    /// A fraction of buying power or of the position.
    Share(Decimal),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Price {
    Exact(Decimal),
    /// Typed in cents and held here as a fraction of the payout.
    Cents(Decimal),
    From(Anchor, Offset),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Anchor {
    Bid,
    Ask,
    Mid,
    Mark,
    Entry,
}

/// Signed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Offset {
    Amount(Decimal),
    Fraction(Decimal),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Selection {
    One(String),
    /// Ordinary orders only: stops and take-profits stay.
    Side(Side),
    /// Stops and take-profits.
    Triggers,
    All,
}

impl Entry {
    /// At market, with nothing else asked for.
    pub fn new(side: Side, size: Size) -> Self {
        Self {
            side,
            size,
            is_risk: false,
            price: None,
            time_in_force: None,
            reduce_only: false,
            lifetime: None,
            stop_loss: None,
            take_profit: None,
        }
    }
}

impl Command {
    /// Whether it means nothing until a market is chosen.
    pub fn needs_market(&self) -> bool {
        match self {
            Self::Cancel(selection) => !matches!(selection, Selection::One(_)),
            Self::Entry(_)
            | Self::Tactic(..)
            | Self::Protect { .. }
            | Self::Close { .. }
            | Self::Leverage(_) => true,
            _ => false,
        }
    }

    /// The order that it names, if any.
    pub fn order(&self) -> Option<&str> {
        match self {
            Self::Move { order, .. }
            | Self::Resize { order, .. }
            | Self::Dismiss { order }
            | Self::Cancel(Selection::One(order)) => Some(order),
            _ => None,
        }
    }
}
