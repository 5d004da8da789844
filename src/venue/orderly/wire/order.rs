//! Orders and fills. One row type serves ordinary orders, the nodes of algo trees, and the
//! reports of both on the socket, which differ in little but spelling.

use serde::Deserialize;

use super::margin_mode;
use crate::domain::{ClientId, Fill, MarketId, Order, OrderId, OrderKind, Side, Status, TimeInForce};
use crate::venue::rows::{Rows, odd_order};
use crate::venue::scalar::{Flaw, Scalar};

#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub struct OrderRow {
    #[serde(alias = "orderId")]
    pub order_id: Scalar,
    #[serde(alias = "clientOrderId")]
    pub client_order_id: Scalar,
    pub symbol: Scalar,
    pub side: Scalar,
    #[serde(rename = "type")]
    kind: Scalar,
    pub status: Scalar,
    reason: Scalar,
    price: Scalar,
    pub quantity: Scalar,
    pub visible_quantity: Scalar,
    #[serde(alias = "totalExecutedQuantity")]
    pub total_executed_quantity: Scalar,
    executed: Scalar,
    #[serde(alias = "averageExecutedPrice")]
    average_executed_price: Scalar,
    // One frame may hold several spellings of the average, which an alias would refuse.
    #[serde(rename = "avgExecutedPrice")]
    avg_executed_price: Scalar,
    #[serde(rename = "avgPrice")]
    avg_price: Scalar,
    #[serde(alias = "reduceOnly")]
    reduce_only: Scalar,
    #[serde(alias = "marginMode")]
    margin_mode: Scalar,
    #[serde(alias = "createdTime")]
    created_time: Scalar,
    updated_time: Scalar,
    timestamp: Scalar,

    #[serde(alias = "algoOrderId")]
    pub algo_order_id: Scalar,
    #[serde(alias = "rootAlgoOrderId")]
    pub root_algo_order_id: Scalar,
    #[serde(alias = "parentAlgoOrderId")]
    pub parent_algo_order_id: Scalar,
    #[serde(alias = "algoType")]
    pub algo_type: Scalar,
    #[serde(alias = "algoStatus")]
    pub algo_status: Scalar,
    #[serde(alias = "rootAlgoStatus")]
    pub root_algo_status: Scalar,
    pub root_algo_order_status: Scalar,
    #[serde(alias = "triggerPrice")]
    pub trigger_price: Scalar,
    #[serde(alias = "triggered")]
    pub is_triggered: Scalar,
    #[serde(alias = "isActivated")]
    pub is_activated: Scalar,
    #[serde(alias = "childOrders")]
    pub child_orders: Rows,

    /// The id of a row in a list of fills.
    id: Scalar,
    #[serde(rename = "tradeId")]
    trade_id: Scalar,
    #[serde(alias = "executedPrice")]
    executed_price: Scalar,
    #[serde(alias = "executedQuantity")]
    executed_quantity: Scalar,
    executed_timestamp: Scalar,
    fee: Scalar,
    #[serde(alias = "feeAsset")]
    fee_asset: Scalar,
    #[serde(alias = "isMaker")]
    is_maker: Scalar,
    maker: Scalar,
}

pub fn side_word(side: Side) -> &'static str {
    match side {
        Side::Buy => "BUY",
        Side::Sell => "SELL",
    }
}

/// Time in force has no field: it is the order's type.
pub fn type_word(time_in_force: TimeInForce) -> &'static str {
    match time_in_force {
        TimeInForce::Gtc => "LIMIT",
        TimeInForce::PostOnly => "POST_ONLY",
        TimeInForce::Ioc => "IOC",
        TimeInForce::Fok => "FOK",
    }
}

pub fn status(word: &Scalar) -> Result<Status, Flaw> {
    match word.text() {
        Some("NEW" | "PARTIAL_FILLED" | "REPLACED" | "PENDING_NEW" | "PENDING_CANCEL") => Ok(Status::Open),
        Some("FILLED") => Ok(Status::Filled),
        Some("CANCELLED") => Ok(Status::Cancelled),
        Some("REJECTED") => Ok(Status::Rejected),
        _ => Err(word.flaw("status")),
    }
}

impl OrderRow {
    /// The type as a request spells it. The socket may add a suffix.
    pub fn type_word(&self) -> Option<&str> {
        self.kind.text().map(|word| word.trim_end_matches("_ORDER"))
    }

    /// This row as an ordinary order.
    pub fn order(&self) -> Order {
        let order = Order { id: self.order_id.text().map(OrderId::new), ..self.legible() };
        let check = || {
            self.order_id.need_text("id")?;
            self.quantity.need_positive("size")?;
            self.check()?;
            status(&self.status)
        };
        match check() {
            Ok(status) => Order { status, ..order },
            Err(flaw) => odd_order(order, &flaw),
        }
    }

    /// Whatever can be read, short of id and status.
    pub(super) fn legible(&self) -> Order {
        let (kind, time_in_force) = self.execution().unwrap_or((OrderKind::Limit, TimeInForce::Gtc));
        let average = self.average_executed_price.or(&self.avg_executed_price).or(&self.avg_price);
        let market = MarketId::new(self.symbol.text().unwrap_or("?"));
        Order {
            client_id: self.client_order_id.text().map(ClientId::new),
            kind,
            time_in_force,
            // Market orders can carry a price, which is no limit.
            price: self.price.positive().filter(|_| kind == OrderKind::Limit),
            filled: self.filled().positive().unwrap_or_default(),
            average_price: average.positive(),
            reduce_only: self.reduce_only.flag().unwrap_or(false),
            margin: self.margin_mode.text().and_then(|_| margin_mode(&self.margin_mode)),
            note: self.reason.text().map(str::to_owned),
            created_at: self.created_time.millis(),
            updated_at: self.updated_time.or(&self.timestamp).millis(),
            ..Order::new(
                market,
                self.side.side().unwrap_or(Side::Buy),
                self.quantity.positive().unwrap_or_default(),
            )
        }
    }

    /// Whether `legible` had to make anything up.
    pub(super) fn check(&self) -> Result<(), Flaw> {
        self.symbol.need_text("symbol")?;
        self.side.side()?;
        self.quantity.need_or_zero("size")?;
        self.filled().need_or_zero("filled size")?;
        // ASK and BID orders take their price on arrival.
        if self.execution()?.0 == OrderKind::Limit && !matches!(self.type_word(), Some("ASK" | "BID")) {
            self.price.need_positive("price")?;
        }
        Ok(())
    }

    fn filled(&self) -> &Scalar {
        self.total_executed_quantity.or(&self.executed)
    }

    fn execution(&self) -> Result<(OrderKind, TimeInForce), Flaw> {
        match self.type_word() {
            Some("MARKET" | "CLOSE_POSITION") => Ok((OrderKind::Market, TimeInForce::Ioc)),
            Some("LIMIT" | "ASK" | "BID") => Ok((OrderKind::Limit, TimeInForce::Gtc)),
            Some("POST_ONLY") => Ok((OrderKind::Limit, TimeInForce::PostOnly)),
            Some("IOC") => Ok((OrderKind::Limit, TimeInForce::Ioc)),
            Some("FOK") => Ok((OrderKind::Limit, TimeInForce::Fok)),
            _ => Err(self.kind.flaw("type")),
        }
    }

    /// This row of a list of fills.
    pub fn listed_fill(self) -> Result<Fill, Flaw> {
        self.fill(&self.id, OrderId::new(self.order_id.need_text("order id")?), None)
    }

    /// The fill that this report of `order` announces. Reports without one carry zeros.
    pub fn reported_fill(&self, order: &Order) -> Option<Fill> {
        self.fill(&self.trade_id, order.id.clone()?, order.client_id.clone())
            .ok()
            .filter(|fill| fill.id != "0")
    }

    fn fill(&self, id: &Scalar, order: OrderId, client_id: Option<ClientId>) -> Result<Fill, Flaw> {
        Ok(Fill {
            id: id.need_text("id")?.to_owned(),
            order,
            client_id,
            market: MarketId::new(self.symbol.need_text("symbol")?),
            side: self.side.side()?,
            price: self.executed_price.need_positive("price")?,
            size: self.executed_quantity.need_positive("size")?,
            fee: self.fee.decimal(),
            fee_currency: self.fee_asset.text().map(str::to_owned),
            is_maker: self.is_maker.or(&self.maker).flag(),
            time: self.executed_timestamp.or(&self.timestamp).millis(),
        })
    }
}

/// The reply to a new order.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Receipt {
    order_id: Scalar,
    algo_type: Scalar,
    pub error_message: Scalar,
    rows: Rows,
}

impl Receipt {
    /// An algo order is answered with one object, or with a row per node, of which the root counts.
    pub fn number(&self, root_type: Option<&str>) -> Option<u64> {
        let of = |receipt: &Self| receipt.order_id.text()?.parse().ok().filter(|number| *number > 0);
        of(self).or_else(|| {
            of(&self.rows.each::<Self>().flatten().find(|row| row.algo_type.text() == root_type)?)
        })
    }
}
