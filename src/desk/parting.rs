//! What quitting would leave behind. Quitting itself cancels nothing.

use super::Desk;
use crate::domain::text::{counted, span};
use crate::domain::{Realm, Status};

impl Desk {
    /// What will stop, or be cancelled by the venue, if the console quits now.
    pub fn quit_warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if let Some(timeout) = self.dead_man() {
            warnings.push(format!(
                "the dead-man switch will cancel every order, stops too, within {}.",
                span(timeout)
            ));
        }
        if let (Some(beat), Some(_), count @ 1..) =
            (self.profile.capabilities.heartbeat, self.heartbeat_age(), self.blotter.live_count())
        {
            warnings.push(format!(
                "the venue will cancel {} within {}, as heartbeats stop.",
                counted(count, "order"),
                span(beat.limit)
            ));
        }
        if self.has_active_job() {
            warnings
                .push("a move, flatten or bracket check is under way and will stop where it is.".to_owned());
        }
        warnings.extend(
            self.running_tactics().map(|task| format!("{} will stop. Its resting orders stay.", task.title)),
        );
        if self.tends_exits() {
            warnings.push("a bracket's leftover exit will no longer be cancelled for you.".to_owned());
        }
        let in_doubt = self
            .blotter
            .live()
            .filter(|tracked| matches!(tracked.order.status, Status::Sending | Status::Unknown));
        if let count @ 1.. = in_doubt.count() {
            warnings.push(format!(
                "{} may be live. The next start looks again.",
                counted(count, "unknown order")
            ));
        }
        warnings.into_iter().map(|warning| format!("{}: {warning}", self.profile.name)).collect()
    }

    /// The warnings, and what stays open at a real venue.
    pub fn parting_words(&self) -> Vec<String> {
        let mut words = self.quit_warnings();
        let (orders, positions) =
            (self.blotter.live_count(), self.account.as_ref().map_or(0, |held| held.positions.len()));
        if orders + positions > 0 && self.profile.realm != Realm::Practice {
            words.push(format!(
                "{}: {} and {} left open.",
                self.profile.name,
                counted(orders, "order"),
                counted(positions, "position")
            ));
        }
        words
    }
}
