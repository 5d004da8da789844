//! Which call a request is, and the rate limit and login that it must pass first.

use serde_json::Value;

use super::Dipcoin;
use super::fault::{Answer, Fault};
use super::fields::Fields;
use crate::sandbox::engine::{MarketId, Refusal};
use crate::sandbox::serve::{Limit, Request, Wire};

/// Three a second, with room for a burst: the venue's figure is only a recommendation.
const PUBLIC: Limit = Limit::per(12, 4);
const PRIVATE: Limit = Limit::per(10, 1);

impl Dipcoin {
    pub(super) fn route(&mut self, request: &Request, wire: &mut Wire) -> Answer {
        let mut draw = |pool: &str, limit| {
            wire.limits.draw(pool, limit, 1, wire.now).map_err(|wait_ms| Fault::TooFast { wait_ms })
        };
        let method = request.method.as_str();
        let Some(call) = request.path().strip_prefix("/api/perp-trade-api/") else {
            draw("public", PUBLIC)?;
            let fields = read(request)?;
            return match (method, request.path()) {
                ("POST", "/api/authorize") => self.authorize(&fields),
                ("GET", "/api/perp-market-api/list") => Ok(self.market_list()),
                ("GET", "/api/perp-market-api/orderBook") => Ok(self.book(self.market_of(&fields)?, 50)),
                ("GET", "/api/perp-market-api/ticker") => Ok(self.ticker(self.market_of(&fields)?)),
                ("GET", "/api/perp-market-api/oracle") => Ok(self.oracle(self.market_of(&fields)?)),
                ("GET", "/api/perp-market-api/kline/history") => self.candles(&fields),
                _ => Err(Fault::NoSuchPath),
            };
        };
        let signer = self.signer(request)?;
        draw(&signer.address(), PRIVATE)?;
        let fields = read(request)?;
        let owner = self.owner(&signer, fields.optional("parentAddress", Fields::address)?)?;
        match (method, call) {
            ("GET", "curr-info/account") => Ok(self.summary(&owner)),
            ("GET", "curr-info/positions") => self.positions(&owner, &fields),
            ("GET", "curr-info/orders") => self.open_orders(&owner, &fields),
            ("GET", "history/orders") => self.past_orders(&owner, &fields),
            ("GET", "history/funding-settlements") => self.funding(&owner, &fields),
            ("GET", "plan/position/tpsl") => self.plans(&owner, &fields),
            ("GET", "user-config/config") => Ok(self.config(&owner, self.market_of(&fields)?)),
            ("POST", "user-config/adjust-leverage") => self.adjust_leverage(&owner, &fields),
            ("POST", "trade/placeorder") => self.place(&signer, &fields),
            ("POST", "plan/batch/plancloseorder") => self.protect(&signer, &fields),
            ("POST", "trade/cancelorder") => self.cancel(&signer, &owner, &fields),
            _ => Err(Fault::NoSuchPath),
        }
    }

    pub(super) fn market_of(&self, fields: &Fields) -> Result<MarketId, Fault> {
        Ok(self.engine.find_market(fields.text("symbol")?).ok_or(Refusal::UnknownMarket)?)
    }

    pub(super) fn market_filter(&self, fields: &Fields) -> Result<impl Fn(MarketId) -> bool + use<>, Fault> {
        let wanted = fields.optional("symbol", |fields, _| self.market_of(fields))?;
        Ok(move |market| wanted.is_none_or(|wanted| wanted == market))
    }
}

fn read(request: &Request) -> Result<Fields, Fault> {
    if request.method != "POST" {
        return Ok(Fields(request.query_object()));
    }
    if !request.is_json() {
        return Err(Fault::parameter("Content-Type"));
    }
    let body = serde_json::from_slice(&request.body).ok().filter(Value::is_object);
    body.map(Fields).ok_or_else(|| Fault::parameter("body"))
}
