//! What the blotter and the journal have learnt of orders and intents.

use crate::desk::blotter::{Age, News, Transition};
use crate::desk::intents::{self};
use crate::desk::polls::Read;
use crate::desk::refusal::Reason;
use crate::desk::{Desk, Effect, Mode, Severity, notices};
use crate::domain::intent::{Ending, Goal, State};
use crate::domain::{Cause, Digest, Fill, Order, OrderKind, Record, Status};

impl Desk {
    pub(in crate::desk) fn on_digest(&mut self, Digest { orders, intents, entries_done }: Digest) {
        let age = if self.intents.is_loaded { Age::JustWritten } else { Age::Earlier };
        for order in orders {
            // What a one-shot command needs of any other open order, the venue's list tells.
            let is_plain = order.status == Status::Open && order.exits.is_empty() && order.intent.is_none();
            if self.mode != Mode::OneShot || !is_plain || self.blotter.slot_of(&order).is_some() {
                self.blotter.learn(order, age);
            }
        }
        for before in self.intents.learn(intents, entries_done) {
            let has_rung = matches!(before.goal, Goal::Alert(_))
                && before.is_live()
                && self.intents.get(&before.key).is_some_and(|it| it.state == State::Ended(Ending::Done));
            if has_rung && self.mode == Mode::Console {
                self.notify(Severity::Alarm, &intents::rung(&before));
            }
        }
        let replaced = self.intents.live().filter_map(|intent| match &intent.goal {
            Goal::Replacement(replacement) => Some(&replacement.old),
            _ => None,
        });
        let unknown: Vec<Order> =
            replaced.filter(|old| self.blotter.slot_of(old).is_none()).cloned().collect();
        unknown.into_iter().for_each(|old| self.blotter.learn(old, Age::Earlier));
    }

    pub(in crate::desk) fn route_news(&mut self) {
        for news in self.blotter.take_news() {
            match news {
                News::Order(change) => {
                    self.on_transition(&change);
                    if change.before.as_ref().is_none_or(|before| before.order != change.after.order) {
                        self.outbox.push(Effect::Record(vec![Record::Order(change.after.order)]));
                    }
                }
                News::Journalled(change) if self.mode != Mode::OneShot => self.on_transition(&change),
                News::Journalled(_) => {}
                News::Fill(fill) => self.outbox.push(Effect::Record(vec![Record::Fill(fill)])),
                News::StrayFill(fill) => self.on_stray_fill(fill),
                News::ChangeRefused(slot, error) => {
                    let text = format!("Not changed: {}. {error}", self.name(slot));
                    if self.receipt.changed.contains(&slot) {
                        self.refuse(Reason::Rejected.saying(text));
                    } else if error.cause != Cause::NotFound {
                        self.notify(Severity::Warning, &text);
                    }
                }
                News::ChangeLapsed(slot) => {
                    self.receipt.is_in_doubt |=
                        self.receipt.changed.iter().chain(&self.receipt.followed).any(|it| *it == slot);
                    let name = self.name(slot);
                    let text =
                        format!("The venue has not confirmed the change of {name}. Take it as still live.");
                    self.notify(Severity::Warning, &text);
                }
            }
        }
    }

    fn on_transition(&mut self, Transition { before, after }: &Transition) {
        let order = &after.order;
        let has_traded = order.filled > before.as_ref().map(|before| before.order.filled).unwrap_or_default();
        if has_traded && self.mode != Mode::OneShot {
            self.polls.demand(Read::Account);
        }
        let Some(before) = before else { return };
        if let Some(alarm) = notices::wrong_terms(before, after, &self.quotes.catalogue) {
            self.notify(Severity::Alarm, &alarm);
            self.receipt.refuse(Reason::Incomplete.saying(alarm));
        }
        // An intent lets go of an order in its row before it cancels it.
        let was_let_go =
            order.intent.is_some() && order.kind.is_trigger() && self.scene().leg_of(order).is_none();
        if let Some((severity, text)) = notices::of_order(before, after, was_let_go, &self.quotes.catalogue) {
            self.notify(severity, &text);
        }
        let is_lost = before.order.status == Status::Open
            && before.change.is_none()
            && matches!(order.status, Status::Cancelled | Status::Rejected | Status::Unknown);
        if is_lost && order.kind == OrderKind::Stop && order.intent.is_none() && self.mode != Mode::OneShot {
            let mut alarm = std::mem::take(&mut self.cover);
            alarm.note_loss(order, &self.scene(), &self.blotter);
            self.cover = alarm;
            self.polls.demand(Read::Account);
        }
    }

    fn on_stray_fill(&mut self, fill: Fill) {
        let may_be_ours =
            self.blotter.live().any(|it| it.order.id.is_none() && it.order.market == fill.market);
        if fill.time - self.at.offset > self.started_at {
            if self.mode != Mode::OneShot {
                self.polls.demand(Read::Account);
            }
            if !may_be_ours {
                self.notify(Severity::Fill, &notices::of_stray_fill(&fill, &self.quotes.catalogue));
            }
        }
        self.outbox.push(Effect::Record(vec![Record::Fill(fill)]));
    }
}
