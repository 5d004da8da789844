//! Public data: the markets, their tickers, and the books of those that the desk follows.

use std::collections::{BTreeMap, HashMap};

use super::watch::Watch;
use crate::domain::{
    Account, Book, Catalogue, Contract, Link, Market, MarketEvent, MarketId, MarketStatus, Millis, Ticker,
};

/// A stream that has said nothing for this long may be dead or its market quiet. Polling the book
/// is right in both cases.
const LONGEST_SILENCE: Millis = 5000;
/// The book of a market that is not on screen is dropped at this age, so that nothing is priced by it.
const OTHER_BOOKS_LIFE: Millis = 4000;

#[derive(Default)]
pub struct Quotes {
    pub catalogue: Catalogue,
    pub tickers: HashMap<MarketId, Ticker>,
    pub watch: Watch,
    pub link: Link,
    pub(super) books: BTreeMap<MarketId, Book>,
    polled_at: BTreeMap<MarketId, Millis>,
    stream: Stream,
}

/// It carries the book of the market on screen.
#[derive(Default)]
struct Stream {
    book_at: Option<Millis>,
    heard_at: Millis,
    is_trusted: bool,
}

impl Quotes {
    /// The one on screen.
    pub fn market(&self) -> Option<&Market> {
        self.catalogue.get(self.watch.market.as_ref()?)
    }

    /// That of the market on screen.
    pub fn book(&self) -> Option<&Book> {
        self.books.get(self.watch.market.as_ref()?)
    }

    pub(super) fn show(&mut self, market: MarketId) {
        self.watch = Watch { market: Some(market), interval: self.watch.interval, ..Watch::default() };
        self.stream = Stream::default();
    }

    /// The market to show where the trader has chosen none that is listed.
    pub(super) fn usual_market(&self) -> Option<&Market> {
        let all = self.catalogue.all();
        let trading = || all.iter().filter(|market| market.status == MarketStatus::Trading);
        let familiar = || trading().find(|market| market.name == "ETH-PERP");
        self.market().or_else(familiar).or_else(|| trading().next()).or(all.first())
    }

    pub(super) fn streamed_at(&self, market: &MarketId) -> Option<Millis> {
        self.stream.book_at.filter(|_| self.is_shown(market))
    }

    pub(super) fn is_streamed(&self, market: &MarketId, now: Millis) -> bool {
        self.is_shown(market)
            && self.link == Link::Live
            && self.stream.is_trusted
            && now - self.stream.heard_at < LONGEST_SILENCE
    }

    fn is_shown(&self, market: &MarketId) -> bool {
        self.watch.market.as_ref() == Some(market)
    }

    /// Until the stream sends a whole book again, it is not known to have missed nothing.
    pub(super) fn distrust_stream(&mut self) {
        self.stream.is_trusted = false;
    }

    pub(super) fn take_polled(&mut self, market: MarketId, book: Book, asked_at: Millis, now: Millis) {
        if !self.is_streamed(&market, now) || self.streamed_at(&market) < Some(asked_at) {
            self.polled_at.insert(market.clone(), now);
            self.books.insert(market, book);
        }
    }

    pub(super) fn drop_old_books(&mut self, now: Millis) {
        self.polled_at.retain(|_, at| (0..OTHER_BOOKS_LIFE).contains(&(now - *at)));
        self.books.retain(|id, _| self.watch.market.as_ref() == Some(id) || self.polled_at.contains_key(id));
    }

    pub(super) fn take_event(&mut self, event: MarketEvent, now: Millis) {
        self.stream.heard_at = now;
        match event {
            MarketEvent::Link(link) => {
                self.stream.is_trusted &= link == Link::Live;
                self.link = link;
            }
            MarketEvent::Tickers(tickers) => self.take_tickers(tickers),
            MarketEvent::Book(market, book) if self.is_shown(&market) => {
                self.books.insert(market, book);
                self.stream.book_at = Some(now);
                self.stream.is_trusted = true;
            }
            MarketEvent::Trades(market, trades) if self.is_shown(&market) => {
                let ticker = self.tickers.entry(market.clone()).or_insert_with(|| Ticker::empty(market));
                ticker.last = trades.last().map(|trade| trade.price).or(ticker.last);
                trades.into_iter().for_each(|trade| self.watch.take_trade(trade));
            }
            MarketEvent::Book(..) | MarketEvent::Trades(..) => {}
        }
    }

    pub(super) fn take_tickers(&mut self, tickers: Vec<Ticker>) {
        for ticker in tickers {
            self.tickers
                .entry(ticker.market.clone())
                .and_modify(|held| held.merge(&ticker))
                .or_insert(ticker);
        }
    }

    /// Moves open profit, and equity with it, to the latest marks between reads of the account.
    pub(super) fn revalue(&self, account: &mut Account) {
        for position in &mut account.positions {
            let mark = self
                .tickers
                .get(&position.market)
                .and_then(|ticker| ticker.mark)
                .filter(|mark| !mark.is_zero());
            let (Some(mark), Some(market)) = (mark, self.catalogue.get(&position.market)) else { continue };
            let profit = market.profit(position.size, position.entry, mark);
            if let Some(counted) =
                position.unrealised.filter(|_| !matches!(market.contract, Contract::Inverse { .. }))
            {
                account.equity = account.equity.saturating_add(profit.saturating_sub(counted));
            }
            position.mark = Some(mark);
            position.unrealised = Some(profit);
        }
    }
}
