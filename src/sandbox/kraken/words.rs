//! How Kraken spells ids, times and orders. One thing has many names, depending on the call.

use serde_json::{Value, json};

use super::listing::symbol;
use crate::sandbox::engine::{CancelReason, Order, OrderId, Side, Status};
pub use crate::sandbox::serve::json::exponent_number as num;

pub const ACCOUNT_UID: &str = "5a4d0b0c-7e57-4c1d-9b0e-5a4d0b0c7e57";

/// Shaped like a random UUID, with the id in its last group.
pub fn uuid(id: u64) -> String {
    let mixed = id.wrapping_mul(0x9E37_79B9_7F4A_7C15);
    format!("{:08x}-{:04x}-4{:03x}-a1c4-{id:012x}", mixed >> 32, (mixed >> 16) & 0xffff, mixed & 0xfff)
}

pub fn parse_uuid(text: &str) -> Option<OrderId> {
    OrderId::from_str_radix(text.rsplit('-').next()?, 16)
        .ok()
        .filter(|id| uuid(*id).eq_ignore_ascii_case(text))
}

pub fn time(at: i64) -> String {
    jiff::Timestamp::from_millisecond(at).map(|at| format!("{at:.3}")).unwrap_or_default()
}

pub fn side(side: Side) -> &'static str {
    if side == Side::Buy { "buy" } else { "sell" }
}

/// The `orderType` that the order was sent with.
pub fn sent_as(order: &Order) -> &str {
    order.spec.note["type"].as_str().unwrap_or_default()
}

/// Whether it is a trigger that has not fired. One that has keeps its ids here.
pub fn is_waiting(order: &Order) -> bool {
    order.spec.trigger.is_some() && order.triggered_at.is_none()
}

/// `mark`, `last` or `spot`, which is the index.
pub fn signal(order: &Order) -> &str {
    order.spec.note["signal"].as_str().unwrap_or_default()
}

/// The status word of an order that the engine took and could do nothing with.
pub fn rejection(order: &Order) -> Option<&'static str> {
    match order.status {
        Status::Cancelled(CancelReason::WouldTake) => Some("postWouldExecute"),
        Status::Cancelled(CancelReason::Unfilled) if order.filled.is_zero() => Some("iocWouldNotExecute"),
        _ => None,
    }
}

/// `iocWouldNotExecute` as `IOC_WOULD_NOT_EXECUTE`.
pub fn shouted(word: &str) -> String {
    if word == "insufficientAvailableFunds" {
        return "INSUFFICIENT_MARGIN".into();
    }
    word.chars()
        .flat_map(|letter| {
            letter.is_uppercase().then_some('_').into_iter().chain([letter.to_ascii_uppercase()])
        })
        .collect()
}

/// Why an order left the book, for the private feed and the history.
pub fn ending(order: &Order) -> &'static str {
    match order.status {
        Status::Filled => "full_fill",
        Status::Cancelled(CancelReason::Venue) => "cancelled_by_admin",
        Status::Cancelled(CancelReason::DeadMan) => "dead_man_switch",
        Status::Cancelled(CancelReason::WouldTake) => "post_order_failed_because_it_would_filled",
        Status::Cancelled(CancelReason::Unfilled) => "ioc_order_failed_because_it_would_not_be_executed",
        Status::Cancelled(CancelReason::NothingToReduce) => "would_not_reduce_position",
        Status::Cancelled(CancelReason::SelfTrade) => "would_execute_self",
        Status::Cancelled(CancelReason::Margin) => "not_enough_margin",
        _ => "cancelled_by_user",
    }
}

/// A market order shows as `ioc`, with its bound for a limit price.
pub fn order(order: &Order) -> Value {
    let spec = &order.spec;
    let kind = match sent_as(order) {
        _ if spec.limit.is_none() => "ioc",
        "stp" | "take_profit" => "lmt",
        other => other,
    };
    json!({
        "orderId": uuid(order.id), "cliOrdId": spec.client_id, "type": kind, "symbol": symbol(spec.market),
        "side": side(spec.side), "quantity": num(spec.size), "filled": num(order.filled),
        "limitPrice": spec.bound().map(num), "reduceOnly": spec.reduce_only,
        "timestamp": time(order.created), "lastUpdateTimestamp": time(order.updated),
    })
}

pub fn trigger(order: &Order) -> Value {
    let (spec, rises) = (&order.spec, order.spec.trigger.is_some_and(|trigger| trigger.on_rise));
    json!({
        "uid": uuid(order.id), "clientId": spec.client_id,
        "type": if spec.limit.is_some() { "lmt" } else { "ioc" }, "symbol": symbol(spec.market),
        "side": side(spec.side), "quantity": num(spec.size), "limitPrice": spec.limit.map(num),
        "triggerPrice": spec.trigger.map(|trigger| num(trigger.price)),
        "triggerSignal": format!("{}_price", signal(order)),
        "triggerSide": if rises { "trigger_above" } else { "trigger_below" }, "reduceOnly": spec.reduce_only,
        "timestamp": time(order.created), "lastUpdateTimestamp": time(order.updated),
    })
}

/// An entry of `orderEvents` that carries the order under whichever name fits it.
pub fn event(kind: &str, about: &Order) -> Value {
    let mut event = if is_waiting(about) {
        json!({"orderTrigger": trigger(about)})
    } else {
        json!({"order": order(about)})
    };
    event["type"] = kind.into();
    if kind != "PLACE" {
        event["uid"] = uuid(about.id).into();
    }
    event
}
