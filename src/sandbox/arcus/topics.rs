//! The socket's channels: what may be subscribed to, each one's snapshot, and the sending of updates.

use serde_json::{Value, json};

use super::account::{Owner, in_market};
use super::fault::Fault;
use super::fields::{self, count, maybe, need};
use super::listing::{self, LISTINGS};
use super::market_data::DEEPEST;
use super::reports::is_live;
use super::{Arcus, NOBODY};
use crate::sandbox::engine::{AccountId, MarketId};
use crate::sandbox::serve::json::{merged, without_nulls};
use crate::sandbox::serve::{Depth, Wire};

const BY_MARKET: [&str; 4] = ["l2Orderbook", "l2OrderbookUpdates", "bbo", "trades"];
const GLOBAL: [&str; 2] = ["markets", "oraclePrices"];
/// The first three take a `market` filter.
const BY_ADDRESS: [&str; 5] = ["orders", "positions", "userFills", "account", "accountAttributeUpdates"];

#[derive(Clone, Copy, PartialEq)]
pub struct Topic {
    pub channel: &'static str,
    owner: Option<Owner>,
    market: Option<MarketId>,
}

pub struct Subscription {
    pub topic: Topic,
    pub levels: usize,
}

pub struct Update {
    topic: Topic,
    contents: Value,
}

impl Topic {
    pub fn read(frame: &Value) -> Result<Self, Fault> {
        let mut known = BY_MARKET.iter().chain(&GLOBAL).chain(&BY_ADDRESS);
        let channel = *known
            .find(|name| frame["channel"] == **name)
            .ok_or_else(|| Fault::invalid("Unknown channel"))?;
        let options = [
            ("accountIndex", BY_ADDRESS.contains(&channel)),
            ("market", BY_ADDRESS[..3].contains(&channel)),
            ("throttleMs", matches!(channel, "bbo" | "oraclePrices")),
        ];
        if let Some((option, _)) =
            options.iter().find(|(option, allowed)| !allowed && frame.get(option).is_some())
        {
            return Err(Fault::invalid(format!("{option} is not supported on channel {channel}")));
        }
        maybe(frame, "throttleMs", |given| {
            given.as_u64().filter(|ms| [100, 250, 500, 1000, 2000].contains(ms))
        })?;
        let mut topic = Self { channel, owner: None, market: listing::filter(frame)? };
        if BY_MARKET.contains(&channel) {
            topic.market = Some(listing::named(need(frame, "id", Value::as_str)?)?);
        } else if BY_ADDRESS.contains(&channel) {
            let index = maybe(frame, "accountIndex", fields::index)?.unwrap_or(0);
            topic.owner = Some(Owner { address: need(frame, "id", fields::address)?, index });
        }
        Ok(topic)
    }

    pub fn frame(&self, kind: &str, contents: Value) -> Value {
        let market = self.market.map(|market| LISTINGS[market].name);
        let names = match self.owner {
            Some(owner) => json!({"id": owner.address(), "accountIndex": owner.index, "market": market}),
            None => json!({"id": market}),
        };
        without_nulls(merged(names, json!({"type": kind, "channel": self.channel, "contents": contents})))
    }

    fn covers(&self, other: &Self) -> bool {
        (self.channel, self.owner) == (other.channel, other.owner)
            && self.market.zip(other.market).is_none_or(|(own, other)| own == other)
    }
}

impl Arcus {
    pub(super) fn snapshot(&self, subscription: &Subscription, options: &Value) -> Result<Value, Fault> {
        let Topic { channel, owner, market } = subscription.topic;
        owner.map(|_| self.check_whitelist()).transpose()?;
        let account = owner.and_then(|owner| self.find(owner)).unwrap_or(NOBODY);
        let subaccount = &self.subaccounts[account];
        let marked = |body| merged(body, json!({"isSnapshot": true, "lastSequenceId": subaccount.sequence}));
        Ok(match (channel, market) {
            _ if options["snapshot"] == false => json!({}),
            ("l2Orderbook" | "l2OrderbookUpdates", Some(id)) => {
                self.book_row(id, &self.books[id].depth.top(subscription.levels))
            }
            ("bbo", Some(id)) => self.bbo_row(id),
            ("oraclePrices", _) => self.oracle_prices(),
            ("markets", _) => {
                let rows = (0..LISTINGS.len()).map(|id| (LISTINGS[id].id.to_string(), self.market_row(id)));
                json!({"isSnapshot": true, "markets": rows.collect::<Value>()})
            }
            ("account", _) => marked(self.balances(account, "accountEquity")),
            ("positions", _) => marked(json!({"positions": self.position_map(account, market)})),
            ("orders", _) => {
                let rows = subaccount.orders.values().rev().filter(|row| in_market(row, market));
                let (open, mut closed): (Vec<_>, Vec<_>) = rows.partition(|row| is_live(row));
                closed.truncate(maybe(options, "nRecentClosed", Value::as_u64)?.unwrap_or(100) as usize);
                marked(json!({"openOrders": open, "recentClosedOrders": closed}))
            }
            ("userFills", _) => {
                let rows = subaccount.fills.iter().rev().filter(|row| in_market(row, market));
                let rows: Vec<_> = rows.take(maybe(options, "nFills", count(500))?.unwrap_or(500)).collect();
                json!({"isSnapshot": true, "fills": rows})
            }
            _ => json!({}),
        })
    }

    pub(super) fn queue(
        &mut self,
        account: Option<AccountId>,
        channel: &'static str,
        market: Option<MarketId>,
        contents: Value,
    ) {
        let owner = account.map(|account| self.subaccounts[account].owner);
        self.outbox.push(Update { topic: Topic { channel, owner, market }, contents });
    }

    /// Sends everything that is owed: reports first, then the changes to the books.
    pub(super) fn flush(&mut self, wire: &mut Wire) {
        self.catch_up();
        for Update { topic, contents } in std::mem::take(&mut self.outbox) {
            self.push(wire, |subscription| {
                subscription.topic.covers(&topic).then(|| topic.frame("channel_data", contents.clone()))
            });
        }
        for id in 0..self.books.len() {
            let depth = Depth::of(self.engine.market(id), DEEPEST);
            if depth == self.books[id].depth {
                continue;
            }
            let before = std::mem::replace(&mut self.books[id].depth, depth);
            self.books[id].sequence += 1;
            let depth = &self.books[id].depth;
            self.push(wire, |Subscription { topic, .. }| {
                let contents = match topic.channel {
                    _ if topic.market != Some(id) => return None,
                    "l2OrderbookUpdates" => {
                        merged(self.book_row(id, &depth.since(&before)), json!({"timestamp": null}))
                    }
                    "bbo" if depth.top(1) != before.top(1) => {
                        return Some(topic.frame("channel_data", self.bbo_row(id)));
                    }
                    _ => return None,
                };
                Some(topic.frame("channel_data", without_nulls(contents)))
            });
        }
    }

    pub(super) fn publish_paced(&self, wire: &mut Wire) {
        let ticks = wire.ticks;
        self.push(wire, |subscription| {
            let every = match subscription.topic.channel {
                "l2Orderbook" => 1,
                "oraclePrices" => 2,
                "markets" | "account" => 25,
                _ => return None,
            };
            let contents = ticks.is_multiple_of(every).then(|| self.snapshot(subscription, &Value::Null))?;
            Some(subscription.topic.frame("channel_data", contents.ok()?))
        });
    }

    fn push(&self, wire: &mut Wire, frame_for: impl Fn(&Subscription) -> Option<Value>) {
        for (&socket, session) in &self.sessions {
            for frame in session.subscriptions.iter().filter_map(&frame_for) {
                wire.sockets.send(socket, &frame);
            }
        }
    }
}
