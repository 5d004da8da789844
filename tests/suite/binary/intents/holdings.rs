//! What an account truly holds in one market, by the sandbox's ledger or the paper file.

use std::path::Path;

use rust_decimal::Decimal;
use serde_json::Value;
use tickdesk::domain::{Fill, Order, OrderKind, Side, Status};
use tickdesk::sandbox::Ledger;
use tickdesk::sandbox::engine::Status as Truth;

use crate::binary::decimal;

#[derive(Debug, Default)]
pub struct Holdings {
    pub position: Decimal,
    /// Exits that wait for their entry are left out, since they cannot trade.
    pub live: Vec<LiveOrder>,
    pub fills: Vec<Trade>,
    /// How many orders have ever arrived.
    pub arrived: usize,
}

#[derive(Debug)]
pub struct LiveOrder {
    pub id: String,
    pub kind: OrderKind,
    pub trigger: Option<Decimal>,
    /// What it would trade now.
    pub size: Decimal,
}

#[derive(Debug)]
pub struct Trade {
    pub is_buy: bool,
    pub size: Decimal,
    pub price: Decimal,
}

impl Holdings {
    pub fn at_venue(ledger: &Ledger, market: &str) -> Self {
        let positions = ledger.positions.iter().filter(|held| held.market == market);
        let position: Decimal = positions.map(|held| held.size).sum();
        let orders = || ledger.orders.iter().filter(|order| order.market == market);
        let live = orders().filter(|order| matches!(order.status, Truth::Open | Truth::Untriggered));
        let live = live.map(|order| LiveOrder {
            id: order.wire_id.clone(),
            kind: match order.trigger {
                None => OrderKind::Limit,
                Some(_) if order.is_stop => OrderKind::Stop,
                Some(_) => OrderKind::TakeProfit,
            },
            trigger: order.trigger,
            size: if order.whole_position { position.abs() } else { order.size - order.filled },
        });
        let fills = ledger.fills.iter().filter(|fill| fill.market == market);
        let fills = fills.map(|fill| Trade { is_buy: fill.buy, size: fill.size, price: fill.price });
        Self { position, live: live.collect(), fills: fills.collect(), arrived: orders().count() }
    }

    /// Asking the binary would not do, because a read of a paper account moves it on.
    pub fn on_paper(file: &Path, market: &str) -> Self {
        let Ok(text) = std::fs::read_to_string(file) else { return Self::default() };
        let paper: Value = serde_json::from_str(&text).unwrap();
        let position = paper["holdings"].get(market).map_or(Decimal::ZERO, |held| decimal(&held[0]));
        let mut orders: Vec<Order> = serde_json::from_value(paper["orders"].clone()).unwrap();
        orders.retain(|order| order.market.as_str() == market);
        let live = orders.iter().filter(|order| order.status == Status::Open).map(|order| LiveOrder {
            id: order.reference().to_owned(),
            kind: order.kind,
            trigger: order.trigger,
            size: if order.size.is_zero() { position.abs() } else { order.size - order.filled },
        });
        let fills: Vec<Fill> = serde_json::from_value(paper["fills"].clone()).unwrap();
        let fills = fills.iter().filter(|fill| fill.market.as_str() == market);
        let fills =
            fills.map(|fill| Trade { is_buy: fill.side == Side::Buy, size: fill.size, price: fill.price });
        Self { position, live: live.collect(), fills: fills.collect(), arrived: orders.len() }
    }

    pub fn of_kind(&self, kind: OrderKind) -> impl Iterator<Item = &LiveOrder> {
        self.live.iter().filter(move |order| order.kind == kind)
    }

    /// The size of all live stops together.
    pub fn cover(&self) -> Decimal {
        self.of_kind(OrderKind::Stop).map(|stop| stop.size).sum()
    }

    pub fn targeted(&self) -> Decimal {
        self.of_kind(OrderKind::TakeProfit).map(|target| target.size).sum()
    }

    /// The trigger and size of each live stop, lowest first.
    pub fn stops(&self) -> Vec<(Decimal, Decimal)> {
        let stops = self.of_kind(OrderKind::Stop).map(|stop| (stop.trigger.unwrap(), stop.size));
        let mut stops: Vec<_> = stops.collect();
        stops.sort();
        stops
    }

    #[track_caller]
    pub fn stop_at(&self, trigger: Decimal) -> &str {
        let stop = self.of_kind(OrderKind::Stop).find(|stop| stop.trigger == Some(trigger));
        &stop.unwrap_or_else(|| panic!("no stop at {trigger}: {self:#?}")).id
    }

    pub fn bought(&self) -> Decimal {
        self.fills.iter().filter(|fill| fill.is_buy).map(|fill| fill.size).sum()
    }

    pub fn spent(&self) -> Decimal {
        self.fills.iter().filter(|fill| fill.is_buy).map(|fill| fill.size * fill.price).sum()
    }

    /// No position and no order.
    pub fn is_empty(&self) -> bool {
        self.position.is_zero() && self.live.is_empty()
    }
}
