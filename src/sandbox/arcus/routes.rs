//! The table of reads with their weights, and the dispatch of writes. REST and socket calls share both.

use alloy_primitives::Address;
use serde_json::{Value, json};

use super::Arcus;
use super::account::Owner;
use super::auth::{Caller, Credentials};
use super::fault::{Answer, Fault, Outcome};
use super::fields::{self, need};
use super::orders::{Action, Element};
use crate::sandbox::engine::AccountId;
use crate::sandbox::serve::json::integer;
use crate::sandbox::serve::{Limit, Request, Wire, segment};

const PER_IP: Limit = Limit::per(1500, 60);

/// The path after `/v1/`, its weight, and what answers.
type Read = (&'static str, usize, fn(&Arcus, &Value) -> Answer);

const READS: &[Read] = &[
    ("time", 1, |front, _| Ok(json!({"timeNs": front.engine.now() * 1_000_000}))),
    ("markets", 20, Arcus::markets),
    ("l2OrderBook/*", 2, Arcus::book),
    ("bbo/*", 2, Arcus::bbo),
    ("trades", 20, Arcus::trades),
    ("candles", 20, Arcus::candles),
    ("prices", 20, Arcus::prices),
    ("fundingRates", 20, Arcus::funding_rates),
    ("feetiers", 2, Arcus::fee_tiers),
    ("account", 2, Arcus::summary),
    ("positions", 2, Arcus::positions),
    ("openOrders", 20, Arcus::open_orders),
    ("orders", 20, Arcus::order_history),
    ("order/*", 2, Arcus::order),
    ("fills", 20, Arcus::fills),
    ("funding", 20, Arcus::funding_payments),
    ("leverages", 2, Arcus::leverages),
    ("accountTransferUpdates", 20, Arcus::transfers),
    ("compliance", 1, Arcus::compliance),
    ("rateLimit", 2, Arcus::pools),
    ("apiKeys", 20, Arcus::list_keys),
];

enum Write {
    Order(Action),
    Batch(&'static str, Action),
    Setting(fn(&mut Arcus, AccountId, &Value) -> Outcome),
}

fn weigh(wire: &mut Wire, weight: usize) -> Result<(), Fault> {
    wire.limits.draw("ip", PER_IP, weight, wire.now).map_err(|wait| Fault::limited("ip", wait))
}

fn not_found() -> Fault {
    Fault::new(404, "not found")
}

impl Arcus {
    pub(super) fn route(&mut self, request: &Request, wire: &mut Wire) -> Outcome {
        let path = request.path().strip_prefix("/v1/").ok_or_else(not_found)?;
        let mut query = request.query_object();
        if request.method == "GET" {
            let found = READS.iter().find_map(|read| Some((read, segment(read.0, path)?)));
            let (read, part) = found.ok_or_else(not_found)?;
            if !part.is_empty() {
                query[if read.0 == "order/*" { "orderId" } else { "market" }] = part.into();
            }
            return self.read(read, &query, wire);
        }
        if request.method != "POST" {
            return Err(Fault::new(405, "method not allowed"));
        }
        if !request.is_json() {
            return Err(Fault::invalid("Content-Type must be application/json"));
        }
        let body = serde_json::from_slice(&request.body).ok().filter(Value::is_object);
        let body = body.ok_or_else(|| Fault::invalid("invalid JSON body"))?;
        if matches!(path, "createApiKey" | "revokeApiKey") {
            weigh(wire, 20)?;
            self.check_region()?;
            return if path == "createApiKey" { self.create_key(&body) } else { self.revoke_key(&body) };
        }
        let header = |name| request.header(name).unwrap_or_default();
        let given = Credentials {
            key: header("x-api-key"),
            timestamp: header("x-timestamp"),
            signature: header("x-signature"),
        };
        self.write(path, Some(need(&query, "address", fields::address)?), &body, &given, wire)
    }

    /// A socket's `get` names a read by its path in lower case.
    pub(super) fn get(&self, method: &str, payload: &Value, wire: &mut Wire) -> Outcome {
        let named = |read: &&Read| read.0.trim_end_matches("/*").to_lowercase() == method;
        self.read(READS.iter().find(named).ok_or_else(not_found)?, payload, wire)
    }

    fn read(&self, &(name, weight, answer): &Read, query: &Value, wire: &mut Wire) -> Outcome {
        let body = answer(self, query);
        let rows = body
            .iter()
            .filter_map(Value::as_object)
            .flat_map(|fields| fields.values())
            .find_map(Value::as_array);
        let rows = rows.map_or(0, Vec::len);
        let extra = match name {
            "l2OrderBook/*" => integer(&query["nLevels"]).unwrap_or(20).clamp(0, 100) as usize / 20,
            "candles" => rows / 60,
            "openOrders" => rows / 50,
            _ => rows / 20,
        };
        weigh(wire, weight + extra)?;
        Ok((200, body?))
    }

    pub(super) fn write(
        &mut self,
        action: &str,
        address: Option<Address>,
        body: &Value,
        given: &Credentials,
        wire: &mut Wire,
    ) -> Outcome {
        let (write, pool, units) = match action {
            "placeOrder" => (Write::Order(Self::place), "order", 1),
            "modifyOrder" => (Write::Order(Self::modify), "order", 1),
            "cancelOrder" => (Write::Order(Self::cancel), "cancel", 1),
            "batchPlaceOrders" => (Write::Batch("orders", Self::place), "order", 1),
            "batchModifyOrders" => (Write::Batch("modifies", Self::modify), "order", 1),
            "batchCancelOrders" => (Write::Batch("cancels", Self::cancel), "cancel", 1),
            "cancelAllOrders" => (Write::Setting(Self::cancel_all), "cancel", 1000),
            "scheduleCancel" => (Write::Setting(Self::schedule_cancel), "cancel", 1),
            "setLeverage" => (Write::Setting(Self::set_leverage), "order", 0),
            "adjustIsolatedMargin" => (Write::Setting(Self::adjust_margin), "order", 0),
            _ => return Err(not_found()),
        };
        let (first, count) = match write {
            Write::Batch(field, _) => (&body[field][0], body[field].as_array().map_or(0, Vec::len)),
            _ => (body, 1),
        };
        weigh(wire, if action == "setLeverage" { 125 } else { count / 40 })?;
        let caller = self.identify(given, address)?;
        let payer = Owner::read(first).ok().and_then(|owner| self.find(owner)).filter(|_| units > 0);
        if let Some(payer) = payer.filter(|_| !wire.limits.disabled) {
            self.subaccounts[payer].check_pool(pool, units * count, wire.now)?;
        }
        let outcome = self.carry_out(write, action, &caller, body).map_err(|fault| {
            match fault.detail.get("errorType") {
                Some(_) => {
                    fault.with(json!({"errorSource": if pool == "order" { "Order" } else { "Cancel" }}))
                }
                None => fault,
            }
        })?;
        if let Some(payer) = payer {
            self.subaccounts[payer].spend(pool, units * count, wire.now);
        }
        Ok(outcome)
    }

    fn carry_out(&mut self, write: Write, action: &str, caller: &Caller, body: &Value) -> Outcome {
        match write {
            Write::Order(act) => Ok((202, act(self, caller, &Element::alone(body, caller.given.signature))?)),
            Write::Batch(field, act) => self.batch(caller, body, field, act),
            Write::Setting(act) => {
                let account = self.authorise(caller, body)?;
                self.verify_body(caller, action, body)?;
                act(self, account, body)
            }
        }
    }
}
