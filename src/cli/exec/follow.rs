//! Sending a ticket and staying with it until it is done, or in the hands of a process that tends.

use std::time::Duration;

use tokio::time::Instant;

use crate::cli::session::{DESK, Session};
use crate::cli::{Failure, output};
use crate::command::{self, Action, Command, Selection, Ticket, describe};
use crate::desk::{self, Desk, Event, Read, Reason, Slot, Tracked, Verdict};
use crate::domain::amount::plain;
use crate::domain::intent::{Goal, Intent, Keeper, State};
use crate::domain::{ClientId, IntentKey, OrderKind, Status, Tending};
use crate::runtime::{Signal, Stop};

/// Longer than any adapter lets a write take.
const REPLY_PATIENCE: Duration = Duration::from_secs(60);
/// How long the real outcome is awaited after the reply. The journal carries a doubt on from there.
const OUTCOME_PATIENCE: Duration = Duration::from_secs(4);
const SECURING_PATIENCE: Duration = Duration::from_secs(10);
const HANDOVER_PATIENCE: Duration = Duration::from_secs(3);
const FILLS_PATIENCE: Duration = Duration::from_secs(5);
/// More than the times that a dropped stop is placed again without a pause.
const MOST_CHECKS: usize = 8;

const NOTHING_TENDS: &str = "Start `tickdesk tend` or the console";

#[derive(Default)]
pub struct Outcome {
    pub orders: Vec<Slot>,
    pub intents: Vec<IntentKey>,
    pub failure: Option<Failure>,
}

struct Follower<'a> {
    session: &'a mut Session,
    stop: &'a mut Stop,
    is_signalled: bool,
    /// Ctrl-C came twice.
    is_abandoned: bool,
    shown: String,
    outcome: Outcome,
}

pub async fn see_through(session: &mut Session, ticket: Ticket, stop: &mut Stop) -> Result<Outcome, Failure> {
    let market = session.desk().quotes.watch.market.clone();
    let is_account_wide = matches!(ticket.action, Action::Flatten(_) | Action::Resume(_));
    let is_resumed = matches!(ticket.action, Action::Resume(_));
    session.runtime.submit(DESK, ticket)?;
    if market.is_some() || is_account_wide {
        session.runtime.apply(DESK, Event::Attend(market));
    }
    let mut follower = Follower {
        session,
        stop,
        is_signalled: false,
        is_abandoned: false,
        shown: String::new(),
        outcome: Outcome::default(),
    };
    follower.outcome.failure = match is_resumed && follower.desk().intents.tending == Tending::Elsewhere {
        true => follower.hand_over_resumed().await,
        false => follower.follow().await,
    };
    follower.finish().await
}

impl Follower<'_> {
    fn desk(&self) -> &Desk {
        self.session.desk()
    }

    async fn follow(&mut self) -> Option<Failure> {
        if let Some(failure) = self.run_to_end().await {
            return Some(failure);
        }
        self.settle().await;
        self.check_stops().await;
        self.note_ticket();
        let verdict = self.desk().ticket().verdict();
        self.leave_nothing_bare().await.or(failure_of(verdict))
    }

    /// Waits for a tactic, an exit or a replacement. Returns a failure if a tactic had to be cut short.
    async fn run_to_end(&mut self) -> Option<Failure> {
        while self.desk().ticket().is_running() && !self.is_abandoned {
            let desk = self.desk();
            let tactic = desk
                .ticket()
                .intents()
                .find(|it| matches!(it.goal, Goal::Tactic(_)) && it.state == State::Running);
            let is_stuck = desk.ticket().orders().into_iter().any(Tracked::is_given_up);
            if let Some(tactic) = tactic.filter(|_| self.is_signalled || is_stuck).cloned() {
                return Some(self.kill(&tactic).await);
            }
            self.show_progress();
            self.step().await;
        }
        None
    }

    fn show_progress(&mut self) {
        let desk = self.desk();
        let tactics = desk
            .ticket()
            .intents()
            .filter(|it| matches!(it.goal, Goal::Tactic(_)) && !it.children.is_empty() || it.wait.is_some());
        let line = |it: &Intent| {
            let detail = it.detail(desk.now()).unwrap_or("running");
            format!("{}; {detail}", desk.progress(it).unwrap_or_default())
        };
        let progress: String = tactics.map(line).collect();
        if progress != self.shown && !progress.is_empty() {
            output::remark(&progress);
            self.shown = progress;
        }
    }

    async fn kill(&mut self, tactic: &Intent) -> Failure {
        self.note_ticket();
        let kill = Ticket::new(Action::Kill(tactic.key.clone()), format!("KILL {}", tactic.title));
        self.session.runtime.submit(DESK, kill).ok();
        self.settle().await;
        let desk = self.desk();
        let ended = desk.intents.get(&tactic.key).unwrap_or(tactic);
        let message =
            format!("{} was cut short. {}.", tactic.title, desk.progress(ended).unwrap_or_default());
        let mut orders = self.outcome.orders.iter().filter_map(|slot| desk.blotter.get(*slot));
        match orders.all(Tracked::is_settled) {
            true => Failure::Interrupted(message),
            false => {
                Failure::Unknown(format!("{message} An order's outcome is not known: see `tickdesk orders`."))
            }
        }
    }

    /// Waits for the ticket's orders, and for the protection of what they have changed.
    async fn settle(&mut self) {
        self.until(REPLY_PATIENCE, |desk| !desk.is_writing()).await;
        // Many orders take many look-ups, so the patience is counted from the latest one to settle.
        let pending = |desk: &Desk| desk.ticket().orders().into_iter().filter(|it| it.is_pending()).count();
        while let left @ 1.. = pending(self.desk()) {
            if !self.until(OUTCOME_PATIENCE, |desk| pending(desk) < left).await {
                break;
            }
        }
        let is_secured =
            |desk: &Desk| !desk.is_securing() && !desk.is_cover_in_question() && !desk.is_writing();
        self.until(SECURING_PATIENCE, is_secured).await;
    }

    /// A venue can take a stop and drop it at once, and no later poll of this process would tell.
    async fn check_stops(&mut self) {
        let own_stops = |desk: &Desk| -> Vec<ClientId> {
            let legs = desk.ticket().intents().filter_map(|it| it.protection()?.leg(OrderKind::Stop));
            legs.flat_map(|leg| leg.orders.iter().filter(|id| Some(*id) != leg.attached.as_ref()))
                .cloned()
                .collect()
        };
        let mut checked = Vec::new();
        for _ in 0..MOST_CHECKS {
            let standing = own_stops(self.desk());
            if standing.is_empty() || standing == checked {
                return;
            }
            checked = standing;
            self.session.runtime.apply(DESK, Event::Refresh(vec![Read::Orders]));
            self.until(OUTCOME_PATIENCE, |desk| !desk.is_reading(&[Read::Orders])).await;
            self.settle().await;
        }
    }

    /// An entry may rest without its stop only if a process that keeps running has taken that on.
    async fn leave_nothing_bare(&mut self) -> Option<Failure> {
        let desk = self.desk();
        let owing = desk.ticket().intents().find(|it| desk.intents.outlook(it).owes_stop)?.clone();
        let entry = desk.blotter.with_client_id(owing.protection()?.entry.as_ref()?)?;
        let (slot, reference) = (entry.slot, entry.order.reference().to_owned());
        if self.hand_over(&owing.key).await {
            return None;
        }
        let cancel = command::plan(&Command::Cancel(Selection::One(reference)), &self.desk().scene());
        cancel.ok().and_then(|ticket| self.session.runtime.submit(DESK, ticket).ok());
        self.settle().await;
        let desk = self.desk();
        let order = &desk.blotter.get(slot)?.order;
        let name = describe(order, &desk.quotes.catalogue);
        let lacks_stop = desk.intents.get(&owing.key).is_some_and(|it| desk.intents.outlook(it).lacks_stop);
        let why = "its stop can be placed only once it fills, and nothing is tending this account";
        Some(match order.status {
            _ if lacks_stop => Reason::Unprotected
                .saying(format!("UNPROTECTED. {name} has traded, and its stop does not stand."))
                .into(),
            Status::Filled => return None,
            Status::Cancelled | Status::Rejected => {
                let part = match order.filled.is_zero() {
                    true => String::new(),
                    false => format!(" after {} had filled, which has its stop", plain(order.filled)),
                };
                let text = format!("{name} is cancelled{part}: {why}. {NOTHING_TENDS}, then send it again.");
                Reason::Untended.saying(text).into()
            }
            _ => Failure::Unknown(format!(
                "{name} may be live, and {why}. {NOTHING_TENDS} now. Do not send it again."
            )),
        })
    }

    /// Returns whether the process that tends has said that it has the intent.
    async fn hand_over(&mut self, key: &IntentKey) -> bool {
        let is_taken = |desk: &Desk| {
            desk.intents.get(key).is_some_and(|it| !it.is_live() || desk.intents.is_with_tender(it))
        };
        if self.desk().intents.tending != Tending::Elsewhere {
            return false;
        }
        self.session.runtime.apply(DESK, Event::Offer(key.clone()));
        self.until(HANDOVER_PATIENCE, is_taken).await
    }

    async fn hand_over_resumed(&mut self) -> Option<Failure> {
        self.note_ticket();
        let key = self.outcome.intents.first()?.clone();
        let message = "The process that tends this account does not answer, so the task has not gone on.";
        (!self.hand_over(&key).await).then(|| Reason::Untended.saying(message).into())
    }

    fn note_ticket(&mut self) {
        let ticket = self.session.desk().ticket();
        self.outcome.orders.extend(ticket.orders().iter().map(|order| order.slot));
        self.outcome.intents.extend(ticket.intents().map(|intent| intent.key.clone()));
        let ended = ticket.ended().iter().filter(|key| !self.outcome.intents.contains(key));
        self.outcome.intents.extend(ended.cloned().collect::<Vec<_>>());
    }

    async fn finish(self) -> Result<Outcome, Failure> {
        let Self { session, outcome, .. } = self;
        let desk = session.desk();
        if desk.intents.tending != Tending::Elsewhere {
            let left = outcome
                .intents
                .iter()
                .filter_map(|key| desk.intents.get(key))
                .filter(|it| it.keeper != Keeper::Tender);
            for warning in left.flat_map(|intent| desk::untended(intent, desk)) {
                output::remark(&format!("Nothing is tending this account, so {warning} {NOTHING_TENDS}."));
            }
        }
        let has_traded = outcome
            .orders
            .iter()
            .filter_map(|slot| desk.blotter.get(*slot))
            .any(|it| !it.order.filled.is_zero());
        session.runtime.apply(DESK, Event::Leave);
        if has_traded {
            // For the journal, which would otherwise hold the order without its fills and fees.
            tokio::time::timeout(FILLS_PATIENCE, session.read(&[Read::Fills])).await.ok();
        }
        session.runtime.catch_up_with_journal(Duration::from_millis(500)).await;
        session.tell();
        Ok(outcome)
    }

    /// Returns whether `is_done` came to hold.
    async fn until(&mut self, patience: Duration, is_done: impl Fn(&Desk) -> bool) -> bool {
        let deadline = Instant::now() + patience;
        while !is_done(self.desk()) {
            if self.is_abandoned || Instant::now() >= deadline {
                return false;
            }
            self.step().await;
        }
        true
    }

    async fn step(&mut self) {
        tokio::select! {
            _ = self.session.runtime.step() => self.session.tell(),
            signal = self.stop.requested() => {
                if signal == Signal::Interrupt && !self.is_signalled {
                    output::remark("Finishing what is under way. Ctrl-C again leaves it to whoever tends next.");
                }
                self.is_abandoned = self.is_signalled && signal == Signal::Interrupt;
                self.is_signalled = true;
            }
        }
    }
}

fn failure_of(verdict: Verdict) -> Option<Failure> {
    match verdict {
        Verdict::Done => None,
        Verdict::Refused(refusal) => Some(refusal.into()),
        Verdict::Unknown => Some(Failure::Unknown(
            "The outcome is not known. Do not send it again: `tickdesk orders` asks the venue once more."
                .to_owned(),
        )),
    }
}
