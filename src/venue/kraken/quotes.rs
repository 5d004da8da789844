//! Public market data over REST.

use parking_lot::Mutex;
use rust_decimal::Decimal;

use super::call::Call;
use super::rest::Rest;
use super::wire::market::{CandleRow, Depth, Instrument, TickerRow, TradeRow, distinguish};
use super::wire::misshapen;
use crate::domain::{Book, Candle, Cause, Interval, Market, MarketId, Ticker, Trade, VenueError};
use crate::net::escaped;
use crate::venue::BOOK_DEPTH;
use crate::venue::rows::Rows;

/// The last good list of contracts.
#[derive(Default)]
pub struct Listing(Mutex<Vec<Market>>);

impl Listing {
    pub async fn refresh(&self, rest: &Rest) -> Result<Vec<Market>, VenueError> {
        let rows: Rows = rest.ask(Call::get("instruments").public(), "instruments").await?;
        let markets = rows.readable("contract", Instrument::market).into_iter().flatten().collect::<Vec<_>>();
        let mut held = self.0.lock();
        // The list comes back empty during maintenance.
        if !markets.is_empty() {
            *held = distinguish(markets);
        } else if held.is_empty() {
            let message = "Kraken lists no contracts; it may be under maintenance. Check its status.";
            return Err(VenueError::new(Cause::VenueDown, message));
        }
        Ok(held.clone())
    }

    /// Reads the list only if it never has been.
    pub async fn ensure(&self, rest: &Rest) {
        if self.0.lock().is_empty()
            && let Err(error) = self.refresh(rest).await
        {
            tracing::warn!(%error, "no contracts to value positions by");
        }
    }

    pub fn get(&self, id: &MarketId) -> Option<Market> {
        self.0.lock().iter().find(|market| market.id == *id).cloned()
    }
}

pub async fn tickers(rest: &Rest) -> Result<Vec<Ticker>, VenueError> {
    let envelope = rest.send(Call::get("tickers").public()).await?;
    let now = envelope.scalar("serverTime").rfc3339();
    Ok(envelope.part::<Rows>("tickers")?.readable("ticker", |row: TickerRow| row.ticker(now)))
}

pub async fn mark(rest: &Rest, market: &MarketId) -> Option<Decimal> {
    let call = Call::get(&format!("tickers/{}", escaped(market.as_str()))).public();
    rest.ask::<TickerRow>(call, "ticker").await.ok()?.ticker(None).ok()?.mark
}

pub async fn book(rest: &Rest, market: &Market) -> Result<Book, VenueError> {
    let depth: Depth =
        rest.ask(Call::get("orderbook").public().with("symbol", &market.id), "orderBook").await?;
    Ok(depth.book().map_err(|flaw| misshapen(&flaw))?.top(BOOK_DEPTH))
}

pub async fn trades(rest: &Rest, market: &Market) -> Result<Vec<Trade>, VenueError> {
    let rows: Rows = rest.ask(Call::get("history").public().with("symbol", &market.id), "history").await?;
    let mut trades = rows.readable("trade", |row: TradeRow| row.trade());
    trades.reverse();
    trades.sort_by_key(|trade| trade.time);
    Ok(trades)
}

pub async fn candles(
    rest: &Rest,
    market: &Market,
    interval: Interval,
    count: usize,
) -> Result<Vec<Candle>, VenueError> {
    // Which end `count` cuts is not documented, so the start is given instead.
    let span = interval.millis().saturating_mul(count.try_into().unwrap_or(i64::MAX).saturating_add(1));
    let from = rest.clock.now().saturating_sub(span).max(0) / 1000;
    let path = format!("/api/charts/v1/trade/{}/{}", escaped(market.id.as_str()), interval.label());
    let rows: Rows = rest.ask(Call::at(path).public().with("from", from), "candles").await?;
    let mut candles = rows.readable("candle", CandleRow::candle);
    candles.sort_by_key(|candle| candle.opened_at);
    Ok(candles.split_off(candles.len().saturating_sub(count)))
}
