//! Cancels, which need the API key alone and still work when the venue is cancel-only.

use serde_json::json;

use super::Openfish;
use super::refusal::misshapen;
use super::wire::order::Cancels;
use crate::domain::{Cause, Market, Order, VenueError};
use crate::net::Priority;
use crate::venue::fault::Fault;

const LARGEST_BATCH: usize = 3000;

impl Openfish {
    pub(super) async fn cancel_orders(&self, orders: &[Order]) -> Vec<Result<(), Fault>> {
        let mut results = Vec::new();
        for chunk in orders.chunks(LARGEST_BATCH) {
            let ids: Vec<_> = chunk.iter().filter_map(|order| order.id.as_ref()).collect();
            let reply = match ids[..] {
                [] => Ok(Cancels::default()),
                [id] => {
                    self.rest
                        .signed("DELETE", "/order", Some(&json!({ "orderID": id })), Priority::Exit)
                        .await
                }
                _ => self.rest.signed("DELETE", "/orders", Some(&json!(ids)), Priority::Exit).await,
            };
            results.extend(chunk.iter().map(|order| result_of(order, reply.as_ref().map_err(Fault::clone)?)));
        }
        results
    }

    pub(super) async fn cancel_everything(&self, market: Option<&Market>) -> Result<(), Fault> {
        let body = market.map(|market| json!({ "asset_id": market.id }));
        let path = if market.is_some() { "/cancel-market-orders" } else { "/cancel-all" };
        self.rest.signed::<Cancels>("DELETE", path, body.as_ref(), Priority::Exit).await.map(drop)
    }
}

/// A failed cancel is told inside a good reply.
fn result_of(order: &Order, reply: &Cancels) -> Result<(), Fault> {
    let Some(id) = &order.id else {
        return Err(VenueError::new(
            Cause::Refused,
            "Openfish has given this order no id yet. `cancel all` reaches it.",
        )
        .into());
    };
    match reply.failure(id) {
        _ if reply.canceled.iter().flatten().any(|done| done.is(id.as_str())) => Ok(()),
        Some(why) => Err(VenueError::new(
            Cause::NotFound,
            "Openfish has no such open order; it may have ended already.",
        )
        .quoting(why)
        .into()),
        None => Err(Fault::doubt(misshapen("no word on this order"))),
    }
}
