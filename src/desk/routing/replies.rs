//! Replies to writes, and what the account's stream says.

use crate::desk::blotter::Slot;
use crate::desk::polls::Read;
use crate::desk::refusal::Reason;
use crate::desk::{Desk, Mode, Severity};
use crate::domain::intent::{DeadManSwitch, Goal, Instruction, Keeper};
use crate::domain::text::span;
use crate::domain::{AccountEvent, Cause, Link, Millis, Outcome, Placement, Tending};

impl Desk {
    pub(in crate::desk) fn on_placed(&mut self, slot: Slot, outcome: Outcome<Placement>) {
        match &outcome {
            Outcome::Accepted(placement) => {
                if let Some(error) = &placement.unprotected {
                    self.notify(
                        Severity::Warning,
                        &format!("An exit of {} was not taken. {error}", self.name(slot)),
                    );
                }
                self.after_write();
            }
            Outcome::Rejected(error)
                if matches!(error.cause, Cause::Key | Cause::Forbidden) && self.mode != Mode::OneShot =>
            {
                self.polls.demand(Read::Key);
            }
            Outcome::Rejected(_) | Outcome::Unknown(_) => {}
        }
        self.blotter.on_placed(slot, outcome);
    }

    pub(in crate::desk) fn on_change_sent(&mut self, slot: Slot, outcome: Outcome<()>) {
        if !matches!(outcome, Outcome::Rejected(_)) {
            self.after_write();
        }
        self.blotter.on_change_sent(slot, outcome);
    }

    fn after_write(&mut self) {
        if self.mode != Mode::OneShot && self.health.private_link != Link::Live {
            self.polls.reconcile();
        }
    }

    /// `None`: it was never sent.
    pub(in crate::desk) fn on_all_cancelled(&mut self, slots: &[Slot], outcome: Option<Outcome<()>>) {
        self.receipt.awaited = self.receipt.awaited.saturating_sub(1);
        let is_sweep = self.sweeps > 0;
        self.sweeps = self.sweeps.saturating_sub(1);
        self.blotter.note_upheaval();
        self.polls.demand(Read::Orders);
        match &outcome {
            Some(Outcome::Rejected(error)) => {
                self.refuse(Reason::Rejected.saying(format!("Not everything was cancelled. {error}")));
            }
            // A flatten finds out for itself.
            Some(Outcome::Unknown(error)) if !is_sweep => {
                self.doubt(&format!("It is not known whether all was cancelled. {error}"));
            }
            _ => {}
        }
        for slot in slots {
            match outcome {
                None | Some(Outcome::Rejected(_)) => self.blotter.on_withheld(*slot),
                Some(_) => self.on_change_sent(*slot, Outcome::Accepted(())),
            }
        }
    }

    pub(in crate::desk) fn on_leverage_set(&mut self, outcome: Outcome<()>) {
        self.receipt.awaited = self.receipt.awaited.saturating_sub(1);
        match outcome {
            Outcome::Accepted(()) => self.notify(Severity::Info, "Leverage set."),
            Outcome::Rejected(error) => {
                self.refuse(Reason::Rejected.saying(format!("Leverage is unchanged. {error}")))
            }
            Outcome::Unknown(error) => {
                self.doubt(&format!("It is not known whether leverage changed. {error}"))
            }
        }
        if self.mode != Mode::OneShot {
            self.polls.demand(Read::Terms);
            self.polls.demand(Read::Account);
        }
    }

    pub(in crate::desk) fn on_dead_man_set(&mut self, timeout: Option<Millis>, outcome: Outcome<()>) {
        self.receipt.awaited = self.receipt.awaited.saturating_sub(1);
        let state = timeout.map_or("off".to_owned(), |timeout| format!("armed for {}", span(timeout)));
        match outcome {
            Outcome::Accepted(()) => self.notify(Severity::Info, &format!("The dead-man switch is {state}.")),
            Outcome::Rejected(error) => {
                return self
                    .refuse(Reason::Rejected.saying(format!("The dead-man switch was not set. {error}")));
            }
            Outcome::Unknown(error) => {
                self.doubt(&format!("It is not known whether the dead-man switch was set. {error}"));
                // If it may be armed it has to be renewed, or it would fire.
                if timeout.is_none() {
                    return;
                }
            }
        }
        let now = self.at.now;
        // The process that renews it is the one to know whether a renewal is on its way.
        let keeper = if self.intents.tending == Tending::Elsewhere {
            Keeper::Nobody
        } else {
            self.intents.own_keeper()
        };
        self.intents.direct(Instruction::Disarm, keeper, now, &mut self.outbox);
        if let Some(timeout) = timeout {
            let goal = Goal::DeadMan(DeadManSwitch { timeout, renewed_at: now });
            let intent = self.intents.add(format!("DEAD-MAN SWITCH {state}"), None, goal, now);
            self.intents.save(intent, &mut self.outbox);
        }
        self.outbox.record_staged();
    }

    pub(in crate::desk) fn on_account_event(&mut self, event: AccountEvent) {
        match event {
            AccountEvent::Order(order) => self.blotter.on_report(*order),
            AccountEvent::Fill(fill) => self.blotter.on_fill(*fill),
            AccountEvent::ChangeRefused(id, error) => {
                let asked = self.blotter.with_id(&id).filter(|tracked| tracked.change.is_some());
                if let Some(slot) = asked.map(|tracked| tracked.slot) {
                    self.blotter.on_change_refused(slot, error);
                }
            }
            AccountEvent::Changed => self.polls.reconcile(),
            AccountEvent::Alarm(text) => {
                self.notify(Severity::Alarm, &text);
                self.polls.reconcile();
            }
            AccountEvent::Link(link) => {
                // No venue replays what was missed, and polling has to take over when a stream ends.
                if (link == Link::Live) != (self.health.private_link == Link::Live) {
                    self.polls.reconcile();
                }
                self.health.private_link = link;
            }
        }
    }
}
