//! The synchronous core, one desk a profile: an event goes in with the time, effects come out.
//!
//! It is made of parts that own their state (the blotter, quotes, polls and intents) and only routes
//! between them. It does no I/O and reads no clock.

mod blotter;
mod event;
mod guard;
mod heartbeat;
mod intents;
mod moment;
mod new_protection;
mod notices;
mod outbox;
mod polls;
#[cfg(test)]
mod properties;
mod quit_warnings;
mod quotes;
mod receipt;
mod refusal;
#[cfg(test)]
pub mod rig;
mod routing;
mod schedule;
mod submit;
#[cfg(test)]
mod tests;
mod view;
mod watch;
mod writes;

pub use blotter::{Blotter, Slot, Tracked};
pub use event::{Cleared, Effect, Event, Journalled, Query, Reply, Write};
pub use intents::{Cover, Intents, Outlook};
pub use notices::{Notice, Severity};
pub use polls::{Read, Topic};
pub use quit_warnings::{last_words, quit_warnings, untended};
pub use receipt::{TicketState, Verdict};
pub use refusal::{Reason, Refusal};
use rust_decimal::Decimal;

use self::blotter::Search;
use self::heartbeat::Heartbeats;
use self::intents::{Concern, CoverAlarm};
use self::moment::Moment;
use self::outbox::Outbox;
use self::polls::Polls;
use self::quotes::Quotes;
use self::writes::Writes;
use crate::domain::intent::Goal;
use crate::domain::{
    Account, Capabilities, Drift, Guards, IntentKey, KeyStatus, Link, Market, MarketEvent, Millis, Outcome,
    ProcessId, Realm, Terms, Vitals,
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
    /// The same, but for what only a screen needs.
    Tend,
    /// Reads only what it is asked to, or what a write makes necessary.
    OneShot,
}

/// How the desk stands with its venue.
#[derive(Default)]
pub struct Health {
    pub key: Option<KeyStatus>,
    pub drift: Option<Drift>,
    pub vitals: Vitals,
    pub private_link: Link,
}

pub struct Desk {
    pub profile: Profile,
    pub quotes: Quotes,
    pub account: Option<Account>,
    pub terms: Terms,
    pub health: Health,
    pub blotter: Blotter,
    pub intents: Intents,
    polls: Polls,
    cover: CoverAlarm,
    heartbeats: Heartbeats,
    receipt: receipt::Receipt,
    outbox: Outbox,
    last_entry: Option<guard::LastEntry>,
    /// How many of its intents' cancels of everything have had no reply.
    sweeps: u32,
    mode: Mode,
    at: Moment,
    started_at: Millis,
}

impl Desk {
    pub fn new(profile: Profile, process: ProcessId, mode: Mode, now: Millis) -> Self {
        let concern = if mode == Mode::OneShot { Concern::Nothing } else { Concern::Everything };
        Self {
            quotes: Quotes::default(),
            account: None,
            terms: Terms::default(),
            health: Health::default(),
            blotter: Blotter::default(),
            intents: Intents::new(process, concern),
            polls: Polls::default(),
            cover: CoverAlarm::default(),
            heartbeats: Heartbeats::new(profile.capabilities.heartbeat),
            receipt: receipt::Receipt::default(),
            outbox: Outbox::new(&profile.name),
            last_entry: None,
            sweeps: 0,
            mode,
            at: Moment { now, ..Moment::default() },
            started_at: now,
            profile,
        }
    }

    pub fn handle(&mut self, event: Event, now: Millis) -> Vec<Effect> {
        self.begin(now);
        let is_market_data = matches!(event, Event::Market(_));
        match event {
            Event::Tick => self.quotes.drop_old_books(now),
            Event::Journal(digest) => self.on_digest(digest),
            Event::Tending(tending) => self.intents.tending = tending,
            Event::Attend(market) => self.intents.concern = Concern::Upkeep(market),
            Event::Offer(key) => self.intents.offer(&key, &mut self.outbox),
            Event::WindDown => self.intents.is_winding_down = true,
            Event::Leave => {
                self.intents.leave(&mut self.outbox);
                return self.outbox.take();
            }
            Event::Beat(result) => {
                if self.heartbeats.on_beat(result, self.at) {
                    self.polls.reconcile();
                }
            }
            Event::Watch(market) => self.show_market(market),
            Event::Interval(interval) => {
                self.quotes.watch.interval = interval;
                self.quotes.watch.candles.clear();
                self.polls.forget(Read::Candles);
            }
            Event::Refresh(reads) => reads.into_iter().for_each(|read| self.polls.demand(self.topic(read))),
            Event::Read { topic, serial, result } => self.on_read(topic, serial, result),
            Event::Market(event) => {
                let has_prices = matches!(event, MarketEvent::Tickers(_));
                self.quotes.take_event(event, now);
                if has_prices {
                    self.revalue();
                }
            }
            Event::Account(event) => self.on_account_event(event),
            Event::Placed(slot, outcome) => self.on_placed(slot, outcome),
            Event::ChangeSent(slot, outcome) => self.on_change_sent(slot, outcome),
            Event::Withheld(slots) => slots.into_iter().for_each(|slot| self.blotter.on_withheld(slot)),
            Event::AllCancelled(slots, outcome) => self.on_all_cancelled(&slots, Some(outcome)),
            Event::SweepWithheld(slots) => self.on_all_cancelled(&slots, None),
            Event::LeverageSet(outcome) => self.on_leverage_set(outcome),
            Event::DeadManSet(timeout, outcome) => self.on_dead_man_set(timeout, outcome),
            Event::DeadManRenewed(Outcome::Accepted(())) => {}
            Event::DeadManRenewed(Outcome::Rejected(error) | Outcome::Unknown(error)) => {
                self.notify(
                    Severity::Warning,
                    &format!("The dead-man switch may not have been renewed. {error}"),
                );
            }
            Event::Found(slot, result) => self.blotter.on_found(slot, result),
            Event::Trouble(text) => self.notify(Severity::Warning, &text),
        }
        self.finish(!is_market_data)
    }

    fn begin(&mut self, now: Millis) {
        let has_slept = !(-1000..=LONGEST_PAUSE).contains(&(now - self.at.now));
        self.at = Moment { now, serial: self.at.serial + 1, ..self.at };
        self.blotter.begin(self.at, self.health.private_link == Link::Live);
        // Before the event, so that after a sleep the orders are noted before any news of them.
        if let Some(alarm) = self.heartbeats.note_overdue(&self.blotter, now) {
            self.notify(Severity::Alarm, &alarm);
        }
        if has_slept {
            self.quotes.distrust_stream();
            self.blotter.hurry_inquiries();
            self.blotter.note_upheaval();
            let topics = Read::ALL.map(|read| self.topic(read));
            let is_wanted = |topic: &Topic| self.mode == Mode::Console || topic.read < Read::Book;
            for topic in topics.into_iter().filter(is_wanted).filter(|_| self.mode != Mode::OneShot) {
                self.polls.demand_at_once(topic);
            }
        }
    }

    /// Starts whatever has become due, and hands over the effects. A flood of market data moves only the
    /// alerts; the other intents see it at the next tick.
    fn finish(&mut self, moves_every_intent: bool) -> Vec<Effect> {
        self.blotter.expire_changes();
        self.route_news();
        self.outbox.record_staged();
        let moved = self.intents.live().filter(|it| moves_every_intent || matches!(it.goal, Goal::Alert(_)));
        let keys: Vec<IntentKey> =
            moved.filter(|it| self.intents.is_followed(it)).map(|it| it.key.clone()).collect();
        keys.iter().for_each(|key| self.advance(key));
        if moves_every_intent {
            self.check_cover();
            let intents = &self.intents;
            self.blotter.forget_ended(|order| {
                order.intent.as_ref().and_then(|key| intents.get(key)).is_some_and(|it| it.is_live())
            });
        }
        if let Some((severity, text)) =
            self.heartbeats.report_lapse(&self.blotter, &self.polls, &self.quotes.catalogue)
        {
            self.notify(severity, &text);
        }
        self.start_inquiries();
        self.start_reads();
        self.outbox.take()
    }

    fn start_inquiries(&mut self) {
        // Whether an order can still arrive is judged on the venue's clock.
        if !self.blotter.has_due_inquiry() || !self.has_tried(Read::Markets) || !self.has_tried(Read::Clock) {
            return;
        }
        for Search { slot, order, taken } in self.blotter.start_inquiries() {
            // An order can outlive the listing of its market.
            let id = &order.market;
            let unlisted = || Market::perpetual(id.clone(), id.as_str(), "", Decimal::ZERO, Decimal::ZERO);
            let market = Box::new(self.quotes.catalogue.get(id).cloned().unwrap_or_else(unlisted));
            self.outbox.push(Effect::Find { slot, market, order, taken });
        }
    }

    fn start_reads(&mut self) {
        let gap = self.schedule().gap();
        for (topic, query) in self.schedule().due(|| self.followed_markets()) {
            self.polls.start(topic.clone(), self.at, gap);
            self.outbox.push(Effect::Read { topic, serial: self.at.serial, query });
        }
    }

    fn writes(&mut self) -> Writes<'_> {
        let attaches_exits =
            self.profile.capabilities.triggers.is_some_and(|triggers| triggers.attaches_exits);
        Writes { blotter: &mut self.blotter, outbox: &mut self.outbox, at: self.at, attaches_exits }
    }
}
