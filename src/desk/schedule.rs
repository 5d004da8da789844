//! When each thing is read again, and when it is too old to go by.

use super::moment::Moment;
use super::polls::{Polls, Read, Topic};
use super::quotes::Quotes;
use super::{Health, Mode, Profile, Query};
use crate::domain::{Link, Market, MarketId, Millis};

const CANDLE_COUNT: usize = 200;
/// Fills are asked for from a little before the last read, in case the venue lists one late.
const FILL_OVERLAP: Millis = 120_000;

#[derive(Clone, Copy)]
pub struct Schedule<'a> {
    pub polls: &'a Polls,
    pub quotes: &'a Quotes,
    pub profile: &'a Profile,
    pub health: &'a Health,
    pub mode: Mode,
    /// A one-shot desk that is at work on an intent keeps the account current too.
    pub is_at_work: bool,
    pub at: Moment,
    pub started_at: Millis,
}

impl Schedule<'_> {
    /// The least average time between two demanded reads of one thing.
    pub fn gap(&self) -> Millis {
        self.profile.capabilities.pace.account / 4
    }

    /// The age of what was read, if it is too old to go by.
    pub fn staleness(&self, topic: &Topic) -> Option<Millis> {
        if self.is_streamed(topic) {
            return None;
        }
        let poll = self.polls.get(topic.clone());
        let streamed_at = topic.market.as_ref().and_then(|market| self.quotes.streamed_at(market));
        let age = self.at.now - poll.succeeded.map(|it| it.asked.now).max(streamed_at)?;
        let period = self.period(topic).filter(|_| poll.error.is_none()).unwrap_or_default();
        (age > period + self.profile.guards.stale_after).then_some(age)
    }

    pub fn is_streamed(&self, topic: &Topic) -> bool {
        topic.market.as_ref().is_some_and(|market| self.quotes.is_streamed(market, self.at.now))
    }

    fn period(&self, topic: &Topic) -> Option<Millis> {
        let pace = self.profile.capabilities.pace;
        let Health { key, drift, private_link, .. } = self.health;
        let is_kept_current = match (self.mode, topic.read) {
            (Mode::Console, _) => true,
            (Mode::Tend, read) => !matches!(read, Read::Book | Read::Trades | Read::Candles),
            (Mode::OneShot, Read::Account | Read::Orders | Read::Fills | Read::Tickers) => self.is_at_work,
            (Mode::OneShot, _) => false,
        };
        match topic.read {
            _ if !is_kept_current => None,
            // Whole seconds need several samples, taken at different points of a second.
            Read::Clock
                if self.at.now - self.started_at < 10_000 && drift.is_some_and(|it| it.uncertainty > 150) =>
            {
                Some(2300)
            }
            Read::Clock => Some(30_300),
            Read::Markets => Some(300_000),
            // A restriction holds orders back, so its end should be seen soon.
            Read::Key if key.as_ref().is_some_and(|key| key.restriction.is_some()) => Some(15_000),
            Read::Key | Read::Terms => Some(120_000),
            Read::Account | Read::Orders | Read::Fills if *private_link == Link::Live => {
                Some(pace.account_when_streamed)
            }
            Read::Account | Read::Orders | Read::Fills => Some(pace.account),
            Read::Tickers => Some(pace.tickers),
            // The books of other markets are read when an intent is about to trade there.
            Read::Book if topic.market != self.quotes.watch.market || self.is_streamed(topic) => None,
            Read::Book => Some(pace.book),
            Read::Trades if self.quotes.link == Link::Live => None,
            Read::Trades => Some(15_000),
            Read::Candles => Some(60_000),
        }
    }

    pub fn can_ask(&self, topic: &Topic) -> bool {
        // A signature made before the clock is read could be refused for a drift we would correct.
        let awaits_clock =
            self.profile.capabilities.clock_tolerance.is_some() && !self.polls.has_tried(Read::Clock);
        match topic.read {
            read if read.is_private() && (!self.profile.has_keys || awaits_clock) => false,
            Read::Terms | Read::Trades | Read::Candles => self.quotes.market().is_some(),
            Read::Book => topic.market.as_ref().is_some_and(|id| self.quotes.catalogue.get(id).is_some()),
            Read::Tickers => self.polls.has_read(Read::Markets),
            _ => true,
        }
    }

    /// `followed` gives the markets with a position or an intent.
    pub fn due(&self, followed: impl Fn() -> Vec<MarketId>) -> Vec<(Topic, Query)> {
        let single = Read::ALL.into_iter().filter(|read| *read != Read::Book).map(Topic::from);
        let books = self.polls.all().map(|(topic, _)| topic).filter(|topic| topic.market.is_some()).cloned();
        let is_due = |topic: &Topic| {
            self.polls.get(topic.clone()).is_due(self.at.now, self.period(topic), self.gap())
                && self.can_ask(topic)
        };
        let due = single.chain(books).filter(is_due);
        due.filter_map(|topic| Some((topic.clone(), self.query(&topic, &followed)?))).collect()
    }

    fn query(&self, topic: &Topic, followed: impl Fn() -> Vec<MarketId>) -> Option<Query> {
        let shown = || self.quotes.market().cloned();
        let listed = |id: &MarketId| -> Option<Market> { self.quotes.catalogue.get(id).cloned() };
        Some(match topic.read {
            Read::Clock => Query::Clock,
            Read::Markets => Query::Markets,
            Read::Key => Query::Key,
            Read::Account => Query::Account,
            Read::Orders => Query::Orders,
            Read::Fills => {
                let last = self.polls.get(Read::Fills).succeeded;
                Query::Fills(last.map(|it| it.asked.now + self.at.offset - FILL_OVERLAP))
            }
            Read::Terms => Query::Terms(shown()?),
            Read::Tickers => {
                let mut ids = followed();
                ids.extend(self.quotes.watch.market.clone());
                ids.sort();
                ids.dedup();
                Query::Tickers(ids.iter().filter_map(listed).collect())
            }
            Read::Book => Query::Book(listed(topic.market.as_ref()?)?),
            Read::Trades => Query::Trades(shown()?),
            Read::Candles => Query::Candles(shown()?, self.quotes.watch.interval, CANDLE_COUNT),
        })
    }
}
