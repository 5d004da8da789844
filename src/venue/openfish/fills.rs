//! Own trades. A trade in which we made the price shows the taker's side, so ours comes from our order.

use std::collections::{HashMap, HashSet};

use parking_lot::{Mutex, MutexGuard};
use rust_decimal::Decimal;

use super::Openfish;
use super::wire::order::TradeRow;
use crate::domain::{Fill, MarketId, Millis, Order, OrderId, Side, Status, VenueError};

const MOST_REMEMBERED: usize = 5000;
const MOST_LOOKUPS: usize = 20;

type OrderTerms = (MarketId, Side, Decimal);

/// The token, side and price of the orders seen lately.
#[derive(Default)]
pub struct OwnOrders(Mutex<HashMap<OrderId, OrderTerms>>);

impl OwnOrders {
    fn lock(&self) -> MutexGuard<'_, HashMap<OrderId, OrderTerms>> {
        self.0.lock()
    }

    pub fn remember(&self, order: &Order) {
        let mut known = self.lock();
        if known.len() >= MOST_REMEMBERED {
            known.clear();
        }
        if let (Some(id), Some(price), false) = (&order.id, order.price, order.status == Status::Odd) {
            known.insert(id.clone(), (order.market.clone(), order.side, price));
        }
    }
}

impl Openfish {
    pub(super) async fn read_fills(&self, since: Option<Millis>) -> Result<Vec<Fill>, VenueError> {
        let query = since.map(|since| format!("?after={}", (since / 1000 - 1).max(0))).unwrap_or_default();
        let rows = self.list("/data/trades", &query, if since.is_some() { usize::MAX } else { 2 }).await?;
        let (wallet, key, currency) =
            (self.rest.wallet().await?, &self.rest.api_key().await?.key, self.rest.chain.collateral);
        let mut fills: Vec<Fill> =
            rows.readable("trade", |row: TradeRow| row.fills(key, wallet.funder, currency)).concat();
        let mut seen = HashSet::new();
        fills.retain(|fill| seen.insert((fill.id.clone(), fill.order.clone())));
        let (mut lookups, mut resolved) = (0..MOST_LOOKUPS, fills.len());
        for (place, fill) in fills.iter_mut().enumerate().filter(|(_, fill)| fill.is_maker == Some(true)) {
            if !self.own_orders.lock().contains_key(&fill.order) {
                if lookups.next().is_none() {
                    resolved = place;
                    break;
                }
                self.read_order(&fill.order).await?;
            }
            if let Some(terms) = self.own_orders.lock().get(&fill.order).cloned() {
                (fill.market, fill.side, fill.price) = terms;
            }
        }
        // Newest first, so it is the oldest that are left out rather than shown with the taker's terms.
        fills.truncate(resolved);
        fills.reverse();
        fills.sort_by_key(|fill| fill.time);
        Ok(fills)
    }
}
