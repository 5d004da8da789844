//! The JSON form of everything that is printed. Decimals are strings; times are Unix milliseconds.

use rust_decimal::Decimal;
use serde_json::{Value, json};

use crate::desk::{Desk, Read};
use crate::domain::amount::plain;
use crate::domain::intent::Intent;
use crate::domain::{
    Account, Catalogue, Contract, Fill, Level, MarginMode, Market, MarketId, Millis, Order, Position,
};

pub const ORDER_COLUMNS: &[&str] =
    &["id", "market", "side", "type", "price", "trigger", "size", "filled", "status", "note"];

fn optional(value: Option<Decimal>) -> Option<String> {
    value.map(plain)
}

/// A computed figure, without the tail that a division leaves.
fn computed(value: Option<Decimal>) -> Option<String> {
    value.map(|value| plain(value.round_dp(12)))
}

pub fn market(market: &Market) -> Value {
    let mut row = json!({
        "market": market.id,
        "name": market.name,
        "tick": plain(market.tick),
        "step": plain(market.step),
        "min_size": plain(market.min_size),
        "max_size": optional(market.max_size),
        "min_notional": optional(market.min_notional),
        "max_leverage": optional(market.max_leverage.map(|most| most.floor())),
        "currency": market.quote,
        "status": market.status.label(),
    });
    if let Contract::Prediction { question, outcome } = &market.contract {
        (row["question"], row["outcome"]) = (json!(question), json!(outcome));
    }
    row
}

pub fn levels(levels: &[Level]) -> Value {
    levels.iter().map(|level| json!([plain(level.price), plain(level.size)])).collect()
}

pub fn account(account: &Account) -> Value {
    let balances = account
        .balances
        .iter()
        .map(|balance| json!({ "asset": balance.asset, "amount": plain(balance.amount) }));
    json!({
        "currency": account.currency,
        "equity": plain(account.equity),
        "available": plain(account.available),
        "balances": balances.collect::<Value>(),
        "remarks": account.remarks,
    })
}

pub fn position(position: &Position, desk: &Desk) -> Value {
    let market = desk.quotes.catalogue.get(&position.market);
    let notional = market.zip(position.mark).map(|(market, mark)| market.notional(position.size.abs(), mark));
    let cover = desk.has_read(Read::Orders).then(|| desk.cover(position));
    json!({
        "market": position.market,
        "name": market.map(|market| &market.name),
        "notional": computed(notional),
        "stop": optional(cover.as_ref().and_then(|cover| cover.stop)),
        "take_profit": optional(cover.as_ref().and_then(|cover| cover.target)),
        "covered": optional(cover.map(|cover| cover.size)),
        "size": plain(position.size),
        "entry": plain(position.entry),
        "mark": optional(position.mark),
        "unrealised": computed(position.unrealised),
        "currency": market.map(Market::settlement),
        "liquidation": computed(position.liquidation),
        "leverage": optional(position.leverage),
        "margin": position.margin.map(MarginMode::label),
    })
}

pub fn order(order: &Order) -> Value {
    json!({
        "id": order.reference(),
        "client_id": order.client_id,
        "market": order.market,
        "side": order.side,
        "type": order.kind,
        "time_in_force": order.time_in_force,
        "price": optional(order.price),
        "trigger": optional(order.trigger),
        "size": plain(order.size),
        "filled": plain(order.filled),
        "average_price": computed(order.average_price),
        "reduce_only": order.reduce_only,
        "status": order.status,
        "note": order.note,
        "created_at": order.created_at,
        "expires_at": order.expires_at,
    })
}

pub fn fill(fill: &Fill) -> Value {
    json!({
        "id": fill.id,
        "order": fill.order,
        "market": fill.market,
        "side": fill.side,
        "price": plain(fill.price),
        "size": plain(fill.size),
        "fee": optional(fill.fee),
        "fee_currency": fill.fee_currency,
        "maker": fill.is_maker,
        "time": fill.time,
        "utc": jiff::Timestamp::from_millisecond(fill.time).ok().map(|time| format!("{time:.0}")),
    })
}

/// Adds the market's short name to a row.
pub fn named(mut row: Value, market: &MarketId, catalogue: &Catalogue) -> Value {
    row["name"] = json!(catalogue.get(market).map(|market| &market.name));
    row
}

pub fn named_order(row: &Order, catalogue: &Catalogue) -> Value {
    named(order(row), &row.market, catalogue)
}

pub fn intent(intent: &Intent, profile: &str, now: Millis) -> Value {
    json!({
        "id": intent.number.map(|number| number.to_string()),
        "profile": profile,
        "market": intent.market,
        "kind": intent.kind_label(),
        "state": intent.state_label(now),
        "title": intent.title,
        "detail": intent.detail(now),
        "created_at": intent.created_at,
    })
}
