//! Work that takes several steps, each waiting on what the venue says about the one before.

mod exits;
mod flatten;
mod lost_stop;
mod protection;
mod replacement;

use super::Desk;

pub(super) enum Job {
    Exits(Box<exits::Exits>),
    Flatten(flatten::Stage),
    LostStop(lost_stop::LostStop),
    Protection(protection::Bracket),
    Replacement(Box<replacement::Replacement>),
}

impl Desk {
    pub(super) fn advance_jobs(&mut self) {
        // A step may start or drop other jobs, so only the one at work is taken out.
        let mut place = 0;
        while place < self.jobs.len() {
            let next = match self.jobs.remove(place) {
                Job::Exits(exits) => self.advance_exits(exits).map(Job::Exits),
                Job::Flatten(stage) => self.advance_flatten(stage).map(Job::Flatten),
                Job::LostStop(job) => self.advance_lost_stop(job).map(Job::LostStop),
                Job::Protection(bracket) => self.advance_protection(bracket).map(Job::Protection),
                Job::Replacement(job) => self.advance_replacement(job).map(Job::Replacement),
            };
            if let Some(next) = next {
                self.jobs.insert(place.min(self.jobs.len()), next);
                place += 1;
            }
        }
    }

    /// Whether some job is between two steps, other than waiting for an order to fill.
    pub fn has_active_job(&self) -> bool {
        self.jobs.iter().any(|job| match job {
            Job::Exits(exits) => exits.is_active(self),
            Job::Protection(bracket) => !bracket.is_dormant(),
            Job::LostStop(_) => false,
            Job::Flatten(_) | Job::Replacement(_) => true,
        })
    }

    /// Whether a bracket's exits depend on this desk to be placed or tidied away.
    pub(super) fn tends_exits(&self) -> bool {
        self.jobs.iter().any(|job| matches!(job, Job::Exits(_)))
    }
}
