//! Kraken Futures: linear and inverse contracts, signed with an HMAC secret.
//!
//! This file declares the venue and maps the trait onto the modules that do the work.

mod account;
mod call;
mod change;
pub mod keys;
mod lookup;
mod orders;
pub mod place;
mod quotes;
mod refusal;
mod rest;
pub mod sign;
mod stream;
mod wire;

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use rust_decimal::Decimal;

use self::rest::Rest;
use self::stream::private::{Liquidations, Private};
use self::stream::public::Public;
use super::fault::outcome;
use super::{
    AccountSink, Descriptor, Field, FieldKind, MarketSink, Network, Onboarding, RawCall, RawReply, Settings,
    SignedCall, Venue, Watched,
};
use crate::domain::{
    Account, Amend, Amendment, Book, Candle, Capabilities, DeadMan, Drift, Fill, Interval, KeyStatus, Lookup,
    MarginMode, Market, Millis, Order, OrderId, OrderRequest, Outcome, Pace, Placement, Realm, Terms, Ticker,
    TimeInForce, Trade, Triggers, VenueError, Vitals,
};
use crate::net::Tls;
use crate::net::socket::Socket;

pub const DESCRIPTOR: Descriptor = Descriptor {
    name: "kraken",
    title: "Kraken Futures",
    networks: &[Network {
        name: "mainnet",
        realm: Realm::Mainnet,
        hosts: &[
            ("rest_url", "https://futures.kraken.com"),
            ("ws_url", "wss://uws.kraken.com"),
            ("private_ws_url", "wss://futures.kraken.com"),
        ],
    }],
    fields: &[
        Field {
            name: "api_key",
            kind: FieldKind::Identity,
            help: "The public key, under Settings, API in the Derivatives account. A Spot key does not work.",
        },
        Field {
            name: "secret",
            kind: FieldKind::Secret,
            help: "The private key, shown once when the API key is made.",
        },
        Field {
            name: "nonce",
            kind: FieldKind::Choice(&["true", "false"]),
            help: "Whether signed calls carry an increasing nonce. They do not unless set.",
        },
        Field { name: "ws_url", kind: FieldKind::Host, help: "The host of the public, Unified stream." },
        Field { name: "private_ws_url", kind: FieldKind::Host, help: "The host of the private, v1 stream." },
    ],
    onboarding: Onboarding {
        notice: "Make a key on Kraken's site, under Settings, API in the Derivatives account, with full general access \
                 and no withdrawal. A Spot key does not work.",
        required: &["api_key", "secret"],
        optional: &[],
        creation: None,
        can_revoke: false,
    },
    connect,
};

/// Each renewal costs a twentieth of the rate limit, which rules out a short one.
const DEAD_MAN: DeadMan = DeadMan { shortest: 10_000, longest: 3_600_000 };

const CAPABILITIES: Capabilities = Capabilities {
    time_in_force: TimeInForce::ALL,
    shortest_expiry: None,
    bounds_market_orders: true,
    amend: Amend::InPlace,
    triggers: Some(Triggers {
        amend: Amend::InPlace,
        attaches_exits: false,
        exits_follow_size: false,
        follows_position: false,
        lists_waiting_exits: false,
        bracket_time_in_force: TimeInForce::ALL,
    }),
    leverage: Some("Setting a leverage switches this contract to isolated margin."),
    splits_margin_modes: false,
    dead_man: Some(DEAD_MAN),
    heartbeat: None,
    streams_books: true,
    clock_tolerance: None,
    pace: Pace { account: 2000, account_when_streamed: 5000, book: 1000, tickers: 5000 },
};

struct Kraken {
    rest: Rest,
    public: Socket,
    private: Socket,
    listing: quotes::Listing,
    liquidations: Liquidations,
}

fn connect(settings: Settings) -> Result<Arc<dyn Venue>, VenueError> {
    let tls = Tls::new(settings.ca_file.clone());
    let mut private = Socket::new(settings.socket_host("private_ws_url")?, tls.clone());
    // This socket is being retired, and once it is gone there is no hurry.
    private.timing.slowest_retry = Duration::from_secs(300);
    Ok(Arc::new(Kraken {
        public: Socket::new(settings.socket_host("ws_url")?, tls.clone()),
        private,
        rest: Rest::new(settings, tls)?,
        listing: quotes::Listing::default(),
        liquidations: Liquidations::default(),
    }))
}

#[async_trait]
impl Venue for Kraken {
    fn capabilities(&self) -> &Capabilities {
        &CAPABILITIES
    }

    async fn sync_clock(&self) -> Result<Drift, VenueError> {
        self.rest.sync_clock().await
    }

    async fn key_status(&self) -> Result<KeyStatus, VenueError> {
        self.check_key().await
    }

    async fn account_name(&self) -> Result<String, VenueError> {
        Ok(self.rest.keys().await?.digest())
    }

    async fn confirmed_account_name(&self) -> Result<Option<String>, VenueError> {
        self.read_account_uid().await
    }

    async fn identity(&self) -> Result<String, VenueError> {
        Ok(format!("The API key starts {}.", self.rest.keys().await?.fingerprint()))
    }

    fn vitals(&self) -> Vitals {
        self.rest.vitals()
    }

    fn keep_warm(&self) {
        self.rest.http.keep_warm();
    }

    async fn markets(&self) -> Result<Vec<Market>, VenueError> {
        self.listing.refresh(&self.rest).await
    }

    async fn tickers(&self, _wanted: &[Market]) -> Result<Vec<Ticker>, VenueError> {
        quotes::tickers(&self.rest).await
    }

    async fn book(&self, market: &Market) -> Result<Book, VenueError> {
        quotes::book(&self.rest, market).await
    }

    async fn trades(&self, market: &Market) -> Result<Vec<Trade>, VenueError> {
        quotes::trades(&self.rest, market).await
    }

    async fn candles(
        &self,
        market: &Market,
        interval: Interval,
        count: usize,
    ) -> Result<Vec<Candle>, VenueError> {
        quotes::candles(&self.rest, market, interval, count).await
    }

    async fn account(&self) -> Result<Account, VenueError> {
        self.read_account().await
    }

    async fn terms(&self, _market: &Market) -> Result<Terms, VenueError> {
        self.read_terms().await
    }

    async fn open_orders(&self) -> Result<Vec<Order>, VenueError> {
        self.read_open_orders().await
    }

    async fn fills(&self, since: Option<Millis>) -> Result<Vec<Fill>, VenueError> {
        Ok(self.read_fills(since).await?.fills)
    }

    async fn find_order(
        &self,
        _market: &Market,
        order: &Order,
        _taken: &[OrderId],
    ) -> Result<Lookup, VenueError> {
        self.look_up(order).await
    }

    async fn place(&self, _market: &Market, request: &OrderRequest) -> Outcome<Placement> {
        outcome(self.send_order(request).await)
    }

    async fn place_batch(&self, _market: &Market, requests: &[OrderRequest]) -> Vec<Outcome<Placement>> {
        self.send_orders(requests).await.into_iter().map(outcome).collect()
    }

    async fn amend(&self, _market: &Market, order: &Order, amendment: Amendment) -> Outcome<()> {
        outcome(self.amend_order(order, amendment).await)
    }

    async fn cancel(&self, orders: &[Order]) -> Vec<Outcome<()>> {
        self.cancel_orders(orders).await.into_iter().map(outcome).collect()
    }

    async fn cancel_all(&self, market: Option<&Market>) -> Outcome<()> {
        outcome(self.cancel_everything(market).await)
    }

    async fn set_leverage(
        &self,
        market: &Market,
        leverage: Decimal,
        _margin: Option<MarginMode>,
    ) -> Outcome<()> {
        outcome(self.change_leverage(market, leverage).await)
    }

    async fn dead_man(&self, timeout: Option<Millis>) -> Outcome<()> {
        outcome(self.arm_dead_man(timeout).await)
    }

    async fn sign_raw(&self, call: &RawCall) -> Result<SignedCall, VenueError> {
        self.rest.sign_raw(call).await
    }

    async fn send_raw(&self, call: &RawCall) -> Outcome<RawReply> {
        call.outcome(self.rest.send_raw(call).await)
    }

    async fn stream_markets(&self, watched: Watched, sink: MarketSink) {
        self.public.run(&mut Public::new(watched, sink)).await;
    }

    async fn stream_account(&self, sink: AccountSink) {
        if !self.rest.has_credentials() {
            return;
        }
        let mut protocol = Private::new(&self.rest, &self.liquidations, &sink);
        tokio::select! {
            () = self.private.run(&mut protocol) => {}
            () = sink.closed() => {}
        }
    }
}
