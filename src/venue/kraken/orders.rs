//! The venue's lists: open orders, the states of recent ones, and fills.

use std::collections::HashSet;

use super::Kraken;
use super::call::Call;
use super::wire::order::{FillRow, OpenRow, StatusRow};
use super::wire::rfc3339;
use crate::domain::{Fill, Millis, Order, Status, VenueError};
use crate::net::Priority;
use crate::venue::fault::Fault;
use crate::venue::rows::Rows;

const FILLS_A_PAGE: usize = 100;
/// Each page after the first costs a twentieth of the rate limit.
const MOST_FILL_PAGES: usize = 4;

pub struct Fills {
    /// Oldest first.
    pub fills: Vec<Fill>,
    /// None is missing from the time that was asked for.
    pub are_all: bool,
}

impl Kraken {
    pub(super) async fn read_open_orders(&self) -> Result<Vec<Order>, VenueError> {
        let rows: Rows = self.rest.ask(Call::get("openorders"), "openOrders").await?;
        let mut rows: Vec<OpenRow> = rows.each().map(Result::unwrap_or_default).collect();
        self.fill_in_sizes(&mut rows).await;
        let mut orders: Vec<Order> = rows.iter().map(OpenRow::order).collect();
        orders.sort_by_key(|order| (order.status == Status::Odd, order.created_at));
        Ok(orders)
    }

    /// A resting trigger may be listed without its size. If the status call lacks it too, it stays odd.
    async fn fill_in_sizes(&self, rows: &mut [OpenRow]) {
        let ids: Vec<&str> = rows.iter().filter(|row| row.lacks_size()).filter_map(OpenRow::id).collect();
        if ids.is_empty() {
            return;
        }
        let states = self.read_states("orderIds", &ids).await.unwrap_or_default();
        for row in rows.iter_mut().filter(|row| row.lacks_size()) {
            let is_its =
                |state: &&StatusRow| state.order.id() == row.id() && state.status.is("TRIGGER_PLACED");
            if let Some(state) = states.iter().find(is_its) {
                row.unfilled_size = state.order.quantity.clone();
            }
        }
    }

    /// Knows only orders that are open or ended in the last five seconds.
    pub(super) async fn read_states(&self, by: &'static str, ids: &[&str]) -> Result<Vec<StatusRow>, Fault> {
        let call = Call::post("orders/status", Priority::Read).costing(1);
        let rows: Rows = self.rest.ask(ids.iter().fold(call, |call, id| call.with(by, id)), "orders").await?;
        Ok(rows.readable("order state", Ok))
    }

    pub(super) async fn read_fills(&self, since: Option<Millis>) -> Result<Fills, VenueError> {
        let (mut fills, mut seen, mut call) = (Vec::<Fill>::new(), HashSet::new(), Call::get("fills"));
        let (mut are_readable, mut reaches_back) = (true, false);
        for _ in 0..MOST_FILL_PAGES {
            let rows: Rows = self.rest.ask(call, "fills").await?;
            let (page, known) = (rows.readable("fill", FillRow::fill), fills.len());
            are_readable &= page.len() == rows.count();
            let oldest = page.iter().map(|fill| fill.time).min().unwrap_or_default();
            fills.extend(page.into_iter().filter(|fill| seen.insert((fill.id.clone(), fill.order.clone()))));
            reaches_back = rows.count() < FILLS_A_PAGE || since.is_none_or(|since| oldest < since);
            if reaches_back || fills.len() == known {
                break;
            }
            // Pages overlap, because one may end among fills of the same millisecond.
            call = Call::get("fills").costing(25).with("lastFillTime", rfc3339(oldest.saturating_add(1))?);
        }
        fills.retain(|fill| since.is_none_or(|since| fill.time >= since));
        fills.reverse();
        fills.sort_by_key(|fill| fill.time);
        Ok(Fills { fills, are_all: are_readable && reaches_back })
    }
}
