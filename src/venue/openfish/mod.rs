//! Openfish: a prediction market. An API key signs calls, and the wallet's own key signs each order.
//!
//! Each outcome's token is a market of its own here. This file declares the venue and maps the trait
//! onto the modules that do the work.

mod account;
mod cancel;
pub mod chain;
mod fills;
pub mod keys;
mod onboard;
mod orders;
pub mod place;
mod quotes;
mod refusal;
mod rest;
pub mod sign;
mod stream;
mod wire;

use std::sync::Arc;

use async_trait::async_trait;

use self::rest::Rest;
use super::fault::outcome;
use super::guide::{Custodian, Guide, Halt};
use super::{
    AccountSink, Descriptor, Field, FieldKind, MarketSink, Network, Onboarding, RawCall, RawReply, Settings,
    SignedCall, Venue, Watched,
};
use crate::domain::{
    Account, Amend, Book, Candle, Capabilities, Drift, Fill, Heartbeat, Interval, KeyStatus, Lookup, Market,
    Millis, Order, OrderId, OrderRequest, Outcome, Pace, Placement, Realm, Terms, Ticker, TimeInForce, Trade,
    VenueError, Vitals,
};
use crate::net::Tls;
use crate::net::socket::Socket;

const fn field(name: &'static str, kind: FieldKind, help: &'static str) -> Field {
    Field { name, kind, help }
}

pub const DESCRIPTOR: Descriptor = Descriptor {
    name: "openfish",
    title: "Openfish",
    networks: &[
        Network {
            name: "mainnet",
            realm: Realm::Mainnet,
            hosts: &[
                ("rest_url", "https://api.openfish.me"),
                ("data_url", "https://data.openfish.me"),
                ("ws_url", "wss://api.openfish.me"),
            ],
        },
        Network {
            name: "polygon",
            realm: Realm::Mainnet,
            hosts: &[
                ("rest_url", "https://api.openfish.fun"),
                ("data_url", "https://data.openfish.fun"),
                ("ws_url", "wss://api.openfish.fun"),
            ],
        },
        Network { name: "amoy", realm: Realm::Testnet, hosts: &[] },
    ],
    fields: &[
        field("address", FieldKind::Identity, "The address of the wallet that signs, not of a funder."),
        field("api_key", FieldKind::Identity, "The API key, a UUID."),
        field("secret", FieldKind::Secret, "The API key's secret."),
        field("passphrase", FieldKind::Secret, "The API key's passphrase."),
        field(
            "wallet_key",
            FieldKind::Secret,
            "The wallet's private key. Openfish needs it for every order.",
        ),
        field(
            "signature_type",
            FieldKind::Choice(&["0", "1", "2"]),
            "0 for a plain wallet, 1 for an email login, 2 for a Safe.",
        ),
        field(
            "funder",
            FieldKind::Identity,
            "Optional. For types 1 and 2, the address that holds the funds, as the site shows it.",
        ),
        field("builder_api_key", FieldKind::Identity, "Optional. A builder's API key, for `request`."),
        field("builder_secret", FieldKind::Secret, "Optional. That key's secret."),
        field("builder_passphrase", FieldKind::Secret, "Optional. That key's passphrase."),
        field(
            "exchange",
            FieldKind::Identity,
            "Optional. The contract that orders are signed for, should it change.",
        ),
        field(
            "heartbeat",
            FieldKind::Choice(&["true", "false"]),
            "Whether the console sends heartbeats. It does unless set.",
        ),
        field("data_url", FieldKind::Host, "The host of positions."),
        field("ws_url", FieldKind::Host, "The host of both streams."),
    ],
    onboarding: Onboarding {
        notice: "Openfish needs the wallet's private key for every order, so it is stored with the API key. \
                 Use a wallet that holds nothing else.",
        required: &["address", "api_key", "secret", "passphrase", "wallet_key"],
        optional: &["signature_type", "funder"],
        creation: Some("Derive or create my wallet's API key"),
        can_revoke: true,
    },
    connect,
};

const HEARTBEAT: Heartbeat = Heartbeat { every: 5000, limit: 10_000 };

struct Openfish {
    capabilities: Capabilities,
    rest: Rest,
    socket: Socket,
    tokens: quotes::Tokens,
    own_orders: fills::OwnOrders,
}

fn connect(settings: Settings) -> Result<Arc<dyn Venue>, VenueError> {
    let tls = Tls::new(settings.ca_file.clone());
    let capabilities = Capabilities {
        time_in_force: TimeInForce::ALL,
        // None is documented; the venue that Openfish is modelled on wants over a minute.
        shortest_expiry: Some(90_000),
        bounds_market_orders: true,
        amend: Amend::Replace,
        triggers: None,
        leverage: None,
        splits_margin_modes: false,
        dead_man: None,
        heartbeat: (!settings.chooses("heartbeat", "true", "false")?).then_some(HEARTBEAT),
        streams_books: true,
        clock_tolerance: Some(rest::CLOCK_TOLERANCE),
        pace: Pace { account: 3000, account_when_streamed: 15_000, book: 1500, tickers: 10_000 },
    };
    Ok(Arc::new(Openfish {
        capabilities,
        socket: Socket::new(settings.socket_host("ws_url")?, tls.clone()),
        rest: Rest::new(settings, tls)?,
        tokens: quotes::Tokens::default(),
        own_orders: fills::OwnOrders::default(),
    }))
}

#[async_trait]
impl Venue for Openfish {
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
        Ok(alloy_primitives::hex::encode_prefixed(self.rest.wallet().await?.funder))
    }

    async fn identity(&self) -> Result<String, VenueError> {
        let (wallet, _) = (self.rest.wallet().await?, self.rest.api_key().await?);
        if self.rest.settings.credentials.contains_key("wallet_key") {
            self.rest.wallet_key().await?;
        }
        Ok(format!("{} signs, and {} holds the funds.", wallet.signer, wallet.funder))
    }

    async fn check_network(&self) -> Result<(), VenueError> {
        self.check_chain().await
    }

    async fn create_key(&self, guide: &dyn Custodian) -> Result<(), Halt> {
        self.onboard(guide).await
    }

    async fn revoke_key(&self, _guide: &dyn Guide) -> Result<(), Halt> {
        self.remove_key().await
    }

    fn vitals(&self) -> Vitals {
        Vitals { budget_used: self.rest.calls.used(), last_signed: self.rest.witness.last() }
    }

    fn keep_warm(&self) {
        self.rest.clob.keep_warm();
    }

    async fn markets(&self) -> Result<Vec<Market>, VenueError> {
        self.read_markets().await
    }

    async fn tickers(&self, _wanted: &[Market]) -> Result<Vec<Ticker>, VenueError> {
        Ok(self.browse().await?.into_iter().map(|listing| listing.ticker).collect())
    }

    async fn book(&self, market: &Market) -> Result<Book, VenueError> {
        self.read_book(&market.id).await
    }

    async fn trades(&self, market: &Market) -> Result<Vec<Trade>, VenueError> {
        // The call is not in the venue's own pages, so it may fail without a word.
        Ok(self.read_trades(market).await.unwrap_or_default())
    }

    async fn candles(
        &self,
        market: &Market,
        interval: Interval,
        count: usize,
    ) -> Result<Vec<Candle>, VenueError> {
        self.read_history(market, interval, count).await
    }

    async fn account(&self) -> Result<Account, VenueError> {
        self.read_account().await
    }

    /// Fees go by market, and nothing is leveraged.
    async fn terms(&self, _market: &Market) -> Result<Terms, VenueError> {
        Ok(Terms::default())
    }

    async fn open_orders(&self) -> Result<Vec<Order>, VenueError> {
        self.read_open().await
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

    async fn place_batch(&self, market: &Market, requests: &[OrderRequest]) -> Vec<Outcome<Placement>> {
        self.send_orders(market, requests).await.into_iter().map(outcome).collect()
    }

    async fn cancel(&self, orders: &[Order]) -> Vec<Outcome<()>> {
        self.cancel_orders(orders).await.into_iter().map(outcome).collect()
    }

    async fn cancel_all(&self, market: Option<&Market>) -> Outcome<()> {
        outcome(self.cancel_everything(market).await)
    }

    async fn heartbeat(&self) -> Result<(), VenueError> {
        self.rest.heartbeat().await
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

    async fn stream_account(&self, sink: AccountSink) {
        if !self.rest.settings.credentials.is_empty() {
            self.socket.run(&mut stream::Private::new(self, sink)).await;
        }
    }
}
