//! The SQLite journal of orders, fills and intents. A write is on disk when it returns, and several
//! processes may share the file.

mod accounts;
mod export;
mod intents;
mod orders;
mod schema;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::time::Duration;

pub use accounts::AccountKey;
pub use export::Exported;
pub use intents::Listed;
use rusqlite::{Connection, Transaction, TransactionBehavior};

use super::home::open_private;
use crate::domain::{Digest, Order, OrderId, ProcessId, Record};

const LOCK_PATIENCE: Duration = Duration::from_secs(2);

/// In pages; SQLite's default.
const LONGEST_LOG: i64 = 1000;

/// Who writes, and for which account. Rows belong to the account, whatever its profile is called.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Scope {
    pub profile: String,
    pub venue: &'static str,
    pub network: &'static str,
    /// The account's own identity. Until that is known, rows wait under the profile's name.
    pub account: Option<String>,
    pub process: ProcessId,
}

/// What became of one entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Written {
    Yes,
    /// Another process had changed its intent, so none of it was written.
    Outdated,
}

/// How far a desk has read. The default is before the first digest.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cursor(Option<(AccountKey, i64)>);

#[derive(Debug, thiserror::Error)]
pub enum JournalError {
    #[error("it has format {0}, from a newer tickdesk")]
    Newer(i64),
    #[error("{0}")]
    Sqlite(#[from] rusqlite::Error),
    #[error("{0}")]
    File(#[from] std::io::Error),
    #[error("a row is damaged: {0}")]
    Row(#[from] serde_json::Error),
}

type Result<T> = std::result::Result<T, JournalError>;

pub struct Journal(Connection);

/// One account, within a transaction that writes.
struct Pen<'a> {
    connection: &'a Connection,
    scope: &'a Scope,
    account: AccountKey,
    /// Rises with each transaction, so that readers can ask for what came after.
    stamp: i64,
}

impl Journal {
    pub fn open(path: &Path) -> Result<Self> {
        // Closing any handle drops this process's locks on the file, so an existing one is left alone.
        if !path.exists() {
            open_private(path)?;
        }
        let mut connection = Connection::open(path)?;
        connection.busy_timeout(LOCK_PATIENCE)?;
        connection.pragma_update(None, "synchronous", "FULL")?;
        // On macOS a plain fsync leaves the data in the drive's cache.
        connection.pragma_update(None, "fullfsync", true)?;
        schema::bring_up_to_date(&mut connection)?;
        // The switch fails at once if another process is making it; either mode is durable.
        connection.pragma_update(None, "journal_mode", "WAL").ok();
        Ok(Self::on(connection))
    }

    /// For simulations, in which every process shares this one value.
    pub fn in_memory() -> Result<Self> {
        let mut connection = Connection::open_in_memory()?;
        schema::bring_up_to_date(&mut connection)?;
        Ok(Self::on(connection))
    }

    fn on(connection: Connection) -> Self {
        connection.set_prepared_statement_cache_capacity(32);
        Self(connection)
    }

    /// Writes `entries` in one transaction. The records of an entry are written together or not at all.
    pub fn write<'a>(
        &mut self,
        entries: impl IntoIterator<Item = (&'a Scope, &'a [Record])>,
    ) -> Result<Vec<Written>> {
        let transaction = self.begin()?;
        let stamp = next_stamp(&transaction)?;
        let mut results = Vec::new();
        for (scope, records) in entries {
            let account = accounts::find_or_add(&transaction, scope)?;
            results.push(Pen { connection: &transaction, scope, account, stamp }.write(records)?);
        }
        transaction.commit()?;
        Ok(results)
    }

    /// As durable, but leaves it to a later write to fold the log into the file, which takes milliseconds.
    pub fn write_in_haste<'a>(
        &mut self,
        entries: impl IntoIterator<Item = (&'a Scope, &'a [Record])>,
    ) -> Result<Vec<Written>> {
        self.0.pragma_update(None, "wal_autocheckpoint", 0)?;
        let written = self.write(entries);
        self.0.pragma_update(None, "wal_autocheckpoint", LONGEST_LOG).ok();
        written
    }

    /// What has changed since `cursor`, and the cursor for next time.
    pub fn digest(&mut self, scope: &Scope, cursor: Cursor) -> Result<(Digest, Cursor)> {
        // One transaction, so that an intent never comes without the orders that it names.
        let snapshot = self.0.transaction()?;
        let Some(account) = accounts::find(&snapshot, scope)? else {
            return Ok((Digest::default(), cursor));
        };
        let since = cursor.0.filter(|(known, _)| *known == account).map(|(_, stamp)| stamp);
        let intents = intents::read(&snapshot, account, &scope.process, since)?;
        let orders = match since {
            Some(stamp) => orders::changed(&snapshot, account, &scope.process, stamp)?,
            None => orders::unfinished(&snapshot, account)?,
        };
        let stamp = snapshot.prepare_cached("SELECT stamp FROM clock")?.query_row([], |row| row.get(0))?;
        Ok((Digest { orders, intents, entries_done: 0 }, Cursor(Some((account, stamp)))))
    }

    /// Changes whenever another connection has written.
    pub fn foreign_version(&self) -> Result<i64> {
        Ok(self.0.prepare_cached("PRAGMA data_version")?.query_row([], |row| row.get(0))?)
    }

    /// The venue's ids that `order`, which has none yet, cannot have.
    pub fn ids_other_than(&self, scope: &Scope, order: &Order) -> Result<Vec<OrderId>> {
        accounts::find(&self.0, scope)?
            .map_or(Ok(Vec::new()), |account| orders::ids_other_than(&self.0, account, order))
    }

    /// Records that a look-up has found `order`, unless its id is or may be another order's.
    pub fn claim(&mut self, scope: &Scope, order: &Order) -> Result<bool> {
        let transaction = self.begin()?;
        let account = accounts::find_or_add(&transaction, scope)?;
        if orders::has_rival(&transaction, account, order)? {
            return Ok(false);
        }
        let stamp = next_stamp(&transaction)?;
        Pen { connection: &transaction, scope, account, stamp }.name_order(order)?;
        transaction.commit()?;
        Ok(true)
    }

    fn begin(&mut self) -> Result<Transaction<'_>> {
        Ok(self.0.transaction_with_behavior(TransactionBehavior::Immediate)?)
    }
}

impl Cursor {
    pub fn account(self) -> Option<AccountKey> {
        self.0.map(|(account, _)| account)
    }
}

impl Pen<'_> {
    fn write(&self, records: &[Record]) -> Result<Written> {
        for record in records {
            if let Record::Intent(intent) = record
                && !self.may_write(intent)?
            {
                return Ok(Written::Outdated);
            }
        }
        for record in records {
            match record {
                Record::Order(order) => self.write_order(order)?,
                Record::Fill(fill) => {
                    self.take_over_holders_of(fill)?;
                    self.write_fill(fill)?;
                }
                Record::Intent(intent) => self.write_intent(intent, Some(&self.scope.process))?,
                Record::Directive(directive) => self.direct(directive)?,
            }
        }
        Ok(Written::Yes)
    }
}

fn next_stamp(connection: &Connection) -> Result<i64> {
    let mut update = connection.prepare_cached("UPDATE clock SET stamp = stamp + 1 RETURNING stamp")?;
    Ok(update.query_row([], |row| row.get(0))?)
}
