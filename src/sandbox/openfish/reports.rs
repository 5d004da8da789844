//! Orders and trades as a key sees them, in pages.

use alloy_primitives::Address;
use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};

use super::auth::KeyId;
use super::fault::{Answer, Fault};
use super::words::{self, param, passes};
use super::{Openfish, listing};
use crate::sandbox::engine::{AccountId, Fill, MarketId, Order, OrderId};
use crate::sandbox::serve::derive;
use crate::sandbox::serve::json::{merged, string};

const PAGE: usize = 100;
const LAST_PAGE: &str = "LTE=";
/// Keeps the invented ids of the house's orders apart from all others.
const HOUSE_ORDERS: u64 = 0xa000_0000_0000;

/// One side of a trade.
struct Party {
    order: String,
    owner: Value,
    address: String,
}

/// A cursor is an offset in base64, so the last page's is that of -1.
fn page<T>(items: Vec<T>, query: &Value, row: impl Fn(&T) -> Value) -> Answer {
    let offset = match query["next_cursor"].as_str() {
        None | Some("") => Some(0),
        Some(LAST_PAGE) => Some(items.len()),
        Some(cursor) => {
            STANDARD.decode(cursor).ok().and_then(|bytes| String::from_utf8(bytes).ok()?.parse().ok())
        }
    };
    let offset = offset.ok_or_else(|| Fault::invalid("next_cursor"))?.min(items.len());
    let rows: Vec<_> = items.iter().skip(offset).take(PAGE).map(row).collect();
    let next = offset + rows.len();
    let cursor = if next < items.len() { STANDARD.encode(next.to_string()) } else { LAST_PAGE.into() };
    Ok(json!({"limit": PAGE, "count": rows.len(), "next_cursor": cursor, "data": rows}))
}

impl Openfish {
    /// A trading key sees its address's orders, and a builder key those credited to the builder.
    fn sees(&self, key: KeyId, order: &Order) -> bool {
        let key = &self.keys[key];
        key.builder().map_or(order.account == key.account, |name| order.spec.note["builder"] == name)
    }

    fn on_market(&self, query: &Value, market: MarketId) -> bool {
        passes(&query["asset_id"], self.token_id(market))
            && (query["market"].is_null() || passes(&query["market"], &listing::condition(market)))
    }

    pub(super) fn trade_ids(&self, account: AccountId, order: OrderId) -> Value {
        self.engine
            .fills(account)
            .filter(|fill| fill.order == order)
            .map(|fill| words::uuid(fill.trade))
            .collect()
    }

    /// What an order's row and its socket event have in common.
    pub(super) fn order_fields(&self, order: &Order) -> Value {
        let spec = &order.spec;
        json!({
            "status": words::status(order), "owner": spec.note["owner"],
            "market": listing::condition(spec.market), "asset_id": self.token_id(spec.market),
            "side": words::side(spec.side), "price": spec.limit.map(string),
            "original_size": format!("{:.2}", spec.size), "size_matched": format!("{:.2}", order.filled),
            "outcome": listing::label(spec.market), "order_type": spec.note["type"],
        })
    }

    fn order_row(&self, order: &Order) -> Value {
        let more = json!({
            "id": words::uuid(order.id), "maker_address": words::address(self.users[order.account].holder()),
            "expiration": (order.spec.expires_at.unwrap_or(0) / 1000).to_string(),
            "associate_trades": self.trade_ids(order.account, order.id), "created_at": order.created / 1000,
        });
        merged(self.order_fields(order), more)
    }

    /// Finished orders are listed too, oldest first: the venue does not promise otherwise.
    pub(super) fn list_orders(&self, key: KeyId, query: &Value) -> Answer {
        let orders = (0..self.users.len()).flat_map(|account| self.engine.orders(account)).filter(|order| {
            self.sees(key, order)
                && self.on_market(query, order.spec.market)
                && passes(&query["id"], &words::uuid(order.id))
        });
        page(orders.collect(), query, |order| self.order_row(order))
    }

    pub(super) fn one_order(&self, key: KeyId, id: &str) -> Answer {
        let order =
            words::parse_uuid(id).and_then(|id| self.engine.order(id)).filter(|order| self.sees(key, order));
        order.map(|order| self.order_row(order)).ok_or_else(|| Fault::new(404, "order not found"))
    }

    /// The maker or the taker of a fill's trade: a user if one took that part, or else the house.
    fn party(&self, of: &Fill, maker: bool) -> Party {
        match self.engine.fill_in(of.trade, maker).and_then(|fill| self.engine.order(fill.order)) {
            Some(order) => Party {
                order: words::uuid(order.id),
                owner: order.spec.note["owner"].clone(),
                address: words::address(self.users[order.account].holder()),
            },
            None => Party {
                order: words::uuid(HOUSE_ORDERS + of.trade),
                owner: words::uuid(HOUSE_ORDERS).into(),
                address: words::address(Address::from_word(derive("openfish", "house", 0))),
            },
        }
    }

    /// What a trade's row and its socket event have in common. A maker too is shown the taker's side.
    pub(super) fn trade_fields(&self, fill: &Fill) -> Value {
        json!({
            "taker_order_id": self.party(fill, false).order, "market": listing::condition(fill.market),
            "asset_id": self.token_id(fill.market), "price": string(fill.price),
            "size": format!("{:.2}", fill.size),
            "side": words::side(if fill.maker { fill.side.opposite() } else { fill.side }),
            "status": "MATCHED",
        })
    }

    fn trade_row(&self, fill: &Fill) -> Value {
        let (maker, taker, at) =
            (self.party(fill, true), self.party(fill, false), (fill.at / 1000).to_string());
        let fee = |maker| string(self.engine.market(fill.market).spec.fee(fill.size, fill.price, maker));
        let more = json!({
            "id": words::uuid(fill.trade), "fee_rate_bps": listing::question(fill.market).fee_bps.to_string(),
            "match_time": at, "last_update": at, "outcome": listing::label(fill.market), "bucket_index": 0,
            "owner": taker.owner, "maker_address": taker.address,
            "trader_side": if fill.maker { "MAKER" } else { "TAKER" },
            "maker_orders": [{
                "order_id": maker.order, "owner": maker.owner, "maker_address": maker.address,
                "matched_amount": format!("{:.2}", fill.size),
            }],
            "transaction_hash": "", "maker_fee": fee(true), "taker_fee": fee(false), "error_msg": null,
        });
        merged(self.trade_fields(fill), more)
    }

    pub(super) fn list_trades(&self, key: KeyId, query: &Value) -> Answer {
        let span = param(query, "after")?.unwrap_or(0)..=param(query, "before")?.unwrap_or(i64::MAX);
        let fills = (0..self.users.len()).flat_map(|account| self.engine.fills(account)).filter(|fill| {
            self.engine.order(fill.order).is_some_and(|order| self.sees(key, order))
                && span.contains(&(fill.at / 1000))
                && self.on_market(query, fill.market)
                && passes(&query["id"], &words::uuid(fill.trade))
                && passes(&query["maker_address"], &words::address(self.users[fill.account].holder()))
        });
        page(fills.collect(), query, |fill| self.trade_row(fill))
    }
}
