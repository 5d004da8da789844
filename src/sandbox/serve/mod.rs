//! What every front stands on: a loopback server, a clock, sockets, rate limits and a request log.
//!
//! A front is a synchronous [`Protocol`]. It does no I/O: requests reach it through `Host::answer` and
//! its frames leave through `Sockets::send`.

mod control;
mod credentials;
mod depth;
mod faults;
mod garble;
mod host;
mod http;
pub mod json;
mod limits;
mod log;
mod message;
mod socket_pump;
mod sockets;

pub(super) use credentials::{Field, derive, recover};
pub(super) use depth::Depth;
pub use faults::Fault;
use faults::Faults;
pub(super) use host::Host;
pub(super) use http::listen;
pub(super) use limits::Limit;
use limits::RateLimits;
pub use log::LoggedRequest;
use log::RequestLog;
pub(super) use message::{Reply, Request, segment};
pub(super) use sockets::SocketId;
use sockets::Sockets;

use rust_decimal::Decimal;

use super::Condition;
use super::engine::{AccountId, Engine, Event, Fill, MarketId, Order, OrderSpec, Side};

/// The account that the written profile trades on. Every front opens it first.
pub(super) const FUNDED: AccountId = 0;
pub(super) const TICKS_A_SECOND: u64 = 5;

pub(super) trait Protocol: Send + 'static {
    fn engine(&mut self) -> &mut Engine;
    /// The funded account's wallets in other currencies, each an account of the engine.
    fn other_wallets(&self) -> &[AccountId] {
        &[]
    }
    /// A market order as another program would send it for the funded account.
    fn outside_order(&self, market: MarketId, side: Side, size: Decimal) -> OrderSpec;
    /// The one of the funded account's wallets that trades a market.
    fn wallet(&self, _market: MarketId) -> AccountId {
        FUNDED
    }
    fn profile(&self) -> Vec<Field>;
    fn request(&mut self, request: &Request, wire: &mut Wire) -> Reply;
    /// Accepts a socket, or answers its handshake with an error. Forget it once it is no longer open.
    fn connect(&mut self, socket: SocketId, request: &Request, wire: &mut Wire) -> Result<(), Reply>;
    fn frame(&mut self, socket: SocketId, text: &str, wire: &mut Wire);
    /// Called after anything that made the engine speak.
    fn publish(&mut self, events: Vec<Event>, wire: &mut Wire);
    /// Called `TICKS_A_SECOND` times a second, for paced topics and keep-alives.
    fn tick(&mut self, wire: &mut Wire);
    /// For venues that grant the dead-man switch account by account.
    fn allow_dead_man(&mut self, _allowed: bool) {}
    /// False if the venue has no such condition.
    fn set_condition(&mut self, condition: Condition, wire: &mut Wire) -> bool;
    fn wire_ids(&self) -> WireIds {
        WireIds { order: |order| order.id.to_string(), fill: |fill| fill.id.to_string() }
    }
}

/// How a venue spells the engine's ids.
pub(super) struct WireIds {
    pub order: fn(&Order) -> String,
    pub fill: fn(&Fill) -> String,
}

/// The front's side of the plumbing.
#[derive(Default)]
pub(super) struct Wire {
    /// The venue's clock in Unix milliseconds, skew included.
    pub now: i64,
    /// Calls of `Protocol::tick` so far, the running one included.
    pub ticks: u64,
    pub limits: RateLimits,
    pub sockets: Sockets,
    pub log: RequestLog,
}
