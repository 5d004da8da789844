//! Follows the heartbeats: warns before the venue's limit, and after a longer gap says what it cost.

use super::Severity;
use super::blotter::{Blotter, Slot};
use super::moment::Moment;
use super::polls::{Polls, Read};
use crate::command::describe;
use crate::domain::text::{counted, span};
use crate::domain::{Catalogue, Heartbeat, Millis, Status, VenueError};

const MOST_NAMED: usize = 5;

pub struct Heartbeats {
    terms: Option<Heartbeat>,
    /// When the last good beat was sent. From the first one on, the key is enrolled.
    last: Option<Millis>,
    pub error: Option<VenueError>,
    /// The orders that were live when a beat fell overdue.
    at_risk: Option<Vec<Slot>>,
    lapse: Option<Lapse>,
}

/// A gap beyond the limit that has ended.
#[derive(Clone, Copy)]
struct Lapse {
    length: Millis,
    /// The serial of the reads after it.
    since: u64,
}

impl Heartbeats {
    pub fn new(terms: Option<Heartbeat>) -> Self {
        Self { terms, last: None, error: None, at_risk: None, lapse: None }
    }

    pub fn age(&self, now: Millis) -> Option<Millis> {
        self.last.map(|at| now - at)
    }

    /// Whether a beat has been missed and the limit is near or past.
    pub fn is_overdue(&self, now: Millis) -> bool {
        let beats = self.terms.zip(self.age(now));
        beats.is_some_and(|(beat, age)| age > beat.every + (beat.limit - beat.every) * 2 / 5)
    }

    /// Returns whether it ends a gap in which the venue may have cancelled orders.
    pub fn on_beat(&mut self, result: Result<Millis, VenueError>, at: Moment) -> bool {
        let gap = self.age(at.now).unwrap_or_default();
        self.error = result.as_ref().err().cloned();
        let Ok(sent_at) = result else { return false };
        self.last = Some(sent_at);
        let has_lapsed = self.terms.is_some_and(|beat| gap > beat.limit);
        if has_lapsed {
            self.lapse = Some(Lapse { length: gap, since: at.serial });
        } else if self.lapse.is_none() {
            self.at_risk = None;
        }
        has_lapsed
    }

    /// Returns the alarm, if there is still time for one.
    pub fn note_overdue(&mut self, blotter: &Blotter, now: Millis) -> Option<String> {
        if self.at_risk.is_some() || !self.is_overdue(now) {
            return None;
        }
        self.at_risk = Some(blotter.live().map(|tracked| tracked.slot).collect());
        let limit = self.terms?.limit;
        let why = self.error.as_ref().map(|error| format!(" {error}")).unwrap_or_default();
        let orders = counted(blotter.live_count(), "order");
        (blotter.live_count() > 0 && self.age(now) <= Some(limit))
            .then(|| format!("HEARTBEAT OVERDUE: at {} the venue cancels {orders}.{why}", span(limit)))
    }

    /// What a lapse cost, once that is known.
    pub fn report_lapse(
        &mut self,
        blotter: &Blotter,
        polls: &Polls,
        catalogue: &Catalogue,
    ) -> Option<(Severity, String)> {
        let Lapse { length, since } = self.lapse?;
        let at_risk = || self.at_risk.iter().flatten().filter_map(|slot| blotter.get(*slot));
        if !polls.has_read_since(Read::Orders, since)
            || at_risk().any(|tracked| tracked.is_being_looked_for())
        {
            return None;
        }
        let cancelled = at_risk().filter(|tracked| tracked.order.status == Status::Cancelled);
        let names: Vec<String> = cancelled.map(|tracked| describe(&tracked.order, catalogue)).collect();
        self.lapse = None;
        self.at_risk = None;
        let stopped = format!("Heartbeats stopped for {}", span(length));
        Some(match names.len() {
            0 => (Severity::Warning, format!("{stopped}. The venue cancelled nothing.")),
            count => {
                let first = names[..count.min(MOST_NAMED)].join("; ");
                (
                    Severity::Alarm,
                    format!("{stopped}, and the venue cancelled {}: {first}.", counted(count, "order")),
                )
            }
        })
    }
}
