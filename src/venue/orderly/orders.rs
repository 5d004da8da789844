//! Reading orders: the open ones, and what became of one whose fate is unknown.

use std::collections::HashSet;

use super::Orderly;
use super::rest::{CLOCK_TOLERANCE, Call, RECEIVE_WINDOW, SIGNING_WINDOW, bare};
use super::wire::algo::{AlgoId, Forest};
use super::wire::order::OrderRow;
use crate::domain::{Cause, ClientId, Lookup, Market, Millis, Order, OrderId, Status, VenueError};
use crate::net::Priority;
use crate::venue::rows::Rows;

/// By then an order has been accepted or can no longer be, with time to spare for lists to catch up.
const SETTLED_AFTER: Millis = SIGNING_WINDOW + RECEIVE_WINDOW + 8000;

fn ordinary_orders(rows: &Rows) -> Vec<Order> {
    let mut seen = HashSet::new();
    let rows = rows.each::<OrderRow>().map(Result::unwrap_or_default);
    // Rows shift between pages.
    let rows = rows.filter(|row| row.order_id.text().is_none_or(|id| seen.insert(id.to_owned())));
    rows.map(|row| row.order()).collect()
}

impl Orderly {
    pub(super) async fn read_open_orders(&self) -> Result<Vec<Order>, VenueError> {
        self.rest.keys().await?;
        let (rows, algos) = tokio::try_join!(
            self.rest.list("/v1/orders?status=INCOMPLETE", Priority::Read),
            self.open_algos(None, Priority::Read)
        )?;
        let mut orders = ordinary_orders(&rows);
        orders.retain(|order| !order.status.is_final());
        orders.extend(algos.live_orders());
        Ok(orders)
    }

    pub(super) async fn open_algos(
        &self,
        market: Option<&Market>,
        priority: Priority,
    ) -> Result<Forest, VenueError> {
        let mut target = "/v1/algo/orders?status=INCOMPLETE".to_owned();
        if let Some(market) = market {
            target = format!("{target}&symbol={}", bare(market.id.as_str())?);
        }
        Ok(Forest::new(&self.rest.list(&target, priority).await?))
    }

    pub(super) async fn tree(&self, root: u64, priority: Priority) -> Result<Forest, VenueError> {
        let row = self.rest.find(Call::get(format!("/v1/algo/order/{root}")).priority(priority)).await?;
        Ok(row.map(Forest::of_tree).unwrap_or_default())
    }

    pub(super) async fn ordinary_row(&self, id: &OrderId) -> Result<Option<OrderRow>, VenueError> {
        self.rest.find(Call::get(format!("/v1/order/{}", bare(id.as_str())?))).await
    }

    pub(super) async fn ordinary_by_client_id(
        &self,
        client_id: &ClientId,
    ) -> Result<Option<Order>, VenueError> {
        let call = Call::get(format!("/v1/client/order/{}", bare(client_id.as_str())?));
        Ok(self.rest.probe::<OrderRow>(call).await?.map(|row| row.order()))
    }

    /// Asks for `order` alone, by the venue's id or else by ours.
    pub(super) async fn fetch(&self, order: &Order) -> Result<Option<Order>, VenueError> {
        if let Some(id) = &order.id {
            let Some(algo) = AlgoId::parse(id) else {
                return Ok(self.ordinary_row(id).await?.map(|row| row.order()));
            };
            let tree = self.tree(algo.root, Priority::Read).await?;
            // A leg that was just added may still be listed as dormant, which is not its end.
            let is_new = self.rest.clock.now().saturating_sub(order.created_at) < SETTLED_AFTER;
            let node = tree.node(algo.node).filter(|node| !(is_new && tree.is_vacant(node)));
            return Ok(node.map(|node| tree.order(node)));
        }
        let Some(client_id) = &order.client_id else { return Ok(None) };
        // An entry with exits looks like a plain order, but is an algo order, and that id comes first.
        let call = Call::get(format!("/v1/algo/client/order/{}", bare(client_id.as_str())?));
        let algo = self
            .rest
            .probe(call)
            .await?
            .and_then(|root| Forest::of_tree(root).by_client_id(client_id, order.kind));
        if algo.is_some() || order.kind.is_trigger() {
            return Ok(algo);
        }
        self.ordinary_by_client_id(client_id).await
    }

    pub(super) async fn look_up(&self, order: &Order, taken: &[OrderId]) -> Result<Lookup, VenueError> {
        let found = |found: Order| {
            Lookup::Found(Box::new(Order {
                client_id: order.client_id.clone().or(found.client_id.clone()),
                ..found
            }))
        };
        match self.fetch(order).await {
            Ok(Some(fetched)) => return Ok(found(fetched)),
            // A failure of the venue may be its way to say "no such order"; the lists decide.
            Err(error) if error.cause != Cause::VenueDown => return Err(error),
            _ => {}
        }
        if self.rest.clock.drift().is_none() {
            self.rest.sync_clock().await?;
        }
        // Judged before the lists are read: they prove nothing about the time after.
        let is_settled = self.rest.clock.now().saturating_sub(order.created_at) >= SETTLED_AFTER;
        if let Some(lookup) = self.find_added_leg(order, taken).await? {
            return Ok(lookup);
        }
        if !is_settled {
            return Ok(Lookup::NotYet);
        }
        let start = order.created_at.saturating_sub(CLOCK_TOLERANCE).max(0);
        let filter = format!("symbol={}&start_t={start}", bare(order.market.as_str())?);
        let forest =
            Forest::new(&self.rest.list(&format!("/v1/algo/orders?{filter}"), Priority::Read).await?);
        let mut listed: Vec<Order> = forest.members().map(|node| forest.order(node)).collect();
        listed
            .extend(ordinary_orders(&self.rest.list(&format!("/v1/orders?{filter}"), Priority::Read).await?));
        let is_held =
            |id: &ClientId| forest.nodes.iter().any(|node| node.row.client_order_id.is(id.as_str()));
        let is_doubtful = order.id.is_some()
            || order.client_id.as_ref().is_none_or(is_held)
            || listed.iter().any(|other| other.status == Status::Odd && other.client_id.is_none());
        Ok(match listed.into_iter().find(|other| other.is_same(order)) {
            Some(listed) => found(listed),
            None if is_doubtful => Lookup::CannotTell(
                "Orderly does not list this order in a way that settles it. \
                 Look in the order history on your broker's site."
                    .to_owned(),
            ),
            None => Lookup::NeverPlaced,
        })
    }
}
