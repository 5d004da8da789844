//! Algo orders as Orderly shows them: trees whose leaves, and a bracket's root, are engine orders.

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::Orderly;
use super::fault::Answer;
use super::routes::Call;
use super::words::{self, maybe, num};
use crate::sandbox::engine::{AccountId, MarketId, Order, OrderId, Refusal, Status};

pub struct Algo {
    pub account: AccountId,
    pub market: MarketId,
    pub client_id: Option<String>,
    pub root: Node,
}

pub struct Node {
    /// The engine order's id, or a reserved one if the node only holds others.
    pub id: OrderId,
    pub kind: &'static str,
    pub children: Vec<Node>,
}

impl Node {
    /// Its own id and those below it.
    pub fn ids(&self) -> Vec<OrderId> {
        std::iter::once(self.id).chain(self.children.iter().flat_map(Self::ids)).collect()
    }
}

impl Orderly {
    pub(super) fn orders_under(&self, node: &Node) -> Vec<&Order> {
        node.ids().into_iter().filter_map(|id| self.engine.order(id)).collect()
    }

    /// The order that speaks for a node: its own, else a live leg, else one that fired.
    fn lead(&self, node: &Node) -> Option<&Order> {
        let rank = |order: &&Order| (order.id != node.id, !order.is_live(), order.triggered_at.is_none());
        self.orders_under(node).into_iter().min_by_key(rank)
    }

    pub(super) fn is_working(&self, algo: &Algo) -> bool {
        self.lead(&algo.root).is_some_and(Order::is_live)
    }

    /// Once a bracket's entry trades, its exits become an algo order of their own.
    pub(super) fn release_exits(&mut self) {
        let mut released = Vec::new();
        for algo in self.algos.iter_mut().filter(|algo| algo.root.kind == "BRACKET") {
            if self.engine.order(algo.root.id).is_some_and(|entry| !entry.filled.is_zero()) {
                let (account, market) = (algo.account, algo.market);
                released.extend(algo.root.children.drain(..).map(|root| Algo {
                    account,
                    market,
                    client_id: None,
                    root,
                }));
            }
        }
        self.algos.append(&mut released);
    }

    pub(super) fn find_algo(&self, account: AccountId, field: &str, wanted: &str) -> Result<&Algo, Refusal> {
        let id = wanted.parse().ok();
        let matches = |algo: &Algo| {
            if field == "order_id" {
                Some(algo.root.id) == id
            } else {
                algo.client_id.as_deref() == Some(wanted)
            }
        };
        self.algos.iter().rfind(|algo| algo.account == account && matches(algo)).ok_or(Refusal::UnknownOrder)
    }

    pub(super) fn algo_row(&self, algo: &Algo) -> Value {
        self.node_row(algo, &algo.root, 0)
    }

    fn node_row(&self, algo: &Algo, node: &Node, parent: OrderId) -> Value {
        let (Some(order), Some(root)) = (self.lead(node), self.lead(&algo.root)) else { return Value::Null };
        // A node that only holds others has no side, type or prices of its own.
        let own = Some(&order.spec).filter(|_| order.id == node.id);
        let triggered = order.triggered_at.is_some() || !order.filled.is_zero();
        let size = if order.spec.whole_position && !triggered { Decimal::ZERO } else { order.spec.size };
        let children = node.children.iter().map(|child| self.node_row(algo, child, node.id));
        let mut row = json!({
            "algo_order_id": node.id, "root_algo_order_id": algo.root.id, "parent_algo_order_id": parent,
            "client_order_id": algo.client_id.as_ref().filter(|_| parent == 0),
            "symbol": self.symbol(algo.market), "algo_type": node.kind,
            "side": own.map(|spec| words::side(spec.side)), "type": own.map(|spec| &spec.note["type"]),
            "quantity": num(size), "price": maybe(own.and_then(|spec| spec.limit)),
            "trigger_price_type": "MARK_PRICE",
            "trigger_price": maybe(own.and_then(|spec| Some(spec.trigger?.price))),
            "trigger_time": order.triggered_at, "algo_status": words::status(order),
            "root_algo_status": words::status(root), "root_algo_order_status": words::status(root),
            "is_triggered": triggered,
            "is_activated": order.status != Status::Dormant && order.spec.note["dropped"] != true,
            "total_executed_quantity": num(order.filled),
            "average_executed_price": maybe(order.average_price()), "total_fee": num(order.fee),
            "fee_asset": "USDC", "realized_pnl": num(order.realised), "reduce_only": order.spec.reduce_only,
            "margin_mode": words::mode(order.spec.mode), "created_time": order.created,
            "updated_time": self.orders_under(node).iter().map(|order| order.updated).max(),
            "child_orders": children.collect::<Value>(),
        });
        if let Some(trail) = order.spec.trail {
            row["callback_rate"] = num(trail.rate);
            row["callback_value"] = num(trail.offset);
            row["activated_price"] = maybe(trail.activation);
            row["is_activated"] = order.spec.trigger.is_some().into();
        }
        row
    }

    pub(super) fn algo_order(&mut self, call: &Call, field: &str) -> Answer {
        Ok(self.algo_row(self.find_algo(call.account, field, call.segment)?))
    }

    pub(super) fn algo_orders(&mut self, call: &Call) -> Answer {
        let market = call.params.market_filter(&self.engine)?;
        let listed = self
            .algos
            .iter()
            .filter(|algo| algo.account == call.account && market.is_none_or(|market| market == algo.market));
        call.params.order_page(listed.map(|algo| self.algo_row(algo)).collect(), "root_algo_status")
    }

    pub(super) fn algo_fills(&mut self, call: &Call) -> Answer {
        self.fills_of(call.account, &self.find_algo(call.account, "order_id", call.segment)?.root.ids())
    }
}
