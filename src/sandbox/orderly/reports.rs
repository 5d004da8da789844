//! Ordinary orders and fills as the REST reads show them.

use serde_json::{Value, json};

use super::Orderly;
use super::fault::Answer;
use super::orders::is_algo;
use super::params::rows;
use super::routes::Call;
use super::words::{self, maybe, num};
use crate::sandbox::engine::{AccountId, Fill, Order, OrderId};

impl Orderly {
    pub(super) fn order_row(&self, order: &Order) -> Value {
        let spec = &order.spec;
        let visible = Some(spec.note["visible"].clone()).filter(|visible| !visible.is_null());
        json!({
            "order_id": order.id, "client_order_id": spec.client_id, "user_id": words::user_id(order.account),
            "symbol": self.symbol(spec.market), "side": words::side(spec.side), "type": spec.note["type"],
            "status": words::status(order), "price": maybe(spec.limit), "quantity": num(spec.size),
            "amount": null, "total_executed_quantity": num(order.filled), "executed": num(order.filled),
            "average_executed_price": maybe(order.average_price()),
            "visible_quantity": visible.unwrap_or_else(|| num(spec.size)), "total_fee": num(order.fee),
            "fee_asset": "USDC", "realized_pnl": num(order.realised),
            "reduce_only": spec.reduce_only.then_some(true), "order_tag": spec.note["tag"],
            "margin_mode": words::mode(spec.mode), "created_time": order.created,
            "updated_time": order.updated,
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
            "id": fill.id, "order_id": fill.order, "symbol": self.symbol(fill.market),
            "side": words::side(fill.side), "executed_price": num(fill.price),
            "executed_quantity": num(fill.size), "executed_timestamp": fill.at, "fee": num(fill.fee),
            "fee_asset": "USDC", "is_maker": u8::from(fill.maker), "realized_pnl": num(fill.realised),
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
