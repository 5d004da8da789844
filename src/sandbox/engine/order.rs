//! Orders and fills: what is asked for, and the record of what became of it.

use rust_decimal::Decimal;

use super::{AccountId, MarketId, Mode, OrderId};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Side {
    #[default]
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

    /// Positive for a buy, negative for a sell.
    pub fn signed(self, amount: Decimal) -> Decimal {
        match self {
            Self::Buy => amount,
            Self::Sell => -amount,
        }
    }

    /// Whether an order on this side with this limit would trade at `price`.
    pub fn accepts(self, limit: Option<Decimal>, price: Decimal) -> bool {
        limit.is_none_or(|limit| if self == Self::Buy { price <= limit } else { price >= limit })
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum TimeInForce {
    #[default]
    Gtc,
    /// Accepted and then cancelled if it would take. To refuse instead, ask `Market::would_take` first.
    PostOnly,
    Ioc,
    Fok,
}

/// Fires once the mark is at or beyond `price`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Trigger {
    pub price: Decimal,
    pub on_rise: bool,
}

impl Trigger {
    pub fn stop(side: Side, price: Decimal) -> Self {
        Self { price, on_rise: side == Side::Buy }
    }

    pub fn take_profit(side: Side, price: Decimal) -> Self {
        Self { price, on_rise: side == Side::Sell }
    }

    pub fn is_met(self, mark: Decimal) -> bool {
        if self.on_rise { mark >= self.price } else { mark <= self.price }
    }
}

/// Keeps a stop `offset` plus `rate` times the mark behind the best mark seen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Trail {
    pub offset: Decimal,
    pub rate: Decimal,
    /// The order has no trigger until the mark has reached this.
    pub activation: Option<Decimal>,
}

/// When a bracket's leg starts to watch the mark. If its entry ends before that, the leg ends too.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Arming {
    FirstFill,
    #[default]
    FullFill,
}

impl Arming {
    pub fn is_met(self, entry: &Order) -> bool {
        match self {
            Self::FirstFill => !entry.filled.is_zero(),
            Self::FullFill => entry.status == Status::Filled,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct OrderSpec {
    pub market: MarketId,
    pub side: Side,
    /// The total, fills included. Set on firing when `whole_position` is.
    pub size: Decimal,
    /// `None` is a market order, which never rests.
    pub limit: Option<Decimal>,
    /// The worst price a market order takes; it need not be on the tick.
    pub worst: Option<Decimal>,
    pub time_in_force: TimeInForce,
    pub mode: Mode,
    pub reduce_only: bool,
    /// Closes whatever the position is when it fires. Implies `reduce_only`.
    pub whole_position: bool,
    /// Cancelled once the account is flat. Any other exit stays, and acts on the next position.
    pub ends_when_flat: bool,
    pub trigger: Option<Trigger>,
    /// With this, the engine sets and moves `trigger` itself, without an event.
    pub trail: Option<Trail>,
    /// Marks legs that were placed together. None cancels another: no venue promises that.
    pub group: Option<u64>,
    /// Dormant until that order has filled as far as `arming` asks.
    pub parent: Option<OrderId>,
    pub arming: Arming,
    pub expires_at: Option<i64>,
    /// Not checked for reuse: each venue has its own rule.
    pub client_id: Option<String>,
    /// The front's own data. The engine never reads it.
    pub note: serde_json::Value,
}

impl OrderSpec {
    /// The worst price it trades at, whether it is a limit or a market order.
    pub fn bound(&self) -> Option<Decimal> {
        self.limit.or(self.worst)
    }

    /// Whether its trigger is a stop's rather than a take-profit's.
    pub fn is_stop(&self) -> bool {
        self.trigger.is_some_and(|trigger| trigger == Trigger::stop(self.side, trigger.price))
    }
}

/// `None` leaves a value as it is. Only a smaller size at the same price keeps the place in the queue.
#[derive(Clone, Copy, Debug, Default)]
pub struct Amendment {
    pub limit: Option<Decimal>,
    pub size: Option<Decimal>,
    pub trigger: Option<Decimal>,
    pub expires_at: Option<i64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// Waiting for its parent to fill.
    Dormant,
    Untriggered,
    Open,
    Filled,
    Cancelled(CancelReason),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CancelReason {
    Requested,
    /// The venue withdrew it unasked.
    Venue,
    WouldTake,
    /// What a market, IOC or FOK order could not fill.
    Unfilled,
    Expired,
    DeadMan,
    /// A reduce-only order came to trade, and found no position on the other side.
    NothingToReduce,
    PositionClosed,
    ParentCancelled,
    /// The account's own later order would have traded with it.
    SelfTrade,
    /// The margin was no longer there when it fired.
    Margin,
}

#[derive(Clone, Debug)]
pub struct Order {
    pub id: OrderId,
    pub account: AccountId,
    pub spec: OrderSpec,
    pub status: Status,
    pub filled: Decimal,
    /// Sum of price times size over its fills.
    pub turnover: Decimal,
    pub fee: Decimal,
    pub realised: Decimal,
    pub created: i64,
    pub updated: i64,
    pub triggered_at: Option<i64>,
}

impl Order {
    pub fn new(id: OrderId, account: AccountId, spec: OrderSpec, status: Status, now: i64) -> Self {
        Self {
            id,
            account,
            spec,
            status,
            filled: Decimal::ZERO,
            turnover: Decimal::ZERO,
            fee: Decimal::ZERO,
            realised: Decimal::ZERO,
            created: now,
            updated: now,
            triggered_at: None,
        }
    }

    pub fn is_live(&self) -> bool {
        !matches!(self.status, Status::Filled | Status::Cancelled(_))
    }

    pub fn remaining(&self) -> Decimal {
        self.spec.size - self.filled
    }

    pub fn average_price(&self) -> Option<Decimal> {
        self.turnover.checked_div(self.filled).map(|price| price.round_dp(12))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Fill {
    pub id: u64,
    /// The public trade, shared by both sides.
    pub trade: u64,
    pub order: OrderId,
    pub account: AccountId,
    pub market: MarketId,
    pub mode: Mode,
    pub side: Side,
    pub price: Decimal,
    pub size: Decimal,
    pub fee: Decimal,
    /// Before the fee.
    pub realised: Decimal,
    pub maker: bool,
    pub at: i64,
}
