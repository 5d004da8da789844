//! Public data: the market list, books, tickers and candles.

use rust_decimal::{Decimal, dec};
use serde_json::{Value, json};

use super::fault::Answer;
use super::fields::{Fields, e18};
use super::{Dipcoin, listing};
use crate::sandbox::engine::{DAY, MONTH, Market, MarketId, Side, WEEK};
use crate::sandbox::serve::json::without_nulls;

/// The real cap is unknown.
const MOST_CANDLES: i64 = 1000;
#[rustfmt::skip]
const INTERVALS: [(&str, i64); 13] = [
    ("1m", 1), ("3m", 3), ("5m", 5), ("15m", 15), ("30m", 30), ("1h", 60), ("2h", 120), ("4h", 240),
    ("6h", 360), ("12h", 720), ("D", DAY), ("W", WEEK), ("M", MONTH),
];

impl Dipcoin {
    fn coming_rate(&self, market: &Market) -> Decimal {
        market.next_funding(self.engine.now()).map(|at| market.funding_rate(at)).unwrap_or_default()
    }

    pub(super) fn market_list(&self) -> Value {
        let row = |(id, market): (MarketId, &Market)| {
            let (spec, rate) = (&market.spec, self.coming_rate(market));
            without_nulls(json!({
                "symbol": spec.name, "perpId": listing::perp_id(id), "status": 1,
                "coinName": spec.name.trim_end_matches("-PERP"),
                "tickSize": e18(spec.tick), "stepSize": e18(spec.step),
                "maxQtyLimit": e18(spec.max_size), "maxQtyMarket": e18(spec.max_size),
                "initialMargin": e18(Decimal::ONE / Decimal::from(spec.max_leverage)),
                "maintenanceMargin": e18(spec.maintenance),
                "makerFee": e18(spec.maker_fee), "takerFee": e18(spec.taker_fee),
                // Listed but not enforced: what the band bounds is not documented.
                "mtbLong": e18(dec!(0.02)), "mtbShort": e18(dec!(0.02)),
                "maxFunding": e18(dec!(0.001)), "fundingRate": e18(rate),
                "eightHFundingRate": e18(rate * dec!(8)), "maxLeverage": spec.max_leverage,
                "defaultLeverage": listing::DEFAULT_LEVERAGE, "perpOiLimitVOList": [],
                "marketEpoch": Some(listing::epoch(id)).filter(|epoch| *epoch > 0),
            }))
        };
        self.engine.markets().iter().enumerate().map(row).collect()
    }

    pub(super) fn book(&self, market: MarketId, depth: usize) -> Value {
        let side = |side| -> Value {
            let levels = self.engine.market(market).levels(side).take(depth);
            // The engine does not tell how many orders make up a level.
            levels.map(|(price, size)| json!([e18(price), e18(size), "1"])).collect()
        };
        json!({"bids": side(Side::Buy), "asks": side(Side::Sell)})
    }

    pub(super) fn oracle(&self, market: MarketId) -> Value {
        e18(self.engine.market(market).mark).into()
    }

    pub(super) fn ticker(&self, market: MarketId) -> Value {
        let market = self.engine.market(market);
        let (day, bid, ask) = (market.day(), market.best(Side::Buy), market.best(Side::Sell));
        let change = day.close - day.open;
        without_nulls(json!({
            "symbol": market.spec.name, "timestamp": self.engine.now(),
            "lastPrice": e18(day.close), "markPrice": e18(market.mark), "oraclePrice": e18(market.mark),
            "bestBidPrice": bid.map(|level| e18(level.0)), "bestBidAmount": bid.map(|level| e18(level.1)),
            "bestAskPrice": ask.map(|level| e18(level.0)), "bestAskAmount": ask.map(|level| e18(level.1)),
            "open24h": e18(day.open), "openPrice": e18(day.open), "high24h": e18(day.high),
            "low24h": e18(day.low), "change24h": e18(change),
            "rate24h": e18(change.checked_div(day.open).unwrap_or_default().round_dp(6)),
            "amount24h": e18(day.volume), "volume24h": e18(day.turnover),
            "fundingRate": e18(self.coming_rate(market)), "openInterest": e18(market.open_interest()),
        }))
    }

    pub(super) fn candles(&self, query: &Fields) -> Answer {
        let market = self.engine.market(self.market_of(query)?);
        let minutes = query.choice("interval", &INTERVALS)?;
        let time = |name| query.whole(name).map(|seconds: i64| seconds.saturating_mul(1000));
        let (from, until) = (time("startTime")?, time("endTime")?.min(self.engine.now()));
        if from >= until {
            return Ok(json!([]));
        }
        let count = ((until - from) / (minutes * 60_000) + 2).min(MOST_CANDLES);
        let bars = market.candles(minutes, until, count as usize).into_iter().filter(|bar| bar.start >= from);
        let rows = bars.map(|bar| {
            json!([
                bar.start / 1000,
                e18(bar.open),
                e18(bar.high),
                e18(bar.low),
                e18(bar.close),
                e18(bar.volume)
            ])
        });
        Ok(rows.collect())
    }
}
