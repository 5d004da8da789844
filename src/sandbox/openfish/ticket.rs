//! From a signed order to an order for the engine: every check that needs no book.

use alloy_primitives::{B256, U256};
use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::auth::KeyId;
use super::fault::Fault;
use super::signing::{self, Order};
use super::{Openfish, listing};
use crate::sandbox::engine::{MarketSpec, OrderSpec, Refusal, Side, TimeInForce};
use crate::sandbox::serve::recover;

/// Six decimals, for shares and collateral alike.
fn amount(raw: U256, name: &str) -> Result<Decimal, Fault> {
    let raw = i64::try_from(raw).ok().filter(|raw| *raw > 0).ok_or_else(|| Fault::invalid(name))?;
    Ok(Decimal::new(raw, 6))
}

/// Side, price and size. The ratio is not rounded first, which is the stricter reading.
fn terms(order: &Order, rules: &MarketSpec) -> Result<(Side, Decimal, Decimal), Fault> {
    let (given, received) =
        (amount(order.makerAmount, "makerAmount")?, amount(order.takerAmount, "takerAmount")?);
    let (side, cost, size) =
        if order.side == 0 { (Side::Buy, given, received) } else { (Side::Sell, received, given) };
    let (price, size) = ((cost / size).normalize(), size.normalize());
    rules.check_price(price).map_err(|refusal| match refusal {
        Refusal::OffTick => Fault::bad(format!("price {price} violates tick size {}", rules.tick)),
        _ => Fault::bad(format!("price {price} must be between {} and {}", rules.tick, rules.max_price)),
    })?;
    if size < rules.min_size {
        return Err(Fault::bad(format!("size {size} is below the minimum order size {}", rules.min_size)));
    }
    Ok((side, price, size))
}

/// The order type's word, its time in force, and its expiry in milliseconds.
fn lifetime<'a>(body: &'a Value, order: &Order) -> Result<(&'a str, TimeInForce, Option<i64>), Fault> {
    let kind = if body["orderType"].is_null() { Some("GTC") } else { body["orderType"].as_str() };
    let post_only = match body["postOnly"] {
        Value::Null => false,
        Value::Bool(flag) => flag,
        _ => return Err(Fault::invalid("postOnly")),
    };
    let kind = kind.unwrap_or_default();
    let time_in_force = match (kind, post_only) {
        ("GTC" | "GTD", false) => TimeInForce::Gtc,
        ("GTC" | "GTD", true) => TimeInForce::PostOnly,
        ("FOK", false) => TimeInForce::Fok,
        ("FAK", false) => TimeInForce::Ioc,
        ("FOK" | "FAK", true) => return Err(Fault::bad("postOnly is only supported for GTC and GTD orders")),
        _ => return Err(Fault::invalid("orderType")),
    };
    // The bound is the year 9999, which also catches an expiry sent in milliseconds.
    let seconds = i64::try_from(order.expiration).ok().filter(|at| *at < 253_402_300_800);
    match (seconds, kind == "GTD") {
        (Some(0), false) => Ok((kind, time_in_force, None)),
        (Some(at @ 1..), true) => Ok((kind, time_in_force, Some(at * 1000))),
        _ => Err(Fault::bad("invalid expiration: Unix seconds for GTD, otherwise 0")),
    }
}

impl Openfish {
    fn check_wallets(&self, key: KeyId, order: &Order) -> Result<(), Fault> {
        let user = &self.users[self.keys[key].account];
        if order.signer != user.signer {
            return Err(Fault::bad("the order signer is not the address of the API key"));
        }
        // Chain 56 has no factories to derive a funder with, so only a registered one will do.
        let funder = if order.signatureType == 0 { Some(user.signer) } else { user.funder };
        if funder != Some(order.maker) {
            return Err(Fault::bad("the order maker is not the signer's funder for this signature type"));
        }
        if order.maker != user.holder() {
            return Err(if order.side == 0 {
                Refusal::InsufficientMargin
            } else {
                Refusal::InsufficientShares
            }
            .into());
        }
        Ok(())
    }

    /// The order and the digest that was signed.
    pub(super) fn ticket(
        &self,
        key: KeyId,
        body: &Value,
        builder: Option<&str>,
    ) -> Result<(OrderSpec, B256), Fault> {
        let order = Order::read(&body["order"])?;
        let market = self.engine.find_market(&order.tokenId.to_string());
        let market = market.ok_or_else(|| Fault::bad("Invalid token id"))?;
        let question = listing::question(market);
        let digest = order.digest(signing::CHAIN, signing::exchange(question.neg_risk));
        if recover(digest, body["order"]["signature"].as_str().unwrap_or_default()) != Some(order.signer) {
            return Err(Fault::bad("invalid order signature: address mismatch"));
        }
        let owner = &self.keys[key].id;
        if !body["owner"].is_null() && body["owner"] != *owner {
            return Err(Fault::bad("the order owner is not the API key"));
        }
        self.check_wallets(key, &order)?;
        if !order.taker.is_zero() {
            return Err(Fault::invalid("taker"));
        }
        if !order.nonce.is_zero() {
            return Err(Fault::invalid("nonce"));
        }
        if body["deferExec"] == true {
            return Err(Fault::bad("deferExec is not supported by the sandbox"));
        }
        if order.feeRateBps != U256::from(question.fee_bps) {
            return Err(Fault::bad(format!("invalid feeRateBps: the market's is {}", question.fee_bps)));
        }
        if self.taken.contains(&digest) {
            return Err(Fault::bad("duplicate order"));
        }
        let (side, price, size) = terms(&order, &self.engine.market(market).spec)?;
        let (kind, time_in_force, expires_at) = lifetime(body, &order)?;
        let spec = OrderSpec {
            market,
            side,
            size,
            limit: Some(price),
            time_in_force,
            expires_at,
            note: json!({"owner": owner, "type": kind, "builder": builder}),
            ..OrderSpec::default()
        };
        Ok((spec, digest))
    }
}
