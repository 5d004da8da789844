//! Markets, books, trades and candles.

use std::collections::BTreeMap;

use rust_decimal::Decimal;
use serde::Deserialize;

use super::from_micros;
use crate::domain::amount::ratio;
use crate::domain::{Book, Candle, Fees, Funding, Market, MarketId, MarketStatus, TickTier, Ticker, Trade};
use crate::venue::levels::Levels;
use crate::venue::rows::Rows;
use crate::venue::scalar::{Flaw, Scalar};

pub struct Listing {
    pub number: u64,
    pub market: Market,
    pub ticker: Ticker,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct MarketRow {
    market_id: Scalar,
    market_display_name: Scalar,
    base_asset: Scalar,
    quote_asset: Scalar,
    status: Scalar,
    tick_size: Scalar,
    step_size: Scalar,
    tick_tiers: Option<Vec<Tier>>,
    min_order_size: Scalar,
    max_order_size: Scalar,
    min_order_notional: Scalar,
    initial_margin_fraction: Scalar,
    off_hours_initial_margin_fraction: Scalar,
    is_outside_rth: Scalar,
    lower_trading_bound: Scalar,
    upper_trading_bound: Scalar,
    effective_maker_fee_ppm: Scalar,
    effective_taker_fee_ppm: Scalar,
    mark_price: Scalar,
    last_trade_price: Scalar,
    price_change24h: Scalar,
    volume24h_notional: Scalar,
    next_funding_rate: Scalar,
    next_funding_at: Scalar,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Tier {
    up_to_price: Scalar,
    tick: Scalar,
}

pub fn fees(maker_ppm: &Scalar, taker_ppm: &Scalar) -> Option<Fees> {
    let fraction = |ppm: &Scalar| Some(ppm.decimal()? / Decimal::from(1_000_000));
    Some(Fees { maker: fraction(maker_ppm)?, taker: fraction(taker_ppm)? })
}

impl MarketRow {
    pub fn listing(self) -> Result<Listing, Flaw> {
        let ticker = self.ticker()?;
        let (tick, step) = (self.tick_size.need_positive("tick")?, self.step_size.need_positive("step")?);
        let (mut tick_tiers, mut from) = (Vec::new(), Decimal::ZERO);
        for tier in self.tick_tiers.iter().flatten() {
            tick_tiers.push(TickTier { from, tick: tier.tick.need_positive("tick tier")? });
            let Some(end) = tier.up_to_price.positive() else { break };
            from = end;
        }
        let is_off_hours = self.is_outside_rth.flag() == Some(true);
        let margin = if is_off_hours {
            &self.off_hours_initial_margin_fraction
        } else {
            &self.initial_margin_fraction
        };
        let (base, quote) = (self.base_asset.need_text("asset")?, self.quote_asset.text().unwrap_or("USD"));
        let market = Market {
            tick_tiers,
            min_size: self.min_order_size.positive().unwrap_or(step),
            max_size: self.max_order_size.positive(),
            min_notional: self.min_order_notional.positive(),
            min_price: self.lower_trading_bound.positive().filter(|_| is_off_hours),
            max_price: self.upper_trading_bound.positive().filter(|_| is_off_hours),
            max_leverage: margin.positive().map(|fraction| ratio(Decimal::ONE, fraction).round_dp(2).floor()),
            status: match self.status.text() {
                Some("ONLINE") => MarketStatus::Trading,
                Some("POST_ONLY") => MarketStatus::PostOnly,
                _ => MarketStatus::Closed,
            },
            fees: fees(&self.effective_maker_fee_ppm, &self.effective_taker_fee_ppm),
            funding_period: Some(3_600_000),
            ..Market::perpetual(ticker.market.clone(), base, quote, tick, step)
        };
        let number = self.market_id.integer().ok_or_else(|| self.market_id.flaw("number"))?.unsigned_abs();
        Ok(Listing { number, market, ticker })
    }

    /// Also reads a row of `oraclePrices`. A zero mark is no mark, and the oracle is no stand-in for it.
    pub fn ticker(&self) -> Result<Ticker, Flaw> {
        let last = self.last_trade_price.positive();
        let open = last
            .zip(self.price_change24h.decimal())
            .map(|(last, change)| ratio(last, change.saturating_add(Decimal::ONE)));
        let next_at = self.next_funding_at.integer().map(|seconds| seconds.saturating_mul(1000));
        Ok(Ticker {
            market: MarketId::new(self.market_display_name.need_text("name")?),
            last,
            mark: self.mark_price.positive(),
            open,
            turnover: self.volume24h_notional.decimal(),
            funding: self.next_funding_rate.decimal().map(|rate| Funding { rate, next_at }),
        })
    }
}

/// The `markets` channel sends a map, and `oraclePrices` a list.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Prices {
    markets: BTreeMap<String, MarketRow>,
    prices: Vec<MarketRow>,
}

impl Prices {
    pub fn tickers(&self) -> Vec<Ticker> {
        self.markets.values().chain(&self.prices).filter_map(|row| row.ticker().ok()).collect()
    }
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct BookBody {
    bids: Option<Levels>,
    asks: Option<Levels>,
    pub last_sequence_id: Scalar,
}

impl BookBody {
    pub fn book(&self) -> Option<Book> {
        let is_book = self.bids.is_some() || self.asks.is_some() || self.last_sequence_id.text().is_some();
        Some(Book::new(Levels::of(&self.bids).ok()?, Levels::of(&self.asks).ok()?)).filter(|_| is_book)
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct TradeRow {
    side: Scalar,
    price: Scalar,
    size: Scalar,
    timestamp: Scalar,
}

impl TradeRow {
    fn trade(self) -> Result<Trade, Flaw> {
        let (price, size) = (self.price.need_positive("price")?, self.size.need("size")?);
        Ok(Trade { price, size, side: self.side.side()?, time: from_micros(&self.timestamp) })
    }

    pub fn all(rows: &Rows) -> Vec<Trade> {
        let mut trades = rows.readable("trade", Self::trade);
        trades.sort_by_key(|trade| trade.time);
        trades
    }
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct CandleRow {
    open_time: Scalar,
    open: Scalar,
    high: Scalar,
    low: Scalar,
    close: Scalar,
    volume: Scalar,
}

impl CandleRow {
    pub fn candle(self) -> Result<Candle, Flaw> {
        Ok(Candle {
            opened_at: from_micros(&self.open_time),
            open: self.open.need("open")?,
            high: self.high.need("high")?,
            low: self.low.need("low")?,
            close: self.close.need("close")?,
            volume: self.volume.need_or_zero("volume")?,
        })
    }
}
