//! Orderly's own traps, and the ways a call to it can go wrong.

mod failures;
mod keys;
mod positional;
mod traps;

use std::sync::Arc;

use rust_decimal::dec;
use serde_json::{Value, json};
use tickdesk::domain::*;
use tickdesk::net::local_now;
use tickdesk::venue::Venue;

use crate::rig::{Answer, Seen, Stub, connect, settings};

/// A throwaway key pair, from the signing vectors.
const SECRET: &str = "ed25519:3VurjbUXYEA7Hf6Tt9pJ5h8LN5SB8oqG2H9aD7CkaT8V";
const API_KEY: &str = "ed25519:5YSvyU3iPbwjomri7d3UEeBxHdoVECDmSDoH2o9VtVBg";
const ACCOUNT: &str = "0xb5ef4069af7be41f189a3858301c8a7953185d612b8d36890708e38b2a52a607";

pub fn adapter(url: &str, changes: &[(&str, &str)]) -> Arc<dyn Venue> {
    let fields = [&[("account_id", ACCOUNT), ("secret", SECRET)], changes].concat();
    connect("orderly", settings("orderly", url, &fields))
}

async fn scripted(answer: impl Fn(&Seen) -> Answer + Send + Sync + 'static) -> (Arc<Stub>, Arc<dyn Venue>) {
    let stub = Stub::http(answer).await;
    let venue = adapter(&stub.url, &[]);
    (stub, venue)
}

pub fn success(data: Value) -> Answer {
    Answer::ok(json!({"success": true, "timestamp": local_now(), "data": data}))
}

pub fn refusal(status: u16, code: i64, message: &str) -> Answer {
    Answer::Http(status, json!({"success": false, "code": code, "message": message}).to_string())
}

/// Confirms whatever a socket asks for, with `snapshot` as the answer to a request for the book.
pub fn confirming(snapshot: Value) -> impl Fn(&str) -> Vec<String> {
    move |frame| {
        let frame: Value = serde_json::from_str(frame).unwrap();
        let plain = json!({"event": frame["event"], "success": true});
        let mut answer = if frame["event"] == "request" { snapshot.clone() } else { plain };
        answer["id"] = frame["id"].clone();
        if frame["id"].is_null() { Vec::new() } else { vec![answer.to_string()] }
    }
}

pub fn market(base: &str) -> Market {
    Market::perpetual(MarketId::new(format!("PERP_{base}_USDC")), base, "USDC", dec!(0.01), dec!(0.001))
}

pub fn bid() -> OrderRequest {
    let execution = Execution::Limit { price: dec!(2500), time_in_force: TimeInForce::Gtc };
    OrderRequest::new(market("ETH").id, Side::Buy, dec!(0.04), execution)
}

/// An order of which only the id matters.
pub fn known(id: &str) -> Order {
    Order { id: Some(OrderId::new(id)), client_id: None, ..bid().to_order(0) }
}
