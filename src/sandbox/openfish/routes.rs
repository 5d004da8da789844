//! Which call a request is, what it must prove first, and the rate limit.

use serde_json::{Value, json};

use super::Openfish;
use super::fault::{Answer, Fault};
use crate::sandbox::serve::{Limit, Request, Wire, segment};

const LIMIT: Limit = Limit::per(500, 60);

fn body(request: &Request) -> Answer {
    if !request.is_json() {
        return Err(Fault::new(415, "expected Content-Type: application/json"));
    }
    serde_json::from_slice(&request.body).map_err(|_| Fault::invalid("JSON body"))
}

impl Openfish {
    pub(super) fn route(&mut self, request: &Request, wire: &mut Wire) -> Answer {
        let line = format!("{} {}", request.method, request.path());
        let query = &request.query_object();
        // The Data service is another host, with no limit of its own.
        match line.as_str() {
            "GET /ok" => return Ok("OK".into()),
            "GET /positions" => return self.positions(query),
            "GET /trades" => return self.public_trades(query),
            _ => {}
        }
        wire.limits.spend("clob", LIMIT, 1, wire.now).map_err(|_| Fault::new(429, "rate limit exceeded"))?;
        match line.as_str() {
            "GET /time" => Ok((wire.now / 1000).into()),
            "GET /browse/markets" => self.browse(query),
            "GET /book" => self.book(query),
            "POST /books" => self.each_token(&body(request)?, Self::book),
            "GET /tick-size" | "GET /fee-rate" | "GET /neg-risk" => self.fact(request.path(), query),
            "GET /price" | "GET /midpoint" | "GET /spread" => self.quote(request.path(), query),
            "GET /last-trade-price" => self.last_price(query),
            "POST /last-trades-prices" => self.each_token(&body(request)?, Self::named_last_price),
            "GET /prices-history" => self.price_history(query),
            "POST /waitlist" => self.join_waitlist(&body(request)?),
            "POST /auth/api-key" => self.create_key(request),
            "GET /auth/derive-api-key" => self.derive_key(request),
            "GET /data/orders" => self.list_orders(self.reader(request)?, query),
            "GET /data/trades" => self.list_trades(self.reader(request)?, query),
            _ => self.route_private(&line, request, query, wire),
        }
    }

    fn route_private(&mut self, line: &str, request: &Request, query: &Value, wire: &mut Wire) -> Answer {
        // Judged only once the path is known, so that a wrong path is 404 whoever asks.
        let key = self.level_two(request);
        if let Some(id) = segment("GET /data/order/*", line) {
            return self.one_order(key?, id);
        }
        match line {
            "GET /auth/api-keys" => Ok(self.list_keys(self.keys[key?].account)),
            "DELETE /auth/api-key" => self.delete_key(key?, query, false, wire),
            "POST /auth/builder-api-key" => self.create_builder_key(self.keys[key?].account, &body(request)?),
            "GET /auth/builder-api-key" => Ok(self.list_builder_keys(self.keys[key?].account)),
            "DELETE /auth/builder-api-key" => self.delete_key(key?, query, true, wire),
            "GET /auth/ban-status/closed-only" => {
                Ok(json!({"closed_only": self.is_banned(self.keys[key?].account)}))
            }
            "GET /balance-allowance" => self.balance(self.keys[key?].account, query),
            "POST /v1/heartbeats" => Ok(self.heartbeat(key?, json!({"status": "ok"}))),
            "GET /auth/heartbeat" => Ok(self.heartbeat(key?, json!({}))),
            "POST /order" => self.place_one(key?, &body(request)?, None),
            "POST /builder/order" => {
                self.place_one(key?, &body(request)?, Some(self.named_builder(request)?))
            }
            "POST /orders" => self.place_batch(key?, &body(request)?),
            "DELETE /order" => self.cancel_one(key?, &body(request)?),
            "POST /builder/cancel" => {
                let key = key?;
                self.named_builder(request)?;
                self.cancel_one(key, &body(request)?)
            }
            "DELETE /orders" => self.cancel_listed(key?, &body(request)?),
            "DELETE /cancel-market-orders" => self.cancel_market(key?, &body(request)?),
            "DELETE /cancel-all" => self.cancel_matching(key?, |_| true),
            _ => Err(Fault::new(404, "not found")),
        }
    }
}
