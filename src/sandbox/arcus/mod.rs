//! The Arcus front: REST and the one socket that carries both subscriptions and signed calls.

mod account;
mod auth;
mod fault;
mod fields;
mod listing;
mod market_data;
mod onboard;
mod orders;
mod pools;
mod reports;
mod routes;
mod session;
mod settings;
mod ticket;
mod topics;

use std::collections::{BTreeMap, BTreeSet};

use alloy_primitives::Address;
use ed25519_dalek::SigningKey;
use rust_decimal::{Decimal, dec};

use super::engine::{AccountId, DAY_MS, Engine, Event, MarketId, OrderSpec, Side};
use super::serve::{FUNDED, Field, Protocol, Reply, Request, SocketId, Wire, WireIds, derive};
use super::{Condition, Options};
use account::{Owner, Subaccount};

/// Stays empty, and answers the reads of every account that has never written.
const NOBODY: AccountId = 1;

struct Arcus {
    engine: Engine,
    /// Indexed like the engine's accounts.
    subaccounts: Vec<Subaccount>,
    secret: SigningKey,
    keys: Vec<auth::Key>,
    /// Timestamps already accepted, each with its key.
    stamps: BTreeSet<(i64, String)>,
    nonces: BTreeSet<(Address, i64)>,
    conditions: BTreeSet<Condition>,
    sessions: BTreeMap<SocketId, session::Session>,
    books: Vec<market_data::PublishedBook>,
    /// Held back until the call that caused them has been acknowledged.
    outbox: Vec<topics::Update>,
}

pub(super) fn build(options: &Options, now: i64) -> Box<dyn Protocol> {
    let derive = |purpose| derive("arcus", purpose, options.seed);
    let engine =
        Engine::new(listing::markets(), options.seed ^ 0xA7C5, options.still, now, 0x0a1b_2c3d_0000_0000);
    let secret = SigningKey::from_bytes(&derive("key").0);
    let address = Address::from_word(derive("wallet"));
    let key = auth::Key {
        public: hex::encode(secret.verifying_key().as_bytes()),
        address,
        index: Some(0),
        name: "sandbox".into(),
        valid_until: now + 179 * DAY_MS,
        created: now - DAY_MS,
        revoked: false,
    };
    let mut front = Arcus {
        books: engine.markets().iter().map(market_data::PublishedBook::of).collect(),
        engine,
        subaccounts: Vec::new(),
        secret,
        keys: vec![key],
        stamps: BTreeSet::new(),
        nonces: BTreeSet::new(),
        conditions: BTreeSet::new(),
        sessions: BTreeMap::new(),
        outbox: Vec::new(),
    };
    front.open(Owner { address, index: 0 }, dec!(10000));
    front.open(Owner { address: Address::ZERO, index: u8::MAX }, dec!(0));
    Box::new(front)
}

impl Arcus {
    fn is(&self, condition: Condition) -> bool {
        self.conditions.contains(&condition)
    }

    fn micros(&self) -> i64 {
        self.engine.now() * 1000
    }
}

impl Protocol for Arcus {
    fn engine(&mut self) -> &mut Engine {
        &mut self.engine
    }

    fn outside_order(&self, market: MarketId, side: Side, size: Decimal) -> OrderSpec {
        OrderSpec {
            mode: self.subaccounts[FUNDED].mode(market),
            ..self.market_ticket(market, side, size).spec("MARKET")
        }
    }

    fn profile(&self) -> Vec<Field> {
        let owner = self.subaccounts[FUNDED].owner;
        let mut fields = vec![
            Field::plain("address", owner.address()),
            Field::plain("account_index", owner.index),
            Field::secret("secret", hex::encode(self.secret.as_bytes())),
        ];
        if self.is(Condition::DocumentedSigning) {
            fields.push(Field::plain("signing", "documented"));
        }
        fields
    }

    fn request(&mut self, request: &Request, wire: &mut Wire) -> Reply {
        self.flush(wire);
        let reply = match self.route(request, wire) {
            Ok((status, body)) => Reply::json(status, &body),
            Err(fault) => fault.reply(),
        };
        self.flush(wire);
        reply
    }

    fn connect(&mut self, socket: SocketId, request: &Request, wire: &mut Wire) -> Result<(), Reply> {
        self.open_session(socket, request.path(), wire)
    }

    fn frame(&mut self, socket: SocketId, text: &str, wire: &mut Wire) {
        self.flush(wire);
        self.read_frame(socket, text, wire);
        self.flush(wire);
    }

    fn publish(&mut self, events: Vec<Event>, wire: &mut Wire) {
        self.report(&events);
        self.flush(wire);
    }

    fn tick(&mut self, wire: &mut Wire) {
        self.sessions.retain(|socket, _| wire.sockets.is_open(*socket));
        self.flush(wire);
        self.publish_paced(wire);
    }

    fn set_condition(&mut self, condition: Condition, wire: &mut Wire) -> bool {
        use Condition::*;
        match condition {
            KeyExpired => self.keys[0].valid_until = wire.now - DAY_MS,
            KeyRevoked => self.keys[0].revoked = true,
            Unfunded => {
                self.engine.withdraw_all(FUNDED);
                self.subaccounts[FUNDED].deposits = dec!(0);
            }
            DocumentedSigning | NotWhitelisted | RegionBlocked | Banned | TradingDisabled => {
                self.conditions.insert(condition);
            }
            _ => return false,
        }
        true
    }

    fn wire_ids(&self) -> WireIds {
        WireIds { order: |order| reports::order_id(order.id), fill: |fill| fill.trade.to_string() }
    }
}
