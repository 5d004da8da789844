//! The REST table: for each call, who may make it, what it costs and what answers.

use serde_json::json;

use super::Kraken;
use super::fault::{Answer, Fault, NOT_FOUND, UNAUTHENTICATED};
use super::orders::batch_items;
use super::params::Params;
use super::words::time;
use crate::sandbox::Condition;
use crate::sandbox::serve::json::merged;
use crate::sandbox::serve::{Limit, Reply, Request, Wire, segment};

const TRADING: Limit = Limit::per(500, 10);
const HISTORY: Limit = Limit::per(100, 600);

#[derive(Clone, Copy, PartialEq)]
enum Access {
    Public,
    Read,
    Full,
}
use Access::{Full, Public, Read};

type Route = (&'static str, Access, usize, fn(&mut Kraken, &Params) -> Answer);

const ROUTES: &[Route] = &[
    ("GET instruments", Public, 0, Kraken::instruments),
    ("GET tickers", Public, 0, Kraken::tickers),
    ("GET tickers/*", Public, 0, Kraken::ticker),
    ("GET orderbook", Public, 0, Kraken::book),
    ("GET history", Public, 0, Kraken::trades),
    ("GET historical-funding-rates", Public, 0, Kraken::funding_rates),
    ("GET accounts", Read, 2, Kraken::accounts),
    ("GET openpositions", Read, 2, Kraken::open_positions),
    ("GET openorders", Read, 2, Kraken::open_orders),
    ("GET fills", Read, 2, Kraken::fills),
    ("GET leveragepreferences", Read, 2, Kraken::leverages),
    ("PUT leveragepreferences", Full, 10, Kraken::set_leverage),
    ("POST orders/status", Full, 1, Kraken::order_status),
    ("GET orders/status", Full, 1, Kraken::order_status),
    ("POST sendorder", Full, 10, Kraken::send_order),
    ("POST editorder", Full, 10, Kraken::edit_order),
    ("POST cancelorder", Full, 10, Kraken::cancel_order),
    ("POST batchorder", Full, 9, Kraken::batch),
    ("POST cancelallorders", Full, 25, Kraken::cancel_all),
    ("POST cancelallordersafter", Full, 25, Kraken::cancel_all_after),
];

impl Kraken {
    pub(super) fn route(&mut self, request: &Request, wire: &mut Wire) -> Result<Reply, Fault> {
        let (path, params) = (request.path(), Params::of(request)?);
        let log = path.strip_prefix("/api/history/v3/").or(path.strip_prefix("/api/history/v2/"));
        if let Some(call) = path.strip_prefix("/derivatives/api/v3/") {
            self.v3(call, request, params, wire)
        } else if request.method != "GET" {
            Err(NOT_FOUND)
        } else if path == "/derivatives/api/v4/historicalfundingrates" {
            self.v3("historical-funding-rates", request, params, wire)
        } else if let Some(chart) = path.strip_prefix("/api/charts/v1/") {
            Ok(Reply::json(200, &self.candles(chart, &params)?))
        } else if let Some(log @ ("orders" | "triggers" | "executions")) = log {
            Ok(self.history_call(log, request, &params, wire))
        } else if path == "/api/auth/v1/api-keys/v3/check" {
            Ok(match self.authenticate(request) {
                Ok(()) => Reply::json(200, &self.key_row()),
                Err(_) => Reply::json(
                    401,
                    &json!({
                        "error": "unauthorized", "message": "Invalid API key or signature", "suberror": null,
                    }),
                ),
            })
        } else {
            Err(NOT_FOUND)
        }
    }

    fn v3(
        &mut self,
        call: &str,
        request: &Request,
        mut params: Params,
        wire: &mut Wire,
    ) -> Result<Reply, Fault> {
        let line = format!("{} {call}", request.method);
        let found = ROUTES.iter().find_map(|route| Some((*route, segment(route.0, &line)?)));
        let ((_, access, cost, answer), symbol) = found.ok_or(NOT_FOUND)?;
        if !symbol.is_empty() {
            params = params.with("symbol", symbol);
        }
        if access != Public {
            self.authenticate(request)?;
            // What a read-only key is told is not documented.
            if access == Full && self.is(Condition::KeyReadOnly) {
                return Err(UNAUTHENTICATED);
            }
            if self.is(Condition::Banned) {
                return Err(Fault::Word(200, "accountInactive"));
            }
            let cost = match call {
                "batchorder" => cost + batch_items(&params).map_or(0, |items| items.len()),
                "fills" if params.get("lastFillTime").is_some() => 25,
                _ => cost,
            };
            wire.limits
                .draw("trading", TRADING, cost, wire.now)
                .map_err(|_| Fault::Word(200, "apiLimitExceeded"))?;
        }
        let envelope = json!({"result": "success", "serverTime": time(wire.now)});
        Ok(Reply::json(200, &merged(envelope, answer(self, &params)?)))
    }

    /// The history has its own pool and its own ways of saying no.
    fn history_call(&mut self, log: &str, request: &Request, params: &Params, wire: &mut Wire) -> Reply {
        if self.authenticate(request).is_err() {
            return Reply::json(401, &json!({"status": "unauthorized"}));
        }
        if let Err(wait) = wire.limits.draw("history", HISTORY, 1, wire.now) {
            let reset = wait.unsigned_abs().div_ceil(1000).to_string();
            return Reply {
                status: 429,
                headers: vec![("rate-limit-reset", reset)],
                body: "Too Many Requests".into(),
            };
        }
        let Ok(page) = self.history_page(log, params) else {
            return Reply::json(400, &json!({"status": "bad request"}));
        };
        let mut reply = Reply::json(200, &page);
        reply.headers.extend(
            page["continuationToken"].as_str().map(|token| ("next-continuation-token", token.to_owned())),
        );
        reply
    }
}
