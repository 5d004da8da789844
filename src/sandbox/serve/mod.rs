//! What every front stands on: a loopback server, a clock, sockets, rate limits and a request log.
//!
//! A front is a synchronous [`Protocol`]. It does no I/O: requests reach it through `Host::answer` and
//! its frames leave through `Sockets::send`.

mod depth;
mod faults;
mod garble;
mod host;
mod http;
pub mod json;
mod limits;
mod log;
mod socket_pump;
mod sockets;

use axum::http::HeaderMap;
pub use depth::Depth;
pub use faults::{Fault, Faults};
pub use host::Host;
pub use http::listen;
pub use limits::{Limit, RateLimits};
pub use log::{LoggedRequest, RequestLog};
use serde_json::Value;
pub use sockets::{SocketId, Sockets};

use super::Condition;
use super::engine::{AccountId, Engine, Event, Fill, OrderId};

pub trait Protocol: Send + 'static {
    fn engine(&mut self) -> &mut Engine;
    /// The funded account that the written profile trades on.
    fn account(&self) -> AccountId;
    /// Its wallets in other currencies, each an account of the engine.
    fn other_wallets(&self) -> &[AccountId] {
        &[]
    }
    fn profile(&self) -> Vec<Field>;
    fn request(&mut self, request: &Request, wire: &mut Wire) -> Reply;
    /// Accepts a socket, or answers its handshake with an error. Forget it once it is no longer open.
    fn connect(&mut self, socket: SocketId, request: &Request, wire: &mut Wire) -> Result<(), Reply>;
    fn frame(&mut self, socket: SocketId, text: &str, wire: &mut Wire);
    /// Called after anything that made the engine speak.
    fn publish(&mut self, events: Vec<Event>, wire: &mut Wire);
    /// Called five times a second, for paced topics and keep-alives.
    fn tick(&mut self, wire: &mut Wire);
    /// For venues that grant the dead-man switch account by account.
    fn allow_dead_man(&mut self, _allowed: bool) {}
    /// False if the venue has no such condition.
    fn set_condition(&mut self, condition: Condition, wire: &mut Wire) -> bool;
    fn wire_ids(&self) -> WireIds {
        WireIds { order: |id| id.to_string(), fill: |fill| fill.id.to_string() }
    }
}

/// How a venue spells the engine's ids.
pub struct WireIds {
    pub order: fn(OrderId) -> String,
    pub fill: fn(&Fill) -> String,
}

/// Bytes that follow from the seed, so that a profile written earlier still works after a restart.
pub fn derive(venue: &str, purpose: &str, seed: u64) -> alloy_primitives::B256 {
    alloy_primitives::keccak256(format!("tickdesk sandbox {venue} {purpose} {seed}"))
}

/// The part of `line` that stands at the `*` of `pattern`, if the rest matches. It is one path segment.
pub fn segment<'a>(pattern: &str, line: &'a str) -> Option<&'a str> {
    let Some((before, after)) = pattern.split_once('*') else { return (pattern == line).then_some("") };
    line.strip_prefix(before)?.strip_suffix(after).filter(|part| !part.is_empty() && !part.contains('/'))
}

/// One line of a profile. A secret one is written to a file of its own.
pub struct Field {
    pub name: &'static str,
    pub value: String,
    pub secret: bool,
}

/// The front's side of the plumbing.
#[derive(Default)]
pub struct Wire {
    /// The venue's clock in Unix milliseconds, skew included.
    pub now: i64,
    /// `127.0.0.1:PORT`, for venues that sign or announce their own address.
    pub authority: String,
    pub limits: RateLimits,
    pub sockets: Sockets,
    pub log: RequestLog,
}

pub struct Request {
    pub method: String,
    /// Path and query, exactly as sent.
    pub target: String,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
}

impl Request {
    pub fn path(&self) -> &str {
        self.target.split_once('?').map_or(&self.target, |(path, _)| path)
    }

    pub fn query(&self) -> &str {
        self.target.split_once('?').map_or("", |(_, query)| query)
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }
}

pub struct Reply {
    pub status: u16,
    pub headers: Vec<(&'static str, String)>,
    pub body: String,
}

impl Reply {
    pub fn empty(status: u16) -> Self {
        Self { status, headers: Vec::new(), body: String::new() }
    }

    pub fn json(status: u16, body: &Value) -> Self {
        Self { status, headers: vec![("content-type", "application/json".into())], body: body.to_string() }
    }
}
