//! Every order and fill that the desk knows, indexed so that each report finds its one order.

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};
use std::ops::Bound::{Excluded, Unbounded};
use std::ops::RangeInclusive;

use rust_decimal::Decimal;

use super::fills::Fills;
use super::tracked::{Slot, Tracked};
use crate::command::LiveOrders;
use crate::domain::{ClientId, Fill, MarketId, Millis, Order, OrderId, Side, Status};

/// Ended orders are kept a while, so that a late report cannot bring one back as new.
const MOST_ENDED: usize = 2000;

type LevelKey = (MarketId, Side, Decimal, Slot);

fn level_key(Tracked { order, slot, .. }: &Tracked) -> Option<LevelKey> {
    Some((order.market.clone(), order.side, order.level().filter(|_| !order.status.is_final())?, *slot))
}

#[derive(Default)]
pub struct Blotter {
    /// Not a hash map, whose table would keep the room of every order that has come and gone.
    orders: BTreeMap<Slot, Tracked>,
    live: BTreeSet<Slot>,
    /// Orders with a change or a look-up pending: the only ones that each event has to visit.
    busy: BTreeSet<Slot>,
    ended: BTreeSet<Slot>,
    /// Orders that are being sent or unknown.
    doubtful: BTreeSet<Slot>,
    /// Live orders that have a price, so that a pane visits only those it shows.
    by_level: BTreeSet<LevelKey>,
    by_id: BTreeMap<OrderId, Slot>,
    by_client_id: HashMap<ClientId, Slot>,
    fills: Fills,
    next_slot: u64,
}

/// An order's state before it was touched; `None` if it was not known.
pub(super) struct Touched {
    pub slot: Slot,
    pub before: Option<Tracked>,
}

impl Blotter {
    /// Orders that are not final, oldest first.
    pub fn live(&self) -> impl DoubleEndedIterator<Item = &Tracked> {
        self.live.iter().filter_map(|slot| self.orders.get(slot))
    }

    /// The live orders either side of `slot`, the nearest first: the newer ones, and the older ones.
    pub fn around(&self, slot: Slot) -> (impl Iterator<Item = &Tracked>, impl Iterator<Item = &Tracked>) {
        let (newer, older) = (self.live.range((Excluded(slot), Unbounded)), self.live.range(..slot).rev());
        (newer.filter_map(|slot| self.orders.get(slot)), older.filter_map(|slot| self.orders.get(slot)))
    }

    /// Live orders by price or trigger, lowest first.
    pub fn at_levels(
        &self,
        market: &MarketId,
        side: Side,
        levels: RangeInclusive<Decimal>,
    ) -> impl DoubleEndedIterator<Item = &Tracked> + use<'_> {
        let key = |level: &Decimal, slot| (market.clone(), side, *level, Slot(slot));
        let keys = (!levels.is_empty())
            .then(|| self.by_level.range(key(levels.start(), 0)..=key(levels.end(), u64::MAX)));
        keys.into_iter().flatten().filter_map(|(.., slot)| self.orders.get(slot))
    }

    pub fn live_count(&self) -> usize {
        self.live.len()
    }

    pub fn all(&self) -> impl Iterator<Item = &Tracked> {
        self.orders.values()
    }

    /// Oldest first.
    pub fn fills(&self) -> &VecDeque<Fill> {
        self.fills.all()
    }

    pub fn get(&self, slot: Slot) -> Option<&Tracked> {
        self.orders.get(&slot)
    }

    pub(super) fn busy(&self) -> impl Iterator<Item = &Tracked> {
        self.busy.iter().filter_map(|slot| self.orders.get(slot))
    }

    pub(super) fn with_id(&self, id: &OrderId) -> Option<&Tracked> {
        self.orders.get(self.by_id.get(id)?)
    }

    pub(super) fn with_client_id(&self, client_id: &ClientId) -> Option<&Tracked> {
        self.orders.get(self.by_client_id.get(client_id)?)
    }

    pub(super) fn slot_of(&self, order: &Order) -> Option<Slot> {
        let by_client_id = order.client_id.as_ref().and_then(|id| self.with_client_id(id));
        let by_id = order.id.as_ref().and_then(|id| self.with_id(id));
        by_client_id.filter(|tracked| tracked.order.is_same(order)).or(by_id).map(|tracked| tracked.slot)
    }

    pub(super) fn add(&mut self, order: Order, serial: u64) -> Slot {
        let slot = Slot(self.next_slot);
        self.next_slot += 1;
        self.orders.insert(slot, Tracked::new(slot, order, serial));
        self.update(slot, |_| {});
        slot
    }

    /// Takes up an order from an earlier run. Nothing about it is believed until the venue agrees.
    pub(super) fn restore(&mut self, mut order: Order, serial: u64, now: Millis) {
        if let Some(slot) = self.slot_of(&order) {
            // The venue's list came first, and it says nothing of exits.
            self.update(slot, |tracked| {
                if tracked.order.exits.is_empty() {
                    tracked.order.exits = order.exits
                }
            });
            return;
        }
        if order.status == Status::Sending {
            order.status = Status::Unknown;
        }
        let slot = self.add(order, serial);
        self.update(slot, |tracked| match tracked.order.status {
            Status::Open | Status::Odd => tracked.is_missing = true,
            _ => tracked.inquire(now),
        });
    }

    pub(super) fn apply_report(&mut self, report: Order, serial: u64) -> Option<Touched> {
        match self.slot_of(&report) {
            Some(slot) => self.apply_report_to(slot, report, serial),
            None => Some(Touched { slot: self.add(report, serial), before: None }),
        }
    }

    fn apply_report_to(&mut self, slot: Slot, report: Order, serial: u64) -> Option<Touched> {
        self.update(slot, |tracked| {
            tracked.heard = tracked.heard.max(serial);
            tracked.absorb(report);
        })
    }

    /// Returns `None` if the fill was known, and otherwise its order, if that is known.
    pub(super) fn apply_fill(&mut self, fill: Fill, serial: u64) -> Option<Option<Touched>> {
        let id = fill.order.clone();
        let waiting = fill.client_id.as_ref().and_then(|client_id| self.with_client_id(client_id));
        let slot = waiting
            .filter(|tracked| tracked.order.id.is_none())
            .or(self.with_id(&id))
            .map(|tracked| tracked.slot);
        let time = fill.time;
        self.fills.insert(fill).then(|| {
            self.update(slot?, |tracked| {
                tracked.order.id = Some(id);
                tracked.heard = serial;
                if tracked.order.updated_at > 0 && tracked.order.status.is_final() {
                    tracked.order.updated_at = tracked.order.updated_at.max(time);
                }
            })
        })
    }

    /// Takes away an id that was never this order's, and all that was learnt through it.
    pub(super) fn unmatch(&mut self, slot: Slot, now: Millis) -> Option<Touched> {
        self.by_id.remove(self.orders.get(&slot)?.order.id.as_ref()?);
        self.update(slot, |tracked| {
            let order = Order {
                id: None,
                status: Status::Unknown,
                filled: Decimal::ZERO,
                average_price: None,
                updated_at: 0,
                ..tracked.order.clone()
            };
            *tracked = Tracked::new(slot, order, tracked.heard);
            tracked.inquire(now);
        })
    }

    pub(super) fn hurry_inquiries(&mut self, now: Millis) {
        for slot in self.busy.clone() {
            self.update(slot, |tracked| {
                if tracked.inquiry.is_some() {
                    tracked.inquire(now);
                }
            });
        }
    }

    /// The one way to change an order: it keeps the indexes right and lets the fills decide.
    pub(super) fn update(&mut self, slot: Slot, change: impl FnOnce(&mut Tracked)) -> Option<Touched> {
        let mut tracked = self.orders.remove(&slot)?;
        let before = Some(tracked.clone());
        if let Some(key) = level_key(&tracked) {
            self.by_level.remove(&key);
        }
        change(&mut tracked);
        if let Some(id) = tracked.order.id.clone() {
            // Where reports carry no client id, ours may have been adopted before its reply came.
            let twin = self.by_id.insert(id.clone(), slot).filter(|twin| *twin != slot);
            if let Some(twin) = twin.and_then(|twin| self.remove(twin)) {
                tracked.absorb(twin.order);
            }
            let (traded, average_price) = self.fills.traded(&id);
            tracked.count_fills(traded, average_price);
        }
        if let Some(client_id) = &tracked.order.client_id {
            self.by_client_id.entry(client_id.clone()).or_insert(slot);
        }
        let is_final = tracked.order.status.is_final();
        let amendment = tracked.change.and_then(|change| change.amendment);
        if is_final || amendment.is_some_and(|amendment| amendment.is_met_by(&tracked.order)) {
            tracked.change = None;
        }
        let is_busy = tracked.change.is_some() || tracked.inquiry.is_some();
        let is_doubtful = matches!(tracked.order.status, Status::Sending | Status::Unknown);
        self.by_level.extend(level_key(&tracked));
        for (set, belongs) in [
            (&mut self.live, !is_final),
            (&mut self.ended, is_final),
            (&mut self.busy, is_busy),
            (&mut self.doubtful, is_doubtful),
        ] {
            if belongs {
                set.insert(slot);
            } else {
                set.remove(&slot);
            }
        }
        self.orders.insert(slot, tracked);
        if self.ended.len() > MOST_ENDED
            && let Some(oldest) = self.ended.iter().copied().find(|oldest| *oldest != slot)
        {
            self.remove(oldest);
        }
        Some(Touched { slot, before })
    }

    fn remove(&mut self, slot: Slot) -> Option<Tracked> {
        let tracked = self.orders.remove(&slot)?;
        for set in [&mut self.live, &mut self.ended, &mut self.busy, &mut self.doubtful] {
            set.remove(&slot);
        }
        if let Some(key) = level_key(&tracked) {
            self.by_level.remove(&key);
        }
        if let Some(id) = tracked.order.id.as_ref().filter(|id| self.by_id.get(id) == Some(&slot)) {
            self.by_id.remove(id);
        }
        if let Some(id) =
            tracked.order.client_id.as_ref().filter(|id| self.by_client_id.get(id) == Some(&slot))
        {
            self.by_client_id.remove(id);
        }
        Some(tracked)
    }
}

impl LiveOrders for Blotter {
    fn each(&self) -> Box<dyn Iterator<Item = &Order> + '_> {
        Box::new(self.live().map(|tracked| &tracked.order))
    }

    fn in_doubt(&self) -> Box<dyn Iterator<Item = &Order> + '_> {
        Box::new(self.doubtful.iter().filter_map(|slot| Some(&self.orders.get(slot)?.order)))
    }
}
