//! One stop or target: placing it, sizing it, moving it, and placing it again if the venue drops it.
//!
//! A new order always stands before the one that it replaces is let go.

use rust_decimal::Decimal;

use super::cover;
use super::facts::Facts;
use super::holding::{Certainty, Holding, age_of_fill};
use super::step::{Act, PROMPT_TRIES, Step};
use crate::command::{Quotes, check_trigger, closing_orders, describe, leg_execution};
use crate::desk::Severity;
use crate::desk::blotter::Tracked;
use crate::desk::polls::Read;
use crate::desk::refusal::Reason;
use crate::domain::amount::floor_to;
use crate::domain::intent::{Extent, Leg, Protection, Tries};
use crate::domain::{
    self, Amend, Amendment, MarketId, Millis, OrderKind, OrderRequest, Position, Side, Status, Triggers,
};

const SLOWEST_TRY: Millis = 30_000;
/// How long after a fill the venue may take to list the exits that the entry carried.
const ATTACHING: Millis = 1500;
/// A fill this young is protected at once, without waiting for the account to show it.
const JUST_FILLED: Millis = 10_000;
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

    /// What has to be covered now.
    fn due(&self) -> Decimal {
        self.asked.min(self.holding.on(self.protection.side))
    }

    /// What the entry may yet add.
    fn resting(&self) -> Decimal {
        let entry = self.entry.map(|entry| &entry.order);
        let resting = entry.filter(|entry| !entry.status.is_final() && entry.time_in_force.rests());
        resting.map_or(Decimal::ZERO, |entry| entry.remaining())
    }

    /// The size for an order of our own. A stop may go before its entry fills; a target never does.
    fn size_wanted(&self, leg: &Leg) -> Decimal {
        let is_carried = self.orders(leg).any(|order| order.order.client_id == leg.attached)
            || self.is_carried_unseen(leg);
        match leg.terms.extent {
            Extent::Size(_) => self.asked,
            _ if leg.kind == OrderKind::Stop && !is_carried => self.due() + self.resting(),
            _ => self.due(),
        }
    }

    /// Whether the venue can be relied on to hold an exit that it has not shown.
    fn is_carried_unseen(&self, leg: &Leg) -> bool {
        let is_shown_early = self.can().is_some_and(|can| can.lists_waiting_exits);
        leg.awaited.is_some()
            && self.entry.is_some_and(|entry| entry.exit_refusal.is_none())
            && !(is_shown_early && self.has_looked_for_attached())
    }

    fn has_looked_for_attached(&self) -> bool {
        let sent_at = |entry: &Tracked| entry.order.created_at - self.facts.schedule.at.offset;
        let since = self.entry.map_or(0, |entry| entry.traded_at.max(sent_at(entry)));
        self.facts.was_tried_after(Read::Orders, since + ATTACHING)
    }

    fn is_armed(&self, leg: &Leg, order: &Tracked) -> bool {
        order.order.client_id != leg.attached
            || self.entry.is_none_or(|entry| cover::has_armed_exits(entry, self.can()))
    }

    fn size_of(&self, order: &Tracked) -> Decimal {
        if order.order.follows_position() { self.due() } else { order.order.remaining() }
    }

    fn is_too_large(&self, leg: &Leg, order: &Tracked) -> bool {
        // The venue's own exits share a size, and are left alone while they close no more than was asked.
        let most = match order.order.client_id == leg.attached {
            true => self.asked + self.resting(),
            false => self.size_wanted(leg),
        };
        self.size_of(order) > most
    }

    /// Of two equally good orders the later is kept, since it was placed to replace the other.
    fn merit(&self, leg: &Leg, order: &Tracked) -> impl Ord + use<> {
        (
            leg.terms.are_prices_of(&order.order),
            self.size_of(order).min(self.least(leg)),
            !self.is_too_large(leg, order),
            order.order.follows_position(),
            order.order.client_id == leg.attached,
        )
    }

    fn least(&self, leg: &Leg) -> Decimal {
        match leg.terms.extent {
            Extent::Size(_) if leg.moving.is_some_and(|moving| moving.from.extent != leg.terms.extent) => {
                self.asked
            }
            _ => self.due(),
        }
    }

    fn is_as_asked(&self, leg: &Leg, order: &Tracked) -> bool {
        let is_resized = leg.moving.is_some_and(|moving| moving.from.extent != leg.terms.extent);
        let has_size = match leg.terms.extent {
            Extent::Size(_) if is_resized => self.size_of(order) == self.asked,
            _ => true,
        };
        leg.terms.are_prices_of(&order.order) && has_size
    }

    fn describe_outlook(&self, leg: &Leg, orders: &[&Tracked], step: &mut Step) {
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

    fn place_missing(&self, leg: &mut Leg, step: &mut Step) -> Fate {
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
        (has_fired && !entry.may_have_filled_more() && self.has_unclaimed_exit_fill()).then_some(Fate::Goes)
    }

    fn has_unclaimed_exit_fill(&self) -> bool {
        let blotter = self.facts.blotter;
        let since = self.protection.footing.made_at - self.facts.clock_slack();
        let exits = blotter.fills().iter().filter(|it| (&it.market, it.side) == (self.market, self.side()));
        let mut orders = exits.filter(|fill| fill.time >= since).map(|fill| blotter.with_id(&fill.order));
        orders.any(|order| order.is_none_or(|it| it.order.intent.is_none()))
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

    fn can_amend(&self, leg: &Leg, order: &Tracked) -> bool {
        self.can().is_some_and(|can| can.amend == Amend::InPlace)
            && leg.terms.limit.is_some() == order.order.price.is_some()
    }

    fn amend(&self, leg: &mut Leg, order: &Tracked, size: Decimal, step: &mut Step) {
        leg.tries.note(self.facts.now);
        step.amend(order, Amendment { price: leg.terms.limit, trigger: Some(leg.terms.trigger), size });
    }

    fn valid_size(&self, size: Decimal) -> Decimal {
        let Some(market) = self.facts.market(self.market) else { return size };
        size.max(market.min_size)
            .min(market.max_size.map_or(Decimal::MAX, |most| floor_to(most, market.step)))
    }

    /// A position has room for one order of each kind that follows its size.
    fn is_room_taken(&self, leg: &Leg) -> bool {
        let mut exits = self.facts.blotter.live_exits().map(|tracked| &tracked.order);
        exits.any(|it| {
            (&it.market, it.kind, it.side) == (self.market, leg.kind, self.side()) && it.follows_position()
        })
    }

    fn place(&self, leg: &mut Leg, size: Decimal, step: &mut Step) {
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
