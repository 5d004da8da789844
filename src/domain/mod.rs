//! The vocabulary of trading, shared by every layer. No I/O, no async and no venue by name.

mod account;
pub mod amount;
mod book;
mod capabilities;
mod catalogue;
mod feed;
mod guards;
mod health;
mod ids;
pub mod intent;
mod market;
mod order;
mod outcome;
mod quotes;
mod record;
mod request;
pub mod text;

pub use account::{Account, Balance, Leverage, MarginMode, Position, Terms};
pub use book::{Book, Level};
pub use capabilities::{Amend, Capabilities, DeadMan, Heartbeat, Pace, Triggers};
pub use catalogue::Catalogue;
pub use feed::{AccountEvent, Link, MarketEvent};
pub use guards::Guards;
pub use health::{Drift, Exchange, KeyStatus, Realm, Vitals};
pub use ids::{ClientId, IntentKey, MarketId, OrderId, ProcessId};
pub use market::{Contract, Fees, Market, MarketStatus, PriceBand, TickTier, find_market};
pub use order::{Fill, Order, OrderKind, Side, Status, TimeInForce};
pub use outcome::{Cause, Lookup, Outcome, Placement, VenueError};
pub use quotes::{Candle, Funding, Interval, Ticker, Trade};
pub use record::{Digest, Record, StoredIntent, Tending};
pub use request::{Amendment, Bound, Execution, Leg, OrderRequest, Protection};

/// Unix time, or a length of time, in milliseconds.
pub type Millis = i64;
