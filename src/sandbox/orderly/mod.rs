//! The Orderly front: REST, the faucet and both sockets on one port.

mod account;
mod algo;
mod algo_edit;
mod algo_tree;
mod auth;
mod fault;
mod leverage;
mod listing;
mod market_data;
mod onboard;
mod orders;
mod pages;
mod params;
mod private_feed;
mod public_feed;
mod query;
mod reports;
mod routes;
mod session;
mod ticket;
mod words;

use std::collections::{BTreeMap, BTreeSet, HashMap};

use alloy_primitives::Address;
use ed25519_dalek::SigningKey;
use rust_decimal::{Decimal, dec};
use serde_json::json;

use super::engine::{DAY_MS, Engine, Event, MarketId, Mode, OrderSpec, Side};
use super::serve::{FUNDED, Field, Protocol, Reply, Request, SocketId, Wire, derive};
use super::{Condition, Options};

struct Orderly {
    engine: Engine,
    /// Indexed like the engine's accounts.
    users: Vec<User>,
    secret: SigningKey,
    /// Registration nonces, with the time each was issued.
    nonces: HashMap<String, i64>,
    algos: Vec<algo_tree::Algo>,
    sessions: BTreeMap<SocketId, session::Session>,
    books: Vec<public_feed::PublishedBook>,
}

struct User {
    account_id: String,
    address: Address,
    broker: String,
    keys: Vec<auth::Key>,
    faucet_draws: u8,
    isolated_by_default: BTreeSet<MarketId>,
    dead_man_allowed: bool,
}

pub(super) fn build(options: &Options, now: i64) -> Box<dyn Protocol> {
    let derive = |purpose| derive("orderly", purpose, options.seed);
    let engine = Engine::new(listing::markets(), options.seed, options.still, now, 4_100_200_300);
    let mut front = Orderly {
        books: engine.markets().iter().map(|market| public_feed::PublishedBook::of(market, now)).collect(),
        engine,
        users: Vec::new(),
        secret: SigningKey::from_bytes(&derive("key").0),
        nonces: HashMap::new(),
        algos: Vec::new(),
        sessions: BTreeMap::new(),
    };
    front.enrol(Address::from_word(derive("wallet")), "woofi_pro", dec!(10000));
    let public = auth::prefixed(front.secret.verifying_key().as_bytes());
    let key = auth::Key {
        public,
        scope: "read,trading".into(),
        expiration: now + 364 * DAY_MS,
        tag: None,
        removed: false,
    };
    front.users[FUNDED].keys.push(key);
    Box::new(front)
}

impl Protocol for Orderly {
    fn engine(&mut self) -> &mut Engine {
        &mut self.engine
    }

    fn outside_order(&self, market: MarketId, side: Side, size: Decimal) -> OrderSpec {
        // A position may be open in the mode that is not the default, and that is the one to change.
        let is_held = |mode: &Mode| !self.engine.position(FUNDED, market, *mode).size.is_zero();
        let default = self.default_mode(FUNDED, market);
        OrderSpec {
            market,
            side,
            size,
            mode: [default, Mode::Cross, Mode::Isolated].into_iter().find(is_held).unwrap_or(default),
            worst: Some(self.worst_price(market, side, None)),
            note: json!({"type": "MARKET"}),
            ..OrderSpec::default()
        }
    }

    fn profile(&self) -> Vec<Field> {
        vec![
            Field::plain("account_id", &self.users[FUNDED].account_id),
            Field::secret("secret", auth::prefixed(self.secret.as_bytes())),
        ]
    }

    fn request(&mut self, request: &Request, wire: &mut Wire) -> Reply {
        self.route(request, wire).unwrap_or_else(|fault| fault.reply(wire.now))
    }

    fn connect(&mut self, socket: SocketId, request: &Request, wire: &mut Wire) -> Result<(), Reply> {
        self.open_session(socket, request.path(), wire)
    }

    fn frame(&mut self, socket: SocketId, text: &str, wire: &mut Wire) {
        self.read_frame(socket, text, wire);
    }

    fn publish(&mut self, events: Vec<Event>, wire: &mut Wire) {
        self.publish_private(&events, wire);
        self.publish_trades(&events, wire);
    }

    fn tick(&mut self, wire: &mut Wire) {
        self.keep_alive(wire);
        self.publish_paced(wire);
    }

    fn set_condition(&mut self, condition: Condition, wire: &mut Wire) -> bool {
        let key = &mut self.users[FUNDED].keys[0];
        match condition {
            Condition::KeyExpired => key.expiration = wire.now - DAY_MS,
            Condition::KeyRevoked => key.removed = true,
            Condition::KeyReadOnly => key.scope = "read".into(),
            Condition::KeyCanWithdraw => key.scope.push_str(",asset"),
            Condition::Unfunded => self.engine.withdraw_all(FUNDED),
            _ => return false,
        }
        true
    }

    fn allow_dead_man(&mut self, allowed: bool) {
        self.users[FUNDED].dead_man_allowed = allowed;
    }
}
