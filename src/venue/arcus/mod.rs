//! Arcus: USD perpetuals. Reads need only an address; writes are signed with an Ed25519 key.
//!
//! This file declares the venue and maps the trait onto the modules that do the work.

mod account;
mod change;
pub mod keys;
mod line;
mod lookup;
pub mod onboard;
mod orders;
pub mod place;
mod quotes;
mod raw;
mod refusal;
mod rest;
pub mod sign;
mod stream;
mod wire;

use std::sync::Arc;

use async_trait::async_trait;
use rust_decimal::Decimal;

use self::rest::Rest;
use super::fault::outcome;
use super::guide::{Custodian, Guide, Halt};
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
    name: "arcus",
    title: "Arcus",
    networks: &[
        Network {
            name: "mainnet",
            realm: Realm::Mainnet,
            hosts: &[("rest_url", "https://api.arcus.xyz"), ("ws_url", "wss://api.arcus.xyz")],
        },
        Network {
            name: "testnet",
            realm: Realm::Testnet,
            hosts: &[
                ("rest_url", "https://api.testnet.arcus.xyz"),
                ("ws_url", "wss://api.testnet.arcus.xyz"),
            ],
        },
    ],
    fields: &[
        Field {
            name: "address",
            kind: FieldKind::Identity,
            help: "Your wallet's address: 0x and 40 hex digits.",
        },
        Field {
            name: "account_index",
            kind: FieldKind::Identity,
            help: "The subaccount that the key was made for, 0 to 9. It is 0 unless set.",
        },
        Field {
            name: "secret",
            kind: FieldKind::Secret,
            help: "The API Signing Key, shown once on the API keys page of app.arcus.xyz. Not the API Key.",
        },
        Field { name: "ws_url", kind: FieldKind::Host, help: "The host of the socket." },
        Field {
            name: "signing",
            kind: FieldKind::Choice(&["current", "documented"]),
            help: "The rules in force today, or those of the venue's older authentication page.",
        },
    ],
    onboarding: Onboarding {
        notice: "Keys are on the API keys page of Arcus's site. Trading needs no wallet key.",
        required: &["address", "secret"],
        optional: &["account_index"],
        creation: Some("Create one with my wallet"),
        can_revoke: true,
    },
    connect,
};

const DAY: Millis = 86_400_000;
const ALL_TIMES_IN_FORCE: &[TimeInForce] = TimeInForce::ALL;

/// The venue says "one month" and not how long that is.
const SHORTEST_LIFE: Millis = 32 * DAY;

const CAPABILITIES: Capabilities = Capabilities {
    time_in_force: ALL_TIMES_IN_FORCE,
    shortest_expiry: Some(SHORTEST_LIFE),
    bounds_market_orders: true,
    amend: Amend::InPlace,
    triggers: Some(Triggers {
        amend: Amend::Replace,
        attaches_exits: true,
        exits_follow_size: false,
        follows_position: true,
        lists_waiting_exits: true,
        bracket_time_in_force: ALL_TIMES_IN_FORCE,
    }),
    leverage: Some(""),
    splits_margin_modes: false,
    dead_man: Some(DeadMan { shortest: 10_000, longest: 290_000 }),
    heartbeat: None,
    streams_books: true,
    clock_tolerance: Some(rest::CLOCK_TOLERANCE),
    // A list costs 20 of the 25 units that come back each second.
    pace: Pace { account: 4000, account_when_streamed: 30_000, book: 2000, tickers: 30_000 },
};

struct Arcus {
    rest: Rest,
    socket: Socket,
    surveys: lookup::Surveys,
}

fn connect(settings: Settings) -> Result<Arc<dyn Venue>, VenueError> {
    let tls = Tls::new(settings.ca_file.clone());
    Ok(Arc::new(Arcus {
        socket: Socket::new(settings.socket_host("ws_url")?, tls.clone()),
        rest: Rest::new(settings, tls)?,
        surveys: lookup::Surveys::default(),
    }))
}

#[async_trait]
impl Venue for Arcus {
    fn capabilities(&self) -> &Capabilities {
        &CAPABILITIES
    }

    async fn sync_clock(&self) -> Result<Drift, VenueError> {
        self.rest.sync_clock().await
    }

    async fn key_status(&self) -> Result<KeyStatus, VenueError> {
        account::key_status(&self.rest).await
    }

    async fn account_name(&self) -> Result<String, VenueError> {
        let account = self.rest.account().await?;
        Ok(format!("{}/{}", account.address_text(), account.index))
    }

    async fn identity(&self) -> Result<String, VenueError> {
        Ok(format!("The secret is that of the API key {}.", self.rest.key().await?.public()))
    }

    async fn create_key(&self, guide: &dyn Custodian) -> Result<(), Halt> {
        onboard::create_key(&self.rest, guide).await
    }

    async fn revoke_key(&self, guide: &dyn Guide) -> Result<(), Halt> {
        onboard::revoke_key(&self.rest, guide).await
    }

    fn vitals(&self) -> Vitals {
        Vitals { budget_used: self.rest.budget.used(), last_signed: self.rest.witness.last() }
    }

    fn keep_warm(&self) {
        self.rest.http.keep_warm();
    }

    async fn markets(&self) -> Result<Vec<Market>, VenueError> {
        Ok(quotes::listings(&self.rest).await?.into_iter().map(|listing| listing.market).collect())
    }

    async fn tickers(&self, _wanted: &[Market]) -> Result<Vec<Ticker>, VenueError> {
        Ok(quotes::listings(&self.rest).await?.into_iter().map(|listing| listing.ticker).collect())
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
        account::account(&self.rest).await
    }

    async fn terms(&self, market: &Market) -> Result<Terms, VenueError> {
        account::terms(&self.rest, market).await
    }

    async fn open_orders(&self) -> Result<Vec<Order>, VenueError> {
        orders::open(&self.rest, None).await
    }

    async fn fills(&self, since: Option<Millis>) -> Result<Vec<Fill>, VenueError> {
        orders::fills(&self.rest, since).await
    }

    async fn find_order(
        &self,
        _market: &Market,
        order: &Order,
        _taken: &[OrderId],
    ) -> Result<Lookup, VenueError> {
        lookup::find(&self.rest, &self.surveys, order).await
    }

    async fn place(&self, market: &Market, request: &OrderRequest) -> Outcome<Placement> {
        outcome(place::one(&self.rest, market, request).await)
    }

    async fn place_batch(&self, market: &Market, requests: &[OrderRequest]) -> Vec<Outcome<Placement>> {
        place::many(&self.rest, market, requests).await.into_iter().map(outcome).collect()
    }

    async fn amend(&self, _market: &Market, order: &Order, amendment: Amendment) -> Outcome<()> {
        outcome(change::amend(&self.rest, order, amendment).await)
    }

    async fn cancel(&self, orders: &[Order]) -> Vec<Outcome<()>> {
        change::cancel(&self.rest, orders).await.into_iter().map(outcome).collect()
    }

    async fn cancel_all(&self, market: Option<&Market>) -> Outcome<()> {
        outcome(change::cancel_all(&self.rest, market).await)
    }

    async fn set_leverage(
        &self,
        market: &Market,
        leverage: Decimal,
        _margin: Option<MarginMode>,
    ) -> Outcome<()> {
        outcome(account::set_leverage(&self.rest, market, leverage).await)
    }

    async fn dead_man(&self, timeout: Option<Millis>) -> Outcome<()> {
        outcome(change::schedule_cancel(&self.rest, timeout).await)
    }

    async fn sign_raw(&self, call: &RawCall) -> Result<SignedCall, VenueError> {
        raw::sign(&self.rest, call).await
    }

    async fn send_raw(&self, call: &RawCall) -> Outcome<RawReply> {
        call.outcome(raw::send(&self.rest, call).await)
    }

    async fn stream_markets(&self, watched: Watched, sink: MarketSink) {
        self.socket.run(&mut stream::Public::new(watched, sink)).await;
    }

    async fn stream_account(&self, sink: AccountSink) {
        if !self.rest.settings.credentials.is_empty() {
            self.socket.run(&mut stream::Private::new(&self.rest, sink)).await;
        }
    }
}
