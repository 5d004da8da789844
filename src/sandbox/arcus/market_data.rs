//! Public data, in the shapes that REST and the socket share.

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::Arcus;
use super::fault::{Answer, Fault};
use super::fields::{count, maybe, micros, need, page};
use super::listing::{self, LISTINGS, MAKER_PPM, TAKER_PPM};
use super::reports::{order_id, side};
use crate::sandbox::engine::{DAY, HOUR_MS, Level, Market, MarketId, Trade, WEEK};
use crate::sandbox::serve::Depth;
use crate::sandbox::serve::json::{merged, string, without_nulls};

pub const DEEPEST: usize = 100;
const TIMEFRAMES: [(&str, i64); 13] = [
    ("1m", 1),
    ("3m", 3),
    ("5m", 5),
    ("15m", 15),
    ("30m", 30),
    ("1h", 60),
    ("2h", 120),
    ("4h", 240),
    ("8h", 480),
    ("12h", 720),
    ("1d", DAY),
    ("3d", 3 * DAY),
    ("1w", WEEK),
];

/// Snapshots and deltas are both cut from this, so that their sequence numbers agree.
pub struct PublishedBook {
    pub depth: Depth,
    pub sequence: u64,
}

impl PublishedBook {
    pub fn of(market: &Market) -> Self {
        Self { depth: Depth::of(market, DEEPEST), sequence: 41 }
    }
}

fn market_of(query: &Value) -> Result<MarketId, Fault> {
    listing::named(need(query, "market", Value::as_str)?)
}

impl Arcus {
    /// A market that is offline has no mark.
    fn mark(&self, id: MarketId) -> Value {
        if LISTINGS[id].online { string(self.engine.market(id).mark) } else { "0.0000".into() }
    }

    pub(super) fn market_row(&self, id: MarketId) -> Value {
        let (listed, market) = (&LISTINGS[id], self.engine.market(id));
        let (spec, day) = (&market.spec, market.day());
        let next = market.next_funding(self.engine.now()).unwrap_or_default();
        let initial = string(Decimal::ONE / Decimal::from(spec.max_leverage));
        let tier = |(bound, tick): (Option<Decimal>, _)| {
            without_nulls(json!({"upToPrice": bound.map(string), "tick": string(tick)}))
        };
        let hours = json!({
            "startSecondsOfDay": 14400, "endSecondsOfDay": 72000, "timezone": "America/New_York",
            "isOvernight": false,
        });
        let rules = json!({
            "marketId": listed.id, "marketDisplayName": listed.name,
            "baseAsset": listed.name.trim_end_matches("-USD"), "quoteAsset": "USD", "type": "PERPETUAL",
            "category": if listed.stock { "EQUITIES" } else { "CRYPTO" },
            "status": if listed.online { "ONLINE" } else { "OFFLINE" }, "tickSize": string(spec.tick),
            "stepSize": string(spec.step), "tickTiers": listed.tiers().map(tier).collect::<Value>(),
            "minOrderSize": string(spec.min_size), "maxOrderSize": string(spec.max_size),
            "minOrderNotional": string(spec.min_notional), "initialMarginFraction": initial,
            "maintenanceMarginFraction": string(spec.maintenance), "offHoursInitialMarginFraction": initial,
            "regularTradingHours": listed.stock.then_some(hours),
            "isOutsideRth": listed.online.then_some(false), "upperTradingBound": null,
            "lowerTradingBound": null, "openInterestCapNotional": null, "effectiveMakerFeePpm": MAKER_PPM,
            "effectiveTakerFeePpm": TAKER_PPM, "markPrice": self.mark(id), "oraclePrice": self.mark(id),
            "nextFundingAt": next / 1000, "fundingRate": string(market.funding_rate(next - HOUR_MS)),
            "nextFundingRate": string(market.funding_rate(next)),
        });
        let change = (day.close - day.open).checked_div(day.open).unwrap_or_default().round_dp(4);
        let activity = json!({
            "lastTradePrice": string(day.close), "high24h": string(day.high), "low24h": string(day.low),
            "priceChange24h": string(change), "volume24h": string(day.volume),
            "volume24hNotional": string(day.turnover), "openInterest": string(market.open_interest()),
        });
        if listed.online { merged(rules, activity) } else { rules }
    }

    pub(super) fn markets(&self, query: &Value) -> Answer {
        let only = listing::filter(query)?;
        let ids = (0..LISTINGS.len()).filter(|id| only.is_none_or(|only| only == *id));
        Ok(json!({"markets": ids.map(|id| self.market_row(id)).collect::<Value>()}))
    }

    fn sequenced(&self, id: MarketId, row: Value) -> Value {
        let stamps = json!({
            "lastSequenceId": self.books[id].sequence, "globalSequenceId": self.global_sequence(),
            "timestamp": self.micros(),
        });
        merged(row, stamps)
    }

    fn global_sequence(&self) -> u64 {
        self.books.iter().map(|book| book.sequence).sum()
    }

    pub(super) fn book_row(&self, id: MarketId, depth: &Depth) -> Value {
        let side = |levels: &[Level]| {
            levels.iter().map(|level| json!([string(level.0), string(level.1)])).collect::<Value>()
        };
        self.sequenced(id, json!({"bids": side(&depth.bids), "asks": side(&depth.asks)}))
    }

    pub(super) fn bbo_row(&self, id: MarketId) -> Value {
        let best = |levels: &[Level]| {
            levels.first().map(|level| json!({"price": string(level.0), "size": string(level.1)}))
        };
        let depth = &self.books[id].depth;
        self.sequenced(id, json!({"bestBid": best(&depth.bids), "bestAsk": best(&depth.asks)}))
    }

    pub(super) fn book(&self, query: &Value) -> Answer {
        let (id, levels) = (market_of(query)?, maybe(query, "nLevels", count(DEEPEST))?.unwrap_or(20));
        Ok(self.book_row(id, &self.books[id].depth.top(levels)))
    }

    pub(super) fn bbo(&self, query: &Value) -> Answer {
        Ok(self.bbo_row(market_of(query)?))
    }

    pub(super) fn trade_row(&self, id: MarketId, trade: &Trade) -> Value {
        // The house's orders have no ids, so its side of a trade gets a made-up one.
        let party = |maker: bool| {
            let fill = self.engine.fill_in(trade.id, maker);
            order_id(fill.map_or(trade.id * 2 + u64::from(maker), |fill| fill.order))
        };
        json!({
            "marketId": LISTINGS[id].id, "marketDisplayName": LISTINGS[id].name,
            "tradeId": trade.id.to_string(), "side": side(trade.side), "price": string(trade.price),
            "size": string(trade.size), "timestamp": trade.at * 1000, "makerOrderId": party(true),
            "takerOrderId": party(false), "sequenceNumber": trade.id,
        })
    }

    pub(super) fn trades(&self, query: &Value) -> Answer {
        let id = market_of(query)?;
        let rows = self.engine.market(id).trades.iter().map(|trade| self.trade_row(id, trade));
        Ok(json!({"trades": page(query, "timestamp", rows)?}))
    }

    pub(super) fn candles(&self, query: &Value) -> Answer {
        let minutes = need(query, "timeframe", |given| TIMEFRAMES.iter().find(|known| given == known.0))?.1;
        let to = (need(query, "to", micros)? / 1000).min(self.engine.now());
        let (from, bars) = match (maybe(query, "from", micros)?, maybe(query, "countback", count(1500))?) {
            (Some(from), None) => {
                (from / 1000, ((to - from / 1000) / (minutes * 60_000) + 1).clamp(0, 1500) as usize)
            }
            (None, Some(bars)) => (0, bars),
            _ => return Err(Fault::invalid("provide exactly one of from and countback")),
        };
        let candles = self.engine.market(market_of(query)?).candles(minutes, to, bars);
        let rows = candles.iter().rev().filter(|bar| bar.start >= from).map(|bar| {
            json!({
                "openTime": bar.start * 1000, "open": string(bar.open), "high": string(bar.high),
                "low": string(bar.low), "close": string(bar.close), "volume": string(bar.volume),
                "notionalVolume": string(bar.turnover),
                "tradeCount": i64::try_from(bar.turnover / Decimal::ONE_THOUSAND).unwrap_or(0),
                "isFinal": bar.end <= self.engine.now(),
            })
        });
        let rows: Vec<_> = rows.collect();
        Ok(json!({"total": rows.len(), "candles": rows}))
    }

    pub(super) fn prices(&self, _: &Value) -> Answer {
        let row = |id: MarketId| {
            json!({
                "marketDisplayName": LISTINGS[id].name, "oraclePrice": self.mark(id),
                "markPrice": self.mark(id), "sequencer": self.global_sequence(),
            })
        };
        Ok((0..LISTINGS.len()).map(|id| (LISTINGS[id].id.to_string(), row(id))).collect())
    }

    pub(super) fn oracle_prices(&self) -> Value {
        let rows = LISTINGS.iter().enumerate().filter(|(_, listed)| listed.online).map(|(id, listed)| {
            json!({
                "marketId": listed.id, "marketDisplayName": listed.name, "price": self.mark(id),
                "markPrice": self.mark(id),
            })
        });
        json!({"epoch": self.micros() * 1000, "prices": rows.collect::<Value>()})
    }

    pub(super) fn funding_rates(&self, query: &Value) -> Answer {
        let (id, now) = (market_of(query)?, self.engine.now());
        let latest = maybe(query, "to", micros)?.map_or(now, |to| now.min(to / 1000)) / HOUR_MS;
        let hours = maybe(query, "limit", count(1000))?.unwrap_or(100) as i64;
        let rows = (latest - hours..=latest).map(|hour| {
            json!({
                "marketId": LISTINGS[id].id, "marketDisplayName": LISTINGS[id].name,
                "time": hour * HOUR_MS * 1000,
                "fundingRate": string(self.engine.market(id).funding_rate(hour * HOUR_MS)),
            })
        });
        Ok(json!({"fundingRates": page(query, "time", rows)?}))
    }

    pub(super) fn fee_tiers(&self, _: &Value) -> Answer {
        Ok(json!({"tiers": [{
            "level": 0, "name": "Base", "volume_threshold": 0,
            "maker_fee_ppm": MAKER_PPM, "taker_fee_ppm": TAKER_PPM,
        }]}))
    }
}
