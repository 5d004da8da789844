//! A ticket: exactly what will be sent, with the words that show it to the trader first.

use rust_decimal::Decimal;

use crate::domain::intent::{Alert, LegTerms, Part, Tactic};
use crate::domain::{Amendment, IntentKey, MarginMode, MarketId, Millis, Order, OrderRequest, Side};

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
    Place(Box<OrderRequest>),
    Amend(Box<Order>, Amendment),
    /// Cancel the order, then place the request less whatever has filled by then.
    Replace(Box<Order>, Box<OrderRequest>),
    Revise(Box<Revision>),
    Cancel(Vec<Order>),
    CancelAll(MarketId),
    Dismiss(Box<Order>),
    Close {
        market: MarketId,
        parts: Vec<Part>,
        /// Its first try, for showing.
        orders: Vec<OrderRequest>,
    },
    /// With the positions that were shown, if the account was known.
    Flatten(Option<Vec<(MarketId, Side)>>),
    Leverage {
        market: MarketId,
        leverage: Decimal,
        margin: Option<MarginMode>,
    },
    DeadMan(Option<Millis>),
    Start(MarketId, Box<Tactic>),
    Kill(IntentKey),
    Resume(IntentKey),
    Alert(MarketId, Alert),
}

/// New terms for a stop or a target, which stays in force throughout.
#[derive(Clone, Debug, PartialEq)]
pub struct Revision {
    /// Whose it is. `None`: it was placed elsewhere, and is tended from now on.
    pub intent: Option<IntentKey>,
    /// The order that stands for it now, if one does.
    pub from: Option<Order>,
    /// That order as it is to be.
    pub to: Order,
    pub terms: LegTerms,
    /// The intents whose stop, or target, goes once this one stands.
    pub supersedes: Vec<IntentKey>,
}

impl Ticket {
    pub fn new(action: Action, headline: String) -> Self {
        Self { action, headline, details: Vec::new(), warnings: Vec::new() }
    }

    /// The side that it trades, if it places orders.
    pub fn side(&self) -> Option<Side> {
        match &self.action {
            Action::Place(request) => Some(request.side),
            Action::Close { orders, .. } => orders.first().map(|request| request.side),
            Action::Start(_, tactic) => Some(tactic.side),
            _ => None,
        }
    }
}
