//! Market data over REST: rules, tickers, funding, trades, books and candles.

use rust_decimal::{Decimal, dec};
use serde_json::{Value, json};

use super::Orderly;
use super::fault::{Answer, Fault};
use super::listing::{PRICE_RANGE, PRICE_SCOPE, base_asset, listing_broker};
use super::params::{self, Params, rows};
use super::routes::Call;
use super::words::{self, num};
use crate::sandbox::engine::{Candle, DAY, HOUR_MS, MONTH, Market, Side, WEEK};

/// The signed API's name, the chart's name, and the length in minutes.
const INTERVALS: [(&str, &str, i64); 10] = [
    ("1m", "1", 1),
    ("5m", "5", 5),
    ("15m", "15", 15),
    ("30m", "30", 30),
    ("1h", "60", 60),
    ("4h", "240", 240),
    ("12h", "720", 720),
    ("1d", "1D", DAY),
    ("1w", "1W", WEEK),
    ("1mon", "1M", MONTH),
];

pub fn interval(name: &str) -> Result<i64, Fault> {
    let found = INTERVALS.iter().find(|(signed, chart, _)| name == *signed || name == *chart);
    found.map(|(.., minutes)| *minutes).ok_or_else(|| Fault::invalid("The interval is invalid."))
}

pub fn bar_row(market: &Market, bar: &Candle) -> Value {
    json!({
        "symbol": market.spec.name, "open": num(bar.open), "high": num(bar.high), "low": num(bar.low),
        "close": num(bar.close), "volume": num(bar.volume), "amount": num(bar.turnover),
    })
}

fn rules_row(market: &Market, _now: i64) -> Value {
    let spec = &market.spec;
    json!({
        "symbol": spec.name, "status": "ACTIVE", "broker_id": listing_broker(&spec.name),
        "display_symbol_name": base_asset(&spec.name), "is_pretge": false,
        "quote_min": 0, "quote_max": num(spec.max_price), "quote_tick": num(spec.tick),
        "base_min": num(spec.min_size), "base_max": num(spec.max_size), "base_tick": num(spec.step),
        "min_notional": num(spec.min_notional), "price_range": num(PRICE_RANGE),
        "price_scope": num(PRICE_SCOPE), "base_imr": num(Decimal::ONE / Decimal::from(spec.max_leverage)),
        "base_mmr": num(spec.maintenance), "imr_factor": num(dec!(0.00000021)),
        "funding_period": spec.funding_period_ms / HOUR_MS, "created_time": 1_700_000_000_000_i64,
        "updated_time": 1_700_000_000_000_i64,
    })
}

fn funding_row(market: &Market, now: i64) -> Value {
    let next = market.next_funding(now).unwrap_or(now);
    let last = next - market.spec.funding_period_ms;
    json!({
        "symbol": market.spec.name, "next_funding_time": next, "sum_unitary_funding": 0,
        "est_funding_rate": num(market.funding_rate(next)), "est_funding_rate_timestamp": now,
        "last_funding_rate": num(market.funding_rate(last)), "last_funding_rate_timestamp": last,
    })
}

fn ticker_row(market: &Market, now: i64) -> Value {
    let (day, funding) = (market.day(), funding_row(market, now));
    json!({
        "symbol": market.spec.name, "index_price": num(market.mark), "mark_price": num(market.mark),
        "est_funding_rate": funding["est_funding_rate"], "last_funding_rate": funding["last_funding_rate"],
        "next_funding_time": funding["next_funding_time"], "sum_unitary_funding": 0,
        "open_interest": num(market.open_interest()), "24h_open": num(day.open), "24h_close": num(day.close),
        "24h_high": num(day.high), "24h_low": num(day.low), "24h_volume": num(day.volume),
        "24h_amount": num(day.turnover),
    })
}

pub fn levels(market: &Market, side: Side, depth: usize, write: fn(Decimal) -> Value) -> Value {
    market
        .levels(side)
        .take(depth)
        .map(|(price, size)| json!({"price": write(price), "quantity": write(size)}))
        .collect()
}

impl Orderly {
    /// Every market as rows, or the one named in the path as a bare object.
    fn one_or_all(&self, call: &Call, row: fn(&Market, i64) -> Value) -> Answer {
        let now = self.engine.now();
        if call.segment.is_empty() {
            return rows(self.engine.markets().iter().map(|market| row(market, now)));
        }
        Ok(row(self.engine.market(params::market(&self.engine, call.segment)?), now))
    }

    pub(super) fn system_info(&mut self, _: &Call) -> Answer {
        Ok(json!({"status": 0, "msg": "System is functioning properly.", "scheduled_maintenance": null}))
    }

    pub(super) fn rules(&mut self, call: &Call) -> Answer {
        self.one_or_all(call, rules_row)
    }

    pub(super) fn tickers(&mut self, call: &Call) -> Answer {
        // An unknown symbol is a success without data.
        Ok(self.one_or_all(call, ticker_row).unwrap_or_default())
    }

    pub(super) fn funding_rates(&mut self, call: &Call) -> Answer {
        self.one_or_all(call, funding_row)
    }

    pub(super) fn funding_rate_history(&mut self, call: &Call) -> Answer {
        let market = self.engine.market(call.params.market(&self.engine)?);
        let (next, period) =
            (market.next_funding(self.engine.now()).unwrap_or_default(), market.spec.funding_period_ms);
        let past = (1..=270).map(|back| next - back * period).map(|at| {
            json!({
                "symbol": market.spec.name, "funding_rate": num(market.funding_rate(at)),
                "funding_rate_timestamp": at, "next_funding_time": at + period,
            })
        });
        call.params.page(past.collect(), "funding_rate_timestamp")
    }

    pub(super) fn market_trades(&mut self, call: &Call) -> Answer {
        let market = self.engine.market(call.params.market(&self.engine)?);
        rows(market.trades.iter().rev().take(call.params.count("limit", 10, 1000)?).map(|trade| {
            json!({
                "symbol": market.spec.name, "side": words::side(trade.side),
                "executed_price": num(trade.price), "executed_quantity": num(trade.size),
                "executed_timestamp": trade.at,
            })
        }))
    }

    pub(super) fn orderbook(&mut self, call: &Call) -> Answer {
        let market = self.engine.market(params::market(&self.engine, call.segment)?);
        let depth = call.params.count("max_level", 100, 1000)?;
        Ok(json!({
            "asks": levels(market, Side::Sell, depth, num), "bids": levels(market, Side::Buy, depth, num),
            "timestamp": self.engine.now(),
        }))
    }

    pub(super) fn klines(&mut self, call: &Call) -> Answer {
        let market = self.engine.market(call.params.market(&self.engine)?);
        let name = call.params.need("type", Params::text)?;
        if !INTERVALS.iter().any(|(signed, ..)| *signed == name) {
            return Err(Fault::invalid("type is invalid."));
        }
        let bars = market.candles(interval(name)?, self.engine.now(), call.params.count("limit", 100, 1000)?);
        rows(bars.iter().rev().map(|bar| {
            let mut row = bar_row(market, bar);
            row["type"] = name.into();
            row["start_timestamp"] = bar.start.into();
            row["end_timestamp"] = bar.end.into();
            row
        }))
    }

    pub(super) fn chart(&mut self, call: &Call) -> Answer {
        let params = &call.params;
        let market = self.engine.market(params.market(&self.engine)?);
        let minutes = interval(params.need("resolution", Params::text)?)?;
        let from = params.integer("from")?.unwrap_or(0) * 1000;
        let to = params.integer("to")?.map_or(self.engine.now(), |seconds| seconds * 1000);
        let spanned = usize::try_from((to - from) / (minutes * 60_000) + 2).unwrap_or(0);
        let mut bars = market.candles(minutes, to, params.count("limit", 1000, 1000)?.min(spanned));
        bars.retain(|bar| bar.end > from);
        if bars.is_empty() {
            return Ok(json!({"s": "no_data"}));
        }
        let column = |pick: fn(&Candle) -> Decimal| bars.iter().map(|bar| num(pick(bar))).collect::<Value>();
        Ok(json!({
            "s": "ok", "t": column(|bar| (bar.start / 1000).into()), "o": column(|bar| bar.open),
            "h": column(|bar| bar.high), "l": column(|bar| bar.low), "c": column(|bar| bar.close),
            "v": column(|bar| bar.volume),
        }))
    }
}
