//! Reading orders. The venue keeps no client id, so an order without its id is found by its terms.

use std::collections::HashSet;

use super::Openfish;
use super::refusal::misshapen;
use super::rest::CLOCK_TOLERANCE;
use super::wire::Page;
use super::wire::order::OrderRow;
use crate::domain::{Lookup, Millis, Order, OrderId, VenueError};
use crate::net::{Priority, escaped};
use crate::venue::matching::by_terms;
use crate::venue::rows::{Rows, all_pages};

/// A call is good for the clock tolerance, and may have waited a little before it was signed.
const PATIENCE: Millis = CLOCK_TOLERANCE + 15_000;
const MOST_TAKER_LOOKUPS: usize = 10;

impl Openfish {
    /// `query` is empty or starts with `?`. The cursor goes back as it came, unescaped.
    pub(super) async fn list(&self, path: &str, query: &str, most_pages: usize) -> Result<Rows, VenueError> {
        all_pages((None, 1), |(cursor, number): (Option<String>, usize)| async move {
            let separator = if query.is_empty() { '?' } else { '&' };
            let next =
                cursor.as_ref().map(|cursor| format!("{separator}next_cursor={cursor}")).unwrap_or_default();
            let page: Page =
                self.rest.signed("GET", &format!("{path}{query}{next}"), None, Priority::Read).await?;
            let next = page.next().filter(|next| Some(next) != cursor.as_ref() && number < most_pages);
            Ok((page.data.ok_or_else(|| misshapen("no list"))?, next.map(|next| (Some(next), number + 1))))
        })
        .await
    }

    async fn read_orders(&self, query: &str) -> Result<Vec<Order>, VenueError> {
        let (rows, mut seen) = (self.list("/data/orders", query, usize::MAX).await?, HashSet::new());
        let orders = rows.each::<OrderRow>().map(|row| row.unwrap_or_default().order());
        let orders: Vec<Order> = orders.filter(|order| seen.insert(order.id.clone())).collect();
        orders.iter().for_each(|order| self.own_orders.remember(order));
        Ok(orders)
    }

    /// The list is not said to hold open orders only.
    pub(super) async fn read_open(&self) -> Result<Vec<Order>, VenueError> {
        Ok(self.read_orders("").await?.into_iter().filter(|order| !order.status.is_final()).collect())
    }

    pub(super) async fn read_order(&self, id: &OrderId) -> Result<Option<Order>, VenueError> {
        match self
            .rest
            .signed::<Option<OrderRow>>(
                "GET",
                &format!("/data/order/{}", escaped(id.as_str())),
                None,
                Priority::Read,
            )
            .await
        {
            Ok(row) => Ok(row
                .map(|row| row.order())
                .filter(|order| order.id.as_ref() == Some(id))
                .inspect(|order| self.own_orders.remember(order))),
            Err(fault) if fault.code == Some(404) => Ok(None),
            Err(fault) => Err(fault.error),
        }
    }

    pub(super) async fn look_up(&self, order: &Order, taken: &[OrderId]) -> Result<Lookup, VenueError> {
        let now = self.rest.clock.now();
        if let Some(id) = &order.id {
            return Ok(match self.read_order(id).await? {
                Some(found) => Lookup::Found(Box::new(Order { client_id: order.client_id.clone(), ..found })),
                None if now - order.created_at < PATIENCE => Lookup::NotYet,
                None => Lookup::CannotTell(
                    "Openfish no longer knows this order. Check the trades on its site.".to_owned(),
                ),
            });
        }
        let mut listed = self.read_orders(&format!("?asset_id={}", escaped(order.market.as_str()))).await?;
        // An order that filled at once may be listed only among the trades.
        let fills = self.read_fills(Some(order.created_at - CLOCK_TOLERANCE)).await?;
        let unlisted: HashSet<OrderId> = (fills
            .into_iter()
            .filter(|fill| fill.market == order.market)
            .map(|fill| fill.order))
        .filter(|id| !taken.contains(id) && !listed.iter().any(|listed| listed.id.as_ref() == Some(id)))
        .collect();
        for id in unlisted.iter().take(MOST_TAKER_LOOKUPS) {
            listed.extend(self.read_order(id).await?);
        }
        Ok(by_terms(order, listed, taken, now, PATIENCE))
    }
}
