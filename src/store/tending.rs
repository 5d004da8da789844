//! The lock that says which process tends an account. The system frees it when that process dies.

use std::fs::File;
use std::io;
use std::path::Path;

use super::home::open_private;
use super::journal::AccountKey;
use crate::domain::Tending;

pub struct TendingLock {
    pub account: AccountKey,
    /// Held alone by the process that tends.
    tender: File,
    /// Shared by the processes that would take over.
    successors: File,
    is_held: bool,
}

impl TendingLock {
    pub fn open(folder: &Path, account: AccountKey) -> io::Result<Self> {
        Ok(Self {
            account,
            tender: open_private(&folder.join(format!("{account}.tender")))?,
            successors: open_private(&folder.join(format!("{account}.successors")))?,
            is_held: false,
        })
    }

    /// For a process that keeps running: takes the lock if it is free, and else joins the successors.
    pub fn take(&mut self) -> Tending {
        self.is_held = self.is_held || self.tender.try_lock().is_ok();
        // Windows counts each lock, so none is taken twice.
        self.successors.unlock().ok();
        if !self.is_held {
            let tending = self.look();
            self.successors.try_lock_shared().ok();
            return tending;
        }
        let has_successor = is_taken(self.successors.try_lock());
        self.successors.unlock().ok();
        Tending::Here { has_successor }
    }

    /// Takes nothing. Those who only look share the lock, so that they do not take each other for a tender.
    pub fn look(&self) -> Tending {
        let is_tended = is_taken(self.tender.try_lock_shared());
        self.tender.unlock().ok();
        if is_tended { Tending::Elsewhere } else { Tending::Nobody }
    }
}

fn is_taken(attempt: Result<(), std::fs::TryLockError>) -> bool {
    matches!(attempt, Err(std::fs::TryLockError::WouldBlock))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_tends_and_another_takes_over_when_it_goes() {
        let folder = tempfile::tempdir().unwrap();
        let open = |account| TendingLock::open(folder.path(), account).unwrap();
        let (mut first, mut second, onlooker) = (open(1), open(1), open(1));
        assert_eq!(onlooker.look(), Tending::Nobody);
        assert_eq!(first.take(), Tending::Here { has_successor: false });
        assert_eq!(
            [second.take(), onlooker.look(), open(2).look()],
            [Tending::Elsewhere, Tending::Elsewhere, Tending::Nobody]
        );
        assert_eq!(first.take(), Tending::Here { has_successor: true });
        drop(first);
        assert_eq!(second.take(), Tending::Here { has_successor: false });
    }
}
