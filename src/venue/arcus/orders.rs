//! Reading orders and fills.

use std::collections::HashSet;

use super::quotes::missing;
use super::rest::{LIST, Rest};
use super::wire::Lists;
use super::wire::order::{FillRow, OrderRow, Report};
use crate::domain::{Fill, MarketId, Millis, Order, VenueError};
use crate::net::{Priority, escaped};
use crate::venue::rows::{Rows, all_pages};

const PAGE: usize = 1000;
const LATEST_FILLS: usize = 200;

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

pub async fn history(rest: &Rest, market: &MarketId, from: Millis) -> Result<Vec<Report>, VenueError> {
    let filter = format!("{}&from={from}000", of_market(Some(market)));
    Ok(reports(&list(rest, "orders", &filter, Priority::Read).await?))
}
