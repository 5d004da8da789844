//! A desk on one made-up market, with the test playing venue and clock.

use rust_decimal::{Decimal, dec};

use super::*;
use crate::command::{Ticket, parse, plan};
use crate::domain::*;

pub struct Bench {
    pub desk: Desk,
    pub now: Millis,
    pub writes: Vec<Write>,
    pub finds: Vec<Slot>,
    pub notices: Vec<Notice>,
    pub recorded: Vec<Order>,
    asked: Vec<(Read, u64)>,
}

pub fn eth() -> MarketId {
    MarketId::new("ETH")
}

pub fn resting(id: &str, size: Decimal, price: Decimal) -> Order {
    Order { id: Some(OrderId::new(id)), price: Some(price), ..Order::new(eth(), Side::Buy, size) }
}

pub fn fill(id: &str, order: &str, size: Decimal) -> Fill {
    Fill {
        id: id.into(),
        order: OrderId::new(order),
        client_id: None,
        market: eth(),
        side: Side::Buy,
        price: dec!(3000),
        size,
        fee: None,
        fee_currency: None,
        is_maker: None,
        time: 1,
    }
}

impl Bench {
    pub fn new() -> Self {
        Self::with(|_| {})
    }

    pub fn with(adjust: impl FnOnce(&mut Capabilities)) -> Self {
        let mut capabilities = Capabilities {
            time_in_force: &[TimeInForce::Gtc, TimeInForce::PostOnly, TimeInForce::Ioc],
            shortest_expiry: None,
            bounds_market_orders: true,
            amend: Amend::InPlace,
            triggers: Some(Triggers {
                amend: Amend::InPlace,
                attaches_exits: true,
                exits_follow_size: false,
                follows_position: false,
                lists_waiting_exits: false,
                bracket_time_in_force: &[TimeInForce::Gtc],
            }),
            leverage: Some(""),
            dead_man: Some(DeadMan { shortest: 5000, longest: 900_000 }),
            heartbeat: None,
            streams_books: true,
            clock_tolerance: Some(30_000),
            pace: Pace { account: 1000, account_when_streamed: 10_000, book: 1000, tickers: 5000 },
        };
        adjust(&mut capabilities);
        let profile = Profile {
            name: "test".into(),
            venue: "test",
            network: "sandbox",
            realm: Realm::Practice,
            has_keys: true,
            guards: Guards::default(),
            capabilities,
        };
        let now = 1_800_000_000_000;
        let desk = Desk::new(profile, Mode::Console, now);
        let mut bench = Self {
            desk,
            now,
            writes: vec![],
            finds: vec![],
            notices: vec![],
            recorded: vec![],
            asked: vec![],
        };
        let market = Market {
            min_notional: Some(dec!(10)),
            max_size: Some(dec!(100)),
            band: Some(PriceBand { through: dec!(0.03), away: Some(dec!(0.4)) }),
            max_leverage: Some(dec!(50)),
            ..Market::perpetual(eth(), "ETH", "USD", dec!(0.1), dec!(0.0001))
        };
        let leverages = vec![Leverage { market: eth(), margin: MarginMode::Cross, leverage: dec!(5) }];
        bench.answer(Read::Clock, Reply::Clock(Drift::default()));
        bench.answer(Read::Markets, Reply::Markets(vec![market]));
        bench.answer(
            Read::Terms,
            Reply::Terms(Terms { fees: Some(Fees { maker: dec!(0.0002), taker: dec!(0.0005) }), leverages }),
        );
        bench.answer(
            Read::Tickers,
            Reply::Tickers(vec![Ticker { mark: Some(dec!(3000.2)), ..Ticker::empty(eth()) }]),
        );
        bench.answer(Read::Orders, Reply::Orders(vec![]));
        bench.hold(&[]);
        bench.quote();
        bench
    }

    pub fn quote(&mut self) {
        let side = |price| vec![Level { price, size: dec!(10) }];
        self.answer(Read::Book, Reply::Book(Book::new(side(dec!(3000)), side(dec!(3000.5)))));
    }

    pub fn hold(&mut self, positions: &[(Decimal, MarginMode)]) {
        let position = |&(size, margin)| Position {
            market: eth(),
            size,
            entry: dec!(3000),
            mark: None,
            unrealised: None,
            liquidation: None,
            leverage: None,
            margin: Some(margin),
        };
        let positions = positions.iter().map(position).collect();
        let account = Account {
            currency: "USD".into(),
            equity: dec!(10000),
            available: dec!(10000),
            positions,
            ..Account::default()
        };
        self.answer(Read::Account, Reply::Account(account));
    }

    pub fn rest(&mut self, id: &str, size: Decimal, price: Decimal) {
        self.stream(resting(id, size, price));
    }

    pub fn stream(&mut self, order: Order) {
        self.feed(Event::Account(AccountEvent::Order(Box::new(order))));
    }

    pub fn answer(&mut self, read: Read, reply: Reply) {
        self.end(read, Ok(reply));
    }

    /// Ends the read that is under way, asking for one first if none is.
    pub fn end(&mut self, read: Read, result: Result<Reply, VenueError>) {
        self.ask(read);
        let place = self.asked.iter().rposition(|(asked, _)| *asked == read).unwrap();
        let (read, serial) = self.asked.remove(place);
        self.asked.retain(|(asked, _)| *asked != read);
        self.feed(Event::Read { read, serial, result });
    }

    pub fn ask(&mut self, read: Read) {
        if !self.is_asking(read) {
            self.now += 250;
            self.feed(Event::Refresh(vec![read]));
        }
    }

    pub fn is_asking(&self, read: Read) -> bool {
        self.asked.iter().any(|(asked, _)| *asked == read)
    }

    pub fn pass(&mut self, time: Millis) {
        for _ in 0..time / 100 {
            self.now += 100;
            self.feed(Event::Tick);
        }
    }

    pub fn feed(&mut self, event: Event) {
        let effects = self.desk.handle(event, self.now);
        self.collect(effects);
    }

    pub fn plan(&self, text: &str) -> Result<Ticket, String> {
        plan(&parse(text).unwrap(), &self.desk.scene())
    }

    pub fn submit(&mut self, text: &str) -> Result<(), String> {
        let effects = self.desk.submit(self.plan(text)?, self.now)?;
        self.collect(effects);
        Ok(())
    }

    /// Submits an order and returns it as sent.
    pub fn place(&mut self, text: &str) -> (Slot, Order) {
        self.submit(text).unwrap();
        let (slot, request) = self.placed().pop().unwrap();
        (slot, request.to_order(self.now))
    }

    pub fn placed(&self) -> Vec<(Slot, OrderRequest)> {
        let orders = |write: &Write| match write {
            Write::Place { orders, .. } => orders.clone(),
            _ => vec![],
        };
        self.writes.iter().flat_map(orders).collect()
    }

    pub fn state(&self, slot: Slot) -> (&'static str, Decimal) {
        let tracked = self.desk.blotter.get(slot).unwrap();
        (tracked.state(), tracked.order.filled)
    }

    pub fn said(&self, words: &str) -> bool {
        self.notices.iter().any(|notice| notice.text.contains(words))
    }

    fn collect(&mut self, effects: Vec<Effect>) {
        for effect in effects {
            match effect {
                Effect::Read { read, serial, .. } => self.asked.push((read, serial)),
                Effect::Find { slot, .. } => self.finds.push(slot),
                Effect::Send(cleared) => self.writes.push(cleared.into_write()),
                Effect::Notify(notice) => self.notices.push(notice),
                Effect::RecordOrder(order) => self.recorded.push(order),
                Effect::RecordFill(_) | Effect::Stream(_) => {}
            }
        }
    }
}

impl Default for Bench {
    fn default() -> Self {
        Self::new()
    }
}
