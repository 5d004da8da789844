//! The dead-man switch: arming it, and renewing it for as long as the console runs.

use super::{Desk, Mode, Severity, Write};
use crate::domain::text::span;
use crate::domain::{Millis, Outcome};

/// A dead-man switch that this desk has armed.
pub(super) struct ArmedSwitch {
    timeout: Millis,
    /// `None` while a renewal is under way.
    renew_at: Option<Millis>,
}

impl Desk {
    pub(super) fn set_dead_man(&mut self, timeout: Option<Millis>) {
        self.dead_man.iter_mut().for_each(|switch| switch.renew_at = None);
        self.receipt.awaited += 1;
        self.send(Write::DeadMan(timeout));
    }

    /// The timeout of the dead-man switch, while this desk keeps it armed.
    pub fn dead_man(&self) -> Option<Millis> {
        self.dead_man.as_ref().map(|switch| switch.timeout)
    }

    pub(super) fn renew_dead_man(&mut self) {
        let is_due = |switch: &&ArmedSwitch| {
            switch.renew_at.is_some_and(|at| !(0..=switch.timeout).contains(&(at - self.now)))
        };
        if let Some(timeout) = self.dead_man.as_ref().filter(is_due).map(|switch| switch.timeout)
            && self.mode == Mode::Console
        {
            self.set_dead_man(Some(timeout));
        }
    }

    pub(super) fn on_dead_man_set(&mut self, timeout: Option<Millis>, outcome: Outcome<()>) {
        self.receipt.awaited = self.receipt.awaited.saturating_sub(1);
        let was = self.dead_man();
        let armed = match outcome {
            Outcome::Accepted(()) => {
                if was != timeout || timeout.is_none() {
                    let state =
                        timeout.map_or("off".to_owned(), |timeout| format!("armed for {}", span(timeout)));
                    self.notify(Severity::Info, format!("The dead-man switch is {state}."));
                }
                timeout
            }
            Outcome::Rejected(error) => {
                self.refuse(format!("The dead-man switch was not set. {error}"));
                was
            }
            Outcome::Unknown(error) => {
                self.doubt(format!("It is not known whether the dead-man switch was set. {error}"));
                // If it may be armed it has to be renewed, or it would fire.
                timeout.or(was)
            }
        };
        self.dead_man = armed.map(|timeout| ArmedSwitch { timeout, renew_at: Some(self.now + timeout / 4) });
    }
}
