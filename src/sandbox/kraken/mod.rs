//! The Kraken Futures front: REST v3, history, charts, the Unified public socket and the v1 socket.

mod account;
mod auth;
mod fault;
mod history;
mod listing;
mod market_data;
mod orders;
mod params;
mod private_feed;
mod public_feed;
mod routes;
mod ticket;
mod words;

use std::collections::{BTreeMap, BTreeSet};

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use rust_decimal::{Decimal, dec};
use serde_json::json;

use super::engine::{AccountId, Engine, Event, MarketId, Order, OrderId, OrderSpec, Side};
use super::serve::{
    FUNDED, Field, Protocol, Reply, Request, SocketId, TICKS_A_SECOND, Wire, WireIds, derive,
};
use super::{Condition, Options};

/// The wallet behind every linear contract, and the one that a ledger's totals are read from.
const FLEX: AccountId = FUNDED;
/// The bitcoin wallet behind the inverse contract.
const COIN: AccountId = 1;
const WALLETS: [AccountId; 2] = [FLEX, COIN];

struct Kraken {
    engine: Engine,
    key: auth::Key,
    conditions: BTreeSet<Condition>,
    isolated: BTreeSet<MarketId>,
    /// Orders that the engine never took, each with its status word.
    refused: Vec<(Order, &'static str)>,
    /// Events that a REST answer has used and that the sockets and the history have not yet had.
    unpublished: Vec<Event>,
    history: history::History,
    /// The orders that the private feed has shown as open.
    shown: BTreeSet<OrderId>,
    private: BTreeMap<SocketId, private_feed::Session>,
    public: BTreeMap<SocketId, public_feed::Session>,
}

pub(super) fn build(options: &Options, now: i64) -> Box<dyn Protocol> {
    let bytes =
        |first, second| [first, second].map(|purpose| derive("kraken", purpose, options.seed).0).concat();
    let mut engine =
        Engine::new(listing::markets(), options.seed ^ 0x4B52, options.still, now, 0x6e39_0000_0000);
    // Cross margin has no leverage setting, so every market starts at its maximum.
    engine.open_account(dec!(10000), u32::MAX);
    engine.open_account(dec!(0.125), u32::MAX);
    Box::new(Kraken {
        engine,
        key: auth::Key::new(
            STANDARD.encode(&bytes("key", "key tail")[..42]),
            bytes("secret", "secret tail"),
            now,
        ),
        conditions: BTreeSet::new(),
        isolated: BTreeSet::new(),
        refused: Vec::new(),
        unpublished: Vec::new(),
        history: history::History::default(),
        shown: BTreeSet::new(),
        private: BTreeMap::new(),
        public: BTreeMap::new(),
    })
}

impl Kraken {
    fn is(&self, condition: Condition) -> bool {
        self.conditions.contains(&condition)
    }

    /// What the engine did since the last call, for an answer to list.
    fn happened(&mut self) -> Vec<Event> {
        let events = self.engine.take_events();
        self.unpublished.extend(events.iter().cloned());
        events
    }

    fn flush(&mut self, wire: &mut Wire) {
        self.happened();
        let events = std::mem::take(&mut self.unpublished);
        if !events.is_empty() {
            self.publish(events, wire);
        }
    }
}

impl Protocol for Kraken {
    fn engine(&mut self) -> &mut Engine {
        &mut self.engine
    }

    fn other_wallets(&self) -> &[AccountId] {
        &[COIN]
    }

    fn wallet(&self, market: MarketId) -> AccountId {
        listing::wallet(market)
    }

    fn outside_order(&self, market: MarketId, side: Side, size: Decimal) -> OrderSpec {
        OrderSpec {
            market,
            side,
            size,
            mode: self.mode(market),
            worst: Some(ticket::market_bound(self.engine.market(market), side)),
            note: json!({"type": "mkt"}),
            ..OrderSpec::default()
        }
    }

    fn profile(&self) -> Vec<Field> {
        vec![
            Field::plain("api_key", &self.key.public),
            Field::secret("secret", STANDARD.encode(&self.key.secret)),
        ]
    }

    fn request(&mut self, request: &Request, wire: &mut Wire) -> Reply {
        self.flush(wire);
        let reply = self.route(request, wire).unwrap_or_else(|fault| fault.reply(wire.now));
        self.flush(wire);
        reply
    }

    fn connect(&mut self, socket: SocketId, request: &Request, wire: &mut Wire) -> Result<(), Reply> {
        match request.path() {
            "/v2/public" => self.open_public(socket, wire),
            "/ws/v1" if !self.is(Condition::PrivateSocketGone) => self.open_private(socket, wire),
            _ => return Err(Reply::empty(404)),
        }
        Ok(())
    }

    fn frame(&mut self, socket: SocketId, text: &str, wire: &mut Wire) {
        self.flush(wire);
        let frame = serde_json::from_str(text).unwrap_or_default();
        if self.public.contains_key(&socket) {
            self.read_public(socket, &frame, wire);
        } else {
            self.read_private(socket, &frame, wire);
        }
    }

    fn publish(&mut self, events: Vec<Event>, wire: &mut Wire) {
        self.history.record(&events);
        self.publish_private(&events, wire);
        self.publish_public(&events, wire);
    }

    fn tick(&mut self, wire: &mut Wire) {
        self.public.retain(|socket, _| wire.sockets.is_open(*socket));
        self.private.retain(|socket, _| wire.sockets.is_open(*socket));
        if wire.ticks.is_multiple_of(TICKS_A_SECOND) {
            self.pace_public(wire);
            self.pace_private(wire);
        }
    }

    fn set_condition(&mut self, condition: Condition, wire: &mut Wire) -> bool {
        use Condition::*;
        match condition {
            DocumentedSigning | KeyExpired | NotWhitelisted | TokensExpired | SubAccount | SafeWallet => {
                return false;
            }
            Unfunded => WALLETS.into_iter().for_each(|wallet| self.engine.withdraw_all(wallet)),
            PrivateSocketGone => self.private.keys().for_each(|socket| wire.sockets.close(*socket)),
            _ => {}
        }
        self.conditions.insert(condition);
        true
    }

    fn wire_ids(&self) -> WireIds {
        WireIds { order: |order| words::uuid(order.id), fill: |fill| words::uuid(fill.id) }
    }
}
