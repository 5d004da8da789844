//! One stop or target: placing it, sizing it, moving it, and placing it again if the venue drops it.
//!
//! A new order always stands before the one that it replaces is let go.

mod measures;
mod placing;

use rust_decimal::Decimal;

use super::cover;
use super::facts::Facts;
use super::holding::{Certainty, Holding};
use super::step::{Act, PROMPT_TRIES, Step};
use crate::command::describe;
use crate::desk::Severity;
use crate::desk::blotter::Tracked;
use crate::desk::polls::Read;
use crate::desk::refusal::Reason;
use crate::domain::intent::{Extent, Leg, Protection, Tries};
use crate::domain::{Amend, Amendment, MarketId, Millis, OrderKind, Side, Status, Triggers};

const SLOWEST_TRY: Millis = 30_000;
/// How long a change that another process may have sent is waited for.
const IN_FLIGHT: Millis = 2000;
/// Once it has stood this long, earlier losses are forgotten.
const STEADY: Millis = 60_000;

#[derive(PartialEq, Eq)]
pub enum Fate {
    Stays,
    Goes,
}

pub struct Care<'a> {
    pub market: &'a MarketId,
    pub protection: &'a Protection,
    pub entry: Option<&'a Tracked>,
    pub holding: &'a Holding,
    /// What the leg was asked to close and has not.
    pub asked: Decimal,
    pub facts: &'a Facts<'a>,
}

impl<'a> Care<'a> {
    pub fn tend(&self, leg: &mut Leg, step: &mut Step) -> Fate {
        self.tell_loss(leg, step);
        let count = leg.orders.len();
        if self.bury_ended(leg, step) == Fate::Goes {
            return Fate::Goes;
        }
        let has_lost_one = leg.orders.len() < count;
        let orders: Vec<&Tracked> = self.orders(leg).collect();
        let armed: Vec<&Tracked> = orders.iter().copied().filter(|order| self.is_armed(leg, order)).collect();
        leg.has_stood |= armed.iter().any(|it| it.order.status == Status::Open && it.order.kind.is_trigger());
        self.describe_outlook(leg, &orders, step);
        if let Some(pending) = orders.iter().find(|order| order.is_pending()) {
            step.wait_on(pending);
            return Fate::Stays;
        }
        if orders.iter().any(|it| it.order.kind.is_trigger() && cover::is_spent(&it.order)) {
            step.reads.push(Read::Orders.into());
        }
        let best = armed.into_iter().max_by_key(|order| self.merit(leg, order));
        match (best, orders.first()) {
            (Some(order), _) | (None, Some(&order))
                if leg.moving.is_some() && !self.is_as_asked(leg, order) =>
            {
                self.carry_move(leg, order, has_lost_one, step);
            }
            (Some(order), _) => self.keep(leg, order, step),
            (None, _) => return self.place_missing(leg, step),
        }
        Fate::Stays
    }

    /// Only once the new stop has left: until then the journal may yet say that the trader cancelled the old.
    fn tell_loss(&self, leg: &mut Leg, step: &mut Step) {
        if leg.is_loss_untold && self.orders(leg).any(|order| order.order.status != Status::Sending) {
            leg.is_loss_untold = false;
            let name = self.facts.scene.catalogue.name_of(self.market);
            let text = format!(
                "UNPROTECTED: the stop on {name} was cancelled at the venue, and is being placed again. To be \
                 without it, cancel it here."
            );
            step.say(Severity::Alarm, text);
        }
    }

    fn orders<'b>(&self, leg: &'b Leg) -> impl Iterator<Item = &'a Tracked> + use<'a, 'b> {
        let blotter = self.facts.blotter;
        leg.orders.iter().filter_map(|id| blotter.with_client_id(id))
    }

    fn side(&self) -> Side {
        self.protection.side.opposite()
    }

    fn can(&self) -> Option<Triggers> {
        self.facts.scene.capabilities.triggers
    }

    /// Takes the orders that have ended off the leg, and says whether the leg ends with them.
    fn bury_ended(&self, leg: &mut Leg, step: &mut Step) -> Fate {
        let (ended, live): (Vec<&Tracked>, Vec<&Tracked>) =
            self.orders(leg).partition(|order| order.order.status.is_final() || order.is_given_up());
        leg.orders = live.iter().filter_map(|order| order.order.client_id.clone()).collect();
        let Some(last) = ended.last().filter(|_| live.is_empty()) else { return Fate::Stays };
        let has_traded = !last.order.filled.is_zero();
        leg.has_stood |= has_traded && last.order.kind.is_trigger();
        let is_cancelled = last.order.status == Status::Cancelled && !has_traded && leg.has_stood;
        let is_typed_and_refused = self.entry.is_none()
            && !leg.has_stood
            && last.order.status == Status::Rejected
            && !last.never_arrived;
        match leg.kind {
            _ if is_typed_and_refused => {
                if leg.kind == OrderKind::Stop {
                    let name = describe(&last.order, self.facts.scene.catalogue);
                    step.say(
                        Severity::Alarm,
                        format!("NOT PLACED: {name} was refused, and protects nothing."),
                    );
                }
                Fate::Goes
            }
            OrderKind::Stop if leg.was_early && !leg.has_stood => {
                let text = "The venue takes the stop only once the entry fills, so tickdesk places it then.";
                step.say(Severity::Info, text.to_owned());
                Fate::Stays
            }
            OrderKind::Stop => {
                leg.losses += u32::from(is_cancelled);
                Fate::Stays
            }
            _ if has_traded && leg.terms.extent == Extent::Whole => Fate::Goes,
            // Whoever cancelled a target put nothing at risk.
            _ if is_cancelled && self.resting().is_zero() => Fate::Goes,
            _ => Fate::Stays,
        }
    }

    fn carry_move(&self, leg: &mut Leg, order: &Tracked, has_lost_one: bool, step: &mut Step) {
        let facts = self.facts;
        let size = match leg.terms.extent {
            Extent::Size(_) if self.least(leg) == self.asked => self.asked + order.order.filled,
            _ => order.order.size,
        };
        let has_failed = has_lost_one || order.failed_changes.last_at >= leg.tries.last_at;
        let is_resize = leg.terms.are_prices_of(&order.order);
        match leg.tries.count {
            0 if self.can_amend(leg, order) => self.amend(leg, order, size, step),
            0 => self.place(leg, self.size_wanted(leg).max(order.order.remaining().min(self.asked)), step),
            // Some orders cannot be resized alone.
            1 if is_resize && has_failed && !has_lost_one => self.place(leg, self.size_wanted(leg), step),
            _ if has_failed || facts.was_tried_after(Read::Orders, leg.tries.last_at + IN_FLIGHT) => {
                leg.terms = leg.moving.take().map_or(leg.terms, |moving| moving.from);
                leg.supersedes.clear();
                leg.tries = Tries::default();
                let name = describe(&order.order, facts.scene.catalogue);
                let refusal = Reason::Rejected.saying(format!("Not changed: {name} stands as it was."));
                step.acts.push(Act::Fail(Severity::Warning, refusal));
                step.wait();
            }
            _ if facts.now > leg.tries.last_at + IN_FLIGHT => step.wait_for(Read::Orders),
            _ => step.wait(),
        }
    }

    /// Lets the other orders go, and brings this one to the right size.
    fn keep(&self, leg: &mut Leg, order: &Tracked, step: &mut Step) {
        let now = self.facts.now;
        if leg.moving.take().is_some() {
            leg.tries = Tries::default();
        }
        // It may have been moved on the venue's own site.
        if let (Some(trigger), Status::Open) = (order.order.trigger, order.order.status) {
            leg.terms.trigger = trigger;
            leg.terms.limit = order.order.price;
        }
        let may_be_armed = self.entry.is_some_and(|entry| !entry.order.status.is_final());
        let attached = leg.attached.clone().filter(|_| may_be_armed);
        leg.orders.retain(|id| Some(id) == order.order.client_id.as_ref() || Some(id) == attached.as_ref());
        let is_short = self.size_of(order) < self.due() && self.holding.certainty != Certainty::Unread;
        let is_long =
            self.is_too_large(leg, order) && self.holding.is_sure() && leg.tries.count < PROMPT_TRIES;
        let size = self.size_wanted(leg);
        if order.order.status == Status::Odd || order.order.trigger.is_none() {
            return;
        }
        if is_long && size.is_zero() {
            if leg.kind != OrderKind::Stop && order.order.client_id != leg.attached {
                leg.orders.clear();
                leg.has_stood = false;
            }
        } else if (is_short || is_long) && self.valid_size(size) != order.order.remaining() {
            if !self.is_try_due(leg, step) {
                return;
            }
            // A venue that will not resize this order may still take another.
            match self.can_amend(leg, order) && leg.tries.count.is_multiple_of(2) {
                true => self.amend(leg, order, self.valid_size(size) + order.order.filled, step),
                false => self.place(leg, size, step),
            }
        } else if leg.is_bridged && self.holding.is_sure() && !self.is_room_taken(leg) {
            self.place(leg, size, step);
        } else if !self.is_too_large(leg, order) && self.holding.is_sure() {
            leg.tries.count = 0;
            if now - leg.tries.last_at > STEADY {
                leg.losses = 0;
            }
        }
    }

    fn is_try_due(&self, leg: &Leg, step: &mut Step) -> bool {
        let count = leg.tries.count + leg.losses.saturating_sub(1);
        step.outlook.is_busy |= count < PROMPT_TRIES;
        Tries { count, ..leg.tries }.is_due(self.facts.now, SLOWEST_TRY)
    }

    fn can_amend(&self, leg: &Leg, order: &Tracked) -> bool {
        self.can().is_some_and(|can| can.amend == Amend::InPlace)
            && leg.terms.limit.is_some() == order.order.price.is_some()
    }

    fn amend(&self, leg: &mut Leg, order: &Tracked, size: Decimal, step: &mut Step) {
        leg.tries.note(self.facts.now);
        step.amend(order, Amendment { price: leg.terms.limit, trigger: Some(leg.terms.trigger), size });
    }
}
