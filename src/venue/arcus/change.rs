//! Modifying and cancelling. A refusal of either may come only later, on the socket.

use serde_json::{Value, json};

use super::place::{LARGEST_BATCH, USUAL_LIFE, unanswered};
use super::quotes::{number_of, priced_number_of};
use super::refusal::rejection;
use super::rest::Rest;
use super::sign::Rules;
use super::wire::account::Pools;
use super::wire::{Ack, order::time_in_force_word};
use super::{SHORTEST_LIFE, orders};
use crate::domain::amount::plain;
use crate::domain::{Amendment, Cause, Market, Millis, Order, VenueError};
use crate::net::Priority;
use crate::venue::fault::Fault;

/// A cancel-all costs 1000 of the pool, and an empty pool allows one cancel in ten seconds.
const POOL_KEPT_FOR_CANCELS: i64 = 10_000;

pub async fn amend(rest: &Rest, order: &Order, amendment: Amendment) -> Result<(), Fault> {
    let (Some(id), Some(price), None) = (&order.id, amendment.price, amendment.trigger) else {
        return Err(VenueError::unsupported("call to change a stop or take-profit").into());
    };
    let now = rest.clock.now();
    // Keeping the expiry keeps the place in the queue, but a modification must meet the one-month rule again.
    let expires_at = order.expires_at.unwrap_or(now + USUAL_LIFE).max(now + SHORTEST_LIFE);
    let mut fields = json!({
        "marketId": priced_number_of(rest, &order.market).await?,
        "orderId": id,
        "side": order.side.label().to_uppercase(),
        "quantity": plain(amendment.size),
        "price": plain(price),
        "timeInForce": time_in_force_word(order.time_in_force),
        "goodTilTime": format!("{expires_at}000"),
        "reduceOnly": order.reduce_only,
    });
    if let Some(client_id) = order.client_id.as_ref().filter(|_| rest.rules == Rules::Documented) {
        fields["clientId"] = json!(client_id);
    }
    let priority = Priority::of_order(order.reduce_only);
    asked(&rest.write("modifyOrder", rest.account().await?.body(fields), priority).await?)
}

pub async fn cancel(rest: &Rest, orders: &[Order]) -> Vec<Result<(), Fault>> {
    let mut results = Vec::new();
    for chunk in orders.chunks(LARGEST_BATCH) {
        let acks = cancel_together(rest, chunk).await;
        let each = |acks: Vec<Option<Ack>>| {
            acks.into_iter().map(|ack| cancelled(&ack.ok_or_else(unanswered)?)).collect()
        };
        results.extend(acks.map_or_else(|fault| vec![Err(fault); chunk.len()], each));
    }
    results
}

async fn cancel_together(rest: &Rest, orders: &[Order]) -> Result<Vec<Option<Ack>>, Fault> {
    let mut cancels = Vec::new();
    for order in orders {
        let kind = if order.id.is_some() { "orderId" } else { "clientId" };
        let fields = json!({
            "marketId": number_of(rest, &order.market).await?, "kind": kind, kind: order.reference(),
        });
        cancels.push(rest.account().await?.body(fields));
    }
    match <[Value; 1]>::try_from(cancels) {
        Ok([body]) => Ok(vec![Some(rest.write("cancelOrder", body, Priority::Exit).await?)]),
        Err(cancels) => {
            let ack = rest.write("batchCancelOrders", json!({ "cancels": cancels }), Priority::Exit).await?;
            Ok(ack.rows_for(&orders.iter().map(Order::reference).collect::<Vec<_>>()))
        }
    }
}

fn cancelled(ack: &Ack) -> Result<(), Fault> {
    if ack.status.is("FILLED") {
        Err(rejection("ORDER_NOT_FOUND").quoting("FILLED").into())
    } else {
        asked(ack)
    }
}

fn asked(ack: &Ack) -> Result<(), Fault> {
    ack.refusal().map_or(Ok(()), |error| Err(Fault { in_doubt: ack.is_internal_failure(), ..error.into() }))
}

pub async fn cancel_all(rest: &Rest, market: Option<&Market>) -> Result<(), Fault> {
    let account = rest.account().await?;
    let pools = rest.get::<Pools>(&format!("/v1/rateLimit?{}", account.query()), 2, Priority::Optional).await;
    if pools.is_ok_and(|pools| pools.cancel.left().is_some_and(|left| left < POOL_KEPT_FOR_CANCELS))
        && let Ok(open) = orders::open(rest, market.map(|market| &market.id)).await
    {
        let mut faults = cancel(rest, &open).await.into_iter().filter_map(Result::err);
        return faults.find(|fault| fault.error.cause != Cause::NotFound).map_or(Ok(()), Err);
    }
    let fields = match market {
        Some(market) => json!({ "marketId": number_of(rest, &market.id).await? }),
        None => json!({}),
    };
    asked(&rest.write("cancelAllOrders", account.body(fields), Priority::Exit).await?)
}

pub async fn schedule_cancel(rest: &Rest, timeout: Option<Millis>) -> Result<(), Fault> {
    let fields = timeout
        .map_or(json!({}), |timeout| json!({ "time": (rest.clock.now() + timeout).saturating_mul(1000) }));
    asked(&rest.write("scheduleCancel", rest.account().await?.body(fields), Priority::Exit).await?)
}
