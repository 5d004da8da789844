//! The state of each read: wanted, under way, and how it last ended. A failed read leaves the last good one standing.

use std::collections::BTreeMap;

use super::moment::Moment;
use crate::domain::{Cause, MarketId, Millis, VenueError};

/// How many demanded reads may follow each other before they are paced.
const BURST: Millis = 3;
const SLOWEST_RETRY: Millis = 30_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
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
    pub(super) const ALL: [Self; 11] = [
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

/// A read, with its market if it is of a book: those are read for several markets at once.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Topic {
    pub read: Read,
    pub market: Option<MarketId>,
}

impl Topic {
    pub fn book(market: &MarketId) -> Self {
        Self { read: Read::Book, market: Some(market.clone()) }
    }
}

impl From<Read> for Topic {
    fn from(read: Read) -> Self {
        Self { read, market: None }
    }
}

#[derive(Default)]
pub struct Polls(BTreeMap<Topic, Poll>);

#[derive(Default)]
pub struct Poll {
    pub is_demanded: bool,
    pub under_way: Option<Moment>,
    /// The latest read that succeeded, and the latest that ended either way.
    pub succeeded: Option<Attempt>,
    pub ended: Option<Attempt>,
    pub error: Option<VenueError>,
    last_asked_at: Option<Millis>,
    /// When the reads so far would all have been made, had they kept their pace.
    paced_until: Millis,
    failures: u32,
}

#[derive(Clone, Copy)]
pub struct Attempt {
    pub asked: Moment,
    pub ended_at: Millis,
}

impl Attempt {
    /// One that began and ended within that millisecond may have come before it.
    pub fn is_after(self, time: Millis) -> bool {
        self.asked.now >= time && self.ended_at > time
    }
}

static UNTOUCHED: Poll = Poll {
    is_demanded: false,
    under_way: None,
    succeeded: None,
    ended: None,
    error: None,
    last_asked_at: None,
    paced_until: 0,
    failures: 0,
};

impl Poll {
    /// However much is demanded, reads stay `gap` apart on average, so that they cannot spend the rate budget.
    pub fn is_due(&self, now: Millis, period: Option<Millis>, gap: Millis) -> bool {
        let since = self.last_asked_at.map_or(Millis::MAX, |at| now - at);
        match period {
            _ if self.under_way.is_some() => false,
            _ if self.is_demanded => {
                since >= gap || (self.failures == 0 && self.paced_until - now < BURST * gap)
            }
            Some(_) if self.failures > 0 => since >= (1000 << self.failures.min(5)).min(SLOWEST_RETRY),
            period => period.is_some_and(|period| since >= period),
        }
    }
}

impl Polls {
    pub fn get(&self, topic: impl Into<Topic>) -> &Poll {
        self.0.get(&topic.into()).unwrap_or(&UNTOUCHED)
    }

    fn get_mut(&mut self, topic: impl Into<Topic>) -> &mut Poll {
        self.0.entry(topic.into()).or_default()
    }

    pub fn all(&self) -> impl Iterator<Item = (&Topic, &Poll)> {
        self.0.iter()
    }

    pub fn demand(&mut self, topic: impl Into<Topic>) {
        self.get_mut(topic).is_demanded = true;
    }

    /// For one who will look again when the read under way has ended, and ask again if that is too old.
    pub fn need(&mut self, topic: Topic) {
        let poll = self.get_mut(topic);
        poll.is_demanded |= poll.under_way.is_none();
    }

    pub fn reconcile(&mut self) {
        [Read::Account, Read::Orders, Read::Fills].into_iter().for_each(|read| self.demand(read));
    }

    /// Whatever its pace.
    pub fn demand_at_once(&mut self, topic: impl Into<Topic>) {
        let poll = self.get_mut(topic);
        poll.is_demanded = true;
        poll.last_asked_at = None;
    }

    /// Forgets a read whose subject has changed; a reply still on its way will be ignored.
    pub fn forget(&mut self, topic: impl Into<Topic>) {
        self.0.remove(&topic.into());
    }

    pub fn has_read(&self, read: Read) -> bool {
        self.get(read).succeeded.is_some()
    }

    pub fn has_tried(&self, read: Read) -> bool {
        self.get(read).ended.is_some()
    }

    pub fn has_read_since(&self, read: Read, serial: u64) -> bool {
        self.get(read).succeeded.is_some_and(|it| it.asked.serial >= serial)
    }

    pub fn start(&mut self, topic: Topic, at: Moment, gap: Millis) {
        let poll = self.get_mut(topic);
        poll.is_demanded = false;
        poll.last_asked_at = Some(at.now);
        poll.paced_until = poll.paced_until.clamp(at.now, at.now + BURST * gap) + gap;
        poll.under_way = Some(at);
    }

    /// Books the end of a read and returns when it was asked, unless its reply is no longer wanted.
    pub fn end(
        &mut self,
        topic: &Topic,
        serial: u64,
        error: Option<&VenueError>,
        now: Millis,
    ) -> Option<Moment> {
        let poll = self.0.get_mut(topic)?;
        let asked = poll.under_way.take_if(|asked| asked.serial == serial)?;
        poll.ended = Some(Attempt { asked, ended_at: now });
        poll.error = error.cloned();
        poll.failures = if error.is_some() { poll.failures + 1 } else { 0 };
        if error.is_none() {
            poll.succeeded = poll.ended;
        }
        Some(asked)
    }

    /// One fault, such as a dead host, fails every read; it is news only once.
    pub fn is_first_failure(&self, topic: &Topic, cause: Cause) -> bool {
        let alike =
            self.0.values().filter(|poll| poll.error.as_ref().is_some_and(|error| error.cause == cause));
        self.0.get(topic).is_some_and(|poll| poll.failures == 1) && alike.count() == 1
    }
}
