//! How the latest ticket turned out, for a caller that waits for it.

use super::tracked::{Slot, Tracked};
use super::{Desk, Severity};
use crate::domain::Status;

#[derive(Default)]
pub(super) struct Receipt {
    pub placed: Vec<Slot>,
    pub changed: Vec<Slot>,
    /// Writes under way that belong to no single order.
    pub awaited: usize,
    pub was_refused: bool,
    pub is_in_doubt: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Done,
    Refused,
    Unknown,
}

impl Desk {
    pub(super) fn refuse(&mut self, text: String) {
        self.receipt.was_refused = true;
        self.notify(Severity::Warning, text);
    }

    pub(super) fn doubt(&mut self, text: String) {
        self.receipt.is_in_doubt = true;
        self.notify(Severity::Warning, text);
    }

    /// The orders that the latest ticket changed, then those that it placed.
    pub fn ticket_orders(&self) -> impl Iterator<Item = &Tracked> {
        self.receipt.changed.iter().chain(&self.receipt.placed).filter_map(|slot| self.blotter.get(*slot))
    }

    /// Whether a write has left, or is about to, and has had no reply.
    pub fn is_writing(&self) -> bool {
        let awaits_reply = |tracked: &Tracked| {
            tracked.order.status == Status::Sending
                || tracked.change.is_some_and(|change| change.answered_at.is_none())
        };
        self.receipt.awaited > 0 || self.blotter.live().any(awaits_reply)
    }

    pub fn is_ticket_settled(&self) -> bool {
        let is_given_up =
            |tracked: &Tracked| tracked.order.status == Status::Unknown && !tracked.is_being_looked_for();
        self.receipt.awaited == 0
            && !self.has_active_job()
            && self.ticket_orders().all(|tracked| tracked.is_settled() || is_given_up(tracked))
    }

    pub fn verdict(&self) -> Verdict {
        let came_to_nothing = |slot: &Slot| {
            self.blotter.get(*slot).is_some_and(|Tracked { order, .. }| {
                order.status == Status::Rejected
                    || (order.status == Status::Cancelled && order.filled.is_zero())
            })
        };
        let is_open_question = self.receipt.awaited > 0
            || self.has_active_job()
            || self.ticket_orders().any(|tracked| !tracked.is_settled());
        if self.receipt.is_in_doubt || is_open_question {
            Verdict::Unknown
        } else if self.receipt.was_refused || self.receipt.placed.iter().any(came_to_nothing) {
            Verdict::Refused
        } else {
            Verdict::Done
        }
    }
}
