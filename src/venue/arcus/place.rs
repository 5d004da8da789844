//! New orders. An ACK only says that the engine was told; the outcome comes later.

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::DAY;
use super::quotes::priced_number_of;
use super::rest::Rest;
use super::sign::Rules;
use super::wire::{Ack, order::time_in_force_word};
use crate::domain::amount::plain;
use crate::domain::{
    Cause, ClientId, Execution, Market, Millis, OrderId, OrderKind, OrderRequest, Placement, Protection,
    TimeInForce, VenueError,
};
use crate::net::Priority;
use crate::venue::fault::Fault;

/// Every order needs an expiry over a month away; this is the one that the venue's guide uses.
pub const USUAL_LIFE: Millis = 40 * DAY;
pub const LARGEST_BATCH: usize = 100;

pub(super) async fn one(rest: &Rest, market: &Market, request: &OrderRequest) -> Result<Placement, Fault> {
    let priority = priority(std::slice::from_ref(request));
    let entry = body(rest, market, request).await?;
    let grouping = match request.protection {
        Some(Protection { whole_position: true, .. }) => "positionTpsl",
        Some(_) => "partialTpsl",
        None if request.legs().next().is_some() => "entryTpsl",
        None => return placement(rest.write("placeOrder", entry, priority).await?),
    };
    // Triggers go only in a grouped batch, even one alone.
    let mut orders = vec![entry];
    for exit in request.exits() {
        orders.push(body(rest, market, &exit).await?);
    }
    let ack =
        rest.write("batchPlaceOrders", json!({ "grouping": grouping, "orders": orders }), priority).await?;
    let ids: Vec<ClientId> =
        [request.client_id.clone()].into_iter().chain(request.exits().map(|exit| exit.client_id)).collect();
    let mut results = placements(&ack, &ids).into_iter();
    let entry = results.next().unwrap_or_else(|| Err(unanswered()))?;
    Ok(Placement { unprotected: results.find_map(Result::err).map(|fault| fault.error), ..entry })
}

pub(super) async fn many(
    rest: &Rest,
    market: &Market,
    requests: &[OrderRequest],
) -> Vec<Result<Placement, Fault>> {
    let mut results = Vec::new();
    if requests.iter().any(|request| request.protection.is_some() || request.legs().next().is_some()) {
        for request in requests {
            results.push(one(rest, market, request).await);
        }
        return results;
    }
    for chunk in requests.chunks(LARGEST_BATCH) {
        let send = async {
            let mut orders = Vec::new();
            for request in chunk {
                orders.push(body(rest, market, request).await?);
            }
            rest.write("batchPlaceOrders", json!({ "orders": orders }), priority(chunk)).await
        };
        let ids: Vec<ClientId> = chunk.iter().map(|request| request.client_id.clone()).collect();
        results.extend(
            send.await.map_or_else(|fault| vec![Err(fault); chunk.len()], |ack| placements(&ack, &ids)),
        );
    }
    results
}

fn priority(requests: &[OrderRequest]) -> Priority {
    Priority::of_order(requests.iter().all(|request| request.reduce_only))
}

async fn body(rest: &Rest, market: &Market, request: &OrderRequest) -> Result<Value, VenueError> {
    let number = priced_number_of(rest, &market.id).await?;
    Ok(rest.account().await?.body(fields(request, number, rest.rules, rest.clock.now())))
}

pub fn fields(request: &OrderRequest, market_number: u64, rules: Rules, now: Millis) -> Value {
    let (kind, price, time_in_force) = match request.execution {
        Execution::Market(bound) => ("MARKET", bound.worst_price, TimeInForce::Ioc),
        Execution::Limit { price, time_in_force } => ("LIMIT", price, time_in_force),
    };
    let follows_position = request.protection.is_some_and(|protection| protection.whole_position);
    let mut fields = json!({
        "marketId": market_number,
        "clientId": request.client_id,
        "orderSide": request.side.label().to_uppercase(),
        "orderType": kind,
        "quantity": plain(if follows_position { Decimal::ZERO } else { request.size }),
        "price": plain(price),
        "timeInForce": time_in_force_word(time_in_force),
        "reduceOnly": request.reduce_only,
    });
    if time_in_force.rests() || rules == Rules::Current {
        fields["goodTilTime"] = json!(format!("{}000", request.expires_at.unwrap_or(now + USUAL_LIFE)));
    }
    if let Some(protection) = request.protection {
        fields["tpslType"] =
            json!(if protection.kind == OrderKind::Stop { "STOP_LOSS" } else { "TAKE_PROFIT" });
        fields["stopPrice"] = json!(plain(protection.trigger));
    }
    fields
}

fn placements(ack: &Ack, ids: &[ClientId]) -> Vec<Result<Placement, Fault>> {
    let names: Vec<&str> = ids.iter().map(ClientId::as_str).collect();
    ack.rows_for(&names).into_iter().map(|row| placement(row.ok_or_else(unanswered)?)).collect()
}

fn placement(ack: Ack) -> Result<Placement, Fault> {
    match (ack.refusal(), ack.order_id.text(), ack.status.text()) {
        (Some(error), ..) => Err(Fault { in_doubt: ack.is_internal_failure(), ..error.into() }),
        (None, None, None) => Err(unanswered()),
        (None, id, _) => Ok(Placement { id: id.map(OrderId::new), ..Placement::default() }),
    }
}

pub(super) fn unanswered() -> Fault {
    Fault::doubt(VenueError::new(Cause::Unreadable, "The reply from Arcus says nothing of it."))
}
