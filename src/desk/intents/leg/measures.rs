//! How much a leg has to cover, and how well an order does that.

use rust_decimal::Decimal;

use super::Care;
use crate::desk::blotter::Tracked;
use crate::desk::intents::cover;
use crate::desk::intents::step::Step;
use crate::desk::polls::Read;
use crate::domain::amount::floor_to;
use crate::domain::intent::{Extent, Leg};
use crate::domain::{Millis, OrderKind, Status};

/// How long after a fill the venue may take to list the exits that the entry carried.
const ATTACHING: Millis = 1500;

impl<'a> Care<'a> {
    /// What has to be covered now.
    pub(super) fn due(&self) -> Decimal {
        self.asked.min(self.holding.on(self.protection.side))
    }

    /// What the entry may yet add.
    pub(super) fn resting(&self) -> Decimal {
        let entry = self.entry.map(|entry| &entry.order);
        let resting = entry.filter(|entry| !entry.status.is_final() && entry.time_in_force.rests());
        resting.map_or(Decimal::ZERO, |entry| entry.remaining())
    }

    /// The size for an order of our own. A stop may go before its entry fills; a target never does.
    pub(super) fn size_wanted(&self, leg: &Leg) -> Decimal {
        let is_carried = self.orders(leg).any(|order| order.order.client_id == leg.attached)
            || self.is_carried_unseen(leg);
        match leg.terms.extent {
            Extent::Size(_) => self.asked,
            _ if leg.kind == OrderKind::Stop && !is_carried => self.due() + self.resting(),
            _ => self.due(),
        }
    }

    /// Whether the venue can be relied on to hold an exit that it has not shown.
    pub(super) fn is_carried_unseen(&self, leg: &Leg) -> bool {
        let is_shown_early = self.can().is_some_and(|can| can.lists_waiting_exits);
        leg.awaited.is_some()
            && self.entry.is_some_and(|entry| entry.exit_refusal.is_none())
            && !(is_shown_early && self.has_looked_for_attached())
    }

    pub(super) fn has_looked_for_attached(&self) -> bool {
        let sent_at = |entry: &Tracked| entry.order.created_at - self.facts.schedule.at.offset;
        let since = self.entry.map_or(0, |entry| entry.traded_at.max(sent_at(entry)));
        self.facts.was_tried_after(Read::Orders, since + ATTACHING)
    }

    pub(super) fn is_armed(&self, leg: &Leg, order: &Tracked) -> bool {
        order.order.client_id != leg.attached
            || self.entry.is_none_or(|entry| cover::has_armed_exits(entry, self.can()))
    }

    pub(super) fn size_of(&self, order: &Tracked) -> Decimal {
        if order.order.follows_position() { self.due() } else { order.order.remaining() }
    }

    pub(super) fn is_too_large(&self, leg: &Leg, order: &Tracked) -> bool {
        // The venue's own exits share a size, and are left alone while they close no more than was asked.
        let most = match order.order.client_id == leg.attached {
            true => self.asked + self.resting(),
            false => self.size_wanted(leg),
        };
        self.size_of(order) > most
    }

    /// Of two equally good orders the later is kept, since it was placed to replace the other.
    pub(super) fn merit(&self, leg: &Leg, order: &Tracked) -> impl Ord + use<> {
        (
            leg.terms.are_prices_of(&order.order),
            self.size_of(order).min(self.least(leg)),
            !self.is_too_large(leg, order),
            order.order.follows_position(),
            order.order.client_id == leg.attached,
        )
    }

    pub(super) fn least(&self, leg: &Leg) -> Decimal {
        match leg.terms.extent {
            Extent::Size(_) if leg.moving.is_some_and(|moving| moving.from.extent != leg.terms.extent) => {
                self.asked
            }
            _ => self.due(),
        }
    }

    pub(super) fn is_as_asked(&self, leg: &Leg, order: &Tracked) -> bool {
        let is_resized = leg.moving.is_some_and(|moving| moving.from.extent != leg.terms.extent);
        let has_size = match leg.terms.extent {
            Extent::Size(_) if is_resized => self.size_of(order) == self.asked,
            _ => true,
        };
        leg.terms.are_prices_of(&order.order) && has_size
    }

    pub(super) fn describe_outlook(&self, leg: &Leg, orders: &[&Tracked], step: &mut Step) {
        let open = || orders.iter().filter(|order| order.order.status == Status::Open);
        let standing =
            open().filter(|order| self.is_armed(leg, order)).map(|order| self.size_of(order)).max();
        let standing = standing.unwrap_or_default();
        let is_carried =
            self.is_carried_unseen(leg) || open().any(|order| order.order.client_id == leg.attached);
        let may_fill = self.entry.is_some_and(|entry| !entry.order.status.is_final());
        let lacks = standing < self.due();
        let owes = may_fill && !is_carried && (standing.is_zero() || standing < self.due() + self.resting());
        let outlook = &mut step.outlook;
        if leg.kind == OrderKind::Stop {
            outlook.lacks_stop = lacks;
            outlook.owes_stop = owes;
        } else {
            outlook.lacks_target = lacks;
            outlook.owes_target = owes;
        }
    }

    pub(super) fn valid_size(&self, size: Decimal) -> Decimal {
        let Some(market) = self.facts.market(self.market) else { return size };
        size.max(market.min_size)
            .min(market.max_size.map_or(Decimal::MAX, |most| floor_to(most, market.step)))
    }
}
