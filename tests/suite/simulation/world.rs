//! Two processes, one journal and the model venue, on one queue in virtual time. It stands in for the runtime.

use std::collections::BTreeMap;

use fastrand::Rng;
use tickdesk::desk::{
    Cleared, Desk, Effect, Event, Journalled, Mode, Profile, Query, Reply, Slot, Topic, Write,
};
use tickdesk::domain::*;
use tickdesk::store::{Cursor, Journal, Scope, Written};

use super::oracle::Oracle;
use super::venue::Model;

const LOOK_AROUND: Millis = 400;
/// The share of calls that a fault strikes during a storm, in percent.
const FAULT_PERCENT: u8 = 20;

pub struct Process {
    pub desk: Desk,
    pub mode: Mode,
    pub started_at: Millis,
    /// Tells it from the earlier processes in its place.
    pub life: u32,
    scope: Scope,
    cursor: Cursor,
    entries_done: u64,
    /// How many writes the journal had taken when it was last read.
    read_version: Option<u64>,
    /// The journal takes its entries in order.
    disk_free_at: Millis,
}

/// A process, for as long as it lives.
#[derive(Clone, Copy, PartialEq)]
pub struct Address {
    pub place: usize,
    pub life: u32,
}

enum Job {
    Tick,
    LookAround,
    /// With when the venue served it, if it is a reply.
    Deliver(Box<Event>, Millis),
    Journal(Vec<Record>, Option<Box<Cleared>>),
    Leave(Box<Write>),
    /// The request has reached the venue, whatever became of its sender.
    Arrive(Box<Write>, Fault),
    Serve(Topic, u64, Box<Query>),
    Find(Slot, Box<Order>, Vec<OrderId>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    None,
    RateLimit,
    LostRequest,
    LostReply,
    /// The sender gives up, and the request arrives afterwards.
    LateRequest,
    LateReply,
}

pub struct World {
    pub now: Millis,
    pub dice: Rng,
    pub venue: Model,
    pub processes: [Option<Process>; 2],
    pub oracle: Oracle,
    pub is_stormy: bool,
    /// What happened, for reading after a failure.
    pub trace: Vec<String>,
    profile: Profile,
    journal: Journal,
    journal_version: u64,
    lock: Option<Address>,
    queue: BTreeMap<(Millis, u64), (Address, Job)>,
    counter: u64,
    lives: u32,
}

impl World {
    pub fn new(seed: u64, profile: Profile, venue: Model) -> Self {
        Self {
            now: venue.now,
            dice: Rng::with_seed(seed),
            venue,
            processes: [None, None],
            oracle: Oracle::default(),
            is_stormy: false,
            trace: Vec::new(),
            profile,
            journal: Journal::in_memory().unwrap(),
            journal_version: 0,
            lock: None,
            queue: BTreeMap::new(),
            counter: 0,
            lives: 0,
        }
    }

    pub fn note(&mut self, text: impl std::fmt::Display) {
        self.trace.push(format!("{:>6} {text}", self.now % 1_000_000));
    }

    pub fn start(&mut self, place: usize, mode: Mode) {
        self.lives += 1;
        let id = ProcessId::new(format!("p{}", self.lives));
        self.note(format_args!("{id} starts as {mode:?}"));
        let Profile { name, venue, network, .. } = self.profile.clone();
        self.processes[place] = Some(Process {
            desk: Desk::new(self.profile.clone(), id.clone(), mode, self.now),
            mode,
            started_at: self.now,
            life: self.lives,
            scope: Scope { profile: name, venue, network, account: Some("account".to_owned()), process: id },
            cursor: Cursor::default(),
            entries_done: 0,
            read_version: None,
            disk_free_at: 0,
        });
        let address = Address { place, life: self.lives };
        self.schedule(0, address, Job::Tick);
        self.schedule(5, address, Job::LookAround);
        if self.is_streamed(mode) {
            self.deliver(30, address, Event::Account(AccountEvent::Link(Link::Live)));
        }
    }

    /// As SIGKILL would: what it had not yet written or sent is lost.
    pub fn kill(&mut self, place: usize) {
        if let Some(process) = self.processes[place].take() {
            self.note(format_args!("p{} is gone", process.life));
            self.lock.take_if(|holder| holder.place == place);
            self.oracle.disturb(self.now);
        }
    }

    fn is_streamed(&self, mode: Mode) -> bool {
        let pace = self.profile.capabilities.pace;
        mode != Mode::OneShot
            && pace.account_when_streamed != pace.account
            && !self.venue.quirks.takes_stops_when_flat
    }

    fn schedule(&mut self, delay: Millis, address: Address, job: Job) {
        self.counter += 1;
        self.queue.insert((self.now + delay, self.counter), (address, job));
    }

    fn deliver(&mut self, delay: Millis, address: Address, event: Event) {
        self.schedule(delay, address, Job::Deliver(Box::new(event), self.now));
    }

    fn latency(&mut self) -> Millis {
        self.dice.i64(5..120)
    }

    fn is_struck(&mut self) -> bool {
        let is_struck = self.is_stormy && self.dice.u8(..100) < FAULT_PERCENT;
        if is_struck {
            self.oracle.disturb(self.now);
        }
        is_struck
    }

    fn process(&mut self, address: Address) -> Option<&mut Process> {
        self.processes[address.place].as_mut().filter(|process| process.life == address.life)
    }

    /// Runs the next job if it is due by `until`, and else moves the clock there. Returns which.
    pub fn step(&mut self, until: Millis) -> bool {
        let Some(next) = self.queue.first_entry().filter(|next| next.key().0 <= until) else {
            self.set_clock(until);
            return false;
        };
        let ((time, _), (address, job)) = next.remove_entry();
        self.set_clock(time);
        match job {
            Job::Arrive(write, fault) => self.arrive(address, *write, fault),
            _ if self.process(address).is_none() => {}
            Job::Tick => {
                self.apply(address.place, Event::Tick);
                let is_idle = self.process(address).unwrap().desk.is_idle();
                self.schedule(if is_idle { 250 } else { 100 }, address, Job::Tick);
            }
            Job::LookAround => {
                self.look_around(address);
                self.schedule(LOOK_AROUND, address, Job::LookAround);
            }
            Job::Deliver(event, served_at) => {
                self.oracle.on_delivery(address.life, &event, served_at, self.now);
                self.apply(address.place, *event);
            }
            Job::Journal(records, cleared) => self.write_journal(address, records, cleared),
            Job::Leave(write) => self.leave(address, write),
            Job::Serve(topic, serial, query) => self.serve(address, topic, serial, *query),
            Job::Find(slot, order, taken) => self.find(address, slot, *order, taken),
        }
        self.push_events();
        true
    }

    fn set_clock(&mut self, now: Millis) {
        self.now = now;
        self.venue.now = now;
    }

    pub fn apply(&mut self, place: usize, event: Event) {
        let effects = self.processes[place].as_mut().unwrap().desk.handle(event, self.now);
        self.carry_out(place, effects);
    }

    pub fn carry_out(&mut self, place: usize, effects: Vec<Effect>) {
        let life = self.processes[place].as_ref().unwrap().life;
        let address = Address { place, life };
        for effect in effects {
            let delay = self.latency();
            match effect {
                Effect::Read { topic, serial, query } => {
                    self.schedule(delay, address, Job::Serve(topic, serial, Box::new(query)))
                }
                Effect::Find { slot, order, taken, .. } => {
                    self.schedule(delay, address, Job::Find(slot, Box::new(order), taken))
                }
                Effect::Send(mut cleared) => {
                    let records = cleared.take_records();
                    self.queue_entry(address, records, Some(Box::new(cleared)));
                }
                Effect::Record(records) => self.queue_entry(address, records, None),
                Effect::Notify(notice) => {
                    self.note(format_args!("p{life} says {:?}: {}", notice.severity, notice.text));
                    self.oracle.on_notice(life, &notice, &self.venue);
                }
                Effect::Stream(_) => {}
            }
        }
    }

    fn queue_entry(&mut self, address: Address, records: Vec<Record>, cleared: Option<Box<Cleared>>) {
        let done_at = self.now + self.dice.i64(1..15);
        let process = self.process(address).unwrap();
        process.disk_free_at = process.disk_free_at.max(done_at);
        let delay = process.disk_free_at - self.now;
        self.schedule(delay, address, Job::Journal(records, cleared));
    }

    fn write_journal(&mut self, address: Address, records: Vec<Record>, cleared: Option<Box<Cleared>>) {
        let scope = self.process(address).unwrap().scope.clone();
        let is_written =
            records.is_empty() || self.journal.write([(&scope, &records[..])]).unwrap() == [Written::Yes];
        if is_written && !records.is_empty() {
            self.journal_version += 1;
            self.oracle.on_written(&records, &self.venue);
        }
        match cleared.map(|it| it.release(if is_written { Journalled::Yes } else { Journalled::Outdated })) {
            Some(Ok(write)) => self.schedule(1, address, Job::Leave(Box::new(write))),
            Some(Err(events)) => events.into_iter().for_each(|event| self.deliver(1, address, event)),
            None => {}
        }
        if records.iter().any(Record::concerns_intents) {
            let process = self.process(address).unwrap();
            process.entries_done += 1;
            process.read_version = None;
            self.read_journal(address);
        }
    }

    fn look_around(&mut self, address: Address) {
        if self.process(address).unwrap().mode != Mode::OneShot {
            self.lock.get_or_insert(address);
        }
        let tending = match self.lock {
            Some(holder) if holder == address => Tending::Here { has_successor: false },
            Some(_) => Tending::Elsewhere,
            None => Tending::Nobody,
        };
        if self.process(address).unwrap().desk.intents.tending != tending {
            self.deliver(0, address, Event::Tending(tending));
        }
        self.read_journal(address);
    }

    fn read_journal(&mut self, address: Address) {
        let process = self.processes[address.place].as_mut().unwrap();
        if process.read_version.replace(self.journal_version) == Some(self.journal_version) {
            return;
        }
        let (digest, cursor) = self.journal.digest(&process.scope, process.cursor).unwrap();
        process.cursor = cursor;
        let digest = Digest { entries_done: process.entries_done, ..digest };
        self.deliver(0, address, Event::Journal(digest));
    }

    fn leave(&mut self, address: Address, write: Box<Write>) {
        use Fault::*;
        let fault = match self.is_struck() {
            true => self.dice.choice([RateLimit, LostRequest, LostReply, LateRequest, LateReply]).unwrap(),
            false => None,
        };
        let delay = self.latency();
        let unsent = match fault {
            RateLimit => Some((delay, Outcome::Rejected(VenueError::new(Cause::RateLimit, "Too many.")))),
            LostRequest => Some((2000, timeout())),
            LateRequest => Some((delay, timeout())),
            None | LostReply | LateReply => Option::None,
        };
        if let Some((delay, outcome)) = unsent {
            self.note(format_args!("p{} meets {fault:?}: {}", address.life, describe(&write)));
            failures(&write, outcome).into_iter().for_each(|event| self.deliver(delay, address, event));
        }
        match fault {
            RateLimit | LostRequest => {}
            LateRequest => {
                let delay = self.dice.i64(300..2500);
                self.oracle.disturb(self.now + delay);
                self.schedule(delay, address, Job::Arrive(write, fault));
            }
            None | LostReply | LateReply => self.schedule(delay, address, Job::Arrive(write, fault)),
        }
    }

    fn arrive(&mut self, address: Address, write: Write, fault: Fault) {
        self.note(format_args!("p{} reaches the venue ({fault:?}): {}", address.life, describe(&write)));
        self.oracle.before_write(&write, &self.venue);
        let venue = &mut self.venue;
        let replies: Vec<Event> = match &write {
            Write::Place { orders, .. } => {
                orders.iter().map(|(slot, it)| Event::Placed(*slot, venue.place(it))).collect()
            }
            Write::Amend { slot, order, amendment, .. } => {
                vec![Event::ChangeSent(*slot, venue.amend(order, *amendment))]
            }
            Write::Cancel(orders) => {
                orders.iter().map(|(slot, it)| Event::ChangeSent(*slot, venue.cancel(it))).collect()
            }
            Write::CancelAll { market, slots } => {
                venue.cancel_all(market.as_ref().map(|market| &market.id));
                vec![Event::AllCancelled(slots.clone(), Outcome::Accepted(()))]
            }
            other => unreachable!("{other:?}"),
        };
        self.oracle.after_write(&self.venue);
        let (delay, replies) = match fault {
            Fault::LateRequest => return,
            Fault::LostReply => (self.dice.i64(50..3000), failures(&write, timeout())),
            Fault::LateReply => (self.dice.i64(500..3000), replies),
            _ => (self.latency(), replies),
        };
        replies.into_iter().for_each(|event| self.deliver(delay, address, event));
    }

    fn serve(&mut self, address: Address, topic: Topic, serial: u64, query: Query) {
        let is_struck = self.is_struck();
        let fails = is_struck && self.dice.bool();
        let is_slow = is_struck && self.dice.bool();
        let lag = if is_struck && !fails && !is_slow { self.dice.i64(100..1500) } else { 0 };
        let venue = &self.venue;
        let reply = match query {
            Query::Markets if lag > 0 => Reply::Markets(Vec::new()),
            Query::Markets => Reply::Markets(venue.pits.values().map(|pit| pit.market.clone()).collect()),
            Query::Clock => Reply::Clock(Drift::default()),
            Query::Key => Reply::Key(KeyStatus::default()),
            Query::Terms(_) => Reply::Terms(Terms::default()),
            Query::Tickers(_) => Reply::Tickers(venue.tickers()),
            Query::Book(market) => Reply::Book(venue.book(&market.id)),
            Query::Trades(_) => Reply::Trades(Vec::new()),
            Query::Candles(..) => Reply::Candles(Vec::new()),
            Query::Account => Reply::Account(venue.account(lag)),
            Query::Orders => Reply::Orders(venue.open_orders()),
            Query::Fills(since) => {
                Reply::Fills(venue.fills.iter().filter(|it| Some(it.time) >= since).cloned().collect())
            }
        };
        let lag = if matches!(reply, Reply::Account(_)) { lag } else { 0 };
        if lag > 0 {
            self.note(format_args!("p{} is shown the account of {lag} ms ago", address.life));
        }
        let result = if fails { Err(VenueError::new(Cause::VenueDown, "It failed.")) } else { Ok(reply) };
        let delay = if is_slow { self.dice.i64(500..2000) } else { self.latency() };
        self.schedule(
            delay,
            address,
            Job::Deliver(Box::new(Event::Read { topic, serial, result }), self.now - lag),
        );
    }

    fn find(&mut self, address: Address, slot: Slot, order: Order, mut taken: Vec<OrderId>) {
        let scope = self.process(address).unwrap().scope.clone();
        if order.id.is_none() {
            taken.extend(self.journal.ids_other_than(&scope, &order).unwrap());
        }
        let mut result = Ok(self.venue.find(&order, &taken));
        if self.is_struck() {
            result = Err(VenueError::new(Cause::VenueDown, "It failed."));
        }
        if let (None, Ok(Lookup::Found(found))) = (&order.id, &result) {
            self.journal_version += 1;
            if !self.journal.claim(&scope, found).unwrap() {
                result = Ok(Lookup::NotYet);
            }
        }
        let delay = self.latency();
        self.deliver(delay, address, Event::Found(slot, result));
    }

    /// Streams what the venue has done: late, out of order, and in a storm not always.
    pub fn push_events(&mut self) {
        for event in std::mem::take(&mut self.venue.pushes) {
            for address in self.streamed() {
                if !self.is_struck() {
                    let delay = self.latency();
                    self.deliver(delay, address, Event::Account(event.clone()));
                }
            }
        }
    }

    pub fn push_prices(&mut self) {
        for address in self.streamed() {
            let delay = self.latency();
            self.deliver(delay, address, Event::Market(MarketEvent::Tickers(self.venue.tickers())));
        }
    }

    fn streamed(&self) -> Vec<Address> {
        let places = self.processes.iter().enumerate().filter_map(|(place, it)| Some((place, it.as_ref()?)));
        places
            .filter(|(_, it)| self.is_streamed(it.mode))
            .map(|(place, it)| Address { place, life: it.life })
            .collect()
    }
}

fn timeout() -> Outcome<()> {
    Outcome::Unknown(VenueError::new(Cause::Timeout, "No reply."))
}

/// The events for a write that got no answer from the venue itself.
fn failures(write: &Write, outcome: Outcome<()>) -> Vec<Event> {
    let unplaced = || match outcome.clone() {
        Outcome::Rejected(error) => Outcome::Rejected(error),
        Outcome::Unknown(error) => Outcome::Unknown(error),
        Outcome::Accepted(()) => unreachable!(),
    };
    match write {
        Write::Place { orders, .. } => {
            orders.iter().map(|(slot, _)| Event::Placed(*slot, unplaced())).collect()
        }
        Write::Amend { slot, .. } => vec![Event::ChangeSent(*slot, outcome)],
        Write::Cancel(orders) => {
            orders.iter().map(|(slot, _)| Event::ChangeSent(*slot, outcome.clone())).collect()
        }
        Write::CancelAll { slots, .. } => vec![Event::AllCancelled(slots.clone(), outcome)],
        other => unreachable!("{other:?}"),
    }
}

fn describe(write: &Write) -> String {
    let name = |order: &Order| tickdesk::command::describe(order, &Catalogue::default());
    let names = |orders: Vec<Order>| orders.iter().map(name).collect::<Vec<_>>().join(", ");
    match write {
        Write::Place { orders, .. } => {
            format!("place {}", names(orders.iter().map(|(_, it)| it.to_order(0)).collect()))
        }
        Write::Amend { order, amendment, .. } => {
            format!("amend {} to {}", name(order), name(&amendment.applied_to(order)))
        }
        Write::Cancel(orders) => {
            format!("cancel {}", names(orders.iter().map(|(_, it)| it.clone()).collect()))
        }
        Write::CancelAll { market, .. } => format!("cancel all of {:?}", market.as_ref().map(|it| &it.name)),
        other => unreachable!("{other:?}"),
    }
}
