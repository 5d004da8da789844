//! Follows the heartbeats: warns before the venue's limit, and after a longer gap says what it cost.

use super::{Desk, Read, Severity, Slot};
use crate::domain::text::{counted, span};
use crate::domain::{Millis, Status, VenueError};

const MOST_NAMED: usize = 5;

#[derive(Default)]
pub(super) struct Pulse {
    /// When the last good beat was sent. From the first one on, the key is enrolled.
    last: Option<Millis>,
    error: Option<VenueError>,
    /// The orders that were live when a beat fell overdue.
    at_risk: Option<Vec<Slot>>,
    /// A gap beyond the limit that has ended: its length, and the serial of the reads after it.
    lapse: Option<(Millis, u64)>,
}

impl Desk {
    pub fn heartbeat_age(&self) -> Option<Millis> {
        self.pulse.last.map(|at| self.now - at)
    }

    pub fn heartbeat_error(&self) -> Option<&VenueError> {
        self.pulse.error.as_ref()
    }

    /// Whether a beat has been missed and the limit is near or past.
    pub fn is_heartbeat_overdue(&self) -> bool {
        let beats = self.profile.capabilities.heartbeat.zip(self.heartbeat_age());
        beats.is_some_and(|(beat, age)| age > beat.every + (beat.limit - beat.every) * 2 / 5)
    }

    pub(super) fn on_beat(&mut self, result: Result<Millis, VenueError>) {
        let limit = self.profile.capabilities.heartbeat.map_or(Millis::MAX, |beat| beat.limit);
        let gap = self.heartbeat_age().unwrap_or_default();
        self.pulse.error = result.as_ref().err().cloned();
        let Ok(sent_at) = result else { return };
        self.pulse.last = Some(sent_at);
        if gap > limit {
            self.pulse.lapse = Some((gap, self.serial));
            self.reconcile();
        } else if self.pulse.lapse.is_none() {
            self.pulse.at_risk = None;
        }
    }

    /// Runs before each event, so that after a sleep the orders are noted before any news of them.
    pub(super) fn note_overdue_beat(&mut self) {
        if self.pulse.at_risk.is_some() || !self.is_heartbeat_overdue() {
            return;
        }
        let live: Vec<Slot> = self.blotter.live().map(|tracked| tracked.slot).collect();
        let limit = self.profile.capabilities.heartbeat.map(|beat| beat.limit).unwrap_or_default();
        if !live.is_empty() && self.heartbeat_age() <= Some(limit) {
            let why = self.pulse.error.as_ref().map(|error| format!(" {error}")).unwrap_or_default();
            self.notify(
                Severity::Alarm,
                format!(
                    "HEARTBEAT OVERDUE: at {} the venue cancels {}.{why}",
                    span(limit),
                    counted(live.len(), "order")
                ),
            );
        }
        self.pulse.at_risk = Some(live);
    }

    pub(super) fn report_lapse(&mut self) {
        let Some((gap, since)) = self.pulse.lapse else { return };
        let at_risk = || self.pulse.at_risk.iter().flatten().filter_map(|slot| self.blotter.get(*slot));
        if !self.has_read_since(Read::Orders, since) || at_risk().any(|tracked| tracked.is_being_looked_for())
        {
            return;
        }
        let cancelled: Vec<Slot> = at_risk()
            .filter(|tracked| tracked.order.status == Status::Cancelled)
            .map(|tracked| tracked.slot)
            .collect();
        let names: Vec<String> = cancelled.iter().take(MOST_NAMED).map(|slot| self.name(*slot)).collect();
        (self.pulse.lapse, self.pulse.at_risk) = (None, None);
        let stopped = format!("Heartbeats stopped for {}", span(gap));
        match cancelled.len() {
            0 => self.notify(Severity::Warning, format!("{stopped}. The venue cancelled nothing.")),
            count => self.notify(
                Severity::Alarm,
                format!(
                    "{stopped}, and the venue cancelled {}: {}.",
                    counted(count, "order"),
                    names.join("; ")
                ),
            ),
        }
    }
}
