//! The two signing schemes. Like the venue, this side builds the signed text from the body, so the
//! two cannot disagree.

use std::borrow::Cow;

use rust_decimal::Decimal;
use serde::Serialize;
use serde_json::{Value, json};

use super::keys::Key;
use crate::domain::amount::{floor_to, ratio};
use crate::domain::{Cause, VenueError};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rules {
    Current,
    /// Client ids are signed in lower case, orders that cannot rest have no expiry, and a
    /// modification names both ids.
    Documented,
}

/// A market's finest tick, never a tier's, and its size step.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    pub tick: Decimal,
    pub step: Decimal,
}

pub struct Signer<'a> {
    pub key: &'a Key,
    pub rules: Rules,
    pub nanos: u64,
    /// By market number.
    pub grid_of: &'a (dyn Fn(u64) -> Option<Grid> + Sync),
}

pub struct Signed {
    /// The elements of a batch now carry their signatures.
    pub body: Value,
    /// A batch has one line for each element.
    pub message: String,
    pub signature: String,
    pub nanos: u64,
    api_key: String,
}

impl Signed {
    pub fn headers(&self) -> Vec<(&'static str, String)> {
        vec![
            ("Content-Type", "application/json".to_owned()),
            ("X-API-Key", self.api_key.clone()),
            ("X-Timestamp", self.nanos.to_string()),
            ("X-Signature", self.signature.clone()),
        ]
    }

    /// The `request` of a call over the socket.
    pub fn envelope(&self, action: &str) -> String {
        #[derive(Serialize)]
        #[serde(rename_all = "camelCase")]
        struct Envelope<'a> {
            api_key: &'a str,
            payload: &'a Value,
            signature: &'a str,
            timestamp: String,
            r#type: &'a str,
        }
        let Self { api_key, body: payload, signature, .. } = self;
        let envelope =
            Envelope { api_key, payload, signature, timestamp: self.nanos.to_string(), r#type: action };
        serde_json::to_string(&envelope).unwrap_or_default()
    }
}

/// What an order, a cancel or a modification signs, in the order that it is signed in.
#[derive(Default, Serialize)]
struct Canonical<'a> {
    ad: String,
    ai: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    c: Option<Cow<'a, str>>,
    ct: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    g: Option<u128>,
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<&'a str>,
    m: u64,
    op: u8,
    #[serde(flatten)]
    terms: Option<CanonicalTerms>,
    v: u8,
}

#[derive(Serialize)]
struct CanonicalTerms {
    p: i128,
    q: i128,
    r: u8,
    s: usize,
    t: usize,
}

/// The list in a batch's body, and what each of its elements does.
pub fn batch_of(action: &str) -> Option<(&'static str, &'static str)> {
    match action {
        "batchPlaceOrders" => Some(("orders", "placeOrder")),
        "batchCancelOrders" => Some(("cancels", "cancelOrder")),
        "batchModifyOrders" => Some(("modifies", "modifyOrder")),
        _ => None,
    }
}

/// Whether signing takes the market's tick and step.
pub fn needs_grid(action: &str) -> bool {
    matches!(batch_of(action).map_or(action, |(_, each)| each), "placeOrder" | "modifyOrder")
}

/// Puts the time of signing where each action wants it in the body.
pub fn stamp(action: &str, body: &mut Value, nanos: u64) {
    match (batch_of(action), action) {
        (Some((list, each)), _) => {
            body[list].as_array_mut().into_iter().flatten().for_each(|element| stamp(each, element, nanos));
        }
        (_, "placeOrder" | "cancelOrder") => body["timestamp"] = json!(nanos),
        (_, "modifyOrder") => body["clientTime"] = json!(nanos.to_string()),
        _ => {}
    }
}

impl Signer<'_> {
    pub fn sign(&self, action: &str, mut body: Value) -> Result<Signed, VenueError> {
        let (message, signature) = match batch_of(action) {
            None => {
                let message = self.message(action, &body)?;
                let signature = self.key.sign(&message);
                (message, signature)
            }
            Some((list, each)) => {
                let (mut messages, mut first) = (Vec::new(), None);
                for element in body.get_mut(list).and_then(Value::as_array_mut).into_iter().flatten() {
                    let message = self.message(each, element)?;
                    let signature = self.key.sign(&message);
                    element["signature"] = json!(signature);
                    messages.push(message);
                    first.get_or_insert(signature);
                }
                // The header is not checked, but without it every element is refused.
                (messages.join("\n"), first.ok_or_else(|| lacks(list))?)
            }
        };
        Ok(Signed { body, message, signature, nanos: self.nanos, api_key: self.key.public().to_owned() })
    }

    fn message(&self, action: &str, body: &Value) -> Result<String, VenueError> {
        let operation = match action {
            "placeOrder" if body.get("tpslType").is_some() => 4,
            "placeOrder" => 1,
            "cancelOrder" => 2,
            "modifyOrder" => 3,
            // A `Value` prints with its keys sorted and no spaces, which is the canonical form.
            _ => return Ok(format!("{}{action}{body}", self.nanos)),
        };
        let any_text = |name: &str| body[name].as_str().filter(|text| !text.is_empty());
        let text = |name: &str| any_text(name).ok_or_else(|| lacks(name));
        let market = body["marketId"].as_u64().ok_or_else(|| lacks("marketId"))?;
        let spelt = |id| {
            if self.rules == Rules::Documented { str::to_lowercase(id).into() } else { Cow::Borrowed(id) }
        };
        let mut fields = Canonical {
            ad: text("address")?.to_lowercase(),
            ai: body["accountIndex"].as_u64().unwrap_or_default(),
            c: any_text("clientId").map(spelt),
            ct: self.nanos,
            id: any_text("orderId"),
            m: market,
            op: operation,
            v: 1,
            ..Canonical::default()
        };
        if operation != 2 {
            let grid = (self.grid_of)(market).ok_or_else(|| lacks("marketId"))?;
            let place_in = |name: &str, words: &[&str]| {
                let word = text(name)?;
                words.iter().position(|known| *known == word).ok_or_else(|| lacks(name))
            };
            let micros: u64 =
                any_text("goodTilTime").map_or(Ok(0), str::parse).map_err(|_| lacks("goodTilTime"))?;
            fields.g = Some(u128::from(micros) * 1000);
            fields.terms = Some(CanonicalTerms {
                p: units("price", text("price")?, grid.tick)?,
                q: units("quantity", text("quantity")?, grid.step)?,
                r: u8::from(body["reduceOnly"] == true),
                s: place_in(if operation == 3 { "side" } else { "orderSide" }, &["BUY", "SELL"])?,
                t: place_in("timeInForce", &["GTT", "FOK", "IOC", "ALO"])?,
            });
        }
        serde_json::to_string(&fields).map_err(|_| lacks("form"))
    }
}

/// `amount` as a whole number of `unit`. It is never rounded: that would sign another order.
fn units(name: &str, amount: &str, unit: Decimal) -> Result<i128, VenueError> {
    let amount = Decimal::from_str_exact(amount).map_err(|_| lacks(name))?;
    let count = ratio(amount, unit);
    if count.is_integer() && floor_to(amount, unit) == amount && count.saturating_mul(unit) == amount {
        return Ok(count.normalize().mantissa());
    }
    Err(VenueError::new(
        Cause::Refused,
        format!("The {name} {amount} is not a multiple of {unit}, so it was not signed."),
    ))
}

fn lacks(name: &str) -> VenueError {
    VenueError::new(Cause::Refused, format!("The body has no valid `{name}`, so it cannot be signed."))
}
