//! The trader's word on intents that any process may hold.
//!
//! The journal applies it to its own rows, whatever copy the speaker had, so it never waits for
//! another process and never loses a race with one.

use rust_decimal::Decimal;

use super::{Ending, Goal, Intent, Keeper, LegTerms, Protection, State, Tries};
use crate::domain::{ClientId, IntentKey, MarketId, Millis, Order, OrderKind};

#[derive(Clone, Debug, PartialEq)]
pub struct Directive {
    pub instruction: Instruction,
    /// Who sees to what follows from it.
    pub keeper: Keeper,
    pub at: Millis,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Instruction {
    Kill(IntentKey),
    Resume(IntentKey),
    /// New terms for the leg of this kind, and the intents whose like leg it supersedes.
    Revise(IntentKey, OrderKind, LegTerms, Vec<IntentKey>),
    /// This order has taken the place of one of the intent's own.
    Inherit(IntentKey, ClientId),
    /// This exit has begun, in one market or in all.
    Exit(IntentKey, Option<MarketId>),
    /// A new entry: the position that it opens is no older exit's business.
    Enter(MarketId),
    /// These orders are being cancelled, and are not to be placed again.
    Withdraw(Vec<Order>),
    /// Every order of the market is being cancelled. With each resting entry comes what it has filled.
    Clear(MarketId, Vec<(ClientId, Decimal)>),
    /// The dead-man switch has been set anew, or turned off.
    Disarm,
}

impl Directive {
    /// The one intent that it is for, which may have ended. Otherwise it is for those that are live.
    pub fn addressee(&self) -> Option<&IntentKey> {
        match &self.instruction {
            Instruction::Kill(key)
            | Instruction::Resume(key)
            | Instruction::Revise(key, ..)
            | Instruction::Inherit(key, _) => Some(key),
            _ => None,
        }
    }

    /// Returns whether `intent` changed.
    pub fn apply(&self, intent: &mut Intent) -> bool {
        if !self.addressee().map_or(intent.is_live(), |key| *key == intent.key) {
            return false;
        }
        let before = intent.clone();
        self.edit(intent);
        let has_changed = *intent != before;
        let leaves_work = !matches!(self.instruction, Instruction::Enter(_) | Instruction::Inherit(..));
        if has_changed && leaves_work {
            intent.keeper = self.keeper.clone();
            intent.tended_at = self.at;
        }
        has_changed
    }

    fn edit(&self, intent: &mut Intent) {
        let is_paused = intent.is_paused(self.at);
        let is_in = |market: &MarketId| intent.market.as_ref() == Some(market);
        let ending = match (&self.instruction, &mut intent.goal) {
            (Instruction::Kill(_), _) => return intent.state = State::Ending(Ending::Killed),
            (Instruction::Inherit(_, order), _) => return intent.children.push(order.clone()),
            _ if matches!(intent.state, State::Ending(_) | State::Ended(_)) => return,
            (Instruction::Resume(_), goal) if is_paused => {
                if let Goal::Exit(exit) = goal {
                    exit.started_at = self.at;
                    // Only a first try goes by what was known before.
                    intent.tries = Tries { count: 1, last_at: 0 };
                }
                intent.tended_at = self.at;
                return intent.state = State::Running;
            }
            (Instruction::Revise(_, kind, terms, others), Goal::Protection(protection)) => {
                let legs = protection.legs.iter_mut().filter(|leg| leg.kind == *kind);
                return legs.for_each(|leg| leg.revise(*terms, others));
            }
            (Instruction::Exit(exit, market), Goal::Tactic(_)) if market.as_ref().is_none_or(is_in) => {
                Ending::Exit(exit.clone())
            }
            (Instruction::Exit(exit, None), Goal::Replacement(_)) => Ending::Exit(exit.clone()),
            (Instruction::Exit(exit, None), Goal::Exit(_)) if is_paused => Ending::Exit(exit.clone()),
            (Instruction::Enter(market), Goal::Exit(exit)) => {
                if (intent.market.is_none() || is_in(market)) && !exit.spared.contains(market) {
                    exit.spared.push(market.clone());
                }
                return;
            }
            (Instruction::Withdraw(orders), Goal::Protection(protection)) => {
                for order in orders.iter().filter(|order| is_in(&order.market)) {
                    let is_closing = order.side != protection.side;
                    protection.legs.retain(|leg| !(leg.holds(order) || is_closing && leg.awaits(order)));
                }
                return;
            }
            (Instruction::Withdraw(orders), Goal::Replacement(replacement))
                if orders.iter().any(|order| order.is_same(&replacement.old)) =>
            {
                Ending::Cancelled
            }
            (Instruction::Clear(market, resting), Goal::Protection(protection)) if is_in(market) => {
                match resting.iter().find(|(entry, _)| Some(entry) == protection.entry.as_ref()) {
                    Some((_, filled)) => return await_late_fills(protection, *filled),
                    None => Ending::Cancelled,
                }
            }
            (Instruction::Clear(market, _), Goal::Tactic(_) | Goal::Replacement(_)) if is_in(market) => {
                Ending::Cancelled
            }
            (Instruction::Disarm, Goal::DeadMan(_)) => Ending::Done,
            _ => return,
        };
        intent.state = State::Ending(ending);
    }
}

/// The entry may fill before its cancel arrives, and what it then adds still needs its stop.
fn await_late_fills(protection: &mut Protection, filled: Decimal) {
    protection.written_off = filled;
    for leg in &mut protection.legs {
        leg.orders.clear();
        leg.awaited = None;
        leg.has_stood = false;
        // No new stop goes ahead of an entry that is being cancelled.
        leg.was_early = true;
    }
}
