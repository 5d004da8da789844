//! Orders, fills and positions as the private socket pushes them.

use rust_decimal::Decimal;
use serde::Deserialize;

use super::order::{is_maker, kind};
use super::{asset, symbol};
use crate::domain::{ClientId, Fill, MarketId, Order, OrderId, Side, Status};
use crate::venue::scalar::{Flaw, Scalar};

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct PushedOrder {
    instrument: Scalar,
    order_id: Scalar,
    cli_ord_id: Scalar,
    direction: Scalar,
    #[serde(rename = "type")]
    kind: Scalar,
    /// What remains.
    qty: Scalar,
    filled: Scalar,
    limit_price: Scalar,
    stop_price: Scalar,
    reduce_only: Scalar,
    time: Scalar,
    last_update_time: Scalar,
}

impl PushedOrder {
    /// `None` unless its whole state is certain. `has_left` means only that it left the book, which
    /// a filled order and a fired trigger do too.
    pub fn order(&self, has_left: bool, reason: &str) -> Option<Order> {
        let (left, filled) = (self.qty.decimal()?, self.filled.decimal()?);
        let status = match (has_left, reason) {
            (_, "full_fill") if left.is_zero() && filled > Decimal::ZERO => Status::Filled,
            _ if left <= Decimal::ZERO || filled < Decimal::ZERO => return None,
            (false, "new_placed_order_by_user" | "partial_fill" | "edited_by_user") => Status::Open,
            (true, "cancelled_by_user" | "cancelled_by_admin" | "dead_man_switch") => Status::Cancelled,
            _ => return None,
        };
        let side = match self.direction.integer()? {
            0 => Side::Buy,
            1 => Side::Sell,
            _ => return None,
        };
        let order = Order {
            id: Some(OrderId::new(self.order_id.text()?)),
            client_id: self.cli_ord_id.text().map(ClientId::new),
            kind: kind(&self.kind).ok()?,
            price: self.limit_price.positive(),
            trigger: self.stop_price.positive(),
            filled,
            reduce_only: self.reduce_only.flag()?,
            status,
            note: (status == Status::Cancelled).then(|| format!("The venue said: \"{reason}\"")),
            created_at: self.time.millis(),
            updated_at: self.last_update_time.millis(),
            ..Order::new(symbol(&self.instrument).ok()?, side, left.saturating_add(filled))
        };
        order.level().is_some().then_some(order)
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct PushedFill {
    instrument: Scalar,
    fill_id: Scalar,
    order_id: Scalar,
    cli_ord_id: Scalar,
    buy: Scalar,
    qty: Scalar,
    price: Scalar,
    fill_type: Scalar,
    fee_paid: Scalar,
    fee_currency: Scalar,
    time: Scalar,
}

impl PushedFill {
    pub fn fill(&self) -> Result<Fill, Flaw> {
        Ok(Fill {
            id: self.fill_id.need_text("id")?.to_owned(),
            order: OrderId::new(self.order_id.need_text("order")?),
            client_id: self.cli_ord_id.text().map(ClientId::new),
            market: symbol(&self.instrument)?,
            side: if self.buy.flag().ok_or_else(|| self.buy.flaw("side"))? { Side::Buy } else { Side::Sell },
            price: self.price.need_positive("price")?,
            size: self.qty.need_positive("size")?,
            fee: self.fee_paid.decimal(),
            fee_currency: self.fee_currency.text().map(asset),
            is_maker: is_maker(&self.fill_type),
            time: self.time.integer().ok_or_else(|| self.time.flaw("time"))?,
        })
    }

    /// Set if the venue, not the trader, closed a position.
    pub fn alarm(&self) -> Option<String> {
        let is_forced =
            |word: &&str| ["liquidation", "assignor"].contains(word) || word.starts_with("unwind");
        let (how, market) = (self.fill_type.text().filter(is_forced)?, self.instrument.text()?);
        Some(format!("Kraken has closed some or all of the position in {market} ({how}). Check the account."))
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct PushedPosition {
    instrument: Scalar,
    balance: Scalar,
    liquidation_threshold: Scalar,
}

/// A position's signed size, and the price at which one of that size is liquidated.
pub struct Holding {
    pub market: MarketId,
    pub size: Decimal,
    pub liquidation: Option<Decimal>,
}

impl PushedPosition {
    pub fn holding(self) -> Result<Holding, Flaw> {
        let (market, size) = (symbol(&self.instrument)?, self.balance.need("size")?);
        Ok(Holding { market, size, liquidation: self.liquidation_threshold.positive() })
    }
}
