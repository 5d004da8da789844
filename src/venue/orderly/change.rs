//! Amending and cancelling. A change to one leg of an algo tree leaves the others as they are.

use futures_util::{FutureExt, StreamExt, stream};
use serde_json::{Value, json};

use super::Orderly;
use super::rest::{Call, bare};
use super::wire::algo::{AlgoId, Forest, Node};
use super::wire::margin_word;
use super::wire::order::side_word;
use crate::domain::{Amendment, Cause, Market, MarketId, Order, OrderId, Outcome, Status, VenueError};
use crate::net::Priority;
use crate::venue::fault::{Fault, outcome};
use crate::venue::scalar::number;

const CANCELS_AT_ONCE: usize = 8;

fn ended() -> VenueError {
    VenueError::new(Cause::NotFound, "Orderly has no such open order; it may have ended already.")
}

fn refused(message: &str) -> Fault {
    VenueError::new(Cause::Refused, message).into()
}

impl Orderly {
    /// The venue's id of `order`, asked for if only ours is known.
    async fn address(&self, order: &Order) -> Result<OrderId, VenueError> {
        match &order.id {
            Some(id) => Ok(id.clone()),
            None => self.fetch(order).await?.and_then(|found| found.id).ok_or_else(ended),
        }
    }

    pub(super) async fn amend_order(&self, order: &Order, amendment: Amendment) -> Result<(), Fault> {
        let id = self.address(order).await?;
        let (path, body) = match AlgoId::parse(&id) {
            Some(id) => {
                let tree = self.tree(id.root, Priority::Order).await?;
                ("/v1/algo/order", algo_amendment(&tree, id, order, amendment)?)
            }
            None => ("/v1/order", self.ordinary_amendment(&id, amendment).await?),
        };
        self.rest.send(Call::put(path, &body)).await.map(drop)
    }

    /// Flags that are left out may be reset, so the order is read and all of them are repeated.
    async fn ordinary_amendment(&self, id: &OrderId, amendment: Amendment) -> Result<Value, Fault> {
        let row = self.ordinary_row(id).await?.ok_or_else(ended)?;
        let order = row.order();
        if order.status.is_final() {
            return Err(ended().into());
        }
        let (Status::Open, Some(price), None, Ok(id)) =
            (order.status, amendment.price, amendment.trigger, id.as_str().parse::<u64>())
        else {
            return Err(refused("This order cannot be changed in that way. Cancel it and place another."));
        };
        let mut body = json!({
            "order_id": id,
            "symbol": order.market,
            "side": side_word(order.side),
            "order_type": row.type_word(),
            "order_price": number(price),
            "order_quantity": number(amendment.size),
        });
        if let Some(client_id) = order.client_id {
            body["client_order_id"] = json!(client_id);
        }
        if order.reduce_only {
            body["reduce_only"] = json!(true);
        }
        if let Some(visible) = row.visible_quantity.decimal().filter(|visible| *visible < order.size) {
            body["visible_quantity"] = number(visible.min(amendment.size));
        }
        Ok(body)
    }

    pub(super) async fn cancel_orders(&self, orders: &[Order]) -> Vec<Outcome<()>> {
        // The batch call does not say which of its orders had already ended.
        let algo_id = |order: &Order| order.id.as_ref().and_then(AlgoId::parse);
        let is_leg = |order: &Order| algo_id(order).is_some_and(|id| !id.is_root());
        let singles: Vec<_> = (orders.iter())
            .map(|order| {
                async move { if is_leg(order) { None } else { Some(self.cancel_one(order).await) } }.boxed()
            })
            .collect();
        let mut results: Vec<_> = stream::iter(singles).buffered(CANCELS_AT_ONCE).collect().await;
        let wanted: Vec<AlgoId> = orders.iter().filter_map(algo_id).collect();
        for (index, order) in orders.iter().enumerate() {
            let (None, Some(id)) = (&results[index], algo_id(order)) else { continue };
            let (covered, result) = self.cancel_leg(id, &order.market, &wanted).await;
            for (other, slot) in orders.iter().zip(&mut results) {
                if algo_id(other).is_some_and(|other| covered.contains(&other)) {
                    *slot = Some(result.clone());
                }
            }
        }
        results.into_iter().map(|result| outcome(result.unwrap_or_else(|| Err(ended().into())))).collect()
    }

    async fn cancel_one(&self, order: &Order) -> Result<(), Fault> {
        let id = self.address(order).await?;
        match AlgoId::parse(&id) {
            None => self.delete("/v1/order", id.as_str(), &order.market).await,
            Some(id) if id.is_root() => self.cancel_root(id.root, &order.market).await,
            Some(id) => self.cancel_leg(id, &order.market, &[id]).await.1,
        }
    }

    async fn delete(&self, path: &str, id: &str, market: &MarketId) -> Result<(), Fault> {
        let target = format!("{path}?order_id={}&symbol={}", bare(id)?, bare(market.as_str())?);
        self.rest.send(Call::delete(target)).await.map(drop)
    }

    async fn cancel_root(&self, root: u64, market: &MarketId) -> Result<(), Fault> {
        // A filled entry stays the root of its exits, which a cancel of the root could strip.
        let tree = self.tree(root, Priority::Exit).await.unwrap_or_default();
        let node = tree.node(root);
        if node.is_some_and(Node::has_ended) {
            return Err(ended().into());
        }
        let fault = match self.delete("/v1/algo/order", &root.to_string(), market).await {
            Err(fault)
                if !fault.in_doubt && matches!(fault.error.cause, Cause::NotFound | Cause::Refused) =>
            {
                fault
            }
            result => return result,
        };
        let Some(entry) = node.filter(|node| node.has_triggered()) else { return Err(fault) };
        // Once triggered the root is out of reach, but what it put on the book may not be.
        if let Some(client_id) = tree.order(entry).client_id
            && let Some(resting) = self.ordinary_by_client_id(&client_id).await?
            && let Some(id) =
                resting.id.filter(|_| resting.status == Status::Open && resting.market == *market)
        {
            return self.delete("/v1/order", id.as_str(), market).await;
        }
        let message = "This order has triggered, and Orderly no longer cancels it by this id. \
                       If it is still open, cancel all orders of the market.";
        Err(VenueError::new(Cause::Refused, message).quoting(fault.words).into())
    }

    /// Cancels the leg `id`, with its sibling only if that is `wanted` too. Returns the legs covered.
    async fn cancel_leg(
        &self,
        id: AlgoId,
        market: &MarketId,
        wanted: &[AlgoId],
    ) -> (Vec<AlgoId>, Result<(), Fault>) {
        let tree = match self.tree(id.root, Priority::Exit).await {
            Ok(tree) => tree,
            Err(error) => return (vec![id], Err(error.into())),
        };
        let is_live = |leg: &&Node| tree.is_live(leg) || self.waking.hides(&tree, leg);
        let Some(holder) = tree.node(id.node).filter(is_live).and_then(|leg| leg.parent) else {
            return (vec![id], Err(ended().into()));
        };
        let live: Vec<AlgoId> = tree.children(holder).filter(is_live).map(|leg| leg.id).collect();
        let is_entry_live = tree.node(id.root).is_some_and(|root| root.is_bracket() && !root.has_ended());
        if !is_entry_live && live.iter().all(|leg| wanted.contains(leg)) {
            return (live, self.delete("/v1/algo/order", &holder.to_string(), market).await);
        }
        // A cancel takes the whole tree; one leg is dropped by switching it off.
        let body =
            leg_edit(&tree, id.root, holder, vec![json!({"order_id": id.node, "is_activated": false})]);
        (
            vec![id],
            self.rest.send(Call::put("/v1/algo/order", &body).priority(Priority::Exit)).await.map(drop),
        )
    }

    pub(super) async fn cancel_everything(&self, market: Option<&Market>) -> Result<(), Fault> {
        let query = match market {
            Some(market) => format!("?symbol={}", bare(market.id.as_str())?),
            None => String::new(),
        };
        let ordinary = self.rest.send(Call::delete(format!("/v1/orders{query}")));
        let (ordinary, algo) = tokio::join!(ordinary, self.cancel_algos(market, &query));
        let partly = |what: &str, fault: Fault| Fault {
            error: VenueError::new(fault.error.cause, format!("{what} {}", fault.error)),
            ..fault
        };
        match (none_left(ordinary.map(drop)), algo) {
            (Ok(()), Ok(())) => Ok(()),
            (Ok(()), Err(fault)) => {
                Err(partly("Plain orders are being cancelled, but triggers may remain.", fault))
            }
            (Err(fault), Ok(())) => {
                Err(partly("Triggers are being cancelled, but plain orders may remain.", fault))
            }
            (Err(first), Err(second)) => Err(if second.in_doubt { second } else { first }),
        }
    }

    /// Which algo types a cancel-all without a type covers is unsure, so what is left goes by id.
    async fn cancel_algos(&self, market: Option<&Market>, query: &str) -> Result<(), Fault> {
        let asked_at = match self.rest.send(Call::delete(format!("/v1/algo/orders{query}"))).await {
            Ok(envelope) => envelope.timestamp.integer(),
            Err(fault) => none_left(Err(fault)).map(|()| None)?,
        };
        let mut left = self.open_algos(market, Priority::Exit).await?.live_orders();
        // A stop placed since is not the trader's to lose.
        left.retain(|order| asked_at.is_none_or(|asked_at| order.created_at <= asked_at));
        for outcome in self.cancel_orders(&left).await {
            match outcome {
                Outcome::Accepted(()) => {}
                Outcome::Rejected(error) => none_left(Err(error.into()))?,
                Outcome::Unknown(error) => return Err(Fault { in_doubt: true, ..error.into() }),
            }
        }
        Ok(())
    }
}

fn none_left(result: Result<(), Fault>) -> Result<(), Fault> {
    result.or_else(|fault| if fault.error.cause == Cause::NotFound { Ok(()) } else { Err(fault) })
}

fn algo_amendment(tree: &Forest, id: AlgoId, order: &Order, amendment: Amendment) -> Result<Value, Fault> {
    let node = tree.node(id.node).filter(|node| tree.is_live(node)).ok_or_else(ended)?;
    if node.has_triggered() {
        return Err(refused(
            "Orderly cannot change an order that has triggered. Cancel it and place another.",
        ));
    }
    let size = Some(amendment.size).filter(|size| *size != order.size);
    let mut edit = json!({"order_id": id.node});
    for (field, value) in
        [("price", amendment.price), ("trigger_price", amendment.trigger), ("quantity", size)]
    {
        if let Some(value) = value {
            edit[field] = number(value);
        }
    }
    let Some(holder) = node.parent else { return Ok(edit) };
    let mut edits = vec![edit];
    if let Some(size) = size {
        if node.row.type_word() == Some("CLOSE_POSITION") {
            return Err(refused(
                "This order closes the whole position. Cancel it and place one with a size.",
            ));
        }
        // Both legs must be given one size.
        for sibling in tree.children(holder).filter(|leg| leg.id != id) {
            if tree.is_live(sibling) {
                return Err(refused(
                    "This stop and take-profit share one size. Cancel one and place it anew.",
                ));
            }
            edits.push(json!({"order_id": sibling.id.node, "quantity": number(size)}));
        }
    }
    Ok(leg_edit(tree, id.root, holder, edits))
}

/// Legs are edited through their root; those of a triggered bracket through their holder.
pub(super) fn leg_edit(tree: &Forest, root: u64, holder: u64, edits: Vec<Value>) -> Value {
    let edit = json!({"order_id": holder, "child_orders": edits});
    let is_waiting = tree.node(root).is_some_and(|root| root.is_bracket() && !root.has_triggered());
    let mut body = if is_waiting { json!({"order_id": root, "child_orders": [edit]}) } else { edit };
    // Left out, it may be reset.
    if let Some(margin) = tree.node(root).and_then(Node::margin) {
        body["margin_mode"] = json!(margin_word(margin));
    }
    body
}
