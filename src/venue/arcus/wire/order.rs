//! Orders and fills. Some rows that look like an order's end are not.

use rust_decimal::Decimal;
use serde::Deserialize;

use super::account::CURRENCY;
use super::from_micros;
use crate::domain::{
    ClientId, Fill, MarketId, Order, OrderId, OrderKind, Side, Status, TimeInForce, VenueError,
};
use crate::venue::arcus::refusal::rejection;
use crate::venue::rows::{Rows, odd_order};
use crate::venue::scalar::{Flaw, Scalar};

pub fn time_in_force_word(time_in_force: TimeInForce) -> &'static str {
    match time_in_force {
        // It reads back as GTC, which must never be sent.
        TimeInForce::Gtc => "GTT",
        TimeInForce::PostOnly => "ALO",
        TimeInForce::Ioc => "IOC",
        TimeInForce::Fok => "FOK",
    }
}

#[derive(Clone)]
pub enum Report {
    State(Order),
    /// A cancel or modification of this order failed. The row says nothing of the order itself.
    ChangeFailed(OrderId, VenueError),
    /// The first half of a modification: the next row for the order says what happened.
    Replacing(Order),
    /// A trigger has fired. Its trade may go under another id.
    Fired(Order),
}

impl Report {
    pub fn into_order(self) -> Option<Order> {
        match self {
            Self::State(order) | Self::Replacing(order) | Self::Fired(order) => Some(order),
            Self::ChangeFailed(..) => None,
        }
    }
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct OrderRow {
    pub order_id: Scalar,
    client_id: Scalar,
    market_id: Scalar,
    market_display_name: Scalar,
    side: Scalar,
    #[serde(rename = "type")]
    kind: Scalar,
    status: Scalar,
    price: Scalar,
    original_size: Scalar,
    filled_size: Scalar,
    remaining_size: Scalar,
    avg_fill_price: Scalar,
    time_in_force: Scalar,
    good_til_time: Scalar,
    reduce_only: Scalar,
    trigger_price: Scalar,
    tpsl_type: Scalar,
    #[serde(rename = "isPositionTPSL")]
    is_position_tpsl: Scalar,
    rejection_reason: Scalar,
    cancel_reason: Scalar,
    pub created_at: Scalar,
    pub updated_at: Scalar,
}

impl OrderRow {
    pub fn market_number(&self) -> Option<(MarketId, u64)> {
        Some((MarketId::new(self.market_display_name.text()?), self.market_id.integer()?.try_into().ok()?))
    }

    pub fn report(&self) -> Report {
        let order = self.order();
        match (&order.id, self.status.text()) {
            (Some(id), Some("REJECTED")) if self.market_id.is("0") => {
                Report::ChangeFailed(id.clone(), rejection(self.rejection_reason.text().unwrap_or_default()))
            }
            (_, Some("CANCELED")) if self.cancel_reason.is("MODIFY_CANCELED") => {
                Report::Replacing(Order { status: Status::Open, note: None, ..order })
            }
            (_, Some("TPSL_TRIGGERED")) => Report::Fired(order),
            _ => Report::State(order),
        }
    }

    fn closes_position(&self) -> bool {
        self.is_position_tpsl.flag() == Some(true)
    }

    fn order(&self) -> Order {
        let time_in_force = [TimeInForce::PostOnly, TimeInForce::Ioc, TimeInForce::Fok]
            .into_iter()
            .find(|known| self.time_in_force.is(time_in_force_word(*known)))
            .unwrap_or(TimeInForce::Gtc);
        let is_market = self.kind.is("MARKET");
        let kind = match self.tpsl_type.text() {
            Some("TAKE_PROFIT") => OrderKind::TakeProfit,
            Some(_) => OrderKind::Stop,
            None if is_market => OrderKind::Market,
            None => OrderKind::Limit,
        };
        let listed_size = self.original_size.decimal().unwrap_or_default();
        let size = if self.closes_position() { Decimal::ZERO } else { listed_size };
        let status = self.status();
        // The sizes of a whole-position leg mean nothing until it has traded.
        let sizes_count = !self.closes_position() || status == Ok(Status::Filled);
        let remaining = self.remaining_size.decimal().filter(|_| sizes_count);
        let unfilled = || remaining.map(|left| listed_size.saturating_sub(left));
        // An ended order may list nothing as remaining although nothing traded.
        let filled = self
            .filled_size
            .decimal()
            .or_else(|| unfilled().filter(|_| matches!(status, Ok(Status::Open | Status::Filled))));
        let market = MarketId::new(self.market_display_name.text().unwrap_or("?"));
        let order = Order {
            id: self.order_id.text().map(OrderId::new),
            client_id: self.client_id.text().map(ClientId::new),
            kind,
            time_in_force,
            price: self.price.positive().filter(|_| !is_market),
            trigger: self.trigger_price.positive(),
            filled: filled.unwrap_or_default(),
            average_price: self.avg_fill_price.positive(),
            reduce_only: self.reduce_only.flag() == Some(true) || kind.is_trigger(),
            expires_at: Some(from_micros(&self.good_til_time))
                .filter(|at| *at > 0 && (time_in_force.rests() || kind.is_trigger())),
            status: status.clone().unwrap_or(Status::Odd),
            note: self
                .rejection_reason
                .text()
                .map(|reason| rejection(reason).to_string())
                .or(self.cancel_reason.text().map(Into::into)),
            created_at: from_micros(&self.created_at),
            updated_at: from_micros(&self.updated_at),
            ..Order::new(market, self.side.side().unwrap_or(Side::Buy), size)
        };
        match self.check(&order).and(status) {
            Ok(_) => order,
            Err(flaw) => odd_order(order, &flaw),
        }
    }

    fn check(&self, order: &Order) -> Result<(), Flaw> {
        self.order_id.need_text("id")?;
        self.market_display_name.need_text("market")?;
        self.side.side()?;
        self.original_size.need("size")?;
        match order.kind {
            OrderKind::Limit if !order.status.is_final() => self.price.need_positive("price").map(drop),
            OrderKind::Stop | OrderKind::TakeProfit => self.trigger_price.need_positive("trigger").map(drop),
            _ => Ok(()),
        }
    }

    fn status(&self) -> Result<Status, Flaw> {
        Ok(match self.status.text().unwrap_or_default() {
            "PENDING" | "ACK" => Status::Accepted,
            "OPEN" | "PARTIALLY_FILLED" | "UNTRIGGERED" | "TPSL_PLACED" | "TPSL_TRIGGERED" => Status::Open,
            "CANCEL_PENDING" | "CANCEL_ACKNOWLEDGED" | "CANCEL_ALL_ACKNOWLEDGED" => Status::Open,
            "FILLED" | "LIQUIDATED" | "ADL" => Status::Filled,
            "CANCELED" | "MARGIN_CANCELED" | "TPSL_CANCELED" => Status::Cancelled,
            // These were valid orders that found no fill or lapsed.
            "REJECTED"
                if matches!(
                    self.rejection_reason.text(),
                    Some("IOC_CANCELED" | "FOK_FAILED" | "EXPIRED")
                ) =>
            {
                Status::Cancelled
            }
            "REJECTED" | "ERROR" => Status::Rejected,
            _ => return Err(self.status.flaw("status")),
        })
    }
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct FillRow {
    trade_id: Scalar,
    order_id: Scalar,
    client_id: Scalar,
    market_display_name: Scalar,
    side: Scalar,
    price: Scalar,
    size: Scalar,
    fee: Scalar,
    role: Scalar,
    created_at: Scalar,
    /// An object on a forced fill.
    liquidation: Scalar,
}

impl FillRow {
    pub fn is_forced(&self) -> bool {
        self.liquidation.text().is_some()
    }

    pub fn fill(self) -> Result<Fill, Flaw> {
        Ok(Fill {
            id: self.trade_id.need_text("id")?.to_owned(),
            order: OrderId::new(self.order_id.need_text("order")?),
            client_id: self.client_id.text().map(ClientId::new),
            market: MarketId::new(self.market_display_name.need_text("market")?),
            side: self.side.side()?,
            price: self.price.need_positive("price")?,
            size: self.size.need_positive("size")?,
            fee: self.fee.decimal(),
            fee_currency: Some(CURRENCY.to_owned()),
            is_maker: self.role.text().map(|role| role == "MAKER"),
            time: from_micros(&self.created_at),
        })
    }
}

/// The contents of `userFills`.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Fills {
    pub is_snapshot: Scalar,
    pub fills: Rows,
}
