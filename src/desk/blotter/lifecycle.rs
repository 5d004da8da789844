//! What writes, replies and reports do to orders.

use std::collections::HashSet;

use rust_decimal::Decimal;

use super::tracked::{Change, Slot, Tracked};
use super::{Blotter, News, Touched};
use crate::domain::{
    Amendment, ClientId, Fill, IntentKey, Millis, Order, OrderId, Outcome, Placement, Status, VenueError,
};

/// After this long an acknowledged change that has not shown up is reported as not done.
const CHANGE_PATIENCE: Millis = 15_000;
/// A cancel does no harm twice, and a leftover exit can.
const REPEATED_CANCEL_PATIENCE: Millis = 3000;

impl Blotter {
    pub fn on_placed(&mut self, slot: Slot, outcome: Outcome<Placement>) {
        let soon = self.soon();
        let at = self.at;
        let is_unheard = |tracked: &Tracked| tracked.order.status == Status::Sending;
        match outcome {
            Outcome::Accepted(Placement { id, orders, unprotected }) => {
                id.iter().for_each(|id| self.withdraw_wrong_match(id, slot));
                self.touch(slot, |tracked| {
                    tracked.order.id = tracked.order.id.take().or(id);
                    tracked.heard = at.serial;
                    tracked.was_matched = false;
                    tracked.exit_refusal = unprotected;
                    if is_unheard(tracked) {
                        tracked.order.status = Status::Accepted;
                    }
                    tracked.inquire(soon);
                });
                orders.into_iter().for_each(|order| self.on_report(order));
            }
            Outcome::Rejected(error) => self.touch(slot, |tracked| {
                if is_unheard(tracked) {
                    tracked.presume(Status::Rejected, error.to_string());
                }
            }),
            Outcome::Unknown(error) => self.touch(slot, |tracked| {
                if is_unheard(tracked) {
                    tracked.order.status = Status::Unknown;
                    tracked.order.note = Some(error.to_string());
                }
                tracked.inquire(at.now);
            }),
        }
    }

    /// A reply names its order for certain. An unknown one that was matched to that id by its terms is
    /// unknown again, and loses all that was learnt through the id.
    fn withdraw_wrong_match(&mut self, id: &OrderId, owner: Slot) {
        let ours = self.get(owner).and_then(|tracked| tracked.order.client_id.as_ref());
        let is_anothers =
            |holder: &&Tracked| holder.order.client_id.as_ref().is_some_and(|it| Some(it) != ours);
        if let Some(slot) = self.with_id(id).filter(is_anothers).map(|holder| holder.slot) {
            let touched = self.unmatch(slot);
            self.follow_up(touched);
        }
    }

    /// `None` is a cancel.
    pub fn mark_changing(&mut self, slot: Slot, amendment: Option<Amendment>) {
        self.touch(slot, |tracked| {
            tracked.change = Some(Change { amendment, answered_at: None, is_repeated: false })
        });
    }

    pub fn mark_repeated(&mut self, slot: Slot) {
        self.update(slot, |tracked| tracked.change.iter_mut().for_each(|change| change.is_repeated = true));
    }

    /// The write for this order never left.
    pub fn on_withheld(&mut self, slot: Slot) {
        match self.get(slot) {
            Some(tracked) if tracked.order.status == Status::Sending && tracked.change.is_none() => {
                self.remove(slot);
            }
            _ => self.touch(slot, |tracked| tracked.change = None),
        }
    }

    pub fn on_change_sent(&mut self, slot: Slot, outcome: Outcome<()>) {
        let soon = self.soon();
        let now = self.at.now;
        match outcome {
            Outcome::Rejected(error) => self.on_change_refused(slot, error),
            Outcome::Accepted(()) | Outcome::Unknown(_) => self.touch(slot, |tracked| {
                tracked.change.iter_mut().for_each(|change| change.answered_at = Some(now));
                tracked.inquire(soon);
            }),
        }
    }

    pub fn on_change_refused(&mut self, slot: Slot, error: VenueError) {
        let now = self.at.now;
        // The refusal may mean that it has filled, and a refused change can cost the order itself.
        self.touch(slot, |tracked| {
            tracked.change = None;
            tracked.failed_changes.note(now);
            tracked.is_missing |= tracked.order.status == Status::Open;
        });
        self.news.push(News::ChangeRefused(slot, error));
    }

    pub fn expire_changes(&mut self) {
        let now = self.at.now;
        let overdue = |tracked: &Tracked| {
            let change = tracked.change.filter(|_| !tracked.is_missing)?;
            let is_tended_exit = tracked.order.intent.is_some() && tracked.order.reduce_only;
            let is_sent_again = change.is_repeated || (is_tended_exit && change.amendment.is_none());
            let patience = if is_sent_again { REPEATED_CANCEL_PATIENCE } else { CHANGE_PATIENCE };
            (now - change.answered_at? > patience).then_some((tracked.slot, change))
        };
        for (slot, change) in self.busy().filter_map(overdue).collect::<Vec<_>>() {
            self.touch(slot, |tracked| {
                tracked.change = None;
                tracked.failed_changes.note(now);
            });
            if !change.is_repeated {
                self.news.push(News::ChangeLapsed(slot));
            }
        }
    }

    pub fn dismiss(&mut self, slot: Slot) {
        self.touch(slot, |tracked| tracked.presume(Status::Dismissed, "Dismissed by the trader.".to_owned()));
    }

    /// Makes an order that the desk did not send an intent's child. It is given `name` if it has none.
    pub fn adopt(&mut self, slot: Slot, name: ClientId, intent: IntentKey) {
        self.touch(slot, |tracked| {
            tracked.order.client_id.get_or_insert(name);
            tracked.order.intent = Some(intent);
        });
    }

    pub fn on_report(&mut self, report: Order) {
        let touched = self.apply_report(report, self.at.serial);
        self.follow_up(touched);
    }

    fn apply_report(&mut self, report: Order, serial: u64) -> Option<Touched> {
        let Some(slot) = self.slot_of(&report) else {
            return Some(Touched { slot: self.add(report, serial), before: None });
        };
        self.update(slot, |tracked| {
            tracked.heard = tracked.heard.max(serial);
            tracked.absorb(report);
        })
    }

    pub fn on_fill(&mut self, fill: Fill) {
        if !self.fills.insert(fill.clone()) {
            return;
        }
        let waiting = fill.client_id.as_ref().and_then(|client_id| self.with_client_id(client_id));
        let owner = waiting.filter(|tracked| tracked.order.id.is_none()).or(self.with_id(&fill.order));
        let Some(slot) = owner.map(|tracked| tracked.slot) else {
            self.note_trading(&fill.market, fill.time);
            return self.news.push(News::StrayFill(fill));
        };
        let serial = self.at.serial;
        self.news.push(News::Fill(fill.clone()));
        self.touch(slot, |tracked| {
            tracked.order.id = Some(fill.order);
            tracked.heard = serial;
            if tracked.order.updated_at > 0 && tracked.order.status.is_final() {
                tracked.order.updated_at = tracked.order.updated_at.max(fill.time);
            }
        });
    }

    /// Adopts orders placed elsewhere, and asks after those that the list no longer holds.
    pub fn on_open_orders(&mut self, listed: Vec<Order>, asked: u64) {
        let mut present = HashSet::new();
        for order in listed {
            let known = self.slot_of(&order).and_then(|slot| self.get(slot));
            // A list that was asked for before the latest news of an order cannot correct that news.
            if let Some(tracked) = known.filter(|tracked| tracked.heard > asked && tracked.is_settled()) {
                present.insert(tracked.slot);
                continue;
            }
            // However old its date, the list says that it is still there.
            if let Some(slot) = known.filter(|it| it.is_missing).map(|it| it.slot) {
                self.update(slot, |tracked| tracked.is_missing = false);
            }
            let touched = self.apply_report(order, asked);
            present.extend(touched.as_ref().map(|touched| touched.slot));
            self.follow_up(touched);
        }
        let is_lost = |tracked: &&Tracked| {
            matches!(tracked.order.status, Status::Open | Status::Odd)
                && (tracked.heard < asked || tracked.is_missing)
                && !present.contains(&tracked.slot)
        };
        let now = self.at.now;
        for slot in self.live().filter(is_lost).map(|tracked| tracked.slot).collect::<Vec<_>>() {
            self.touch(slot, |tracked| {
                tracked.is_missing = true;
                if tracked.inquiry.is_none() {
                    tracked.inquire(now);
                }
            });
        }
    }

    pub(super) fn touch(&mut self, slot: Slot, change: impl FnOnce(&mut Tracked)) {
        let touched = self.update(slot, change);
        self.follow_up(touched);
    }

    fn follow_up(&mut self, touched: Option<Touched>) {
        let news = self.settle(touched).map(News::Order);
        self.news.extend(news);
    }

    /// Notes any trading, stops looking for what is settled, and returns what changed.
    pub(super) fn settle(&mut self, touched: Option<Touched>) -> Option<Box<super::Transition>> {
        let Touched { slot, before } = touched?;
        let after = self.get(slot)?.clone();
        let order = &after.order;
        let filled_before = before.as_ref().map_or(Decimal::ZERO, |before| before.order.filled);
        let was_live = before.as_ref().is_some_and(|before| !before.order.status.is_final());
        // An order that ends may have traded unseen, or have been ended by the close of its position.
        if order.filled > filled_before || (was_live && order.status.is_final()) {
            let now = self.at.now;
            self.note_trading(&order.market, self.at.venue_now());
            self.update(slot, |tracked| tracked.traded_at = now);
        }
        let awaits_confirmation = after.is_confirmation_wanted && !after.is_confirmed;
        let is_passing = matches!(order.status, Status::Accepted | Status::Open) && after.change.is_none();
        let soon = self.soon();
        match (after.is_settled(), after.inquiry) {
            (true, Some(_)) if !awaits_confirmation => {
                self.update(slot, |tracked| tracked.inquiry = None);
            }
            (false, None) if is_passing => {
                self.update(slot, |tracked| tracked.inquire(soon));
            }
            _ => {}
        }
        Some(Box::new(super::Transition { before, after }))
    }
}
