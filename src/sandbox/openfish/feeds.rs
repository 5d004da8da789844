//! What the market and user channels say when the engine speaks.

use std::collections::BTreeSet;

use serde_json::json;

use super::session::{CHANGES, TRADES};
use super::{Openfish, listing, market_data, words};
use crate::sandbox::engine::{Cause, Change, Event, MarketId, Order, Side, Trade};
use crate::sandbox::serve::json::{merged, string, without_nulls};
use crate::sandbox::serve::{Depth, Wire};

impl Openfish {
    pub(super) fn broadcast(&mut self, events: &[Event], wire: &mut Wire) {
        let mut books = BTreeSet::new();
        for event in events {
            match event {
                Event::Book { market } => books.extend([*market]),
                Event::Trade { market, trade } => self.tell_trade(*market, trade, wire),
                Event::Account { change: Change::Order { order, cause }, .. } => {
                    self.tell_order(order, cause, wire)
                }
                Event::Account { .. } => {}
            }
        }
        for market in books {
            let depth = Depth::of(self.engine.market(market), usize::MAX);
            let before = std::mem::replace(&mut self.shown[market], depth);
            self.tell_changes(market, &before, wire);
        }
    }

    fn tell_trade(&self, market: MarketId, trade: &Trade, wire: &mut Wire) {
        for socket in self.watchers(market, TRADES) {
            let frame = json!({
                "event_type": "last_trade_price", "asset_id": self.token_id(market),
                "market": listing::condition(market), "price": string(trade.price),
                "size": string(trade.size), "side": words::side(trade.side),
                "fee_rate_bps": listing::question(market).fee_bps.to_string(),
                "timestamp": trade.at.to_string(),
            });
            wire.sockets.send(socket, &frame);
        }
    }

    fn tell_changes(&self, market: MarketId, before: &Depth, wire: &mut Wire) {
        let (sockets, depth) = (self.watchers(market, CHANGES), &self.shown[market]);
        if sockets.is_empty() || depth == before {
            return;
        }
        let best = |depth: &Depth| [&depth.bids, &depth.asks].map(|side| side.first().map(|level| level.0));
        let [bid, ask] = best(depth);
        let common = without_nulls(json!({
            "market": listing::condition(market), "asset_id": self.token_id(market),
            "best_bid": bid.map(string), "best_ask": ask.map(string), "timestamp": wire.now,
        }));
        let (Depth { bids, asks }, hash) = (depth.since(before), market_data::hash(depth));
        let sides = [(Side::Buy, bids), (Side::Sell, asks)].into_iter();
        let mut changes: Vec<_> =
            sides.flat_map(|(side, levels)| levels.into_iter().map(move |level| (side, level))).collect();
        // Removals go first, so that a client's book never crosses on the way.
        changes.sort_by_key(|(_, (_, size))| !size.is_zero());
        let changes = changes.into_iter().map(|(side, (price, size))| {
            json!({
                "type": "price_change", "price": string(price), "size": string(size),
                "side": words::side(side), "hash": hash,
            })
        });
        let top = (best(before) != [bid, ask]).then(|| json!({"type": "best_bid_ask"}));
        for frame in changes.chain(top) {
            let frame = merged(frame, common.clone());
            sockets.iter().for_each(|socket| wire.sockets.send(*socket, &frame));
        }
    }

    fn tell_order(&self, order: &Order, cause: &Cause, wire: &mut Wire) {
        let Some(key) = order.spec.note["owner"].as_str().and_then(|id| self.find_key(id, false)) else {
            return;
        };
        let kind = match cause {
            Cause::Placed => "PLACEMENT",
            Cause::Cancelled => "CANCELLATION",
            _ => "UPDATE",
        };
        let more = json!({
            "type": "order", "event_type": kind, "order_id": words::uuid(order.id),
            "timestamp": order.updated / 1000,
            // This channel alone writes the outcome in capitals.
            "outcome": listing::label(order.spec.market).to_uppercase(),
        });
        let mut frames = vec![merged(self.order_fields(order), more)];
        if let Cause::Filled(fill) = cause {
            let more = json!({"type": "trade", "trade_id": words::uuid(fill.trade), "fee": string(fill.fee)});
            frames.push(merged(self.trade_fields(fill), more));
        }
        let condition = listing::condition(order.spec.market);
        for (socket, _) in
            self.listeners(key).filter(|(_, only)| only.is_empty() || only.contains(&condition))
        {
            frames.iter().for_each(|frame| wire.sockets.send(socket, frame));
        }
    }
}
