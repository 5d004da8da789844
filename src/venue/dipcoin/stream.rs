//! The socket, for tickers and trades only. No frame of it has ever been recorded, and whether its
//! books are whole or deltas is not known, so the book is always polled.

use async_trait::async_trait;
use serde::Deserialize;
use serde_json::json;

use super::Dipcoin;
use super::quotes::RECENT;
use super::wire::Page;
use super::wire::market::{TickerRow, TradeRow};
use crate::domain::{Link, MarketEvent, MarketId, VenueError};
use crate::net::socket::{Outbox, Protocol};
use crate::venue::scalar::Scalar;
use crate::venue::{MarketSink, Watched, next_market};

const MOST_TICKERS: usize = 100;

#[derive(Default, Deserialize)]
#[serde(default)]
struct Push {
    topic: Scalar,
    data: Page,
}

pub struct Public<'a> {
    venue: &'a Dipcoin,
    watched: Watched,
    sink: MarketSink,
    tickers: Vec<String>,
    trades: Option<String>,
}

impl<'a> Public<'a> {
    pub fn new(venue: &'a Dipcoin, watched: Watched, sink: MarketSink) -> Self {
        Self { venue, watched, sink, tickers: Vec::new(), trades: None }
    }

    fn follow(&mut self, outbox: &mut Outbox) {
        let wanted =
            self.watched.borrow_and_update().as_ref().map(|market| format!("perp/tradeList.{}", market.id));
        for (op, topic) in
            [("unsubscribe", std::mem::replace(&mut self.trades, wanted.clone())), ("subscribe", wanted)]
        {
            topic.into_iter().for_each(|topic| outbox.send(json!({ "op": op, "args": [topic] })));
        }
    }
}

#[async_trait]
impl Protocol for Public<'_> {
    async fn target(&mut self) -> Result<String, VenueError> {
        let listings = self.venue.listings(RECENT).await?;
        self.tickers = listings
            .iter()
            .take(MOST_TICKERS)
            .map(|listing| format!("perp/ticker.{}", listing.market.id))
            .collect();
        Ok("/stream/ws".to_owned())
    }

    fn opened(&mut self, outbox: &mut Outbox) -> Result<(), VenueError> {
        self.trades = None;
        self.follow(outbox);
        outbox.send(json!({ "op": "subscribe", "args": self.tickers }));
        Ok(())
    }

    async fn received(&mut self, text: &str, outbox: &mut Outbox) -> Result<(), VenueError> {
        if text.trim() == "ping" {
            outbox.send("pong");
            return Ok(());
        }
        let push: Push = serde_json::from_str(text).unwrap_or_default();
        let Some((kind, symbol)) = push.topic.text().and_then(|topic| topic.split_once('.')) else {
            return Ok(());
        };
        let (market, rows) = (MarketId::new(symbol), &push.data.rows);
        // What an acknowledgement looks like is not known, so data is the only proof of life.
        outbox.go_live();
        match kind {
            "perp/ticker" => (self.sink)(MarketEvent::Tickers(
                rows.each::<TickerRow>().flatten().map(|row| row.ticker(market.clone())).collect(),
            )),
            "perp/tradeList" => {
                let mut trades: Vec<_> =
                    rows.each::<TradeRow>().flatten().filter_map(|row| row.trade()).collect();
                trades.sort_by_key(|trade| trade.time);
                (self.sink)(MarketEvent::Trades(market, trades));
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

    async fn report(&mut self, link: Link) {
        (self.sink)(MarketEvent::Link(link));
    }
}
