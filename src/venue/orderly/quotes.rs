//! Market data over REST. None of it needs a key.

use serde_json::json;

use super::refusal::judge;
use super::rest::{Call, Rest, bare};
use super::wire::market::{Chart, Depth, MarketRow, TickerRow, TradeRow};
use super::wire::{Page, misshapen};
use crate::domain::{Book, Candle, Interval, Market, Ticker, Trade, VenueError};
use crate::venue::BOOK_DEPTH;

const MOST_CANDLES: usize = 1000;

pub async fn markets(rest: &Rest) -> Result<Vec<Market>, VenueError> {
    let page: Page = rest.read(Call::get("/v1/public/info").public()).await?;
    let markets = page.rows.readable("market", MarketRow::market);
    if markets.is_empty() { Err(misshapen("it lists no market")) } else { Ok(markets) }
}

pub async fn tickers(rest: &Rest) -> Result<Vec<Ticker>, VenueError> {
    let page: Page = rest.read(Call::get("/v1/public/futures").public()).await?;
    Ok(page.rows.readable("ticker", TickerRow::ticker))
}

pub async fn book(rest: &Rest, market: &Market) -> Result<Book, VenueError> {
    // `/v1/orderbook` would need a key.
    let query = json!({"type": "orderbook", "symbol": market.id, "max_level": BOOK_DEPTH});
    let depth: Depth = rest.read(Call::post("/v1/public/query", &query).public()).await?;
    depth.book().map_err(|flaw| misshapen(&flaw))
}

pub async fn trades(rest: &Rest, market: &Market) -> Result<Vec<Trade>, VenueError> {
    let target = format!("/v1/public/market_trades?symbol={}&limit=50", bare(market.id.as_str())?);
    let page: Page = rest.read(Call::get(target).public()).await?;
    let mut trades = page.rows.readable("trade", |row: TradeRow| row.trade(0));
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
    let (symbol, count) = (bare(market.id.as_str())?, count.min(MOST_CANDLES));
    let resolution = if interval == Interval::Day { "1D".to_owned() } else { interval.minutes().to_string() };
    // `/v1/kline` would need a key. This call counts in seconds and has no envelope.
    let to = rest.clock.now() / 1000 + 1;
    let from = (to - interval.minutes() * 60 * (count as i64 + 1)).max(0);
    let target = format!("/v1/tv/history?symbol={symbol}&resolution={resolution}&from={from}&to={to}");
    let reply = rest.exchange(&Call::get(target).public()).await?;
    let Some(chart) = reply.json::<Chart>().ok().filter(|chart| chart.s.text().is_some()) else {
        return Err(judge(&reply).map_or_else(VenueError::from, |_| reply.unreadable()));
    };
    let mut candles = chart.candles();
    Ok(candles.split_off(candles.len().saturating_sub(count)))
}
