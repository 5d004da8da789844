//! Public data: market rules, tickers, books, trades and candles.

use rust_decimal::Decimal;
use serde::Deserialize;

use crate::domain::{
    Book, Candle, Funding, Level, Market, MarketId, MarketStatus, Millis, PriceBand, Ticker, Trade,
};
use crate::venue::levels::Levels;
use crate::venue::rows::Rows;
use crate::venue::scalar::{Flaw, Scalar};

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct MarketRow {
    symbol: Scalar,
    status: Scalar,
    broker_id: Scalar,
    quote_min: Scalar,
    quote_max: Scalar,
    quote_tick: Scalar,
    base_min: Scalar,
    base_max: Scalar,
    base_tick: Scalar,
    min_notional: Scalar,
    price_range: Scalar,
    price_scope: Scalar,
    base_imr: Scalar,
    funding_period: Scalar,
}

impl MarketRow {
    pub fn market(self) -> Result<Market, Flaw> {
        let symbol = self.symbol.need_text("symbol")?;
        let mut parts = symbol.splitn(4, '_').skip(1);
        let (base, quote) = (parts.next().unwrap_or(symbol), parts.next().unwrap_or("USDC"));
        let (tick, step) = (self.quote_tick.need_positive("tick")?, self.base_tick.need_positive("step")?);
        let plain = Market::perpetual(MarketId::new(symbol), base, quote, tick, step);
        let away = self.price_scope.positive();
        Ok(Market {
            // Several brokers may list one asset, each under its own suffix.
            name: parts.next().map_or(plain.name.clone(), |broker| format!("{}.{broker}", plain.name)),
            min_size: self.base_min.positive().unwrap_or(step),
            max_size: self.base_max.positive(),
            min_notional: self.min_notional.positive(),
            min_price: self.quote_min.positive(),
            max_price: self.quote_max.positive(),
            band: self.price_range.positive().map(|through| PriceBand { through, away }),
            max_leverage: self
                .base_imr
                .positive()
                .and_then(|imr| Some(Decimal::ONE.checked_div(imr)?.floor())),
            isolated_only: self.broker_id.text().is_some(),
            status: match self.status.text() {
                Some("ACTIVE") | None => MarketStatus::Trading,
                // Despite its name, this state takes any limit order.
                Some("POST_ONLY") => MarketStatus::LimitOnly,
                // Delisting, or a state not known here: the way out stays open.
                Some(_) => MarketStatus::ReduceOnly,
            },
            funding_period: self.funding_period.integer().and_then(|hours| hours.checked_mul(3_600_000)),
            ..plain
        })
    }
}

/// A REST ticker, or the part of one that a ticker, mark or funding topic pushes.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct TickerRow {
    symbol: Scalar,
    #[serde(alias = "price")]
    mark_price: Scalar,
    #[serde(alias = "24h_open")]
    open: Scalar,
    #[serde(alias = "24h_close")]
    close: Scalar,
    #[serde(alias = "24h_amount")]
    amount: Scalar,
    #[serde(alias = "fundingRate")]
    est_funding_rate: Scalar,
    #[serde(alias = "fundingTs")]
    next_funding_time: Scalar,
}

impl TickerRow {
    pub fn ticker(self) -> Result<Ticker, Flaw> {
        let next_at = self.next_funding_time.integer();
        Ok(Ticker {
            market: MarketId::new(self.symbol.need_text("symbol")?),
            last: self.close.positive(),
            mark: self.mark_price.positive(),
            open: self.open.positive(),
            turnover: self.amount.decimal(),
            funding: self.est_funding_rate.decimal().map(|rate| Funding { rate, next_at }),
        })
    }
}

/// A whole book, or the levels that changed.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Depth {
    pub symbol: Scalar,
    pub ts: Scalar,
    #[serde(rename = "prevTs")]
    pub previous: Scalar,
    bids: Option<Levels>,
    asks: Option<Levels>,
}

impl Depth {
    /// Bids, then asks.
    pub fn levels(&self) -> Result<(Vec<Level>, Vec<Level>), Flaw> {
        Ok((Levels::of(&self.bids)?, Levels::of(&self.asks)?))
    }

    pub fn book(&self) -> Result<Book, Flaw> {
        self.levels().map(|(bids, asks)| Book::new(bids, asks))
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct TradeRow {
    side: Scalar,
    #[serde(alias = "executed_price")]
    price: Scalar,
    #[serde(alias = "executed_quantity")]
    size: Scalar,
    executed_timestamp: Scalar,
}

impl TradeRow {
    /// A pushed trade has no time but its frame's.
    pub fn trade(self, frame_time: Millis) -> Result<Trade, Flaw> {
        Ok(Trade {
            price: self.price.need_positive("price")?,
            size: self.size.need_positive("size")?,
            side: self.side.side()?,
            time: self.executed_timestamp.integer().unwrap_or(frame_time),
        })
    }
}

/// Candles as parallel arrays, with times in seconds.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Chart {
    pub s: Scalar,
    t: Rows,
    o: Rows,
    h: Rows,
    l: Rows,
    c: Rows,
    v: Rows,
}

impl Chart {
    /// Oldest first.
    pub fn candles(&self) -> Vec<Candle> {
        let [t, o, h, l, c, v] = [&self.t, &self.o, &self.h, &self.l, &self.c, &self.v]
            .map(|column| column.each::<Scalar>().map(Result::unwrap_or_default).collect::<Vec<_>>());
        let candle = |index: usize| {
            Some(Candle {
                opened_at: t.get(index)?.integer()?.checked_mul(1000)?,
                open: o.get(index)?.decimal()?,
                high: h.get(index)?.decimal()?,
                low: l.get(index)?.decimal()?,
                close: c.get(index)?.decimal()?,
                volume: v.get(index).and_then(Scalar::decimal).unwrap_or_default(),
            })
        };
        let count = if self.s.is("ok") { t.len() } else { 0 };
        let mut candles: Vec<Candle> = (0..count).filter_map(candle).collect();
        candles.sort_by_key(|candle| candle.opened_at);
        candles
    }
}
