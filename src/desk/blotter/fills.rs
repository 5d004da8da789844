//! The latest fills, each counted once however often and by whatever route it arrives.

use std::collections::{HashMap, VecDeque};

use rust_decimal::Decimal;

use crate::domain::amount::ratio;
use crate::domain::{Fill, Millis, OrderId};

/// More than any venue serves in one read, so that a forgotten fill is not read again as new.
const MOST_KEPT: usize = 2000;

#[derive(Default)]
pub struct Fills {
    /// Oldest first.
    by_time: VecDeque<Fill>,
    /// Each order's fills, as size and price by fill id.
    by_order: HashMap<OrderId, HashMap<String, (Decimal, Decimal)>>,
    forgotten_until: Option<Millis>,
}

impl Fills {
    pub fn all(&self) -> &VecDeque<Fill> {
        &self.by_time
    }

    /// Returns whether `fill` was news: not seen before, grown, or now with its fee.
    pub fn insert(&mut self, fill: Fill) -> bool {
        if self.forgotten_until.is_some_and(|until| fill.time <= until) {
            return false;
        }
        let of_order = self.by_order.entry(fill.order.clone()).or_default();
        if of_order.contains_key(&fill.id) {
            let place = self.by_time.iter().rposition(|held| held.id == fill.id && held.order == fill.order);
            let Some(place) = place.filter(|place| fill.improves_on(&self.by_time[*place])) else {
                return false;
            };
            self.by_time.remove(place);
        }
        of_order.insert(fill.id.clone(), (fill.size, fill.price));
        let place = self.by_time.partition_point(|held| held.time <= fill.time);
        self.by_time.insert(place, fill);
        if self.by_time.len() > MOST_KEPT {
            self.forget_oldest();
        }
        true
    }

    fn forget_oldest(&mut self) {
        let Some(oldest) = self.by_time.pop_front() else { return };
        self.forgotten_until = Some(oldest.time);
        if let Some(of_order) = self.by_order.get_mut(&oldest.order) {
            of_order.remove(&oldest.id);
            if of_order.is_empty() {
                self.by_order.remove(&oldest.order);
            }
        }
    }

    /// The size that `order` has traded, and its average price.
    pub fn traded(&self, order: &OrderId) -> (Decimal, Option<Decimal>) {
        let fills = self.by_order.get(order).into_iter().flat_map(HashMap::values);
        let (size, cost) = fills.fold((Decimal::ZERO, Decimal::ZERO), |(total, cost), (size, price)| {
            (total.saturating_add(*size), cost.saturating_add(size.saturating_mul(*price)))
        });
        (size, (size > Decimal::ZERO).then(|| ratio(cost, size).normalize()))
    }
}
