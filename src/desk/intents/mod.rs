//! The intents of one account: this desk's copy of their rows, and which of them it may act on.
//!
//! A step is decided in [`step`], from a row and the facts. That two processes never take the same
//! one rests on the journal, which refuses a row that has changed since it was read. The lock and
//! the leases here only keep them from trying.

mod close;
mod cover;
mod dead_man;
mod exit;
mod facts;
mod flatten;
mod holding;
mod leg;
mod protection;
mod replacement;
mod step;
mod tactic;

use std::collections::HashMap;

pub use self::cover::{Cover, CoverAlarm};
pub use self::facts::Facts;
pub use self::step::{Act, Outlook, Step, next, rung};
pub use self::tactic::progress;
use super::outbox::Outbox;
use crate::domain::intent::{Directive, Goal, Instruction, Intent, Keeper, LEASE, RENEWAL, State, Tries};
use crate::domain::{IntentKey, MarketId, Millis, ProcessId, Record, StoredIntent, Tending};

const MOST_ENDED: usize = 50;
/// How long the journal's answer to a directive is waited for.
const JOURNAL_PATIENCE: Millis = 400;
/// How long the process that tends is given before another looks after a position in its place.
const TENDERS_TURN: Millis = 1500;

/// Which intents, other than those it holds, a desk looks after when nobody else does.
#[derive(Clone, Debug, PartialEq)]
pub enum Concern {
    Nothing,
    /// What keeps a position safe, in one market or in all. A one-shot command trades by no tactic but its own.
    Upkeep(Option<MarketId>),
    Everything,
}

pub struct Intents {
    /// Oldest first.
    rows: Vec<Intent>,
    copies: HashMap<IntentKey, Replica>,
    process: ProcessId,
    made: u64,
    pub tending: Tending,
    pub concern: Concern,
    /// The journal's first digest has come.
    pub is_loaded: bool,
    pub is_winding_down: bool,
    entries_done: u64,
    /// The entry that holds the latest directive, and when that was given.
    last_directive: (u64, Millis),
}

/// How this desk's copy of a row stands to the journal's.
#[derive(Default)]
struct Replica {
    /// The latest entry that touches it.
    entry: u64,
    /// The journal's version, kept until that entry has been dealt with.
    deferred: Option<StoredIntent>,
    /// A directive has changed it, so it cannot be written until it has been read again.
    is_directed: bool,
    /// Since when it has had a step that another process should take.
    unattended_since: Option<Millis>,
    outlook: Option<Outlook>,
}

impl Intents {
    pub fn new(process: ProcessId, concern: Concern) -> Self {
        Self {
            rows: Vec::new(),
            copies: HashMap::new(),
            process,
            made: 0,
            tending: Tending::Nobody,
            concern,
            is_loaded: false,
            is_winding_down: false,
            entries_done: 0,
            last_directive: (0, 0),
        }
    }

    /// Oldest first, with the latest that have ended.
    pub fn all(&self) -> &[Intent] {
        &self.rows
    }

    pub fn live(&self) -> impl Iterator<Item = &Intent> {
        self.rows.iter().filter(|intent| intent.is_live())
    }

    pub fn get(&self, key: &IntentKey) -> Option<&Intent> {
        self.rows.iter().find(|intent| intent.key == *key)
    }

    /// As its latest step saw it. One that has not been looked at since it changed counts as busy.
    pub fn outlook(&self, intent: &Intent) -> Outlook {
        let unseen = Outlook { is_busy: intent.is_live() && self.is_followed(intent), ..Outlook::default() };
        self.copies
            .get(&intent.key)
            .and_then(|copy| copy.outlook)
            .filter(|_| intent.is_live())
            .unwrap_or(unseen)
    }

    pub fn own_keeper(&self) -> Keeper {
        match self.tending {
            Tending::Here { .. } => Keeper::Tender,
            Tending::Nobody | Tending::Elsewhere => Keeper::Process(self.process.clone()),
        }
    }

    pub fn is_held_here(&self, intent: &Intent) -> bool {
        match &intent.keeper {
            Keeper::Process(process) => *process == self.process,
            Keeper::Tender => matches!(self.tending, Tending::Here { .. }),
            Keeper::Nobody => false,
        }
    }

    /// Whether a process that keeps running has said that it has `intent`.
    pub fn is_with_tender(&self, intent: &Intent) -> bool {
        self.tending == Tending::Elsewhere && intent.keeper == Keeper::Tender
    }

    /// Whether this desk works out the steps of `intent`, if only to check on them.
    pub(super) fn is_followed(&self, intent: &Intent) -> bool {
        let is_meant = match &self.concern {
            Concern::Nothing => false,
            Concern::Upkeep(market) => is_upkeep(intent) && (market.is_none() || *market == intent.market),
            Concern::Everything => is_upkeep(intent) || self.tending != Tending::Elsewhere,
        };
        let is_shelved = self.is_winding_down && matches!(intent.goal, Goal::Tactic(_)) && !is_upkeep(intent);
        (is_meant || self.is_held_here(intent)) && !is_shelved
    }

    pub(super) fn is_in_step(&self, now: Millis) -> bool {
        let (entry, at) = self.last_directive;
        entry <= self.entries_done || now - at > JOURNAL_PATIENCE
    }

    pub(super) fn add(&mut self, title: String, market: Option<MarketId>, goal: Goal, now: Millis) -> Intent {
        self.made += 1;
        Intent {
            key: IntentKey::new(format!("{}-{}", self.process, self.made)),
            number: None,
            revision: 0,
            title,
            market,
            goal,
            state: State::Running,
            wait: None,
            children: Vec::new(),
            tries: Tries::default(),
            keeper: self.own_keeper(),
            created_at: now,
            tended_at: now,
        }
    }

    /// Keeps `intent`, and stages it for the journal.
    pub(super) fn save(&mut self, intent: Intent, outbox: &mut Outbox) {
        self.copies.entry(intent.key.clone()).or_default().entry =
            outbox.stage(Record::Intent(Box::new(intent.clone())));
        self.put(intent);
    }

    fn put(&mut self, intent: Intent) {
        match self.rows.iter_mut().find(|row| row.key == intent.key) {
            Some(row) => *row = intent,
            None => {
                let place = self.rows.partition_point(|row| row.created_at <= intent.created_at);
                self.rows.insert(place, intent);
            }
        }
    }

    /// Applies `instruction` here and stages it for the journal. Returns the intents that it changed.
    pub(super) fn direct(
        &mut self,
        instruction: Instruction,
        keeper: Keeper,
        now: Millis,
        outbox: &mut Outbox,
    ) -> Vec<IntentKey> {
        let directive = Directive { instruction, keeper, at: now };
        let changed: Vec<IntentKey> =
            self.rows.iter_mut().filter_map(|row| directive.apply(row).then(|| row.key.clone())).collect();
        let entry = outbox.stage(Record::Directive(directive));
        self.last_directive = (entry, now);
        for key in &changed {
            let copy = self.copies.entry(key.clone()).or_default();
            copy.entry = entry;
            copy.is_directed = true;
            copy.outlook = None;
        }
        changed
    }

    /// Takes in the journal's rows. Returns those that another process has changed, as they were before.
    pub(super) fn learn(&mut self, stored: Vec<StoredIntent>, entries_done: u64) -> Vec<Intent> {
        self.is_loaded = true;
        self.entries_done = entries_done;
        for row in stored {
            let key = row.intent.key.clone();
            self.copies.entry(key).or_default().deferred = Some(row);
        }
        let mut ready = Vec::new();
        for copy in self.copies.values_mut().filter(|copy| copy.entry <= entries_done) {
            copy.is_directed = false;
            copy.outlook = copy.outlook.filter(|_| copy.deferred.as_ref().is_none_or(|row| row.is_own));
            ready.extend(copy.deferred.take());
        }
        ready.sort_by_key(|row| row.intent.number);
        let mut changed = Vec::new();
        for StoredIntent { mut intent, is_own } in ready {
            match self.get(&intent.key).cloned() {
                Some(ours) if is_own => {
                    intent = Intent { number: intent.number, revision: intent.revision, ..ours }
                }
                Some(ours) => {
                    // An exit goes even if its row cannot be written, and must still be counted.
                    let unwritten = ours.children.iter().filter(|id| !intent.children.contains(id));
                    let unwritten: Vec<_> = unwritten.filter(|_| ours.can_pause()).cloned().collect();
                    intent.children.extend(unwritten);
                    changed.push(ours);
                }
                None => {}
            }
            self.put(intent);
        }
        self.forget_ended();
        changed
    }

    fn forget_ended(&mut self) {
        let mut excess = self.rows.iter().filter(|row| !row.is_live()).count().saturating_sub(MOST_ENDED);
        self.rows.retain(|row| {
            let goes = excess > 0 && !row.is_live();
            if goes {
                excess -= 1;
                self.copies.remove(&row.key);
            }
            !goes
        });
    }

    /// Decides whether this desk takes `step`. If so, the row is saved where that is needed, and the
    /// acts are returned.
    pub(super) fn take(&mut self, step: Step, now: Millis, outbox: &mut Outbox) -> Vec<Act> {
        let Step { mut intent, acts, outlook, .. } = step;
        let Some(before) = self.get(&intent.key).cloned() else { return Vec::new() };
        let is_in_step = self.is_in_step(now);
        // A footing alone is not worth taking an intent from another process for.
        let has_work = !acts.is_empty() || intent.state != before.state || outlook.is_busy;
        let copy = self.copies.entry(intent.key.clone()).or_default();
        let is_awaited = copy.is_directed && !is_in_step;
        copy.outlook = Some(Outlook { is_busy: has_work || is_awaited, ..outlook });
        copy.unattended_since = has_work.then(|| copy.unattended_since.unwrap_or(now));
        let is_overdue = copy.unattended_since.is_some_and(|since| now - since > TENDERS_TURN);
        let may_take = match (&before.keeper, self.tending) {
            _ if is_awaited => false,
            _ if self.is_held_here(&before) => true,
            (Keeper::Process(_), _) if (now - before.tended_at).abs() < LEASE => false,
            (_, Tending::Here { .. }) => true,
            (_, Tending::Nobody) => {
                intent != before || !acts.is_empty() || self.concern == Concern::Everything
            }
            (_, Tending::Elsewhere) => is_overdue && (!acts.is_empty() || intent.state != before.state),
        };
        if !may_take {
            return Vec::new();
        }
        let is_running = intent.state == State::Running && intent.can_pause();
        let is_needed_here = has_work || is_running || matches!(self.tending, Tending::Here { .. });
        intent.keeper = if is_needed_here { self.own_keeper() } else { Keeper::Nobody };
        let is_leased = matches!(intent.keeper, Keeper::Process(_));
        let is_renewal_due = (is_leased || is_running) && !(0..RENEWAL).contains(&(now - before.tended_at));
        // What it waits for can change at every step, and reaches the journal with the next renewal.
        let has_changed = Intent { wait: before.wait.clone(), ..intent.clone() } != before
            || (intent.wait != before.wait && !is_running);
        if has_changed || is_renewal_due || !acts.is_empty() {
            self.save(Intent { tended_at: now, ..intent }, outbox);
        } else {
            self.put(intent);
        }
        acts
    }

    /// Gives up every lease, so that whoever tends need not wait for it to run out.
    pub(super) fn leave(&mut self, outbox: &mut Outbox) {
        self.concern = Concern::Nothing;
        for key in self.live().map(|intent| intent.key.clone()).collect::<Vec<_>>() {
            self.offer(&key, outbox);
        }
    }

    pub(super) fn offer(&mut self, key: &IntentKey, outbox: &mut Outbox) {
        if let Some(intent) = self.get(key).filter(|intent| self.is_held_here(intent)).cloned() {
            self.save(Intent { keeper: Keeper::Nobody, ..intent }, outbox);
            outbox.record_staged();
        }
    }
}

fn is_upkeep(intent: &Intent) -> bool {
    matches!(intent.goal, Goal::Protection(_) | Goal::Replacement(_))
        || matches!(intent.state, State::Ending(_))
}
