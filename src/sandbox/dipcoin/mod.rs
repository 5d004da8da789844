//! The Dipcoin front: login, the market and trade APIs, and the public socket.

mod account;
mod auth;
mod fault;
mod feed;
mod fields;
mod forms;
mod listing;
mod market_data;
mod orders;
mod plans;
mod reports;
mod routes;
mod sui;
mod ticket;

use std::collections::{BTreeMap, BTreeSet};

use rust_decimal::{Decimal, dec};
use serde_json::json;

use super::engine::{AccountId, Engine, Event, MarketId, Mode, OrderId, OrderSpec, Side};
use super::serve::{FUNDED, Field, Protocol, Reply, Request, SocketId, Wire, WireIds, derive};
use super::{Condition, Options};

struct Dipcoin {
    engine: Engine,
    main: sui::Wallet,
    /// May trade for `main` under `Condition::SubAccount`.
    sub: sui::Wallet,
    tokens: auth::Tokens,
    accounts: BTreeMap<String, AccountId>,
    /// Only a preference: what counts is the leverage signed into each order.
    selected_leverage: BTreeMap<(AccountId, MarketId), u32>,
    spent_salts: BTreeSet<(AccountId, u128)>,
    scopes: BTreeMap<OrderId, plans::Scope>,
    conditions: BTreeSet<Condition>,
    sessions: BTreeMap<SocketId, feed::Session>,
}

pub(super) fn build(options: &Options, now: i64) -> Box<dyn Protocol> {
    let bytes = |purpose| derive("dipcoin", purpose, options.seed).0;
    let mut engine = Engine::new(listing::markets(), options.seed ^ 0xD1C0, options.still, now, 4_000_000);
    engine.open_account(dec!(10000), listing::DEFAULT_LEVERAGE);
    let main = sui::Wallet::new(bytes("main key"));
    Box::new(Dipcoin {
        engine,
        accounts: BTreeMap::from([(main.address.clone(), FUNDED)]),
        main,
        sub: sui::Wallet::new(bytes("sub-account key")),
        tokens: auth::Tokens::new(bytes("token key")),
        selected_leverage: BTreeMap::new(),
        spent_salts: BTreeSet::new(),
        scopes: BTreeMap::new(),
        conditions: BTreeSet::new(),
        sessions: BTreeMap::new(),
    })
}

impl Dipcoin {
    fn is(&self, condition: Condition) -> bool {
        self.conditions.contains(&condition)
    }

    fn is_banned(&self, account: AccountId) -> bool {
        account == FUNDED && self.is(Condition::Banned)
    }
}

impl Protocol for Dipcoin {
    fn engine(&mut self) -> &mut Engine {
        &mut self.engine
    }

    fn outside_order(&self, market: MarketId, side: Side, size: Decimal) -> OrderSpec {
        let mode = Mode::Isolated;
        let leverage = fields::e18(self.engine.leverage(FUNDED, market, mode));
        let note = json!({"salt": self.engine.now(), "leverage": leverage});
        OrderSpec { market, side, size, mode, note, ..OrderSpec::default() }
    }

    fn profile(&self) -> Vec<Field> {
        let secret = |wallet: &sui::Wallet| Field::secret("secret", wallet.export());
        if !self.is(Condition::SubAccount) {
            return vec![secret(&self.main)];
        }
        vec![secret(&self.sub), Field::plain("parent_address", &self.main.address)]
    }

    fn request(&mut self, request: &Request, wire: &mut Wire) -> Reply {
        fault::reply(self.route(request, wire), wire.now)
    }

    fn connect(&mut self, socket: SocketId, request: &Request, wire: &mut Wire) -> Result<(), Reply> {
        if request.path() != "/stream/ws" {
            return Err(fault::reply(Err(fault::Fault::NoSuchPath), wire.now));
        }
        self.sessions.insert(socket, feed::Session::default());
        Ok(())
    }

    fn frame(&mut self, socket: SocketId, text: &str, wire: &mut Wire) {
        self.read_frame(socket, text, wire);
    }

    fn publish(&mut self, events: Vec<Event>, wire: &mut Wire) {
        self.push_events(&events, wire);
    }

    fn tick(&mut self, wire: &mut Wire) {
        self.sessions.retain(|socket, _| wire.sockets.is_open(*socket));
        self.pace(wire);
    }

    fn set_condition(&mut self, condition: Condition, _: &mut Wire) -> bool {
        match condition {
            Condition::Unfunded => self.engine.withdraw_all(FUNDED),
            Condition::TokensExpired => self.tokens.expire_all(),
            Condition::Banned | Condition::TradingDisabled | Condition::SubAccount => {
                self.conditions.insert(condition);
            }
            _ => return false,
        }
        true
    }

    fn wire_ids(&self) -> WireIds {
        // The venue lists no fills, so it has no spelling for their ids.
        WireIds { order: reports::order_hash, fill: |fill| fill.id.to_string() }
    }
}
