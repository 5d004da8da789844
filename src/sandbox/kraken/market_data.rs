//! Public REST data: instruments, tickers, the book, trades, funding and candles.

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::fault::{Answer, Fault, NOT_FOUND};
use super::listing::{self, symbol};
use super::params::Params;
use super::words::{self, num, time, uuid};
use super::{COIN, Kraken};
use crate::sandbox::Condition;
use crate::sandbox::engine::{DAY, HOUR_MS, Level, Market, MarketId, Side, WEEK};
use crate::sandbox::serve::Depth;
use crate::sandbox::serve::json::{string, without_nulls};

const MOST_CANDLES: usize = 2000;
const RESOLUTIONS: [(&str, i64); 9] = [
    ("1m", 1),
    ("5m", 5),
    ("15m", 15),
    ("30m", 30),
    ("1h", 60),
    ("4h", 240),
    ("12h", 720),
    ("1d", DAY),
    ("1w", WEEK),
];

fn market_of(params: &Params) -> Result<MarketId, Fault> {
    listing::find(params.need("symbol")?).ok_or(Fault::Word(200, "contractNotFound"))
}

/// An amount per unit of size, which is what Kraken calls the funding rate.
fn absolute_funding(market: &Market, at: i64) -> Value {
    num(market.spec.contract.value(market.funding_rate(at), market.mark).round_dp(20))
}

impl Kraken {
    fn instrument(&self, id: MarketId) -> Value {
        let (spec, inverse) = (&self.engine.market(id).spec, listing::wallet(id) == COIN);
        let precision = i64::from(spec.step.scale()) - i64::from(spec.step.mantissa().ilog10());
        let base = listing::base(id).replace("XBT", "BTC");
        let tier = json!({
            if inverse { "contracts" } else { "numNonContractUnits" }: 0,
            "initialMargin": num(Decimal::ONE / Decimal::from(spec.max_leverage)),
            "maintenanceMargin": num(spec.maintenance),
        });
        without_nulls(json!({
            "symbol": spec.name, "type": if inverse { "futures_inverse" } else { "flexible_futures" },
            "tradeable": true, "tickSize": num(spec.tick), "contractSize": 1,
            "contractValueTradePrecision": precision, "maxPositionSize": num(spec.max_size), "base": base,
            "quote": "USD", "pair": format!("{base}:USD"), "postOnly": false,
            "suspended": self.is(Condition::TradingDisabled), "isExpired": false,
            "openingDate": "2022-03-22T13:00:00Z", "marginLevels": [tier], "retailMarginLevels": [tier],
            "makerProtectionMillis": listing::protects_makers(id).then_some(20),
        }))
    }

    pub(super) fn instruments(&mut self, params: &Params) -> Answer {
        let index = json!({"symbol": "in_xbtusd", "type": "spot index", "tradeable": false});
        let wanted = |row: &Value| {
            params.get("contractType").is_none() || params.all("contractType").any(|kind| row["type"] == kind)
        };
        let rows = (0..self.engine.markets().len()).map(|id| self.instrument(id)).chain([index]);
        Ok(json!({"instruments": rows.filter(wanted).collect::<Value>()}))
    }

    pub(super) fn ticker_row(&self, id: MarketId) -> Value {
        let market = self.engine.market(id);
        let (day, next) = (market.day(), market.next_funding(self.engine.now()).unwrap_or_default());
        let (bid, ask, last) = (market.best(Side::Buy), market.best(Side::Sell), market.trades.back());
        let change =
            ((day.close - day.open) * Decimal::ONE_HUNDRED).checked_div(day.open).unwrap_or_default();
        without_nulls(json!({
            "symbol": symbol(id), "pair": format!("{}:USD", listing::base(id)), "tag": "perpetual",
            "markPrice": num(market.mark), "indexPrice": num(market.mark), "last": num(day.close),
            "lastSize": last.map(|trade| num(trade.size)), "lastTime": last.map(|trade| time(trade.at)),
            "bid": bid.map(|level| num(level.0)), "bidSize": bid.map(|level| num(level.1)),
            "ask": ask.map(|level| num(level.0)), "askSize": ask.map(|level| num(level.1)),
            "open24h": num(day.open), "high24h": num(day.high), "low24h": num(day.low),
            "vol24h": num(day.volume),
            "volumeQuote": num(if listing::wallet(id) == COIN { day.volume } else { day.turnover }),
            "openInterest": num(market.open_interest()), "change24h": num(change.round_dp(2)),
            "fundingRate": absolute_funding(market, next),
            "fundingRatePrediction": absolute_funding(market, next + HOUR_MS),
            "relativeFundingRate": num(market.funding_rate(next)),
            "relativeFundingRatePrediction": num(market.funding_rate(next + HOUR_MS)),
            "suspended": self.is(Condition::TradingDisabled), "postOnly": false,
        }))
    }

    pub(super) fn tickers(&mut self, _: &Params) -> Answer {
        let rows = (0..self.engine.markets().len()).map(|id| self.ticker_row(id));
        Ok(json!({"tickers": rows.collect::<Value>()}))
    }

    pub(super) fn ticker(&mut self, params: &Params) -> Answer {
        Ok(json!({"ticker": self.ticker_row(market_of(params)?)}))
    }

    /// Bids ascend, so the best one is last.
    pub(super) fn book(&mut self, params: &Params) -> Answer {
        let depth = Depth::of(self.engine.market(market_of(params)?), usize::MAX);
        let row = |level: &Level| json!([num(level.0), num(level.1)]);
        let (bids, asks): (Value, Value) =
            (depth.bids.iter().rev().map(row).collect(), depth.asks.iter().map(row).collect());
        Ok(json!({"orderBook": {"bids": bids, "asks": asks}}))
    }

    /// `trade_id` only counts down the page.
    pub(super) fn trades(&mut self, params: &Params) -> Answer {
        let before = params.time("lastTime")?.unwrap_or(i64::MAX);
        let trades =
            self.engine.market(market_of(params)?).trades.iter().rev().filter(|trade| trade.at < before);
        let rows = trades.zip((1..=100).rev()).map(|(trade, rank)| {
            json!({
                "time": time(trade.at), "trade_id": rank, "price": num(trade.price), "size": num(trade.size),
                "side": words::side(trade.side), "type": "fill", "uid": uuid(trade.id),
                "sequence_id": trade.id.to_string(),
            })
        });
        Ok(json!({"history": rows.collect::<Value>()}))
    }

    pub(super) fn funding_rates(&mut self, params: &Params) -> Answer {
        let (market, hour) = (self.engine.market(market_of(params)?), self.engine.now() / HOUR_MS);
        let rows = (hour - 167..=hour).map(|hour| hour * HOUR_MS).map(|at| {
            json!({
                "timestamp": time(at), "fundingRate": absolute_funding(market, at + HOUR_MS),
                "relativeFundingRate": num(market.funding_rate(at + HOUR_MS)),
            })
        });
        Ok(json!({"rates": rows.collect::<Value>()}))
    }

    /// With `from` a page runs forwards from there; without it, it ends at `to`.
    pub(super) fn candles(&self, path: &str, params: &Params) -> Answer {
        let [kind @ ("trade" | "mark" | "spot"), name, resolution] = path.split('/').collect::<Vec<_>>()[..]
        else {
            return Err(NOT_FOUND);
        };
        let market = self.engine.market(listing::find(name).ok_or(NOT_FOUND)?);
        let minutes = RESOLUTIONS.iter().find(|known| known.0 == resolution).ok_or(NOT_FOUND)?.1;
        let seconds =
            |name| params.parsed::<u32>(name).map(|given| given.map(|seconds| i64::from(seconds) * 1000));
        let (from, to) = (seconds("from")?, seconds("to")?.unwrap_or(i64::MAX).min(self.engine.now()));
        let (count, length) =
            (params.parsed("count")?.unwrap_or(MOST_CANDLES).min(MOST_CANDLES), minutes * 60_000);
        let until = from.map_or(to, |from| to.min(from + count as i64 * length - 1));
        let count = from.map_or(count, |from| count.min(((until - from) / length + 1).max(0) as usize));
        let bars = market.candles(minutes, until, count);
        let rows = bars.iter().filter(|bar| from.is_none_or(|from| bar.start >= from)).map(|bar| {
            json!({
                "time": bar.start, "open": string(bar.open), "high": string(bar.high), "low": string(bar.low),
                "close": string(bar.close),
                "volume": if kind == "trade" { string(bar.volume) } else { 0.into() },
            })
        });
        Ok(json!({"candles": rows.collect::<Value>(), "more_candles": until < to}))
    }
}
