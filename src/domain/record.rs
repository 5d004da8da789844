//! What a desk gives to the journal, and what it learns there of other processes.

use super::intent::{Directive, Intent};
use super::{Fill, Order};

#[derive(Clone, Debug)]
pub enum Record {
    Order(Order),
    Fill(Fill),
    /// Refused, with all that is written together with it, if another process has changed it since.
    Intent(Box<Intent>),
    Directive(Directive),
}

/// What has changed in an account's journal. The first holds all that is unfinished.
#[derive(Debug, Default)]
pub struct Digest {
    pub orders: Vec<Order>,
    pub intents: Vec<StoredIntent>,
    /// How many of this desk's entries had been dealt with by then, written or not.
    pub entries_done: u64,
}

#[derive(Clone, Debug)]
pub struct StoredIntent {
    pub intent: Intent,
    /// This desk wrote it last, so its own copy is no older.
    pub is_own: bool,
}

/// Who holds the lock on an account.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Tending {
    #[default]
    Nobody,
    /// `has_successor`: another running process would take over.
    Here {
        has_successor: bool,
    },
    Elsewhere,
}

impl Record {
    /// The desk counts the entries that hold one, to tell whether a digest is older than its own copy.
    pub fn concerns_intents(&self) -> bool {
        matches!(self, Self::Intent(_) | Self::Directive(_))
    }
}
