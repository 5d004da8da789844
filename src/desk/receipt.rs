//! How the latest ticket turned out, for a caller that waits for it.

use super::blotter::{Blotter, Slot, Tracked};
use super::intents::Intents;
use super::refusal::{Reason, Refusal};
use crate::command::describe;
use crate::domain::intent::{Ending, Goal, Intent, State};
use crate::domain::{Catalogue, IntentKey, Millis, Status};

#[derive(Default)]
pub struct Receipt {
    /// The orders that the ticket itself placed, and changed.
    pub placed: Vec<Slot>,
    pub changed: Vec<Slot>,
    /// The intents that carry it on.
    pub intents: Vec<IntentKey>,
    /// The intents that it ends.
    pub ended: Vec<IntentKey>,
    /// The orders that those intents have placed or changed since.
    pub followed: Vec<Slot>,
    /// Writes under way that belong to no single order.
    pub awaited: usize,
    pub refusal: Option<Refusal>,
    pub is_in_doubt: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Done,
    Refused(Refusal),
    Unknown,
}

/// A receipt, with what it refers to.
pub struct TicketState<'a> {
    pub(super) receipt: &'a Receipt,
    pub(super) blotter: &'a Blotter,
    pub(super) intents: &'a Intents,
    pub(super) catalogue: &'a Catalogue,
    pub(super) now: Millis,
}

impl Receipt {
    /// The first reason is the one that is kept.
    pub fn refuse(&mut self, refusal: Refusal) {
        self.refusal.get_or_insert(refusal);
    }

    pub fn has_intent(&self, key: &IntentKey) -> bool {
        self.intents.contains(key) || self.ended.contains(key)
    }
}

impl<'a> TicketState<'a> {
    fn tracked(&self, slots: &'a [Slot]) -> impl Iterator<Item = &'a Tracked> + use<'a> {
        let blotter = self.blotter;
        slots.iter().filter_map(|slot| blotter.get(*slot))
    }

    /// The orders that it changed, then those that it placed.
    pub fn orders(&self) -> Vec<&'a Tracked> {
        let Receipt { changed, placed, followed, .. } = self.receipt;
        let mut orders: Vec<&Tracked> = Vec::new();
        // Another process may have taken over a tactic or an exit, and placed some of its orders.
        let trading = self.intents().filter(|intent| intent.can_pause());
        let children =
            trading.flat_map(|intent| &intent.children).filter_map(|id| self.blotter.with_client_id(id));
        for order in
            self.tracked(changed).chain(self.tracked(placed)).chain(self.tracked(followed)).chain(children)
        {
            if orders.iter().all(|listed| listed.slot != order.slot) {
                orders.push(order);
            }
        }
        orders
    }

    pub fn intents(&self) -> impl Iterator<Item = &'a Intent> + use<'a> {
        let intents = self.intents;
        self.receipt.intents.iter().filter_map(|key| intents.get(key))
    }

    pub fn ended(&self) -> &'a [IntentKey] {
        &self.receipt.ended
    }

    /// Whether a tactic, an exit or a replacement that it started has yet to end.
    pub fn is_running(&self) -> bool {
        self.intents().filter(|intent| is_finite(intent)).any(|intent| match intent.state {
            State::Running => !intent.is_paused(self.now),
            State::Ending(_) => self.intents.outlook(intent).is_busy,
            State::Paused | State::Ended(_) => false,
        })
    }

    pub fn is_settled(&self) -> bool {
        self.receipt.awaited == 0
            && !self.is_running()
            && self.intents().all(|intent| !self.intents.outlook(intent).is_busy)
            && self.orders().iter().all(|tracked| !tracked.is_pending())
    }

    pub fn verdict(&self) -> Verdict {
        let receipt = self.receipt;
        // A position that was seen to be closed is closed, whatever became of each order.
        let is_flat =
            |it: &Intent| matches!((&it.goal, &it.state), (Goal::Exit(_), State::Ended(Ending::Done)));
        if self.intents().any(is_flat) {
            return Verdict::Done;
        }
        // That an entry has traded is certain, and matters more than a doubt about its stop.
        let mut brackets = self.intents().filter(|it| it.protection().is_some_and(|it| it.entry.is_some()));
        if let Some(bare) =
            brackets.find(|it| self.intents.outlook(it).lacks_stop).and_then(|it| self.lack_of(it))
        {
            return Verdict::Refused(bare);
        }
        let is_ending = |key| self.intents.get(key).is_some_and(|it| matches!(it.state, State::Ending(_)));
        let is_open_question = receipt.is_in_doubt
            || receipt.awaited > 0
            || self.orders().iter().any(|tracked| !tracked.is_settled() && tracked.failed_changes.count == 0)
            || self.intents().any(|it| matches!(it.goal, Goal::Replacement(_)) && it.is_live());
        let unremoved = || Reason::Incomplete.saying("Not all of its orders could be cancelled.");
        let refusal = (self.intents().find_map(|intent| self.lack_of(intent)))
            .or_else(|| receipt.refusal.clone())
            .or_else(|| self.tracked(&receipt.placed).find_map(|tracked| self.came_to_nothing(tracked)))
            .or_else(|| self.intents().find_map(shortcoming))
            .or_else(|| receipt.ended.iter().any(is_ending).then(unremoved));
        match refusal {
            _ if is_open_question => Verdict::Unknown,
            Some(refusal) => Verdict::Refused(refusal),
            None => Verdict::Done,
        }
    }

    fn came_to_nothing(&self, Tracked { order, .. }: &Tracked) -> Option<Refusal> {
        let (reason, what) = match order.status {
            Status::Rejected => (Reason::Rejected, "Refused"),
            Status::Cancelled if order.filled.is_zero() => (Reason::Unfilled, "Cancelled at the venue"),
            _ => return None,
        };
        let note = order.note.as_ref().map(|note| format!(" {note}")).unwrap_or_default();
        Some(reason.saying(format!("{what}: {}.{note}", describe(order, self.catalogue))))
    }

    fn lack_of(&self, intent: &Intent) -> Option<Refusal> {
        let outlook = self.intents.outlook(intent);
        let entered = if intent.protection()?.entry.is_some() {
            "The entry has traded, so do not send it again. "
        } else {
            ""
        };
        match (outlook.lacks_stop, outlook.lacks_target) {
            (true, _) => {
                Some(Reason::Unprotected.saying(format!("UNPROTECTED. {entered}The stop does not stand.")))
            }
            (_, true) => Some(Reason::Incomplete.saying(format!("{entered}The target does not stand."))),
            _ => None,
        }
    }
}

fn is_finite(intent: &Intent) -> bool {
    matches!(intent.goal, Goal::Tactic(_) | Goal::Exit(_) | Goal::Replacement(_))
}

/// Why an intent that should have come to its end has not.
fn shortcoming(intent: &Intent) -> Option<Refusal> {
    let why = match &intent.state {
        _ if !is_finite(intent) => return None,
        State::Ending(Ending::Done) | State::Ended(Ending::Done) => return None,
        State::Running => "it was left unfinished",
        State::Paused => "it is paused",
        State::Ending(ending) | State::Ended(ending) => ending.words().unwrap_or("it was killed"),
    };
    Some(Reason::Incomplete.saying(format!(
        "{} was not done in full: {}.",
        intent.title,
        why.trim_end_matches('.')
    )))
}
