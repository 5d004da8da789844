//! Dipcoin: USDC perpetuals on Sui. A Sui key logs in for a token and signs every order and cancel.
//!
//! This file declares the venue and maps the trait onto the modules that do the work.

mod account;
mod cancel;
pub mod keys;
mod onboard;
mod orders;
pub mod place;
mod plans;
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
use super::fault::outcome;
use super::guide::{Custodian, Halt};
use super::{
    Descriptor, Field, FieldKind, MarketSink, Network, Onboarding, RawCall, RawReply, Settings, SignedCall,
    Venue, Watched,
};
use crate::domain::{
    Account, Amend, Amendment, Book, Candle, Capabilities, Drift, Fill, Interval, KeyStatus, Lookup,
    MarginMode, Market, Millis, Order, OrderId, OrderRequest, Outcome, Pace, Placement, Realm, Terms, Ticker,
    TimeInForce, Trade, Triggers, VenueError, Vitals,
};
use crate::net::Tls;
use crate::net::socket::Socket;

pub const DESCRIPTOR: Descriptor = Descriptor {
    name: "dipcoin",
    title: "Dipcoin",
    networks: &[
        Network {
            name: "mainnet",
            realm: Realm::Mainnet,
            hosts: &[("rest_url", "https://gray-api.dipcoin.io"), ("ws_url", "wss://gray-ws.dipcoin.io")],
        },
        Network {
            name: "testnet",
            realm: Realm::Testnet,
            hosts: &[
                ("rest_url", "https://demoapi.dipcoin.io/exchange"),
                ("ws_url", "wss://demows.dipcoin.io"),
            ],
        },
    ],
    fields: &[
        Field {
            name: "secret",
            kind: FieldKind::Secret,
            help: "A Sui private key or recovery phrase; best that of an API wallet, from the site's API \
                   management page.",
        },
        Field {
            name: "parent_address",
            kind: FieldKind::Identity,
            help: "Optional. The main wallet's address, if the key is an API wallet or sub-account.",
        },
        Field { name: "ws_url", kind: FieldKind::Host, help: "The host of the stream." },
        Field {
            name: "signing",
            kind: FieldKind::Choice(&["auto", "v1", "v2", "v3", "documented", "documented-wallet"]),
            help: "The form of order signatures. Auto unless set.",
        },
    ],
    onboarding: Onboarding {
        notice: "The key is checked by logging in, and logging in accepts Dipcoin's terms of use.",
        required: &["secret"],
        optional: &["parent_address"],
        creation: Some("Create a new Sui key"),
        can_revoke: false,
    },
    connect,
};

const CAPABILITIES: Capabilities = Capabilities {
    time_in_force: &[TimeInForce::Gtc],
    shortest_expiry: None,
    bounds_market_orders: false,
    amend: Amend::Replace,
    triggers: Some(Triggers {
        amend: Amend::InPlace,
        attaches_exits: true,
        exits_follow_size: false,
        follows_position: false,
        lists_waiting_exits: false,
        bracket_time_in_force: &[TimeInForce::Gtc],
    }),
    leverage: Some(
        "This sets the leverage of the next position. Orders on an open position keep its leverage.",
    ),
    splits_margin_modes: false,
    dead_man: None,
    heartbeat: None,
    streams_books: false,
    clock_tolerance: None,
    pace: Pace { account: 2000, account_when_streamed: 2000, book: 1000, tickers: 4000 },
};

struct Dipcoin {
    rest: Rest,
    socket: Socket,
    listings: quotes::Listings,
    signing: place::Signing,
    history: orders::Horizon,
    plan_counts: plans::PlanCounts,
}

fn connect(settings: Settings) -> Result<Arc<dyn Venue>, VenueError> {
    let tls = Tls::new(settings.ca_file.clone());
    Ok(Arc::new(Dipcoin {
        socket: Socket::new(settings.socket_host("ws_url")?, tls.clone()),
        rest: Rest::new(settings, tls)?,
        listings: quotes::Listings::default(),
        signing: place::Signing::default(),
        history: orders::Horizon::default(),
        plan_counts: plans::PlanCounts::default(),
    }))
}

#[async_trait]
impl Venue for Dipcoin {
    fn capabilities(&self) -> &Capabilities {
        &CAPABILITIES
    }

    /// There is no time call. The list of markets is dated like every reply, and is needed anyway.
    async fn sync_clock(&self) -> Result<Drift, VenueError> {
        self.listings(Duration::ZERO).await?;
        self.rest.clock.drift().ok_or_else(|| refusal::misshapen("no Date header"))
    }

    async fn key_status(&self) -> Result<KeyStatus, VenueError> {
        self.check_key().await
    }

    async fn account_name(&self) -> Result<String, VenueError> {
        Ok(self.rest.keys().await?.main.clone())
    }

    async fn identity(&self) -> Result<String, VenueError> {
        Ok(format!("The secret is the key of {}.", self.rest.keys().await?.signer))
    }

    async fn create_key(&self, guide: &dyn Custodian) -> Result<(), Halt> {
        onboard::create_key(guide).await
    }

    fn vitals(&self) -> Vitals {
        Vitals {
            budget_used: self.rest.public.used().max(self.rest.private.used()),
            last_signed: self.rest.witness.last(),
        }
    }

    fn keep_warm(&self) {
        self.rest.http.keep_warm();
    }

    async fn markets(&self) -> Result<Vec<Market>, VenueError> {
        Ok(self.listings(quotes::JUST_READ).await?.iter().map(|listing| listing.market.clone()).collect())
    }

    async fn tickers(&self, wanted: &[Market]) -> Result<Vec<Ticker>, VenueError> {
        quotes::tickers(&self.rest, wanted).await
    }

    async fn book(&self, market: &Market) -> Result<Book, VenueError> {
        quotes::book(&self.rest, market).await
    }

    /// The venue has no call for past trades.
    async fn trades(&self, _market: &Market) -> Result<Vec<Trade>, VenueError> {
        Ok(Vec::new())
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

    async fn terms(&self, market: &Market) -> Result<Terms, VenueError> {
        self.read_terms(market).await
    }

    async fn open_orders(&self) -> Result<Vec<Order>, VenueError> {
        self.read_open(None).await
    }

    async fn fills(&self, since: Option<Millis>) -> Result<Vec<Fill>, VenueError> {
        self.read_fills(since).await
    }

    async fn find_order(
        &self,
        _market: &Market,
        order: &Order,
        taken: &[OrderId],
    ) -> Result<Lookup, VenueError> {
        self.look_up(order, taken).await
    }

    async fn place(&self, market: &Market, request: &OrderRequest) -> Outcome<Placement> {
        outcome(self.send_order(market, request).await)
    }

    async fn amend(&self, market: &Market, order: &Order, amendment: Amendment) -> Outcome<()> {
        outcome(self.edit_plan(market, order, amendment).await)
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

    async fn sign_raw(&self, call: &RawCall) -> Result<SignedCall, VenueError> {
        self.rest.sign_raw(call).await
    }

    async fn send_raw(&self, call: &RawCall) -> Outcome<RawReply> {
        call.outcome(self.rest.send_raw(call).await)
    }

    async fn stream_markets(&self, watched: Watched, sink: MarketSink) {
        self.socket.run(&mut stream::Public::new(self, watched, sink)).await;
    }
}
