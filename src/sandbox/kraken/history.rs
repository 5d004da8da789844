//! The account's history: three logs of events, in a vocabulary of their own.

use std::collections::HashMap;

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};

use super::fault::{Answer, INVALID};
use super::listing::{self, symbol};
use super::params::Params;
use super::words::{self, ACCOUNT_UID, uuid};
use super::{FLEX, Kraken};
use crate::sandbox::engine::{Cause, Change, Event, Fill, MarketId, Order, OrderId, Side, Status};
use crate::sandbox::serve::json::{string, without_nulls};

const LARGEST_PAGE: usize = 1000;

struct Entry {
    log: &'static str,
    market: MarketId,
    at: i64,
    event: Value,
}

#[derive(Default)]
pub struct History {
    entries: Vec<Entry>,
    /// Each live order as last logged, for events that show before and after.
    previous: HashMap<OrderId, Value>,
}

/// `quantity` is what remains, and an absent text is empty rather than null.
fn order_row(order: &Order) -> Value {
    let spec = &order.spec;
    let kind = match words::sent_as(order) {
        _ if spec.limit.is_none() => "IoC",
        "ioc" => "IoC",
        "fok" => "FillOrKill",
        "post" => "Post",
        _ => "Limit",
    };
    let signal = match words::signal(order) {
        "mark" => "MarkPrice",
        "spot" => "SpotPrice",
        _ => "LastPrice",
    };
    let options = spec.trigger.filter(|_| words::is_waiting(order)).map(|trigger| {
        json!({
            "triggerPrice": string(trigger.price), "triggerSignal": signal,
            "triggerSide": if trigger.on_rise { "Above" } else { "Below" },
        })
    });
    without_nulls(json!({
        "uid": uuid(order.id), "accountUid": ACCOUNT_UID,
        "clientId": spec.client_id.as_deref().unwrap_or_default(), "tradeable": symbol(spec.market),
        "direction": if spec.side == Side::Buy { "Buy" } else { "Sell" }, "orderType": kind,
        "quantity": string(order.remaining()), "filled": string(order.filled), "reduceOnly": spec.reduce_only,
        "limitPrice": spec.bound().map_or("".into(), string), "triggerOptions": options,
        "timestamp": order.created, "lastUpdateTimestamp": order.updated,
    }))
}

fn execution(order: &Value, fill: &Fill) -> Value {
    let dollars = if listing::wallet(fill.market) == FLEX { fill.size * fill.price } else { fill.size };
    json!({"execution": {"takerReducedQuantity": "", "execution": {
        "uid": uuid(fill.id), "price": string(fill.price), "quantity": string(fill.size),
        "timestamp": fill.at, "usdValue": string(dollars.round_dp(2)),
        "executionType": if fill.maker { "maker" } else { "taker" }, "order": order,
        "orderData": {"fee": string(fill.fee)},
    }}})
}

impl History {
    fn add(&mut self, log: &'static str, order: &Order, event: Value) {
        self.entries.push(Entry { log, market: order.spec.market, at: order.updated, event });
    }

    pub fn record_rejection(&mut self, order: &Order, status: &str) {
        let error = words::shouted(status).to_lowercase();
        let event = json!({"OrderRejected": {"order": order_row(order), "orderError": error}});
        self.add("orders", order, event);
    }

    pub fn record(&mut self, events: &[Event]) {
        for event in events {
            if let Event::Account { change: Change::Order { order, cause }, .. } = event {
                self.record_change(order, cause);
            }
        }
    }

    fn record_change(&mut self, order: &Order, cause: &Cause) {
        let new = order_row(order);
        let old = if order.is_live() {
            self.previous.insert(order.id, new.clone())
        } else {
            self.previous.remove(&order.id)
        };
        let old = old.unwrap_or_default();
        if let Some(status) = words::rejection(order) {
            return self.record_rejection(order, status);
        }
        let placed = |reason| json!({"OrderPlaced": {"order": new, "reason": reason, "reducedQuantity": ""}});
        let updated = |reason| {
            json!({
                "OrderUpdated": {"oldOrder": old, "newOrder": new, "reason": reason, "reducedQuantity": ""},
            })
        };
        let waiting = words::is_waiting(order);
        let event = match cause {
            Cause::Placed if waiting => json!({"OrderTriggerPlaced": {"order": new}}),
            Cause::Cancelled if waiting => {
                json!({"OrderTriggerCancelled": {"order": new, "reason": words::ending(order)}})
            }
            _ if waiting => json!({"OrderTriggerUpdated": {"oldOrderTrigger": old, "newOrderTrigger": new}}),
            Cause::Placed => placed("new_user_order"),
            Cause::Cancelled => json!({"OrderCancelled": {"order": new, "reason": words::ending(order)}}),
            Cause::Triggered => {
                self.add("triggers", order, json!({"OrderTriggerActivated": {"order": old}}));
                placed("stop_order_triggered")
            }
            Cause::Filled(fill) => {
                self.add("executions", order, execution(&old, fill));
                updated(if order.status == Status::Filled { "full_fill" } else { "partial_fill" })
            }
            Cause::Amended | Cause::Armed | Cause::Trimmed => updated("edited_by_user"),
        };
        self.add(if waiting { "triggers" } else { "orders" }, order, event);
    }
}

impl Kraken {
    /// A continuation token is the position of the next entry, so new events do not shift a page.
    pub(super) fn history_page(&self, log: &str, params: &Params) -> Answer {
        let window = params.parsed("since")?.unwrap_or(0)..params.parsed("before")?.unwrap_or(i64::MAX);
        let ascending = params.choice("sort", &["asc", "desc"])? == Some("asc");
        let count = params.parsed("count")?.unwrap_or(LARGEST_PAGE).clamp(1, LARGEST_PAGE);
        let position = |token| String::from_utf8(STANDARD.decode(token).ok()?).ok()?.parse::<usize>().ok();
        let start =
            params.get("continuation_token").map(|token| position(token).ok_or(INVALID)).transpose()?;
        let wanted = |(at, entry): &(usize, &Entry)| {
            entry.log == log
                && window.contains(&entry.at)
                && params.get("tradeable").is_none_or(|name| listing::find(name) == Some(entry.market))
                && start.is_none_or(|start| if ascending { *at >= start } else { *at <= start })
        };
        let mut found: Vec<_> = self.history.entries.iter().enumerate().filter(wanted).collect();
        if !ascending {
            found.reverse();
        }
        let token = found.get(count).map(|(at, _)| STANDARD.encode(format!("{at:013}")));
        let element = |(at, entry): &(usize, &Entry)| {
            json!({
                "uid": uuid(*at as u64 + 1), "timestamp": entry.at, "event": entry.event,
            })
        };
        let elements: Vec<_> = found.iter().take(count).map(element).collect();
        Ok(without_nulls(json!({
            "accountUid": ACCOUNT_UID, "len": elements.len(), "elements": elements,
            "continuationToken": token,
        })))
    }
}
