//! Carries out the desks' effects on tokio and feeds them the events that result.
//!
//! The console and the one-shot commands both drive a [`Runtime`]. It makes no trading decision.

mod calls;
pub mod checkup;
pub mod heartbeat;
mod journal_writer;
mod mailbox;
mod profiles;
pub mod setup;
mod stop;

use std::sync::Arc;
use std::time::Duration;

pub use profiles::{Connected, can_revoke, choose, connect, is_field, is_secret};
pub use stop::{Signal, Stop};
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;
use tokio::time::{Instant, Interval, MissedTickBehavior};

use self::calls::Caller;
use self::journal_writer::JournalWriter;
use self::mailbox::Mailbox;
use self::profiles::FormerNames;
use crate::command::Ticket;
use crate::desk::{Desk, Effect, Event, Mode, Notice, Read, Refusal, Topic};
use crate::domain::{Cause, Market, ProcessId};
pub use crate::net::local_now as now;
use crate::store::Home;

/// An exit gives up after 30 s, and its last write may take a while.
const LONGEST_WIND_DOWN: Duration = Duration::from_secs(35);
/// What is not an exit is left to whoever tends next after this.
const USUAL_WIND_DOWN: Duration = Duration::from_secs(8);
const RATE_LIMITED_TRIES: usize = 3;
const EVENT_QUEUE: usize = 1024;
/// Market data is taken no faster than it could be drawn.
const MARKET_DATA_GAP: Duration = Duration::from_millis(8);

/// Waking up is most of what an idle console costs.
const IDLE_TICK: Duration = Duration::from_millis(250);

/// An event for the desk at this index.
type Addressed = (usize, Event);

pub struct Runtime {
    desks: Vec<Desk>,
    lanes: Vec<Lane>,
    mode: Mode,
    sender: mpsc::Sender<Addressed>,
    events: mpsc::Receiver<Addressed>,
    mailbox: Arc<Mailbox>,
    next_market_data: Instant,
    last_write: Option<Instant>,
    ticks: Interval,
    journal: JournalWriter,
    tasks: JoinSet<()>,
    notices: Vec<Notice>,
}

/// What one step changed.
#[derive(Default)]
pub struct News {
    pub desks: Vec<usize>,
    /// There is a notice, or a key's standing is news: it matters whichever desk is shown.
    pub is_urgent: bool,
}

/// What serves one desk.
struct Lane {
    caller: Caller,
    watched: watch::Sender<Option<Market>>,
    former_names: FormerNames,
}

/// Ends at once if `deadline` has passed, which a timer would round up to its next millisecond.
pub async fn wait_until(deadline: Instant) {
    if deadline > Instant::now() {
        tokio::time::sleep_until(deadline).await;
    }
}

impl Runtime {
    pub fn new(home: &Home, mode: Mode) -> Self {
        let (sender, events) = mpsc::channel(EVENT_QUEUE);
        let mut ticks =
            tokio::time::interval(Duration::from_millis(if mode == Mode::OneShot { 20 } else { 100 }));
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        Self {
            desks: Vec::new(),
            lanes: Vec::new(),
            mode,
            journal: JournalWriter::start(home, sender.clone()),
            sender,
            events,
            mailbox: Arc::default(),
            next_market_data: Instant::now(),
            last_write: None,
            ticks,
            tasks: JoinSet::new(),
            notices: Vec::new(),
        }
    }

    /// Opens a desk for a profile and returns its index.
    pub fn open(&mut self, connected: Connected) -> usize {
        let index = self.desks.len();
        let is_lasting = self.mode != Mode::OneShot;
        let process = ProcessId::fresh();
        self.journal.seat(index, connected.scope(process.clone()), is_lasting);
        let Connected { profile, venue, former_names } = connected;
        let caller = Caller {
            desk: index,
            profile: profile.name.as_str().into(),
            venue,
            journal: self.journal.clone(),
            events: self.sender.clone(),
        };
        let (watched, watching) = watch::channel(None);
        if is_lasting {
            self.tasks.spawn(caller.clone().stream_markets(watching, self.mailbox.sink(index)));
            if !profile.has_keys {
                // It can still have alerts.
                self.journal.bind(index, None, |_| false);
            } else {
                caller.venue.keep_warm();
                self.tasks.spawn(caller.clone().join_journal(former_names.clone()));
                self.tasks.spawn(caller.clone().stream_account());
                if let Some(heartbeat) = profile.capabilities.heartbeat {
                    self.tasks.spawn(caller.clone().beat(heartbeat));
                }
            }
        }
        self.lanes.push(Lane { caller, watched, former_names });
        self.desks.push(Desk::new(profile, process, self.mode, now()));
        self.apply(index, Event::Tick);
        index
    }

    pub fn desks(&self) -> &[Desk] {
        &self.desks
    }

    /// When the latest write was started.
    pub fn last_write(&self) -> Option<Instant> {
        self.last_write
    }

    pub fn take_notices(&mut self) -> Vec<Notice> {
        std::mem::take(&mut self.notices)
    }

    pub fn apply(&mut self, desk: usize, event: Event) {
        let effects = self.desks[desk].handle(event, now());
        self.carry_out(desk, effects);
    }

    pub fn submit(&mut self, desk: usize, ticket: Ticket) -> Result<(), Refusal> {
        let headline = ticket.headline.clone();
        let effects = self.desks[desk].submit(ticket, now())?;
        self.carry_out(desk, effects);
        tracing::info!(profile = self.desks[desk].profile.name, "{headline}");
        Ok(())
    }

    /// Handles the next thing that happens. Dropping the future loses nothing.
    pub async fn step(&mut self) -> News {
        let market_data = async {
            wait_until(self.next_market_data).await;
            self.mailbox.collect().await
        };
        let mut news = News::default();
        tokio::select! {
            biased;
            _ = self.ticks.tick() => self.tick(),
            Some((desk, event)) = self.events.recv() => {
                news.desks.push(desk);
                news.is_urgent = matches!(event, Event::Read { topic: Topic { read: Read::Key, .. }, .. });
                self.apply(desk, event);
            }
            events = market_data => {
                self.next_market_data = Instant::now() + MARKET_DATA_GAP;
                for (desk, event) in events {
                    news.desks.push(desk);
                    self.apply(desk, Event::Market(event));
                }
            }
        }
        news.is_urgent |= !self.notices.is_empty();
        news
    }

    fn tick(&mut self) {
        for desk in 0..self.desks.len() {
            self.apply(desk, Event::Tick);
            self.desks[desk].health.vitals = self.lanes[desk].caller.vitals();
        }
        while self.tasks.try_join_next().is_some() {}
        if self.mode != Mode::OneShot && self.desks.iter().all(Desk::is_idle) {
            self.ticks.reset_after(IDLE_TICK);
        }
    }

    /// Runs until `is_done` holds of the desk, or `patience` is over. Returns which.
    pub async fn run_until(
        &mut self,
        desk: usize,
        patience: Duration,
        is_done: impl Fn(&Desk) -> bool,
    ) -> bool {
        let deadline = Instant::now() + patience;
        while !is_done(&self.desks[desk]) {
            if Instant::now() >= deadline {
                return false;
            }
            self.step().await;
        }
        true
    }

    /// Makes these reads and waits for their end, good or bad. Other processes spend the same rate
    /// limit unseen, so a read that meets it is tried again once the adapter has waited it out.
    pub async fn read(&mut self, desk: usize, reads: &[Read]) {
        let mut reads = reads.to_vec();
        for _ in 0..RATE_LIMITED_TRIES {
            self.apply(desk, Event::Refresh(reads.clone()));
            while self.desks[desk].is_reading(&reads) {
                self.step().await;
            }
            reads.retain(|read| {
                self.desks[desk].error(*read).is_some_and(|error| error.cause == Cause::RateLimit)
            });
        }
    }

    /// For a one-shot command: has the journal say what is unfinished on the desk's account. The desk
    /// is loaded once it has.
    pub fn join_journal(&mut self, desk: usize) -> impl Future<Output = ()> + use<> {
        let Lane { caller, former_names, .. } = &self.lanes[desk];
        let (caller, former_names) = (caller.clone(), former_names.clone());
        let (done, joined) = tokio::sync::oneshot::channel();
        self.tasks.spawn(async move {
            if caller.bind(former_names).await {
                caller.confirm_account().await;
            }
            caller.journal.flush().await;
            done.send(()).ok();
        });
        async move { joined.await.unwrap_or_default() }
    }

    /// Runs until `work` has ended and what it reported has been handled, or `patience` is over.
    pub async fn run_beside(&mut self, patience: Duration, work: impl Future<Output = ()>) {
        let work = tokio::time::timeout(patience, work);
        tokio::pin!(work);
        loop {
            tokio::select! {
                _ = &mut work => break,
                _ = self.step() => {}
            }
        }
        while let Ok((desk, event)) = self.events.try_recv() {
            self.apply(desk, event);
        }
    }

    /// Runs until the desks have what other processes have written so far.
    pub async fn catch_up_with_journal(&mut self, patience: Duration) {
        let journal = self.journal.clone();
        self.run_beside(patience, journal.flush()).await;
    }

    /// Whether ending now would leave a write, an exit or a position's protection half done.
    pub fn has_work_to_finish(&self) -> bool {
        self.desks.iter().any(|desk| desk.is_writing() || desk.is_securing())
    }

    /// Sees that work through, and starts no further order of a tactic.
    pub async fn wind_down(&mut self) {
        (0..self.desks.len()).for_each(|desk| self.apply(desk, Event::WindDown));
        let started = Instant::now();
        while self.has_work_to_finish() {
            let is_exiting = self.desks.iter().any(Desk::is_exiting);
            if started.elapsed() > if is_exiting { LONGEST_WIND_DOWN } else { USUAL_WIND_DOWN } {
                break;
            }
            self.step().await;
        }
    }

    /// Stops every task and waits until the journal has all that was recorded.
    pub async fn close(mut self) {
        (0..self.desks.len()).for_each(|desk| self.apply(desk, Event::Leave));
        self.tasks.shutdown().await;
        self.events.close();
        self.journal.flush().await;
    }

    fn carry_out(&mut self, desk: usize, effects: Vec<Effect>) {
        let Lane { caller, watched, .. } = &self.lanes[desk];
        for effect in effects {
            match effect {
                Effect::Read { topic, serial, query } => {
                    self.tasks.spawn(caller.clone().read(topic, serial, query));
                }
                Effect::Find { slot, market, order, taken } => {
                    self.tasks.spawn(caller.clone().find(slot, market, order, taken));
                }
                Effect::Send(cleared) => {
                    self.tasks.spawn(caller.clone().send(cleared));
                    self.last_write = Some(Instant::now());
                }
                Effect::Record(records) => self.journal.record(desk, records),
                Effect::Stream(market) => drop(watched.send_replace(Some(market))),
                Effect::Notify(notice) => {
                    tracing::info!(profile = notice.profile, "{}", notice.text);
                    self.notices.push(notice);
                }
            }
        }
    }
}
