//! The synchronous core, one desk a profile: an event goes in with the time, effects come out.
//!
//! It owns the order life cycle, the guards and reconciliation. It does no I/O and reads no clock.

#[cfg(test)]
pub mod bench;
mod blotter;
mod dead_man;
mod event;
mod fills;
mod guard;
mod jobs;
mod lifecycle;
mod notices;
mod parting;
mod polls;
#[cfg(test)]
mod properties;
mod pulse;
mod reading;
mod receipt;
mod submit;
mod tasks;
#[cfg(test)]
mod tests;
mod tracked;
mod watch;

use std::collections::HashMap;

pub use blotter::Blotter;
pub use event::{Cleared, Effect, Event, Query, Reply, Write};
pub use notices::{Notice, Severity};
pub use polls::Read;
pub use receipt::Verdict;
pub use tasks::Task;
pub use tracked::{Slot, Tracked};
pub use watch::Watch;

use crate::command::Scene;
use crate::domain::{
    Account, Capabilities, Catalogue, Drift, Guards, KeyStatus, Link, Market, MarketId, Millis, OrderId,
    Realm, Terms, Ticker, Vitals,
};

/// A longer gap between events means that the machine slept or its clock was set.
const LONGEST_PAUSE: Millis = 5000;

#[derive(Clone, Debug)]
pub struct Profile {
    pub name: String,
    pub venue: &'static str,
    pub network: &'static str,
    pub realm: Realm,
    /// Without keys it watches public data.
    pub has_keys: bool,
    pub guards: Guards,
    pub capabilities: Capabilities,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Keeps everything current.
    Console,
    /// Reads only what it is asked to, or what a write makes necessary.
    OneShot,
}

pub struct Desk {
    pub profile: Profile,
    pub catalogue: Catalogue,
    pub tickers: HashMap<MarketId, Ticker>,
    pub watch: Watch,
    pub account: Option<Account>,
    pub terms: Terms,
    pub key: Option<KeyStatus>,
    pub drift: Option<Drift>,
    pub vitals: Vitals,
    pub public_link: Link,
    pub private_link: Link,
    pub blotter: Blotter,
    /// Oldest first.
    pub tasks: Vec<Task>,
    mode: Mode,
    now: Millis,
    started_at: Millis,
    /// Counts events, to tell which of two things came first within one millisecond.
    serial: u64,
    polls: polls::Polls,
    jobs: Vec<jobs::Job>,
    dead_man: Option<dead_man::ArmedSwitch>,
    pulse: pulse::Pulse,
    last_entry: Option<guard::LastEntry>,
    /// The venue's ids of orders that earlier runs placed around the time of one in doubt.
    earlier_ids: Vec<OrderId>,
    receipt: receipt::Receipt,
    effects: Vec<Effect>,
}

impl Desk {
    pub fn new(profile: Profile, mode: Mode, now: Millis) -> Self {
        let mut desk = Self {
            profile,
            catalogue: Catalogue::default(),
            tickers: HashMap::new(),
            watch: Watch::default(),
            account: None,
            terms: Terms::default(),
            key: None,
            drift: None,
            vitals: Vitals::default(),
            public_link: Link::Absent,
            private_link: Link::Absent,
            blotter: Blotter::default(),
            tasks: Vec::new(),
            mode,
            now,
            started_at: now,
            serial: 0,
            polls: polls::Polls::default(),
            jobs: Vec::new(),
            dead_man: None,
            pulse: pulse::Pulse::default(),
            last_entry: None,
            earlier_ids: Vec::new(),
            receipt: receipt::Receipt::default(),
            effects: Vec::new(),
        };
        desk.read_everything();
        desk
    }

    pub fn handle(&mut self, event: Event, now: Millis) -> Vec<Effect> {
        self.begin(now);
        match event {
            Event::Tick => {}
            Event::Restored(orders, ids) => {
                self.earlier_ids = ids;
                orders.into_iter().for_each(|order| self.blotter.restore(order, self.serial, now));
            }
            Event::Beat(result) => self.on_beat(result),
            Event::Watch(market) => self.watch_market(market),
            Event::Interval(interval) => self.watch_interval(interval),
            Event::Refresh(reads) => reads.into_iter().for_each(|read| self.demand(read)),
            Event::Read { read, serial, result } => self.on_read(read, serial, result),
            Event::Market(event) => self.on_market_event(event),
            Event::Account(event) => self.on_account_event(event),
            Event::Placed(slot, outcome) => self.on_placed(slot, outcome),
            Event::ChangeSent(slot, outcome) => self.on_change_sent(slot, outcome),
            Event::AllCancelled(slots, outcome) => self.on_all_cancelled(&slots, outcome),
            Event::LeverageSet(outcome) => self.on_leverage_set(outcome),
            Event::DeadManSet(timeout, outcome) => self.on_dead_man_set(timeout, outcome),
            Event::Found(slot, result) => self.on_found(slot, result),
            Event::Trouble(text) => self.notify(Severity::Warning, text),
        }
        self.finish()
    }

    fn begin(&mut self, now: Millis) {
        let slept = !(-1000..=LONGEST_PAUSE).contains(&(now - self.now));
        self.now = now;
        self.serial += 1;
        self.note_overdue_beat();
        if slept {
            self.watch.distrust_stream();
            self.blotter.hurry_inquiries(now);
            self.read_everything();
        }
    }

    /// Starts whatever has become due, and hands over the effects.
    fn finish(&mut self) -> Vec<Effect> {
        self.expire_changes();
        self.advance_jobs();
        self.advance_tasks();
        self.renew_dead_man();
        self.report_lapse();
        self.start_inquiries();
        self.start_reads();
        std::mem::take(&mut self.effects)
    }

    /// Whether nothing but its polls waits on the clock.
    pub fn is_idle(&self) -> bool {
        self.blotter.busy().next().is_none()
            && !self.has_active_job()
            && self.running_tactics().next().is_none()
    }

    pub fn market(&self) -> Option<&Market> {
        self.catalogue.get(self.watch.market.as_ref()?)
    }

    /// The time on the venue's clock.
    pub fn venue_now(&self) -> Millis {
        self.now + self.drift.map_or(0, |drift| drift.offset)
    }

    pub fn scene(&self) -> Scene<'_> {
        Scene {
            capabilities: &self.profile.capabilities,
            guards: &self.profile.guards,
            catalogue: &self.catalogue,
            tickers: &self.tickers,
            market: self.market(),
            book: self.watch.market.as_ref().zip(self.watch.book.as_ref()),
            account: self.account.as_ref(),
            terms: &self.terms,
            orders: &self.blotter,
            orders_known: self.has_read(Read::Orders),
            now: self.venue_now(),
        }
    }
}
