//! Signed cancels: one market and at most ten orders a call. There is no cancel-all.

use std::collections::{BTreeMap, HashMap};

use super::Dipcoin;
use super::refusal::{blames_signature, misshapen, not_open, refusal};
use super::sign::{self, Envelope};
use super::wire::order::{CancelResults, CancelRow};
use super::wire::order_id;
use crate::domain::{Cause, Market, MarketId, Order, OrderId};
use crate::net::Priority;
use crate::venue::fault::Fault;

const MOST_HASHES: usize = 10;

impl Dipcoin {
    /// A plan that is refused may have been edited since, so it is tried again under its present hash.
    pub(super) async fn cancel_orders(&self, orders: &[Order]) -> Vec<Result<(), Fault>> {
        let mut results = self.cancel_by_hash(orders).await;
        let mut open = None;
        for (order, result) in orders.iter().zip(&mut results) {
            let is_refused = result.as_ref().is_err_and(|fault| {
                !fault.in_doubt && matches!(fault.error.cause, Cause::NotFound | Cause::Refused)
            });
            if order.stable_id.is_none() || !is_refused {
                continue;
            }
            let listed = match &open {
                Some(listed) => listed,
                None => open.insert(self.read_open(None).await),
            };
            let is_edited = |plan: &&Order| plan.is_same(order) && plan.id != order.id;
            match listed.as_ref().map(|listed| listed.iter().find(is_edited)) {
                Ok(None) => {}
                Ok(Some(plan)) => *result = self.cancel_by_hash(std::slice::from_ref(plan)).await.remove(0),
                // "Not found" would say that the plan has ended.
                Err(error) => *result = Err(error.clone().into()),
            }
        }
        results
    }

    async fn cancel_by_hash(&self, orders: &[Order]) -> Vec<Result<(), Fault>> {
        let mut ids = Vec::new();
        let mut by_market: BTreeMap<&MarketId, Vec<OrderId>> = BTreeMap::new();
        for order in orders {
            let id = self.hash_of(order).await;
            by_market.entry(&order.market).or_default().extend(id.clone());
            ids.push(id);
        }
        let mut results = HashMap::new();
        for (market, hashes) in &by_market {
            for ten in hashes.chunks(MOST_HASHES) {
                let rows = self.cancel_hashes(market, ten).await;
                results.extend(ten.iter().map(|hash| {
                    (hash, rows.as_deref().map_err(Fault::clone).and_then(|rows| result_of(hash, rows)))
                }));
            }
        }
        ids.into_iter().map(|id| results.get(&id?).cloned().unwrap_or_else(|| Err(unanswered()))).collect()
    }

    async fn hash_of(&self, order: &Order) -> Result<OrderId, Fault> {
        if let Some(id) = &order.id {
            return Ok(id.clone());
        }
        let listed =
            self.read_open(Some(&order.market)).await?.into_iter().find(|listed| listed.is_same(order));
        listed.and_then(|listed| listed.id).ok_or_else(|| not_open().into())
    }

    async fn cancel_hashes(&self, market: &MarketId, ids: &[OrderId]) -> Result<Vec<CancelRow>, Fault> {
        let (keys, hashes) = (self.rest.keys().await?, ids.iter().map(OrderId::as_str).collect::<Vec<_>>());
        let body = |envelope| sign::cancel(keys, market.as_str(), &hashes, envelope);
        let reply = match self.rest.post("/trade/cancelorder", &body(Envelope::Joined), Priority::Exit).await
        {
            Err(fault) if blames_signature(&fault) => {
                self.rest
                    .post("/trade/cancelorder", &body(Envelope::Dashed { as_wallet: true }), Priority::Exit)
                    .await
            }
            result => result,
        };
        Ok(reply?.data::<CancelResults>().map_err(Fault::doubt)?.results.readable("cancel", Ok))
    }

    pub(super) async fn cancel_everything(&self, market: Option<&Market>) -> Result<(), Fault> {
        let open = self.read_open(market.map(|market| &market.id)).await?;
        let faults = self.cancel_orders(&open).await.into_iter().filter_map(Result::err);
        faults
            .filter(|fault| fault.error.cause != Cause::NotFound)
            .max_by_key(|fault| fault.in_doubt)
            .map_or(Ok(()), Err)
    }
}

/// A reply with code 200 can hold failures.
fn result_of(hash: &OrderId, rows: &[CancelRow]) -> Result<(), Fault> {
    let row =
        rows.iter().find(|row| order_id(&row.order_hash).as_ref() == Some(hash)).ok_or_else(unanswered)?;
    match row.status.is("SUCCESS") {
        true => Ok(()),
        false => Err(refusal(
            row.error_code.integer().unwrap_or_default(),
            row.error_message.text().unwrap_or_default(),
        )),
    }
}

fn unanswered() -> Fault {
    Fault::doubt(misshapen("no word on this order"))
}
