//! What a venue can do, as data, so that nothing outside its adapter needs its name.

use super::{Millis, TimeInForce};

#[derive(Clone, Debug, PartialEq)]
pub struct Capabilities {
    pub time_in_force: &'static [TimeInForce],
    /// The shortest life that `until` can give an order. `None`: orders cannot be given one.
    pub shortest_expiry: Option<Millis>,
    /// Whether the venue holds a market order to its bound. If not, the book is checked first.
    pub bounds_market_orders: bool,
    pub amend: Amend,
    /// `None`: no stops, take-profits or brackets.
    pub triggers: Option<Triggers>,
    /// `None`: no leverage. Otherwise what to say before changing it, which may be empty.
    pub leverage: Option<&'static str>,
    /// Whether a market can hold a cross and an isolated position at once.
    pub splits_margin_modes: bool,
    pub dead_man: Option<DeadMan>,
    pub heartbeat: Option<Heartbeat>,
    /// If not, the public stream carries prices only and the book is polled.
    pub streams_books: bool,
    /// The drift beyond which uncorrected signatures are refused. `None`: they carry no time.
    pub clock_tolerance: Option<Millis>,
    pub pace: Pace,
}

/// How an order's price or size is changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Amend {
    InPlace,
    /// Cancel, wait until the venue confirms it, then place what is left.
    Replace,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Triggers {
    pub amend: Amend,
    /// Whether an entry carries its exits. If not, the desk places them as orders of their own and
    /// cancels the leftover, and the adapter refuses a request that has any.
    pub attaches_exits: bool,
    /// Whether exits take their size from what the entry fills, so that it may be made larger.
    pub exits_follow_size: bool,
    /// Whether the venue has a stop that closes whatever is open. It is listed with size 0.
    pub follows_position: bool,
    /// Whether the exits attached to a resting entry are surely among the open orders.
    pub lists_waiting_exits: bool,
    /// What the limit entry of a bracket may have.
    pub bracket_time_in_force: &'static [TimeInForce],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DeadMan {
    pub shortest: Millis,
    pub longest: Millis,
}

/// The console beats `every` so often; after a gap of more than `limit` the venue cancels all orders.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Heartbeat {
    pub every: Millis,
    pub limit: Millis,
}

/// How often each read may be repeated, well inside the venue's rate limits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pace {
    /// Account, orders and fills, while no private stream is live.
    pub account: Millis,
    /// The same while one is, as a safety net.
    pub account_when_streamed: Millis,
    /// The book, while no public stream is live.
    pub book: Millis,
    pub tickers: Millis,
}
