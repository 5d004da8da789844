//! Reading orders. There is no look-up and no list of fills, so both come from the two lists of orders.

use std::collections::HashSet;

use parking_lot::Mutex;

use super::Dipcoin;
use super::wire::Page;
use super::wire::order::OrderRow;
use crate::domain::{Fill, Lookup, MarketId, Millis, Order, OrderId, VenueError};
use crate::net::{Priority, escaped};
use crate::venue::matching::by_terms;
use crate::venue::rows::all_pages;

const PAGE: usize = 50;
const MOST_FILL_PAGES: i64 = 4;
const SLACK: Millis = 60_000;
/// How long an order may take to be listed.
const PATIENCE: Millis = 30_000;

/// When the oldest order was made that was open at the last reading of fills. The history goes by
/// creation, so it has to be read from there to catch that order's last fill.
#[derive(Default)]
pub struct Horizon(Mutex<Option<Millis>>);

fn of_market(market: Option<&MarketId>) -> String {
    market.map(|market| format!("&symbol={}", escaped(market.as_str()))).unwrap_or_default()
}

impl Dipcoin {
    async fn list(&self, path: &str, filter: &str, most_pages: i64) -> Result<Vec<OrderRow>, VenueError> {
        let rows = all_pages((1, 0), |(number, read): (i64, usize)| async move {
            let page: Page = self
                .rest
                .get(path, &format!("{filter}&pageNum={number}&pageSize={PAGE}"), Priority::Read)
                .await?;
            let read = read + page.rows.count();
            let next = (page.has_more(read, PAGE) && number < most_pages).then_some((number + 1, read));
            Ok((page.rows, next))
        });
        let (rows, mut seen) = (rows.await?, HashSet::new());
        // Rows shift between pages.
        Ok(rows
            .each::<OrderRow>()
            .map(Result::unwrap_or_default)
            .filter(|row| row.id().is_none_or(|id| seen.insert(id)))
            .collect())
    }

    pub(super) async fn open_rows(&self, market: Option<&MarketId>) -> Result<Vec<OrderRow>, VenueError> {
        self.list("/curr-info/orders", &of_market(market), i64::MAX).await
    }

    pub(super) async fn read_open(&self, market: Option<&MarketId>) -> Result<Vec<Order>, VenueError> {
        let mut open = self.open_rows(market).await?.iter().map(OrderRow::open_order).collect();
        self.add_unlisted_plans(&mut open, market).await?;
        Ok(open)
    }

    pub(super) async fn read_fills(&self, since: Option<Millis>) -> Result<Vec<Fill>, VenueError> {
        let horizon = || self.history.0.lock();
        let mut rows = self.open_rows(None).await?;
        let oldest_open = rows.iter().filter_map(|row| row.created_at.integer()).min();
        let earlier = *horizon();
        let begin = since.map(|since| format!("&beginTime={}", earlier.unwrap_or(since).min(since) - SLACK));
        rows.extend(self.list("/history/orders", &begin.unwrap_or_default(), MOST_FILL_PAGES).await?);
        *horizon() = oldest_open;
        let mut seen = HashSet::new();
        // The history was read last, so its row of an order is the newer one.
        let mut fills: Vec<Fill> = rows
            .iter()
            .rev()
            .filter_map(OrderRow::fill)
            .filter(|fill| seen.insert(fill.id.clone()))
            .collect();
        fills.retain(|fill| since.is_none_or(|since| fill.time >= since));
        fills.sort_by_key(|fill| fill.time);
        Ok(fills)
    }

    /// The open list goes first, so that an order which ends in between is still seen in the history.
    pub(super) async fn look_up(&self, order: &Order, taken: &[OrderId]) -> Result<Lookup, VenueError> {
        let (now, market) = (self.rest.clock.now(), Some(&order.market));
        let found = |listed: &Order| {
            Lookup::Found(Box::new(Order {
                client_id: order.client_id.clone().or(listed.client_id.clone()),
                ..listed.clone()
            }))
        };
        let mut listed = self.read_open(market).await?;
        if let Some(open) = listed.iter().find(|listed| listed.is_same(order)) {
            return Ok(found(open));
        }
        let filter = format!("{}&beginTime={}", of_market(market), (order.created_at - SLACK).max(0));
        let history = self.list("/history/orders", &filter, i64::MAX).await?;
        // An edited plan may have left a row for each of its hashes. The history is newest first.
        let versions = history.iter().rev().filter(|row| row.open_order().is_same(order));
        if let Some(row) = versions.max_by_key(|row| row.open_order().updated_at) {
            return Ok(row.ended_order(now - PATIENCE).as_ref().map_or(Lookup::NotYet, found));
        }
        if order.id.is_none() && order.kind.is_trigger() {
            // A plan is sent without a client id.
            let open: HashSet<_> = listed.iter().map(|open| open.id.clone()).collect();
            listed.extend(
                history
                    .iter()
                    .filter(|row| !open.contains(&row.id()))
                    .filter_map(|row| row.ended_order(now - PATIENCE)),
            );
            return Ok(by_terms(order, listed, taken, now, PATIENCE));
        }
        // A signature never expires here, so absence proves nothing.
        let why = "Dipcoin does not list it, which is no proof that it was not placed. Check the orders and \
                   positions on its site.";
        Ok(if now - order.created_at.max(order.updated_at) < PATIENCE {
            Lookup::NotYet
        } else {
            Lookup::CannotTell(why.to_owned())
        })
    }
}
