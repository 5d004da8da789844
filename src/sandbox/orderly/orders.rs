//! Ordinary orders and fills. Algo orders share the engine but never show in these calls.

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::Orderly;
use super::fault::{Answer, Fault};
use super::listing::{PRICE_RANGE, PRICE_SCOPE};
use super::params::{Params, rows};
use super::routes::Call;
use super::words::{self, maybe, num};
use crate::sandbox::engine::{
    AccountId, Amendment, Fill, MarketId, Order, OrderId, OrderSpec, Refusal, Side, TimeInForce,
};

const BATCH_SIZE: usize = 10;
const FIELDS: [&str; 15] = [
    "symbol",
    "side",
    "order_type",
    "order_price",
    "order_quantity",
    "order_amount",
    "client_order_id",
    "reduce_only",
    "margin_mode",
    "slippage",
    "visible_quantity",
    "level",
    "post_only_adjust",
    "order_tag",
    "broker_id",
];

pub fn is_algo(order: &Order) -> bool {
    order.spec.note["algo"] == true
}

impl Orderly {
    pub(super) fn check_band(&self, market: MarketId, side: Side, price: Decimal) -> Result<(), Fault> {
        let market = self.engine.market(market);
        market.spec.check_price(price)?;
        let through = side.signed(price - market.mark);
        if through > market.mark * PRICE_RANGE || -through > market.mark * PRICE_SCOPE {
            return Err(Fault::new(-1105, "The order price is too far from the mark price."));
        }
        Ok(())
    }

    /// The worst price of a market order: the band, or less if the caller allows less.
    pub(super) fn worst_price(&self, market: MarketId, side: Side, slippage: Option<Decimal>) -> Decimal {
        let market = self.engine.market(market);
        let band = market.mark * (Decimal::ONE + side.signed(PRICE_RANGE));
        let touch = market.best(side.opposite()).map_or(market.mark, |best| best.0);
        let asked = slippage.map(|slippage| touch * (Decimal::ONE + side.signed(slippage)));
        asked.filter(|asked| side.accepts(Some(band), *asked)).unwrap_or(band)
    }

    fn read_order(&self, account: AccountId, params: &Params) -> Result<OrderSpec, Fault> {
        params.only(&FIELDS)?;
        if params.get("order_amount").is_some() {
            return Err(Fault::invalid("order_amount is not supported for futures."));
        }
        let (id, side) = (params.market(&self.engine)?, params.need("side", Params::side)?);
        let (market, kind, visible) = (
            self.engine.market(id),
            params.need("order_type", Params::text)?,
            params.decimal("visible_quantity")?,
        );
        let mut spec = OrderSpec {
            market: id,
            side,
            size: params.need("order_quantity", Params::decimal)?,
            mode: self.margin_mode(account, id, params.mode("margin_mode")?)?,
            reduce_only: params.flag("reduce_only")?.unwrap_or(false),
            client_id: params.client_id()?,
            note: json!({"type": kind, "visible": maybe(visible), "tag": params.text("order_tag")?}),
            time_in_force: match kind {
                "LIMIT" | "MARKET" | "ASK" | "BID" => TimeInForce::Gtc,
                "IOC" => TimeInForce::Ioc,
                "FOK" => TimeInForce::Fok,
                "POST_ONLY" if visible.is_none() => TimeInForce::PostOnly,
                "POST_ONLY" => {
                    return Err(Fault::invalid("visible_quantity is not supported with POST_ONLY."));
                }
                _ => return Err(Fault::invalid("order_type is invalid.")),
            },
            ..OrderSpec::default()
        };
        match kind {
            "MARKET" => {
                let slippage = params.decimal("slippage")?;
                if slippage.is_some_and(|slippage| !(Decimal::ZERO..=Decimal::ONE).contains(&slippage)) {
                    return Err(Fault::invalid("slippage is invalid."));
                }
                spec.worst = Some(self.worst_price(id, side, slippage));
            }
            "ASK" | "BID" => {
                let mut levels = market.levels(if kind == "ASK" { Side::Sell } else { Side::Buy }).take(5);
                let level = usize::try_from(params.integer("level")?.unwrap_or(0))
                    .ok()
                    .and_then(|level| levels.nth(level));
                spec.limit = Some(level.ok_or_else(|| Fault::invalid("level is invalid."))?.0);
            }
            _ => {
                let price = params.need("order_price", Params::decimal)?;
                self.check_band(id, side, price)?;
                let adjust = kind == "POST_ONLY"
                    && params.flag("post_only_adjust")? == Some(true)
                    && market.would_take(side, Some(price));
                let touch = market.best(side.opposite()).filter(|_| adjust);
                spec.limit = Some(touch.map_or(price, |(best, _)| best - side.signed(market.spec.tick)));
            }
        }
        // A client id is unique only among open orders, so a repeated market order trades twice.
        if spec.client_id.is_some()
            && self
                .engine
                .live_orders(account)
                .any(|order| !is_algo(order) && order.spec.client_id == spec.client_id)
        {
            return Err(Fault::new(-1007, "The client_order_id is duplicated."));
        }
        Ok(spec)
    }

    fn submit(&mut self, account: AccountId, spec: OrderSpec) -> Answer {
        let mut reply = json!({
            "client_order_id": spec.client_id, "order_type": spec.note["type"], "order_price": maybe(spec.limit),
            "order_quantity": num(spec.size), "order_amount": null, "error_message": "none",
        });
        reply["order_id"] = self.engine.place(account, spec)?.into();
        Ok(reply)
    }

    pub(super) fn place(&mut self, call: &Call) -> Answer {
        self.submit(call.account, self.read_order(call.account, &call.params)?)
    }

    pub(super) fn place_batch(&mut self, call: &Call) -> Answer {
        let orders = call.params.need("orders", Params::list)?;
        if !(1..=BATCH_SIZE).contains(&orders.len()) {
            return Err(Fault::invalid("A batch holds from 1 to 10 orders."));
        }
        rows(orders.iter().map(|params| {
            // The venue ignores reduce_only in a batch.
            let spec = self.read_order(call.account, params).map(|spec| OrderSpec { reduce_only: false, ..spec });
            let outcome = spec.and_then(|spec| self.submit(call.account, spec));
            let success = outcome.is_ok();
            let mut row = outcome.unwrap_or_else(|fault| {
                json!({"order_id": null, "client_order_id": params.get("client_order_id"), "error_message": fault.message})
            });
            row["success"] = success.into();
            row
        }))
    }

    /// Finds the newest order by id, or by client id if `field` is a name for those.
    fn find_order(&self, account: AccountId, field: &str, wanted: &str) -> Result<&Order, Refusal> {
        let id = wanted.parse().ok();
        let matches = |order: &Order| {
            if field.starts_with("client") {
                order.spec.client_id.as_deref() == Some(wanted)
            } else {
                Some(order.id) == id
            }
        };
        self.engine
            .orders(account)
            .rfind(|order| !is_algo(order) && matches(order))
            .ok_or(Refusal::UnknownOrder)
    }

    fn find_in_market(&self, call: &Call, field: &str, wanted: &str) -> Result<&Order, Fault> {
        let market = call.params.market(&self.engine)?;
        let order = self.find_order(call.account, field, wanted)?;
        Ok(Some(order).filter(|order| order.spec.market == market).ok_or(Refusal::UnknownOrder)?)
    }

    pub(super) fn amend(&mut self, call: &Call) -> Answer {
        let params = &call.params;
        params.only(&[&FIELDS[..], &["order_id"]].concat())?;
        let order =
            self.find_in_market(call, "order_id", &params.need("order_id", Params::id)?.to_string())?;
        let (side, kind) = (params.need("side", Params::side)?, params.need("order_type", Params::text)?);
        if side != order.spec.side || order.spec.note["type"] != kind {
            return Err(Fault::invalid("Only the price and quantity of an order can be edited."));
        }
        let change = Amendment {
            limit: params.decimal("order_price")?,
            size: params.decimal("order_quantity")?,
            ..Amendment::default()
        };
        match change.limit {
            Some(price) => self.check_band(order.spec.market, side, price)?,
            None if change.size.is_none() => {
                return Err(Fault::invalid("order_price or order_quantity is required."));
            }
            None => {}
        }
        self.engine.amend(call.account, order.id, change)?;
        Ok(json!({"status": "EDIT_SENT"}))
    }

    pub(super) fn cancel(&mut self, call: &Call, field: &str) -> Answer {
        let id = self.find_in_market(call, field, call.params.need(field, Params::text)?)?.id;
        self.engine.cancel(call.account, id)?;
        Ok(json!({"status": "CANCEL_SENT"}))
    }

    pub(super) fn cancel_batch(&mut self, call: &Call, field: &str) -> Answer {
        let named: Vec<_> = call.params.need(field, Params::text)?.split(',').collect();
        if named.len() > BATCH_SIZE {
            return Err(Fault::invalid("A batch holds from 1 to 10 orders."));
        }
        let ids: Vec<_> = named
            .iter()
            .filter_map(|wanted| Some(self.find_order(call.account, field, wanted).ok()?.id))
            .collect();
        if self.engine.cancel_where(call.account, |order| ids.contains(&order.id)).is_empty() {
            return Err(Refusal::UnknownOrder.into());
        }
        Ok(json!({"status": "CANCEL_ALL_SENT"}))
    }

    pub(super) fn cancel_all(&mut self, call: &Call) -> Answer {
        let market = call.params.market_filter(&self.engine)?;
        self.engine.cancel_where(call.account, |order| {
            !is_algo(order) && market.is_none_or(|market| market == order.spec.market)
        });
        Ok(json!({"status": "CANCEL_ALL_SENT"}))
    }

    pub(super) fn cancel_all_after(&mut self, call: &Call) -> Answer {
        if !self.users[call.account].dead_man_allowed {
            return Err(Fault::invalid("cancel_all_after is not enabled for this account."));
        }
        let at = match call.params.need("trigger_after", Params::integer)? {
            0 => None,
            delay @ 5000..=900_000 => Some(self.engine.now() + delay),
            _ => return Err(Fault::invalid("trigger_after must be 0, or from 5000 to 900000.")),
        };
        self.engine.set_dead_man(call.account, at);
        Ok(json!({"expected_trigger_time": at.unwrap_or(0)}))
    }

    pub(super) fn order_row(&self, order: &Order) -> Value {
        let spec = &order.spec;
        let visible = Some(spec.note["visible"].clone()).filter(|visible| !visible.is_null());
        json!({
            "order_id": order.id, "client_order_id": spec.client_id, "user_id": words::user_id(order.account),
            "symbol": self.symbol(spec.market), "side": words::side(spec.side), "type": spec.note["type"],
            "status": words::status(order), "price": maybe(spec.limit), "quantity": num(spec.size), "amount": null,
            "total_executed_quantity": num(order.filled), "executed": num(order.filled),
            "average_executed_price": maybe(order.average_price()), "visible_quantity": visible.unwrap_or_else(|| num(spec.size)),
            "total_fee": num(order.fee), "fee_asset": "USDC", "realized_pnl": num(order.realised),
            "reduce_only": spec.reduce_only.then_some(true), "order_tag": spec.note["tag"],
            "margin_mode": words::mode(spec.mode), "created_time": order.created, "updated_time": order.updated,
        })
    }

    pub(super) fn order(&mut self, call: &Call, field: &str) -> Answer {
        Ok(self.order_row(self.find_order(call.account, field, call.segment)?))
    }

    pub(super) fn orders(&mut self, call: &Call) -> Answer {
        let market = call.params.market_filter(&self.engine)?;
        let listed = self
            .engine
            .orders(call.account)
            .filter(|order| !is_algo(order) && market.is_none_or(|market| market == order.spec.market));
        call.params.order_page(listed.map(|order| self.order_row(order)).collect(), "status")
    }

    fn fill_row(&self, fill: &Fill) -> Value {
        json!({
            "id": fill.id, "order_id": fill.order, "symbol": self.symbol(fill.market), "side": words::side(fill.side),
            "executed_price": num(fill.price), "executed_quantity": num(fill.size), "executed_timestamp": fill.at,
            "fee": num(fill.fee), "fee_asset": "USDC", "is_maker": u8::from(fill.maker), "realized_pnl": num(fill.realised),
            "match_id": words::match_id(fill), "margin_mode": words::mode(fill.mode),
        })
    }

    pub(super) fn fills_of(&self, account: AccountId, orders: &[OrderId]) -> Answer {
        rows(
            self.engine
                .fills(account)
                .rev()
                .filter(|fill| orders.contains(&fill.order))
                .map(|fill| self.fill_row(fill)),
        )
    }

    pub(super) fn order_fills(&mut self, call: &Call) -> Answer {
        self.fills_of(call.account, &[self.find_order(call.account, "order_id", call.segment)?.id])
    }

    pub(super) fn fills(&mut self, call: &Call) -> Answer {
        let market = call.params.market_filter(&self.engine)?;
        let latest = self
            .engine
            .fills(call.account)
            .rev()
            .filter(|fill| market.is_none_or(|market| market == fill.market))
            .take(500);
        call.params.page(latest.map(|fill| self.fill_row(fill)).collect(), "executed_timestamp")
    }
}
