//! The public socket's topics: books and their deltas, trades, and the paced figures.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::Orderly;
use super::market_data::{bar_row, interval};
use super::words::{self, maybe, num};
use crate::sandbox::engine::{Event, Level, Market, MarketId, Side};
use crate::sandbox::serve::{Depth, SocketId, TICKS_A_SECOND, Wire};

/// A book as subscribers last saw it. Snapshots come from here, so that deltas always chain onto them.
pub struct PublishedBook {
    ts: i64,
    depth: Depth,
    /// Changed since the whole book was last pushed.
    stale: bool,
}

impl PublishedBook {
    pub fn of(market: &Market, ts: i64) -> Self {
        Self { ts, depth: Depth::of(market, usize::MAX), stale: true }
    }

    fn data(&self, symbol: &str) -> Value {
        json!({"symbol": symbol, "asks": pairs(&self.depth.asks), "bids": pairs(&self.depth.bids)})
    }
}

fn pairs(levels: &[Level]) -> Value {
    levels.iter().map(|&(price, size)| json!([num(price), num(size)])).collect()
}

fn spot_name(symbol: &str) -> String {
    symbol.replacen("PERP_", "SPOT_", 1)
}

/// The data of a paced topic for one market.
fn figure(market: &Market, kind: &str, now: i64) -> Option<Value> {
    let symbol = &market.spec.name;
    Some(match kind {
        "markprice" => json!({"symbol": symbol, "price": num(market.mark)}),
        "indexprice" => json!({"symbol": spot_name(symbol), "price": num(market.mark)}),
        "openinterest" => json!({"symbol": symbol, "openInterest": num(market.open_interest())}),
        "bbo" => {
            let (bid, bid_size) = market.best(Side::Buy).unzip();
            let (ask, ask_size) = market.best(Side::Sell).unzip();
            json!({
                "symbol": symbol, "bid": maybe(bid), "bidSize": maybe(bid_size), "ask": maybe(ask),
                "askSize": maybe(ask_size),
            })
        }
        "ticker" => {
            let mut row = bar_row(market, &market.day());
            row["count"] = market.trades.len().into();
            row
        }
        "estfundingrate" => {
            let next = market.next_funding(now)?;
            json!({"symbol": symbol, "fundingRate": num(market.funding_rate(next)), "fundingTs": next})
        }
        _ => {
            let name = kind
                .strip_prefix("kline_")
                .filter(|name| ["1m", "5m", "15m", "30m", "1h", "1d", "1w", "1M"].contains(name))?;
            let bar = market.candles(interval(name).ok()?, now, 1).pop()?;
            let mut row = bar_row(market, &bar);
            row["type"] = name.into();
            row["startTime"] = bar.start.into();
            row["endTime"] = bar.end.into();
            row
        }
    })
}

impl Orderly {
    /// The market and kind of a `SYMBOL@kind` topic. Index prices go by `SPOT_` names only.
    pub(super) fn topic_market<'a>(&self, topic: &'a str) -> Option<(MarketId, &'a str)> {
        let (symbol, kind) = topic.split_once('@')?;
        let market = match kind {
            "indexprice" => self.engine.find_market(&format!("PERP_{}", symbol.strip_prefix("SPOT_")?)),
            _ => self.engine.find_market(symbol),
        };
        Some((market?, kind))
    }

    pub(super) fn requested_book(&mut self, params: &Value, wire: &mut Wire) -> Result<Value, String> {
        if params["type"] != "orderbook" {
            return Err("invalid request type".to_owned());
        }
        let symbol = params["symbol"].as_str().unwrap_or_default();
        let market = self.engine.find_market(symbol).ok_or_else(|| format!("invalid symbol {symbol}"))?;
        self.publish_delta(market, wire);
        let mut data = self.books[market].data(symbol);
        data["ts"] = self.books[market].ts.into();
        Ok(data)
    }

    /// Only the whole-book topic sends anything on subscribing.
    pub(super) fn greet(&mut self, socket: SocketId, topic: &str, wire: &mut Wire) {
        if let Some((market, "orderbook")) = self.topic_market(topic) {
            self.publish_delta(market, wire);
            let book = &self.books[market];
            wire.sockets.send(
                socket,
                &json!({"topic": topic, "ts": book.ts, "data": book.data(self.symbol(market))}),
            );
        }
    }

    fn publish_delta(&mut self, id: MarketId, wire: &mut Wire) {
        let (market, before) = (self.engine.market(id), &self.books[id]);
        let after = PublishedBook::of(market, wire.now.max(before.ts + 1));
        if after.depth == before.depth {
            return;
        }
        self.push(wire, None, &format!("{}@orderbookupdate", market.spec.name), after.ts, || {
            let Depth { mut bids, mut asks } = after.depth.since(&before.depth);
            // Best first, with the removals among the rest.
            bids.sort_by_key(|level| Reverse(level.0));
            asks.sort_by_key(|level| level.0);
            json!({
                "symbol": market.spec.name, "prevTs": before.ts, "asks": pairs(&asks), "bids": pairs(&bids),
            })
        });
        if after.depth.top(1) != before.depth.top(1) {
            self.push(wire, None, &format!("{}@bbo", market.spec.name), after.ts, || {
                figure(market, "bbo", after.ts).unwrap_or_default()
            });
        }
        self.books[id] = after;
    }

    pub(super) fn publish_trades(&self, events: &[Event], wire: &mut Wire) {
        for event in events {
            if let Event::Trade { market, trade } = event {
                let symbol = self.symbol(*market);
                self.push(wire, None, &format!("{symbol}@trade"), trade.at, || {
                    json!({
                        "symbol": symbol, "price": num(trade.price), "size": num(trade.size),
                        "side": words::side(trade.side),
                    })
                });
            }
        }
    }

    pub(super) fn publish_paced(&mut self, wire: &mut Wire) {
        if self.sessions.is_empty() {
            return;
        }
        for market in 0..self.books.len() {
            self.publish_delta(market, wire);
        }
        if !wire.ticks.is_multiple_of(TICKS_A_SECOND) {
            return;
        }
        for market in 0..self.books.len() {
            if std::mem::take(&mut self.books[market].stale) {
                let (book, symbol) = (&self.books[market], self.symbol(market));
                self.push(wire, None, &format!("{symbol}@orderbook"), book.ts, || book.data(symbol));
            }
        }
        let topics: BTreeSet<_> = self.sessions.values().flat_map(|session| &session.topics).collect();
        for topic in topics {
            if let Some(data) = self.paced_data(topic, wire) {
                self.push(wire, None, topic, wire.now, || data.clone());
            }
        }
    }

    fn paced_data(&self, topic: &str, wire: &Wire) -> Option<Value> {
        let now = wire.now;
        if ["tickers", "markprices", "indexprices", "bbos"].contains(&topic) {
            let kind = topic.strip_suffix('s')?;
            return self.engine.markets().iter().map(|market| figure(market, kind, now)).collect();
        }
        match self.topic_market(topic)? {
            (_, "estfundingrate") if !wire.ticks.is_multiple_of(15 * TICKS_A_SECOND) => None,
            (market, kind) => figure(self.engine.market(market), kind, now),
        }
    }
}
