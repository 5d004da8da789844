//! `flatten`: cancel what could add to a position, close every position, and remove the stops last.

use super::exit::{self, Attempt};
use super::facts::Facts;
use super::holding::age_of_fill;
use super::step::{Act, Step};
use crate::command::closing_orders;
use crate::desk::Severity;
use crate::desk::blotter::Tracked;
use crate::desk::polls::Read;
use crate::domain::intent::{Ending, Exit, State};
use crate::domain::text::counted;
use crate::domain::{MarketId, Millis, Position, Status};

/// How long an order that will not be cancelled by its id holds up the cancel of everything, and how
/// long that has to show before it is asked for again.
const SWEEP_PAUSE: Millis = 3000;
const ACCOUNT_LAG: Millis = 1600;

pub fn advance(step: &mut Step, exit: &mut Exit, facts: &Facts) {
    if step.intent.state == State::Paused {
        return;
    }
    let all = facts.scene.account.iter().flat_map(|account| &account.positions);
    let positions: Vec<&Position> = all.filter(|held| !exit.spared.contains(&held.market)).collect();
    let orders: Vec<&Tracked> =
        facts.blotter.live().filter(|it| !exit.spared.contains(&it.order.market)).collect();
    let attempt = Attempt { exit, tries: step.intent.tries, facts };
    let is_fatal = attempt.fatal_error().is_some() && !facts.children(&step.intent).any(Tracked::is_pending);
    if attempt.is_out_of_time() || is_fatal {
        return exit::give_up(step, leftovers(&positions, &orders, exit, facts), facts);
    }
    step.wait();
    let is_known = |read| facts.is_fresh(read, None) && facts.was_read_after(read, exit.started_at);
    let is_protective = |it: &&Tracked| it.order.reduce_only && it.order.kind.is_trigger();
    let in_the_way = orders.iter().copied().filter(|it| !is_protective(it) && !it.is_given_up());
    step.cancel(
        in_the_way.clone().filter(|it| it.order.time_in_force.rests() || it.order.kind.is_trigger()),
        facts,
    );
    if !facts.was_read_after(Read::Orders, exit.started_at) {
        step.wait_for(Read::Orders);
    }
    let (dust, open): (Vec<&Position>, Vec<&Position>) =
        positions.iter().partition(|held| is_dust(held, facts));
    close(step, &open, &attempt);
    if !is_known(Read::Account) {
        return step.wait_for(Read::Account);
    }
    if open.is_empty() && may_hide_a_position(step, exit, facts) {
        return step.wait_for(Read::Account);
    }
    let has_waited = facts.now - exit.started_at >= SWEEP_PAUSE;
    let may_reopen = |it: &Tracked| !it.order.reduce_only && (it.order.status != Status::Open || !has_waited);
    if !open.is_empty() || !facts.is_in_step || facts.is_sweeping || in_the_way.clone().any(may_reopen) {
        return;
    }
    let has_unread = facts.scene.account.is_some_and(|account| account.unread_positions > 0);
    let removable: Vec<&Tracked> = orders.iter().copied().filter(|it| !it.is_given_up()).collect();
    if is_known(Read::Orders) && (removable.is_empty() || has_unread) {
        return match orders.is_empty() && dust.is_empty() && !has_unread {
            true => finish(step, exit, facts),
            false => exit::give_up(step, leftovers(&positions, &orders, exit, facts), facts),
        };
    }
    step.reads.extend((!is_known(Read::Orders)).then(|| Read::Orders.into()));
    let is_blind = facts.is_failing(Read::Orders);
    let is_leaving = |it: &&Tracked| it.change.is_some() || it.is_being_looked_for();
    let is_sweep_due = exit.swept_at.is_none_or(|at| facts.now - at >= SWEEP_PAUSE);
    if has_unread || (removable.iter().all(is_leaving) && !is_blind) {
        return;
    }
    if !exit.spared.is_empty() {
        step.cancel(removable.into_iter().filter(is_protective), facts);
    } else if is_sweep_due {
        exit.swept_at = Some(facts.now);
        step.acts.retain(|act| !matches!(act, Act::Cancel(_)));
        step.acts.push(Act::Sweep);
    }
}

/// An account that was read just after an entry filled may not show the position yet.
fn may_hide_a_position(step: &Step, exit: &Exit, facts: &Facts) -> bool {
    let read_ago = facts.poll(Read::Account).succeeded.map_or(0, |it| facts.now - it.asked.now);
    let is_unclosed = |market: &MarketId| {
        let mut closes = facts.children(&step.intent).filter(|it| it.order.market == *market);
        !exit.spared.contains(market) && closes.all(|it| it.order.filled.is_zero())
    };
    facts.blotter.all().filter(|it| !it.order.reduce_only && !it.order.filled.is_zero()).any(|entry| {
        let age = age_of_fill(entry, facts);
        age >= -ACCOUNT_LAG && age - read_ago < ACCOUNT_LAG && is_unclosed(&entry.order.market)
    })
}

/// Too small for any order.
fn is_dust(position: &Position, facts: &Facts) -> bool {
    let quotes = facts.market(&position.market).map(|market| facts.scene.quotes(market));
    quotes.is_some_and(|quotes| closing_orders(position, position.size.abs(), quotes).is_empty())
}

fn close(step: &mut Step, positions: &[&Position], attempt: &Attempt) {
    let facts = attempt.facts;
    let own: Vec<&Tracked> = facts.children(&step.intent).collect();
    let mut has_sent = false;
    for position in positions {
        let earlier = || own.iter().filter(|child| child.order.market == position.market);
        let is_untried = earlier().next().is_none() && facts.now - attempt.exit.started_at < SWEEP_PAUSE;
        let attempt =
            Attempt { tries: if is_untried { Default::default() } else { attempt.tries }, ..*attempt };
        let is_blind = facts.is_failing(Read::Account) && earlier().all(|child| child.order.filled.is_zero());
        let is_read = facts.is_fresh(Read::Account, Some(&position.market))
            && facts.was_read_after(Read::Account, attempt.tries.last_at.max(attempt.exit.started_at));
        if earlier().any(|child| !child.is_settled()) || !attempt.is_due() {
            continue;
        }
        if !(attempt.is_first() || is_read || is_blind) {
            step.wait_for(Read::Account);
            continue;
        }
        let orders = attempt.orders(position, position.size.abs(), step);
        if !orders.is_empty() {
            step.place(orders);
            has_sent = true;
        }
    }
    if has_sent {
        step.intent.tries.note(facts.now);
    }
}

fn finish(step: &mut Step, exit: &Exit, facts: &Facts) {
    step.intent.state = State::Ended(Ending::Done);
    let spared: Vec<&str> = exit.spared.iter().map(|id| facts.scene.catalogue.name_of(id)).collect();
    match spared[..] {
        [] => step.say(Severity::Info, "Flat: no orders and no positions.".to_owned()),
        _ => {
            let text = format!("NOT FLAT. {} was left alone after your new entry there.", spared.join(", "));
            exit::give_up(step, text, facts);
        }
    }
}

fn leftovers(positions: &[&Position], orders: &[&Tracked], exit: &Exit, facts: &Facts) -> String {
    let mut left: Vec<String> = positions.iter().map(|held| exit::describe(held, facts)).collect();
    let unread = facts.scene.account.map_or(0, |account| account.unread_positions);
    left.extend((unread > 0).then(|| format!("{} that could not be read", counted(unread, "position"))));
    let is_unknown = facts.scene.account.is_none() && !orders.is_empty();
    left.extend(is_unknown.then(|| "any position, as the account could not be read".to_owned()));
    left.extend((!orders.is_empty()).then(|| counted(orders.len(), "order")));
    let stops = if positions.is_empty() || exit.swept_at.is_some() { "" } else { " Their stops stay." };
    match left.is_empty() {
        true => "NOT FLAT. What is left could not be read.".to_owned(),
        false => format!("NOT FLAT. Still open: {}.{stops}", left.join(", ")),
    }
}
