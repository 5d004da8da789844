//! A bracket on a venue that cannot attach exits: they are placed as soon as the entry stands, and
//! whichever is left over is cancelled.

use super::Job;
use crate::desk::{Desk, Mode, Severity, Slot, Tracked};
use crate::domain::{ClientId, Order, OrderRequest, Status};

pub(in crate::desk) struct Exits {
    entry: Slot,
    exits: Vec<Exit>,
}

struct Exit {
    request: OrderRequest,
    state: State,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Unsent,
    /// `is_early`: sent before the entry had traded.
    Sent {
        slot: Slot,
        is_early: bool,
    },
    /// Refused while there was no position to reduce.
    AwaitingFill,
    Failed,
}

impl Exits {
    pub fn is_active(&self, desk: &Desk) -> bool {
        let is_unsettled = |slot| {
            desk.blotter.get(slot).is_some_and(|tracked| {
                tracked.order.status == Status::Sending || tracked.order.status == Status::Accepted
            })
        };
        self.exits.iter().any(|exit| match exit.state {
            State::Unsent => is_unsettled(self.entry),
            State::Sent { slot, .. } => is_unsettled(slot),
            State::AwaitingFill | State::Failed => false,
        })
    }

    fn slots(&self) -> impl Iterator<Item = Slot> {
        self.exits
            .iter()
            .filter_map(|exit| if let State::Sent { slot, .. } = exit.state { Some(slot) } else { None })
    }
}

fn came_to_nothing(order: &Order) -> bool {
    order.status.is_final() && order.filled.is_zero()
}

impl Desk {
    /// Takes the exits off `request`, to be placed by this job.
    pub(in crate::desk) fn detach_exits(&mut self, entry: Slot, request: &mut OrderRequest) {
        let exits: Vec<Exit> =
            request.exits().map(|request| Exit { request, state: State::Unsent }).collect();
        (request.stop_loss, request.take_profit) = (None, None);
        if !exits.is_empty() {
            self.jobs.push(Job::Exits(Box::new(Exits { entry, exits })));
        }
    }

    /// A stop is taken away only once a look-up has confirmed that its entry did not trade.
    pub(in crate::desk) fn has_exits_to_drop(&self, entry: &Tracked) -> bool {
        let has_exits = |job: &Job| match job {
            Job::Exits(job) => job.entry == entry.slot && job.slots().next().is_some(),
            _ => false,
        };
        came_to_nothing(&entry.order) && self.jobs.iter().any(has_exits)
    }

    pub(super) fn advance_exits(&mut self, mut job: Box<Exits>) -> Option<Box<Exits>> {
        let tracked = self.blotter.get(job.entry)?;
        let (entry, is_confirmed) = (tracked.order.clone(), tracked.is_confirmed);
        let status_of = |slot| self.blotter.get(slot).map(|tracked| tracked.order.status);
        let live: Vec<Slot> =
            job.slots().filter(|slot| status_of(*slot).is_some_and(|status| !status.is_final())).collect();
        let has_exited = job.slots().any(|slot| status_of(slot) == Some(Status::Filled));
        // With the entry still resting, more may fill, and the other exit has to stay for it.
        if (has_exited && entry.status.is_final())
            || (came_to_nothing(&entry) && (is_confirmed || live.is_empty()))
        {
            if live.iter().any(|slot| status_of(*slot) == Some(Status::Sending)) {
                return Some(job);
            }
            self.cancel(live);
            return None;
        }
        let stands = !entry.filled.is_zero() || (entry.status == Status::Open && entry.time_in_force.rests());
        for exit in job.exits.iter_mut().filter(|_| stands) {
            exit.state = self.advance_exit(exit, job.entry, &entry);
        }
        let is_waiting =
            job.exits.iter().any(|exit| matches!(exit.state, State::Unsent | State::AwaitingFill));
        let live = job
            .slots()
            .filter(|slot| self.blotter.get(*slot).is_some_and(|tracked| !tracked.order.status.is_final()))
            .count();
        let is_watched =
            job.slots().any(|slot| self.blotter.get(slot).is_some_and(|tracked| !tracked.is_settled()));
        (is_waiting || is_watched || live > usize::from(!entry.filled.is_zero())).then_some(job)
    }

    fn advance_exit(&mut self, exit: &Exit, entry_slot: Slot, entry: &Order) -> State {
        let is_early = entry.filled.is_zero();
        match exit.state {
            State::AwaitingFill if is_early => State::AwaitingFill,
            State::Unsent | State::AwaitingFill => {
                let size = if entry.status.is_final() { entry.filled } else { entry.size };
                match self
                    .place(vec![OrderRequest { client_id: ClientId::fresh(), size, ..exit.request.clone() }])
                    .as_deref()
                {
                    Ok(&[slot]) => State::Sent { slot, is_early },
                    failed => {
                        self.raise_unprotected(entry_slot, failed.err().map_or("", String::as_str));
                        State::Failed
                    }
                }
            }
            State::Sent { slot, is_early } => match self.blotter.get(slot).map(|tracked| &tracked.order) {
                Some(order) if order.status == Status::Rejected && is_early && self.mode == Mode::Console => {
                    let text = format!(
                        "{} will be placed once the entry fills. Keep the console running.",
                        self.name(slot)
                    );
                    self.notify(Severity::Warning, text);
                    State::AwaitingFill
                }
                Some(order) if order.status == Status::Rejected => {
                    self.raise_unprotected(entry_slot, &order.note.clone().unwrap_or_default());
                    State::Failed
                }
                _ => exit.state,
            },
            State::Failed => State::Failed,
        }
    }
}
