//! The SQLite journal of orders and fills. A write is on disk when it returns, and several
//! processes may share the file.

use std::ops::Range;
use std::path::Path;
use std::time::Duration;

use rusqlite::{Connection, OptionalExtension, Transaction, TransactionBehavior, params};
use rust_decimal::Decimal;

use super::home::open_private;
use crate::domain::{ClientId, Fill, Millis, Order, OrderId, Status};

const VERSION: i64 = 1;
const LOCK_PATIENCE: Duration = Duration::from_secs(2);

/// In pages; SQLite's default.
const LONGEST_LOG: i64 = 1000;

const SCHEMA: &str = "
    CREATE TABLE orders (
        profile TEXT NOT NULL, venue TEXT NOT NULL, network TEXT NOT NULL,
        id TEXT, client_id TEXT, is_live INTEGER NOT NULL, created_at INTEGER NOT NULL, json TEXT NOT NULL
    ) STRICT;
    CREATE INDEX orders_by_id ON orders (id);
    CREATE INDEX orders_by_client_id ON orders (client_id);
    CREATE INDEX orders_by_time ON orders (created_at);
    CREATE INDEX live_orders ON orders (profile) WHERE is_live;
    CREATE TABLE fills (
        profile TEXT NOT NULL, venue TEXT NOT NULL, network TEXT NOT NULL,
        id TEXT NOT NULL, order_id TEXT NOT NULL, time INTEGER NOT NULL, json TEXT NOT NULL,
        PRIMARY KEY (profile, venue, network, order_id, id)
    ) STRICT;
    PRAGMA user_version = 1;
";

/// Whose rows these are. A profile that is pointed at another network starts afresh, since that
/// network could say nothing of its orders.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Scope {
    pub profile: String,
    pub venue: &'static str,
    pub network: &'static str,
}

#[derive(Clone, Debug)]
pub enum Record {
    Order(Order),
    Fill(Fill),
}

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

/// Profile, venue and network; the record; and its fees, where all are known.
pub type Exported = ([String; 3], Record, Option<Decimal>);

pub struct Journal(Connection);

impl Journal {
    pub fn open(path: &Path) -> Result<Self, JournalError> {
        // Closing any handle drops this process's locks on the file, so an existing one is left alone.
        if !path.exists() {
            open_private(path)?;
        }
        let mut connection = Connection::open(path)?;
        connection.busy_timeout(LOCK_PATIENCE)?;
        connection.pragma_update(None, "synchronous", "FULL")?;
        // On macOS a plain fsync leaves the data in the drive's cache.
        connection.pragma_update(None, "fullfsync", true)?;
        if version(&connection)? == 0 {
            let creation = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
            // Another process may have won the race.
            if version(&creation)? == 0 {
                creation.execute_batch(SCHEMA)?;
            }
            creation.commit()?;
        }
        // The switch fails at once if another process is making it; either mode is durable.
        connection.pragma_update(None, "journal_mode", "WAL").ok();
        Ok(Self(connection))
    }

    /// Writes all of `records` or none.
    pub fn write<'a>(
        &mut self,
        records: impl IntoIterator<Item = (&'a Scope, &'a Record)>,
    ) -> Result<(), JournalError> {
        let transaction = self.0.transaction_with_behavior(TransactionBehavior::Immediate)?;
        for (scope, record) in records {
            match record {
                Record::Order(order) => write_order(&transaction, scope, order)?,
                Record::Fill(fill) => write_fill(&transaction, scope, fill)?,
            }
        }
        Ok(transaction.commit()?)
    }

    /// As durable, but leaves it to a later write to fold the log into the file, which takes milliseconds.
    pub fn write_in_haste<'a>(
        &mut self,
        records: impl IntoIterator<Item = (&'a Scope, &'a Record)>,
    ) -> Result<(), JournalError> {
        self.0.pragma_update(None, "wal_autocheckpoint", 0)?;
        let written = self.write(records);
        self.0.pragma_update(None, "wal_autocheckpoint", LONGEST_LOG).ok();
        written
    }

    /// Oldest first.
    pub fn export(
        &self,
        wants_orders: bool,
        profile: Option<&str>,
        span: Range<Millis>,
    ) -> Result<Vec<Exported>, JournalError> {
        let source = match wants_orders {
            true => {
                "created_at AS at, (SELECT json_group_array(json(f.json)) FROM fills f WHERE
                 (f.profile, f.venue, f.network, f.order_id) = (o.profile, o.venue, o.network, o.id))
                 FROM orders o"
            }
            false => "time AS at, '[' || json || ']' FROM fills",
        };
        let mut query = self.0.prepare(&format!(
            "SELECT profile, venue, network, json, {source}
             WHERE (?1 IS NULL OR profile = ?1 COLLATE NOCASE) AND at >= ?2 AND at < ?3 ORDER BY at"
        ))?;
        let rows = query.query_and_then(params![profile, span.start, span.end], |row| {
            let (json, fills): (String, Vec<Fill>) =
                (row.get(3)?, serde_json::from_str(&row.get::<_, String>(5)?)?);
            let record = if wants_orders {
                Record::Order(serde_json::from_str(&json)?)
            } else {
                Record::Fill(serde_json::from_str(&json)?)
            };
            let fee = fills
                .iter()
                .try_fold(Decimal::ZERO, |sum, fill| sum.checked_add(fill.fee?))
                .filter(|_| !fills.is_empty());
            Ok(([row.get(0)?, row.get(1)?, row.get(2)?], record, fee))
        })?;
        rows.collect()
    }

    /// The venue's ids of the orders that were placed from here at about `time`.
    pub fn ids_near(&self, scope: &Scope, time: Millis) -> Result<Vec<OrderId>, JournalError> {
        let mut query = self.0.prepare_cached(
            "SELECT id FROM orders WHERE created_at BETWEEN ?4 - 120000 AND ?4 + 120000
             AND id IS NOT NULL AND client_id IS NOT NULL AND profile = ?1 AND venue = ?2 AND network = ?3",
        )?;
        let ids = query.query_map(params![scope.profile, scope.venue, scope.network, time], |row| {
            row.get::<_, String>(0)
        })?;
        ids.map(|id| Ok(OrderId::new(id?))).collect()
    }

    /// The orders that had not ended when they were last heard of, oldest first.
    pub fn live_orders(&self, scope: &Scope) -> Result<Vec<Order>, JournalError> {
        let mut query = self.0.prepare_cached(
            "SELECT json FROM orders WHERE is_live AND profile = ?1 AND venue = ?2 AND network = ?3
             ORDER BY created_at",
        )?;
        let rows = query
            .query_map(params![scope.profile, scope.venue, scope.network], |row| row.get::<_, String>(0))?;
        rows.map(|json| Ok(serde_json::from_str(&json?)?)).collect()
    }
}

fn version(connection: &Connection) -> Result<i64, JournalError> {
    match connection.pragma_query_value(None, "user_version", |row| row.get(0))? {
        newer if newer > VERSION => Err(JournalError::Newer(newer)),
        version => Ok(version),
    }
}

fn write_order(transaction: &Transaction, scope: &Scope, order: &Order) -> Result<(), JournalError> {
    let (id, client_id) =
        (order.id.as_ref().map(OrderId::as_str), order.client_id.as_ref().map(ClientId::as_str));
    let mut same = transaction.prepare_cached(
        "SELECT rowid, json FROM orders WHERE (id = ?4 OR client_id = ?5 AND (id IS NULL OR ?4 IS NULL))
         AND profile = ?1 AND venue = ?2 AND network = ?3",
    )?;
    let keys = params![scope.profile, scope.venue, scope.network, id, client_id];
    let rows: Vec<(i64, String)> =
        same.query_map(keys, |row| Ok((row.get(0)?, row.get(1)?)))?.collect::<Result<_, _>>()?;
    let mut order = order.clone();
    for held in rows.iter().filter_map(|(_, json)| serde_json::from_str::<Order>(json).ok()) {
        // Another process may know more than this one does.
        let is_guess = order.id.is_none()
            || matches!(order.status, Status::Sending | Status::Unknown | Status::Accepted);
        let is_settled = held.status.is_final() || held.status == Status::Open;
        if held.filled > order.filled
            || (is_guess && held.id.is_some() && is_settled && order.status != Status::Unknown)
        {
            return Ok(());
        }
        order.client_id = order.client_id.or(held.client_id);
        order.id = order.id.or(held.id);
        if order.exits.is_empty() {
            order.exits = held.exits;
        }
    }
    for (row, _) in rows {
        transaction.prepare_cached("DELETE FROM orders WHERE rowid = ?1")?.execute([row])?;
    }
    transaction.prepare_cached("INSERT INTO orders VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8)")?.execute(
        params![
            scope.profile,
            scope.venue,
            scope.network,
            order.id.as_ref().map(OrderId::as_str),
            order.client_id.as_ref().map(ClientId::as_str),
            !order.status.is_final(),
            order.created_at,
            serde_json::to_string(&order)?,
        ],
    )?;
    Ok(())
}

fn write_fill(transaction: &Transaction, scope: &Scope, fill: &Fill) -> Result<(), JournalError> {
    let mut same = transaction.prepare_cached(
        "SELECT json FROM fills WHERE (profile, venue, network, id, order_id) = (?1, ?2, ?3, ?4, ?5)",
    )?;
    let keys = params![scope.profile, scope.venue, scope.network, fill.id, fill.order.as_str()];
    let held = same.query_row(keys, |row| row.get::<_, String>(0)).optional()?;
    if held.and_then(|json| serde_json::from_str(&json).ok()).is_some_and(|held| !fill.improves_on(&held)) {
        return Ok(());
    }
    let mut upsert =
        transaction.prepare_cached("INSERT OR REPLACE INTO fills VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)")?;
    let json = serde_json::to_string(fill)?;
    upsert.execute(params![
        scope.profile,
        scope.venue,
        scope.network,
        fill.id,
        fill.order.as_str(),
        fill.time,
        json
    ])?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use rust_decimal::dec;

    use super::*;
    use crate::domain::{MarketId, OrderKind, Side};

    fn scope(network: &'static str) -> Scope {
        Scope { profile: "main".into(), venue: "any", network }
    }

    #[test]
    fn an_order_keeps_one_row_as_its_ids_become_known() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("journal.sqlite");
        let (mut first, mut second) = (Journal::open(&path).unwrap(), Journal::open(&path).unwrap());
        let base = Order::new(MarketId::new("ETH"), Side::Buy, dec!(0.0006));
        let sending = Order { client_id: Some(ClientId::fresh()), status: Status::Sending, ..base.clone() };
        let adopted = Order { id: Some(OrderId::new("7")), ..base };
        let linked = Order { client_id: sending.client_id.clone(), ..adopted.clone() };
        let scope = scope("mainnet");
        let write = |journal: &mut Journal, order: &Order| {
            journal.write([(&scope, &Record::Order(order.clone()))]).unwrap()
        };

        write(&mut first, &sending);
        write(&mut second, &adopted);
        write(&mut first, &linked);
        write(&mut second, &Order { status: Status::Rejected, ..sending });
        assert_eq!(second.live_orders(&scope).unwrap(), std::slice::from_ref(&linked));
        assert_eq!(second.live_orders(&self::scope("testnet")).unwrap(), []);
        write(&mut second, &Order { status: Status::Filled, ..adopted });
        assert_eq!(first.live_orders(&scope).unwrap(), []);
    }

    #[test]
    fn a_poorer_report_takes_nothing_from_a_fill_or_an_order() {
        let (dir, scope) = (tempfile::tempdir().unwrap(), scope("mainnet"));
        let mut journal = Journal::open(&dir.path().join("journal.sqlite")).unwrap();
        let listed =
            Order { id: Some(OrderId::new("7")), ..Order::new(MarketId::new("ETH"), Side::Buy, dec!(1)) };
        let entered = Order { exits: vec![(OrderKind::Stop, dec!(2900))], ..listed.clone() };
        let fill = |fee| {
            let json =
                r#"{"id":"f","order":"7","market":"ETH","side":"buy","price":"3000","size":"1","time":1}"#;
            Record::Fill(Fill { fee, ..serde_json::from_str(json).unwrap() })
        };
        let records = [
            fill(None),
            fill(Some(dec!(0.5))),
            fill(None),
            Record::Order(entered.clone()),
            Record::Order(listed),
        ];
        journal.write(records.iter().map(|record| (&scope, record))).unwrap();
        let fees: Vec<_> =
            journal.export(false, None, 0..2).unwrap().into_iter().map(|(.., fee)| fee).collect();
        assert_eq!((fees, journal.live_orders(&scope).unwrap()), (vec![Some(dec!(0.5))], vec![entered]));
    }

    #[test]
    fn a_newer_journal_is_refused_untouched() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("journal.sqlite");
        Connection::open(&path).unwrap().pragma_update(None, "user_version", 2).unwrap();
        let before = std::fs::read(&path).unwrap();
        assert!(matches!(Journal::open(&path), Err(JournalError::Newer(2))));
        assert_eq!(std::fs::read(&path).unwrap(), before);
    }
}
