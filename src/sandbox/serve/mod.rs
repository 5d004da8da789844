//! What every front stands on: a loopback server, a clock, sockets, rate limits and a request log.
//!
//! A front is a synchronous [`Protocol`]. It does no I/O: requests reach it through `Host::answer` and
//! its frames leave through `Sockets::send`.

mod host;
mod http;
pub mod json;
mod limits;
mod sockets;

use axum::http::HeaderMap;
pub use host::{Host, LoggedRequest};
pub use http::listen;
pub use limits::{Limit, RateLimits};
use serde_json::Value;
pub use sockets::{SocketId, Sockets};

use super::engine::{AccountId, Engine, Event};

pub trait Protocol: Send + 'static {
    fn engine(&mut self) -> &mut Engine;
    /// The funded account that the written profile trades on.
    fn account(&self) -> AccountId;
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
    pub fn json(status: u16, body: &Value) -> Self {
        Self { status, headers: vec![("content-type", "application/json".into())], body: body.to_string() }
    }
}
