//! Look-ups. An order in doubt is looked for, never sent again.

use super::Blotter;
use super::tracked::{Slot, Tracked};
use crate::domain::{Lookup, Millis, Order, OrderId, Status, VenueError};

/// A live stream nearly always tells first, which saves the look-up.
const STREAM_HEAD_START: Millis = 700;
const FIRST_RETRY: Millis = 150;
const SLOWEST_RETRY: Millis = 5000;
const MOST_AT_ONCE: usize = 4;

pub struct Search {
    pub slot: Slot,
    pub order: Order,
    /// Ids that cannot be its own.
    pub taken: Vec<OrderId>,
}

impl Blotter {
    pub(super) fn soon(&self) -> Millis {
        self.at.now + if self.is_streamed { STREAM_HEAD_START } else { 0 }
    }

    /// Has a look-up say how much of an ended order had filled.
    pub fn confirm(&mut self, slot: Slot) {
        let now = self.at.now;
        if self.get(slot).is_some_and(|tracked| tracked.inquiry.is_none()) {
            self.update(slot, |tracked| {
                tracked.is_confirmation_wanted = true;
                tracked.inquire(now);
            });
        }
    }

    pub fn hurry_inquiries(&mut self) {
        let now = self.at.now;
        let asked: Vec<Slot> = self.busy().filter(|it| it.inquiry.is_some()).map(|it| it.slot).collect();
        for slot in asked {
            self.update(slot, |tracked| tracked.inquire(now));
        }
    }

    pub fn has_due_inquiry(&self) -> bool {
        self.busy().any(|tracked| tracked.inquiry.and_then(|it| it.due).is_some_and(|due| due <= self.at.now))
    }

    pub fn is_inquiring(&self) -> bool {
        self.busy().any(|tracked| tracked.inquiry.is_some_and(|inquiry| inquiry.due.is_none()))
    }

    pub fn start_inquiries(&mut self) -> Vec<Search> {
        let inquiries = || self.busy().filter_map(|tracked| Some((tracked, tracked.inquiry?)));
        let under_way = inquiries().filter(|(_, inquiry)| inquiry.due.is_none()).count();
        let mut due: Vec<_> = inquiries()
            .filter(|(_, inquiry)| inquiry.due.is_some_and(|due| due <= self.at.now))
            .map(|(tracked, inquiry)| (tracked.order.status != Status::Unknown, inquiry.due, tracked.slot))
            .collect();
        due.sort_unstable();
        let mut searches = Vec::new();
        for (.., slot) in due.into_iter().take(MOST_AT_ONCE.saturating_sub(under_way)) {
            self.update(slot, |tracked| {
                tracked.inquiry.iter_mut().for_each(|inquiry| inquiry.due = None);
                if tracked.is_foreign && tracked.order.status == Status::Sending {
                    tracked.order.status = Status::Unknown;
                }
            });
            let Some(order) = self.get(slot).map(|tracked| tracked.order.clone()) else { continue };
            let taken = if order.id.is_some() { Vec::new() } else { self.ids_other_than(slot, &order) };
            searches.push(Search { slot, order, taken });
        }
        searches
    }

    /// Our other orders, and any that was there before this one was sent.
    fn ids_other_than(&self, slot: Slot, order: &Order) -> Vec<OrderId> {
        // One that came from the journal may be younger here than the venue's own report of it.
        let was_sent_here = self.get(slot).is_some_and(|tracked| !tracked.is_foreign);
        let is_other =
            |other: &&Tracked| other.order.client_id.is_some() || (was_sent_here && other.slot < slot);
        let others = self.all().filter(|other| other.order.market == order.market).filter(is_other);
        others.filter_map(|other| other.order.id.clone()).collect()
    }

    pub fn on_found(&mut self, slot: Slot, result: Result<Lookup, VenueError>) {
        let at = self.at;
        // Two look-ups by the same terms can both find the one order.
        let result = result.map(|lookup| match &lookup {
            Lookup::Found(report) if self.is_anothers(report, slot) => Lookup::NotYet,
            _ => lookup,
        });
        self.touch(slot, |tracked| {
            if let Some(inquiry) = &mut tracked.inquiry {
                inquiry.due = Some(at.now + (FIRST_RETRY << inquiry.attempts.min(6)).min(SLOWEST_RETRY));
                inquiry.attempts += 1;
            }
            match result {
                Ok(Lookup::Found(report)) => {
                    tracked.is_confirmed = report.status.is_final();
                    tracked.was_matched |= tracked.order.id.is_none();
                    tracked.heard = at.serial;
                    tracked.is_missing &= report.status != Status::Open;
                    tracked.absorb(*report);
                }
                // The venue has no more to say than it has said.
                Ok(Lookup::NeverPlaced | Lookup::CannotTell(_)) if tracked.order.status.is_final() => {
                    tracked.is_confirmed = true;
                }
                Ok(Lookup::NeverPlaced)
                    if tracked.order.id.is_none() || tracked.order.status == Status::Accepted =>
                {
                    let note = "The venue has no trace of it, and would refuse it by now.";
                    tracked.presume(Status::Rejected, note.into());
                    tracked.never_arrived = true;
                }
                Ok(Lookup::NeverPlaced) if tracked.is_missing => {
                    tracked.presume(Status::Cancelled, "The venue no longer knows it.".into());
                }
                Ok(Lookup::CannotTell(why)) if tracked.is_missing || tracked.order.status != Status::Open => {
                    tracked.inquiry = None;
                    tracked.change = None;
                    tracked.order.status = Status::Unknown;
                    tracked.order.note = Some(why);
                }
                Ok(_) | Err(_) => {}
            }
        });
    }

    fn is_anothers(&self, report: &Order, slot: Slot) -> bool {
        let holder = report.id.as_ref().and_then(|id| self.with_id(id));
        holder.is_some_and(|holder| {
            holder.slot != slot
                && holder.order.client_id.is_some()
                && holder.order.client_id != report.client_id
        })
    }
}
