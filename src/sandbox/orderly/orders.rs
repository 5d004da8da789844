//! Placing, amending and cancelling ordinary orders. Algo orders share the engine but are passed over.

use serde_json::json;

use super::Orderly;
use super::fault::{Answer, Fault};
use super::params::{Params, rows};
use super::routes::Call;
use super::ticket::FIELDS;
use super::words::{maybe, num};
use crate::sandbox::engine::{AccountId, Amendment, Order, OrderSpec, Refusal};

const BATCH_SIZE: usize = 10;

pub fn is_algo(order: &Order) -> bool {
    order.spec.note["algo"] == true
}

impl Orderly {
    fn submit(&mut self, account: AccountId, spec: OrderSpec) -> Answer {
        let mut reply = json!({
            "client_order_id": spec.client_id, "order_type": spec.note["type"],
            "order_price": maybe(spec.limit), "order_quantity": num(spec.size), "order_amount": null,
            "error_message": "none",
        });
        reply["order_id"] = self.engine.place(account, spec)?.into();
        Ok(reply)
    }

    pub(super) fn place(&mut self, call: &Call) -> Answer {
        self.submit(call.account, self.read_order(call.account, &call.params)?)
    }

    pub(super) fn place_batch(&mut self, call: &Call) -> Answer {
        let orders = call.params.need("orders", Params::list)?;
        if !(1..=BATCH_SIZE).contains(&orders.len()) {
            return Err(Fault::invalid("A batch holds from 1 to 10 orders."));
        }
        rows(orders.iter().map(|params| {
            // The venue ignores reduce_only in a batch.
            let spec =
                self.read_order(call.account, params).map(|spec| OrderSpec { reduce_only: false, ..spec });
            let outcome = spec.and_then(|spec| self.submit(call.account, spec));
            let success = outcome.is_ok();
            let mut row = outcome.unwrap_or_else(|fault| {
                json!({
                    "order_id": null, "client_order_id": params.get("client_order_id"),
                    "error_message": fault.message,
                })
            });
            row["success"] = success.into();
            row
        }))
    }

    /// Finds the newest order by id, or by client id if `field` is a name for those.
    pub(super) fn find_order(
        &self,
        account: AccountId,
        field: &str,
        wanted: &str,
    ) -> Result<&Order, Refusal> {
        let id = wanted.parse().ok();
        let matches = |order: &Order| {
            if field.starts_with("client") {
                order.spec.client_id.as_deref() == Some(wanted)
            } else {
                Some(order.id) == id
            }
        };
        self.engine
            .orders(account)
            .rfind(|order| !is_algo(order) && matches(order))
            .ok_or(Refusal::UnknownOrder)
    }

    fn find_in_market(&self, call: &Call, field: &str, wanted: &str) -> Result<&Order, Fault> {
        let market = call.params.market(&self.engine)?;
        let order = self.find_order(call.account, field, wanted)?;
        Ok(Some(order).filter(|order| order.spec.market == market).ok_or(Refusal::UnknownOrder)?)
    }

    pub(super) fn amend(&mut self, call: &Call) -> Answer {
        let params = &call.params;
        params.only(&[&FIELDS[..], &["order_id"]].concat())?;
        let order =
            self.find_in_market(call, "order_id", &params.need("order_id", Params::id)?.to_string())?;
        let (side, kind) = (params.need("side", Params::side)?, params.need("order_type", Params::text)?);
        if side != order.spec.side || order.spec.note["type"] != kind {
            return Err(Fault::invalid("Only the price and quantity of an order can be edited."));
        }
        let change = Amendment {
            limit: params.decimal("order_price")?,
            size: params.decimal("order_quantity")?,
            ..Amendment::default()
        };
        match change.limit {
            Some(price) => self.check_band(order.spec.market, side, price)?,
            None if change.size.is_none() => {
                return Err(Fault::invalid("order_price or order_quantity is required."));
            }
            None => {}
        }
        self.engine.amend(call.account, order.id, change)?;
        Ok(json!({"status": "EDIT_SENT"}))
    }

    pub(super) fn cancel(&mut self, call: &Call, field: &str) -> Answer {
        let id = self.find_in_market(call, field, call.params.need(field, Params::text)?)?.id;
        self.engine.cancel(call.account, id)?;
        Ok(json!({"status": "CANCEL_SENT"}))
    }

    pub(super) fn cancel_batch(&mut self, call: &Call, field: &str) -> Answer {
        let named: Vec<_> = call.params.need(field, Params::text)?.split(',').collect();
        if named.len() > BATCH_SIZE {
            return Err(Fault::invalid("A batch holds from 1 to 10 orders."));
        }
        let ids: Vec<_> = named
            .iter()
            .filter_map(|wanted| Some(self.find_order(call.account, field, wanted).ok()?.id))
            .collect();
        if self.engine.cancel_where(call.account, |order| ids.contains(&order.id)).is_empty() {
            return Err(Refusal::UnknownOrder.into());
        }
        Ok(json!({"status": "CANCEL_ALL_SENT"}))
    }

    pub(super) fn cancel_all(&mut self, call: &Call) -> Answer {
        let market = call.params.market_filter(&self.engine)?;
        self.engine.cancel_where(call.account, |order| {
            !is_algo(order) && market.is_none_or(|market| market == order.spec.market)
        });
        Ok(json!({"status": "CANCEL_ALL_SENT"}))
    }

    pub(super) fn cancel_all_after(&mut self, call: &Call) -> Answer {
        if !self.users[call.account].dead_man_allowed {
            return Err(Fault::invalid("cancel_all_after is not enabled for this account."));
        }
        let at = match call.params.need("trigger_after", Params::integer)? {
            0 => None,
            delay @ 5000..=900_000 => Some(self.engine.now() + delay),
            _ => return Err(Fault::invalid("trigger_after must be 0, or from 5000 to 900000.")),
        };
        self.engine.set_dead_man(call.account, at);
        Ok(json!({"expected_trigger_time": at.unwrap_or(0)}))
    }
}
