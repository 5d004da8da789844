//! When each thing is read again, and how old it is. A failed read leaves the last good one standing.

use super::{Desk, Effect, Mode, Query, Severity};
use crate::domain::{Link, Market, Millis, VenueError};

const CANDLE_COUNT: usize = 200;
/// Fills are asked for from a little before the last read, in case the venue lists one late.
const FILL_OVERLAP: Millis = 120_000;
const SLOWEST_RETRY: Millis = 30_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Read {
    Clock,
    Markets,
    Key,
    Account,
    Orders,
    Fills,
    Terms,
    Tickers,
    Book,
    Trades,
    Candles,
}

impl Read {
    const ALL: [Self; 11] = [
        Self::Clock,
        Self::Markets,
        Self::Key,
        Self::Account,
        Self::Orders,
        Self::Fills,
        Self::Terms,
        Self::Tickers,
        Self::Book,
        Self::Trades,
        Self::Candles,
    ];

    pub fn is_private(self) -> bool {
        matches!(self, Self::Key | Self::Account | Self::Orders | Self::Fills | Self::Terms)
    }
}

#[derive(Default)]
pub(super) struct Polls([Poll; Read::ALL.len()]);

#[derive(Default)]
struct Poll {
    is_demanded: bool,
    under_way: Option<Asked>,
    last_asked_at: Option<Millis>,
    /// The asking of the latest read that succeeded, and of the latest that ended either way.
    succeeded: Option<Asked>,
    ended: Option<Asked>,
    error: Option<VenueError>,
    failures: u32,
}

#[derive(Clone, Copy)]
struct Asked {
    at: Millis,
    serial: u64,
}

impl Desk {
    fn poll(&self, read: Read) -> &Poll {
        &self.polls.0[read as usize]
    }

    pub(super) fn demand(&mut self, read: Read) {
        self.polls.0[read as usize].is_demanded = true;
    }

    pub(super) fn reconcile(&mut self) {
        [Read::Account, Read::Orders, Read::Fills].into_iter().for_each(|read| self.demand(read));
    }

    pub(super) fn read_everything(&mut self) {
        if self.mode == Mode::Console {
            for poll in &mut self.polls.0 {
                (poll.is_demanded, poll.last_asked_at) = (true, None);
            }
        }
    }

    /// Forgets a read whose subject has changed; a reply still on its way will be ignored.
    pub(super) fn restart(&mut self, read: Read) {
        self.polls.0[read as usize] = Poll { is_demanded: self.mode == Mode::Console, ..Poll::default() };
    }

    pub fn has_read(&self, read: Read) -> bool {
        self.poll(read).succeeded.is_some()
    }

    pub fn has_tried(&self, read: Read) -> bool {
        self.poll(read).ended.is_some()
    }

    pub(super) fn has_tried_since(&self, read: Read, serial: u64) -> bool {
        self.poll(read).ended.is_some_and(|asked| asked.serial >= serial)
    }

    pub(super) fn has_read_since(&self, read: Read, serial: u64) -> bool {
        self.poll(read).succeeded.is_some_and(|asked| asked.serial >= serial)
    }

    /// Whether a read or a look-up is under way, or a demanded read has yet to start.
    pub fn is_reading(&self) -> bool {
        let is_pending = |read: Read| {
            self.poll(read).under_way.is_some() || self.poll(read).is_demanded && self.can_ask(read)
        };
        let is_looking =
            self.blotter.busy().any(|tracked| tracked.inquiry.is_some_and(|inquiry| inquiry.due.is_none()));
        is_looking || Read::ALL.into_iter().any(is_pending)
    }

    /// Why the latest attempt failed, if it did.
    pub fn error(&self, read: Read) -> Option<&VenueError> {
        self.poll(read).error.as_ref()
    }

    /// The age of what was read, if it is too old to go by.
    pub fn staleness(&self, read: Read) -> Option<Millis> {
        if read == Read::Book && self.is_book_streamed() {
            return None;
        }
        let streamed_at = self.watch.streamed_at.filter(|_| read == Read::Book);
        let age = self.now - self.poll(read).succeeded.map(|asked| asked.at).max(streamed_at)?;
        let period = self.period(read).filter(|_| self.poll(read).error.is_none()).unwrap_or_default();
        (age > period + self.profile.guards.stale_after).then_some(age)
    }

    fn period(&self, read: Read) -> Option<Millis> {
        let pace = self.profile.capabilities.pace;
        match read {
            _ if self.mode == Mode::OneShot => None,
            // Whole seconds need several samples, taken at different points of a second.
            Read::Clock
                if self.now - self.started_at < 10_000
                    && self.drift.is_some_and(|drift| drift.uncertainty > 150) =>
            {
                Some(2300)
            }
            Read::Clock => Some(30_300),
            Read::Markets => Some(300_000),
            // A restriction holds orders back, so its end should be seen soon.
            Read::Key if self.key.as_ref().is_some_and(|key| key.restriction.is_some()) => Some(15_000),
            Read::Key | Read::Terms => Some(120_000),
            Read::Account | Read::Orders | Read::Fills if self.private_link == Link::Live => {
                Some(pace.account_when_streamed)
            }
            Read::Account | Read::Orders | Read::Fills => Some(pace.account),
            Read::Tickers => Some(pace.tickers),
            Read::Book if self.is_book_streamed() => None,
            Read::Book => Some(pace.book),
            Read::Trades if self.public_link == Link::Live => None,
            Read::Trades => Some(15_000),
            Read::Candles => Some(60_000),
        }
    }

    fn can_ask(&self, read: Read) -> bool {
        // A signature made before the clock is read could be refused for a drift we would correct.
        let awaits_clock =
            self.profile.capabilities.clock_tolerance.is_some() && !self.has_tried(Read::Clock);
        match read {
            _ if read.is_private() && (!self.profile.has_keys || awaits_clock) => false,
            Read::Terms | Read::Book | Read::Trades | Read::Candles => self.market().is_some(),
            Read::Tickers => self.has_read(Read::Markets),
            _ => true,
        }
    }

    fn is_due(&self, read: Read) -> bool {
        let poll = self.poll(read);
        let Some(since) = poll.last_asked_at.map(|at| self.now - at) else { return poll.is_demanded };
        let wait = match self.period(read) {
            // However much is demanded, a burst of events must not spend the rate budget.
            _ if poll.is_demanded => Some(self.profile.capabilities.pace.account / 4),
            Some(_) if poll.failures > 0 => Some((1000 << poll.failures.min(5)).min(SLOWEST_RETRY)),
            period => period,
        };
        wait.is_some_and(|wait| since >= wait)
    }

    pub(super) fn start_reads(&mut self) {
        for read in Read::ALL {
            if self.is_due(read)
                && self.poll(read).under_way.is_none()
                && self.can_ask(read)
                && let Some(query) = self.query(read)
            {
                let poll = &mut self.polls.0[read as usize];
                poll.is_demanded = false;
                poll.last_asked_at = Some(self.now);
                poll.under_way = Some(Asked { at: self.now, serial: self.serial });
                self.effects.push(Effect::Read { read, serial: self.serial, query });
            }
        }
    }

    fn query(&self, read: Read) -> Option<Query> {
        let market = || self.market().cloned();
        Some(match read {
            Read::Clock => Query::Clock,
            Read::Markets => Query::Markets,
            Read::Key => Query::Key,
            Read::Account => Query::Account,
            Read::Orders => Query::Orders,
            Read::Fills => {
                let offset = self.venue_now() - self.now;
                Query::Fills(self.poll(read).succeeded.map(|asked| asked.at + offset - FILL_OVERLAP))
            }
            Read::Terms => Query::Terms(market()?),
            Read::Tickers => Query::Tickers(self.markets_of_interest()),
            Read::Book => Query::Book(market()?),
            Read::Trades => Query::Trades(market()?),
            Read::Candles => Query::Candles(market()?, self.watch.interval, CANDLE_COUNT),
        })
    }

    fn markets_of_interest(&self) -> Vec<Market> {
        let held =
            self.account.iter().flat_map(|account| &account.positions).map(|position| &position.market);
        let tasks = self.tasks.iter().filter(|task| task.is_running).map(|task| &task.market);
        let mut ids: Vec<_> = self.watch.market.iter().chain(held).chain(tasks).collect();
        ids.sort();
        ids.dedup();
        ids.into_iter().filter_map(|id| self.catalogue.get(id).cloned()).collect()
    }

    /// Books the end of a read. Returns false for a reply that is no longer wanted.
    pub(super) fn end_read(&mut self, read: Read, serial: u64, error: Option<&VenueError>) -> bool {
        let poll = &mut self.polls.0[read as usize];
        let Some(asked) = poll.under_way.take_if(|asked| asked.serial == serial) else { return false };
        poll.ended = Some(asked);
        poll.error = error.cloned();
        poll.failures = if error.is_some() { poll.failures + 1 } else { 0 };
        let is_first_failure = poll.failures == 1;
        match error {
            None => poll.succeeded = Some(asked),
            // One fault, such as a dead host, fails every read; it is told once.
            Some(error) if is_first_failure && self.mode == Mode::Console => {
                if self
                    .polls
                    .0
                    .iter()
                    .filter(|poll| poll.error.as_ref().is_some_and(|other| other.cause == error.cause))
                    .count()
                    == 1
                {
                    self.notify(Severity::Warning, error.to_string());
                }
            }
            Some(_) => {}
        }
        true
    }
}
