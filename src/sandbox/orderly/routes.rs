//! The REST table: for each endpoint, who may call it, how often, and what answers.

use serde_json::{Value, json};

use super::Orderly;
use super::fault::{Answer, Fault};
use super::params::Params;
use crate::sandbox::engine::AccountId;
use crate::sandbox::serve::{Limit, Reply, Request, Wire, segment};

pub struct Call<'a> {
    pub params: Params,
    /// The path segment that matched `*`.
    pub segment: &'a str,
    /// Meaningless on a public call.
    pub account: AccountId,
}

#[derive(Clone, Copy, PartialEq)]
enum Access {
    Public,
    /// Public, and answered without the envelope.
    Chart,
    Read,
    Trade,
}
use Access::{Chart, Public, Read, Trade};

type Route = (&'static str, Access, Limit, fn(&mut Orderly, &Call) -> Answer);

const TEN: Limit = Limit::per(10, 1);
const FIVE: Limit = Limit::per(5, 1);
const ONE: Limit = Limit::per(1, 1);
const PLACE: &str = "POST /v1/order";
const BATCH: &str = "POST /v1/batch-order";
const PLACE_ALGO: &str = "POST /v1/algo/order";

const ROUTES: &[Route] = &[
    ("GET /v1/get_broker", Public, TEN, Orderly::brokers_of_wallet),
    ("GET /v1/get_account", Public, TEN, Orderly::account_of_wallet),
    ("GET /v1/get_all_accounts", Public, TEN, Orderly::accounts_of_wallet),
    ("GET /v1/registration_nonce", Public, TEN, Orderly::issue_nonce),
    ("POST /v1/register_account", Public, TEN, Orderly::register),
    ("POST /v1/orderly_key", Public, TEN, Orderly::add_key),
    ("GET /v1/get_orderly_key", Public, TEN, Orderly::key_status),
    ("POST /v1/faucet/usdc", Public, TEN, Orderly::faucet),
    ("GET /v1/public/account", Public, TEN, Orderly::account_owner),
    ("GET /v1/public/broker/name", Public, TEN, Orderly::brokers),
    ("GET /v1/public/chain_info", Public, TEN, Orderly::chains),
    ("GET /v1/public/token", Public, TEN, Orderly::tokens),
    ("GET /v1/public/system_info", Public, ONE, Orderly::system_info),
    ("GET /v1/public/info", Public, TEN, Orderly::rules),
    ("GET /v1/public/info/*", Public, TEN, Orderly::rules),
    ("GET /v1/public/futures", Public, TEN, Orderly::tickers),
    ("GET /v1/public/futures/*", Public, TEN, Orderly::tickers),
    ("GET /v1/public/funding_rates", Public, TEN, Orderly::funding_rates),
    ("GET /v1/public/funding_rate/*", Public, TEN, Orderly::funding_rates),
    ("GET /v1/public/funding_rate_history", Public, TEN, Orderly::funding_rate_history),
    ("GET /v1/public/market_trades", Public, TEN, Orderly::market_trades),
    ("GET /v1/tv/history", Chart, TEN, Orderly::chart),
    ("GET /v1/tv/kline_history", Chart, Limit::per(5, 10), Orderly::chart),
    ("GET /v1/orderbook/*", Read, TEN, Orderly::orderbook),
    ("GET /v1/kline", Read, TEN, Orderly::klines),
    ("GET /v1/client/key_info", Read, Limit::per(10, 60), Orderly::keys),
    ("POST /v1/client/remove_orderly_key", Read, TEN, Orderly::remove_key),
    ("GET /v1/client/holding", Read, TEN, Orderly::holding),
    ("GET /v1/client/info", Read, Limit::per(10, 60), Orderly::client_info),
    ("GET /v1/account_info", Read, TEN, Orderly::account_totals),
    ("GET /v1/positions", Read, Limit::per(30, 10), Orderly::positions),
    ("GET /v1/position/*", Read, Limit::per(30, 10), Orderly::position),
    ("GET /v1/client/leverages", Read, TEN, Orderly::leverages),
    ("GET /v1/client/leverage", Read, ONE, Orderly::leverage),
    ("POST /v1/client/leverages", Read, Limit::per(5, 60), Orderly::set_leverage),
    ("POST /v1/client/leverage", Read, Limit::per(5, 60), Orderly::set_leverage),
    ("GET /v1/client/margin_modes", Read, TEN, Orderly::margin_modes),
    ("POST /v1/client/margin_mode", Trade, TEN, Orderly::set_margin_mode),
    ("POST /v1/position_margin", Trade, TEN, Orderly::move_margin),
    ("GET /v1/funding_fee/history", Read, Limit::per(20, 60), Orderly::funding_paid),
    (PLACE, Trade, TEN, Orderly::place),
    (BATCH, Trade, ONE, Orderly::place_batch),
    ("PUT /v1/order", Trade, TEN, Orderly::amend),
    ("DELETE /v1/order", Trade, TEN, |front, call| front.cancel(call, "order_id")),
    ("DELETE /v1/client/order", Trade, TEN, |front, call| front.cancel(call, "client_order_id")),
    ("DELETE /v1/batch-order", Trade, TEN, |front, call| front.cancel_batch(call, "order_ids")),
    ("DELETE /v1/client/batch-order", Trade, TEN, |front, call| front.cancel_batch(call, "client_order_ids")),
    ("DELETE /v1/orders", Trade, TEN, Orderly::cancel_all),
    ("POST /v1/order/cancel_all_after", Trade, ONE, Orderly::cancel_all_after),
    ("GET /v1/orders", Read, TEN, Orderly::orders),
    ("GET /v1/order/*", Read, TEN, |front, call| front.order(call, "order_id")),
    ("GET /v1/client/order/*", Read, TEN, |front, call| front.order(call, "client_order_id")),
    ("GET /v1/order/*/trades", Read, TEN, Orderly::order_fills),
    ("GET /v1/trades", Read, TEN, Orderly::fills),
    (PLACE_ALGO, Trade, ONE, Orderly::place_algo),
    ("PUT /v1/algo/order", Trade, FIVE, Orderly::amend_algo),
    ("DELETE /v1/algo/order", Trade, FIVE, |front, call| front.cancel_algo(call, "order_id")),
    ("DELETE /v1/algo/client/order", Trade, FIVE, |front, call| front.cancel_algo(call, "client_order_id")),
    ("DELETE /v1/algo/orders", Trade, FIVE, Orderly::cancel_algos),
    ("GET /v1/algo/orders", Read, FIVE, Orderly::algo_orders),
    ("GET /v1/algo/order/*", Read, TEN, |front, call| front.algo_order(call, "order_id")),
    ("GET /v1/algo/client/order/*", Read, TEN, |front, call| front.algo_order(call, "client_order_id")),
    ("GET /v1/algo/order/*/trades", Read, TEN, Orderly::algo_fills),
];

impl Orderly {
    pub(super) fn route(&mut self, request: &Request, wire: &mut Wire) -> Result<Reply, Fault> {
        let line = format!("{} {}", request.method, request.path());
        if line == "POST /v1/public/query" {
            return Ok(self.query(request, wire));
        }
        let found = ROUTES.iter().find_map(|route| Some((*route, segment(route.0, &line)?)));
        let ((name, access, limit, answer), segment) =
            found.ok_or_else(|| Fault::new(-1000, "path not found"))?;
        let (account, caller) = match access {
            Public | Chart => (0, None),
            Read => (self.authenticate(request, "read")?, request.header("orderly-key")),
            Trade => (self.authenticate(request, "trading")?, request.header("orderly-key")),
        };
        let mut spend = |name: &str, limit, weight| {
            let spent =
                wire.limits.spend(&format!("{name} {}", caller.unwrap_or_default()), limit, weight, wire.now);
            spent.map_err(|_| Fault::new(-1003, "Rate limit exceed."))
        };
        spend(name, limit, 1)?;
        let params = Params::of(request)?;
        if name == BATCH {
            spend(
                PLACE,
                TEN,
                params.get("orders").and_then(Value::as_array).map_or(0, Vec::len).min(TEN.weight),
            )?;
        }
        if [PLACE, BATCH, PLACE_ALGO].contains(&name) {
            check_receive_window(request, wire.now)?;
        }
        let body = match answer(self, &Call { params, segment, account })? {
            bars if access == Chart => bars,
            Value::Null => json!({"success": true, "timestamp": wire.now}),
            data => json!({"success": true, "timestamp": wire.now, "data": data}),
        };
        Ok(Reply::json(200, &body))
    }
}

/// The venue documents the header but not its refusal.
fn check_receive_window(request: &Request, now: i64) -> Result<(), Fault> {
    let Some(window) = request.header("x-recv-window") else { return Ok(()) };
    let window: u32 = window.parse().map_err(|_| Fault::invalid("x-recv-window is invalid."))?;
    let sent: i64 = request.header("orderly-timestamp").and_then(|text| text.parse().ok()).unwrap_or(now);
    if now - sent > i64::from(window) {
        return Err(Fault::invalid("The request timestamp is outside of the recv window."));
    }
    Ok(())
}
