//! Takes in what was read and what the public stream sent.

use super::{Desk, Mode, Read, Reply};
use crate::domain::{
    Catalogue, Cause, Contract, Link, Market, MarketEvent, MarketStatus, Ticker, VenueError,
};

impl Desk {
    pub(super) fn on_read(&mut self, read: Read, serial: u64, result: Result<Reply, VenueError>) {
        let result = result.and_then(|reply| match reply {
            // Venues empty the list during maintenance; the last good one is kept.
            Reply::Markets(markets) if markets.is_empty() => Err(VenueError::new(
                Cause::VenueDown,
                "The venue lists no markets. It may be under maintenance.",
            )),
            reply => Ok(reply),
        });
        if !self.end_read(read, serial, result.as_ref().err()) {
            return;
        }
        match result {
            Ok(Reply::Markets(markets)) => self.on_markets(markets),
            Ok(Reply::Clock(drift)) => self.drift = Some(drift),
            Ok(Reply::Key(key)) => self.key = Some(key),
            Ok(Reply::Terms(terms)) => self.terms = terms,
            Ok(Reply::Tickers(tickers)) => self.on_tickers(tickers),
            Ok(Reply::Book(book)) if !self.is_book_streamed() => self.watch.book = Some(book),
            Ok(Reply::Book(_)) => {}
            Ok(Reply::Trades(trades)) => self.watch.trades = trades.into(),
            Ok(Reply::Candles(candles)) => self.watch.candles = candles,
            Ok(Reply::Account(account)) => self.account = Some(account),
            Ok(Reply::Orders(orders)) => self.on_open_orders(orders, serial),
            Ok(Reply::Fills(fills)) => fills.into_iter().for_each(|fill| self.on_fill(fill)),
            Err(error) if error.cause == Cause::Key && read != Read::Key && self.mode == Mode::Console => {
                if self.error(Read::Key).is_none() {
                    self.demand(Read::Key);
                }
            }
            Err(_) => {}
        }
    }

    fn on_markets(&mut self, markets: Vec<Market>) {
        let had_market = self.market().is_some();
        self.catalogue = Catalogue::new(markets);
        if had_market || self.mode == Mode::OneShot {
            return;
        }
        let all = self.catalogue.all();
        let trading = || all.iter().filter(|market| market.status == MarketStatus::Trading);
        let familiar = || trading().find(|market| market.name == "ETH-PERP");
        if let Some(first) = self.market().or_else(familiar).or_else(|| trading().next()).or(all.first()) {
            let id = first.id.clone();
            self.watch.market = None;
            self.watch_market(id);
        }
    }

    pub(super) fn on_market_event(&mut self, event: MarketEvent) {
        self.watch.heard_at = self.now;
        match event {
            MarketEvent::Link(link) => {
                if link != Link::Live {
                    self.watch.distrust_stream();
                }
                self.public_link = link;
            }
            MarketEvent::Tickers(tickers) => self.on_tickers(tickers),
            MarketEvent::Book(market, book) if self.watch.market.as_ref() == Some(&market) => {
                self.watch.take_streamed(book, self.now);
            }
            MarketEvent::Trades(market, trades) if self.watch.market.as_ref() == Some(&market) => {
                let ticker = self.tickers.entry(market.clone()).or_insert_with(|| Ticker::empty(market));
                ticker.last = trades.last().map(|trade| trade.price).or(ticker.last);
                trades.into_iter().for_each(|trade| self.watch.take_trade(trade));
            }
            MarketEvent::Book(..) | MarketEvent::Trades(..) => {}
        }
    }

    fn on_tickers(&mut self, tickers: Vec<Ticker>) {
        for ticker in tickers {
            self.tickers
                .entry(ticker.market.clone())
                .and_modify(|held| held.merge(&ticker))
                .or_insert(ticker);
        }
        self.revalue();
    }

    /// Moves open profit, and equity with it, to the latest marks between reads of the account.
    fn revalue(&mut self) {
        let Some(account) = &mut self.account else { return };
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
            (position.mark, position.unrealised) = (Some(mark), Some(profit));
        }
    }
}
