//! The query API, which has its own envelope, string codes, string numbers and rate pool.

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::Orderly;
use super::fault::{Answer, Fault};
use super::market_data::{interval, levels};
use super::params::Params;
use crate::sandbox::engine::Side;
use crate::sandbox::serve::json::string;
use crate::sandbox::serve::{Limit, Reply, Request, Wire};

const QUERY_POOL: Limit = Limit::per(1200, 60);

impl Orderly {
    pub(super) fn query(&self, request: &Request, wire: &mut Wire) -> Reply {
        let now = wire.now;
        let params = Params::of(request);
        let candles =
            params.as_ref().is_ok_and(|params| params.get("type").is_some_and(|kind| kind == "candles"));
        let left = wire.limits.spend("query", QUERY_POOL, if candles { 2 } else { 1 }, now);
        let refuse = |status, code: &str, message: &str| {
            Reply::json(status, &json!({"success": false, "code": code, "message": message, "ts": now}))
        };
        let mut reply = match left.map(|_| params.and_then(|params| self.query_data(&params))) {
            Ok(Ok(data)) => Reply::json(200, &json!({"success": true, "data": data, "ts": now})),
            Ok(Err(fault)) => refuse(400, "INVALID_PARAM", &fault.message),
            Err(wait_ms) => {
                let mut reply = refuse(429, "RATE_LIMIT_EXCEEDED", "Rate limit exceeded.");
                reply.headers.push(("retry-after", (wait_ms / 1000 + 1).to_string()));
                reply
            }
        };
        reply.headers.push(("x-ratelimit-limit", QUERY_POOL.weight.to_string()));
        reply.headers.push(("x-ratelimit-remaining", left.unwrap_or(0).to_string()));
        reply
    }

    fn query_data(&self, params: &Params) -> Answer {
        let (market, now) = (self.engine.market(params.market(&self.engine)?), self.engine.now());
        match params.need("type", Params::text)? {
            "orderbook" => {
                let depth = params.count("max_level", 100, 1000)?;
                let [bid, ask] =
                    [Side::Buy, Side::Sell].map(|side| market.best(side).map_or(market.mark, |best| best.0));
                Ok(json!({
                    "symbol": market.spec.name, "mid_price": string((bid + ask) / Decimal::TWO),
                    "spread": string(ask - bid), "asks": levels(market, Side::Sell, depth, string),
                    "bids": levels(market, Side::Buy, depth, string), "ts": now,
                }))
            }
            "candles" => {
                let minutes = interval(params.need("interval", Params::text)?)?;
                let bars = market.candles(
                    minutes,
                    params.integer("end_time")?.unwrap_or(now),
                    params.count("limit", 500, 5000)?,
                );
                let from = params.integer("start_time")?.unwrap_or(0);
                let rows = bars.iter().filter(|bar| bar.start >= from).map(|bar| {
                    json!({
                        "open": string(bar.open), "high": string(bar.high), "low": string(bar.low),
                        "close": string(bar.close), "volume": string(bar.volume), "timestamp": bar.start,
                    })
                });
                Ok(json!({"rows": rows.collect::<Value>(), "next_cursor": null}))
            }
            _ => Err(Fault::invalid("type is invalid.")),
        }
    }
}
