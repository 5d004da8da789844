//! The event logs of orders and triggers, folded into what they say about one order.

use std::collections::BTreeMap;

use rust_decimal::Decimal;
use serde::Deserialize;

use super::order::Snapshot;
use crate::domain::OrderId;
use crate::venue::scalar::Scalar;

#[derive(Deserialize)]
pub struct Entry {
    /// One detail, under the event's name.
    event: BTreeMap<String, Detail>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Detail {
    #[serde(alias = "newOrder", alias = "newOrderTrigger")]
    order: Option<Snapshot>,
    reason: Scalar,
    order_error: Scalar,
}

#[derive(Clone, Copy)]
pub enum Ending {
    Filled,
    Cancelled,
    Rejected,
    Fired,
}

#[derive(Default)]
pub struct Trail {
    pub id: Option<OrderId>,
    pub filled: Decimal,
    pub ending: Option<Ending>,
    pub reason: Option<String>,
}

impl Trail {
    /// Takes in `entry` if it is about the order. False if it should name an order and does not.
    pub fn add(&mut self, entry: &Entry, is_own: impl Fn(&Snapshot) -> bool) -> bool {
        let Some((name, detail)) = entry.event.first_key_value() else { return false };
        let Some(order) = &detail.order else {
            return name.ends_with("EditRejected") || name == "OrderNotFound";
        };
        if !is_own(order) {
            return true;
        }
        self.id = self.id.take().or(order.id().map(OrderId::new));
        self.filled = self.filled.max(order.filled.decimal().unwrap_or_default());
        // `quantity` is what remains, even in the event of placing.
        let is_used_up = order.quantity.decimal() == Some(Decimal::ZERO) && order.filled.positive().is_some();
        let ending = match name.as_str() {
            "OrderTriggerActivated" => Ending::Fired,
            "OrderTriggerCancelled" if detail.reason.is("stop_order_triggered") => Ending::Fired,
            "OrderCancelled" | "OrderTriggerCancelled" => Ending::Cancelled,
            "OrderRejected" => Ending::Rejected,
            _ if is_used_up || detail.reason.is("full_fill") => Ending::Filled,
            _ => return true,
        };
        // Entries come newest first.
        if self.ending.is_none() {
            self.ending = Some(ending);
            self.reason = detail.order_error.or(&detail.reason).text().map(str::to_owned);
        }
        true
    }
}
