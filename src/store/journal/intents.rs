//! Intents. A row is replaced only by a process that has seen its latest version, and an order is
//! written together with its row, so two processes can never both take the same step.

use rusqlite::{Connection, OptionalExtension, Row, params};

use super::{AccountKey, Journal, Pen, Result};
use crate::domain::intent::{Directive, Intent};
use crate::domain::{IntentKey, ProcessId, StoredIntent};

/// How many that have ended a desk starts with.
const MOST_ENDED: i64 = 50;

pub struct Listed {
    pub intent: Intent,
    pub account: AccountKey,
    /// The profile that made it.
    pub profile: String,
}

/// From the columns `number, revision, json`.
fn intent_of(row: &Row) -> Result<Intent> {
    let stored: Intent = serde_json::from_str(&row.get::<_, String>(2)?)?;
    Ok(Intent { number: row.get(0)?, revision: row.get(1)?, ..stored })
}

/// Those written after `since`, or else all that are live and the latest that have ended.
pub(super) fn read(
    connection: &Connection,
    account: AccountKey,
    reader: &ProcessId,
    since: Option<i64>,
) -> Result<Vec<StoredIntent>> {
    let mut query = connection.prepare_cached(match since {
        Some(_) => "SELECT number, revision, json, writer FROM intents WHERE account = ?1 AND stamp > ?2",
        None => {
            "SELECT number, revision, json, writer FROM intents WHERE account = ?1 AND is_live
             UNION SELECT * FROM (SELECT number, revision, json, writer FROM intents
             WHERE account = ?1 ORDER BY stamp DESC LIMIT ?2)"
        }
    })?;
    let rows = query.query_and_then([account, since.unwrap_or(MOST_ENDED)], |row| {
        let is_own = row.get::<_, Option<String>>(3)?.as_deref() == Some(reader.as_str());
        Ok(StoredIntent { intent: intent_of(row)?, is_own })
    })?;
    rows.collect()
}

impl Journal {
    /// Of every account, oldest first.
    pub fn intents(&self, with_ended: bool) -> Result<Vec<Listed>> {
        self.list("is_live OR ?1", with_ended.into())
    }

    pub fn intent(&self, number: u32) -> Result<Option<Listed>> {
        Ok(self.list("number = ?1", number)?.pop())
    }

    fn list(&self, condition: &str, value: u32) -> Result<Vec<Listed>> {
        let mut query = self.0.prepare(&format!(
            "SELECT number, revision, json, account, profile FROM intents WHERE {condition} ORDER BY number"
        ))?;
        let rows = query.query_and_then([value], |row| {
            Ok(Listed { intent: intent_of(row)?, account: row.get(3)?, profile: row.get(4)? })
        })?;
        rows.collect()
    }
}

impl Pen<'_> {
    pub(super) fn may_write(&self, intent: &Intent) -> Result<bool> {
        let mut query = self
            .connection
            .prepare_cached("SELECT revision = ?2 OR writer IS ?3 FROM intents WHERE key = ?1")?;
        let keys = params![intent.key.as_str(), intent.revision, self.scope.process.as_str()];
        Ok(query.query_row(keys, |row| row.get(0)).optional()?.unwrap_or(true))
    }

    /// With no `writer`, every process has to read the row before it may write it again.
    pub(super) fn write_intent(&self, intent: &Intent, writer: Option<&ProcessId>) -> Result<()> {
        let mut upsert = self.connection.prepare_cached(
            "INSERT INTO intents VALUES (NULL, ?1, ?2, ?3, ?4, 1, ?5, ?6, ?7) ON CONFLICT (key) DO UPDATE
             SET is_live = ?4, revision = revision + 1, stamp = ?5, writer = ?6, json = ?7",
        )?;
        upsert.execute(params![
            intent.key.as_str(),
            self.account,
            self.scope.profile,
            intent.is_live(),
            self.stamp,
            writer.map(ProcessId::as_str),
            serde_json::to_string(intent)?,
        ])?;
        Ok(())
    }

    pub(super) fn direct(&self, directive: &Directive) -> Result<()> {
        let mut query = self.connection.prepare_cached(
            "SELECT number, revision, json FROM intents WHERE is_live AND account = ?1
             UNION SELECT number, revision, json FROM intents WHERE key = ?2",
        )?;
        let keys = params![self.account, directive.addressee().map(IntentKey::as_str)];
        for mut intent in query.query_and_then(keys, intent_of)?.collect::<Result<Vec<_>>>()? {
            if directive.apply(&mut intent) {
                self.write_intent(&intent, None)?;
            }
        }
        Ok(())
    }
}
