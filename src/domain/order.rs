//! An order as it stands, and the fills that decide what became of it.
//!
//! The journal stores these types as JSON: a field may be added with a default, never renamed.

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use super::{ClientId, IntentKey, MarginMode, MarketId, Millis, OrderId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Side {
    Buy,
    Sell,
}

impl Side {
    pub fn opposite(self) -> Self {
        match self {
            Self::Buy => Self::Sell,
            Self::Sell => Self::Buy,
        }
    }

    /// `amount` as it changes a position: negative for a sell.
    pub fn signed(self, amount: Decimal) -> Decimal {
        match self {
            Self::Buy => amount,
            Self::Sell => -amount,
        }
    }

    /// Whether trading on this side at `price` is worse than at `other`.
    pub fn is_worse(self, price: Decimal, other: Decimal) -> bool {
        self.signed(price) > self.signed(other)
    }

    pub fn label(self) -> &'static str {
        match self {
            Self::Buy => "buy",
            Self::Sell => "sell",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum OrderKind {
    Market,
    Limit,
    /// Fires when the price moves against the order's side: a sell on a fall.
    Stop,
    TakeProfit,
}

impl OrderKind {
    pub fn is_trigger(self) -> bool {
        matches!(self, Self::Stop | Self::TakeProfit)
    }

    pub fn label(self) -> &'static str {
        match self {
            Self::Market => "market",
            Self::Limit => "limit",
            Self::Stop => "stop",
            Self::TakeProfit => "take-profit",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TimeInForce {
    Gtc,
    PostOnly,
    Ioc,
    Fok,
}

impl TimeInForce {
    pub const ALL: &[Self] = &[Self::Gtc, Self::PostOnly, Self::Ioc, Self::Fok];
    pub fn rests(self) -> bool {
        matches!(self, Self::Gtc | Self::PostOnly)
    }

    pub fn label(self) -> &'static str {
        match self {
            Self::Gtc => "GTC",
            Self::PostOnly => "post-only",
            Self::Ioc => "IOC",
            Self::Fok => "FOK",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    /// On its way; no reply yet.
    Sending,
    /// It may or may not have reached the venue.
    Unknown,
    /// The venue took the request and has not said what became of it.
    Accepted,
    /// Resting, perhaps partly filled, or waiting for its trigger.
    Open,
    /// The venue lists it in a way that could not be read; the note says how. Treated as live.
    Odd,
    Filled,
    /// Ended with some or all of it unfilled.
    Cancelled,
    Rejected,
    /// It was unknown, the venue could not settle it, and the trader let it go.
    Dismissed,
}

impl Status {
    pub fn is_final(self) -> bool {
        matches!(self, Self::Filled | Self::Cancelled | Self::Rejected | Self::Dismissed)
    }

    pub fn label(self) -> &'static str {
        match self {
            Self::Sending => "sending",
            Self::Unknown => "unknown",
            Self::Accepted => "accepted",
            Self::Open => "open",
            Self::Odd => "odd",
            Self::Filled => "filled",
            Self::Cancelled => "cancelled",
            Self::Rejected => "rejected",
            Self::Dismissed => "dismissed",
        }
    }
}

/// At least one of `id` and `client_id` is set. Times are on the venue's clock, 0 if it gave none.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Order {
    pub id: Option<OrderId>,
    /// Set where the venue gives an order a new `id` when it is changed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stable_id: Option<String>,
    pub client_id: Option<ClientId>,
    pub market: MarketId,
    pub side: Side,
    pub kind: OrderKind,
    pub time_in_force: TimeInForce,
    /// The limit. `None` for market orders and for triggers that fire at market.
    pub price: Option<Decimal>,
    pub trigger: Option<Decimal>,
    /// The total, fills included. Zero for a trigger that closes whatever position is open.
    pub size: Decimal,
    pub filled: Decimal,
    pub average_price: Option<Decimal>,
    pub reduce_only: bool,
    pub margin: Option<MarginMode>,
    pub expires_at: Option<Millis>,
    /// The kind and trigger of each exit, if it was entered from here as a bracket. No venue reports them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub exits: Vec<(OrderKind, Decimal)>,
    /// The intent that placed it or has taken it up.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub intent: Option<IntentKey>,
    pub status: Status,
    /// Why it was refused or ended, or what is odd about it.
    pub note: Option<String>,
    pub created_at: Millis,
    pub updated_at: Millis,
}

impl Order {
    /// An open limit order with no ids or price yet: the base that adapters refine.
    pub fn new(market: MarketId, side: Side, size: Decimal) -> Self {
        Self {
            id: None,
            stable_id: None,
            client_id: None,
            market,
            side,
            kind: OrderKind::Limit,
            time_in_force: TimeInForce::Gtc,
            price: None,
            trigger: None,
            size,
            filled: Decimal::ZERO,
            average_price: None,
            reduce_only: false,
            margin: None,
            expires_at: None,
            exits: Vec::new(),
            intent: None,
            status: Status::Open,
            note: None,
            created_at: 0,
            updated_at: 0,
        }
    }

    pub fn remaining(&self) -> Decimal {
        self.size.saturating_sub(self.filled).max(Decimal::ZERO)
    }

    /// Whether it has no size of its own, and closes whatever is open when it fires.
    pub fn follows_position(&self) -> bool {
        self.kind.is_trigger() && self.size.is_zero() && self.status != Status::Odd
    }

    /// The id that commands take: the venue's, or ours until the venue has given one.
    pub fn reference(&self) -> &str {
        let ours = self.client_id.as_ref().map(ClientId::as_str);
        self.id.as_ref().map(OrderId::as_str).or(ours).unwrap_or_default()
    }

    /// The end of the reference, which is enough to name the order at the prompt.
    pub fn short_reference(&self) -> &str {
        let reference = self.reference();
        let start = reference.char_indices().rev().nth(5).map_or(0, |(index, _)| index);
        &reference[start..]
    }

    /// The price at which it shows in a book or on a chart.
    pub fn level(&self) -> Option<Decimal> {
        self.trigger.or(self.price)
    }

    /// Short of a shared stable id, venue ids decide where both have one, because other tools may
    /// reuse a client id.
    pub fn is_same(&self, other: &Self) -> bool {
        if self.stable_id.is_some() && self.stable_id == other.stable_id {
            return true;
        }
        match (&self.id, &other.id) {
            (Some(ours), Some(theirs)) => ours == theirs,
            _ => self.client_id.is_some() && self.client_id == other.client_id,
        }
    }
}

/// Identified by `id` and `order` together. A venue with no list of single fills reports one
/// growing fill per order, under the same id.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fill {
    pub id: String,
    pub order: OrderId,
    pub client_id: Option<ClientId>,
    pub market: MarketId,
    pub side: Side,
    pub price: Decimal,
    pub size: Decimal,
    /// Negative is a rebate.
    pub fee: Option<Decimal>,
    pub fee_currency: Option<String>,
    pub is_maker: Option<bool>,
    pub time: Millis,
}

impl Fill {
    /// Whether this report of a fill says more than `held`: it has grown, or now has its fee.
    pub fn improves_on(&self, held: &Self) -> bool {
        self.size > held.size || (self.size == held.size && self.fee.is_some() && held.fee.is_none())
    }
}
