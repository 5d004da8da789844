//! `flatten`: cancel everything, read the positions, close them, and check that nothing is left.

use super::Job;
use crate::command::closing_orders;
use crate::desk::{Desk, Read, Severity, Slot};
use crate::domain::Millis;
use crate::domain::amount::plain;
use crate::domain::text::counted;

/// How long each step may take to show at the venue.
const PATIENCE: Millis = 6000;

pub(in crate::desk) enum Stage {
    Cancelling,
    /// An order may have filled before its cancel, so what is held is read again.
    Reading {
        since: u64,
    },
    Closing {
        orders: Vec<Slot>,
        until: Millis,
    },
    Checking {
        since: u64,
        until: Millis,
    },
}

impl Desk {
    pub(in crate::desk) fn start_flatten(&mut self) {
        self.jobs.retain(|job| !matches!(job, Job::Flatten(_)));
        self.jobs.push(Job::Flatten(Stage::Cancelling));
    }

    /// The cancel has had its reply. The positions are closed whatever it was.
    pub(in crate::desk) fn start_closing(&mut self) {
        if let Some(job) = self.jobs.iter_mut().find(|job| matches!(job, Job::Flatten(Stage::Cancelling))) {
            *job = Job::Flatten(Stage::Reading { since: self.serial });
            self.demand(Read::Account);
        }
    }

    pub(super) fn advance_flatten(&mut self, stage: Stage) -> Option<Stage> {
        match stage {
            Stage::Reading { since } if self.has_tried_since(Read::Account, since) => {
                Some(Stage::Closing { orders: self.close_everything(), until: self.now + PATIENCE })
            }
            Stage::Closing { ref orders, until } => {
                let is_settled =
                    |slot: &Slot| self.blotter.get(*slot).is_none_or(|tracked| tracked.is_settled());
                let is_over = self.now > until || orders.iter().all(is_settled);
                Some(if is_over { self.check_again(self.now + PATIENCE) } else { stage })
            }
            Stage::Checking { since, until }
                if [Read::Account, Read::Orders].iter().all(|read| self.has_tried_since(*read, since)) =>
            {
                match self.leftovers(since) {
                    None => self.notify(Severity::Info, "Flat: no orders and no positions.".to_owned()),
                    Some(_) if self.now < until => return Some(self.check_again(until)),
                    Some(left) => {
                        self.receipt.was_refused = true;
                        self.notify(Severity::Alarm, format!("NOT FLAT. {left}"));
                    }
                }
                None
            }
            waiting => Some(waiting),
        }
    }

    fn check_again(&mut self, until: Millis) -> Stage {
        self.demand(Read::Account);
        self.demand(Read::Orders);
        Stage::Checking { since: self.serial, until }
    }

    fn close_everything(&mut self) -> Vec<Slot> {
        let scene = self.scene();
        let batches: Vec<_> = (self.account.iter().flat_map(|account| &account.positions))
            .filter_map(|position| {
                let market = self.catalogue.get(&position.market)?;
                Some(closing_orders(position, position.size.abs(), scene.quotes(market)))
            })
            .collect();
        // Whatever could not be sent shows as left over in the last step.
        batches.into_iter().flat_map(|requests| self.place(requests).unwrap_or_default()).collect()
    }

    fn leftovers(&self, since: u64) -> Option<String> {
        if let Some(read) =
            [Read::Account, Read::Orders].into_iter().find(|read| !self.has_read_since(*read, since))
        {
            return Some(format!("What is left could not be read. {}", self.error(read)?));
        }
        let positions = self.account.iter().flat_map(|account| &account.positions);
        let mut left: Vec<String> = positions
            .map(|held| {
                format!(
                    "{} {} {}",
                    held.direction(),
                    plain(held.size.abs()),
                    self.catalogue.name_of(&held.market)
                )
            })
            .collect();
        let unread = self.account.as_ref().map_or(0, |account| account.unread_positions);
        left.extend((unread > 0).then(|| format!("{} that could not be read", counted(unread, "position"))));
        let orders = self.blotter.live().filter(|tracked| !tracked.is_missing).count();
        left.extend((orders > 0).then(|| counted(orders, "order")));
        (!left.is_empty()).then(|| format!("Still open: {}.", left.join(", ")))
    }
}
