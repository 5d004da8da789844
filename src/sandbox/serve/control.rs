//! The sandbox's own calls, the same on every front. No venue sees them: they need no key, meet no
//! fault or rate limit, and stay out of the request log.

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::json::{decimal, string};
use super::{Host, Reply, Request};
use crate::sandbox::engine::Engine;

const PREFIX: &str = "/_sandbox/";
const PRICE_PATH: &str = "/_sandbox/price";

#[derive(Debug, thiserror::Error)]
enum ControlError {
    #[error("no such control; the only one is POST {PRICE_PATH}")]
    UnknownPath,
    #[error("{PRICE_PATH} takes POST only")]
    WrongMethod,
    #[error("the body is not JSON: {0}")]
    NotJson(#[from] serde_json::Error),
    #[error("market must be a string that names a market as the venue does")]
    NoMarket,
    #[error("no such market; this venue has {}", .listed.join(", "))]
    UnknownMarket { listed: Vec<String> },
    #[error("price must be a decimal from {lowest} to {highest}")]
    BadPrice { lowest: Decimal, highest: Decimal },
}

impl ControlError {
    fn reply(&self) -> Reply {
        let with_status = |status| Reply::json(status, &json!({"error": self.to_string()}));
        match self {
            Self::UnknownPath | Self::UnknownMarket { .. } => with_status(404),
            Self::NotJson(_) | Self::NoMarket | Self::BadPrice { .. } => with_status(400),
            Self::WrongMethod => {
                let mut reply = with_status(405);
                reply.headers.push(("allow", "POST".into()));
                reply
            }
        }
    }
}

/// `None` if the request is for the venue.
pub fn answer(host: &Host, request: &Request) -> Option<Reply> {
    if !request.path().starts_with(PREFIX) {
        return None;
    }
    Some(route(host, request).map_or_else(|error| error.reply(), |body| Reply::json(200, &body)))
}

fn route(host: &Host, request: &Request) -> Result<Value, ControlError> {
    if request.path() != PRICE_PATH {
        return Err(ControlError::UnknownPath);
    }
    if request.method != "POST" {
        return Err(ControlError::WrongMethod);
    }
    let body = serde_json::from_slice(&request.body)?;
    host.with(|protocol, _| move_price(protocol.engine(), &body))
}

/// Answers with the new mark, which is the price rounded to the tick.
fn move_price(engine: &mut Engine, body: &Value) -> Result<Value, ControlError> {
    let name = body["market"].as_str().ok_or(ControlError::NoMarket)?;
    let market = engine.find_market(name).ok_or_else(|| ControlError::UnknownMarket {
        listed: engine.markets().iter().map(|market| market.spec.name.clone()).collect(),
    })?;
    let lowest = engine.market(market).spec.tick.normalize();
    let highest = engine.market(market).spec.max_price.normalize();
    decimal(&body["price"])
        .filter(|price| (lowest..=highest).contains(price))
        .and_then(|price| engine.set_price(market, price).ok())
        .ok_or(ControlError::BadPrice { lowest, highest })?;
    Ok(json!({"market": name, "price": string(engine.market(market).mark)}))
}
