//! Place, cancel and modify, alone and in batches.
//!
//! Whatever passes the gate is acknowledged. What the engine makes of it is told only by order reports.

use serde_json::{Value, json};

use super::Arcus;
use super::auth::Caller;
use super::fault::{Answer, Fault, Outcome};
use super::fields::{maybe, need, one_of, plain, quoted_integer};
use super::listing::{self, LISTINGS};
use super::reports::{self, fresh_row, order_id, order_row, parse_order_id, rejected};
use super::ticket::client_id;
use crate::sandbox::Condition;
use crate::sandbox::engine::{
    AccountId, Amendment, Arming, MarketId, Order, OrderId, OrderSpec, Refusal, Trigger,
};
use crate::sandbox::serve::json::{merged, string, without_nulls};

const LARGEST_BATCH: usize = 100;
const MODIFY_FIELDS: [&str; 13] = [
    "address",
    "accountIndex",
    "marketId",
    "orderId",
    "clientId",
    "side",
    "quantity",
    "price",
    "timeInForce",
    "goodTilTime",
    "reduceOnly",
    "clientTime",
    "signature",
];

/// One order's body with its signature, and what ties it to the others of its batch.
pub struct Element<'a> {
    body: &'a Value,
    signature: &'a str,
    grouping: Option<&'static str>,
    parent: Option<OrderId>,
}

impl<'a> Element<'a> {
    pub fn alone(body: &'a Value, signature: &'a str) -> Self {
        Self { body, signature, grouping: None, parent: None }
    }
}

pub type Action = fn(&mut Arcus, &Caller, &Element) -> Answer;

fn check_time(given: i64, caller: &Caller) -> Result<(), Fault> {
    if given != caller.timestamp {
        return Err(Fault::invalid("the body's timestamp must equal the request's"));
    }
    Ok(())
}

fn check_grouping(grouping: &str, orders: &[Value]) -> Result<(), Fault> {
    let (entry, legs) = orders.split_at(usize::from(grouping == "entryTpsl"));
    let is_leg = |order: &Value| order["tpslType"].is_string();
    if entry.iter().any(is_leg) || !legs.iter().all(is_leg) || !(1..=2).contains(&legs.len()) {
        return Err(Fault::invalid(format!("these orders do not form a {grouping} grouping")));
    }
    if matches!(legs, [first, second] if first["tpslType"] == second["tpslType"]) {
        return Err(Fault::invalid("a grouping takes at most one leg of each tpslType"));
    }
    if orders.iter().any(|order| order["marketId"] != orders[0]["marketId"]) {
        return Err(Fault::invalid("a grouping must stay in one market"));
    }
    Ok(())
}

impl Arcus {
    pub(super) fn batch(&mut self, caller: &Caller, body: &Value, field: &str, action: Action) -> Outcome {
        let bodies = need(body, field, |list| {
            list.as_array().filter(|list| (1..=LARGEST_BATCH).contains(&list.len()))
        })?;
        let grouping = maybe(body, "grouping", one_of(&["partialTpsl", "positionTpsl", "entryTpsl"]))?;
        grouping.map(|grouping| check_grouping(grouping, bodies)).transpose()?;
        let mut rows: Vec<Value> = Vec::new();
        for body in bodies {
            let entry = rows.first().filter(|_| grouping == Some("entryTpsl"));
            let parent = entry.and_then(|entry| parse_order_id(entry["orderId"].as_str()?));
            let signature = body["signature"].as_str().unwrap_or_default();
            let answer = if entry.is_some() && parent.is_none() && !caller.given.signature.is_empty() {
                Err(Fault::invalid("the entry order failed"))
            } else {
                action(self, caller, &Element { body, signature, grouping, parent })
            };
            rows.push(answer.unwrap_or_else(|fault| {
                let row = json!({
                    "status": "ERROR", "error": fault.message, "orderId": body["orderId"],
                    "clientId": body["clientId"],
                });
                without_nulls(merged(fault.detail, row))
            }));
        }
        Ok((202, json!({"responses": rows})))
    }

    pub(super) fn place(&mut self, caller: &Caller, element: &Element) -> Answer {
        let body = element.body;
        let account = self.authorise(caller, body)?;
        let ticket = self.read_ticket(body, "orderSide")?;
        let order_type = need(body, "orderType", one_of(&["LIMIT", "MARKET"]))?;
        let leg = maybe(body, "tpslType", one_of(&["STOP_LOSS", "TAKE_PROFIT"]))?;
        if leg.is_some() && element.grouping.is_none() {
            return Err(Fault::typed(
                501,
                "NotImplemented",
                "TP/SL orders need batchPlaceOrders with a grouping",
            ));
        }
        check_time(need(body, "timestamp", Value::as_i64)?, caller)?;
        let terms = ticket.signed_terms(&self.engine.market(ticket.market).spec)?;
        let message = self.typed_message(body, caller.timestamp, if leg.is_some() { 4 } else { 1 }, terms)?;
        self.verify(caller, &message, element.signature)?;
        if order_type == "MARKET" && ticket.time_in_force != "IOC" {
            return Err(Fault::invalid("MARKET orders must be IOC"));
        }
        let mut spec =
            OrderSpec { mode: self.subaccounts[account].mode(ticket.market), ..ticket.spec(order_type) };
        if let Some(leg) = leg {
            if !spec.reduce_only {
                return Err(Fault::typed(400, "ReduceOnly", "TP/SL orders must be reduceOnly"));
            }
            spec.whole_position = element.grouping == Some("positionTpsl");
            if spec.whole_position && !spec.size.is_zero() {
                return Err(Fault::invalid("a position TP/SL must have quantity 0"));
            }
            let trigger = if leg == "STOP_LOSS" { Trigger::stop } else { Trigger::take_profit };
            spec.trigger = Some(trigger(spec.side, need(body, "stopPrice", plain)?));
            // Nothing is known to end a leg when its sibling fires or its position closes, so it stays.
            spec.ends_when_flat = false;
            // A part fill's effect is unknown: it arms nothing, and the legs go if the rest is cancelled.
            spec.arming = Arming::FullFill;
            spec.parent = element.parent;
            spec.note["tpslType"] = leg.into();
        }
        self.check_at_gate(&spec)?;
        let id = self.submit(account, spec, body["isPositionTPSL"] == true);
        let row = json!({
            "orderId": order_id(id), "clientId": ticket.client_id, "side": reports::side(ticket.side),
            "status": "ACK", "quantity": string(ticket.size), "price": string(ticket.price),
            "createdAt": self.micros(),
        });
        Ok(self.acknowledgement(account, ticket.market, "order", row))
    }

    fn submit(&mut self, account: AccountId, spec: OrderSpec, claims_position: bool) -> OrderId {
        let any = |clash: &dyn Fn(&OrderSpec) -> bool| {
            self.engine.live_orders(account).any(|live| clash(&live.spec))
        };
        let same_leg = |live: &OrderSpec| {
            live.whole_position
                && live.market == spec.market
                && live.note["tpslType"] == spec.note["tpslType"]
        };
        let placed = if spec.client_id.is_some() && any(&|live| live.client_id == spec.client_id) {
            Err(rejected("DUPLICATE_CLIENT_ID"))
        } else if spec.whole_position && any(&same_leg) {
            Err(rejected("POSITION_TPSL_ALREADY_EXISTS"))
        } else if claims_position && spec.parent.is_some() {
            Err(rejected("ENTRY_TPSL_CANNOT_BE_POSITION_TPSL"))
        } else if spec.trigger.is_none()
            && spec.note["timeInForce"] != "ALO"
            && self.engine.would_self_trade(account, &spec)
        {
            Err(rejected("SELF_TRADE"))
        } else {
            self.engine.place(account, spec.clone()).map_err(|refusal| match refusal {
                Refusal::NothingToReduce => rejected("REDUCE_ONLY_WOULD_INCREASE"),
                Refusal::UnknownOrder | Refusal::OrderFinished => {
                    json!({"status": "TPSL_CANCELED", "state": "CANCELED"})
                }
                _ => rejected("UNDERCOLLATERALIZED"),
            })
        };
        self.catch_up();
        placed.unwrap_or_else(|standing| {
            let id = self.engine.reserve_id();
            let row = merged(fresh_row(id, &spec, self.engine.now()), standing);
            self.report_order(account, Some(spec.market), Some(id), row);
            id
        })
    }

    fn acknowledgement(&self, account: AccountId, market: MarketId, pool: &str, row: Value) -> Value {
        let (subaccount, listed) = (&self.subaccounts[account], &LISTINGS[market]);
        let shared = json!({
            "marketId": listed.id, "marketDisplayName": listed.name,
            "rateLimit": {"pool": pool, "remaining": subaccount.remaining(pool)},
        });
        without_nulls(subaccount.owner.stamp(merged(shared, row)))
    }

    fn target(
        &self,
        account: AccountId,
        market: MarketId,
        id: Option<&str>,
        client_id: Option<&str>,
    ) -> Option<Order> {
        let named = |order: &&Order| match id {
            Some(id) => order_id(order.id) == id,
            None => order.spec.client_id.as_deref() == client_id,
        };
        self.engine.live_orders(account).filter(|order| order.spec.market == market).find(named).cloned()
    }

    pub(super) fn cancel(&mut self, caller: &Caller, element: &Element) -> Answer {
        let body = element.body;
        let (account, market) = (self.authorise(caller, body)?, listing::of_body(body)?);
        let (id, client_id) = (maybe(body, "orderId", Value::as_str)?, client_id(body)?);
        let by_id = need(body, "kind", one_of(&["orderId", "clientId"]))? == "orderId";
        if id.is_some() != by_id || client_id.is_some() == by_id {
            return Err(Fault::invalid("provide exactly one of orderId and clientId, as kind says"));
        }
        check_time(need(body, "timestamp", Value::as_i64)?, caller)?;
        let message = self.typed_message(body, caller.timestamp, 2, json!({"id": id}))?;
        self.verify(caller, &message, element.signature)?;
        let names = without_nulls(json!({"orderId": id, "clientId": client_id}));
        let order = self.target(account, market, id, client_id.as_deref());
        if order.is_none_or(|order| self.engine.cancel(account, order.id).is_err()) {
            self.report_failure(account, names.clone(), "ORDER_NOT_FOUND");
        }
        self.catch_up();
        let row = merged(names, json!({"status": "CANCEL_ACKNOWLEDGED", "updateTime": self.micros()}));
        Ok(self.acknowledgement(account, market, "cancel", row))
    }

    pub(super) fn modify(&mut self, caller: &Caller, element: &Element) -> Answer {
        let body = element.body;
        let account = self.authorise(caller, body)?;
        if let Some(extra) =
            body.as_object().and_then(|all| all.keys().find(|name| !MODIFY_FIELDS.contains(&name.as_str())))
        {
            return Err(Fault::invalid(format!("unknown field {extra}")));
        }
        let (ticket, id) = (self.read_ticket(body, "side")?, maybe(body, "orderId", Value::as_str)?);
        let documented = self.is(Condition::DocumentedSigning);
        if documented && id.is_none() {
            return Err(Fault::invalid("orderId is required"));
        }
        if !documented && id.is_some() == ticket.client_id.is_some() {
            return Err(Fault::invalid("provide exactly one of orderId and clientId"));
        }
        check_time(need(body, "clientTime", quoted_integer)?, caller)?;
        let terms = merged(ticket.signed_terms(&self.engine.market(ticket.market).spec)?, json!({"id": id}));
        let message = self.typed_message(body, caller.timestamp, 3, terms)?;
        self.verify(caller, &message, element.signature)?;
        let wanted = ticket.spec("LIMIT");
        if !wanted.size.is_zero() {
            self.check_at_gate(&wanted)?;
        }
        let names = without_nulls(json!({"orderId": id, "clientId": ticket.client_id}));
        let order = self.target(account, ticket.market, id, ticket.client_id.as_deref());
        if let Err(reason) =
            order.ok_or("ORDER_NOT_FOUND_FOR_MODIFY").and_then(|order| self.replace(&order, wanted))
        {
            self.report_failure(account, names.clone(), reason);
        }
        self.catch_up();
        let row = merged(names, json!({"status": "ACK", "updateTime": self.micros()}));
        Ok(self.acknowledgement(account, ticket.market, "order", row))
    }

    fn replace(&mut self, order: &Order, wanted: OrderSpec) -> Result<(), &'static str> {
        let (account, market) = (order.account, Some(wanted.market));
        let fixed = |spec: &OrderSpec| (spec.side, spec.time_in_force, spec.reduce_only);
        let echo = |spec: &OrderSpec| spec.client_id.as_deref().map(str::to_lowercase);
        if order.spec.trigger.is_some() {
            return Err("MODIFY_TPSL_NOT_SUPPORTED");
        }
        if fixed(&order.spec) != fixed(&wanted)
            || (self.is(Condition::DocumentedSigning) && echo(&order.spec) != echo(&wanted))
        {
            return Err("MODIFY_CHANGED_IMMUTABLE_FIELD");
        }
        if wanted.size.is_zero() {
            return Err("MODIFY_ZERO_SIZE");
        }
        if wanted.size <= order.filled {
            self.engine.cancel(account, order.id).map_err(|_| "ORDER_NOT_FOUND_FOR_MODIFY")?;
            self.catch_up();
            return Err("MODIFY_SIZE_ALREADY_FILLED");
        }
        let change = Amendment {
            limit: wanted.limit,
            size: Some(wanted.size),
            trigger: None,
            expires_at: wanted.expires_at,
        };
        self.engine.check_amendment(account, order.id, change).map_err(|refusal| match refusal {
            Refusal::NothingToReduce => "REDUCE_ONLY_WOULD_INCREASE",
            _ => "UNDERCOLLATERALIZED",
        })?;
        let withdrawn = json!({
            "status": "CANCELED", "state": "CANCELED", "cancelReason": "MODIFY_CANCELED",
            "updatedAt": self.micros(),
        });
        self.report_order(account, market, None, merged(order_row(order), withdrawn));
        if let Some(note) = self.engine.note_mut(order.id) {
            *note = wanted.note;
        }
        self.engine.amend(account, order.id, change).map_err(|_| "UNDERCOLLATERALIZED")
    }
}
