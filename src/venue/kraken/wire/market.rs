//! Contracts, tickers, books, trades and candles. Rows of the Unified socket are read by aliases.

use std::collections::HashMap;

use rust_decimal::Decimal;
use serde::Deserialize;

use super::{asset, symbol};
use crate::domain::amount::ratio;
use crate::domain::{Book, Candle, Contract, Funding, Market, MarketStatus, Millis, Ticker, Trade};
use crate::venue::levels::Levels;
use crate::venue::rows::Rows;
use crate::venue::scalar::{Flaw, Scalar};

const FUNDING_PERIOD: Millis = 3_600_000;

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Instrument {
    symbol: Scalar,
    #[serde(rename = "type")]
    kind: Scalar,
    base: Scalar,
    quote: Scalar,
    tick_size: Scalar,
    contract_size: Scalar,
    contract_value_trade_precision: Scalar,
    last_trading_time: Scalar,
    tradeable: Scalar,
    suspended: Scalar,
    is_expired: Scalar,
    post_only: Scalar,
    margin_levels: Rows,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct MarginLevel {
    initial_margin: Scalar,
}

impl Instrument {
    /// `None` for options, indices and whatever else is not traded here.
    pub fn market(self) -> Result<Option<Market>, Flaw> {
        let worth = || self.contract_size.need_positive("contract size");
        let (contract, family) = match self.kind.text() {
            Some("flexible_futures") => (Contract::Linear { multiplier: worth()? }, ""),
            Some("futures_inverse") => (Contract::Inverse { value: worth()? }, "-INV"),
            _ => return Ok(None),
        };
        let id = symbol(&self.symbol)?;
        let mut parts = id.as_str().split('_').skip(1);
        let (pair, date) = (parts.next().unwrap_or_default(), parts.next());
        let quote = self.quote.text().unwrap_or("USD");
        let base =
            asset(self.base.text().or(pair.strip_suffix(quote)).ok_or_else(|| self.base.flaw("base"))?);
        let is_perpetual = self.last_trading_time.text().is_none();
        let term = if is_perpetual { "PERP" } else { date.unwrap_or("DATED") };
        let margin = self.margin_levels.each::<MarginLevel>().next().and_then(Result::ok);
        let margin = margin.and_then(|level| level.initial_margin.positive());
        let tick = self.tick_size.need_positive("tick")?;
        Ok(Some(Market {
            name: format!("{base}{}{family}-{term}", if quote == "USD" { "" } else { quote }),
            contract,
            max_leverage: margin.map(|margin| ratio(Decimal::ONE, margin).trunc_with_scale(2).normalize()),
            status: self.status(),
            funding_period: is_perpetual.then_some(FUNDING_PERIOD),
            ..Market::perpetual(id.clone(), &base, &asset(quote), tick, self.step()?)
        }))
    }

    /// The precision is signed: -3 means steps of 1000.
    fn step(&self) -> Result<Decimal, Flaw> {
        let precision = &self.contract_value_trade_precision;
        let digits = precision.integer().and_then(|digits| i32::try_from(digits).ok());
        match digits {
            Some(digits @ 0..=18) => Ok(Decimal::new(1, digits.unsigned_abs())),
            Some(digits @ -18..0) => Ok(Decimal::from(10_u64.pow(digits.unsigned_abs()))),
            _ => Err(precision.flaw("size precision")),
        }
    }

    fn status(&self) -> MarketStatus {
        let is = |flag: &Scalar| flag.flag() == Some(true);
        if !is(&self.tradeable) || is(&self.suspended) || is(&self.is_expired) {
            MarketStatus::Closed
        } else if is(&self.post_only) {
            MarketStatus::PostOnly
        } else {
            MarketStatus::Trading
        }
    }
}

/// Contracts that would share a short name go by their symbols.
pub fn distinguish(mut markets: Vec<Market>) -> Vec<Market> {
    let mut uses = HashMap::<String, usize>::new();
    markets.iter().for_each(|market| *uses.entry(market.name.to_lowercase()).or_default() += 1);
    for market in markets.iter_mut().filter(|market| uses.get(&market.name.to_lowercase()) > Some(&1)) {
        market.name = market.id.to_string();
    }
    markets
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct TickerRow {
    symbol: Scalar,
    last: Scalar,
    #[serde(alias = "markPrice")]
    mark: Scalar,
    #[serde(alias = "open24h")]
    open: Scalar,
    #[serde(alias = "volumeQuote")]
    volume_quote: Scalar,
    #[serde(alias = "fundingRate")]
    funding_rate: Scalar,
    #[serde(alias = "relativeFundingRate")]
    relative_funding_rate: Scalar,
    next_funding_rate_time: Scalar,
}

impl TickerRow {
    pub fn ticker(self, now: Option<Millis>) -> Result<Ticker, Flaw> {
        let (market, mark) = (symbol(&self.symbol)?, self.mark.positive());
        // `fundingRate` is an amount for each unit of size, not a rate.
        let amount = self.funding_rate.decimal().filter(|_| market.as_str().starts_with("PF_"));
        let rate =
            self.relative_funding_rate.decimal().or(amount.zip(mark).map(|(it, mark)| ratio(it, mark)));
        let next_hour = now.map(|now| (now / FUNDING_PERIOD + 1) * FUNDING_PERIOD);
        let next_at = self.next_funding_rate_time.rfc3339().or(next_hour);
        Ok(Ticker {
            market,
            last: self.last.positive(),
            mark,
            open: self.open.positive(),
            turnover: self.volume_quote.decimal(),
            funding: rate.map(|rate| Funding { rate, next_at }),
        })
    }
}

#[derive(Deserialize)]
pub struct Depth {
    bids: Levels,
    asks: Levels,
}

impl Depth {
    /// Bids come worst first; the book sorts them.
    pub fn book(&self) -> Result<Book, Flaw> {
        Ok(Book::new(self.bids.all()?, self.asks.all()?))
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct TradeRow {
    pub symbol: Scalar,
    price: Scalar,
    #[serde(alias = "qty")]
    size: Scalar,
    side: Scalar,
    #[serde(alias = "timestamp")]
    time: Scalar,
}

impl TradeRow {
    pub fn trade(&self) -> Result<Trade, Flaw> {
        Ok(Trade {
            price: self.price.need_positive("price")?,
            size: self.size.need_positive("size")?,
            side: self.side.side()?,
            time: self.time.rfc3339().ok_or_else(|| self.time.flaw("time"))?,
        })
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct CandleRow {
    time: Scalar,
    open: Scalar,
    high: Scalar,
    low: Scalar,
    close: Scalar,
    volume: Scalar,
}

impl CandleRow {
    pub fn candle(self) -> Result<Candle, Flaw> {
        Ok(Candle {
            opened_at: self.time.integer().ok_or_else(|| self.time.flaw("time"))?,
            open: self.open.need("open")?,
            high: self.high.need("high")?,
            low: self.low.need("low")?,
            close: self.close.need("close")?,
            volume: self.volume.need_or_zero("volume")?,
        })
    }
}
