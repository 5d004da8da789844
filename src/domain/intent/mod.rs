//! Intents: what the trader asked for, where that takes more than one write or has to be watched.
//!
//! These are the rows alone; the desk decides their steps. The journal stores them as JSON, so a
//! field may be added with a default and never renamed. Times are on this machine's clock unless
//! they say otherwise.

mod directive;
mod goals;
mod protection;

pub use directive::{Directive, Instruction};
pub use goals::{Alert, DeadManSwitch, Exit, Part, Replacement, Rung, Steps, Tactic};
pub use protection::{Extent, Leg, LegTerms, Move, Protection};
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use super::{ClientId, IntentKey, MarketId, Millis, ProcessId};

/// A tactic or an exit that nobody has tended for this long waits for the trader's word.
pub const LONGEST_NEGLECT: Millis = 10_000;
/// A process that holds an intent says so this often, and loses it after `LEASE` of silence.
pub const RENEWAL: Millis = 1000;
pub const LEASE: Millis = 2500;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Intent {
    pub key: IntentKey,
    /// What the trader calls it. The journal gives it out.
    #[serde(skip)]
    pub number: Option<u32>,
    /// The version in the journal that this copy started from.
    #[serde(skip)]
    pub revision: i64,
    pub title: String,
    /// `None`: the whole account.
    pub market: Option<MarketId>,
    pub goal: Goal,
    pub state: State,
    pub wait: Option<Wait>,
    /// Its orders, oldest first.
    pub children: Vec<ClientId>,
    pub tries: Tries,
    pub keeper: Keeper,
    pub created_at: Millis,
    pub tended_at: Millis,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Goal {
    Protection(Protection),
    Exit(Exit),
    Replacement(Box<Replacement>),
    Tactic(Tactic),
    Alert(Alert),
    DeadMan(DeadManSwitch),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    Running,
    Paused,
    /// It is over, but for cancelling the orders that it still has.
    Ending(Ending),
    Ended(Ending),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Ending {
    Done,
    Killed,
    /// The trader cancelled its orders.
    Cancelled,
    /// This `close` or `flatten` stopped it.
    Exit(IntentKey),
    PositionClosed,
    /// With the reason, in whole sentences.
    Failed(String),
}

/// Why a running intent sends nothing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Wait {
    EntryRests,
    UnknownOrder,
    StaleData,
    EmptyBook,
    BeyondLimit,
    RestsAtLimit,
    /// A guard or a rule of the market holds its next order back, in these words.
    HeldBack(String),
}

/// Who takes an intent's steps.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Keeper {
    /// It has been left for the process that tends the account, which has not yet said that it has it.
    Nobody,
    Tender,
    /// This process, for as long as it renews `tended_at`.
    Process(ProcessId),
}

/// How often something was tried without the wanted result, and when last.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tries {
    pub count: u32,
    pub last_at: Millis,
}

impl Tries {
    const FIRST_PAUSE: Millis = 250;

    pub fn note(&mut self, now: Millis) {
        *self = Self { count: self.count.saturating_add(1), last_at: now };
    }

    /// The pause doubles with each try, up to `longest`.
    pub fn is_due(self, now: Millis, longest: Millis) -> bool {
        let pause = (Self::FIRST_PAUSE << self.count.min(16)).min(longest);
        self.count == 0 || !(0..pause).contains(&(now - self.last_at))
    }
}

/// What ties an intent to one position, so that it never acts on a later one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Footing {
    /// The signed position when the intent was made.
    pub origin: Decimal,
    /// When that was read, and when the intent was made, on the venue's clock.
    pub read_at: Millis,
    pub made_at: Millis,
    /// The signed position when it was last seen, and what the intent's own orders had added by then.
    pub seen: Decimal,
    pub own: Decimal,
    /// When those two last changed; zero if they never have.
    pub seen_at: Millis,
}

impl Intent {
    pub fn is_live(&self) -> bool {
        !matches!(self.state, State::Ended(_))
    }

    /// Whether it trades by the clock, so that going on after a long gap could surprise the trader.
    pub fn can_pause(&self) -> bool {
        matches!(self.goal, Goal::Tactic(_) | Goal::Exit(_))
    }

    /// True also where no process has yet been there to write it down.
    pub fn is_paused(&self, now: Millis) -> bool {
        let is_neglected = self.can_pause() && now - self.tended_at > LONGEST_NEGLECT;
        self.state == State::Paused || (self.state == State::Running && is_neglected)
    }

    /// A dead-man switch that has fired for want of anyone to renew it.
    pub fn has_lapsed(&self, now: Millis) -> bool {
        matches!(self.goal, Goal::DeadMan(switch) if now - switch.renewed_at > switch.timeout)
    }

    pub fn protection(&self) -> Option<&Protection> {
        match &self.goal {
            Goal::Protection(protection) if self.state == State::Running => Some(protection),
            _ => None,
        }
    }

    pub fn kind_label(&self) -> &'static str {
        match self.goal {
            Goal::Protection(_) => "protection",
            Goal::Exit(_) => "exit",
            Goal::Replacement(_) => "replacement",
            Goal::Tactic(_) => "tactic",
            Goal::Alert(_) => "alert",
            Goal::DeadMan(_) => "deadman",
        }
    }

    pub fn state_label(&self, now: Millis) -> &'static str {
        match &self.state {
            State::Running if !self.is_paused(now) => "running",
            State::Running | State::Paused => "paused",
            State::Ending(_) => "ending",
            State::Ended(Ending::Done) => "done",
            State::Ended(Ending::Killed) => "killed",
            State::Ended(Ending::Failed(_)) => "failed",
            State::Ended(Ending::Cancelled | Ending::Exit(_) | Ending::PositionClosed) => "stopped",
        }
    }

    /// What it waits for, or why it ended.
    pub fn detail(&self, now: Millis) -> Option<&str> {
        match &self.state {
            State::Running | State::Paused if self.is_paused(now) => Some("waits for resume"),
            State::Running if matches!(self.goal, Goal::Alert(_)) => Some("watching"),
            State::Running | State::Paused => self.wait.as_ref().map(Wait::words),
            State::Ending(ending) | State::Ended(ending) => ending.words(),
        }
    }
}

impl Ending {
    pub fn words(&self) -> Option<&str> {
        match self {
            Self::Done | Self::Killed => None,
            Self::Cancelled => Some("its orders were cancelled"),
            Self::Exit(_) => Some("a close or flatten came first"),
            Self::PositionClosed => Some("its position is closed"),
            Self::Failed(why) => Some(why),
        }
    }
}

impl Wait {
    pub fn words(&self) -> &str {
        match self {
            Self::EntryRests => "its entry rests",
            Self::UnknownOrder => "an order's outcome is unknown",
            Self::StaleData => "the data is stale",
            Self::EmptyBook => "the book is empty",
            Self::BeyondLimit => "the price is beyond its limit",
            Self::RestsAtLimit => "resting at its limit",
            Self::HeldBack(why) => why,
        }
    }
}
