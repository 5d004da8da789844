//! The book and trades of one token. Changes carry no sequence, so the book is read afresh when it
//! disagrees with the best prices that the venue states, and now and then regardless.

use std::time::Duration;

use async_trait::async_trait;
use serde::Deserialize;
use serde_json::json;
use tokio::time::{Instant, sleep_until};

use super::events;
use crate::domain::{Book, Level, Link, MarketEvent, MarketId, Side, VenueError};
use crate::net::socket::{Outbox, Protocol};
use crate::venue::openfish::Openfish;
use crate::venue::openfish::wire::market::{BookBody, TradeRow};
use crate::venue::scalar::Scalar;
use crate::venue::{BOOK_DEPTH, MarketSink, Watched, next_market};

const RELOAD_EVERY: Duration = Duration::from_secs(30);
/// The best prices may be stated ahead of the changes that lead to them.
const DISAGREEMENT_GRACE: Duration = Duration::from_millis(700);

#[derive(Default, Deserialize)]
#[serde(default)]
struct Change {
    asset_id: Scalar,
    side: Scalar,
    price: Scalar,
    size: Scalar,
    best_bid: Scalar,
    best_ask: Scalar,
    price_changes: Vec<Change>,
}

pub struct Public<'a> {
    venue: &'a Openfish,
    watched: Watched,
    sink: MarketSink,
    token: Option<MarketId>,
    book: Option<Book>,
    loaded_at: Instant,
    doubted_at: Option<Instant>,
}

impl<'a> Public<'a> {
    pub fn new(venue: &'a Openfish, watched: Watched, sink: MarketSink) -> Self {
        Self { venue, watched, sink, token: None, book: None, loaded_at: Instant::now(), doubted_at: None }
    }

    fn follow(&mut self, outbox: &mut Outbox) {
        let wanted = self.watched.borrow_and_update().as_ref().map(|market| market.id.clone());
        if let Some(old) = std::mem::replace(&mut self.token, wanted) {
            outbox.send(json!({ "type": "unsubscribe", "assets_ids": [old] }));
        }
        // With nothing subscribed the socket would carry every market.
        outbox.send(json!({
            "type": "subscribe", "assets_ids": Vec::from_iter(&self.token), "level": 3, "initial_dump": true,
        }));
        (self.book, self.loaded_at, self.doubted_at) = (None, Instant::now(), None);
    }

    fn load(&mut self, book: Book) {
        (self.book, self.loaded_at, self.doubted_at) = (Some(book), Instant::now(), None);
    }

    fn apply(&mut self, change: &Change) {
        let Some(book) = &mut self.book else { return };
        let level =
            change.price.positive().zip(change.size.decimal()).map(|(price, size)| Level { price, size });
        let is_readable = match (change.side.side(), level) {
            (Ok(side), Some(level)) => {
                book.set(side, level);
                true
            }
            _ => change.price.text().is_none(),
        };
        let stated = [(Side::Buy, change.best_bid.positive()), (Side::Sell, change.best_ask.positive())];
        let agrees = |(side, best): &(Side, Option<_>)| {
            best.is_none() || book.best(*side).is_none_or(|ours| Some(ours) == *best)
        };
        if !is_readable || book.is_crossed() || !stated.iter().all(agrees) {
            self.doubted_at.get_or_insert_with(Instant::now);
        } else if stated.iter().any(|(_, best)| best.is_some()) {
            self.doubted_at = None;
        }
    }

    fn publish(&self) {
        if let Some((token, book)) =
            self.token.clone().zip(self.book.as_ref()).filter(|(_, book)| !book.is_crossed())
        {
            (self.sink)(MarketEvent::Book(token, book.top(BOOK_DEPTH)));
        }
    }

    fn reload_at(&self) -> Instant {
        self.doubted_at.map_or(self.loaded_at + RELOAD_EVERY, |at| at + DISAGREEMENT_GRACE)
    }

    /// Frames wait meanwhile. Each states a level's whole size, so applying them afterwards is safe.
    async fn reload(&mut self) -> Result<(), VenueError> {
        match self.token.clone() {
            Some(token) => self.load(self.venue.read_book(&token).await?),
            None => self.loaded_at = Instant::now(),
        }
        self.publish();
        Ok(())
    }
}

#[async_trait]
impl Protocol for Public<'_> {
    async fn target(&mut self) -> Result<String, VenueError> {
        Ok("/ws/market".to_owned())
    }

    fn opened(&mut self, outbox: &mut Outbox) -> Result<(), VenueError> {
        self.token = None;
        self.follow(outbox);
        // No acknowledgement is documented.
        outbox.go_live();
        Ok(())
    }

    async fn received(&mut self, text: &str, outbox: &mut Outbox) -> Result<(), VenueError> {
        let events = events(text, outbox);
        let Some(token) = self.token.clone() else { return Ok(()) };
        for event in events {
            let is_ours = event.head.asset_id.is(token.as_str());
            if event.is("book") && is_ours {
                event.body::<BookBody>().book().into_iter().for_each(|book| self.load(book));
                self.publish();
            } else if event.is("price_change") || event.is("best_bid_ask") {
                let change: Change = event.body();
                let ours = [&change]
                    .into_iter()
                    .chain(&change.price_changes)
                    .filter(|change| change.asset_id.is(token.as_str()));
                if ours.map(|change| self.apply(change)).count() > 0 {
                    self.publish();
                }
            } else if event.is("last_trade_price") && is_ours {
                (self.sink)(MarketEvent::Trades(
                    token.clone(),
                    event.body::<TradeRow>().trade().into_iter().collect(),
                ));
            }
        }
        if self.reload_at() <= Instant::now() { self.reload().await } else { Ok(()) }
    }

    async fn prompted(&mut self, outbox: &mut Outbox) -> Result<(), VenueError> {
        let due = self.reload_at();
        tokio::select! {
            () = next_market(&mut self.watched) => self.follow(outbox),
            // If a frame interrupts this, it is still due, and is done when that frame is in.
            () = sleep_until(due) => self.reload().await?,
        }
        Ok(())
    }

    async fn report(&mut self, link: Link) {
        (self.sink)(MarketEvent::Link(link));
    }
}
