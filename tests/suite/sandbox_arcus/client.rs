//! A small signing client for the Arcus front. It trades ETH only.

use std::cell::Cell;

use ed25519_dalek::{Signer, SigningKey};
use rust_decimal::{Decimal, dec};
use serde_json::{Value, json};
use tickdesk::sandbox::Front;
use tickdesk::sandbox::serve::json::{merged, number, without_nulls};

use super::wire::{field, http, now_ms};

const TIMES_IN_FORCE: [&str; 4] = ["GTT", "FOK", "IOC", "ALO"];

pub struct Client {
    pub front: Front,
    pub address: String,
    /// Signs client ids in lower case.
    pub lower: bool,
    secret: SigningKey,
    last_stamp: Cell<i64>,
}

pub async fn post(
    front: &Front,
    target: &str,
    [key, stamp, signature]: [&str; 3],
    body: &str,
) -> (u16, Value) {
    let headers = [
        ("content-type", "application/json"),
        ("x-api-key", key),
        ("x-timestamp", stamp),
        ("x-signature", signature),
    ];
    http(front, "POST", target, &headers, body).await
}

impl Client {
    pub fn of(front: &Front) -> Self {
        let secret =
            SigningKey::from_bytes(&hex::decode(field(front, "secret")).unwrap().try_into().unwrap());
        Self {
            front: front.clone(),
            address: field(front, "address"),
            lower: false,
            secret,
            last_stamp: Cell::new(0),
        }
    }

    pub fn key(&self) -> String {
        hex::encode(self.secret.verifying_key().as_bytes())
    }

    pub fn stamp(&self) -> i64 {
        self.last_stamp.set((now_ms() * 1_000_000).max(self.last_stamp.get() + 1));
        self.last_stamp.get()
    }

    /// An order to buy 1 ETH at 3100, with `changes` applied; a null removes its field.
    pub fn order(&self, stamp: i64, changes: Value) -> Value {
        let order = json!({
            "address": self.address, "accountIndex": 0, "marketId": 2, "orderSide": "BUY", "orderType": "LIMIT", "quantity": "1",
            "price": "3100", "timeInForce": "GTT", "goodTilTime": ((now_ms() + 40 * 86_400_000) * 1000).to_string(), "timestamp": stamp,
        });
        without_nulls(merged(order, changes))
    }

    pub fn modify(&self, stamp: i64, changes: Value) -> Value {
        let renamed = json!({"orderSide": null, "orderType": null, "timestamp": null, "side": "BUY", "clientTime": stamp.to_string()});
        self.order(stamp, merged(renamed, changes))
    }

    pub fn sign(&self, op: u8, stamp: i64, body: &Value) -> String {
        let text = |name: &str| body[name].as_str();
        let units = |name, unit| number(text(name).unwrap().parse::<Decimal>().unwrap() / unit);
        let client_id = text("clientId").map(|id| if self.lower { id.to_lowercase() } else { id.to_owned() });
        let mut message = json!({
            "ad": self.address, "ai": body["accountIndex"], "c": client_id, "ct": stamp, "id": body["orderId"], "m": 2, "op": op, "v": 1,
        });
        if op != 2 {
            let terms = json!({
                "g": text("goodTilTime").map_or(0, |time| time.parse::<i64>().unwrap() * 1000), "p": units("price", dec!(0.01)),
                "q": units("quantity", dec!(0.0000001)), "r": u8::from(body["reduceOnly"] == true),
                "s": u8::from(text("orderSide") == Some("SELL")),
                "t": TIMES_IN_FORCE.iter().position(|word| body["timeInForce"] == *word),
            });
            message = merged(message, terms);
        }
        hex::encode(self.secret.sign(without_nulls(message).to_string().as_bytes()).to_bytes())
    }

    pub async fn send(&self, action: &str, stamp: i64, signature: &str, body: &Value) -> (u16, Value) {
        let target = format!("/v1/{action}?address={}", self.address);
        post(&self.front, &target, [&self.key(), &stamp.to_string(), signature], &body.to_string()).await
    }

    pub async fn place(&self, changes: Value) -> (u16, Value) {
        let stamp = self.stamp();
        let body = self.order(stamp, changes);
        self.send("placeOrder", stamp, &self.sign(1, stamp, &body), &body).await
    }

    pub async fn amend(&self, changes: Value) -> (u16, Value) {
        let stamp = self.stamp();
        let body = self.modify(stamp, changes);
        self.send("modifyOrder", stamp, &self.sign(3, stamp, &body), &body).await
    }

    /// A call under the second scheme.
    pub async fn set(&self, action: &str, fields: Value) -> (u16, Value) {
        let (stamp, body) =
            (self.stamp(), merged(json!({"address": self.address, "accountIndex": 0}), fields));
        let signature = hex::encode(self.secret.sign(format!("{stamp}{action}{body}").as_bytes()).to_bytes());
        self.send(action, stamp, &signature, &body).await
    }

    pub async fn read(&self, path: &str, more: &str) -> (u16, Value) {
        http(&self.front, "GET", &format!("/v1/{path}?address={}{more}", self.address), &[], "").await
    }
}
