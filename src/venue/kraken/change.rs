//! Amending and cancelling. Each call spells the order's id in its own way.

use serde_json::json;
use tokio::time::Instant;

use super::Kraken;
use super::call::Call;
use super::refusal::verdict;
use super::wire::misshapen;
use super::wire::order::Answer;
use crate::domain::amount::plain;
use crate::domain::{Amendment, Cause, Market, Order, VenueError};
use crate::net::Priority;
use crate::venue::fault::Fault;
use crate::venue::rows::Rows;

/// The venue publishes no limit; other clients keep to this one.
const CANCELS_A_BATCH: usize = 50;

impl Kraken {
    pub(super) async fn amend_order(&self, order: &Order, amendment: Amendment) -> Result<(), Fault> {
        let priority = Priority::of_order(order.reduce_only);
        let mut call = naming(Call::post("editorder", priority), "orderId", order)
            .with_any("limitPrice", amendment.price.map(plain))
            .with_any("stopPrice", amendment.trigger.map(plain));
        if !amendment.size.is_zero() {
            // By default the size would be what is left, and a fill on the way would be bought twice.
            call = call.with("size", plain(amendment.size)).with("qtyMode", "ABSOLUTE");
        }
        let answer: Answer = self.rest.ask(call.expiring(Instant::now()), "editStatus").await?;
        verdict(answer.status.text())
    }

    /// Cancels carry no deadline: a late one is still wanted.
    pub(super) async fn cancel_orders(&self, orders: &[Order]) -> Vec<Result<(), Fault>> {
        let mut results = Vec::with_capacity(orders.len());
        for batch in orders.chunks(CANCELS_A_BATCH) {
            // A batch's answers can be told apart only by the venue's ids.
            if batch.len() > 1 && batch.iter().all(|order| order.id.is_some()) {
                results.extend(self.cancel_batch(batch).await);
                continue;
            }
            for order in batch {
                let call = naming(Call::post("cancelorder", Priority::Exit), "order_id", order);
                results.push(self.rest.ask(call, "cancelStatus").await.and_then(|answer| cancelled(&answer)));
            }
        }
        results
    }

    async fn cancel_batch(&self, orders: &[Order]) -> Vec<Result<(), Fault>> {
        let items = orders.iter().map(|order| json!({"order": "cancel", "order_id": order.id})).collect();
        let reply = self.rest.ask::<Rows>(Call::batch(items, Priority::Exit), "batchStatus").await;
        let answers = reply.map(|rows| rows.readable("cancel", Ok::<Answer, _>));
        let settle = |order: &Order| {
            let answers = answers.as_ref().map_err(Fault::clone)?;
            let answer = answers.iter().find(|answer| answer.id() == Some(order.reference()));
            cancelled(answer.ok_or_else(|| Fault::doubt(misshapen("this order is not among its answers")))?)
        };
        orders.iter().map(settle).collect()
    }

    pub(super) async fn cancel_everything(&self, market: Option<&Market>) -> Result<(), Fault> {
        let call = Call::post("cancelallorders", Priority::Exit).costing(25);
        let call = call.with_any("symbol", market.map(|market| &market.id));
        // `noOrdersToCancel` is a success: it is also the answer when only triggers were removed.
        verdict(self.rest.ask::<Answer>(call, "cancelStatus").await?.status.text())
    }
}

fn naming(call: Call, id_name: &'static str, order: &Order) -> Call {
    call.with(if order.id.is_some() { id_name } else { "cliOrdId" }, order.reference())
}

fn cancelled(answer: &Answer) -> Result<(), Fault> {
    if answer.status.is("filled") {
        return Err(VenueError::new(Cause::NotFound, "The order had filled already.")
            .quoting("filled")
            .into());
    }
    verdict(answer.status.text())
}
