//! Placing algo orders: stops, trailing stops, TP/SL pairs and brackets.
//!
//! A whole tree is checked before its first order is placed. A stop already past its trigger fires at
//! once, and a TP/SL leg is refused; the venue documents neither.

use rust_decimal::Decimal;
use serde_json::json;

use super::Orderly;
use super::algo_tree::{Algo, Node};
use super::fault::{Answer, Fault};
use super::params::Params;
use super::routes::Call;
use super::words::num;
use crate::sandbox::engine::{AccountId, Arming, Order, OrderId, OrderSpec, Refusal, Trail, Trigger};

const POSITIONAL: &str = "POSITIONAL_TP_SL";
const PARTIAL: &str = "TP_SL";

struct Exits {
    kind: &'static str,
    legs: Vec<(&'static str, OrderSpec)>,
}

/// Reads the side, type and price of one order of a tree.
fn read_order(params: &Params, base: &OrderSpec) -> Result<OrderSpec, Fault> {
    if params.text("trigger_price_type")?.is_some_and(|source| source != "MARK_PRICE") {
        return Err(Fault::invalid("trigger_price_type must be MARK_PRICE."));
    }
    let kind = params.need("type", Params::text)?;
    let limit = match (kind, base.whole_position) {
        ("LIMIT", false) => Some(params.need("price", Params::decimal)?),
        ("MARKET", false) | ("CLOSE_POSITION", true) => None,
        _ => return Err(Fault::invalid("type is invalid for this algo_type.")),
    };
    Ok(OrderSpec {
        side: params.need("side", Params::side)?,
        limit,
        note: json!({"algo": true, "type": kind}),
        ..base.clone()
    })
}

fn read_stop(params: &Params, base: &OrderSpec) -> Result<OrderSpec, Fault> {
    Ok(OrderSpec {
        size: params.need("quantity", Params::decimal)?,
        reduce_only: params.flag("reduce_only")?.unwrap_or(false),
        ..read_order(params, base)?
    })
}

fn read_trail(params: &Params) -> Result<Trail, Fault> {
    let trail = Trail { activation: params.decimal("activated_price")?, ..Trail::default() };
    match (params.text("type")?, params.decimal("callback_rate")?, params.decimal("callback_value")?) {
        (Some("MARKET"), Some(rate), None) => Ok(Trail { rate, ..trail }),
        (Some("MARKET"), None, Some(offset)) => Ok(Trail { offset, ..trail }),
        _ => Err(Fault::invalid("A TRAILING_STOP is a MARKET order with callback_rate or callback_value.")),
    }
}

pub fn check_unreached(trigger: Trigger, price: Decimal) -> Result<(), Fault> {
    if trigger.is_met(price) {
        return Err(Fault::invalid("The trigger price would trigger the order immediately."));
    }
    Ok(())
}

impl Orderly {
    /// `entry` is the bracket's, whose price and size the exits then go by.
    fn read_exits(
        &self,
        params: &Params,
        base: &OrderSpec,
        entry: Option<&OrderSpec>,
    ) -> Result<Exits, Fault> {
        let (kind, size) = match params.need("algo_type", Params::text)? {
            POSITIONAL => (POSITIONAL, Decimal::ZERO),
            PARTIAL => (
                PARTIAL,
                entry.map_or_else(|| params.need("quantity", Params::decimal), |entry| Ok(entry.size))?,
            ),
            _ => return Err(Fault::invalid("algo_type is invalid.")),
        };
        let base = OrderSpec {
            size,
            reduce_only: true,
            whole_position: kind == POSITIONAL,
            // Promised only for this kind and for a close. After a flip or a sibling's firing, a leg stays.
            ends_when_flat: kind == POSITIONAL,
            // An entry that has traded can no longer be cancelled by id, because its exits exist by then.
            arming: Arming::FirstFill,
            ..base.clone()
        };
        let price = entry.and_then(|entry| entry.limit).unwrap_or(self.engine.market(base.market).mark);
        let mut legs: Vec<(&str, OrderSpec)> = Vec::new();
        for child in params.need("child_orders", Params::list)? {
            let mut leg = read_order(&child, &base)?;
            let at = child.need("trigger_price", Params::decimal)?;
            let (role, trigger) = match child.need("algo_type", Params::text)? {
                "TAKE_PROFIT" => ("TAKE_PROFIT", Trigger::take_profit(leg.side, at)),
                "STOP_LOSS" => ("STOP_LOSS", Trigger::stop(leg.side, at)),
                _ => return Err(Fault::invalid("algo_type of a child order is invalid.")),
            };
            leg.trigger = Some(trigger);
            self.engine.check_rules(&leg)?;
            let clash = legs.iter().any(|(taken, other)| *taken == role || other.side != leg.side);
            let elsewhere = child.market_filter(&self.engine)?.is_some_and(|market| market != base.market);
            if clash || elsewhere || entry.is_some_and(|entry| entry.side == leg.side) {
                return Err(Fault::invalid("child_orders are invalid."));
            }
            check_unreached(trigger, price)?;
            legs.push((role, leg));
        }
        if legs.is_empty() {
            return Err(Fault::invalid("child_orders is required."));
        }
        Ok(Exits { kind, legs })
    }

    fn check_room(&self, account: AccountId, exits: &Exits) -> Result<(), Fault> {
        let mut working = self
            .algos
            .iter()
            .filter(|algo| algo.account == account && algo.root.kind == exits.kind && self.is_working(algo));
        let place = |spec: &OrderSpec| (spec.market, spec.mode, spec.side);
        let same_position =
            |order: &&Order| exits.legs.iter().any(|(_, leg)| place(leg) == place(&order.spec));
        if exits.kind == PARTIAL {
            if working.count() >= 10 {
                return Err(Fault::invalid("At most 10 untriggered TP_SL orders are allowed."));
            }
        } else if working.any(|algo| self.orders_under(&algo.root).iter().any(same_position)) {
            return Err(Fault::new(-1007, "A POSITIONAL_TP_SL order already exists for this position."));
        }
        Ok(())
    }

    fn place_exits(
        &mut self,
        account: AccountId,
        exits: Exits,
        parent: Option<OrderId>,
    ) -> Result<Node, Refusal> {
        let mut node = Node { id: self.engine.reserve_id(), kind: exits.kind, children: Vec::new() };
        for (kind, leg) in exits.legs {
            let id = self.engine.place(account, OrderSpec { group: Some(node.id), parent, ..leg })?;
            node.children.push(Node { id, kind, children: Vec::new() });
        }
        Ok(node)
    }

    fn place_bracket(
        &mut self,
        account: AccountId,
        params: &Params,
        base: &OrderSpec,
    ) -> Result<Node, Fault> {
        let mut entry =
            OrderSpec { size: params.need("quantity", Params::decimal)?, ..read_order(params, base)? };
        match entry.limit {
            Some(price) => self.check_band(entry.market, entry.side, price)?,
            None => entry.worst = Some(self.worst_price(entry.market, entry.side, None)),
        }
        let children = params.need("child_orders", Params::list)?;
        let [child] = children.as_slice() else {
            return Err(Fault::invalid("A BRACKET takes exactly one child order."));
        };
        let exits = self.read_exits(child, &OrderSpec { client_id: None, ..base.clone() }, Some(&entry))?;
        let id = self.engine.place(account, entry)?;
        // The entry stands even if it left nothing for the exits to protect.
        let children = self.place_exits(account, exits, Some(id)).into_iter().collect();
        Ok(Node { id, kind: "BRACKET", children })
    }

    pub(super) fn place_algo(&mut self, call: &Call) -> Answer {
        let (params, account) = (&call.params, call.account);
        let (market, client_id) = (params.market(&self.engine)?, params.client_id()?);
        let taken = client_id.as_ref().and_then(|id| self.find_algo(account, "client_order_id", id).ok());
        if taken.is_some_and(|algo| self.is_working(algo)) {
            return Err(Fault::new(-1007, "The client_order_id is duplicated."));
        }
        let mode = self.margin_mode(account, market, params.mode("margin_mode")?)?;
        let base = OrderSpec { market, mode, client_id: client_id.clone(), ..OrderSpec::default() };
        let root = match params.need("algo_type", Params::text)? {
            "STOP" => {
                let mut stop = read_stop(params, &base)?;
                stop.trigger = Some(Trigger::stop(stop.side, params.need("trigger_price", Params::decimal)?));
                Node { id: self.engine.place(account, stop)?, kind: "STOP", children: Vec::new() }
            }
            "TRAILING_STOP" => {
                let stop = OrderSpec { trail: Some(read_trail(params)?), ..read_stop(params, &base)? };
                Node { id: self.engine.place(account, stop)?, kind: "TRAILING_STOP", children: Vec::new() }
            }
            "BRACKET" => self.place_bracket(account, params, &base)?,
            _ => {
                let exits = self.read_exits(params, &base, None)?;
                self.check_room(account, &exits)?;
                self.place_exits(account, exits, None)?
            }
        };
        let quantity = self.orders_under(&root).first().map(|order| num(order.spec.size));
        let reply = json!({
            "order_id": root.id, "client_order_id": client_id, "algo_type": root.kind, "quantity": quantity,
        });
        self.algos.push(Algo { account, market, client_id, root });
        Ok(reply)
    }
}
