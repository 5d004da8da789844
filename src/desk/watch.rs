//! The market on screen: its book, trades and candles.

use std::collections::VecDeque;

use super::{Desk, Effect, Read};
use crate::domain::{Book, Candle, Interval, Link, MarketId, Millis, Trade};

const MOST_TRADES: usize = 200;
const MOST_CANDLES: usize = 400;
/// A stream that has said nothing for this long may be dead or its market quiet. Polling the book
/// is right in both cases.
const LONGEST_SILENCE: Millis = 5000;

pub struct Watch {
    pub market: Option<MarketId>,
    pub book: Option<Book>,
    /// Oldest first.
    pub trades: VecDeque<Trade>,
    pub candles: Vec<Candle>,
    pub interval: Interval,
    /// When the stream last sent the book.
    pub(super) streamed_at: Option<Millis>,
    /// When it last sent anything.
    pub(super) heard_at: Millis,
    is_stream_trusted: bool,
}

impl Default for Watch {
    fn default() -> Self {
        Self {
            market: None,
            book: None,
            trades: VecDeque::new(),
            candles: Vec::new(),
            interval: Interval::Minute,
            streamed_at: None,
            heard_at: 0,
            is_stream_trusted: false,
        }
    }
}

impl Watch {
    /// Until the stream sends a whole book again, it is not known to have missed nothing.
    pub(super) fn distrust_stream(&mut self) {
        self.is_stream_trusted = false;
    }

    pub(super) fn take_streamed(&mut self, book: Book, now: Millis) {
        (self.book, self.streamed_at, self.is_stream_trusted) = (Some(book), Some(now), true);
    }

    pub(super) fn take_trade(&mut self, trade: Trade) {
        self.trades.push_back(trade);
        self.trades.drain(..self.trades.len().saturating_sub(MOST_TRADES));
        let opened_at = trade.time - trade.time.rem_euclid(self.interval.millis());
        let price = trade.price;
        match self.candles.last_mut() {
            Some(last) if last.opened_at == opened_at => {
                (last.high, last.low, last.close) = (last.high.max(price), last.low.min(price), price);
                last.volume = last.volume.saturating_add(trade.size);
            }
            Some(last) if last.opened_at < opened_at => {
                self.candles.push(Candle {
                    opened_at,
                    open: price,
                    high: price,
                    low: price,
                    close: price,
                    volume: trade.size,
                });
                self.candles.drain(..self.candles.len().saturating_sub(MOST_CANDLES));
            }
            _ => {}
        }
    }
}

impl Desk {
    pub(super) fn watch_market(&mut self, market: MarketId) {
        if self.watch.market.as_ref() == Some(&market) {
            return;
        }
        self.watch = Watch { market: Some(market), interval: self.watch.interval, ..Watch::default() };
        [Read::Book, Read::Trades, Read::Candles, Read::Tickers]
            .into_iter()
            .for_each(|read| self.restart(read));
        let id = self.watch.market.as_ref();
        if !self.terms.leverages.iter().any(|leverage| Some(&leverage.market) == id) {
            self.restart(Read::Terms);
        }
        self.effects.extend(self.market().cloned().map(Effect::Stream));
    }

    pub(super) fn watch_interval(&mut self, interval: Interval) {
        self.watch.interval = interval;
        self.watch.candles.clear();
        self.restart(Read::Candles);
    }

    pub(super) fn is_book_streamed(&self) -> bool {
        self.public_link == Link::Live
            && self.watch.is_stream_trusted
            && self.now - self.watch.heard_at < LONGEST_SILENCE
    }
}
