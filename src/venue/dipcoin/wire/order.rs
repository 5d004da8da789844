//! Orders. The venue's status words are not confirmed, so a state follows from the list that holds
//! the order and from how much of it has filled.

use serde::Deserialize;

use super::{Scaled, order_id};
use crate::domain::{
    ClientId, Fill, MarginMode, MarketId, Millis, Order, OrderId, OrderKind, Side, Status, TimeInForce,
};
use crate::venue::rows::{Rows, odd_order};
use crate::venue::scalar::{Flaw, Scalar};

const LIVE_WORDS: [&str; 6] =
    ["PENDING", "OPEN", "PARTIAL_FILLED", "CANCELLING", "STAND_BY", "STAND_BY_PENDING"];

/// The open list and the history name the hash, the filled size and the average price differently.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct OrderRow {
    #[serde(rename = "id")]
    number: Scalar,
    hash: Scalar,
    order_hash: Scalar,
    filled_qty: Scaled,
    filled_quantity: Scaled,
    avg_fill_price: Scaled,
    avg_price: Scaled,
    client_id: Scalar,
    pub salt: Scalar,
    order_status: Scalar,
    status: Scalar,
    symbol: Scalar,
    order_type: Scalar,
    plan_order_type: Scalar,
    side: Scalar,
    reduce_only: Scalar,
    price: Scaled,
    trigger_price: Scaled,
    quantity: Scaled,
    filled_fee: Scaled,
    pub created_at: Scalar,
    updated_at: Scalar,
}

impl OrderRow {
    pub fn id(&self) -> Option<OrderId> {
        order_id(self.hash.or(&self.order_hash))
    }

    fn word(&self) -> &str {
        self.order_status.or(&self.status).text().unwrap_or_default()
    }

    /// As a row of the open list.
    pub fn open_order(&self) -> Order {
        let is_limit = self.order_type.is("LIMIT");
        let kind = match self.plan_order_type.text() {
            Some("stopLoss") => OrderKind::Stop,
            Some("takeProfit") => OrderKind::TakeProfit,
            _ if is_limit => OrderKind::Limit,
            _ => OrderKind::Market,
        };
        let market = MarketId::new(self.symbol.text().unwrap_or("?"));
        let order = Order {
            id: self.id(),
            // An edit signs a plan anew, which may change its hash.
            stable_id: self.number.text().filter(|_| kind.is_trigger()).map(str::to_owned),
            // The exits of a bracket may echo their entry's client id.
            client_id: self.client_id.text().filter(|_| !kind.is_trigger()).map(ClientId::new),
            kind,
            time_in_force: if is_limit { TimeInForce::Gtc } else { TimeInForce::Ioc },
            price: self.price.positive().filter(|_| is_limit),
            trigger: self.trigger_price.positive().filter(|_| kind.is_trigger()),
            filled: self.filled_qty.or(&self.filled_quantity).value().unwrap_or_default(),
            average_price: self.avg_fill_price.or(&self.avg_price).positive(),
            reduce_only: self.reduce_only.flag() == Some(true) || kind.is_trigger(),
            margin: Some(MarginMode::Isolated),
            created_at: self.created_at.millis(),
            updated_at: self.updated_at.millis(),
            ..Order::new(
                market,
                self.side.side().unwrap_or(Side::Buy),
                self.quantity.value().unwrap_or_default(),
            )
        };
        match self.check(&order) {
            Ok(()) => order,
            Err(flaw) => odd_order(order, &flaw),
        }
    }

    fn check(&self, order: &Order) -> Result<(), Flaw> {
        self.hash.or(&self.order_hash).need_text("hash")?;
        self.symbol.need_text("market")?;
        self.order_type.need_text("type")?;
        self.side.side()?;
        self.quantity.need("size")?;
        match order.kind {
            OrderKind::Limit => self.price.need_positive("price").map(drop),
            OrderKind::Market => Ok(()),
            OrderKind::Stop | OrderKind::TakeProfit => self.trigger_price.need_positive("trigger").map(drop),
        }?;
        let is_known =
            LIVE_WORDS.contains(&self.word()) || ["FILLED", "CANCELLED", "REJECTED"].contains(&self.word());
        if is_known { Ok(()) } else { Err(self.order_status.or(&self.status).flaw("status")) }
    }

    /// As a row of the history, of an order that is not in the open list. `None` while its word says
    /// that it is live, unless it has been so since before `settled_before`.
    pub fn ended_order(&self, settled_before: Millis) -> Option<Order> {
        let order = self.open_order();
        let is_readable =
            self.quantity.value().is_some() && self.filled_qty.or(&self.filled_quantity).value().is_some();
        let is_full = order.filled >= order.size && !order.filled.is_zero();
        let (status, note) = match self.word() {
            _ if !is_readable => return Some(odd_order(order, "its sizes cannot be read")),
            _ if is_full => (Status::Filled, None),
            word if LIVE_WORDS.contains(&word) && order.updated_at.max(order.created_at) > settled_before => {
                return None;
            }
            // A reduce-only order is filled once the position is gone.
            "FILLED" if !order.filled.is_zero() => {
                return Some(Order { status: Status::Filled, size: order.filled, ..order });
            }
            "REJECTED" if order.filled.is_zero() => (Status::Rejected, None),
            "CANCELLED" => (Status::Cancelled, None),
            word => (Status::Cancelled, Some(format!("Dipcoin calls it {word}."))),
        };
        Some(Order { status, note, ..order })
    }

    /// All that the order has traded, as one fill that grows.
    pub fn fill(&self) -> Option<Fill> {
        let order = self.open_order();
        Some(Fill {
            id: order.id.as_ref()?.to_string(),
            order: order.id.clone()?,
            client_id: order.client_id,
            market: MarketId::new(self.symbol.text()?),
            side: self.side.side().ok()?,
            price: order.average_price?,
            size: Some(order.filled).filter(|filled| !filled.is_zero())?,
            fee: self.filled_fee.value(),
            fee_currency: Some("USDC".to_owned()),
            is_maker: None,
            time: order.updated_at.max(order.created_at),
        })
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct CancelResults {
    pub results: Rows,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct CancelRow {
    pub order_hash: Scalar,
    pub status: Scalar,
    pub error_code: Scalar,
    pub error_message: Scalar,
}
