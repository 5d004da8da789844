//! `scale`, `twap` and `chase`. Every order is planned and guarded like a typed one, one at a time.

use rust_decimal::Decimal;

use super::facts::Facts;
use super::holding::{Certainty, Stake};
use super::step::{Act, Step};
use crate::command::{Action, Command, Entry, Price, Size};
use crate::desk::Severity;
use crate::desk::blotter::{Blotter, Tracked};
use crate::desk::polls::{Read, Topic};
use crate::desk::refusal::Reason;
use crate::domain::amount::{plain, ratio};
use crate::domain::intent::{Ending, Extent, Goal, Intent, State, Steps, Tactic, Wait};
use crate::domain::{
    Amend, Book, Execution, Market, MarketId, Millis, Order, OrderKind, OrderRequest, Status,
};

/// Leaves most of every venue's rate budget to the trader.
const SHORTEST_GAP: Millis = 500;
const CHASE_GAP: Millis = 1500;

/// A tactic that is clear to send its next order.
struct Turn<'a> {
    market: &'a Market,
    book: &'a Book,
    /// The orders that it has placed itself, oldest first.
    sent: &'a [&'a Tracked],
    /// What it may still take off the position, if it only reduces.
    room: Decimal,
    facts: &'a Facts<'a>,
}

pub fn advance(step: &mut Step, tactic: &mut Tactic, market: &MarketId, facts: &Facts) {
    let own: Vec<&Tracked> = facts.children(&step.intent).collect();
    let sent: Vec<&Tracked> =
        own.iter().copied().filter(|it| it.order.intent.as_ref() == Some(&step.intent.key)).collect();
    if let Some(unsettled) = own.iter().find(|child| !child.is_settled()) {
        step.intent.wait = (unsettled.order.status == Status::Unknown).then_some(Wait::UnknownOrder);
        return step.wait_on(unsettled);
    }
    if let Some(ending) = ending_by_orders(tactic, &sent) {
        return end(step, State::Ended, ending, facts);
    }
    let holding =
        Stake { market, margin: None, side: None, own: &own }.read(&mut tactic.footing, step, facts);
    let room = holding.on(tactic.side.opposite());
    let was_closed = holding.closes.iter().any(|close| !close.is_own)
        || (!holding.expected.is_zero() && holding.size * holding.expected <= Decimal::ZERO)
        || (tactic.reduce_only && room.is_zero());
    if (holding.is_sure() && was_closed) || was_stopped_out(tactic, market, facts) {
        return end(step, State::Ending, Ending::PositionClosed, facts);
    }
    let may_be_closed = holding.certainty == Certainty::Lagging && facts.scene.held(market, None).is_zero();
    if holding.certainty == Certainty::Unread || may_be_closed {
        step.intent.wait = facts.is_failing(Read::Account).then_some(Wait::StaleData);
        return;
    }
    let tries = step.intent.tries;
    let is_due = tries.count == 0 || !(0..gap(tactic, facts)).contains(&(facts.now - tries.last_at));
    if step.intent.state == State::Paused || !is_due {
        return;
    }
    // A stop that fired a moment ago must be known before a market order could open the position again.
    let account = matches!(tactic.steps, Steps::Twap { .. }).then(|| Read::Account.into());
    let old: Vec<Topic> =
        account.into_iter().chain([Topic::book(market)]).filter(|it| !facts.is_current(it.clone())).collect();
    let (Some(market), Some(book), []) = (facts.market(market), facts.scene.books.get(market), &old[..])
    else {
        let is_failing = facts.market(market).is_none() || old.iter().any(|it| facts.is_failing(it.clone()));
        step.intent.wait = is_failing.then_some(Wait::StaleData).or(facts.previous_wait(&step.intent));
        return old.into_iter().for_each(|topic| step.wait_for(topic));
    };
    let turn = Turn { market, book, sent: &sent, room, facts };
    if let Err(wait) = turn.take(step, tactic) {
        step.intent.wait = Some(wait);
    }
}

/// A stop for the whole position can fire before it has grown by the latest order, and leave that open.
fn was_stopped_out(tactic: &Tactic, market: &MarketId, facts: &Facts) -> bool {
    let guards = facts.scene.intents.iter().filter(|it| it.market.as_ref() == Some(market));
    let is_whole = |intent: &&Intent| {
        let stop =
            intent.protection().filter(|it| it.side == tactic.side).and_then(|it| it.leg(OrderKind::Stop));
        stop.is_some_and(|leg| leg.terms.extent == Extent::Whole)
    };
    let mut orders = guards.filter(is_whole).flat_map(|intent| facts.children(intent)).map(|it| &it.order);
    let since = tactic.footing.made_at - facts.clock_slack();
    let has_fired_since = |stop: &Order| {
        let mut fills = facts.blotter.fills().iter().rev().take_while(|it| it.time > since);
        fills.any(|fill| Some(&fill.order) == stop.id.as_ref())
    };
    orders.any(|it| it.kind == OrderKind::Stop && it.status == Status::Filled && has_fired_since(it))
}

fn gap(tactic: &Tactic, facts: &Facts) -> Millis {
    match tactic.steps {
        Steps::Twap { gap, .. } => gap.max(SHORTEST_GAP),
        Steps::Scale(_) => SHORTEST_GAP,
        Steps::Chase { is_repricing: true, .. } => 0,
        Steps::Chase { .. } if facts.scene.capabilities.amend == Amend::Replace => 2 * CHASE_GAP,
        Steps::Chase { .. } => CHASE_GAP,
    }
}

fn order_count(steps: &Steps) -> Option<usize> {
    match steps {
        Steps::Scale(rungs) => Some(rungs.len()),
        Steps::Twap { sizes, .. } => Some(sizes.len()),
        Steps::Chase { .. } => None,
    }
}

fn ending_by_orders(tactic: &Tactic, sent: &[&Tracked]) -> Option<Ending> {
    let last = &sent.last()?.order;
    match (&tactic.steps, last.status) {
        (Steps::Chase { .. }, Status::Filled) => Some(Ending::Done),
        (Steps::Chase { is_repricing: true, .. }, Status::Cancelled) => None,
        (_, Status::Cancelled | Status::Rejected | Status::Dismissed) => {
            Some(Ending::Failed(format!("an order was {}", last.status.label())))
        }
        (steps, _) => order_count(steps).is_some_and(|count| sent.len() >= count).then_some(Ending::Done),
    }
}

/// `state` says whether its resting orders go too.
fn end(step: &mut Step, state: fn(Ending) -> State, ending: Ending, facts: &Facts) {
    let title = &step.intent.title;
    let progress = progress(&step.intent, facts.blotter).unwrap_or_default();
    step.acts.push(match ending.words() {
        None => Act::Say(Severity::Info, format!("{title}: done. {progress}")),
        Some(why) => {
            let text = format!("{title}: stopped, as {why}. {progress}");
            Act::Fail(Severity::Warning, Reason::Incomplete.saying(text))
        }
    });
    step.intent.state = state(ending);
}

/// How far a tactic or an exit has come, if its orders are known.
pub fn progress(intent: &Intent, blotter: &Blotter) -> Option<String> {
    let children = intent.children.iter().filter_map(|id| blotter.with_client_id(id));
    if !intent.is_live() && children.clone().count() < intent.children.len() {
        return None;
    }
    let filled = plain(children.clone().map(|child| child.order.filled).sum());
    let sent = children.filter(|child| child.order.intent.as_ref() == Some(&intent.key)).count();
    match &intent.goal {
        Goal::Tactic(tactic) => Some(match order_count(&tactic.steps) {
            Some(count) => format!("{sent}/{count} sent, {filled} filled"),
            None => format!("{filled} filled"),
        }),
        Goal::Exit(_) if intent.market.is_some() => Some(format!("{filled} closed")),
        _ => None,
    }
}

impl Turn<'_> {
    fn take(&self, step: &mut Step, tactic: &mut Tactic) -> Result<(), Wait> {
        match tactic.steps.clone() {
            Steps::Scale(rungs) => {
                let rung = rungs[self.sent.len()];
                self.enter(step, tactic, rung.size, Some(rung.price))
            }
            Steps::Twap { sizes, limit, budget, .. } => {
                self.slice(step, tactic, sizes[self.sent.len()], limit, budget)
            }
            Steps::Chase { limit, .. } => self.chase(step, tactic, limit),
        }
    }

    fn clear(&self, command: &Command) -> Result<Action, Wait> {
        self.facts.clear(command, self.market).map_err(|refusal| Wait::HeldBack(refusal.message))
    }

    fn plan(&self, tactic: &Tactic, size: Decimal, price: Option<Decimal>) -> Result<OrderRequest, Wait> {
        let size = if tactic.reduce_only { size.min(self.room) } else { size };
        let entry = Entry {
            price: price.map(Price::Exact),
            reduce_only: tactic.reduce_only,
            ..Entry::new(tactic.side, Size::Units(size))
        };
        match self.clear(&Command::Entry(entry))? {
            Action::Place(request) => Ok(*request),
            _ => Err(Wait::HeldBack("This is no order.".to_owned())),
        }
    }

    fn enter(
        &self,
        step: &mut Step,
        tactic: &Tactic,
        size: Decimal,
        price: Option<Decimal>,
    ) -> Result<(), Wait> {
        step.place(vec![self.plan(tactic, size, price)?]);
        step.intent.tries.note(self.facts.now);
        Ok(())
    }

    fn slice(
        &self,
        step: &mut Step,
        tactic: &Tactic,
        planned: Decimal,
        limit: Decimal,
        budget: Option<Decimal>,
    ) -> Result<(), Wait> {
        let (market, side) = (self.market, tactic.side);
        let touch = self.book.best(side.opposite()).ok_or(Wait::EmptyBook)?;
        if !self.book.can_fill(side, planned, limit) {
            return Err(Wait::BeyondLimit);
        }
        let mut request = self.plan(tactic, planned, None)?;
        let mut dearest = touch;
        if let Execution::Market(bound) = &mut request.execution {
            if side.is_worse(bound.worst_price, limit) {
                let distance = (limit - touch).abs();
                bound.worst_price = limit;
                bound.slippage = if market.is_prediction() {
                    distance
                } else {
                    ratio(distance, touch).trunc_with_scale(4)
                }
                .max(Decimal::new(1, 4));
            }
            dearest = dearest.max(bound.worst_price);
        }
        if let Some(budget) = budget {
            let worth =
                |it: &&Tracked| market.notional(it.order.filled, it.order.average_price.unwrap_or(dearest));
            let left = budget - self.sent.iter().map(worth).sum::<Decimal>();
            request.size = request.size.min(market.size_for(left.max(Decimal::ZERO), dearest));
            let is_too_small =
                market.min_notional.is_some_and(|least| market.notional(request.size, touch) < least);
            if request.size < market.min_size
                || request.size.is_zero()
                || (is_too_small && !request.reduce_only)
            {
                end(step, State::Ended, Ending::Done, self.facts);
                return Ok(());
            }
        }
        step.place(vec![request]);
        step.intent.tries.note(self.facts.now);
        Ok(())
    }

    fn chase(&self, step: &mut Step, tactic: &mut Tactic, limit: Decimal) -> Result<(), Wait> {
        let side = tactic.side;
        let best = self.book.best(side).ok_or(Wait::EmptyBook)?;
        let wanted = if side.is_worse(best, limit) { limit } else { best };
        let Some(resting) = self.sent.last().filter(|last| !last.order.status.is_final()) else {
            if let Some(unconfirmed) = self.sent.last().filter(|last| last.may_have_filled_more()) {
                step.confirm(unconfirmed);
                return Ok(());
            }
            let left = tactic.total - self.sent.iter().map(|it| it.order.filled).sum::<Decimal>();
            if left < self.market.min_size || left.is_zero() {
                end(step, State::Ended, Ending::Done, self.facts);
                return Ok(());
            }
            self.enter(step, tactic, left, Some(wanted))?;
            tactic.steps = Steps::Chase { limit, is_repricing: false };
            return Ok(());
        };
        // Its cancel was refused, or never left.
        if let Steps::Chase { is_repricing: is_repricing @ true, .. } = &mut tactic.steps {
            *is_repricing = self.facts.now - step.intent.tries.last_at < 2 * CHASE_GAP;
            return Ok(());
        }
        if !resting.order.price.is_some_and(|price| side.is_worse(wanted, price)) {
            return if wanted == best { Ok(()) } else { Err(Wait::RestsAtLimit) };
        }
        let order = resting.order.reference().to_owned();
        match self.clear(&Command::Move { order, to: Price::Exact(wanted) })? {
            Action::Amend(_, amendment) => step.amend(resting, amendment),
            _ => {
                tactic.steps = Steps::Chase { limit, is_repricing: true };
                step.acts.push(Act::Cancel(vec![resting.slot]));
            }
        }
        step.intent.tries.note(self.facts.now);
        Ok(())
    }
}
