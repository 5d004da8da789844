//! A model venue. It has a real venue's capabilities, and the least helpful behaviour that they allow.

use std::collections::BTreeMap;

use rust_decimal::{Decimal, dec};
use tickdesk::domain::*;

/// After this long an order can no longer arrive.
const LAST_ARRIVAL: Millis = 8000;
pub const USUAL_DEPTH: Decimal = dec!(50);

/// Where the venues differ in ways that their capabilities do not say.
#[derive(Clone, Copy, Default)]
pub struct Quirks {
    pub forgets_client_ids: bool,
    pub forgets_trigger_client_ids: bool,
    pub renames_changed_triggers: bool,
    pub takes_stops_when_flat: bool,
}

pub struct Pit {
    pub market: Market,
    pub price: Decimal,
    pub depth: Decimal,
    pub position: Decimal,
    /// When each earlier position went flat or flipped.
    pub closes: Vec<Millis>,
}

pub struct Held {
    pub order: Order,
    /// The name that its sender gave it, whether or not the venue shows that.
    pub name: Option<ClientId>,
    /// The entry that it is attached to.
    pub parent: Option<usize>,
    pub is_armed: bool,
    /// How many positions had closed in its market when it last filled.
    pub epoch: usize,
    bound: Option<Decimal>,
}

pub struct Model {
    pub can: Capabilities,
    pub quirks: Quirks,
    pub pits: BTreeMap<MarketId, Pit>,
    pub orders: Vec<Held>,
    pub fills: Vec<Fill>,
    pub pushes: Vec<AccountEvent>,
    pub now: Millis,
    /// Counts the changes to its orders.
    pub changes: usize,
    ids: u32,
}

impl Held {
    pub fn is_live(&self) -> bool {
        !self.order.status.is_final()
    }
}

fn refused<T>(why: &str) -> Outcome<T> {
    Outcome::Rejected(VenueError::new(Cause::Refused, why))
}

impl Model {
    pub fn new(can: Capabilities, quirks: Quirks, now: Millis) -> Self {
        let pit = |base: &str| {
            let market = Market::perpetual(MarketId::new(base), base, "USD", dec!(1), dec!(0.1));
            let pit =
                Pit { market, price: dec!(3000), depth: USUAL_DEPTH, position: dec!(0), closes: Vec::new() };
            (MarketId::new(base), pit)
        };
        let pits = ["BTC", "ETH"].map(pit).into();
        Self {
            can,
            quirks,
            pits,
            orders: Vec::new(),
            fills: Vec::new(),
            pushes: Vec::new(),
            now,
            changes: 0,
            ids: 1000,
        }
    }

    fn fresh_id(&mut self) -> OrderId {
        self.ids += 1;
        OrderId::new(self.ids.to_string())
    }

    pub fn live(&self) -> impl Iterator<Item = (usize, &Held)> {
        self.orders.iter().enumerate().filter(|(_, held)| held.is_live())
    }

    pub fn named(&self, name: &ClientId) -> Option<&Held> {
        self.orders.iter().find(|held| held.name.as_ref() == Some(name))
    }

    /// How much an order on `side` could take off the position.
    pub fn reducible(&self, market: &MarketId, side: Side) -> Decimal {
        (-side.signed(self.pits[market].position)).max(dec!(0))
    }

    fn is_shown(&self, held: &Held) -> bool {
        held.is_armed || !self.can.triggers.is_some_and(|can| can.exits_follow_size)
    }

    fn announce(&mut self, index: usize) {
        self.changes += 1;
        self.orders[index].order.updated_at = self.now;
        if self.is_shown(&self.orders[index]) {
            self.pushes.push(AccountEvent::Order(Box::new(self.orders[index].order.clone())));
        }
    }

    fn add(&mut self, request: &OrderRequest, parent: Option<usize>) -> usize {
        let is_trigger = request.protection.is_some();
        let is_anonymous = self.quirks.forgets_client_ids
            || (is_trigger && self.quirks.forgets_trigger_client_ids)
            || (parent.is_some() && !self.can.triggers.is_some_and(|can| can.lists_waiting_exits));
        let id = self.fresh_id();
        let order = Order {
            client_id: Some(request.client_id.clone()).filter(|_| !is_anonymous),
            stable_id: (is_trigger && self.quirks.renames_changed_triggers).then(|| id.to_string()),
            id: Some(id),
            status: Status::Open,
            exits: Vec::new(),
            ..request.to_order(self.now)
        };
        let bound =
            if let Execution::Market(bound) = request.execution { Some(bound.worst_price) } else { None };
        let name = Some(request.client_id.clone());
        self.orders.push(Held { order, name, parent, is_armed: parent.is_none(), epoch: 0, bound });
        self.orders.len() - 1
    }

    pub fn place(&mut self, request: &OrderRequest) -> Outcome<Placement> {
        let may_wait = request.protection.is_some() && self.quirks.takes_stops_when_flat;
        if request.reduce_only && self.reducible(&request.market, request.side).is_zero() && !may_wait {
            return refused("There is nothing to reduce.");
        }
        let follows = request.protection.is_some_and(|it| it.whole_position)
            && self.can.triggers.unwrap().follows_position;
        let wanted = request.to_order(0);
        let is_rival = |(_, it): (usize, &Held)| {
            (&it.order.market, it.order.kind, it.order.side) == (&wanted.market, wanted.kind, wanted.side)
                && it.order.follows_position()
        };
        if follows && self.live().any(is_rival) {
            return refused("The position has one already.");
        }
        if self.is_triggered(&wanted) {
            return refused("The price has passed it.");
        }
        let index = self.add(request, None);
        if follows {
            self.orders[index].order.size = dec!(0);
        }
        self.announce(index);
        for exit in request.exits() {
            let leg = self.add(&exit, Some(index));
            self.announce(leg);
        }
        if request.protection.is_none() {
            self.take(index);
        }
        Outcome::Accepted(Placement { id: self.orders[index].order.id.clone(), ..Placement::default() })
    }

    fn is_triggered(&self, order: &Order) -> bool {
        let falls = (order.kind == OrderKind::Stop) == (order.side == Side::Sell);
        let price = self.pits[&order.market].price;
        order.trigger.is_some_and(|trigger| price == trigger || (price < trigger) == falls)
    }

    /// Trades what it can against the book, and ends if it may not rest.
    fn take(&mut self, index: usize) {
        let Held { order, bound, .. } = &self.orders[index];
        let pit = &self.pits[&order.market];
        let touch = pit.price + order.side.signed(dec!(1));
        let rests = order.price.is_some();
        if !order.side.is_worse(touch, order.price.or(*bound).unwrap()) {
            self.fill(index, pit.depth, touch);
        }
        let Held { order, .. } = &self.orders[index];
        if !rests && !order.status.is_final() {
            let status = match (order.kind.is_trigger(), order.filled.is_zero()) {
                (true, true) => Status::Rejected,
                _ => Status::Cancelled,
            };
            self.end(index, status);
        }
    }

    pub fn fill(&mut self, index: usize, most: Decimal, price: Decimal) {
        let order = self.orders[index].order.clone();
        let room = if order.reduce_only { self.reducible(&order.market, order.side) } else { Decimal::MAX };
        let wanted = if order.follows_position() { room } else { order.remaining() };
        let size = wanted.min(most).min(room);
        if size.is_zero() {
            return;
        }
        let pit = self.pits.get_mut(&order.market).unwrap();
        let before = pit.position;
        pit.position += order.side.signed(size);
        if !before.is_zero() && before * pit.position <= dec!(0) {
            pit.closes.push(self.now);
        }
        let held = &mut self.orders[index];
        held.epoch = pit.closes.len();
        held.order.filled += size;
        held.order.average_price = Some(price);
        if size == wanted {
            held.order.status = Status::Filled;
        }
        let fill = Fill {
            id: format!("fill-{}", self.fills.len()),
            order: order.id.unwrap(),
            client_id: order.client_id,
            market: order.market,
            side: order.side,
            price,
            size,
            fee: None,
            fee_currency: None,
            is_maker: None,
            time: self.now,
        };
        self.fills.push(fill.clone());
        self.pushes.push(AccountEvent::Fill(Box::new(fill)));
        self.announce(index);
        if size == wanted || self.can.triggers.is_some_and(|can| can.exits_follow_size) {
            for leg in self.dormant_legs(index) {
                self.orders[leg].is_armed = true;
                self.announce(leg);
            }
        }
    }

    fn dormant_legs(&self, entry: usize) -> Vec<usize> {
        self.live()
            .filter(|(_, it)| it.parent == Some(entry) && !it.is_armed)
            .map(|(index, _)| index)
            .collect()
    }

    pub fn end(&mut self, index: usize, status: Status) {
        self.orders[index].order.status = status;
        self.announce(index);
        self.dormant_legs(index).into_iter().for_each(|leg| self.end(leg, Status::Cancelled));
    }

    /// It may be a gap, through an entry and its stop at once or past a stop's bound.
    pub fn move_price(&mut self, market: &MarketId, price: Decimal) {
        self.pits.get_mut(market).unwrap().price = price;
        let of_market = |model: &Self| -> Vec<usize> {
            model.live().filter(|(_, it)| it.order.market == *market).map(|(index, _)| index).collect()
        };
        for index in of_market(self) {
            let order = &self.orders[index].order;
            if let (Some(limit), None) =
                (order.price.filter(|limit| order.side.is_worse(*limit, price)), order.trigger)
            {
                self.fill(index, Decimal::MAX, limit);
                if self.orders[index].is_live() {
                    self.end(index, Status::Cancelled);
                }
            }
        }
        for index in of_market(self) {
            if self.orders[index].is_armed && self.is_triggered(&self.orders[index].order) {
                self.take(index);
            }
        }
    }

    /// The account trades through another program.
    pub fn trade_elsewhere(&mut self, market: &MarketId, side: Side, size: Decimal) {
        let bound =
            Bound { worst_price: self.pits[market].price + side.signed(dec!(100)), slippage: dec!(0) };
        let index = self.add(&OrderRequest::new(market.clone(), side, size, Execution::Market(bound)), None);
        self.orders[index].name = None;
        self.orders[index].order.client_id = None;
        self.take(index);
    }

    fn index_of(&self, order: &Order) -> Option<usize> {
        self.orders.iter().position(|held| held.order.is_same(order))
    }

    pub fn cancel(&mut self, order: &Order) -> Outcome<()> {
        match self.index_of(order).filter(|index| self.orders[*index].is_live()) {
            Some(index) => {
                self.end(index, Status::Cancelled);
                Outcome::Accepted(())
            }
            None => Outcome::Rejected(VenueError::new(Cause::NotFound, "It has ended.")),
        }
    }

    pub fn cancel_all(&mut self, market: Option<&MarketId>) {
        for index in 0..self.orders.len() {
            let held = &self.orders[index];
            if held.is_live() && market.is_none_or(|market| *market == held.order.market) {
                self.end(index, Status::Cancelled);
            }
        }
    }

    pub fn amend(&mut self, order: &Order, to: Amendment) -> Outcome<()> {
        let Some(index) = self.index_of(order).filter(|index| self.orders[*index].is_live()) else {
            return Outcome::Rejected(VenueError::new(Cause::NotFound, "It has ended."));
        };
        let held = &self.orders[index];
        let mut changed = to.applied_to(&held.order);
        let has_sibling =
            self.live().any(|(other, it)| other != index && it.parent.is_some() && it.parent == held.parent);
        if changed.size != held.order.size && has_sibling && self.can.triggers.unwrap().exits_follow_size {
            return refused("The two exits share a size.");
        }
        if self.is_triggered(&changed) || (!changed.size.is_zero() && changed.size <= changed.filled) {
            return refused("It cannot be changed so.");
        }
        if changed.stable_id.is_some() {
            changed.id = Some(self.fresh_id());
        }
        let held = &mut self.orders[index];
        held.bound = changed.trigger.map(|trigger| trigger + changed.side.signed(dec!(150))).or(held.bound);
        held.order = changed;
        self.announce(index);
        if to.trigger.is_none() {
            self.take(index);
        }
        Outcome::Accepted(())
    }

    pub fn find(&self, order: &Order, taken: &[OrderId]) -> Lookup {
        let found = |held: &Held| {
            let client_id = order.client_id.clone().or(held.order.client_id.clone());
            Lookup::Found(Box::new(Order { client_id, ..held.order.clone() }))
        };
        if let Some(index) = self.index_of(order) {
            return found(&self.orders[index]);
        }
        let goes_by_terms = self.quirks.forgets_client_ids || self.quirks.forgets_trigger_client_ids;
        let terms = |it: &Order| (it.market.clone(), it.side, it.size, it.price, it.trigger);
        let fits = |held: &&Held| {
            held.order.client_id.is_none()
                && terms(&held.order) == terms(order)
                && held.order.created_at >= order.created_at - 2500
                && !taken.contains(held.order.id.as_ref().unwrap())
                && (self.quirks.forgets_client_ids || order.kind.is_trigger())
        };
        match self.orders.iter().filter(|_| goes_by_terms).filter(fits).collect::<Vec<_>>()[..] {
            [only] => found(only),
            [] if self.now - order.created_at < LAST_ARRIVAL => Lookup::NotYet,
            _ if goes_by_terms => Lookup::CannotTell("It cannot be told.".to_owned()),
            _ => Lookup::NeverPlaced,
        }
    }

    pub fn open_orders(&self) -> Vec<Order> {
        self.live().filter(|(_, held)| self.is_shown(held)).map(|(_, held)| held.order.clone()).collect()
    }

    /// As it was `lag` ago.
    pub fn account(&self, lag: Millis) -> Account {
        let position = |pit: &Pit| {
            let unlisted =
                self.fills.iter().filter(|it| it.market == pit.market.id && it.time > self.now - lag);
            let size = pit.position - unlisted.map(|fill| fill.side.signed(fill.size)).sum::<Decimal>();
            (!size.is_zero()).then(|| Position {
                market: pit.market.id.clone(),
                size,
                entry: dec!(3000),
                mark: Some(pit.price),
                unrealised: None,
                liquidation: None,
                leverage: Some(dec!(10)),
                margin: Some(MarginMode::Cross),
            })
        };
        let positions = self.pits.values().filter_map(position).collect();
        Account {
            currency: "USD".into(),
            equity: dec!(100000),
            available: dec!(100000),
            positions,
            ..Account::default()
        }
    }

    pub fn book(&self, market: &MarketId) -> Book {
        let Pit { price, depth, .. } = self.pits[market];
        Book::new(
            vec![Level { price: price - dec!(1), size: depth }],
            vec![Level { price: price + dec!(1), size: depth }],
        )
    }

    pub fn tickers(&self) -> Vec<Ticker> {
        self.pits
            .iter()
            .map(|(id, pit)| Ticker { mark: Some(pit.price), ..Ticker::empty(id.clone()) })
            .collect()
    }
}
