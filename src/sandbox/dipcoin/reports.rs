//! The order lists. Open and past rows name the hash, the filled size and the average price differently.

use std::ops::RangeInclusive;

use rust_decimal::Decimal;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::auth::Owner;
use super::fault::{Answer, Fault};
use super::fields::{Fields, e18, side_word};
use super::{Dipcoin, listing};
use crate::sandbox::engine::{DAY_MS, Order, Status};
use crate::sandbox::serve::json::merged;

pub const TAKE_PROFIT: &str = "takeProfit";
pub const STOP_LOSS: &str = "stopLoss";
const WEEK_MS: i64 = 7 * DAY_MS;

/// The real rule is unknown, so this is one that no client can work out from what it signed.
/// Whether a plan keeps its hash through an edit is unknown too, so a new salt changes it.
pub fn order_hash(order: &Order) -> String {
    hex::encode(Sha256::digest(format!("dipcoin order {} {}", order.id, order.spec.note["salt"])))
}

pub fn plan_kind(order: &Order) -> &'static str {
    match order.spec.trigger {
        None => "open",
        Some(_) if order.spec.is_stop() => STOP_LOSS,
        Some(_) => TAKE_PROFIT,
    }
}

impl Dipcoin {
    pub(super) fn period(&self, query: &Fields) -> Result<RangeInclusive<i64>, Fault> {
        let from = query.optional("beginTime", Fields::whole)?.unwrap_or(self.engine.now() - WEEK_MS);
        Ok(from..=query.optional("endTime", Fields::whole)?.unwrap_or(i64::MAX))
    }

    pub(super) fn open_orders(&self, owner: &Owner, query: &Fields) -> Answer {
        let wanted = self.market_filter(query)?;
        let orders = self.engine.live_orders(owner.account).filter(|order| wanted(order.spec.market));
        query.page(orders.collect(), |order| open_row(owner, order))
    }

    /// Only finished orders, chosen and sorted by when they were placed.
    pub(super) fn past_orders(&self, owner: &Owner, query: &Fields) -> Answer {
        let (wanted, period) = (self.market_filter(query)?, self.period(query)?);
        let orders = self
            .engine
            .orders(owner.account)
            .filter(|order| !order.is_live() && wanted(order.spec.market) && period.contains(&order.created));
        query.page(orders.collect(), |order| past_row(owner, order))
    }
}

/// The status words are a third-party client's; the venue confirms none.
fn row(owner: &Owner, order: &Order) -> Value {
    let spec = &order.spec;
    let status = match order.status {
        Status::Dormant => "STAND_BY_PENDING",
        Status::Untriggered => "STAND_BY",
        Status::Open if order.filled.is_zero() => "OPEN",
        Status::Open => "PARTIAL_FILLED",
        Status::Filled => "FILLED",
        Status::Cancelled(_) => "CANCELLED",
    };
    json!({
        "id": order.id, "clientId": spec.client_id.as_deref().unwrap_or_default(), "creator": owner.address,
        "symbol": listing::symbol(spec.market), "side": side_word(spec.side), "orderStatus": status,
        "orderType": if spec.limit.is_some() { "LIMIT" } else { "MARKET" }, "reduceOnly": spec.reduce_only,
        "price": e18(spec.limit.unwrap_or_default()), "quantity": e18(spec.size),
        "leverage": spec.note["leverage"], "filledFee": e18(order.fee), "planOrderType": plan_kind(order),
        "triggerPrice": e18(spec.trigger.map_or(Decimal::ZERO, |trigger| trigger.price)),
        "triggerConditionType": spec.trigger.map(|_| "oracle"),
        "createdAt": order.created, "updatedAt": order.updated,
    })
}

pub fn open_row(owner: &Owner, order: &Order) -> Value {
    let spec = &order.spec;
    let own = json!({
        "hash": order_hash(order), "filledQty": e18(order.filled), "openQty": e18(order.remaining()),
        "avgFillPrice": e18(order.average_price().unwrap_or_default()), "fee": e18(order.fee),
        "orderValue": e18(spec.size * spec.limit.unwrap_or_default()),
        "salt": spec.note["salt"], "planBatchId": spec.group,
    });
    merged(row(owner, order), own)
}

fn past_row(owner: &Owner, order: &Order) -> Value {
    let own = json!({
        "orderHash": order_hash(order), "filledQuantity": e18(order.filled),
        "avgPrice": e18(order.average_price().unwrap_or_default()), "realizedPnl": e18(order.realised),
    });
    merged(row(owner, order), own)
}
