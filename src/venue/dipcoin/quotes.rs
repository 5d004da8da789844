//! Public data over REST, which allows three calls a second.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::time::Instant;

use super::Dipcoin;
use super::refusal::misshapen;
use super::rest::Rest;
use super::wire::market::{BookBody, CandleRow, Listing, MarketRow, TickerRow};
use crate::domain::{Book, Candle, Cause, Interval, Market, MarketId, Ticker, VenueError};
use crate::net::{Priority, escaped};
use crate::venue::rows::Rows;

/// Callers that come together share one reply.
pub const JUST_READ: Duration = Duration::from_millis(500);
/// A market's epoch can change while running.
pub const RECENT: Duration = Duration::from_secs(60);

#[derive(Default)]
pub struct Listings {
    held: Mutex<Option<(Instant, Arc<[Listing]>)>>,
    /// Taken for the length of a call. An order that can use what is held never waits for it.
    turn: tokio::sync::Mutex<()>,
}

impl Listings {
    fn younger_than(&self, oldest: Duration) -> Option<Arc<[Listing]>> {
        self.held.lock().clone().filter(|(at, _)| at.elapsed() < oldest).map(|(_, listings)| listings)
    }
}

impl Dipcoin {
    pub(super) async fn listings(&self, oldest: Duration) -> Result<Arc<[Listing]>, VenueError> {
        if let Some(listings) = self.listings.younger_than(oldest) {
            return Ok(listings);
        }
        let _turn = self.listings.turn.lock().await;
        if let Some(listings) = self.listings.younger_than(oldest) {
            return Ok(listings);
        }
        let rows: Rows = self.rest.market_data("/list", Priority::Exit).await?;
        let listings: Arc<[Listing]> = rows.readable("market", MarketRow::listing).into();
        if !listings.is_empty() {
            *self.listings.held.lock() = Some((Instant::now(), Arc::clone(&listings)));
        }
        Ok(listings)
    }

    /// Falls back on the last good list, so that a failing or empty one holds up no exit.
    pub(super) async fn listing(&self, market: &MarketId, oldest: Duration) -> Result<Listing, VenueError> {
        let refreshed = self.listings(oldest).await;
        let held = self.listings.younger_than(Duration::MAX).unwrap_or_default();
        let found = held.iter().find(|listing| listing.market.id == *market);
        let unlisted = || VenueError::new(Cause::Refused, format!("Dipcoin does not list {market} now."));
        found.cloned().ok_or_else(|| refreshed.err().unwrap_or_else(unlisted))
    }
}

/// One call a market.
pub async fn tickers(rest: &Rest, wanted: &[Market]) -> Result<Vec<Ticker>, VenueError> {
    let mut tickers = Vec::new();
    for market in wanted {
        let row: TickerRow = rest
            .market_data(&format!("/ticker?symbol={}", escaped(market.id.as_str())), Priority::Read)
            .await?;
        tickers.push(row.ticker(market.id.clone()));
    }
    Ok(tickers)
}

pub async fn book(rest: &Rest, market: &Market) -> Result<Book, VenueError> {
    let body: BookBody = rest
        .market_data(&format!("/orderBook?symbol={}", escaped(market.id.as_str())), Priority::Exit)
        .await?;
    body.book().ok_or_else(|| misshapen("no book"))
}

pub async fn candles(
    rest: &Rest,
    market: &Market,
    interval: Interval,
    count: usize,
) -> Result<Vec<Candle>, VenueError> {
    let end = rest.clock.now() / 1000 + 1;
    let start = end - interval.minutes() * 60 * count as i64;
    let read = async |name: &str| {
        let call = format!(
            "/kline/history?symbol={}&interval={name}&startTime={start}&endTime={end}",
            escaped(market.id.as_str())
        );
        rest.market_data::<Rows>(&call, Priority::Read).await
    };
    // The venue's pages spell a day `D`, and its clients `1d`.
    let documented =
        if interval == Interval::Day { read("D").await.ok().filter(|rows| rows.count() > 0) } else { None };
    let rows = if let Some(rows) = documented { rows } else { read(interval.label()).await? };
    let mut candles = rows.readable("candle", CandleRow::candle);
    candles.sort_by_key(|candle| candle.opened_at);
    Ok(candles.split_off(candles.len().saturating_sub(count)))
}
