//! Holds the latest market data of each desk, so that a flood of it costs no memory and delays no key.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;
use tokio::sync::Notify;

use crate::domain::{Book, Link, MarketEvent, MarketId, Ticker, Trade};
use crate::venue::MarketSink;

const MOST_TRADES: usize = 500;

#[derive(Default)]
pub struct Mailbox {
    trays: Mutex<HashMap<usize, Tray>>,
    arrived: Notify,
}

#[derive(Default)]
struct Tray {
    /// Kept apart from `link`, so that a drop is seen even if the stream is back already.
    outage: Option<Link>,
    link: Option<Link>,
    book: Option<(MarketId, Book)>,
    tickers: HashMap<MarketId, Ticker>,
    trades: Option<(MarketId, Vec<Trade>)>,
}

impl Mailbox {
    pub fn sink(self: &Arc<Self>, desk: usize) -> MarketSink {
        let mailbox = Arc::clone(self);
        Arc::new(move |event| {
            mailbox.trays.lock().entry(desk).or_default().put(event);
            mailbox.arrived.notify_one();
        })
    }

    pub async fn collect(&self) -> Vec<(usize, MarketEvent)> {
        self.arrived.notified().await;
        let trays = std::mem::take(&mut *self.trays.lock());
        trays
            .into_iter()
            .flat_map(|(desk, tray)| tray.into_events().map(move |event| (desk, event)))
            .collect()
    }
}

impl Tray {
    fn put(&mut self, event: MarketEvent) {
        match event {
            MarketEvent::Link(Link::Live) => self.link = Some(Link::Live),
            // A book from before the drop must not pass for the new stream's.
            MarketEvent::Link(outage) => (self.outage, self.link, self.book) = (Some(outage), None, None),
            MarketEvent::Book(market, book) => self.book = Some((market, book)),
            MarketEvent::Tickers(tickers) => {
                for ticker in tickers {
                    self.tickers
                        .entry(ticker.market.clone())
                        .and_modify(|held| held.merge(&ticker))
                        .or_insert(ticker);
                }
            }
            MarketEvent::Trades(market, new) => match &mut self.trades {
                Some((held, trades)) if *held == market => {
                    trades.extend(new);
                    trades.drain(..trades.len().saturating_sub(MOST_TRADES));
                }
                trades => *trades = Some((market, new)),
            },
        }
    }

    fn into_events(self) -> impl Iterator<Item = MarketEvent> {
        let tickers =
            (!self.tickers.is_empty()).then(|| MarketEvent::Tickers(self.tickers.into_values().collect()));
        let book = self.book.map(|(market, book)| MarketEvent::Book(market, book));
        let trades = self.trades.map(|(market, trades)| MarketEvent::Trades(market, trades));
        [self.outage.map(MarketEvent::Link), self.link.map(MarketEvent::Link), book, tickers, trades]
            .into_iter()
            .flatten()
    }
}
