//! A stop that the venue has cancelled unasked: an alarm, if its position turns out to be still open.

use super::Job;
use crate::desk::{Desk, Mode, Read, Severity, Slot, Tracked};
use crate::domain::{OrderKind, Status};

pub(in crate::desk) struct LostStop {
    stop: Slot,
    /// The serial of the reads that decide. Earlier ones may show a position that its other exit has closed.
    since: u64,
}

impl Desk {
    pub(in crate::desk) fn note_lost_stop(&mut self, before: &Tracked, after: &Tracked) {
        let was_live = !before.order.status.is_final() && before.change.is_none();
        let is_watched =
            self.jobs.iter().any(|job| matches!(job, Job::Protection(bracket) if !bracket.is_dormant()));
        if was_live
            && !is_watched
            && self.mode == Mode::Console
            && (after.order.kind, after.order.status) == (OrderKind::Stop, Status::Cancelled)
        {
            self.jobs.push(Job::LostStop(LostStop { stop: after.slot, since: self.serial }));
            self.demand(Read::Orders);
            self.demand(Read::Account);
        }
    }

    pub(super) fn advance_lost_stop(&mut self, job: LostStop) -> Option<LostStop> {
        if ![Read::Orders, Read::Account].iter().all(|read| self.has_tried_since(*read, job.since)) {
            return Some(job);
        }
        let mut entry = self.blotter.get(job.stop)?.order.clone();
        entry.side = entry.side.opposite();
        if self.holds(&entry) && !self.has_stop_for(&entry) {
            let name = self.name(job.stop);
            self.notify(
                Severity::Alarm,
                format!("UNPROTECTED: {name} is gone, and its position is open. Place a stop, or close."),
            );
        }
        None
    }
}
