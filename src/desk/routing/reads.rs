//! What a read has brought.

use crate::desk::polls::{Read, Topic};
use crate::desk::{Desk, Effect, Mode, Reply, Severity};
use crate::domain::{Catalogue, Cause, Market, MarketId, VenueError};

impl Desk {
    pub(in crate::desk) fn on_read(&mut self, topic: Topic, serial: u64, result: Result<Reply, VenueError>) {
        let result = result.and_then(|reply| match reply {
            // Venues empty the list during maintenance; the last good one is kept.
            Reply::Markets(markets) if markets.is_empty() => Err(VenueError::new(
                Cause::VenueDown,
                "The venue lists no markets. It may be under maintenance.",
            )),
            reply => Ok(reply),
        });
        let now = self.at.now;
        let Some(asked) = self.polls.end(&topic, serial, result.as_ref().err(), now) else { return };
        match result {
            Ok(Reply::Markets(markets)) => self.on_markets(markets),
            Ok(Reply::Clock(drift)) => {
                self.health.drift = Some(drift);
                self.at.offset = drift.offset;
            }
            Ok(Reply::Key(key)) => self.health.key = Some(key),
            Ok(Reply::Terms(terms)) => self.terms = terms,
            Ok(Reply::Tickers(tickers)) => {
                self.quotes.take_tickers(tickers);
                self.revalue();
            }
            Ok(Reply::Book(book)) => {
                topic
                    .market
                    .into_iter()
                    .zip([book])
                    .for_each(|(market, book)| self.quotes.take_polled(market, book, asked.now, now));
            }
            Ok(Reply::Trades(trades)) => self.quotes.watch.trades = trades.into(),
            Ok(Reply::Candles(candles)) => self.quotes.watch.candles = candles,
            Ok(Reply::Account(account)) => self.account = Some(account),
            Ok(Reply::Orders(orders)) => self.blotter.on_open_orders(orders, serial),
            Ok(Reply::Fills(fills)) => fills.into_iter().for_each(|fill| self.blotter.on_fill(fill)),
            Err(_) if self.mode == Mode::OneShot => {}
            Err(error) => {
                if self.polls.is_first_failure(&topic, error.cause) {
                    self.notify(Severity::Warning, &error.to_string());
                }
                if error.cause == Cause::Key && self.error(Read::Key).is_none() {
                    self.polls.demand(Read::Key);
                }
            }
        }
    }

    pub(in crate::desk) fn revalue(&mut self) {
        self.account.iter_mut().for_each(|account| self.quotes.revalue(account));
    }

    fn on_markets(&mut self, markets: Vec<Market>) {
        let had_market = self.market().is_some();
        self.quotes.catalogue = Catalogue::new(markets);
        if !had_market
            && self.mode != Mode::OneShot
            && let Some(id) = self.quotes.usual_market().map(|market| market.id.clone())
        {
            self.quotes.watch.market = None;
            self.show_market(id);
        }
    }

    pub(in crate::desk) fn show_market(&mut self, market: MarketId) {
        if self.quotes.watch.market.as_ref() == Some(&market) {
            return;
        }
        let knows_terms = self.terms.leverages.iter().any(|leverage| leverage.market == market);
        let outdated = [Read::Trades, Read::Candles, Read::Tickers]
            .into_iter()
            .chain((!knows_terms).then_some(Read::Terms));
        outdated.for_each(|read| self.polls.forget(read));
        if self.mode == Mode::Console {
            self.polls.demand_at_once(Topic::book(&market));
        }
        self.quotes.show(market);
        if let Some(market) = self.market().cloned() {
            self.outbox.push(Effect::Stream(market));
        }
    }
}
