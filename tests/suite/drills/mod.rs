//! The real desk, runtime and adapter against a sandbox that fails on purpose.

mod asked_stops;
mod scenarios;
mod simulation;
mod tactics;

use std::collections::HashSet;
use std::time::Duration;

use rust_decimal::{Decimal, dec};
use tempfile::TempDir;
use tickdesk::command::{parse, plan};
use tickdesk::desk::{Desk, Mode, Notice, Read, Slot};
use tickdesk::domain::{Link, Order, OrderId, Status};
use tickdesk::runtime::{Runtime, choose, connect};
use tickdesk::sandbox::{Front, Options, Sandbox};
use tickdesk::store::{Config, Home};

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(50);

pub struct Drill {
    pub venue: &'static str,
    pub front: Front,
    pub runtime: Runtime,
    pub notices: Vec<Notice>,
    /// The orders that this desk has sent, each seen before its reply.
    pub sent: HashSet<Slot>,
    _held: (Sandbox, TempDir),
}

impl Drill {
    /// A console's desk, ready to trade. The sandbox enforces its rate limits.
    pub async fn start(venue: &'static str) -> Self {
        let (sandbox, dir) = (
            Sandbox::start(Options { still: true, ..Options::default() }).await.unwrap(),
            TempDir::new().unwrap(),
        );
        sandbox.write_config(dir.path()).unwrap();
        let home = Home::at(dir.path());
        let config = Config::load(&home.config()).unwrap();
        let mut runtime = Runtime::new(&home, Mode::Console);
        runtime.open(connect(&config, choose(&config, Some(venue)).unwrap().unwrap()).unwrap());
        let front = sandbox.front(venue).unwrap().clone();
        let mut drill =
            Self { venue, front, runtime, notices: Vec::new(), sent: HashSet::new(), _held: (sandbox, dir) };
        let reads = [Read::Account, Read::Orders, Read::Fills, Read::Key, Read::Terms];
        let is_ready = |desk: &Desk| {
            desk.quotes.book().is_some()
                && desk.intents.is_loaded
                && desk.health.private_link != Link::Connecting
                && reads.iter().all(|read| desk.has_read(*read))
        };
        drill.until("the desk to be ready", |drill| is_ready(drill.desk())).await;
        drill
    }

    pub fn desk(&self) -> &Desk {
        &self.runtime.desks()[0]
    }

    pub fn market(&self) -> String {
        self.desk().market().unwrap().id.to_string()
    }

    /// `units` of a size that the venue takes.
    pub fn size(&self, units: u32) -> Decimal {
        Decimal::from(units) * if self.venue == "openfish" { dec!(1) } else { dec!(0.01) }
    }

    /// A price `steps` above the market, or below.
    pub fn price(&self, steps: i32) -> Decimal {
        if self.venue == "openfish" {
            dec!(0.62) + dec!(0.01) * Decimal::from(steps)
        } else {
            Decimal::from(3125 + 5 * steps)
        }
    }

    pub fn try_send(&mut self, text: &str) -> Result<(), String> {
        let ticket = plan(&parse(text).unwrap(), &self.desk().scene())?;
        self.runtime.submit(0, ticket).map_err(|refusal| refusal.message)
    }

    /// Returns the first order that the command placed or changed.
    pub fn send(&mut self, text: &str) -> Slot {
        self.try_send(text).unwrap();
        self.desk().ticket().orders()[0].slot
    }

    pub fn bid(&mut self, units: u32) -> Slot {
        self.send(&format!("buy {} at {}", self.size(units), self.price(-8)))
    }

    /// An outsider sells into our bids.
    pub fn hit(&self, units: u32) -> Decimal {
        self.front.trade_against(&self.market(), false, self.size(units), self.price(-20))
    }

    pub fn order(&self, slot: Slot) -> &Order {
        &self.desk().blotter.get(slot).unwrap().order
    }

    pub fn has_said(&self, words: &str) -> bool {
        self.notices.iter().any(|notice| notice.text.contains(words))
    }

    pub async fn step(&mut self) {
        let sending =
            self.runtime.desks()[0].blotter.live().filter(|tracked| tracked.order.status == Status::Sending);
        self.sent.extend(sending.map(|tracked| tracked.slot));
        self.runtime.step().await;
        self.notices.extend(self.runtime.take_notices());
    }

    pub async fn until(&mut self, what: &str, holds: impl Fn(&Self) -> bool) {
        let deadline = tokio::time::Instant::now() + PATIENCE;
        while !holds(self) {
            assert!(
                tokio::time::Instant::now() < deadline,
                "{}: never saw {what}: {:#?}",
                self.venue,
                self.notices.iter().map(|notice| &notice.text).collect::<Vec<_>>()
            );
            self.step().await;
        }
    }

    pub async fn reaches(&mut self, slot: Slot, state: &str) {
        self.until(state, |drill| drill.desk().blotter.get(slot).unwrap().state() == state).await;
    }

    pub fn position(&self) -> Decimal {
        self.desk().account.iter().flat_map(|account| &account.positions).map(|position| position.size).sum()
    }

    pub fn traded(&self) -> Decimal {
        self.desk().blotter.fills().iter().map(|fill| fill.size).sum()
    }
}

/// Orderly's adapter writes the path to an algo order into its id, and the venue only the last number.
pub fn wire_id(id: &OrderId) -> &str {
    let path = id.as_str().strip_prefix("algo-");
    path.and_then(|path| path.rsplit('-').next()).unwrap_or(id.as_str())
}

/// Runs a drill on each venue at once.
pub fn on_venues(venues: &[&'static str], drill: impl AsyncFn(Drill) + Sync) {
    crate::binary::every_venue::on_each(venues, |venue| {
        let threads = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        threads.block_on(async { drill(Drill::start(venue).await).await });
    });
}
