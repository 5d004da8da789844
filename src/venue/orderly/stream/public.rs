//! The public socket: every ticker and mark, and the book, trades and funding of one market.

use std::time::Duration;

use async_trait::async_trait;
use serde_json::json;
use tokio::time::Instant;

use super::depth::{Chain, Delta, Progress};
use super::{PING, Requests, read_frame};
use crate::domain::{Cause, Link, MarketEvent, MarketId, VenueError};
use crate::net::socket::{Outbox, Protocol};
use crate::venue::orderly::wire::market::{Depth, TickerRow, TradeRow};
use crate::venue::orderly::wire::{Envelope, misshapen};
use crate::venue::rows::Rows;
use crate::venue::scalar::Flaw;
use crate::venue::{BOOK_DEPTH, MarketSink, Watched, next_market};

/// The id that all official clients use. It is no secret, and a made-up one is disconnected.
const TARGET: &str = "/ws/stream/OqdphuyCtYWxwzhxyLLjOWNdFP7sQt8RPWzmb5xY";
const MARKET_TOPICS: [&str; 3] = ["orderbookupdate", "trade", "estfundingrate"];
/// Without a good snapshot for this long, the link is not what `Live` promises.
const LONGEST_RESYNC: Duration = Duration::from_secs(5);
const MOST_SNAPSHOTS: u32 = 10;

pub struct Public {
    watched: Watched,
    sink: MarketSink,
    requests: Requests,
    market: Option<MarketId>,
    chain: Chain,
    /// Since when the book has been missing, and how many snapshots were asked for.
    resync: Option<(Instant, u32)>,
}

impl Public {
    pub fn new(watched: Watched, sink: MarketSink) -> Self {
        Self {
            watched,
            sink,
            requests: Requests::default(),
            market: None,
            chain: Chain::default(),
            resync: None,
        }
    }

    fn follow(&mut self, outbox: &mut Outbox) {
        let wanted = self.watched.borrow_and_update().as_ref().map(|market| market.id.clone());
        if wanted == self.market {
            return;
        }
        for topic in MARKET_TOPICS {
            if let Some(old) = &self.market {
                self.requests
                    .send(json!({"event": "unsubscribe", "topic": format!("{old}@{topic}")}), outbox);
            }
            if let Some(new) = &wanted {
                self.requests.subscribe(&format!("{new}@{topic}"), outbox);
            }
        }
        (self.market, self.chain, self.resync) = (wanted, Chain::default(), None);
        self.ask_snapshot(outbox);
    }

    /// The topic of deltas sends none of its own.
    fn ask_snapshot(&mut self, outbox: &mut Outbox) {
        if let Some(market) = &self.market {
            self.requests
                .ask(json!({"event": "request", "params": {"type": "orderbook", "symbol": market}}), outbox);
            self.resync.get_or_insert((Instant::now(), 0)).1 += 1;
        }
    }

    fn depth(
        &mut self,
        frame: &Envelope<Depth>,
        depth: &Depth,
        outbox: &mut Outbox,
    ) -> Result<(), VenueError> {
        let Some(market) = self.market.clone().filter(|market| depth.symbol.is(market.as_str())) else {
            return Ok(());
        };
        let unreadable = |flaw: Flaw| misshapen(&flaw);
        let progress = if frame.event.is("request") {
            // A snapshot's place in the chain is its own time, not its frame's.
            self.chain.snapshot(depth.book().map_err(unreadable)?, depth.ts.millis())
        } else {
            let (bids, asks) = depth.levels().map_err(unreadable)?;
            let time = frame.ts.integer().ok_or_else(|| unreadable(frame.ts.flaw("time")))?;
            self.chain.delta(Delta { previous: depth.previous.millis(), time, bids, asks })
        };
        match progress {
            Progress::Current(book) => {
                self.resync = None;
                (self.sink)(MarketEvent::Book(market, book.top(BOOK_DEPTH)));
            }
            Progress::Gap => self.ask_snapshot(outbox),
            Progress::AwaitingSnapshot => {}
        }
        Ok(())
    }

    fn push(&mut self, topic: &str, frame: &Envelope) {
        let (symbol, kind) = topic.rsplit_once('@').unwrap_or(("", topic));
        let event = match kind {
            "tickers" | "markprices" => frame
                .data::<Rows>()
                .ok()
                .map(|rows| MarketEvent::Tickers(rows.readable("ticker", TickerRow::ticker))),
            "estfundingrate" => {
                let ticker = frame.data::<TickerRow>().ok().and_then(|row| row.ticker().ok());
                ticker.map(|ticker| MarketEvent::Tickers(vec![ticker]))
            }
            "trade" => {
                let trade = frame.data::<TradeRow>().ok().and_then(|row| row.trade(frame.ts.millis()).ok());
                trade.map(|trade| MarketEvent::Trades(MarketId::new(symbol), vec![trade]))
            }
            _ => None,
        };
        event.into_iter().for_each(&*self.sink);
    }
}

fn is_of_book<Data: Default>(frame: &Envelope<Data>) -> bool {
    frame.event.is("request") || frame.topic.text().is_some_and(|topic| topic.ends_with("@orderbookupdate"))
}

#[async_trait]
impl Protocol for Public {
    async fn target(&mut self) -> Result<String, VenueError> {
        Ok(TARGET.to_owned())
    }

    fn opened(&mut self, outbox: &mut Outbox) -> Result<(), VenueError> {
        *self = Self::new(self.watched.clone(), self.sink.clone());
        self.follow(outbox);
        self.requests.subscribe("tickers", outbox);
        self.requests.subscribe("markprices", outbox);
        Ok(())
    }

    async fn received(&mut self, text: &str, outbox: &mut Outbox) -> Result<(), VenueError> {
        // Most frames are of the book, and those are read in one pass.
        let of_book = serde_json::from_str(text).ok().filter(is_of_book);
        if let Some(frame @ Envelope { data: Some(depth), .. }) = &of_book {
            self.requests.answered(frame)?;
            self.depth(frame, depth, outbox)?;
        } else {
            let frame = read_frame(text, outbox).unwrap_or_default();
            self.requests.answered(&frame)?;
            if is_of_book(&frame) {
                return Err(misshapen("its book is of an unknown form"));
            }
            frame.topic.text().into_iter().for_each(|topic| self.push(topic, &frame));
        }
        match self.resync {
            Some((since, asked)) if since.elapsed() > LONGEST_RESYNC || asked > MOST_SNAPSHOTS => {
                return Err(VenueError::new(Cause::Unreadable, "The book fell out of step. Reconnecting."));
            }
            None if self.requests.are_answered() => outbox.go_live(),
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
