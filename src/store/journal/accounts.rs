//! Which account a row belongs to. An account has every name that it was ever known by, and two
//! that turn out to be one are merged.

use rusqlite::{Connection, OptionalExtension, params};

use super::{Journal, Pen, Result, Scope, next_stamp};
use crate::domain::{Fill, Order};

pub type AccountKey = i64;

pub(super) fn find(connection: &Connection, scope: &Scope) -> Result<Option<AccountKey>> {
    match &scope.account {
        Some(name) => named(connection, scope, name),
        None => Ok(waiting(connection, scope)?
            .into_iter()
            .find(|it| it.profile == scope.profile)
            .map(|it| it.account)),
    }
}

pub(super) fn find_or_add(connection: &Connection, scope: &Scope) -> Result<AccountKey> {
    if let Some(account) = find(connection, scope)? {
        return Ok(account);
    }
    let profile = scope.account.is_none().then_some(&scope.profile);
    connection.execute(
        "INSERT INTO accounts (venue, network, waits_for_profile) VALUES (?1, ?2, ?3)",
        params![scope.venue, scope.network, profile],
    )?;
    let account = connection.last_insert_rowid();
    if let Some(name) = &scope.account {
        add_name(connection, scope, name, account)?;
    }
    Ok(account)
}

fn named(connection: &Connection, scope: &Scope, name: &str) -> Result<Option<AccountKey>> {
    let mut query = connection
        .prepare_cached("SELECT account FROM account_names WHERE (venue, network, name) = (?1, ?2, ?3)")?;
    Ok(query.query_row(params![scope.venue, scope.network, name], |row| row.get(0)).optional()?)
}

fn add_name(connection: &Connection, scope: &Scope, name: &str, account: AccountKey) -> Result<()> {
    connection.execute(
        "INSERT INTO account_names VALUES (?1, ?2, ?3, ?4)",
        params![scope.venue, scope.network, name, account],
    )?;
    Ok(())
}

/// Rows that are known only by the profile that wrote them.
struct Waiting {
    account: AccountKey,
    profile: String,
}

fn waiting(connection: &Connection, scope: &Scope) -> Result<Vec<Waiting>> {
    let mut query = connection.prepare_cached(
        "SELECT account, waits_for_profile FROM accounts
         WHERE (venue, network) = (?1, ?2) AND waits_for_profile IS NOT NULL",
    )?;
    let rows = query.query_map([scope.venue, scope.network], |row| {
        Ok(Waiting { account: row.get(0)?, profile: row.get(1)? })
    })?;
    Ok(rows.collect::<rusqlite::Result<_>>()?)
}

impl Journal {
    /// Ties the profile to its account, and gives that the rows which waited under the profile's name
    /// or under a name that `was_ours`.
    pub fn bind(&mut self, scope: &Scope, was_ours: impl Fn(&str) -> bool) -> Result<()> {
        let inherited = |connection: &Connection| -> Result<Vec<AccountKey>> {
            let is_ours = |it: &Waiting| it.profile == scope.profile || was_ours(&it.profile);
            Ok(waiting(connection, scope)?.into_iter().filter(is_ours).map(|it| it.account).collect())
        };
        // Nearly always there is nothing to write, and then no lock is waited for.
        let known = find(&self.0, scope)?;
        if known.is_some() && known == self.account_of(&scope.profile)? && inherited(&self.0)?.is_empty() {
            return Ok(());
        }
        let transaction = self.begin()?;
        let account = find_or_add(&transaction, scope)?;
        let pen = Pen { connection: &transaction, scope, account, stamp: next_stamp(&transaction)? };
        for other in inherited(&transaction)?.into_iter().filter(|other| *other != account) {
            pen.take_over(other)?;
        }
        transaction
            .execute("INSERT OR REPLACE INTO profiles VALUES (?1, ?2)", params![scope.profile, account])?;
        Ok(transaction.commit()?)
    }

    /// Whether the venue itself has said whose account this is.
    pub fn is_confirmed(&self, scope: &Scope) -> Result<bool> {
        let query = "SELECT is_confirmed FROM accounts WHERE account = ?1";
        let account = find(&self.0, scope)?;
        Ok(self.0.query_row(query, [account], |row| row.get(0)).optional()?.unwrap_or(false))
    }

    /// `name` is the venue's own for the account, where the keys alone do not tell.
    pub fn confirm(&mut self, scope: &Scope, name: &str) -> Result<()> {
        let transaction = self.begin()?;
        let ours = find_or_add(&transaction, scope)?;
        match named(&transaction, scope, name)? {
            // The older account stays, since a running process may hold its lock.
            Some(account) if account != ours => {
                let stamp = next_stamp(&transaction)?;
                Pen { connection: &transaction, scope, account, stamp }.take_over(ours)?;
            }
            Some(_) => {}
            None => {
                add_name(&transaction, scope, name, ours)?;
                transaction.execute("UPDATE accounts SET is_confirmed = 1 WHERE account = ?1", [ours])?;
            }
        }
        Ok(transaction.commit()?)
    }

    /// The account that a profile of this name last used.
    pub fn account_of(&self, profile: &str) -> Result<Option<AccountKey>> {
        let query = "SELECT account FROM profiles WHERE profile = ?1";
        Ok(self.0.query_row(query, [profile], |row| row.get(0)).optional()?)
    }
}

impl Pen<'_> {
    /// Makes every row and name of `other` this account's. A row that both have is kept once.
    fn take_over(&self, other: AccountKey) -> Result<()> {
        let accounts = [self.account, other];
        let orders: Vec<Order> = self.remove_twins(
            "DELETE FROM orders AS theirs WHERE account = ?2 AND EXISTS (SELECT 1 FROM orders ours
             WHERE ours.account = ?1 AND (ours.id = theirs.id OR ours.client_id = theirs.client_id
             AND (ours.id IS NULL OR theirs.id IS NULL))) RETURNING json",
            accounts,
        )?;
        let fills: Vec<Fill> = self.remove_twins(
            "DELETE FROM fills WHERE account = ?2
             AND (order_id, id) IN (SELECT order_id, id FROM fills WHERE account = ?1) RETURNING json",
            accounts,
        )?;
        orders.iter().try_for_each(|order| self.write_order(order))?;
        fills.iter().try_for_each(|fill| self.write_fill(fill))?;
        for table in ["orders", "intents"] {
            let update = format!("UPDATE {table} SET account = ?1, stamp = ?3 WHERE account = ?2");
            self.connection.execute(&update, [self.account, other, self.stamp])?;
        }
        for table in ["fills", "account_names", "profiles"] {
            self.connection
                .execute(&format!("UPDATE {table} SET account = ?1 WHERE account = ?2"), accounts)?;
        }
        self.connection.execute("DELETE FROM accounts WHERE account = ?1", [other])?;
        Ok(())
    }

    fn remove_twins<T: serde::de::DeserializeOwned>(
        &self,
        delete: &str,
        accounts: [AccountKey; 2],
    ) -> Result<Vec<T>> {
        super::orders::read_json(&mut self.connection.prepare(delete)?, accounts)
    }

    /// A fill is one account's alone, so waiting rows that hold it are this account's under an old name.
    pub(super) fn take_over_holders_of(&self, fill: &Fill) -> Result<()> {
        if self.scope.account.is_none() {
            return Ok(());
        }
        for Waiting { account, .. } in waiting(self.connection, self.scope)? {
            let mut query = self
                .connection
                .prepare_cached("SELECT 1 FROM fills WHERE (account, order_id, id) = (?1, ?2, ?3)")?;
            if query.exists(params![account, fill.order.as_str(), fill.id])? {
                drop(query);
                self.take_over(account)?;
            }
        }
        Ok(())
    }
}
