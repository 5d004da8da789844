//! A desk on one made-up market, with the test playing venue and clock.

use rust_decimal::{Decimal, dec};

use super::*;
use crate::command::{Ticket, parse, plan};
use crate::domain::*;

pub struct Rig {
    pub desk: Desk,
    pub now: Millis,
    pub writes: Vec<Write>,
    pub finds: Vec<Slot>,
    pub notices: Vec<Notice>,
    pub recorded: Vec<Order>,
    asked: Vec<(Read, u64)>,
    /// How many entries that concern intents the desk has given to the journal.
    entries: u64,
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

impl Rig {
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
            splits_margin_modes: true,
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
        let desk = Desk::new(profile, ProcessId::new("test"), Mode::Console, now);
        let mut rig = Self {
            desk,
            now,
            writes: vec![],
            finds: vec![],
            notices: vec![],
            recorded: vec![],
            asked: vec![],
            entries: 0,
        };
        let market = Market {
            min_notional: Some(dec!(10)),
            max_size: Some(dec!(100)),
            band: Some(PriceBand { through: dec!(0.03), away: Some(dec!(0.4)) }),
            max_leverage: Some(dec!(50)),
            ..Market::perpetual(eth(), "ETH", "USD", dec!(0.1), dec!(0.0001))
        };
        let leverages = vec![Leverage { market: eth(), margin: MarginMode::Cross, leverage: dec!(5) }];
        rig.feed(Event::Tending(Tending::Here { has_successor: false }));
        rig.feed(Event::Journal(Digest::default()));
        rig.answer(Read::Clock, Reply::Clock(Drift::default()));
        rig.answer(Read::Markets, Reply::Markets(vec![market]));
        rig.answer(
            Read::Terms,
            Reply::Terms(Terms { fees: Some(Fees { maker: dec!(0.0002), taker: dec!(0.0005) }), leverages }),
        );
        rig.answer(
            Read::Tickers,
            Reply::Tickers(vec![Ticker { mark: Some(dec!(3000.2)), ..Ticker::empty(eth()) }]),
        );
        rig.answer(Read::Orders, Reply::Orders(vec![]));
        rig.answer(Read::Fills, Reply::Fills(vec![]));
        rig.hold(&[]);
        rig.quote();
        rig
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

    /// Answers the reads of the account as a venue would that holds `size` and these open orders, for `time`.
    pub fn serve(&mut self, size: Decimal, open: &[Order], time: Millis) {
        let until = self.now + time;
        while self.now < until {
            self.hold(&[(size, MarginMode::Cross)][..usize::from(!size.is_zero())]);
            self.answer(Read::Fills, Reply::Fills(vec![]));
            self.answer(Read::Orders, Reply::Orders(open.to_vec()));
            self.pass(100);
        }
    }

    pub fn cancelled(&self) -> Vec<Slot> {
        let slots = |write: &Write| match write {
            Write::Cancel(orders) => orders.iter().map(|(slot, _)| *slot).collect(),
            _ => vec![],
        };
        self.writes.iter().flat_map(slots).collect()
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
        self.feed(Event::Read { topic: self.desk.topic(read), serial, result });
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
        let effects = self.desk.submit(self.plan(text)?, self.now).map_err(|refusal| refusal.message)?;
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
        let entries = self.entries;
        for effect in effects {
            match effect {
                Effect::Read { topic, serial, .. } => self.asked.push((topic.read, serial)),
                Effect::Find { slot, .. } => self.finds.push(slot),
                Effect::Send(mut cleared) => {
                    self.record(cleared.take_records());
                    self.writes.push(cleared.release(Journalled::Yes).unwrap());
                }
                Effect::Notify(notice) => self.notices.push(notice),
                Effect::Record(records) => self.record(records),
                Effect::Stream(_) => {}
            }
        }
        if self.entries > entries {
            self.feed(Event::Journal(Digest { entries_done: self.entries, ..Digest::default() }));
        }
    }

    fn record(&mut self, records: Vec<Record>) {
        self.entries += u64::from(records.iter().any(Record::concerns_intents));
        for record in records {
            if let Record::Order(order) = record {
                self.recorded.push(order);
            }
        }
    }
}

impl Default for Rig {
    fn default() -> Self {
        Self::new()
    }
}
