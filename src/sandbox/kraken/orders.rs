//! Send, edit and cancel, alone, in batches and all at once. The verdict is a status word under HTTP 200.

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::fault::{Answer, Fault, INVALID, MISSING};
use super::params::Params;
use super::ticket::status_word;
use super::words::{self, num, parse_uuid, time, uuid};
use super::{Kraken, WALLETS, listing};
use crate::sandbox::Condition;
use crate::sandbox::engine::{
    Amendment, CancelReason, Cause, Change, Event, Order, OrderId, OrderSpec, Status,
};
use crate::sandbox::serve::json::{merged, without_nulls};

const TOO_LATE: &str = "wouldProcessAfterSpecifiedTime";

struct Verdict {
    status: &'static str,
    id: Option<OrderId>,
    events: Vec<Value>,
}

impl Verdict {
    fn bare(status: &'static str, id: Option<OrderId>) -> Self {
        Self { status, id, events: Vec::new() }
    }

    fn row(self, id_field: &str, more: Value) -> Value {
        without_nulls(merged(
            json!({"status": self.status, id_field: self.id.map(uuid), "orderEvents": self.events}),
            more,
        ))
    }
}

fn reject(order: &Order, status: &str) -> Value {
    merged(words::event("REJECT", order), json!({"reason": words::shouted(status)}))
}

pub fn batch_items(params: &Params) -> Result<Vec<Value>, Fault> {
    let batch: Value =
        serde_json::from_str(params.need("json")?).map_err(|_| Fault::Word(200, "Json Parse Error"))?;
    batch["batchOrder"].as_array().cloned().ok_or(MISSING)
}

impl Kraken {
    pub(super) fn live_orders(&self) -> impl Iterator<Item = &Order> {
        WALLETS.into_iter().flat_map(|wallet| self.engine.live_orders(wallet))
    }

    fn is_late(&self, params: &Params) -> Result<bool, Fault> {
        Ok(params.time("processBefore")?.is_some_and(|deadline| deadline < self.engine.now()))
    }

    fn check_open(&self) -> Result<(), Fault> {
        if self.is(Condition::CancelOnly) {
            return Err(Fault::Word(409, "cancelOnly"));
        }
        if self.is(Condition::RegionBlocked) {
            return Err(Fault::Code(403, 95, "FORBIDDEN"));
        }
        Ok(())
    }

    fn target(&self, params: &Params, id_field: &'static str) -> Result<Option<Order>, Fault> {
        let found = match params.get(id_field) {
            Some(id) => self.live_orders().find(|order| Some(order.id) == parse_uuid(id)),
            None => {
                let id = params.need("cliOrdId")?;
                self.live_orders().find(|order| order.spec.client_id.as_deref() == Some(id))
            }
        };
        Ok(found.cloned())
    }

    fn executions(
        &mut self,
        id: OrderId,
        prior_edit: Option<&Order>,
        trimmed: Option<Decimal>,
    ) -> Vec<Value> {
        let execution = |event: Event| {
            let Event::Account { change: Change::Order { mut order, cause: Cause::Filled(fill) }, .. } =
                event
            else {
                return None;
            };
            order.filled -= fill.size;
            (order.id == id).then(|| {
                json!({
                    "type": "EXECUTION", "executionId": uuid(fill.id), "price": num(fill.price),
                    "amount": num(fill.size), "orderPriorExecution": words::order(&order),
                    "orderPriorEdit": prior_edit.map(words::order), "takerReducedQuantity": trimmed.map(num),
                })
            })
        };
        self.happened().into_iter().filter_map(execution).collect()
    }

    /// A refusal has an order id too, and leaves a trace in the history.
    fn refuse(&mut self, spec: OrderSpec, status: &'static str) -> Verdict {
        let (id, wallet) = (self.engine.reserve_id(), listing::wallet(spec.market));
        let order =
            Order::new(id, wallet, spec, Status::Cancelled(CancelReason::Requested), self.engine.now());
        self.history.record_rejection(&order, status);
        self.refused.push((order, status));
        Verdict::bare(status, Some(id))
    }

    fn send(&mut self, params: &Params, late: bool) -> Result<Verdict, Fault> {
        if params.get("side").is_some_and(|side| side != "buy" && side != "sell") {
            return Ok(Verdict::bare("invalidSide", None));
        }
        let spec = self.read_order(params)?;
        if late {
            return Ok(Verdict::bare(TOO_LATE, None));
        }
        let placed = self.vet_client_id(&spec).and_then(|()| self.vet(&spec));
        let placed = placed.and_then(|()| {
            self.engine.place(listing::wallet(spec.market), spec.clone()).map_err(status_word)
        });
        let order = match placed {
            Ok(id) => self.engine.order(id).cloned().ok_or(Fault::Word(500, "unknownError"))?,
            Err(status) => return Ok(self.refuse(spec, status)),
        };
        if let Some(status) = words::rejection(&order) {
            return Ok(Verdict { status, id: Some(order.id), events: vec![reject(&order, status)] });
        }
        let trimmed = Some(spec.size - order.spec.size).filter(|size| !size.is_zero());
        let mut events = self.executions(order.id, None, trimmed);
        if order.is_live() {
            events.push(merged(words::event("PLACE", &order), json!({"reducedQuantity": trimmed.map(num)})));
        }
        // A full fill is `placed` as well: only the events tell the two apart.
        Ok(Verdict { status: "placed", id: Some(order.id), events })
    }

    fn edit(&mut self, params: &Params, id_field: &'static str, late: bool) -> Result<Verdict, Fault> {
        let Some(old) = self.target(params, id_field)? else {
            return Ok(Verdict::bare("orderForEditNotFound", params.get(id_field).and_then(parse_uuid)));
        };
        let absolute = params.choice("qtyMode", &["RELATIVE", "ABSOLUTE"])? == Some("ABSOLUTE");
        let change = Amendment {
            limit: params.decimal("limitPrice")?,
            size: params.decimal("size")?.map(|size| if absolute { size } else { size + old.filled }),
            trigger: params.decimal("stopPrice")?,
            expires_at: None,
        };
        if change.trigger.is_none() && (words::is_waiting(&old) || change.limit.or(change.size).is_none()) {
            return Err(MISSING);
        }
        let checked = if late {
            Err(TOO_LATE)
        } else {
            self.engine.check_amendment(old.account, old.id, change).map_err(status_word)
        };
        let edited = checked.and_then(|spec| {
            self.vet(&spec)?;
            self.engine.amend(old.account, old.id, change).map_err(status_word)?;
            Ok(Order { spec, updated: self.engine.now(), ..old.clone() })
        });
        let new = match edited {
            Ok(new) => new,
            Err(status) => return Ok(Verdict::bare(status, Some(old.id))),
        };
        // A post-only order that is edited across the book is refused and gone.
        if let Some(status) = self.engine.order(old.id).and_then(words::rejection) {
            return Ok(Verdict { status, id: Some(old.id), events: vec![reject(&new, status)] });
        }
        let mut events = self.executions(old.id, Some(&old), None);
        if self.engine.order(old.id).is_some_and(Order::is_live) {
            let edit = json!({
                "type": "EDIT", "old": words::order(&old), "new": words::order(&new), "reducedQuantity": null,
            });
            events.insert(0, edit);
        }
        Ok(Verdict { status: "edited", id: Some(old.id), events })
    }

    /// A filled order is `notFound`, like one that never was.
    fn cancel(&mut self, params: &Params, late: bool) -> Result<Verdict, Fault> {
        Ok(match self.target(params, "order_id")? {
            order if late => Verdict::bare(TOO_LATE, order.map(|order| order.id)),
            Some(order) if self.engine.cancel(order.account, order.id).is_ok() => Verdict {
                status: "cancelled",
                id: Some(order.id),
                events: vec![words::event("CANCEL", &order)],
            },
            _ => Verdict::bare("notFound", params.get("order_id").and_then(parse_uuid)),
        })
    }

    fn receipt(&self, params: &Params) -> Value {
        json!({"receivedTime": time(self.engine.now()), "cliOrdId": params.get("cliOrdId")})
    }

    pub(super) fn send_order(&mut self, params: &Params) -> Answer {
        self.check_open()?;
        let verdict = self.send(params, self.is_late(params)?)?;
        Ok(json!({"sendStatus": verdict.row("order_id", self.receipt(params))}))
    }

    pub(super) fn edit_order(&mut self, params: &Params) -> Answer {
        self.check_open()?;
        let verdict = self.edit(params, "orderId", self.is_late(params)?)?;
        Ok(json!({"editStatus": verdict.row("orderId", self.receipt(params))}))
    }

    pub(super) fn cancel_order(&mut self, params: &Params) -> Answer {
        let verdict = self.cancel(params, self.is_late(params)?)?;
        Ok(json!({"cancelStatus": verdict.row("order_id", self.receipt(params))}))
    }

    pub(super) fn batch(&mut self, params: &Params) -> Answer {
        let (items, late) = (batch_items(params)?, self.is_late(params)?);
        if items.iter().any(|item| item["order"] != "cancel") {
            self.check_open()?;
        }
        let mut rows = Vec::new();
        for item in items.iter().map(Params::item) {
            let verdict = match item.get("order") {
                Some("send") if item.get("orderType") == Some("mkt") => {
                    Ok(Verdict::bare("invalidOrderType", None))
                }
                Some("send") => item.need("order_tag").and_then(|_| self.send(&item, late)),
                Some("edit") => self.edit(&item, "order_id", late),
                Some("cancel") => self.cancel(&item, late),
                _ => Err(MISSING),
            };
            let names = json!({
                "order_tag": item.get("order_tag"), "cliOrdId": item.get("cliOrdId"),
                "dateTimeReceived": time(self.engine.now()),
            });
            rows.push(match verdict {
                Ok(verdict) => verdict.row("order_id", names),
                // A malformed item's row names neither its tag nor its order.
                Err(Fault::Word(_, word)) => Verdict::bare(word, None).row("order_id", Value::Null),
                Err(Fault::Code(..)) => Verdict::bare("invalidOrderType", None).row("order_id", names),
            });
        }
        Ok(json!({"batchStatus": rows}))
    }

    /// Triggers go too, yet count neither in the status nor in `cancelledOrders`.
    pub(super) fn cancel_all(&mut self, params: &Params) -> Answer {
        let market = params.get("symbol").map(|symbol| listing::find(symbol).ok_or(INVALID)).transpose()?;
        let wanted = |order: &Order| market.is_none_or(|market| market == order.spec.market);
        let orders: Vec<_> = self.live_orders().filter(|order| wanted(order)).cloned().collect();
        for wallet in WALLETS {
            self.engine.cancel_where(wallet, wanted);
        }
        let plain = orders.iter().filter(|order| !words::is_waiting(order));
        let plain: Vec<_> = plain
            .map(|order| without_nulls(json!({"order_id": uuid(order.id), "cliOrdId": order.spec.client_id})))
            .collect();
        Ok(json!({"cancelStatus": {
            "status": if plain.is_empty() { "noOrdersToCancel" } else { "cancelled" },
            "cancelOnly": market.map_or("all", listing::symbol), "cancelledOrders": plain,
            "receivedTime": time(self.engine.now()),
            "orderEvents": orders.iter().map(|order| words::event("CANCEL", order)).collect::<Value>(),
        }}))
    }

    pub(super) fn cancel_all_after(&mut self, params: &Params) -> Answer {
        let (seconds, now) = (params.parsed::<u32>("timeout")?.ok_or(MISSING)?, self.engine.now());
        let at = (seconds > 0).then(|| now + i64::from(seconds) * 1000);
        for wallet in WALLETS {
            self.engine.set_dead_man(wallet, at);
        }
        Ok(json!({"status": {"currentTime": time(now), "triggerTime": at.map_or("0".into(), time)}}))
    }
}
