//! Markets, tickers, books, trades and candles.

use rust_decimal::Decimal;
use serde::Deserialize;

use super::Scaled;
use crate::domain::{Book, Candle, Fees, Funding, Level, Market, MarketId, Ticker, Trade};
use crate::venue::scalar::{Flaw, Scalar};

#[derive(Clone)]
pub struct Listing {
    pub market: Market,
    /// What orders name the market by. It differs between networks and deployments.
    pub perp_id: String,
    pub epoch: u64,
    pub default_leverage: Option<Decimal>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct MarketRow {
    symbol: Scalar,
    perp_id: Scalar,
    tick_size: Scaled,
    step_size: Scaled,
    min_trade_qty: Scaled,
    max_qty_limit: Scaled,
    max_qty_market: Scaled,
    maker_fee: Scaled,
    taker_fee: Scaled,
    /// These two alone are not scaled.
    max_leverage: Scalar,
    default_leverage: Scalar,
    market_epoch: Scalar,
    #[serde(rename = "market_epoch")]
    snake_epoch: Scalar,
    epoch: Scalar,
}

impl MarketRow {
    pub fn listing(self) -> Result<Listing, Flaw> {
        let symbol = self.symbol.need_text("symbol")?;
        let is_hex = |id: &&str| alloy_primitives::hex::decode(id).is_ok_and(|bytes| bytes.len() == 32);
        let perp_id = self.perp_id.text().filter(is_hex).ok_or_else(|| self.perp_id.flaw("perpId"))?;
        let (tick, step) = (self.tick_size.need_positive("tick")?, self.step_size.need_positive("step")?);
        let market = Market {
            min_size: self.min_trade_qty.positive().unwrap_or(step),
            // The smaller cap, so that a large position is closed in pieces that a market order may have.
            max_size: [&self.max_qty_limit, &self.max_qty_market]
                .into_iter()
                .filter_map(Scaled::positive)
                .min(),
            max_leverage: self.max_leverage.positive(),
            isolated_only: true,
            fees: self
                .maker_fee
                .value()
                .zip(self.taker_fee.value())
                .map(|(maker, taker)| Fees { maker, taker }),
            ..Market::perpetual(MarketId::new(symbol), symbol.trim_end_matches("-PERP"), "USDC", tick, step)
        };
        let epoch = self
            .market_epoch
            .or(&self.snake_epoch)
            .or(&self.epoch)
            .integer()
            .unwrap_or_default()
            .unsigned_abs();
        let default_leverage =
            self.default_leverage.positive().filter(|times| Some(*times) <= market.max_leverage);
        Ok(Listing { market, perp_id: perp_id.to_owned(), epoch, default_leverage })
    }
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct TickerRow {
    last_price: Scaled,
    mark_price: Scaled,
    oracle_price: Scaled,
    open24h: Scaled,
    /// In USDC, despite its name.
    volume24h: Scaled,
    funding_rate: Scaled,
}

impl TickerRow {
    pub fn ticker(&self, market: MarketId) -> Ticker {
        Ticker {
            market,
            last: self.last_price.positive(),
            // Positions are valued, and triggers fire, on the oracle.
            mark: self.oracle_price.positive().or(self.mark_price.positive()),
            open: self.open24h.positive(),
            turnover: self.volume24h.value(),
            funding: self.funding_rate.value().map(|rate| Funding { rate, next_at: None }),
        }
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct BookBody {
    bids: Option<Vec<Vec<Scaled>>>,
    asks: Option<Vec<Vec<Scaled>>>,
}

impl BookBody {
    pub fn book(&self) -> Option<Book> {
        let level = |level: &Vec<Scaled>| {
            Some(Level { price: level.first()?.positive()?, size: level.get(1)?.value()? })
        };
        let side = |levels: &Option<Vec<_>>| levels.iter().flatten().map(level).collect::<Option<Vec<_>>>();
        Some(Book::new(side(&self.bids)?, side(&self.asks)?))
            .filter(|_| self.bids.is_some() || self.asks.is_some())
    }
}

/// Its form is a guess, so a row that does not fit is passed over.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct TradeRow {
    price: Scaled,
    quantity: Scaled,
    side: Scalar,
    timestamp: Scalar,
    created_at: Scalar,
}

impl TradeRow {
    pub fn trade(&self) -> Option<Trade> {
        let time = self.timestamp.or(&self.created_at).integer()?;
        Some(Trade {
            price: self.price.positive()?,
            size: self.quantity.positive()?,
            side: self.side.side().ok()?,
            time,
        })
    }
}

/// An array of time, open, high, low, close and volume, perhaps with more; or an object of them.
#[derive(Deserialize)]
pub struct CandleRow(serde_json::Value);

impl CandleRow {
    pub fn candle(self) -> Result<Candle, Flaw> {
        let field = |place: usize, name: &str| {
            self.0.get(place).or(self.0.get(name)).map(ToString::to_string).unwrap_or_default()
        };
        let amount =
            |place, name| serde_json::from_str::<Scaled>(&field(place, name)).unwrap_or_default().need(name);
        let seconds = serde_json::from_str::<Scalar>(&field(0, "time")).unwrap_or_default().millis();
        Ok(Candle {
            opened_at: seconds.saturating_mul(1000),
            open: amount(1, "open")?,
            high: amount(2, "high")?,
            low: amount(3, "low")?,
            close: amount(4, "close")?,
            volume: amount(5, "volume").unwrap_or_default(),
        })
    }
}
