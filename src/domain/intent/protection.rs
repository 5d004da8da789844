//! The stops and targets that one command asked for.

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use super::{Footing, Tries};
use crate::domain::{ClientId, IntentKey, MarginMode, Order, OrderKind, Side};

/// With no legs it stands for a reduce-only limit order, which must go with its position too.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Protection {
    /// The side that opened the position.
    pub side: Side,
    /// Set where the venue keeps a position for each margin mode.
    pub margin: Option<MarginMode>,
    /// Set for a bracket.
    pub entry: Option<ClientId>,
    /// At most one of each kind.
    pub legs: Vec<Leg>,
    pub footing: Footing,
    /// How much of what the entry filled is no longer to be covered: its position has closed.
    pub written_off: Decimal,
}

/// A stop or a target as it is wanted, whichever orders stand for it at the moment.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Leg {
    /// `Stop` or `TakeProfit`.
    pub kind: OrderKind,
    pub terms: LegTerms,
    /// The intents whose leg of this kind goes once this one stands.
    pub supersedes: Vec<IntentKey>,
    /// More than one only while a new order takes the place of an old one.
    pub orders: Vec<ClientId>,
    /// The name for the order that the venue makes from the entry, until that has been seen.
    pub awaited: Option<ClientId>,
    /// The trigger that the entry gave it.
    pub first_trigger: Decimal,
    /// That order, once it has been seen.
    pub attached: Option<ClientId>,
    pub moving: Option<Move>,
    /// Some order has stood for it, so a price beyond its trigger is no reason to trade now.
    pub has_stood: bool,
    /// A sized order stands in until the venue has room for one that follows the position.
    pub is_bridged: bool,
    /// The last try came before the entry had filled.
    pub was_early: bool,
    pub tries: Tries,
    /// How often the venue has lately dropped it.
    pub losses: u32,
    pub is_loss_untold: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct LegTerms {
    pub trigger: Decimal,
    /// `None`: at market.
    pub limit: Option<Decimal>,
    pub extent: Extent,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Extent {
    /// The position, as it grows and shrinks.
    Whole,
    /// What the entry fills.
    Filled,
    Size(Decimal),
}

/// A change that the trader asked for and the venue has not yet made.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Move {
    /// What stands again if it is refused.
    pub from: LegTerms,
}

impl Leg {
    pub fn new(kind: OrderKind, terms: LegTerms) -> Self {
        Self {
            kind,
            terms,
            supersedes: Vec::new(),
            orders: Vec::new(),
            awaited: None,
            first_trigger: terms.trigger,
            attached: None,
            moving: None,
            has_stood: false,
            is_bridged: false,
            was_early: false,
            tries: Tries::default(),
            losses: 0,
            is_loss_untold: false,
        }
    }

    pub fn holds(&self, order: &Order) -> bool {
        order.client_id.as_ref().is_some_and(|id| self.orders.contains(id))
    }

    /// Whether `order` may be the one that the venue made. Most venues give it no name of ours.
    pub fn awaits(&self, order: &Order) -> bool {
        let fits =
            (order.kind, order.trigger) == (self.kind, Some(self.first_trigger)) && order.intent.is_none();
        self.awaited.is_some() && (order.client_id == self.awaited || (order.client_id.is_none() && fits))
    }

    pub fn revise(&mut self, terms: LegTerms, supersedes: &[IntentKey]) {
        self.moving.get_or_insert(Move { from: self.terms });
        self.terms = terms;
        self.supersedes = supersedes.to_vec();
        self.tries = Tries::default();
        self.losses = 0;
    }
}

impl LegTerms {
    pub fn are_prices_of(&self, order: &Order) -> bool {
        (order.trigger, order.price) == (Some(self.trigger), self.limit)
    }
}

impl Protection {
    pub fn leg(&self, kind: OrderKind) -> Option<&Leg> {
        self.legs.iter().find(|leg| leg.kind == kind)
    }
}
