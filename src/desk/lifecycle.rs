//! What replies, reports and look-ups do to orders. An order in doubt is looked for, never re-sent.

use std::collections::HashSet;

use rust_decimal::Decimal;

use super::blotter::Touched;
use super::tracked::{Slot, Tracked};
use super::{Desk, Effect, Mode, Read, Severity};
use crate::domain::{
    AccountEvent, Cause, Fill, Link, Lookup, Market, Millis, Order, OrderId, Outcome, Placement, Status,
    VenueError,
};

/// A live stream nearly always tells first, which saves the look-up.
const STREAM_HEAD_START: Millis = 700;
const FIRST_RETRY: Millis = 150;
const SLOWEST_RETRY: Millis = 5000;
const MOST_INQUIRIES_AT_ONCE: usize = 4;
/// After this long an acknowledged change that has not shown up is reported as not done.
const CHANGE_PATIENCE: Millis = 15_000;

impl Desk {
    pub(super) fn on_placed(&mut self, slot: Slot, outcome: Outcome<Placement>) {
        let (soon, now, serial) = (self.soon(), self.now, self.serial);
        let is_unheard = |tracked: &Tracked| tracked.order.status == Status::Sending;
        match outcome {
            Outcome::Accepted(Placement { id, orders, unprotected }) => {
                id.iter().for_each(|id| self.withdraw_wrong_match(id, slot));
                self.touch(slot, |tracked| {
                    tracked.order.id = tracked.order.id.take().or(id);
                    tracked.heard = serial;
                    if is_unheard(tracked) {
                        tracked.order.status = Status::Accepted;
                    }
                    tracked.inquire(soon);
                });
                orders.into_iter().for_each(|order| self.on_report(order));
                if let Some(error) = unprotected {
                    self.raise_unprotected(slot, &error.to_string());
                }
                self.after_write();
            }
            Outcome::Rejected(error) => {
                if matches!(error.cause, Cause::Key | Cause::Forbidden) && self.mode == Mode::Console {
                    self.demand(Read::Key);
                }
                self.touch(slot, |tracked| {
                    if is_unheard(tracked) {
                        tracked.presume(Status::Rejected, error.to_string());
                    }
                });
            }
            Outcome::Unknown(error) => self.touch(slot, |tracked| {
                if is_unheard(tracked) {
                    (tracked.order.status, tracked.order.note) = (Status::Unknown, Some(error.to_string()));
                }
                tracked.inquire(now);
            }),
        }
    }

    /// A reply names its order for certain. An unknown one that was matched to that id by its terms is
    /// unknown again.
    fn withdraw_wrong_match(&mut self, id: &OrderId, owner: Slot) {
        let ours = self.blotter.get(owner).and_then(|tracked| tracked.order.client_id.as_ref());
        let holder = self
            .blotter
            .with_id(id)
            .filter(|holder| holder.order.client_id.as_ref().is_some_and(|theirs| Some(theirs) != ours));
        if let Some(slot) = holder.map(|holder| holder.slot) {
            let touched = self.blotter.unmatch(slot, self.now);
            self.follow_up(touched);
        }
    }

    pub(super) fn on_change_sent(&mut self, slot: Slot, outcome: Outcome<()>) {
        let (soon, now) = (self.soon(), self.now);
        match outcome {
            Outcome::Rejected(error) => self.on_change_refused(slot, &error),
            Outcome::Accepted(()) | Outcome::Unknown(_) => {
                self.touch(slot, |tracked| {
                    tracked.change.iter_mut().for_each(|change| change.answered_at = Some(now));
                    tracked.inquire(soon);
                });
                self.after_write();
            }
        }
    }

    fn on_change_refused(&mut self, slot: Slot, error: &VenueError) {
        self.abandon_replacements(&[slot]);
        // The refusal may mean that it has filled, and a refused change can cost the order itself.
        self.touch(slot, |tracked| {
            tracked.change = None;
            tracked.is_missing |= tracked.order.status == Status::Open;
        });
        self.refuse(format!("Not changed: {}. {error}", self.name(slot)));
    }

    pub(super) fn on_all_cancelled(&mut self, slots: &[Slot], outcome: Outcome<()>) {
        self.receipt.awaited = self.receipt.awaited.saturating_sub(1);
        self.start_closing();
        self.demand(Read::Orders);
        match outcome {
            Outcome::Rejected(error) => {
                slots.iter().for_each(|slot| self.touch(*slot, |tracked| tracked.change = None));
                return self.refuse(format!("Not everything was cancelled. {error}"));
            }
            Outcome::Unknown(error) => {
                self.doubt(format!("It is not known whether all was cancelled. {error}"))
            }
            Outcome::Accepted(()) => {}
        }
        slots.iter().for_each(|slot| self.on_change_sent(*slot, Outcome::Accepted(())));
    }

    pub(super) fn on_account_event(&mut self, event: AccountEvent) {
        match event {
            AccountEvent::Order(order) => self.on_report(*order),
            AccountEvent::Fill(fill) => self.on_fill(*fill),
            AccountEvent::ChangeRefused(id, error) => {
                let asked = self.blotter.with_id(&id).filter(|tracked| tracked.change.is_some());
                if let Some(slot) = asked.map(|tracked| tracked.slot) {
                    self.on_change_refused(slot, &error);
                }
            }
            AccountEvent::Changed => self.reconcile(),
            AccountEvent::Alarm(text) => {
                self.notify(Severity::Alarm, text);
                self.reconcile();
            }
            AccountEvent::Link(link) => {
                // No venue replays what was missed, and polling has to take over when a stream ends.
                if (link == Link::Live) != (self.private_link == Link::Live) {
                    self.reconcile();
                }
                self.private_link = link;
            }
        }
    }

    fn on_report(&mut self, order: Order) {
        let touched = self.blotter.apply_report(order, self.serial);
        self.follow_up(touched);
    }

    pub(super) fn on_fill(&mut self, fill: Fill) {
        let Some(touched) = self.blotter.apply_fill(fill.clone(), self.serial) else { return };
        if touched.is_none() {
            self.announce_stray_fill(&fill);
        }
        self.effects.push(Effect::RecordFill(fill));
        self.follow_up(touched);
    }

    /// Adopts orders placed elsewhere, and asks after those that the list no longer holds.
    pub(super) fn on_open_orders(&mut self, listed: Vec<Order>, asked: u64) {
        let mut present = HashSet::new();
        for order in listed {
            let known = self.blotter.slot_of(&order).and_then(|slot| self.blotter.get(slot));
            // A list that was asked for before the latest news of an order cannot correct that news.
            if let Some(tracked) = known.filter(|tracked| tracked.heard > asked && tracked.is_settled()) {
                present.insert(tracked.slot);
                continue;
            }
            let touched = self.blotter.apply_report(order, asked);
            present.extend(touched.as_ref().map(|touched| touched.slot));
            self.follow_up(touched);
        }
        let is_lost = |tracked: &&Tracked| {
            matches!(tracked.order.status, Status::Open | Status::Odd)
                && (tracked.heard < asked || tracked.is_missing)
                && !present.contains(&tracked.slot)
        };
        let now = self.now;
        for slot in self.blotter.live().filter(is_lost).map(|tracked| tracked.slot).collect::<Vec<_>>() {
            self.touch(slot, |tracked| {
                tracked.is_missing = true;
                if tracked.inquiry.is_none() {
                    tracked.inquire(now);
                }
            });
        }
    }

    pub(super) fn on_found(&mut self, slot: Slot, result: Result<Lookup, VenueError>) {
        let (now, serial) = (self.now, self.serial);
        // Two look-ups by the same terms can both find the one order.
        let result = result.map(|lookup| match &lookup {
            Lookup::Found(report) if self.is_anothers(report, slot) => Lookup::NotYet,
            _ => lookup,
        });
        self.touch(slot, |tracked| {
            if let Some(inquiry) = &mut tracked.inquiry {
                inquiry.due = Some(now + (FIRST_RETRY << inquiry.attempts.min(6)).min(SLOWEST_RETRY));
                inquiry.attempts += 1;
            }
            match result {
                Ok(Lookup::Found(report)) => {
                    tracked.is_confirmed = report.status.is_final();
                    tracked.heard = serial;
                    tracked.absorb(*report);
                }
                Ok(Lookup::NeverPlaced)
                    if tracked.order.id.is_none() || tracked.order.status == Status::Accepted =>
                {
                    tracked.presume(
                        Status::Rejected,
                        "The venue has no trace of it, and would refuse it by now.".into(),
                    );
                }
                Ok(Lookup::NeverPlaced) if tracked.is_missing => {
                    tracked.presume(Status::Cancelled, "The venue no longer knows it.".into());
                }
                Ok(Lookup::CannotTell(why)) if tracked.is_missing || tracked.order.status != Status::Open => {
                    tracked.inquiry = None;
                    if !tracked.order.status.is_final() {
                        (tracked.order.status, tracked.order.note) = (Status::Unknown, Some(why));
                        tracked.change = None;
                    }
                }
                Ok(_) | Err(_) => {}
            }
        });
    }

    fn is_anothers(&self, report: &Order, slot: Slot) -> bool {
        let holder = report.id.as_ref().and_then(|id| self.blotter.with_id(id));
        holder.is_some_and(|holder| {
            holder.slot != slot
                && holder.order.client_id.is_some()
                && holder.order.client_id != report.client_id
        })
    }

    pub(super) fn start_inquiries(&mut self) {
        let inquiries = || self.blotter.busy().filter_map(|tracked| Some((tracked, tracked.inquiry?)));
        let under_way = inquiries().filter(|(_, inquiry)| inquiry.due.is_none()).count();
        let mut due: Vec<_> = inquiries()
            .filter(|(_, inquiry)| inquiry.due.is_some_and(|due| due <= self.now))
            .map(|(tracked, inquiry)| (tracked.order.status != Status::Unknown, inquiry.due, tracked.slot))
            .collect();
        // Whether an order can still arrive is judged on the venue's clock.
        if due.is_empty() || !self.has_tried(Read::Markets) || !self.has_tried(Read::Clock) {
            return;
        }
        due.sort_unstable();
        for (.., slot) in due.into_iter().take(MOST_INQUIRIES_AT_ONCE.saturating_sub(under_way)) {
            self.blotter
                .update(slot, |tracked| tracked.inquiry.iter_mut().for_each(|inquiry| inquiry.due = None));
            let Some(order) = self.blotter.get(slot).map(|tracked| tracked.order.clone()) else { continue };
            // An order can outlive the listing of its market.
            let unlisted = || {
                Market::perpetual(
                    order.market.clone(),
                    order.market.as_str(),
                    "",
                    Decimal::ZERO,
                    Decimal::ZERO,
                )
            };
            let market = self.catalogue.get(&order.market).cloned().unwrap_or_else(unlisted);
            let taken = if order.id.is_some() { Vec::new() } else { self.ids_other_than(&order) };
            self.effects.push(Effect::Find { slot, market, order, taken });
        }
    }

    /// Ids that cannot be `order`'s: our other orders, and any that was there before it.
    fn ids_other_than(&self, order: &Order) -> Vec<OrderId> {
        let sent = self.blotter.slot_of(order);
        let others =
            self.blotter.all().filter(|other| other.order.client_id.is_some() || Some(other.slot) < sent);
        others
            .filter(|other| other.order.market == order.market)
            .filter_map(|other| other.order.id.clone())
            .chain(self.earlier_ids.iter().cloned())
            .collect()
    }

    pub(super) fn expire_changes(&mut self) {
        let is_overdue = |tracked: &&Tracked| {
            let answered_at = tracked.change.and_then(|change| change.answered_at);
            !tracked.is_missing && answered_at.is_some_and(|at| self.now - at > CHANGE_PATIENCE)
        };
        for slot in self.blotter.busy().filter(is_overdue).map(|tracked| tracked.slot).collect::<Vec<_>>() {
            self.abandon_replacements(&[slot]);
            self.touch(slot, |tracked| tracked.change = None);
            self.doubt(format!(
                "The venue has not confirmed the change of {}. Take it as still live.",
                self.name(slot)
            ));
        }
    }

    fn soon(&self) -> Millis {
        self.now + if self.private_link == Link::Live { STREAM_HEAD_START } else { 0 }
    }

    fn after_write(&mut self) {
        if self.mode == Mode::Console && self.private_link != Link::Live {
            self.reconcile();
        }
    }

    pub(super) fn touch(&mut self, slot: Slot, change: impl FnOnce(&mut Tracked)) {
        let touched = self.blotter.update(slot, change);
        self.follow_up(touched);
    }

    /// Journals and announces what changed, and stops looking for what is settled.
    fn follow_up(&mut self, touched: Option<Touched>) {
        let Some(Touched { slot, before }) = touched else { return };
        let Some(tracked) = self.blotter.get(slot).cloned() else { return };
        let awaits_confirmation =
            !tracked.is_confirmed && (self.is_being_replaced(slot) || self.has_exits_to_drop(&tracked));
        let is_passing =
            matches!(tracked.order.status, Status::Accepted | Status::Open) && tracked.change.is_none();
        let soon = self.soon();
        match (tracked.is_settled(), tracked.inquiry) {
            (true, Some(_)) if !awaits_confirmation => {
                drop(self.blotter.update(slot, |tracked| tracked.inquiry = None))
            }
            (true, None) if awaits_confirmation && tracked.order.status.is_final() => {
                drop(self.blotter.update(slot, |tracked| tracked.inquire(soon)))
            }
            (false, None) if is_passing => drop(self.blotter.update(slot, |tracked| tracked.inquire(soon))),
            _ => {}
        }
        self.announce(before.as_ref(), &tracked);
        before.iter().for_each(|before| self.note_lost_stop(before, &tracked));
        let before = before.map(|before| before.order);
        if before.as_ref() != Some(&tracked.order) {
            let has_traded = tracked.order.filled > before.map_or(Decimal::ZERO, |before| before.filled);
            if has_traded && self.mode == Mode::Console {
                self.demand(Read::Account);
            }
            self.effects.push(Effect::RecordOrder(tracked.order));
        }
    }
}
