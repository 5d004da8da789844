//! Orders and fills. Several processes report the same ones, so a row only ever gains knowledge.

use rusqlite::{Connection, OptionalExtension, Params, Statement, params};
use rust_decimal::Decimal;
use serde::de::DeserializeOwned;

use super::{AccountKey, Pen, Result};
use crate::domain::{ClientId, Fill, IntentKey, Millis, Order, OrderId, ProcessId, Status};

/// Wider than any window in which an order is matched by its terms.
const NEAR: Millis = 120_000;
/// An order that was sent this shortly before or after another may still be waiting for its reply.
const IN_FLIGHT: Millis = 15_000;

struct Row {
    number: i64,
    first_stamp: i64,
    profile: String,
    order: Order,
}

pub(super) fn read_json<T: DeserializeOwned>(query: &mut Statement, keys: impl Params) -> Result<Vec<T>> {
    let rows = query.query_map(keys, |row| row.get::<_, String>(0))?;
    rows.map(|json| Ok(serde_json::from_str(&json?)?)).collect()
}

/// Those that had not ended when last heard of, and all those of live intents. Oldest first.
pub(super) fn unfinished(connection: &Connection, account: AccountKey) -> Result<Vec<Order>> {
    let mut query = connection.prepare_cached(
        "SELECT json, created_at FROM orders WHERE is_live AND account = ?1
         UNION SELECT json, created_at FROM orders
         WHERE intent IN (SELECT key FROM intents WHERE is_live AND account = ?1) ORDER BY created_at",
    )?;
    read_json(&mut query, [account])
}

/// Those that other processes have written since `stamp`.
pub(super) fn changed(
    connection: &Connection,
    account: AccountKey,
    reader: &ProcessId,
    stamp: i64,
) -> Result<Vec<Order>> {
    let mut query = connection.prepare_cached(
        "SELECT json FROM orders WHERE stamp > ?2 AND +account = ?1 AND writer IS NOT ?3 ORDER BY stamp",
    )?;
    read_json(&mut query, params![account, stamp, reader.as_str()])
}

/// Any process's own orders, and whatever was known before `order` was sent.
pub(super) fn ids_other_than(
    connection: &Connection,
    account: AccountKey,
    order: &Order,
) -> Result<Vec<OrderId>> {
    let mut query = connection.prepare_cached(
        "SELECT id FROM orders WHERE created_at BETWEEN ?2 - ?3 AND ?2 + ?3 AND +account = ?1 AND id IS NOT NULL
         AND (client_id != ?4 OR first_stamp < (SELECT min(first_stamp) FROM orders WHERE client_id = ?4))",
    )?;
    let keys = params![account, order.created_at, NEAR, order.client_id.as_ref().map(ClientId::as_str)];
    query.query_map(keys, |row| row.get::<_, String>(0))?.map(|id| Ok(OrderId::new(id?))).collect()
}

/// Whether another order has the id that `order` was matched to, or has its terms and no reply yet.
pub(super) fn has_rival(connection: &Connection, account: AccountKey, order: &Order) -> Result<bool> {
    let mut query = connection.prepare_cached(
        "SELECT json FROM orders WHERE +account = ?1 AND client_id != ?2
         AND (id = ?3 OR id IS NULL AND created_at BETWEEN ?4 - ?5 AND ?4 + ?5)",
    )?;
    let ids = Ids::of(order);
    let others: Vec<Order> =
        read_json(&mut query, params![account, ids.client, ids.venue, order.created_at, IN_FLIGHT])?;
    let is_twin = |other: &Order| {
        (&other.market, other.side, other.size, other.trigger)
            == (&order.market, order.side, order.size, order.trigger)
            && other.price.is_none_or(|price| Some(price) == order.price)
    };
    Ok(others.iter().any(|other| other.id.is_some() || (other.status == Status::Sending && is_twin(other))))
}

struct Ids<'a> {
    venue: Option<&'a str>,
    client: Option<&'a str>,
}

impl<'a> Ids<'a> {
    fn of(order: &'a Order) -> Self {
        Self {
            venue: order.id.as_ref().map(OrderId::as_str),
            client: order.client_id.as_ref().map(ClientId::as_str),
        }
    }
}

impl Pen<'_> {
    fn rows_of(&self, order: &Order) -> Result<Vec<Row>> {
        let mut query = self.connection.prepare_cached(
            "SELECT rowid, first_stamp, profile, json FROM orders WHERE +account = ?1
             AND (id = ?2 OR stable_id = ?4 OR client_id = ?3 AND (id IS NULL OR ?2 IS NULL OR ?5))",
        )?;
        let ids = Ids::of(order);
        // A trigger may fire under a new id.
        let keeps_client_id = order.intent.is_some();
        let keys = params![self.account, ids.venue, ids.client, order.stable_id, keeps_client_id];
        let rows = query.query_and_then(keys, |row| {
            let order = serde_json::from_str(&row.get::<_, String>(3)?)?;
            Ok(Row { number: row.get(0)?, first_stamp: row.get(1)?, profile: row.get(2)?, order })
        })?;
        rows.collect()
    }

    pub(super) fn write_order(&self, order: &Order) -> Result<()> {
        let mut rows = self.rows_of(order)?;
        let names_its_id = order.id.is_some() && rows.iter().any(|row| row.order.id.is_none());
        // A reply names its order for certain, so another that was matched to that id by terms loses it.
        let is_mistaken = |row: &mut Row| {
            names_its_id && row.order.client_id.is_some() && row.order.client_id != order.client_id
        };
        for row in rows.extract_if(.., is_mistaken).collect::<Vec<_>>() {
            let unknown = Order {
                id: None,
                status: Status::Unknown,
                filled: Decimal::ZERO,
                average_price: None,
                ..row.order.clone()
            };
            self.replace(&[row], &unknown, false)?;
        }
        let merged = rows.iter().fold(order.clone(), |merged, row| merge(merged, &row.order));
        match &rows[..] {
            [row] if row.order == merged => Ok(()),
            rows => self.replace(rows, &merged, merged == *order),
        }
    }

    /// Gives the order's row the id that a look-up found. Its state follows once the desk has it.
    pub(super) fn name_order(&self, found: &Order) -> Result<()> {
        let rows = self.rows_of(found)?;
        let own = rows.iter().find(|row| row.order.client_id == found.client_id && row.order.id.is_none());
        own.map_or(Ok(()), |row| self.write_order(&Order { id: found.id.clone(), ..row.order.clone() }))
    }

    /// `is_own`: this process knows all that the new row says, and need not be told of it.
    fn replace(&self, rows: &[Row], order: &Order, is_own: bool) -> Result<()> {
        for row in rows {
            self.connection.prepare_cached("DELETE FROM orders WHERE rowid = ?1")?.execute([row.number])?;
        }
        let first = rows.iter().min_by_key(|row| row.first_stamp);
        let ids = Ids::of(order);
        let mut insert = self.connection.prepare_cached(
            "INSERT INTO orders VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12)",
        )?;
        insert.execute(params![
            self.account,
            first.map_or(&self.scope.profile, |row| &row.profile),
            ids.venue,
            ids.client,
            order.stable_id,
            order.intent.as_ref().map(IntentKey::as_str),
            !order.status.is_final(),
            order.created_at,
            first.map_or(self.stamp, |row| row.first_stamp),
            self.stamp,
            is_own.then_some(self.scope.process.as_str()),
            serde_json::to_string(order)?,
        ])?;
        Ok(())
    }

    pub(super) fn write_fill(&self, fill: &Fill) -> Result<()> {
        let mut same = self
            .connection
            .prepare_cached("SELECT json FROM fills WHERE (account, order_id, id) = (?1, ?2, ?3)")?;
        let keys = params![self.account, fill.order.as_str(), fill.id];
        let held = same.query_row(keys, |row| row.get::<_, String>(0)).optional()?;
        if held.and_then(|json| serde_json::from_str(&json).ok()).is_some_and(|held| !fill.improves_on(&held))
        {
            return Ok(());
        }
        let mut upsert = self.connection.prepare_cached(
            "INSERT INTO fills VALUES (?1, ?2, ?3, ?4, ?5, ?6)
             ON CONFLICT DO UPDATE SET time = excluded.time, json = excluded.json",
        )?;
        let json = serde_json::to_string(fill)?;
        upsert.execute(params![
            self.account,
            self.scope.profile,
            fill.id,
            fill.order.as_str(),
            fill.time,
            json
        ])?;
        Ok(())
    }
}

/// The better informed of two accounts of one order, with every name that either has.
fn merge(new: Order, held: &Order) -> Order {
    let is_guess = new.id.is_none() || matches!(new.status, Status::Sending | Status::Accepted);
    let is_settled = held.id.is_some() && (held.status.is_final() || held.status == Status::Open);
    let is_dated = new.updated_at > 0 && held.updated_at > 0;
    let keeps_held = match new.status {
        _ if held.filled > new.filled => true,
        Status::Unknown => held.status.is_final() || (is_settled && new.id.is_none()),
        _ if is_guess && is_settled => true,
        status if status.is_final() => false,
        _ if held.status.is_final() => is_dated && new.updated_at <= held.updated_at,
        _ => is_dated && new.updated_at < held.updated_at,
    };
    let (better, other) = if keeps_held { (held.clone(), new) } else { (new, held.clone()) };
    Order {
        id: better.id.or(other.id),
        client_id: better.client_id.or(other.client_id),
        stable_id: better.stable_id.or(other.stable_id),
        intent: better.intent.or(other.intent),
        exits: if better.exits.is_empty() { other.exits } else { better.exits },
        ..better
    }
}
