//! What is asked of a venue: a new order or a change to one, with every number already valid.
//!
//! The journal stores a request as JSON: a field may be added with a default, never renamed.

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use super::{ClientId, MarginMode, MarketId, Millis, Order, OrderKind, Side, Status, TimeInForce};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct OrderRequest {
    pub client_id: ClientId,
    pub market: MarketId,
    pub side: Side,
    pub size: Decimal,
    pub execution: Execution,
    /// Set for a stop or take-profit on an open position; always reduce-only.
    pub protection: Option<Protection>,
    pub reduce_only: bool,
    /// On the venue's clock.
    pub expires_at: Option<Millis>,
    /// The mode of the position that this order adds to or closes; else the adapter's default.
    pub margin: Option<MarginMode>,
    /// That position's leverage, else the market's setting, for venues that sign it into orders.
    pub leverage: Option<Decimal>,
    /// The exits of a bracket: opposite side, same size, reduce-only, at market.
    pub stop_loss: Option<Leg>,
    pub take_profit: Option<Leg>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Execution {
    Market(Bound),
    Limit { price: Decimal, time_in_force: TimeInForce },
}

/// How far a market order may run, in both forms that venues take.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bound {
    /// On the tick.
    pub worst_price: Decimal,
    pub slippage: Decimal,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Protection {
    /// `Stop` or `TakeProfit`.
    pub kind: OrderKind,
    pub trigger: Decimal,
    /// No size was named: where the venue can, it closes whatever is open when it fires.
    pub whole_position: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Leg {
    pub client_id: ClientId,
    pub trigger: Decimal,
    pub bound: Bound,
}

/// An order's terms after a change. Unchanged terms repeat the order's own.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Amendment {
    pub price: Option<Decimal>,
    pub trigger: Option<Decimal>,
    /// The new total, fills included.
    pub size: Decimal,
}

impl Amendment {
    pub fn applied_to(&self, order: &Order) -> Order {
        Order { price: self.price, trigger: self.trigger, size: self.size, ..order.clone() }
    }

    pub fn is_met_by(&self, order: &Order) -> bool {
        (order.price, order.trigger, order.size) == (self.price, self.trigger, self.size)
    }
}

impl OrderRequest {
    /// A plain order under a fresh client id.
    pub fn new(market: MarketId, side: Side, size: Decimal, execution: Execution) -> Self {
        Self {
            client_id: ClientId::fresh(),
            market,
            side,
            size,
            execution,
            protection: None,
            reduce_only: false,
            expires_at: None,
            margin: None,
            leverage: None,
            stop_loss: None,
            take_profit: None,
        }
    }

    /// The order as it stands when it is sent at `sent_at`, on the venue's clock.
    pub fn to_order(&self, sent_at: Millis) -> Order {
        let (kind, price, time_in_force) = match self.execution {
            Execution::Market(_) => (OrderKind::Market, None, TimeInForce::Ioc),
            Execution::Limit { price, time_in_force } => (OrderKind::Limit, Some(price), time_in_force),
        };
        Order {
            client_id: Some(self.client_id.clone()),
            exits: self.legs().map(|(kind, leg)| (kind, leg.trigger)).collect(),
            kind: self.protection.map_or(kind, |protection| protection.kind),
            time_in_force,
            price,
            trigger: self.protection.map(|protection| protection.trigger),
            reduce_only: self.reduce_only,
            margin: self.margin,
            expires_at: self.expires_at,
            status: Status::Sending,
            created_at: sent_at,
            ..Order::new(self.market.clone(), self.side, self.size)
        }
    }

    /// The exits of a bracket as orders of their own.
    pub fn exits(&self) -> impl Iterator<Item = Self> {
        self.legs().map(|(kind, leg)| Self {
            client_id: leg.client_id.clone(),
            side: self.side.opposite(),
            execution: Execution::Market(leg.bound),
            protection: Some(Protection { kind, trigger: leg.trigger, whole_position: false }),
            reduce_only: true,
            expires_at: None,
            stop_loss: None,
            take_profit: None,
            ..self.clone()
        })
    }

    /// The exits of a bracket, stop first.
    pub fn legs(&self) -> impl Iterator<Item = (OrderKind, &Leg)> {
        [(OrderKind::Stop, &self.stop_loss), (OrderKind::TakeProfit, &self.take_profit)]
            .into_iter()
            .filter_map(|(kind, leg)| Some((kind, leg.as_ref()?)))
    }
}
