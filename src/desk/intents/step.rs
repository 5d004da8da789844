//! An intent's next step: a function of its row, the facts and the time, and of nothing else.

use rust_decimal::Decimal;

use super::facts::Facts;
use super::{close, dead_man, flatten, protection, replacement, tactic};
use crate::desk::Severity;
use crate::desk::blotter::{Slot, Tracked};
use crate::desk::polls::{Read, Topic};
use crate::desk::refusal::Refusal;
use crate::domain::intent::{Alert, Ending, Goal, Instruction, Intent, State};
use crate::domain::{Amendment, ClientId, MarginMode, Millis, OrderRequest, Side, Status};

const SLOWEST_CANCEL: Millis = 30_000;
/// A process that is about to end does not wait for more tries than these.
pub const PROMPT_TRIES: u32 = 4;

pub struct Step {
    /// The row as it is to be.
    pub intent: Intent,
    /// Done only by the process that holds the intent, and only once the row is written.
    pub acts: Vec<Act>,
    pub reads: Vec<Topic>,
    /// Ended orders whose fills a look-up has to confirm.
    pub confirmations: Vec<Slot>,
    pub outlook: Outlook,
}

pub enum Act {
    /// All in one market.
    Place(Vec<OrderRequest>),
    Amend(Slot, Amendment),
    /// It will be asked for again until it is done.
    Cancel(Vec<Slot>),
    CancelOnce(Slot),
    /// Every order of the account.
    Sweep,
    Adopt(Slot, ClientId),
    Direct(Instruction),
    RenewDeadMan(Option<Millis>),
    Say(Severity, String),
    /// Something that the trader asked for will not be done.
    Fail(Severity, Refusal),
}

/// How an intent stands, for those who wait for it or are about to leave it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Outlook {
    /// Its next step is a reply or a short pause away.
    pub is_busy: bool,
    /// What its stop should cover now.
    pub claim: Option<Claim>,
    /// A stop, or a target, that should stand now does not.
    pub lacks_stop: bool,
    pub lacks_target: bool,
    /// Were its entry to fill, it would take a running process to place the stop, or the target.
    pub owes_stop: bool,
    pub owes_target: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Claim {
    /// The side that opened the position.
    pub side: Side,
    pub margin: Option<MarginMode>,
    pub held: Decimal,
    pub wanted: Decimal,
    /// Otherwise `held` leaves out what other orders may have added.
    pub is_sure: bool,
}

pub fn next(intent: &Intent, facts: &Facts) -> Step {
    let mut step = Step {
        intent: Intent { wait: None, ..intent.clone() },
        acts: Vec::new(),
        reads: Vec::new(),
        confirmations: Vec::new(),
        outlook: Outlook::default(),
    };
    if intent.state == State::Running && intent.is_paused(facts.now) {
        step.intent.state = State::Paused;
        let id = intent.number.unwrap_or_default();
        let text =
            format!("PAUSED, as nothing was tending it: {}. Type: resume {id}, or kill {id}", intent.title);
        step.say(Severity::Alarm, text);
    }
    if matches!(step.intent.state, State::Running | State::Paused) {
        let mut goal = intent.goal.clone();
        match (&mut goal, &intent.market) {
            (Goal::Protection(wanted), Some(market)) => protection::advance(&mut step, wanted, market, facts),
            (Goal::Exit(exit), Some(market)) => close::advance(&mut step, exit, market, facts),
            (Goal::Exit(exit), None) => flatten::advance(&mut step, exit, facts),
            (Goal::Replacement(wanted), _) => replacement::advance(&mut step, wanted, facts),
            (Goal::Tactic(wanted), Some(market)) => tactic::advance(&mut step, wanted, market, facts),
            (Goal::Alert(alert), Some(_)) => ring(&mut step, *alert, facts),
            (Goal::DeadMan(switch), _) => dead_man::advance(&mut step, switch, facts),
            (_, None) => step.intent.state = State::Ended(Ending::Failed("It names no market.".to_owned())),
        }
        step.intent.goal = goal;
    }
    if let State::Ending(ending) = step.intent.state.clone() {
        wind_up(&mut step, ending, facts);
    }
    step
}

fn ring(step: &mut Step, alert: Alert, facts: &Facts) {
    let ticker = step.intent.market.as_ref().and_then(|market| facts.scene.tickers.get(market));
    let price = ticker.and_then(|ticker| ticker.mark.or(ticker.last));
    if price.is_some_and(|price| if alert.on_rise { price >= alert.price } else { price <= alert.price }) {
        step.intent.state = State::Ended(Ending::Done);
        step.say(Severity::Alarm, rung(&step.intent));
    }
}

pub fn rung(alert: &Intent) -> String {
    format!("{}: reached.", alert.title)
}

/// Cancels what it has resting, and ends when none of that is left.
fn wind_up(step: &mut Step, ending: Ending, facts: &Facts) {
    if let Goal::DeadMan(switch) = step.intent.goal {
        dead_man::wind_up(step, switch, facts);
    }
    step.outlook = Outlook::default();
    let are_all_known = protection::gather_attached(step, facts);
    let row = step.intent.clone();
    let is_spared = |child: &&Tracked| match &row.goal {
        Goal::Protection(protection) => ending != Ending::Killed && child.order.client_id == protection.entry,
        _ => false,
    };
    let live = facts.children(&row).filter(|child| !child.order.status.is_final() && !is_spared(child));
    let left: Vec<&Tracked> = live.filter(|child| !child.is_given_up()).collect();
    step.cancel(left.iter().copied(), facts);
    if left.is_empty()
        && are_all_known
        && step.acts.iter().all(|act| !matches!(act, Act::Place(_) | Act::Adopt(..)))
    {
        step.intent.state = State::Ended(ending);
    }
}

impl Step {
    pub fn say(&mut self, severity: Severity, text: String) {
        self.acts.push(Act::Say(severity, text));
    }

    pub fn wait(&mut self) {
        self.outlook.is_busy = true;
    }

    pub fn wait_for(&mut self, topic: impl Into<Topic>) {
        self.reads.push(topic.into());
        self.wait();
    }

    /// Waits until nothing about `order` is in question.
    pub fn wait_on(&mut self, order: &Tracked) {
        if order.is_missing && !order.is_being_looked_for() {
            self.reads.push(Read::Orders.into());
        }
        self.wait();
    }

    pub fn confirm(&mut self, order: &Tracked) {
        self.confirmations.push(order.slot);
        self.wait();
    }

    pub fn place(&mut self, requests: Vec<OrderRequest>) {
        self.intent.children.extend(requests.iter().map(|request| request.client_id.clone()));
        self.acts.push(Act::Place(requests));
        self.wait();
    }

    pub fn amend(&mut self, order: &Tracked, amendment: Amendment) {
        self.acts.push(Act::Amend(order.slot, amendment));
        self.wait();
    }

    /// Cancels each of these live orders as soon as it can be, and again if that fails.
    pub fn cancel<'a>(&mut self, orders: impl IntoIterator<Item = &'a Tracked>, facts: &Facts) {
        let mut slots = Vec::new();
        for order in orders {
            // An amendment that has not shown up no longer matters.
            let is_overtaken = order.change.is_some_and(|change| {
                change.amendment.is_some() && change.answered_at.is_some() && !order.is_missing
            });
            let is_listed = matches!(order.order.status, Status::Open | Status::Odd)
                && (order.change.is_none() || is_overtaken);
            // A cancel does not depend on a list that cannot be read.
            let is_clear =
                order.is_settled() || is_overtaken || (order.is_missing && facts.is_failing(Read::Orders));
            if is_listed && is_clear && order.failed_changes.is_due(facts.now, SLOWEST_CANCEL) {
                slots.push(order.slot);
            }
            if order.failed_changes.count < PROMPT_TRIES {
                self.wait_on(order);
            }
        }
        if !slots.is_empty() {
            self.acts.push(Act::Cancel(slots));
        }
    }
}
