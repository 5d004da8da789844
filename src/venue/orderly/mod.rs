//! Orderly Network: USDC perpetuals, signed with an Ed25519 key.
//!
//! This file declares the venue and maps the trait onto the modules that do the work.

mod account;
mod change;
mod fills;
pub mod keys;
mod limits;
pub mod onboard;
mod orders;
pub mod place;
mod positional;
mod quotes;
mod refusal;
mod rest;
pub mod sign;
mod standing;
pub mod stream;
mod wire;

use std::sync::Arc;

use async_trait::async_trait;
use rust_decimal::Decimal;
use tokio::sync::{Mutex, OnceCell};
use tokio::time::Instant;

use self::rest::Rest;
use self::stream::private::Private;
use self::stream::public::Public;
use super::fault::outcome;
use super::guide::{Custodian, Guide, Halt};
use super::{
    AccountSink, Descriptor, Field, FieldKind, MarketSink, Network, Onboarding, RawCall, RawReply, Settings,
    SignedCall, Venue, Watched,
};
use crate::domain::{
    Account, Amend, Amendment, Book, Candle, Capabilities, DeadMan, Drift, Fees, Fill, Interval, KeyStatus,
    Lookup, MarginMode, Market, Millis, Order, OrderId, OrderRequest, Outcome, Pace, Placement, Realm, Terms,
    Ticker, TimeInForce, Trade, Triggers, VenueError, Vitals,
};
use crate::net::Tls;
use crate::net::socket::Socket;

pub const DESCRIPTOR: Descriptor = Descriptor {
    name: "orderly",
    title: "Orderly",
    networks: &[
        Network {
            name: "mainnet",
            realm: Realm::Mainnet,
            hosts: &[
                ("rest_url", "https://api.orderly.org"),
                ("ws_url", "wss://ws-evm.orderly.org"),
                ("private_ws_url", "wss://ws-private-evm.orderly.org"),
            ],
        },
        Network {
            name: "testnet",
            realm: Realm::Testnet,
            hosts: &[
                ("rest_url", "https://testnet-api.orderly.org"),
                ("ws_url", "wss://testnet-ws-evm.orderly.org"),
                ("private_ws_url", "wss://testnet-ws-private-evm.orderly.org"),
                ("faucet_url", "https://testnet-operator-evm.orderly.org"),
            ],
        },
    ],
    fields: &[
        Field {
            name: "account_id",
            kind: FieldKind::Identity,
            help: "0x and 64 hex digits, under Portfolio, API keys on your broker's site. Not the wallet \
                   address.",
        },
        Field {
            name: "secret",
            kind: FieldKind::Secret,
            help: "The secret key, shown once when the API key is made.",
        },
        Field {
            name: "api_key",
            kind: FieldKind::Identity,
            help: "Optional. The API key, to check the secret against.",
        },
        Field { name: "ws_url", kind: FieldKind::Host, help: "The host of the public stream." },
        Field { name: "private_ws_url", kind: FieldKind::Host, help: "The host of the private stream." },
        Field { name: "faucet_url", kind: FieldKind::Host, help: "The host of the testnet faucet." },
        Field {
            name: "margin_mode",
            kind: FieldKind::Choice(&["cross", "isolated"]),
            help: "The margin mode of new positions. Cross unless set.",
        },
        Field {
            name: "dead_man",
            kind: FieldKind::Choice(&["true", "false"]),
            help: "Whether Orderly has granted this account its dead-man switch.",
        },
    ],
    onboarding: Onboarding {
        notice: "Keys are under Portfolio, API keys on your broker's site. Trading needs no wallet key.",
        required: &["account_id", "secret"],
        optional: &["api_key"],
        creation: Some("Create one with my wallet"),
        can_revoke: true,
    },
    connect,
};

const DEAD_MAN: DeadMan = DeadMan { shortest: 5000, longest: 900_000 };

struct Orderly {
    capabilities: Capabilities,
    rest: Rest,
    public: Socket,
    private: Socket,
    margin: MarginMode,
    fees: OnceCell<Option<Fees>>,
    owners: fills::Owners,
    protecting: Mutex<()>,
    waking: positional::Waking,
}

fn connect(settings: Settings) -> Result<Arc<dyn Venue>, VenueError> {
    if settings.option("faucet_url").is_some() {
        settings.http_host("faucet_url")?;
    }
    let tls = Tls::new(settings.ca_file.clone());
    Ok(Arc::new(Orderly {
        capabilities: Capabilities {
            time_in_force: TimeInForce::ALL,
            shortest_expiry: None,
            bounds_market_orders: true,
            amend: Amend::InPlace,
            triggers: Some(Triggers {
                amend: Amend::InPlace,
                attaches_exits: true,
                exits_follow_size: true,
                follows_position: true,
                lists_waiting_exits: false,
                bracket_time_in_force: &[TimeInForce::Gtc],
            }),
            leverage: Some(""),
            splits_margin_modes: true,
            dead_man: settings.chooses("dead_man", "false", "true")?.then_some(DEAD_MAN),
            heartbeat: None,
            streams_books: true,
            clock_tolerance: Some(rest::CLOCK_TOLERANCE),
            pace: Pace { account: 2000, account_when_streamed: 15_000, book: 1000, tickers: 5000 },
        },
        margin: if settings.chooses("margin_mode", "cross", "isolated")? {
            MarginMode::Isolated
        } else {
            MarginMode::Cross
        },
        public: Socket::new(settings.socket_host("ws_url")?, tls.clone()),
        private: Socket::new(settings.socket_host("private_ws_url")?, tls.clone()),
        rest: Rest::new(settings, tls)?,
        fees: OnceCell::new(),
        owners: fills::Owners::default(),
        protecting: Mutex::new(()),
        waking: positional::Waking::default(),
    }))
}

impl Orderly {
    fn margin_for(&self, market: &Market, asked: Option<MarginMode>) -> MarginMode {
        if market.isolated_only { MarginMode::Isolated } else { asked.unwrap_or(self.margin) }
    }
}

#[async_trait]
impl Venue for Orderly {
    fn capabilities(&self) -> &Capabilities {
        &self.capabilities
    }

    async fn sync_clock(&self) -> Result<Drift, VenueError> {
        self.rest.sync_clock().await
    }

    async fn key_status(&self) -> Result<KeyStatus, VenueError> {
        self.check_key().await
    }

    async fn account_name(&self) -> Result<String, VenueError> {
        Ok(self.rest.keys().await?.account_id.clone())
    }

    async fn identity(&self) -> Result<String, VenueError> {
        Ok(format!("The secret is that of the API key {}.", self.rest.keys().await?.key.public()))
    }

    async fn create_key(&self, guide: &dyn Custodian) -> Result<(), Halt> {
        self.onboard(guide).await
    }

    async fn revoke_key(&self, _guide: &dyn Guide) -> Result<(), Halt> {
        self.remove_key().await
    }

    fn vitals(&self) -> Vitals {
        self.rest.vitals()
    }

    fn keep_warm(&self) {
        self.rest.http.keep_warm();
    }

    async fn markets(&self) -> Result<Vec<Market>, VenueError> {
        quotes::markets(&self.rest).await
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

    async fn terms(&self, market: &Market) -> Result<Terms, VenueError> {
        self.read_terms(market).await
    }

    async fn open_orders(&self) -> Result<Vec<Order>, VenueError> {
        self.read_open_orders().await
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
        outcome(self.send_order(market, request, Instant::now()).await)
    }

    /// One call each: the batch call ignores reduce-only, and saves nothing of the rate limit.
    async fn place_batch(&self, market: &Market, requests: &[OrderRequest]) -> Vec<Outcome<Placement>> {
        let (asked_at, mut outcomes) = (Instant::now(), Vec::new());
        for request in requests {
            outcomes.push(outcome(self.send_order(market, request, asked_at).await));
        }
        outcomes
    }

    async fn amend(&self, _market: &Market, order: &Order, amendment: Amendment) -> Outcome<()> {
        outcome(self.amend_order(order, amendment).await)
    }

    async fn cancel(&self, orders: &[Order]) -> Vec<Outcome<()>> {
        self.cancel_orders(orders).await
    }

    async fn cancel_all(&self, market: Option<&Market>) -> Outcome<()> {
        outcome(self.cancel_everything(market).await)
    }

    async fn set_leverage(
        &self,
        market: &Market,
        leverage: Decimal,
        margin: Option<MarginMode>,
    ) -> Outcome<()> {
        outcome(self.change_leverage(market, leverage, margin).await)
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
        if self.rest.settings().credentials.is_empty() {
            return;
        }
        let mut protocol = Private::new(&self.rest, &self.owners, &sink);
        tokio::select! {
            () = self.private.run(&mut protocol) => {}
            () = sink.closed() => {}
        }
    }
}
