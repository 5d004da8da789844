//! The effects of the event that is being handled.

use super::{Cleared, Effect, Notice, Severity, Write};
use crate::domain::text::printable;
use crate::domain::{Millis, Record};

pub struct Outbox {
    profile: String,
    effects: Vec<Effect>,
    /// The journal entry that the next write has to wait for.
    staged: Vec<Record>,
    /// How many entries that concern intents have gone to the journal.
    entries: u64,
}

impl Outbox {
    pub fn new(profile: &str) -> Self {
        Self { profile: profile.to_owned(), effects: Vec::new(), staged: Vec::new(), entries: 0 }
    }

    pub fn push(&mut self, effect: Effect) {
        self.effects.push(effect);
    }

    pub fn notify(&mut self, at: Millis, severity: Severity, text: &str) {
        let notice = Notice { at, profile: self.profile.clone(), severity, text: printable(text) };
        self.push(Effect::Notify(notice));
    }

    /// Returns the number that its entry has among those that concern intents.
    pub fn stage(&mut self, record: Record) -> u64 {
        if let Record::Intent(intent) = &record {
            self.staged.retain(|staged| !matches!(staged, Record::Intent(older) if older.key == intent.key));
        }
        self.staged.push(record);
        self.entries + 1
    }

    pub fn send(&mut self, write: Write) {
        let records = self.take_staged();
        self.push(Effect::Send(Cleared { records, write }));
    }

    /// Has what is staged written, with nothing waiting for it.
    pub fn record_staged(&mut self) {
        if !self.staged.is_empty() {
            let records = self.take_staged();
            self.push(Effect::Record(records));
        }
    }

    pub fn take(&mut self) -> Vec<Effect> {
        self.record_staged();
        std::mem::take(&mut self.effects)
    }

    fn take_staged(&mut self) -> Vec<Record> {
        self.entries += u64::from(self.staged.iter().any(Record::concerns_intents));
        std::mem::take(&mut self.staged)
    }
}
