//! Carries what one part of the desk has learnt to the others.

mod news;
mod reads;
mod replies;
mod steps;

use crate::command::describe;
use crate::desk::blotter::Slot;
use crate::desk::refusal::Refusal;
use crate::desk::{Desk, Severity};

impl Desk {
    pub(in crate::desk) fn notify(&mut self, severity: Severity, text: &str) {
        self.outbox.notify(self.at.now, severity, text);
    }

    pub(in crate::desk) fn refuse(&mut self, refusal: Refusal) {
        self.notify(Severity::Warning, &refusal.message);
        self.receipt.refuse(refusal);
    }

    fn doubt(&mut self, text: &str) {
        self.receipt.is_in_doubt = true;
        self.notify(Severity::Warning, text);
    }

    fn name(&self, slot: Slot) -> String {
        self.blotter.get(slot).map_or("an order".to_owned(), |it| describe(&it.order, &self.quotes.catalogue))
    }
}
