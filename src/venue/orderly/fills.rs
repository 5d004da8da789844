//! Fills, each under the id of the order that it belongs to.
//!
//! The list of fills does not say which came from algo orders, and the socket may report one on
//! two topics. A fill that took two names would count twice, so its first name is remembered.

use std::collections::{HashMap, HashSet, VecDeque};

use parking_lot::Mutex;
use rust_decimal::Decimal;

use super::Orderly;
use super::rest::Call;
use super::wire::Page;
use super::wire::algo::Forest;
use super::wire::order::OrderRow;
use crate::domain::{ClientId, Fill, Millis, Order, OrderId, Side, VenueError};
use crate::net::Priority;

/// The venue serves only its latest 500.
const REMEMBERED: usize = 2000;

/// Both sides of a trade with oneself may share an id.
type FillKey = (String, Side);

fn key(fill: &Fill) -> FillKey {
    (fill.id.clone(), fill.side)
}

#[derive(Default)]
pub struct Owners(Mutex<Names>);

#[derive(Default)]
struct Names {
    by_fill: HashMap<FillKey, (OrderId, Option<ClientId>)>,
    oldest_first: VecDeque<FillKey>,
}

impl Owners {
    /// `fill` under the order that it was first seen with.
    pub fn settle(&self, fill: Fill) -> Fill {
        let mut names = self.0.lock();
        if let Some((order, client_id)) = names.by_fill.get(&key(&fill)).cloned() {
            return Fill { order, client_id, ..fill };
        }
        names.by_fill.insert(key(&fill), (fill.order.clone(), fill.client_id.clone()));
        names.oldest_first.push_back(key(&fill));
        if names.oldest_first.len() > REMEMBERED
            && let Some(oldest) = names.oldest_first.pop_front()
        {
            names.by_fill.remove(&oldest);
        }
        fill
    }

    fn knows(&self, fill: &Fill) -> bool {
        self.0.lock().by_fill.contains_key(&key(fill))
    }
}

impl Orderly {
    pub(super) async fn read_fills(&self, since: Option<Millis>) -> Result<Vec<Fill>, VenueError> {
        let rows = match since {
            Some(since) => {
                self.rest.list(&format!("/v1/trades?start_t={}", since.max(0)), Priority::Read).await?
            }
            None => self.rest.read::<Page>(Call::get("/v1/trades?page=1&size=500")).await?.rows,
        };
        let mut seen = HashSet::new();
        let mut fills = rows.readable("fill", OrderRow::listed_fill);
        fills.retain(|fill| seen.insert(key(fill)));
        fills.reverse();
        fills.sort_by_key(|fill| fill.time);
        let unnamed: Vec<&Fill> = fills.iter().filter(|fill| !self.owners.knows(fill)).collect();
        if !unnamed.is_empty() {
            self.name_algo_fills(&unnamed).await?;
        }
        Ok(fills.into_iter().map(|fill| self.owners.settle(fill)).collect())
    }

    async fn name_algo_fills(&self, unnamed: &[&Fill]) -> Result<(), VenueError> {
        let page: Page = self.rest.read(Call::get("/v1/algo/orders?page=1&size=500")).await?;
        let forest = Forest::new(&page.rows);
        for node in forest.members().filter(|node| node.has_triggered()) {
            let order = forest.order(node);
            let mut own: Vec<&Fill> =
                unnamed.iter().copied().filter(|fill| could_own(&order, fill)).collect();
            if own.is_empty() {
                continue;
            }
            // Fills that bear the node's number and add up to it save asking.
            let number = node.id.node.to_string();
            let numbered = |fill: &&Fill| fill.order.as_str() == number;
            let sizes = own.iter().copied().filter(numbered).map(|fill| fill.size);
            if !order.filled.is_zero() && sizes.fold(Decimal::ZERO, Decimal::saturating_add) == order.filled {
                own.retain(numbered);
            } else {
                let call = Call::get(format!("/v1/algo/order/{number}/trades"));
                let page: Option<Page> = if order.filled.is_zero() {
                    self.rest.probe(call).await?
                } else {
                    self.rest.find(call).await?
                };
                let listed =
                    page.map(|page| page.rows.readable("fill", OrderRow::listed_fill)).unwrap_or_default();
                own.retain(|fill| listed.iter().any(|other| key(other) == key(fill)));
            }
            for fill in own {
                self.owners.settle(Fill {
                    order: node.id.into(),
                    client_id: order.client_id.clone(),
                    ..fill.clone()
                });
            }
        }
        Ok(())
    }
}

fn could_own(order: &Order, fill: &Fill) -> bool {
    const SLACK: Millis = 5000;
    let has_ended_before =
        order.status.is_final() && order.updated_at > 0 && order.updated_at.saturating_add(SLACK) < fill.time;
    let has_begun = order.created_at <= fill.time.saturating_add(SLACK);
    order.market == fill.market && order.side == fill.side && has_begun && !has_ended_before
}
