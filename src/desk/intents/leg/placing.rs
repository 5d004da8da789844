//! A leg that has no order: waiting for the venue's own, placing one, or closing if it is too late for that.

use rust_decimal::Decimal;

use super::{Care, Fate};
use crate::command::{Quotes, check_trigger, closing_orders, leg_execution};
use crate::desk::Severity;
use crate::desk::blotter::Tracked;
use crate::desk::intents::cover;
use crate::desk::intents::holding::{Certainty, age_of_fill};
use crate::desk::intents::step::Step;
use crate::desk::polls::Read;
use crate::domain::intent::{Extent, Leg, Tries};
use crate::domain::{self, Millis, OrderKind, OrderRequest, Position, Status};

/// A fill this young is protected at once, without waiting for the account to show it.
const JUST_FILLED: Millis = 10_000;

impl<'a> Care<'a> {
    pub(super) fn place_missing(&self, leg: &mut Leg, step: &mut Step) -> Fate {
        let is_early = self.due().is_zero();
        if leg.awaited.is_some() && self.entry.is_some_and(|entry| entry.exit_refusal.is_none()) {
            match self.await_attached(step) {
                Some(fate) => return fate,
                None if is_early && self.is_carried_unseen(leg) => return Fate::Stays,
                None => {}
            }
        }
        leg.moving = None;
        let rests = self.entry.is_some_and(|entry| entry.order.status == Status::Open && entry.is_settled());
        let size = self.size_wanted(leg);
        if is_early && (size.is_zero() || leg.was_early || !rests) {
            let is_over =
                self.entry.is_some_and(|it| it.order.status.is_final() && !it.may_have_filled_more());
            return if is_over && self.asked.is_zero() && self.holding.is_sure() {
                Fate::Goes
            } else {
                Fate::Stays
            };
        }
        if !is_early && std::mem::take(&mut leg.was_early) {
            leg.tries = Tries::default();
        }
        if !self.may_act_on_holding(leg) || self.is_covered_by_others(leg) || !self.is_try_due(leg, step) {
            return Fate::Stays;
        }
        if self.is_passed(leg) {
            if !is_early {
                self.fire(leg, step);
            }
            return Fate::Stays;
        }
        leg.is_loss_untold |= leg.kind == OrderKind::Stop && leg.losses == 1 && leg.tries.count == 0;
        leg.was_early = is_early;
        self.place(leg, size, step);
        Fate::Stays
    }

    /// `None` once the venue has had its time to show the exit that the entry carried.
    fn await_attached(&self, step: &mut Step) -> Option<Fate> {
        let entry = self.entry?;
        let is_shown_early = self.can().is_some_and(|can| can.lists_waiting_exits);
        let is_expected =
            !entry.order.filled.is_zero() || (is_shown_early && entry.order.status == Status::Open);
        if is_expected && !self.has_looked_for_attached() {
            step.wait_for(Read::Orders);
            return Some(Fate::Stays);
        }
        // It may have fired unseen, and then the position is no larger than before the entry.
        let side = self.protection.side;
        let is_first_position =
            self.protection.written_off.is_zero() && self.holding.close_of(side).is_none();
        let has_grown = self.holding.on(side) > side.signed(self.protection.footing.origin);
        let has_fired =
            entry.order.status.is_final() && self.holding.is_sure() && is_first_position && !has_grown;
        (has_fired && !entry.may_have_filled_more() && self.is_undone_by_stranger(entry))
            .then_some(Fate::Goes)
    }

    /// Whether an order of no intent has since taken off all that `entry` added.
    fn is_undone_by_stranger(&self, entry: &Tracked) -> bool {
        let blotter = self.facts.blotter;
        let fills = || blotter.fills().iter().filter(|fill| fill.market == *self.market);
        let entered = fills().find(|fill| Some(&fill.order) == entry.order.id.as_ref());
        let since = entered.map_or(self.protection.footing.made_at - self.facts.clock_slack(), |it| it.time);
        let exits = || fills().filter(|fill| fill.side == self.side() && fill.time >= since);
        let size_of = |order: &domain::OrderId| {
            exits().filter(|it| it.order == *order).map(|it| it.size).sum::<Decimal>()
        };
        exits().any(|fill| {
            blotter.with_id(&fill.order).is_none_or(|it| it.order.intent.is_none())
                && size_of(&fill.order) == entry.order.filled
        })
    }

    fn may_act_on_holding(&self, leg: &Leg) -> bool {
        let facts = self.facts;
        let is_young = self.entry.is_some_and(|entry| age_of_fill(entry, facts) < JUST_FILLED);
        self.holding.certainty != Certainty::Unread
            || (!leg.has_stood && (is_young || facts.is_failing(Read::Account)))
    }

    /// A trader who has replaced our stop on the venue's site is not given it back.
    fn is_covered_by_others(&self, leg: &Leg) -> bool {
        let held = self.holding.on(self.protection.side);
        let foreign =
            cover::foreign_stops(self.market, self.side(), self.protection.margin, held, self.facts);
        leg.kind == OrderKind::Stop && leg.losses > 0 && foreign >= held
    }

    fn quotes(&self) -> Option<Quotes<'a>> {
        Some(self.facts.scene.quotes(self.facts.market(self.market)?))
    }

    fn position(&self) -> Option<&'a Position> {
        let scene = &self.facts.scene;
        let mut positions = scene.positions(self.facts.market(self.market)?);
        positions
            .find(|held| held.closing_side() == self.side() && scene.is_of_mode(self.protection.margin, held))
    }

    fn is_passed(&self, leg: &Leg) -> bool {
        let Some(quotes) = self.quotes().filter(|_| !self.facts.is_failing(Read::Tickers)) else {
            return false;
        };
        let check =
            |mark| check_trigger(leg.kind, self.side(), leg.terms.trigger, ("mark", mark), quotes.market);
        quotes.reference().is_some_and(|mark| check(mark).is_err())
    }

    /// The price went through before any order could stand, so this does what that order would have done.
    fn fire(&self, leg: &mut Leg, step: &mut Step) {
        if leg.has_stood || leg.awaited.is_some() || leg.terms.limit.is_some() {
            step.outlook.is_busy = false;
            return;
        }
        if !self.facts.is_current(Read::Tickers) {
            return step.wait_for(Read::Tickers);
        }
        let (Some(position), Some(quotes), true) = (self.position(), self.quotes(), self.holding.is_sure())
        else {
            return;
        };
        let quotes = Quotes { book: quotes.book.filter(|_| leg.tries.count % 2 == 1), ..quotes };
        let orders = closing_orders(position, self.due(), quotes);
        if leg.tries.count == 0 {
            let trigger = quotes.market.price_text(leg.terms.trigger);
            let text = format!(
                "{} went past the {} at {trigger} before that could be placed, so it is being closed at market.",
                quotes.market.name,
                leg.kind.label()
            );
            step.say(Severity::Alarm, text);
        }
        leg.tries.note(self.facts.now);
        leg.orders.extend(orders.iter().map(|order| order.client_id.clone()));
        step.place(orders);
    }

    /// A position has room for one order of each kind that follows its size.
    pub(super) fn is_room_taken(&self, leg: &Leg) -> bool {
        let mut exits = self.facts.blotter.live_exits().map(|tracked| &tracked.order);
        exits.any(|it| {
            (&it.market, it.kind, it.side) == (self.market, leg.kind, self.side()) && it.follows_position()
        })
    }

    pub(super) fn place(&self, leg: &mut Leg, size: Decimal, step: &mut Step) {
        let Some(quotes) = self.quotes() else { return };
        let is_whole = leg.terms.extent == Extent::Whole;
        let can_follow = self.can().is_some_and(|can| can.follows_position);
        let whole_position =
            is_whole && if can_follow { !self.is_room_taken(leg) } else { leg.orders.is_empty() };
        let position = self.position();
        let execution = leg_execution(leg.terms, self.side(), quotes);
        let request = OrderRequest {
            protection: Some(domain::Protection {
                kind: leg.kind,
                trigger: leg.terms.trigger,
                whole_position,
            }),
            reduce_only: true,
            margin: position.and_then(|held| held.margin).or(self.entry.and_then(|entry| entry.order.margin)),
            leverage: position.and_then(|held| held.leverage).or(self.facts.scene.leverage(quotes.market)),
            ..OrderRequest::new(self.market.clone(), self.side(), self.valid_size(size), execution)
        };
        if leg.tries.count > 0 {
            // The last may have been refused because the price has passed it.
            step.reads.push(Read::Tickers.into());
        }
        leg.is_bridged = is_whole && can_follow && !whole_position;
        leg.tries.note(self.facts.now);
        leg.orders.push(request.client_id.clone());
        step.place(vec![request]);
    }
}
