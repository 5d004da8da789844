//! Market data. The book channel used here sends the whole book in every frame, so there are no
//! deltas to sequence and no gap after the snapshot to mend.

use async_trait::async_trait;
use serde_json::json;

use super::{PATH, PING, refused};
use crate::domain::{Link, MarketEvent, MarketId, VenueError};
use crate::net::socket::{Outbox, Protocol};
use crate::venue::arcus::wire::Frame;
use crate::venue::arcus::wire::market::{BookBody, Prices, TradeRow};
use crate::venue::{BOOK_DEPTH, MarketSink, Watched, next_market};

pub struct Public {
    watched: Watched,
    sink: MarketSink,
    market: Option<MarketId>,
    last_sequence: Option<i64>,
    is_degraded: bool,
}

impl Public {
    pub fn new(watched: Watched, sink: MarketSink) -> Self {
        Self { watched, sink, market: None, last_sequence: None, is_degraded: false }
    }

    fn follow(&mut self, outbox: &mut Outbox) {
        let wanted = self.watched.borrow_and_update().as_ref().map(|market| market.id.clone());
        let old = std::mem::replace(&mut self.market, wanted);
        self.last_sequence = None;
        for (verb, market) in [("unsubscribe", &old), ("subscribe", &self.market)] {
            if let Some(market) = market {
                outbox.send(
                    json!({ "type": verb, "channel": "l2Orderbook", "id": market, "nLevels": BOOK_DEPTH }),
                );
                outbox.send(json!({ "type": verb, "channel": "trades", "id": market }));
            }
        }
    }

    fn on_book(&mut self, market: MarketId, body: &BookBody) {
        let sequence = body.last_sequence_id.integer();
        let is_late = sequence.is_some() && sequence < self.last_sequence;
        let Some(book) = body.book().filter(|_| !is_late) else { return };
        self.last_sequence = sequence;
        if std::mem::take(&mut self.is_degraded) {
            (self.sink)(MarketEvent::Link(Link::Live));
        }
        (self.sink)(MarketEvent::Book(market, book));
    }
}

#[async_trait]
impl Protocol for Public {
    async fn target(&mut self) -> Result<String, VenueError> {
        Ok(PATH.to_owned())
    }

    fn opened(&mut self, outbox: &mut Outbox) -> Result<(), VenueError> {
        (self.market, self.is_degraded) = (None, false);
        outbox.send(json!({ "type": "subscribe", "channel": "markets" }));
        outbox.send(json!({ "type": "subscribe", "channel": "oraclePrices", "throttleMs": 1000 }));
        self.follow(outbox);
        Ok(())
    }

    async fn received(&mut self, text: &str, outbox: &mut Outbox) -> Result<(), VenueError> {
        let frame: Frame = serde_json::from_str(text).unwrap_or_default();
        let market = self.market.clone().filter(|market| frame.id.is(market.as_str()));
        match (frame.kind.text(), frame.channel.text(), market) {
            (Some("error"), ..) => return Err(refused(&frame)),
            // The book will follow by itself; until then it is not current.
            (Some("degraded"), Some("l2Orderbook"), Some(_)) => {
                (self.is_degraded, self.last_sequence) = (true, None);
                (self.sink)(MarketEvent::Link(Link::Connecting));
            }
            (Some("subscribed" | "channel_data"), Some(channel), market) => {
                outbox.go_live();
                match (channel, market) {
                    ("l2Orderbook", Some(market)) => {
                        self.on_book(market, &frame.contents().unwrap_or_default())
                    }
                    ("trades", Some(market)) => {
                        let trades = TradeRow::all(&frame.contents().unwrap_or_default());
                        if !trades.is_empty() {
                            (self.sink)(MarketEvent::Trades(market, trades));
                        }
                    }
                    ("markets" | "oraclePrices", _) => {
                        (self.sink)(MarketEvent::Tickers(
                            frame.contents::<Prices>().unwrap_or_default().tickers(),
                        ));
                    }
                    _ => {}
                }
            }
            _ => {}
        }
        Ok(())
    }

    async fn prompted(&mut self, outbox: &mut Outbox) -> Result<(), VenueError> {
        next_market(&mut self.watched).await;
        self.follow(outbox);
        Ok(())
    }

    fn keep_alive(&self) -> Option<String> {
        Some(PING.to_owned())
    }

    async fn report(&mut self, link: Link) {
        (self.sink)(MarketEvent::Link(link));
    }
}
