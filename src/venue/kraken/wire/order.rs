//! Orders and fills as REST gives them: in lists, in states, and in the answers to writes.

use rust_decimal::Decimal;
use serde::Deserialize;

use super::symbol;
use crate::domain::{ClientId, Fill, MarketId, Order, OrderId, OrderKind, Side, Status, TimeInForce};
use crate::venue::rows::{Rows, odd_order};
use crate::venue::scalar::{Flaw, Scalar};

/// The answer to one send, edit or cancel, alone or in a batch.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Answer {
    pub status: Scalar,
    order_id: Scalar,
    #[serde(rename = "order_tag")]
    pub tag: Scalar,
    #[serde(rename = "receivedTime", alias = "dateTimeReceived")]
    pub received: Scalar,
    #[serde(rename = "orderEvents")]
    pub events: Rows,
}

impl Answer {
    pub fn id(&self) -> Option<&str> {
        self.order_id.text()
    }
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Event {
    #[serde(rename = "type")]
    pub kind: Scalar,
    pub price: Scalar,
    pub amount: Scalar,
    order: Option<Snapshot>,
    order_trigger: Option<Snapshot>,
    order_prior_execution: Option<Snapshot>,
}

impl Event {
    pub fn is_execution(&self) -> bool {
        self.kind.is("EXECUTION")
    }

    /// The order that was placed or executed. A cancel might be of another.
    pub fn subject(&self) -> Option<&Snapshot> {
        let placed = self.order.as_ref().or(self.order_trigger.as_ref()).filter(|_| self.kind.is("PLACE"));
        placed.or(self.order_prior_execution.as_ref())
    }
}

/// An order or trigger inside an event, a state or the history, each with its own names for the ids.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Snapshot {
    order_id: Scalar,
    uid: Scalar,
    cli_ord_id: Scalar,
    client_id: Scalar,
    #[serde(rename = "type")]
    pub kind: Scalar,
    pub quantity: Scalar,
    pub filled: Scalar,
    #[serde(rename = "lastUpdateTimestamp")]
    pub updated: Scalar,
}

impl Snapshot {
    pub fn id(&self) -> Option<&str> {
        self.order_id.or(&self.uid).text()
    }

    pub fn client_id(&self) -> Option<ClientId> {
        self.cli_ord_id.or(&self.client_id).text().map(ClientId::new)
    }

    /// `quantity` may be the total or the remainder; before any fill they are the same.
    pub fn untouched_size(&self) -> Option<Decimal> {
        self.quantity.positive().filter(|_| self.filled.need_or_zero("filled") == Ok(Decimal::ZERO))
    }
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct StatusRow {
    pub status: Scalar,
    pub order: Snapshot,
    update_reason: Scalar,
    error: Scalar,
}

impl StatusRow {
    /// `None` for a word that is not known, and for a trigger that left because it fired.
    pub fn status(&self) -> Option<Status> {
        match self.status.text()? {
            "ENTERED_BOOK" | "TRIGGER_PLACED" => Some(Status::Open),
            "FULLY_EXECUTED" => Some(Status::Filled),
            "CANCELLED" if !self.update_reason.is("STOP_ORDER_TRIGGERED") => Some(Status::Cancelled),
            "REJECTED" | "TRIGGER_ACTIVATION_FAILURE" => Some(Status::Rejected),
            _ => None,
        }
    }

    pub fn reason(&self) -> Option<String> {
        self.error.or(&self.update_reason).text().map(str::to_owned)
    }
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct OpenRow {
    #[serde(rename = "order_id")]
    order_id: Scalar,
    cli_ord_id: Scalar,
    status: Scalar,
    symbol: Scalar,
    side: Scalar,
    order_type: Scalar,
    limit_price: Scalar,
    stop_price: Scalar,
    pub unfilled_size: Scalar,
    filled_size: Scalar,
    reduce_only: Scalar,
    received_time: Scalar,
    last_update_time: Scalar,
}

impl OpenRow {
    pub fn id(&self) -> Option<&str> {
        self.order_id.text()
    }

    pub fn lacks_size(&self) -> bool {
        self.unfilled_size.positive().is_none()
    }

    pub fn order(&self) -> Order {
        let market = symbol(&self.symbol).unwrap_or_else(|_| MarketId::new("unknown"));
        let filled = self.filled_size.positive().unwrap_or_default();
        let size = self.unfilled_size.positive().map_or(Decimal::ZERO, |left| left.saturating_add(filled));
        let is_post = self.order_type.is("post");
        let order = Order {
            id: self.id().map(OrderId::new),
            client_id: self.cli_ord_id.text().map(ClientId::new),
            kind: kind(&self.order_type).unwrap_or(OrderKind::Limit),
            time_in_force: if is_post { TimeInForce::PostOnly } else { TimeInForce::Gtc },
            price: self.limit_price.positive(),
            trigger: self.stop_price.positive(),
            filled,
            reduce_only: self.reduce_only.flag() == Some(true),
            created_at: self.received_time.rfc3339().unwrap_or_default(),
            updated_at: self.last_update_time.rfc3339().unwrap_or_default(),
            ..Order::new(market, self.side.side().unwrap_or(Side::Buy), size)
        };
        match self.check() {
            Ok(()) => order,
            Err(flaw) => odd_order(order, &flaw),
        }
    }

    fn check(&self) -> Result<(), Flaw> {
        self.order_id.need_text("id")?;
        symbol(&self.symbol)?;
        self.side.side()?;
        if !matches!(self.status.text(), None | Some("untouched" | "partiallyFilled")) {
            return Err(self.status.flaw("status"));
        }
        match kind(&self.order_type)?.is_trigger() {
            true => self.stop_price.need_positive("trigger price")?,
            false => self.limit_price.need_positive("price")?,
        };
        self.filled_size.need_or_zero("filled size")?;
        // A size of zero would pass for a trigger that closes everything.
        let caveat = |flaw| format!("{flaw}, so it may not cover the whole position");
        self.unfilled_size.need_positive("size").map(drop).map_err(caveat)
    }
}

pub fn kind(word: &Scalar) -> Result<OrderKind, Flaw> {
    match word.text() {
        Some("lmt" | "limit" | "post") => Ok(OrderKind::Limit),
        Some("stp" | "stop") => Ok(OrderKind::Stop),
        Some("take_profit") => Ok(OrderKind::TakeProfit),
        _ => Err(word.flaw("type")),
    }
}

pub fn is_maker(fill_type: &Scalar) -> Option<bool> {
    match fill_type.text()? {
        "maker" => Some(true),
        word => word.starts_with("taker").then_some(false),
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct FillRow {
    fill_id: Scalar,
    order_id: Scalar,
    #[serde(rename = "cliOrdId")]
    client_id: Scalar,
    symbol: Scalar,
    side: Scalar,
    size: Scalar,
    price: Scalar,
    #[serde(rename = "fillTime")]
    time: Scalar,
    #[serde(rename = "fillType")]
    kind: Scalar,
}

impl FillRow {
    /// The list carries no fees.
    pub fn fill(self) -> Result<Fill, Flaw> {
        Ok(Fill {
            id: self.fill_id.need_text("id")?.to_owned(),
            order: OrderId::new(self.order_id.need_text("order")?),
            client_id: self.client_id.text().map(ClientId::new),
            market: symbol(&self.symbol)?,
            side: self.side.side()?,
            price: self.price.need_positive("price")?,
            size: self.size.need_positive("size")?,
            fee: None,
            fee_currency: None,
            is_maker: is_maker(&self.kind),
            time: self.time.rfc3339().ok_or_else(|| self.time.flaw("time"))?,
        })
    }
}
