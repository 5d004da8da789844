//! The adapter trait, and the registry of venues that implement it.
//!
//! An adapter turns the domain into one venue's wire and back. It keeps no order state, never
//! sends a write twice, and has no branch for the sandbox.

mod approval;
pub mod arcus;
mod descriptor;
pub mod dipcoin;
mod evm;
mod fault;
pub mod guide;
mod hosts;
pub mod key_text;
pub mod kraken;
mod levels;
mod matching;
pub mod openfish;
pub mod orderly;
pub mod paper;
mod raw;
mod rows;
mod scalar;
mod settings;
mod sink;

use async_trait::async_trait;
pub use descriptor::{Descriptor, Field, FieldKind, Network, Onboarding};
use guide::{Custodian, Guide, Halt};
pub use raw::{RawCall, RawReply, Signed, SignedCall};
use rust_decimal::Decimal;
pub use settings::{Credential, Settings};
pub use sink::{AccountSink, BOOK_DEPTH, MarketSink, Watched, next_market};

use crate::domain::{
    Account, Amendment, Book, Candle, Capabilities, Drift, Fill, Interval, KeyStatus, Lookup, MarginMode,
    Market, Millis, Order, OrderId, OrderRequest, Outcome, Placement, Terms, Ticker, Trade, VenueError,
    Vitals,
};
pub use crate::net::MASK;

/// Every venue, in the order they are offered.
pub const REGISTRY: &[&Descriptor] = &[
    &orderly::DESCRIPTOR,
    &arcus::DESCRIPTOR,
    &kraken::DESCRIPTOR,
    &dipcoin::DESCRIPTOR,
    &openfish::DESCRIPTOR,
];

pub fn descriptor(name: &str) -> Option<&'static Descriptor> {
    REGISTRY.iter().copied().find(|descriptor| descriptor.name.eq_ignore_ascii_case(name))
}

/// Every call waits for its own rate budget and ends within a bounded time.
#[async_trait]
pub trait Venue: Send + Sync {
    fn capabilities(&self) -> &Capabilities;

    /// Reads the venue's clock. From then on signatures use the corrected time.
    async fn sync_clock(&self) -> Result<Drift, VenueError>;

    /// Has the venue confirm the key, and names the cause if it does not. Changes nothing.
    async fn key_status(&self) -> Result<KeyStatus, VenueError>;

    /// Reads the profile's keys, offline, and says which address or public key they stand for.
    async fn identity(&self) -> Result<String, VenueError>;

    /// Names the account, offline, in one spelling and with no secret. Two keys of one account give the
    /// same name, unless the venue alone can link them: see `confirmed_account_name`.
    async fn account_name(&self) -> Result<String, VenueError>;

    /// Asks for the account's own name, where `account_name` can only name the key.
    async fn confirmed_account_name(&self) -> Result<Option<String>, VenueError> {
        Ok(None)
    }

    /// Fails if the key is good but orders would be signed for another chain.
    async fn check_network(&self) -> Result<(), VenueError> {
        Ok(())
    }

    /// Makes a key and has `guide` keep it. The profile has no credentials yet.
    async fn create_key(&self, _guide: &dyn Custodian) -> Result<(), Halt> {
        Err(VenueError::unsupported("call to create a key").into())
    }

    async fn revoke_key(&self, _guide: &dyn Guide) -> Result<(), Halt> {
        Err(VenueError::unsupported("call to revoke a key").into())
    }

    fn vitals(&self) -> Vitals;

    /// Holds open connections ready for writes from now on. Worth it only where reads go on and on.
    fn keep_warm(&self) {}

    async fn markets(&self) -> Result<Vec<Market>, VenueError>;

    /// Tickers of at least the `wanted` markets, and of all where that costs no more.
    async fn tickers(&self, wanted: &[Market]) -> Result<Vec<Ticker>, VenueError>;

    /// Like all market data, this needs no key.
    async fn book(&self, market: &Market) -> Result<Book, VenueError>;

    /// Recent public trades, oldest first.
    async fn trades(&self, market: &Market) -> Result<Vec<Trade>, VenueError>;

    /// Up to `count` of the latest candles, oldest first.
    async fn candles(
        &self,
        market: &Market,
        interval: Interval,
        count: usize,
    ) -> Result<Vec<Candle>, VenueError>;

    async fn account(&self) -> Result<Account, VenueError>;

    /// Fees, and the leverage of at least `market`.
    async fn terms(&self, market: &Market) -> Result<Terms, VenueError>;

    /// Every live order on every page, triggers included. Fails rather than return a part.
    async fn open_orders(&self) -> Result<Vec<Order>, VenueError>;

    /// Fills from `since` on (the venue's clock), or the latest that it serves; oldest first.
    async fn fills(&self, since: Option<Millis>) -> Result<Vec<Fill>, VenueError>;

    /// Finds out what became of `order`, which was sent at its `created_at` and may have no venue
    /// id yet. `taken` holds the ids of other known orders, for venues that must match by terms.
    async fn find_order(
        &self,
        market: &Market,
        order: &Order,
        taken: &[OrderId],
    ) -> Result<Lookup, VenueError>;

    /// Sends one order, with its bracket if it has one.
    async fn place(&self, market: &Market, request: &OrderRequest) -> Outcome<Placement>;

    /// One outcome per request, in order. Venues with a batch call override this.
    async fn place_batch(&self, market: &Market, requests: &[OrderRequest]) -> Vec<Outcome<Placement>> {
        let mut outcomes = Vec::with_capacity(requests.len());
        for request in requests {
            outcomes.push(self.place(market, request).await);
        }
        outcomes
    }

    /// Changes an order in place. Accepted means asked, not changed.
    async fn amend(&self, _market: &Market, _order: &Order, _amendment: Amendment) -> Outcome<()> {
        Outcome::Rejected(VenueError::unsupported("call to change an order"))
    }

    /// One outcome per order, in order, and no other order is touched. Accepted means asked, not
    /// cancelled. If the reply says that an order has ended, it is rejected with `Cause::NotFound`.
    async fn cancel(&self, orders: &[Order]) -> Vec<Outcome<()>>;

    /// Cancels every order of `market`, or of the account, triggers included.
    async fn cancel_all(&self, market: Option<&Market>) -> Outcome<()>;

    /// `margin` is the mode of the open position, if there is one.
    async fn set_leverage(
        &self,
        _market: &Market,
        _leverage: Decimal,
        _margin: Option<MarginMode>,
    ) -> Outcome<()> {
        Outcome::Rejected(VenueError::unsupported("leverage"))
    }

    /// Has the venue cancel everything after `timeout` unless called again. `None` disarms.
    async fn dead_man(&self, _timeout: Option<Millis>) -> Outcome<()> {
        Outcome::Rejected(VenueError::unsupported("dead-man switch"))
    }

    /// Tells the venue that we are alive. The first one enrols the key: from then on, silence cancels its
    /// orders.
    async fn heartbeat(&self) -> Result<(), VenueError> {
        Err(VenueError::unsupported("heartbeats"))
    }

    /// Signs `call` and sends nothing. Opens no connection unless signing needs the venue's data.
    async fn sign_raw(&self, call: &RawCall) -> Result<SignedCall, VenueError>;

    /// Signs `call` and sends it once. Any definite reply is accepted here, a refusal too.
    async fn send_raw(&self, call: &RawCall) -> Outcome<RawReply>;

    /// Streams the watched market, and all tickers where the venue can, reconnecting until dropped.
    async fn stream_markets(&self, watched: Watched, sink: MarketSink);

    /// Streams the account, reconnecting until dropped. Returns if the venue has no such stream.
    async fn stream_account(&self, _sink: AccountSink) {}
}
