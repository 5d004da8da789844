//! The private socket's topics: execution reports, positions, balances and leverage.
//!
//! An algo order's fills are reported on the algo topics only; the venue does not say whether it
//! repeats them.

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::Orderly;
use super::orders::is_algo;
use super::words::{self, camel_case, num};
use crate::sandbox::engine::{AccountId, CancelReason, Cause, Change, Event, Fill, Order, OrderId, Status};
use crate::sandbox::serve::Wire;

/// Adds the fields that describe one fill; they are zero without one.
fn describe_fill(report: &mut Value, fill: Option<&Fill>, now: i64) {
    let amount = |pick: fn(&Fill) -> Decimal| num(fill.map(pick).unwrap_or_default());
    report["tradeId"] = fill.map_or(0, |fill| fill.id).into();
    report["executedPrice"] = amount(|fill| fill.price);
    report["executedQuantity"] = amount(|fill| fill.size);
    report["fee"] = amount(|fill| fill.fee);
    report["maker"] = fill.is_some_and(|fill| fill.maker).into();
    report["timestamp"] = now.into();
    if let Some(fill) = fill {
        report["match_id"] = words::match_id(fill).to_string().into();
    }
}

fn fill_of(cause: &Cause) -> Option<&Fill> {
    if let Cause::Filled(fill) = cause { Some(fill) } else { None }
}

/// Gives every node of a tree its socket fields, and lists the nodes, root first, without their children.
fn decorate(node: &mut Value, order: &Order, cause: &Cause, now: i64, flat: &mut Vec<Value>) {
    let own = node["algoOrderId"] == order.id;
    describe_fill(node, fill_of(cause).filter(|_| own), now);
    if own {
        // The tree is read after the fact; the event knows how this order stood at the time.
        if node["parentAlgoOrderId"] == 0 {
            node["rootAlgoStatus"] = words::status(order).into();
        }
        node["totalExecutedQuantity"] = num(order.filled);
        node["averageExecutedPrice"] = words::maybe(order.average_price());
        node["totalFee"] = num(order.fee);
        node["algoStatus"] = if *cause == Cause::Amended { "REPLACED" } else { words::status(order) }.into();
    }
    node["status"] = node["algoStatus"].clone();
    node["triggered"] = node["isTriggered"].clone();
    node["clientOrderId"] = node["clientOrderId"].as_str().unwrap_or_default().into();
    let mut row = node.clone();
    if let Some(fields) = row.as_object_mut() {
        fields.remove("childOrders");
        fields.remove("isTriggered");
    }
    flat.push(row);
    for child in node["childOrders"].as_array_mut().into_iter().flatten() {
        decorate(child, order, cause, now, flat);
    }
}

impl Orderly {
    pub(super) fn publish_private(&mut self, events: &[Event], wire: &mut Wire) {
        self.release_exits();
        let now = wire.now;
        for event in events {
            let &Event::Account { account, seq, ref change } = event else { continue };
            let mut push = |topic, data: &dyn Fn() -> Value| self.push(wire, Some(account), topic, now, data);
            match change {
                Change::Order { order, cause } if is_algo(order) => {
                    let Some(mut tree) = self.tree_holding(account, order.id) else { continue };
                    let mut flat = Vec::new();
                    decorate(&mut tree, order, cause, now, &mut flat);
                    push("algoexecutionreport", &|| flat.clone().into());
                    push("algoexecutionreportv2", &|| tree.clone());
                }
                Change::Order { order, cause } => {
                    push("executionreport", &|| self.execution_report(order, cause, seq))
                }
                Change::Position { market, mode } => push("position", &|| {
                    let mut row = camel_case(self.position_row(account, *market, *mode));
                    row["version"] = seq.into();
                    json!({"positions": [row]})
                }),
                Change::Balance => push("balance", &|| {
                    let row = self.holding_row(account);
                    json!({"balances": {"USDC": {
                        "holding": row["holding"], "frozen": 0, "pendingShortQty": 0, "version": seq,
                        "isolatedMargin": row["isolated_margin"], "isolatedOrderFrozen": 0,
                    }}})
                }),
                Change::Leverage { market, mode } => push("account", &|| {
                    let row = camel_case(self.leverage_row(account, *market, *mode));
                    json!({"accountDetail": {"symbolLeverage": row}})
                }),
            }
        }
    }

    fn tree_holding(&self, account: AccountId, order: OrderId) -> Option<Value> {
        let algo =
            self.algos.iter().rfind(|algo| algo.account == account && algo.root.ids().contains(&order))?;
        Some(camel_case(self.algo_row(algo)))
    }

    fn execution_report(&self, order: &Order, cause: &Cause, seq: u64) -> Value {
        let (spec, row) = (&order.spec, self.order_row(order));
        let status =
            if matches!(cause, Cause::Amended | Cause::Trimmed) { "REPLACED" } else { words::status(order) };
        let reason = match order.status {
            Status::Cancelled(CancelReason::WouldTake) => "post only order would take liquidity",
            Status::Cancelled(CancelReason::NothingToReduce) => "no position to reduce",
            Status::Cancelled(CancelReason::SelfTrade) => "self trade prevention",
            Status::Cancelled(CancelReason::DeadMan) => "cancel all after",
            _ => "",
        };
        let average = num(order.average_price().unwrap_or_default());
        // Both spellings of the average price and the visible size are in use, so both are sent.
        let mut report = json!({
            "symbol": row["symbol"], "orderId": order.id,
            "clientOrderId": spec.client_id.as_deref().unwrap_or_default(), "type": row["type"],
            "side": row["side"], "price": num(spec.limit.unwrap_or_default()), "quantity": row["quantity"],
            "status": status, "reason": reason, "feeAsset": "USDC", "totalFee": row["total_fee"],
            "totalExecutedQuantity": row["executed"], "avgExecutedPrice": average, "avgPrice": average,
            "visibleQuantity": row["visible_quantity"], "visible": row["visible_quantity"],
            "reduceOnly": spec.reduce_only, "marginMode": row["margin_mode"],
            "seq": words::sequence(order.updated, seq),
        });
        describe_fill(&mut report, fill_of(cause), order.updated);
        report
    }
}
