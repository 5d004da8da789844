//! The Openfish front on chain 56: the CLOB, the Data service and both sockets.

mod account;
mod auth;
mod fault;
mod feeds;
mod listing;
mod market_data;
mod onboard;
mod orders;
mod reports;
mod routes;
mod session;
mod signing;
mod ticket;
mod words;

use std::collections::{BTreeMap, BTreeSet};

use alloy_primitives::{Address, B256};
use alloy_signer_local::PrivateKeySigner;
use rust_decimal::{Decimal, dec};
use serde_json::json;

pub(super) use self::onboard::INVITATION;
use super::engine::{AccountId, Engine, Event, MarketId, OrderSpec, Side, TimeInForce};
use super::serve::{Depth, FUNDED, Field, Protocol, Reply, Request, SocketId, Wire, WireIds, derive};
use super::{Condition, Options};

/// Stands for the API key of another program that trades for the funded account.
const OUTSIDE_KEY: u64 = 0xb000_0000_0000;

/// A registered wallet. Indexed like the engine's accounts.
struct User {
    signer: Address,
    /// The contract wallet that holds the funds, if the signer does not.
    funder: Option<Address>,
}

impl User {
    fn holder(&self) -> Address {
        self.funder.unwrap_or(self.signer)
    }
}

struct Openfish {
    engine: Engine,
    seed: u64,
    wallet_key: B256,
    users: Vec<User>,
    /// Revoked keys stay, so that an index names a key for good. The first is the profile's.
    keys: Vec<auth::Key>,
    waitlist: BTreeSet<String>,
    /// The digests of the orders taken, against replays.
    taken: BTreeSet<B256>,
    conditions: BTreeSet<Condition>,
    sessions: BTreeMap<SocketId, session::Session>,
    /// Each book as the market channel last told it.
    shown: Vec<Depth>,
}

pub(super) fn build(options: &Options, now: i64) -> Box<dyn Protocol> {
    let seed = options.seed;
    let mut engine = Engine::new(listing::markets(), seed ^ 0x4F46, options.still, now, 0x0f15_0000_0000);
    engine.open_account(dec!(10000), 1);
    let wallet_key = derive("openfish", "wallet", seed);
    // A hash is a valid key in all but one case in 2^128.
    let signer = PrivateKeySigner::from_bytes(&wallet_key).map(|key| key.address()).unwrap_or_default();
    let mut front = Openfish {
        shown: engine.markets().iter().map(|market| Depth::of(market, usize::MAX)).collect(),
        engine,
        seed,
        wallet_key,
        users: vec![User { signer, funder: None }],
        keys: Vec::new(),
        waitlist: BTreeSet::new(),
        taken: BTreeSet::new(),
        conditions: BTreeSet::new(),
        sessions: BTreeMap::new(),
    };
    front.issue(FUNDED, auth::Role::Trading { nonce: Default::default() });
    Box::new(front)
}

impl Openfish {
    fn is(&self, condition: Condition) -> bool {
        self.conditions.contains(&condition)
    }

    fn is_banned(&self, account: AccountId) -> bool {
        account == FUNDED && self.is(Condition::Banned)
    }
}

impl Protocol for Openfish {
    fn engine(&mut self) -> &mut Engine {
        &mut self.engine
    }

    fn outside_order(&self, market: MarketId, side: Side, size: Decimal) -> OrderSpec {
        let listed = self.engine.market(market);
        // The venue has no market type, so the order is priced through the whole book.
        let deepest = listed.levels(side.opposite()).last().map_or(listed.mark, |(price, _)| price);
        OrderSpec {
            market,
            side,
            size,
            limit: Some(deepest),
            time_in_force: TimeInForce::Ioc,
            // It comes under another API key, so the profile's user channel says nothing of it.
            note: json!({"owner": words::uuid(OUTSIDE_KEY), "type": "FAK"}),
            ..OrderSpec::default()
        }
    }

    fn profile(&self) -> Vec<Field> {
        let (user, key) = (&self.users[FUNDED], &self.keys[0]);
        let mut fields = vec![
            Field::plain("address", user.signer),
            Field::plain("api_key", &key.id),
            Field::secret("secret", key.secret_text()),
            Field::secret("passphrase", &key.passphrase),
            Field::secret("wallet_key", self.wallet_key),
        ];
        if let Some(funder) = user.funder {
            fields.push(Field::plain("signature_type", "2"));
            fields.push(Field::plain("funder", funder));
        }
        fields
    }

    fn request(&mut self, request: &Request, wire: &mut Wire) -> Reply {
        // First, so that a late heartbeat cannot save the orders.
        self.enforce_heartbeats();
        self.route(request, wire).map_or_else(|fault| fault.reply(), |body| Reply::json(200, &body))
    }

    fn connect(&mut self, socket: SocketId, request: &Request, wire: &mut Wire) -> Result<(), Reply> {
        self.open(socket, request, wire)
    }

    fn frame(&mut self, socket: SocketId, text: &str, wire: &mut Wire) {
        self.read(socket, text, wire);
    }

    fn publish(&mut self, events: Vec<Event>, wire: &mut Wire) {
        self.broadcast(&events, wire);
    }

    fn tick(&mut self, wire: &mut Wire) {
        self.enforce_heartbeats();
        self.keep_alive(wire);
    }

    fn set_condition(&mut self, condition: Condition, wire: &mut Wire) -> bool {
        use Condition::*;
        match condition {
            KeyRevoked => self.revoke(0, wire),
            Unfunded => self.engine.withdraw_all(FUNDED),
            SafeWallet => {
                self.users[FUNDED].funder = Some(Address::from_word(derive("openfish", "safe", self.seed)));
            }
            Banned | CancelOnly | TradingDisabled => {
                self.conditions.insert(condition);
            }
            _ => return false,
        }
        true
    }

    fn wire_ids(&self) -> WireIds {
        WireIds { order: |order| words::uuid(order.id), fill: |fill| words::uuid(fill.trade) }
    }
}
