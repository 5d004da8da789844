//! The desk as others see it. Nothing here changes anything.

use super::guard::Checks;
use super::intents::{self, Cover, Facts};
use super::polls::{Read, Topic};
use super::schedule::Schedule;
use super::{Desk, Mode, Refusal, TicketState, Tracked};
use crate::command::{Scene, Ticket};
use crate::domain::intent::{Goal, Intent, State};
use crate::domain::{Market, MarketId, Millis, Position, VenueError};

impl Desk {
    pub fn market(&self) -> Option<&Market> {
        self.quotes.market()
    }

    pub fn now(&self) -> Millis {
        self.at.now
    }

    /// The time on the venue's clock.
    pub fn venue_now(&self) -> Millis {
        self.at.venue_now()
    }

    pub fn scene(&self) -> Scene<'_> {
        let account_asked = self.polls.get(Read::Account).succeeded.map_or(self.at.now, |it| it.asked.now);
        Scene {
            capabilities: &self.profile.capabilities,
            guards: &self.profile.guards,
            catalogue: &self.quotes.catalogue,
            tickers: &self.quotes.tickers,
            market: self.market(),
            books: &self.quotes.books,
            account: self.account.as_ref(),
            account_read_at: account_asked + self.at.offset,
            terms: &self.terms,
            orders: &self.blotter,
            orders_known: self.has_read(Read::Orders),
            intents: self.intents.all(),
            now: self.venue_now(),
            local_now: self.at.now,
        }
    }

    /// Why `ticket` may not be sent now, if it may not.
    pub fn check(&self, ticket: &Ticket) -> Result<(), Refusal> {
        self.checks().check(ticket)
    }

    /// How the latest ticket stands.
    pub fn ticket(&self) -> TicketState<'_> {
        let catalogue = &self.quotes.catalogue;
        TicketState {
            receipt: &self.receipt,
            blotter: &self.blotter,
            intents: &self.intents,
            catalogue,
            now: self.at.now,
        }
    }

    pub fn cover(&self, position: &Position) -> Cover {
        Cover::of(position, &self.scene(), &self.blotter)
    }

    pub fn progress(&self, intent: &Intent) -> Option<String> {
        intents::progress(intent, &self.blotter)
    }

    /// The timeout of the dead-man switch, while it is armed.
    pub fn dead_man(&self) -> Option<Millis> {
        self.intents.live().find_map(|intent| match intent.goal {
            Goal::DeadMan(switch) if intent.state == State::Running => Some(switch.timeout),
            _ => None,
        })
    }

    pub fn heartbeat_age(&self) -> Option<Millis> {
        self.heartbeats.age(self.at.now)
    }

    pub fn heartbeat_error(&self) -> Option<&VenueError> {
        self.heartbeats.error.as_ref()
    }

    pub fn is_heartbeat_overdue(&self) -> bool {
        self.heartbeats.is_overdue(self.at.now)
    }

    /// `Read::Book` is that of the market on screen.
    pub fn topic(&self, read: Read) -> Topic {
        Topic { read, market: self.quotes.watch.market.clone().filter(|_| read == Read::Book) }
    }

    pub fn has_read(&self, read: Read) -> bool {
        self.polls.get(self.topic(read)).succeeded.is_some()
    }

    pub fn has_tried(&self, read: Read) -> bool {
        self.polls.get(self.topic(read)).ended.is_some()
    }

    /// Why the latest attempt failed, if it did.
    pub fn error(&self, read: Read) -> Option<&VenueError> {
        self.polls.get(self.topic(read)).error.as_ref()
    }

    /// The age of what was read, if it is too old to go by.
    pub fn staleness(&self, read: Read) -> Option<Millis> {
        self.schedule().staleness(&self.topic(read))
    }

    /// Whether one of `reads` is under way, or is demanded and has yet to start.
    pub fn is_reading(&self, reads: &[Read]) -> bool {
        let is_pending = |topic: Topic| {
            let poll = self.polls.get(topic.clone());
            // It may be waiting for the clock or the markets.
            let is_blocked = || self.polls.all().any(|(_, other)| other.under_way.is_some());
            poll.under_way.is_some()
                || (poll.is_demanded && (self.schedule().can_ask(&topic) || is_blocked()))
        };
        reads.iter().any(|read| is_pending(self.topic(*read)))
    }

    pub fn is_inquiring(&self) -> bool {
        self.blotter.is_inquiring()
    }

    /// Whether a write has left, or is about to, and has had no reply.
    pub fn is_writing(&self) -> bool {
        self.receipt.awaited > 0 || self.blotter.live().any(Tracked::awaits_reply)
    }

    /// Whether an exit, a move or a position's protection is between two steps. A process sees those
    /// through before it ends.
    pub fn is_securing(&self) -> bool {
        let is_urgent = |intent: &&Intent| match intent.goal {
            Goal::Tactic(_) | Goal::Alert(_) | Goal::DeadMan(_) => matches!(intent.state, State::Ending(_)),
            Goal::Exit(_) => self.intents.is_held_here(intent),
            Goal::Protection(_) | Goal::Replacement(_) => true,
        };
        self.intents.live().filter(is_urgent).any(|intent| self.intents.outlook(intent).is_busy)
    }

    pub fn is_exiting(&self) -> bool {
        let is_exit = |it: &&Intent| {
            matches!(it.goal, Goal::Exit(_) | Goal::Replacement(_)) && it.state == State::Running
        };
        self.intents.live().filter(is_exit).any(|intent| self.intents.is_held_here(intent))
    }

    /// Whether cover is short, and its alarm has yet to sound.
    pub fn is_cover_in_question(&self) -> bool {
        self.cover.is_counting()
    }

    /// Whether nothing but its polls waits on the clock.
    pub fn is_idle(&self) -> bool {
        self.blotter.busy().next().is_none() && !self.is_at_work() && !self.cover.is_counting()
    }

    fn is_at_work(&self) -> bool {
        let is_running =
            |it: &Intent| it.can_pause() && it.state == State::Running && self.intents.is_held_here(it);
        self.intents.live().any(|intent| is_running(intent) || self.intents.outlook(intent).is_busy)
    }

    /// Besides the one on screen: each with a position or an intent.
    pub(super) fn followed_markets(&self) -> Vec<MarketId> {
        let held = self.account.iter().flat_map(|account| &account.positions).map(|held| held.market.clone());
        held.chain(self.intents.live().filter_map(|intent| intent.market.clone())).collect()
    }

    pub(super) fn schedule(&self) -> Schedule<'_> {
        Schedule {
            polls: &self.polls,
            quotes: &self.quotes,
            profile: &self.profile,
            health: &self.health,
            mode: self.mode,
            is_at_work: self.mode == Mode::OneShot && self.ticket().is_running(),
            at: self.at,
            started_at: self.started_at,
        }
    }

    fn checks(&self) -> Checks<'_> {
        Checks { scene: self.scene(), schedule: self.schedule(), last_entry: self.last_entry.as_ref() }
    }

    pub(super) fn facts(&self) -> Facts<'_> {
        let checks = self.checks();
        Facts {
            scene: checks.scene,
            blotter: &self.blotter,
            schedule: checks.schedule,
            checks,
            now: self.at.now,
            is_sweeping: self.sweeps > 0,
            is_in_step: self.intents.is_in_step(self.at.now),
        }
    }
}
