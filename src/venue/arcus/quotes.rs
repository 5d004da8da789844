//! Public data over REST.

use super::rest::{LIST, Rest};
use super::sign::Grid;
use super::wire::Lists;
use super::wire::market::{BookBody, CandleRow, Listing, MarketRow, TradeRow};
use crate::domain::{Book, Candle, Cause, Interval, Market, MarketId, Trade, VenueError};
use crate::net::{Priority, escaped};

pub async fn listings(rest: &Rest) -> Result<Vec<Listing>, VenueError> {
    let rows = rest
        .get::<Lists>("/v1/markets", LIST + 5, Priority::Read)
        .await?
        .markets
        .ok_or_else(|| missing("markets"))?;
    let listings = rows.readable("market", MarketRow::listing);
    let mut directory = rest.directory();
    for Listing { number, market, .. } in &listings {
        directory.numbers.insert(market.id.clone(), *number);
        directory.grids.insert(*number, Grid { tick: market.tick, step: market.step });
    }
    Ok(listings)
}

/// Writes name a market by its number.
pub async fn number_of(rest: &Rest, market: &MarketId) -> Result<u64, VenueError> {
    if !rest.directory().numbers.contains_key(market) {
        listings(rest).await?;
    }
    let number = rest.directory().numbers.get(market).copied();
    number.ok_or_else(|| VenueError::new(Cause::Refused, format!("Arcus does not list {market} now.")))
}

/// The same, for a write whose signature needs the market's tick and step.
pub async fn priced_number_of(rest: &Rest, market: &MarketId) -> Result<u64, VenueError> {
    if rest.directory().grids.is_empty() {
        listings(rest).await?;
    }
    number_of(rest, market).await
}

pub async fn book(rest: &Rest, market: &Market) -> Result<Book, VenueError> {
    let target = format!("/v1/l2OrderBook/{}?nLevels=100", escaped(market.id.as_str()));
    rest.get::<BookBody>(&target, 7, Priority::Read).await?.book().ok_or_else(|| missing("book"))
}

pub async fn trades(rest: &Rest, market: &Market) -> Result<Vec<Trade>, VenueError> {
    let target = format!("/v1/trades?market={}&limit=40", escaped(market.id.as_str()));
    let rows = rest.get::<Lists>(&target, LIST + 2, Priority::Read).await?.trades.unwrap_or_default();
    Ok(TradeRow::all(&rows))
}

pub async fn candles(
    rest: &Rest,
    market: &Market,
    interval: Interval,
    count: usize,
) -> Result<Vec<Candle>, VenueError> {
    let (name, frame, count) = (escaped(market.id.as_str()), interval.label(), count.clamp(1, 1500));
    let target = format!(
        "/v1/candles?market={name}&timeframe={frame}&to={}000&countback={count}",
        rest.clock.now() + 1000
    );
    let rows = rest
        .get::<Lists>(&target, LIST + 1 + count as u32 / 60, Priority::Read)
        .await?
        .candles
        .unwrap_or_default();
    let mut candles = rows.readable("candle", CandleRow::candle);
    candles.sort_by_key(|candle| candle.opened_at);
    Ok(candles)
}

pub fn missing(what: &str) -> VenueError {
    VenueError::new(Cause::Unreadable, format!("The reply from Arcus holds no {what}. Check `rest_url`."))
}
