//! Orders, trades, and the replies to placing and cancelling.

use std::collections::HashMap;

use alloy_primitives::Address;
use serde::Deserialize;

use super::{time, upper};
use crate::domain::{Cause, Fill, MarketId, Order, OrderId, Side, Status, TimeInForce, VenueError};
use crate::venue::rows::odd_order;
use crate::venue::scalar::{Flaw, Scalar};

/// A row of the list, or an event of the user channel.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct OrderRow {
    id: Scalar,
    order_id: Scalar,
    status: Scalar,
    asset_id: Scalar,
    side: Scalar,
    price: Scalar,
    original_size: Scalar,
    size_matched: Scalar,
    order_type: Scalar,
    expiration: Scalar,
    created_at: Scalar,
}

impl OrderRow {
    pub fn order(&self) -> Order {
        let side = self.side.side().unwrap_or(Side::Buy);
        let market = MarketId::new(self.asset_id.text().unwrap_or("?"));
        let order = Order {
            id: self.order_id.or(&self.id).text().map(OrderId::new),
            time_in_force: match upper(&self.order_type).as_str() {
                "FAK" => TimeInForce::Ioc,
                "FOK" => TimeInForce::Fok,
                _ => TimeInForce::Gtc,
            },
            price: self.price.positive(),
            filled: self.size_matched.decimal().unwrap_or_default(),
            reduce_only: side == Side::Sell,
            expires_at: Some(time(&self.expiration)).filter(|at| *at > 0),
            created_at: time(&self.created_at),
            ..Order::new(market, side, self.original_size.decimal().unwrap_or_default())
        };
        match self.status(&order) {
            Ok(status) => Order { status, ..order },
            Err(flaw) => odd_order(order, &flaw),
        }
    }

    fn status(&self, order: &Order) -> Result<Status, Flaw> {
        self.order_id.or(&self.id).need_text("id")?;
        self.asset_id.need_text("token")?;
        self.side.side()?;
        self.price.need_positive("price")?;
        self.original_size.need_positive("size")?;
        self.size_matched.need("filled size")?;
        match upper(&self.status).as_str() {
            "LIVE" => Ok(Status::Open),
            "DELAYED" | "DEFERRED" => Ok(Status::Accepted),
            "MATCHED" if order.filled >= order.size => Ok(Status::Filled),
            "MATCHED" | "CANCELED" | "CANCELLED" | "UNMATCHED" => Ok(Status::Cancelled),
            _ => Err(self.status.flaw("status")),
        }
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct TradeRow {
    id: Scalar,
    taker_order_id: Scalar,
    asset_id: Scalar,
    side: Scalar,
    size: Scalar,
    price: Scalar,
    status: Scalar,
    match_time: Scalar,
    trader_side: Scalar,
    maker_orders: Option<Vec<MakerRow>>,
    maker_fee: Scalar,
    taker_fee: Scalar,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct MakerRow {
    order_id: Scalar,
    owner: Scalar,
    maker_address: Scalar,
    matched_amount: Scalar,
}

impl TradeRow {
    /// Our parts in the trade. The ledger settles on the match, so only a failed trade is none.
    pub fn fills(self, api_key: &str, funder: Address, currency: &str) -> Result<Vec<Fill>, Flaw> {
        if upper(&self.status) == "FAILED" {
            return Ok(Vec::new());
        }
        let taken = Fill {
            id: self.id.need_text("id")?.to_owned(),
            order: OrderId::new(self.taker_order_id.text().unwrap_or_default()),
            client_id: None,
            market: MarketId::new(self.asset_id.need_text("token")?),
            side: self.side.side()?,
            price: self.price.need_positive("price")?,
            size: self.size.need_positive("size")?,
            fee: self.taker_fee.decimal(),
            fee_currency: Some(currency.to_owned()),
            is_maker: Some(false),
            time: time(&self.match_time),
        };
        if upper(&self.trader_side) != "MAKER" {
            return self.taker_order_id.need_text("order").map(|_| vec![taken]);
        }
        let is_ours = |maker: &&MakerRow| {
            maker.owner.is(api_key)
                || maker.maker_address.text().and_then(|text| text.parse().ok()) == Some(funder)
        };
        let made = |maker: &MakerRow| {
            let (order, size) = (
                OrderId::new(maker.order_id.need_text("order")?),
                maker.matched_amount.need_positive("size")?,
            );
            Ok(Fill {
                order,
                size,
                side: taken.side.opposite(),
                fee: self.maker_fee.decimal(),
                is_maker: Some(true),
                ..taken.clone()
            })
        };
        self.maker_orders.iter().flatten().filter(is_ours).map(made).collect()
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Receipt {
    success: Scalar,
    #[serde(rename = "orderID")]
    pub id: Scalar,
    #[serde(rename = "errorMsg")]
    error: Scalar,
}

impl Receipt {
    /// A refusal can sit inside a good reply.
    pub fn refusal(&self) -> Option<VenueError> {
        let is_refused = self.success.flag() == Some(false) || self.error.text().is_some();
        is_refused.then(|| {
            VenueError::new(Cause::Refused, "Openfish refused the order.")
                .quoting(self.error.text().unwrap_or_default())
        })
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Cancels {
    pub canceled: Option<Vec<Scalar>>,
    #[serde(rename = "notCanceled")]
    failed: Option<HashMap<String, Scalar>>,
    not_canceled: Option<HashMap<String, Scalar>>,
}

impl Cancels {
    pub fn failure(&self, id: &OrderId) -> Option<&str> {
        self.failed
            .iter()
            .chain(&self.not_canceled)
            .find_map(|failed| failed.get(id.as_str()))
            .map(|why| why.text().unwrap_or_default())
    }
}
