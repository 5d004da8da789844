//! A ticket: exactly what will be sent, with the words that show it to the trader first.

use rust_decimal::Decimal;

use super::Entry;
use crate::domain::{Amendment, MarginMode, MarketId, Millis, Order, OrderRequest, Side};

#[derive(Clone, Debug, PartialEq)]
pub struct Ticket {
    pub action: Action,
    /// The whole of it in one line.
    pub headline: String,
    /// Labelled figures for the review.
    pub details: Vec<(&'static str, String)>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    /// All in one market.
    Place(Vec<OrderRequest>),
    Amend(Box<Order>, Amendment),
    /// Cancel the order, then place the request less whatever has filled by then.
    Replace(Box<Order>, Box<OrderRequest>),
    Cancel(Vec<Order>),
    CancelAll(MarketId),
    Dismiss(Box<Order>),
    /// Cancel everything, read the positions again, and close them.
    Flatten,
    Leverage {
        market: MarketId,
        leverage: Decimal,
        margin: Option<MarginMode>,
    },
    DeadMan(Option<Millis>),
    Start(Box<Tactic>),
    Kill(u32),
    Alert {
        market: MarketId,
        price: Decimal,
        on_rise: bool,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Tactic {
    pub market: MarketId,
    pub side: Side,
    pub total: Decimal,
    /// What the total is valued at.
    pub price: Decimal,
    pub reduce_only: bool,
    pub steps: Steps,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Steps {
    /// Their sizes add up to the total.
    Sequence { children: Vec<Entry>, gap: Millis },
    /// One order, kept at the best price of its side up to `limit`.
    Chase { child: Entry, limit: Decimal },
}

impl Ticket {
    pub(super) fn new(action: Action, headline: String) -> Self {
        Self { action, headline, details: Vec::new(), warnings: Vec::new() }
    }

    /// The side that it trades, if it places orders.
    pub fn side(&self) -> Option<Side> {
        match &self.action {
            Action::Place(requests) => requests.first().map(|request| request.side),
            Action::Start(tactic) => Some(tactic.side),
            _ => None,
        }
    }
}
