//! The Unified socket's public side: books with a checksum, trades, tickers, candles and instruments.

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::Kraken;
use super::listing::{self, symbol};
use super::words::{self, num, time};
use crate::sandbox::engine::{Event, Level, Market, MarketId, Trade};
use crate::sandbox::serve::json::{self, fixed, merged, without_nulls};
use crate::sandbox::serve::{Depth, SocketId, Wire};

const DEPTHS: [i64; 2] = [10, 25];
const INTERVALS: [i64; 9] = [1, 5, 15, 30, 60, 240, 1440, 10080, 21600];
const SILENCE_SECONDS: u32 = 60;
/// A ticker field's name here, and in REST.
const TICKER: [(&str, &str); 20] = [
    ("symbol", "symbol"),
    ("mark", "markPrice"),
    ("index", "indexPrice"),
    ("volume", "vol24h"),
    ("volume_quote", "volumeQuote"),
    ("open_interest", "openInterest"),
    ("suspended", "suspended"),
    ("bid", "bid"),
    ("ask", "ask"),
    ("bid_qty", "bidSize"),
    ("ask_qty", "askSize"),
    ("last", "last"),
    ("open", "open24h"),
    ("high", "high24h"),
    ("low", "low24h"),
    ("change_pct", "change24h"),
    ("funding_rate", "fundingRate"),
    ("funding_rate_prediction", "fundingRatePrediction"),
    ("relative_funding_rate", "relativeFundingRate"),
    ("relative_funding_rate_prediction", "relativeFundingRatePrediction"),
];

#[derive(Clone, Copy, PartialEq)]
enum Channel {
    Book { depth: usize },
    Trade,
    Ticker,
    Ohlc { minutes: i64, mark: bool },
}

struct Subscription {
    channel: Channel,
    market: MarketId,
    /// The book as this subscriber now has it.
    sent: Depth,
}

#[derive(Default)]
pub struct Session {
    subscriptions: Vec<Subscription>,
    silent_seconds: u32,
}

impl Channel {
    fn read(params: &Value) -> Result<Self, String> {
        let option = |name: &str, allowed: &[i64]| {
            let given = params
                .get(name)
                .map_or(Some(allowed[0]), Value::as_i64)
                .filter(|given| allowed.contains(given));
            let list: Vec<_> = allowed.iter().map(i64::to_string).collect();
            given.ok_or_else(|| format!("'params.{name}' must be one of: {}", list.join(", ")))
        };
        match params["channel"].as_str() {
            Some("book") => Ok(Self::Book { depth: option("depth", &DEPTHS)? as usize }),
            Some("trade") => Ok(Self::Trade),
            Some("ticker") => Ok(Self::Ticker),
            Some("ohlc") => Ok(Self::Ohlc {
                minutes: option("interval", &INTERVALS)?,
                mark: params["tick_type"] == "mark",
            }),
            _ => Err("Subscription name invalid".into()),
        }
    }
}

fn spelt(market: &Market, (price, size): Level) -> [Value; 2] {
    [fixed(price, market.spec.tick.scale()), fixed(size, market.spec.step.scale())]
}

/// Over the best ten asks and then bids, as spelt on the wire without the point and leading zeros.
fn checksum(market: &Market, book: &Depth) -> u32 {
    let numbers =
        book.asks.iter().take(10).chain(book.bids.iter().take(10)).flat_map(|level| spelt(market, *level));
    let text: String = numbers
        .map(|number| number.to_string().replace('.', "").trim_start_matches('0').to_owned())
        .collect();
    crc32fast::hash(text.as_bytes())
}

fn book_frame(kind: &str, market: &Market, rows: &Depth, book: &Depth, now: i64) -> Value {
    let side = |levels: &[Level]| {
        levels
            .iter()
            .map(|level| spelt(market, *level))
            .map(|[price, qty]| json!({"price": price, "qty": qty}))
            .collect::<Value>()
    };
    json!({"channel": "book", "type": kind, "data": [{
        "symbol": market.spec.name, "bids": side(&rows.bids), "asks": side(&rows.asks),
        "checksum": checksum(market, book), "timestamp": time(now),
    }]})
}

/// A level that is only pushed beyond the depth gets no delete: the client must cut it off.
fn book_update(market: &Market, sent: &mut Depth, depth: usize, now: i64) -> Option<Value> {
    let whole = Depth::of(market, usize::MAX);
    let before = std::mem::replace(sent, whole.top(depth));
    let mut rows = sent.since(&before);
    for (rows, whole) in [(&mut rows.bids, &whole.bids), (&mut rows.asks, &whole.asks)] {
        rows.retain(|row| !row.1.is_zero() || whole.iter().all(|level| level.0 != row.0));
    }
    (*sent != before).then(|| book_frame("update", market, &rows, sent, now))
}

fn trade_row(market: MarketId, trade: &Trade) -> Value {
    json!({
        "symbol": symbol(market), "side": words::side(trade.side), "price": num(trade.price),
        "qty": num(trade.size), "ord_type": "limit", "trade_id": trade.id, "timestamp": time(trade.at),
    })
}

impl Kraken {
    pub(super) fn open_public(&mut self, socket: SocketId, wire: &mut Wire) {
        self.public.insert(socket, Session::default());
        let status = json!({
            "api_version": "v2", "connection_id": socket, "futures_exchange": "online",
            "upcoming_maintenance": [],
        });
        wire.sockets.send(socket, &json!({"channel": "status", "type": "update", "data": [status]}));
    }

    pub(super) fn read_public(&mut self, socket: SocketId, frame: &Value, wire: &mut Wire) {
        self.public.entry(socket).or_default().silent_seconds = 0;
        let (params, now) = (&frame["params"], time(wire.now));
        let reply = |fields| {
            without_nulls(merged(
                json!({
                    "method": frame["method"], "req_id": frame["req_id"], "time_in": now, "time_out": now,
                }),
                fields,
            ))
        };
        let failure =
            |error: &str, name: &Value| reply(json!({"success": false, "error": error, "symbol": name}));
        let success = |name: &Value| {
            let result = without_nulls(merged(params.clone(), json!({"symbol": name, "asset_class": null})));
            reply(json!({"success": true, "result": result}))
        };
        let subscribing = frame["method"] == "subscribe";
        let mut frames = Vec::new();
        match (Channel::read(params), params["symbol"].as_array()) {
            _ if frame["method"] == "ping" => frames.push(reply(json!({"method": "pong"}))),
            _ if !subscribing && frame["method"] != "unsubscribe" => {
                frames.push(failure("Method not found", &Value::Null))
            }
            _ if params["asset_class"] != "derivatives" => {
                frames.push(failure("'params.asset_class' is required", &Value::Null))
            }
            _ if params["channel"] == "instrument" => {
                frames.push(success(&Value::Null));
                frames.extend(subscribing.then(|| self.instrument_frame()));
            }
            (Err(error), _) => frames.push(failure(&error, &Value::Null)),
            (_, None) => frames.push(failure("'params.symbol' must be an array", &Value::Null)),
            (Ok(channel), Some(names)) => {
                for name in names {
                    match self.follow(socket, channel, name.as_str().unwrap_or_default(), subscribing) {
                        Ok(market) => {
                            // Trades alone come without a snapshot unless one is asked for.
                            let wanted = subscribing
                                && params["snapshot"].as_bool().unwrap_or(channel != Channel::Trade);
                            frames.push(success(name));
                            frames.extend(wanted.then(|| self.channel_frame("snapshot", channel, market)));
                        }
                        Err(error) => frames.push(failure(&error, name)),
                    }
                }
            }
        }
        frames.iter().for_each(|frame| wire.sockets.send(socket, frame));
    }

    fn follow(
        &mut self,
        socket: SocketId,
        channel: Channel,
        name: &str,
        on: bool,
    ) -> Result<MarketId, String> {
        let market = self
            .engine
            .find_market(name)
            .ok_or_else(|| format!("Currency pair not in ISO 4217-A3 format {name}"))?;
        let held = &mut self.public.entry(socket).or_default().subscriptions;
        match (held.iter().position(|held| (held.channel, held.market) == (channel, market)), on) {
            (Some(_), true) => return Err("Already subscribed".into()),
            (None, false) => return Err("Subscription Not Found".into()),
            (Some(at), false) => drop(held.remove(at)),
            (None, true) => {
                let depth = if let Channel::Book { depth } = channel { depth } else { 0 };
                held.push(Subscription {
                    channel,
                    market,
                    sent: Depth::of(self.engine.market(market), depth),
                });
            }
        }
        Ok(market)
    }

    fn channel_frame(&self, kind: &str, channel: Channel, id: MarketId) -> Value {
        let (market, now) = (self.engine.market(id), self.engine.now());
        let (name, rows): (_, Value) = match channel {
            Channel::Book { depth } => {
                let book = Depth::of(market, depth);
                return book_frame(kind, market, &book, &book, now);
            }
            Channel::Trade => (
                "trade",
                market.trades.iter().rev().take(50).rev().map(|trade| trade_row(id, trade)).collect(),
            ),
            Channel::Ticker => {
                let rest = self.ticker_row(id);
                let price = |name: &str| json::decimal(&rest[name]).unwrap_or(Decimal::ZERO);
                let more = json!({
                    "timestamp": time(now), "change": num(price("last") - price("open24h")),
                    "next_funding_rate_time": market.next_funding(now).map(time),
                });
                (
                    "ticker",
                    json!([without_nulls(merged(
                        TICKER.iter().map(|(here, there)| (*here, rest[there].clone())).collect(),
                        more
                    ))]),
                )
            }
            Channel::Ohlc { minutes, mark } => {
                let rows = market.candles(minutes, now, 1).into_iter().map(|bar| {
                    json!({
                        "symbol": symbol(id), "tick_type": if mark { "mark" } else { "trade" },
                        "open": num(bar.open), "high": num(bar.high), "low": num(bar.low),
                        "close": num(bar.close), "volume": num(bar.volume), "interval": minutes,
                        "interval_begin": time(bar.start), "timestamp": time(bar.end),
                    })
                });
                ("ohlc", rows.collect())
            }
        };
        json!({"channel": name, "type": kind, "data": rows})
    }

    fn instrument_frame(&self) -> Value {
        let pairs = self.engine.markets().iter().enumerate().map(|(id, Market { spec, .. })| {
            json!({
                "symbol": spec.name, "base": listing::base(id), "quote": "USD", "status": "online",
                "price_precision": spec.tick.scale(), "qty_precision": spec.step.scale(),
                "price_increment": num(spec.tick), "qty_increment": num(spec.step), "qty_min": num(spec.step),
            })
        });
        json!({
            "channel": "instrument", "type": "snapshot",
            "data": {"assets": [], "pairs": pairs.collect::<Value>()},
        })
    }

    pub(super) fn publish_public(&mut self, events: &[Event], wire: &mut Wire) {
        for (&socket, session) in &mut self.public {
            for Subscription { channel, market: id, sent } in &mut session.subscriptions {
                let frame = match *channel {
                    Channel::Book { depth } => book_update(self.engine.market(*id), sent, depth, wire.now),
                    Channel::Trade => {
                        let rows = events.iter().filter_map(|event| match event {
                            Event::Trade { market, trade } if market == id => Some(trade_row(*id, trade)),
                            _ => None,
                        });
                        let rows: Vec<_> = rows.collect();
                        (!rows.is_empty())
                            .then(|| json!({"channel": "trade", "type": "update", "data": rows}))
                    }
                    _ => None,
                };
                frame.iter().for_each(|frame| wire.sockets.send(socket, frame));
            }
        }
    }

    /// Runs once a second.
    pub(super) fn pace_public(&mut self, wire: &mut Wire) {
        self.public.values_mut().for_each(|session| session.silent_seconds += 1);
        for (&socket, session) in &self.public {
            if session.silent_seconds > SILENCE_SECONDS {
                wire.sockets.close(socket);
            }
            for &Subscription { channel, market, .. } in &session.subscriptions {
                if matches!(channel, Channel::Ticker | Channel::Ohlc { .. }) {
                    wire.sockets.send(socket, &self.channel_frame("update", channel, market));
                }
            }
            if !session.subscriptions.is_empty() {
                wire.sockets.send(socket, &json!({"channel": "heartbeat"}));
            }
        }
    }
}
