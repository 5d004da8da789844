//! A move where the venue cannot amend: cancel, confirm, then place no more than the remainder.

use super::Job;
use crate::desk::{Desk, Slot};
use crate::domain::amount::plain;
use crate::domain::{Millis, Order, OrderKind, OrderRequest, Status};

/// Past this, the price that the trader chose is too old to act on.
const PATIENCE: Millis = 30_000;

pub(in crate::desk) struct Replacement {
    old: Slot,
    /// Its size is the new total, fills of the old order included.
    request: OrderRequest,
    started_at: Millis,
}

impl Desk {
    pub(in crate::desk) fn start_replacement(&mut self, old: Slot, request: OrderRequest) {
        self.jobs.push(Job::Replacement(Box::new(Replacement { old, request, started_at: self.now })));
    }

    pub(in crate::desk) fn is_being_replaced(&self, slot: Slot) -> bool {
        self.jobs.iter().any(|job| matches!(job, Job::Replacement(replacement) if replacement.old == slot))
    }

    /// A later cancel, or a refusal of ours, means that the new order is no longer wanted.
    pub(in crate::desk) fn abandon_replacements(&mut self, slots: &[Slot]) {
        self.jobs
            .retain(|job| !matches!(job, Job::Replacement(replacement) if slots.contains(&replacement.old)));
    }

    fn watch_replaced_stop(&mut self, old: &Order, new: Vec<Slot>) {
        if old.kind == OrderKind::Stop {
            new.into_iter()
                .for_each(|slot| drop(self.blotter.update(slot, |tracked| tracked.replaces_stop = true)));
        }
    }

    pub(super) fn advance_replacement(&mut self, job: Box<Replacement>) -> Option<Box<Replacement>> {
        let (tracked, name) = (self.blotter.get(job.old)?, self.name(job.old));
        let (old, is_confirmed) = (tracked.order.clone(), tracked.is_confirmed);
        let left = job.request.size.saturating_sub(old.filled);
        let smallest = self.catalogue.get(&old.market).map(|market| market.min_size).unwrap_or_default();
        match old.status {
            Status::Filled => self.refuse(format!("Not moved: {name} filled first.")),
            _ if (self.now - job.started_at).abs() > PATIENCE => {
                self.doubt(format!(
                    "The cancel of {name} was not confirmed in time, so no new order was placed."
                ));
            }
            Status::Cancelled if is_confirmed && (left < smallest || left.is_zero()) => {
                self.refuse(format!(
                    "Not moved: {} of {name} had filled, which leaves too little to place.",
                    plain(old.filled)
                ));
            }
            Status::Cancelled if is_confirmed => {
                match self.place(vec![OrderRequest { size: left, ..job.request }]) {
                    Ok(new) => self.watch_replaced_stop(&old, new),
                    Err(reason) => self
                        .refuse(format!("{name} is cancelled, and its replacement was not placed. {reason}")),
                }
            }
            _ => return Some(job),
        }
        None
    }
}
