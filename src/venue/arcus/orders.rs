//! Reading orders and fills, and finding out what became of one order.

use std::collections::HashSet;

use rust_decimal::Decimal;

use super::quotes::missing;
use super::rest::{CLOCK_TOLERANCE, LIST, Rest};
use super::wire::Lists;
use super::wire::order::{FillRow, OrderRow, Report};
use crate::domain::{Fill, Lookup, MarketId, Millis, Order, Status, VenueError};
use crate::net::{Priority, escaped};
use crate::venue::rows::{Rows, all_pages};

const PAGE: usize = 1000;
const LATEST_FILLS: usize = 200;
/// A signature is good for the clock tolerance, and an order may wait a little before it is signed.
const LAST_ARRIVAL: Millis = CLOCK_TOLERANCE + 20_000;

/// Pages run newest first, and the oldest time on one is the inclusive end of the next.
async fn list(rest: &Rest, path: &str, filter: &str, priority: Priority) -> Result<Rows, VenueError> {
    let target = &format!("/v1/{path}?{}{filter}&limit={PAGE}", rest.account().await?.query());
    all_pages(None, |to: Option<i64>| async move {
        let end = to.map(|to| format!("&to={to}")).unwrap_or_default();
        let page: Lists = rest.get(&format!("{target}{end}"), LIST + 1, priority).await?;
        let rows = page.orders.or(page.fills).ok_or_else(|| missing("list"))?;
        rest.budget.charge(rows.count() as u32 / 20);
        let time = |row: OrderRow| {
            if path == "orders" { row.updated_at.integer() } else { row.created_at.integer() }
        };
        let oldest = rows.each().flatten().filter_map(time).min();
        let next = (rows.count() >= PAGE).then_some(oldest);
        Ok((rows, next))
    })
    .await
}

fn of_market(market: Option<&MarketId>) -> String {
    market.map(|market| format!("&market={}", escaped(market.as_str()))).unwrap_or_default()
}

/// Rows repeat where two pages meet.
fn reports(rows: &Rows) -> Vec<Report> {
    let mut seen = HashSet::new();
    let rows = rows.each::<OrderRow>().map(Result::unwrap_or_default);
    rows.filter(|row| row.order_id.text().is_none_or(|id| seen.insert(id.to_owned())))
        .map(|row| row.report())
        .collect()
}

pub async fn open(rest: &Rest, market: Option<&MarketId>) -> Result<Vec<Order>, VenueError> {
    let rows =
        list(rest, "openOrders", &format!("{}&status=OPEN,UNTRIGGERED", of_market(market)), Priority::Read)
            .await?;
    rest.directory().numbers.extend(rows.each::<OrderRow>().flatten().filter_map(|row| row.market_number()));
    Ok(reports(&rows).into_iter().filter_map(Report::into_order).collect())
}

pub async fn fills(rest: &Rest, since: Option<Millis>) -> Result<Vec<Fill>, VenueError> {
    let rows = match since {
        Some(since) => list(rest, "fills", &format!("&from={since}000"), Priority::Read).await?,
        None => {
            let target = format!("/v1/fills?{}&limit={LATEST_FILLS}", rest.account().await?.query());
            rest.get::<Lists>(&target, LIST + LATEST_FILLS as u32 / 20, Priority::Read)
                .await?
                .fills
                .ok_or_else(|| missing("fills"))?
        }
    };
    let mut seen = HashSet::new();
    let mut fills = rows.readable("fill", FillRow::fill);
    fills.retain(|fill| seen.insert((fill.id.clone(), fill.order.clone())));
    fills.reverse();
    fills.sort_by_key(|fill| fill.time);
    Ok(fills)
}

pub async fn find(rest: &Rest, order: &Order) -> Result<Lookup, VenueError> {
    // Judged before the reads, so that none of them was made while the order could still arrive.
    let is_overdue = rest.clock.now() - order.created_at > LAST_ARRIVAL;
    let mut report = by_id(rest, order).await?;
    if report.is_none() && (order.id.is_none() || is_overdue) {
        report = in_lists(rest, order).await?;
    }
    let has_fired = match report {
        Some(Report::State(found)) => return Ok(Lookup::Found(Box::new(found))),
        Some(Report::Fired(_)) => true,
        Some(Report::Replacing(_) | Report::ChangeFailed(..)) => return Ok(Lookup::NotYet),
        None if is_overdue => false,
        None => return Ok(Lookup::NotYet),
    };
    let is_ours = |fill: &Fill| {
        Some(&fill.order) == order.id.as_ref()
            || (fill.client_id.is_some() && fill.client_id == order.client_id)
    };
    let fills: Vec<Fill> = fills(rest, Some(earliest(order))).await?.into_iter().filter(is_ours).collect();
    let filled = fills.iter().map(|fill| fill.size).fold(Decimal::ZERO, Decimal::saturating_add);
    Ok(match fills.first() {
        // It traded and is not open, so it has ended.
        Some(fill) => {
            let status = if filled >= order.size { Status::Filled } else { Status::Cancelled };
            let id = order.id.clone().or(Some(fill.order.clone()));
            Lookup::Found(Box::new(Order { id, filled, status, note: None, ..order.clone() }))
        }
        None if has_fired && is_overdue => {
            Lookup::CannotTell("It has fired, and Arcus lists no fill for it. Check the position.".to_owned())
        }
        None if has_fired => Lookup::NotYet,
        None => Lookup::NeverPlaced,
    })
}

fn earliest(order: &Order) -> Millis {
    // A time too small to be microseconds is refused.
    (order.created_at - CLOCK_TOLERANCE).max(1_600_000_000_000)
}

async fn by_id(rest: &Rest, order: &Order) -> Result<Option<Report>, VenueError> {
    let Some(id) = &order.id else { return Ok(None) };
    let target = format!("/v1/order/{}?{}", escaped(id.as_str()), rest.account().await?.query());
    match rest.get::<OrderRow>(&target, 2, Priority::Exit).await {
        Ok(row) if row.order_id.is(id.as_str()) => Ok(Some(row.report())),
        Ok(_) => Err(missing("order")),
        Err(fault) if fault.code == Some(404) => Ok(None),
        Err(fault) => Err(fault.error),
    }
}

/// There is no look-up by client id. The open list goes first, so that an order which ends in
/// between is still seen in the history.
async fn in_lists(rest: &Rest, order: &Order) -> Result<Option<Report>, VenueError> {
    if let Some(found) = open(rest, Some(&order.market)).await?.into_iter().find(|found| found.is_same(order))
    {
        return Ok(Some(Report::State(found)));
    }
    let filter = format!("{}&from={}000", of_market(Some(&order.market)), earliest(order));
    let history = reports(&list(rest, "orders", &filter, Priority::Read).await?);
    Ok(history
        .into_iter()
        .find(|report| report.clone().into_order().is_some_and(|found| found.is_same(order))))
}
