//! The Unified socket: the book, trades and ticker of one market.

use std::time::Duration;

use async_trait::async_trait;
use serde_json::json;
use tokio::time::{Instant, sleep};

use super::depth::{Change, DEPTH};
use crate::domain::{Book, Cause, Link, Market, MarketEvent, VenueError};
use crate::net::socket::{Outbox, Protocol};
use crate::venue::kraken::wire::Envelope;
use crate::venue::kraken::wire::market::{TickerRow, TradeRow};
use crate::venue::rows::Rows;
use crate::venue::{MarketSink, Watched, next_market};

const CHANNELS: [&str; 3] = ["trade", "ticker", "book"];
const MOST_RESUBSCRIBES: u32 = 3;
/// A mismatch this long after the last one starts a new count.
const FORGIVEN_AFTER: Duration = Duration::from_secs(60);
/// How long the book is left to polling once the resubscribes are used up.
const RESPITE: Duration = Duration::from_secs(300);
/// Without a good snapshot for this long, the link is not what `Live` promises.
const LONGEST_RESYNC: Duration = Duration::from_secs(5);

pub struct Public {
    watched: Watched,
    sink: MarketSink,
    market: Option<Market>,
    /// The book, or since when its snapshot has been awaited.
    book: Result<Book, Instant>,
    /// How many there have been, and when the last was.
    mismatches: Option<(u32, Instant)>,
}

impl Public {
    pub fn new(watched: Watched, sink: MarketSink) -> Self {
        Self { watched, sink, market: None, book: Err(Instant::now()), mismatches: None }
    }

    fn follow(&mut self, outbox: &mut Outbox) {
        let wanted = self.watched.borrow_and_update().clone();
        if wanted.as_ref().map(|market| &market.id) == self.market.as_ref().map(|market| &market.id) {
            self.market = wanted;
            return;
        }
        CHANNELS.iter().for_each(|channel| self.ask("unsubscribe", channel, outbox));
        (self.market, self.book, self.mismatches) = (wanted, Err(Instant::now()), None);
        CHANNELS.iter().for_each(|channel| self.ask("subscribe", channel, outbox));
    }

    fn ask(&self, method: &str, channel: &str, outbox: &mut Outbox) {
        let Some(market) = &self.market else { return };
        let mut params = json!({"channel": channel, "asset_class": "derivatives", "symbol": [market.id]});
        if channel == "book" {
            params["depth"] = json!(DEPTH);
        }
        if method == "subscribe" {
            // Past trades come over REST, and have no id to tell a repeat by.
            params["snapshot"] = json!(channel != "trade");
        }
        outbox.send(json!({"method": method, "params": params}));
    }

    fn change(&mut self, change: &Change, is_snapshot: bool, outbox: &mut Outbox) -> Result<(), VenueError> {
        let Some(market) = self.market.as_ref().filter(|market| change.symbol.is(market.id.as_str())) else {
            return Ok(());
        };
        let before = match &mut self.book {
            _ if is_snapshot => Book::default(),
            Ok(book) => std::mem::take(book),
            Err(_) => return Ok(()),
        };
        let Some(book) = change.applied_to(before, market) else { return self.resubscribe(outbox) };
        (self.sink)(MarketEvent::Book(market.id.clone(), book.clone()));
        self.book = Ok(book);
        outbox.go_live();
        Ok(())
    }

    fn resubscribe(&mut self, outbox: &mut Outbox) -> Result<(), VenueError> {
        let recent = self.mismatches.filter(|(_, last)| last.elapsed() < FORGIVEN_AFTER);
        self.mismatches = Some((recent.map_or(1, |(count, _)| count + 1), Instant::now()));
        self.book = Err(Instant::now());
        if self.has_given_up() {
            let message = "The streamed book keeps failing its checksum, so the book is polled instead.";
            return Err(VenueError::new(Cause::Unreadable, message));
        }
        self.ask("unsubscribe", "book", outbox);
        self.ask("subscribe", "book", outbox);
        Ok(())
    }

    fn has_given_up(&self) -> bool {
        self.mismatches.is_some_and(|(count, _)| count > MOST_RESUBSCRIBES)
    }

    fn trades(&self, rows: &Rows) {
        let Some(market) = &self.market else { return };
        let read = |row: TradeRow| row.symbol.is(market.id.as_str()).then(|| row.trade()).transpose();
        let mut trades: Vec<_> = rows.readable("trade", read).into_iter().flatten().collect();
        trades.sort_by_key(|trade| trade.time);
        if !trades.is_empty() {
            (self.sink)(MarketEvent::Trades(market.id.clone(), trades));
        }
    }
}

#[async_trait]
impl Protocol for Public {
    async fn target(&mut self) -> Result<String, VenueError> {
        if self.has_given_up() {
            let failed = self.market.as_ref().map(|market| &market.id);
            // Another market's book may well pass.
            tokio::select! {
                () = sleep(RESPITE) => {}
                Ok(_) = self.watched.wait_for(|wanted| wanted.as_ref().map(|it| &it.id) != failed) => {}
            }
            self.mismatches = None;
        }
        Ok("/v2/public".to_owned())
    }

    fn opened(&mut self, outbox: &mut Outbox) -> Result<(), VenueError> {
        self.market = None;
        self.follow(outbox);
        if self.market.is_none() {
            outbox.go_live();
        }
        Ok(())
    }

    async fn received(&mut self, text: &str, outbox: &mut Outbox) -> Result<(), VenueError> {
        let frame: Envelope = serde_json::from_str(text).unwrap_or_default();
        if frame.scalar("method").is("subscribe") && frame.scalar("success").flag() == Some(false) {
            let error = VenueError::new(Cause::Refused, "Kraken refused a subscription. Reconnecting.");
            return Err(error.quoting(frame.complaint().1));
        }
        let rows: Rows = frame.part("data").unwrap_or_default();
        let is_snapshot = frame.scalar("type").is("snapshot");
        match frame.scalar("channel").text() {
            Some("book") => {
                for change in rows.each() {
                    match change {
                        Ok(change) => self.change(&change, is_snapshot, outbox)?,
                        Err(_) => self.resubscribe(outbox)?,
                    }
                }
            }
            Some("trade") if !is_snapshot => self.trades(&rows),
            Some("ticker") => {
                (self.sink)(MarketEvent::Tickers(rows.readable("ticker", |row: TickerRow| row.ticker(None))));
            }
            _ => {}
        }
        if self.market.is_some() && self.book.as_ref().is_err_and(|since| since.elapsed() > LONGEST_RESYNC) {
            return Err(VenueError::new(Cause::Timeout, "Kraken sent no book. Reconnecting."));
        }
        Ok(())
    }

    async fn prompted(&mut self, outbox: &mut Outbox) -> Result<(), VenueError> {
        next_market(&mut self.watched).await;
        self.follow(outbox);
        Ok(())
    }

    fn keep_alive(&self) -> Option<String> {
        Some(json!({"method": "ping"}).to_string())
    }

    async fn report(&mut self, link: Link) {
        (self.sink)(MarketEvent::Link(link));
    }
}
