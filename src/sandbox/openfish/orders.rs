//! Placing and cancelling, and the heartbeat that cancels for a silent key.

use serde_json::{Map, Value, json};

use super::auth::KeyId;
use super::fault::{Answer, Fault};
use super::{Openfish, listing, words};
use crate::sandbox::Condition;
use crate::sandbox::engine::Order;

const LARGEST_BATCH: usize = 15;
const LARGEST_CANCEL: usize = 3000;
const HEARTBEAT_GAP_MS: i64 = 10_000;

impl Openfish {
    fn check_trading(&self) -> Result<(), Fault> {
        if self.is(Condition::TradingDisabled) { Err(Fault::new(503, "trading is disabled")) } else { Ok(()) }
    }

    fn check_placing(&self, key: KeyId) -> Result<(), Fault> {
        self.check_trading()?;
        if self.is(Condition::CancelOnly) {
            return Err(Fault::new(503, "trading is in cancel-only mode"));
        }
        if self.is_banned(self.keys[key].account) {
            return Err(Fault::new(403, "address is banned"));
        }
        Ok(())
    }

    /// Alone, a refusal is an HTTP error. An order killed at once is a success with status `CANCELED`.
    pub(super) fn place_one(&mut self, key: KeyId, body: &Value, builder: Option<&str>) -> Answer {
        self.check_placing(key)?;
        let (account, (spec, digest)) = (self.keys[key].account, self.ticket(key, body, builder)?);
        let id = self.engine.place(account, spec)?;
        self.taken.insert(digest);
        // The amounts repeat what was signed, whatever traded.
        Ok(json!({
            "success": true, "orderID": words::uuid(id), "status": self.engine.order(id).map(words::status),
            "makingAmount": body["order"]["makerAmount"], "takingAmount": body["order"]["takerAmount"],
            "transactionsHashes": [], "tradeIds": self.trade_ids(account, id), "errorMsg": "",
        }))
    }

    pub(super) fn place_batch(&mut self, key: KeyId, body: &Value) -> Answer {
        self.check_placing(key)?;
        let bodies = body.as_array().filter(|bodies| (1..=LARGEST_BATCH).contains(&bodies.len()));
        let bodies =
            bodies.ok_or_else(|| Fault::bad(format!("a batch holds 1 to {LARGEST_BATCH} orders")))?;
        let refused = |fault: Fault| {
            json!({
                "success": false, "orderID": "", "status": "CANCELED", "makingAmount": "0",
                "takingAmount": "0", "transactionsHashes": [], "tradeIds": [], "errorMsg": fault.text,
            })
        };
        Ok(bodies.iter().map(|body| self.place_one(key, body, None).unwrap_or_else(refused)).collect())
    }

    fn cancel_ids(&mut self, key: KeyId, ids: &[&str]) -> Answer {
        self.check_trading()?;
        let (account, mut canceled, mut failed) = (self.keys[key].account, Vec::new(), Map::new());
        for &text in ids {
            if words::parse_uuid(text).is_some_and(|id| self.engine.cancel(account, id).is_ok()) {
                canceled.push(text);
            } else {
                failed.insert(text.into(), "not found or already canceled".into());
            }
        }
        Ok(json!({"canceled": canceled, "notCanceled": failed}))
    }

    pub(super) fn cancel_one(&mut self, key: KeyId, body: &Value) -> Answer {
        let id = body["orderID"].as_str().or(body["orderId"].as_str());
        self.cancel_ids(key, &[id.ok_or_else(|| Fault::invalid("orderID"))?])
    }

    pub(super) fn cancel_listed(&mut self, key: KeyId, body: &Value) -> Answer {
        let ids = body.as_array().filter(|ids| ids.len() <= LARGEST_CANCEL);
        let ids: Option<Vec<_>> = ids.and_then(|ids| ids.iter().map(Value::as_str).collect());
        self.cancel_ids(
            key,
            &ids.ok_or_else(|| Fault::bad(format!("expected up to {LARGEST_CANCEL} order ids")))?,
        )
    }

    pub(super) fn cancel_market(&mut self, key: KeyId, body: &Value) -> Answer {
        let given = |name| body[name].as_str().filter(|text| !text.is_empty());
        let (condition, token) = (given("market"), given("asset_id").map(|id| self.engine.find_market(id)));
        if condition.is_none() && token.is_none() {
            return Err(Fault::bad("market or asset_id is required"));
        }
        self.cancel_matching(key, |order| {
            condition.is_none_or(|id| id.eq_ignore_ascii_case(&listing::condition(order.spec.market)))
                && token.is_none_or(|token| token == Some(order.spec.market))
        })
    }

    /// Covers the address, whichever of its keys placed the order.
    pub(super) fn cancel_matching(&mut self, key: KeyId, wanted: impl Fn(&Order) -> bool) -> Answer {
        self.check_trading()?;
        let ids = self.engine.cancel_where(self.keys[key].account, wanted);
        Ok(json!({"canceled": ids.into_iter().map(words::uuid).collect::<Value>(), "notCanceled": {}}))
    }

    pub(super) fn heartbeat(&mut self, key: KeyId, reply: Value) -> Value {
        self.keys[key].heartbeat = Some(self.engine.now());
        reply
    }

    /// Whether a key stays enrolled after a lapse is unknown. Here it does not, until its next heartbeat.
    pub(super) fn enforce_heartbeats(&mut self) {
        let now = self.engine.now();
        for key in &mut self.keys {
            if key.heartbeat.take_if(|last| now - *last > HEARTBEAT_GAP_MS).is_some() {
                self.engine.cancel_where(key.account, |order| order.spec.note["owner"] == key.id);
            }
        }
    }
}
