//! The tables. A new journal is made in format 1 and migrated, so there is one way to each format.

use rusqlite::{Connection, TransactionBehavior};

use super::{JournalError, Result};

/// The step at index N takes a journal from format N to the next.
const STEPS: [&str; 2] = [FORMAT_1, FORMAT_2];

const FORMAT_1: &str = "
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
";

/// Format 1 knew only profiles, so each becomes an account without a name until its keys are read.
const FORMAT_2: &str = "
    CREATE TABLE clock (stamp INTEGER NOT NULL) STRICT;
    INSERT INTO clock VALUES (0);
    CREATE TABLE accounts (
        account INTEGER PRIMARY KEY AUTOINCREMENT, venue TEXT NOT NULL, network TEXT NOT NULL,
        waits_for_profile TEXT, is_confirmed INTEGER NOT NULL DEFAULT 0
    ) STRICT;
    CREATE TABLE account_names (
        venue TEXT NOT NULL, network TEXT NOT NULL, name TEXT NOT NULL, account INTEGER NOT NULL,
        PRIMARY KEY (venue, network, name)
    ) STRICT;
    CREATE TABLE profiles (profile TEXT PRIMARY KEY, account INTEGER NOT NULL) STRICT;
    INSERT INTO accounts (venue, network, waits_for_profile)
        SELECT venue, network, profile FROM orders UNION SELECT venue, network, profile FROM fills;

    ALTER TABLE orders RENAME TO old_orders;
    CREATE TABLE orders (
        account INTEGER NOT NULL, profile TEXT NOT NULL,
        id TEXT, client_id TEXT, stable_id TEXT, intent TEXT,
        is_live INTEGER NOT NULL, created_at INTEGER NOT NULL,
        first_stamp INTEGER NOT NULL, stamp INTEGER NOT NULL, writer TEXT, json TEXT NOT NULL
    ) STRICT;
    INSERT INTO orders
        SELECT account, profile, id, client_id, NULL, NULL, is_live, created_at, 0, 0, NULL, json
        FROM old_orders o JOIN accounts a
        ON (a.venue, a.network, a.waits_for_profile) = (o.venue, o.network, o.profile) ORDER BY o.rowid;
    DROP TABLE old_orders;
    CREATE INDEX orders_by_id ON orders (id);
    CREATE INDEX orders_by_client_id ON orders (client_id);
    CREATE INDEX orders_by_stable_id ON orders (stable_id) WHERE stable_id IS NOT NULL;
    CREATE INDEX orders_by_intent ON orders (intent) WHERE intent IS NOT NULL;
    CREATE INDEX orders_by_time ON orders (created_at);
    CREATE INDEX orders_by_stamp ON orders (stamp);
    CREATE INDEX live_orders ON orders (account) WHERE is_live;

    ALTER TABLE fills RENAME TO old_fills;
    CREATE TABLE fills (
        account INTEGER NOT NULL, profile TEXT NOT NULL,
        id TEXT NOT NULL, order_id TEXT NOT NULL, time INTEGER NOT NULL, json TEXT NOT NULL,
        PRIMARY KEY (account, order_id, id)
    ) STRICT;
    INSERT INTO fills
        SELECT account, profile, id, order_id, time, json
        FROM old_fills f JOIN accounts a
        ON (a.venue, a.network, a.waits_for_profile) = (f.venue, f.network, f.profile) ORDER BY f.rowid;
    DROP TABLE old_fills;

    CREATE TABLE intents (
        number INTEGER PRIMARY KEY, key TEXT NOT NULL UNIQUE,
        account INTEGER NOT NULL, profile TEXT NOT NULL, is_live INTEGER NOT NULL,
        revision INTEGER NOT NULL, stamp INTEGER NOT NULL, writer TEXT, json TEXT NOT NULL
    ) STRICT;
    CREATE INDEX intents_by_stamp ON intents (account, stamp);
    CREATE INDEX live_intents ON intents (account) WHERE is_live;
";

/// All the steps are one transaction, so a crash leaves the old format whole.
pub fn bring_up_to_date(connection: &mut Connection) -> Result<()> {
    if format(connection)? == STEPS.len() {
        return Ok(());
    }
    let migration = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    // Another process may have won the race.
    for step in &STEPS[format(&migration)?..] {
        migration.execute_batch(step)?;
    }
    migration.pragma_update(None, "user_version", STEPS.len() as i64)?;
    Ok(migration.commit()?)
}

fn format(connection: &Connection) -> Result<usize> {
    let stored: i64 = connection.pragma_query_value(None, "user_version", |row| row.get(0))?;
    usize::try_from(stored).ok().filter(|format| *format <= STEPS.len()).ok_or(JournalError::Newer(stored))
}
