//! Every order and fill that the desk knows, indexed so that each report finds its one order.
//!
//! It decides nothing and sends nothing: what changes is left as [`News`] for the desk to route.

mod fills;
mod inquiries;
mod journalled;
mod lifecycle;
mod tracked;

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};
use std::ops::Bound::{Excluded, Unbounded};
use std::ops::RangeInclusive;

use rust_decimal::Decimal;

use self::fills::Fills;
pub use self::inquiries::Search;
pub use self::journalled::Age;
pub use self::tracked::{Slot, Tracked};
use super::moment::Moment;
use crate::command::LiveOrders;
use crate::domain::{ClientId, Fill, MarketId, Millis, Order, OrderId, Side, Status, VenueError};

/// Ended orders are kept a while, so that a late report cannot bring one back as new.
const MOST_ENDED: usize = 2000;

/// A trade that is dated this much before a read is surely in it.
const CLOCK_SLACK: Millis = 3000;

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
    /// Live orders that only reduce a position.
    exits: BTreeSet<Slot>,
    /// Live orders that have a price, so that a pane visits only those it shows.
    by_level: BTreeSet<LevelKey>,
    by_id: BTreeMap<OrderId, Slot>,
    by_client_id: HashMap<ClientId, Slot>,
    fills: Fills,
    next_slot: u64,
    at: Moment,
    is_streamed: bool,
    trading: HashMap<MarketId, Trading>,
    /// The serial of the latest event after which anything may have changed, in any market.
    upheaval: u64,
    news: Vec<News>,
}

/// The latest sign that a market's position may have changed.
#[derive(Clone, Copy)]
struct Trading {
    serial: u64,
    /// On the venue's clock.
    time: Millis,
}

/// An order's state before it was touched; `None` if it was not known.
struct Touched {
    slot: Slot,
    before: Option<Tracked>,
}

pub struct Transition {
    pub before: Option<Tracked>,
    pub after: Tracked,
}

pub enum News {
    Order(Box<Transition>),
    /// Another process saw it, and has written it down.
    Journalled(Box<Transition>),
    Fill(Fill),
    /// Of an order that was never seen: placed elsewhere, or a liquidation.
    StrayFill(Fill),
    ChangeRefused(Slot, VenueError),
    /// It was acknowledged, and has not shown up.
    ChangeLapsed(Slot),
}

impl Blotter {
    pub(super) fn begin(&mut self, at: Moment, is_streamed: bool) {
        self.at = at;
        self.is_streamed = is_streamed;
    }

    pub(super) fn take_news(&mut self) -> Vec<News> {
        std::mem::take(&mut self.news)
    }

    fn note_trading(&mut self, market: &MarketId, time: Millis) {
        let time = self.trading.get(market).map_or(time, |earlier| earlier.time.max(time));
        self.trading.insert(market.clone(), Trading { serial: self.at.serial, time });
    }

    pub(super) fn note_upheaval(&mut self) {
        self.upheaval = self.at.serial;
    }

    /// Whether a read that was `asked` then takes in all the trading known of `market`, or of any.
    pub(super) fn is_reflected_by(&self, asked: Moment, market: Option<&MarketId>) -> bool {
        let is_later = |trading: &Trading| {
            trading.serial > asked.serial && trading.time >= asked.venue_now() - CLOCK_SLACK
        };
        asked.serial >= self.upheaval
            && match market {
                Some(market) => !self.trading.get(market).is_some_and(is_later),
                None => !self.trading.values().any(is_later),
            }
    }

    /// Live orders that only reduce a position, oldest first.
    pub fn live_exits(&self) -> impl Iterator<Item = &Tracked> {
        self.exits.iter().filter_map(|slot| self.orders.get(slot))
    }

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

    pub fn with_client_id(&self, client_id: &ClientId) -> Option<&Tracked> {
        self.orders.get(self.by_client_id.get(client_id)?)
    }

    pub(super) fn slot_of(&self, order: &Order) -> Option<Slot> {
        let by_client_id = order.client_id.as_ref().and_then(|id| self.with_client_id(id));
        let by_id = order.id.as_ref().and_then(|id| self.with_id(id));
        let renamed = || self.live_exits().find(|it| order.stable_id.is_some() && it.order.is_same(order));
        by_client_id.filter(|it| it.order.is_same(order)).or(by_id).or_else(renamed).map(|it| it.slot)
    }

    pub(super) fn add(&mut self, order: Order, serial: u64) -> Slot {
        let slot = Slot(self.next_slot);
        self.next_slot += 1;
        self.orders.insert(slot, Tracked::new(slot, order, serial));
        self.update(slot, |_| {});
        slot
    }

    /// Takes away an id that was never this order's, and all that was learnt through it.
    fn unmatch(&mut self, slot: Slot) -> Option<Touched> {
        let now = self.at.now;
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

    /// Drops the oldest ended orders beyond the limit, but none that `is_needed`.
    pub(super) fn forget_ended(&mut self, is_needed: impl Fn(&Order) -> bool) {
        let excess = self.ended.len().saturating_sub(MOST_ENDED);
        let ended = self.ended.iter().filter_map(|slot| self.orders.get(slot));
        let oldest: Vec<Slot> =
            ended.filter(|it| !is_needed(&it.order)).take(excess).map(|it| it.slot).collect();
        for slot in oldest {
            self.remove(slot);
        }
    }

    /// The one way to change an order: it keeps the indexes right and lets the fills decide.
    fn update(&mut self, slot: Slot, change: impl FnOnce(&mut Tracked)) -> Option<Touched> {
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
            (&mut self.exits, !is_final && tracked.order.reduce_only),
        ] {
            if belongs {
                set.insert(slot);
            } else {
                set.remove(&slot);
            }
        }
        self.orders.insert(slot, tracked);
        Some(Touched { slot, before })
    }

    fn remove(&mut self, slot: Slot) -> Option<Tracked> {
        let tracked = self.orders.remove(&slot)?;
        for set in [&mut self.live, &mut self.ended, &mut self.busy, &mut self.doubtful, &mut self.exits] {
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
    fn has_filled(&self, name: &ClientId) -> bool {
        self.with_client_id(name).is_some_and(|tracked| !tracked.order.filled.is_zero())
    }

    fn each(&self) -> Box<dyn Iterator<Item = &Order> + '_> {
        Box::new(self.live().map(|tracked| &tracked.order))
    }

    fn exits(&self) -> Box<dyn Iterator<Item = &Order> + '_> {
        Box::new(self.live_exits().map(|tracked| &tracked.order))
    }

    fn in_doubt(&self) -> Box<dyn Iterator<Item = &Order> + '_> {
        Box::new(self.doubtful.iter().filter_map(|slot| Some(&self.orders.get(slot)?.order)))
    }
}
