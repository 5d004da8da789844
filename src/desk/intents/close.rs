//! `close`: take the reviewed size off a position. Its protection removes the stops once it is flat.

use rust_decimal::Decimal;

use super::exit::{self, Attempt};
use super::facts::Facts;
use super::holding::{Certainty, Stake};
use super::step::Step;
use crate::command::describe;
use crate::desk::Severity;
use crate::desk::blotter::Tracked;
use crate::desk::polls::Read;
use crate::domain::amount::{floor_to, plain};
use crate::domain::intent::{Ending, Exit, Part, State};
use crate::domain::{MarketId, OrderRequest};

enum Progress {
    Done,
    /// With the orders to send now, if any.
    Going(Vec<OrderRequest>),
    /// The reviewed size is closed, and the position has grown by this much meanwhile.
    Outgrown(Decimal),
}

pub fn advance(step: &mut Step, exit: &mut Exit, market: &MarketId, facts: &Facts) {
    let mut parts = exit.parts.clone();
    let attempt = Attempt { exit, tries: step.intent.tries, facts };
    let progress: Vec<Progress> =
        parts.iter_mut().map(|part| progress(step, part, market, &attempt)).collect();
    let closed = plain(facts.children(&step.intent).map(|child| child.order.filled).sum());
    let asked = plain(parts.iter().map(|part| part.size).sum());
    let name = facts.scene.catalogue.name_of(market);
    let is_pending = facts.children(&step.intent).any(Tracked::is_pending);
    let is_going = progress.iter().any(|it| matches!(it, Progress::Going(_)));
    let outgrown =
        progress.iter().find_map(|it| if let Progress::Outgrown(more) = it { Some(more) } else { None });
    if let (false, Some(more)) = (is_going, outgrown) {
        let text = format!(
            "NOT FLAT. {closed} {name} closed, but the position had grown: {} is open.",
            plain(*more)
        );
        exit::give_up(step, text, facts);
    } else if !is_going {
        step.intent.state = State::Ended(Ending::Done);
        warn_of_untended_exits(step, &parts, market, facts);
    } else if !exit.spared.is_empty() && !is_pending {
        exit::give_up(
            step,
            format!("NOT CLOSED. {closed} of {asked} {name} closed before your new entry."),
            facts,
        );
    } else if step.intent.state == State::Paused {
        step.acts.retain(|act| matches!(act, super::step::Act::Say(..)));
        step.outlook.is_busy = false;
    } else if attempt.is_out_of_time()
        || (attempt.fatal_error().is_some() && !attempt.is_first() && !is_pending)
    {
        exit::give_up(step, format!("NOT CLOSED. {closed} of {asked} {name} closed; its stops stay."), facts);
    } else {
        let going = progress
            .into_iter()
            .filter_map(|it| if let Progress::Going(orders) = it { Some(orders) } else { None });
        let orders: Vec<OrderRequest> = going.flatten().collect();
        if !orders.is_empty() {
            step.intent.tries.note(facts.now);
            step.place(orders);
        }
        step.wait();
    }
    exit.parts = parts;
}

fn warn_of_untended_exits(step: &mut Step, parts: &[Part], market: &MarketId, facts: &Facts) {
    let is_left = |exit: &&Tracked| {
        exit.order.market == *market
            && exit.order.intent.is_none()
            && exit.is_settled()
            && facts.scene.leg_of(&exit.order).is_none()
            && parts.iter().any(|part| part.is_whole && part.side != exit.order.side)
    };
    for exit in facts.blotter.live_exits().filter(is_left) {
        let name = describe(&exit.order, facts.scene.catalogue);
        let text =
            format!("No task looks after {name}. If it stays it could close a later position: cancel it.");
        step.say(Severity::Warning, text);
    }
}

fn progress(step: &mut Step, part: &mut Part, market: &MarketId, attempt: &Attempt) -> Progress {
    let facts = attempt.facts;
    let waiting = Progress::Going(Vec::new());
    let is_its = |child: &&Tracked| part.margin.is_none() || child.order.margin == part.margin;
    let own: Vec<&Tracked> = facts.children(&step.intent).filter(is_its).collect();
    let closed: Decimal = own.iter().map(|child| child.order.filled).sum();
    let is_spared = !attempt.exit.spared.is_empty();
    if closed >= part.size && (!part.is_whole || is_spared) {
        return Progress::Done;
    }
    if own.iter().any(|child| !child.is_settled()) || is_spared {
        return waiting;
    }
    if let Some(unconfirmed) =
        own.iter().find(|child| child.may_have_filled_more()).filter(|_| !part.is_whole)
    {
        step.confirm(unconfirmed);
        return waiting;
    }
    // An order of a stopped tactic may land after the close, and is then closed too.
    let late = exit::orders_of_stopped(&step.intent, facts);
    let goes_until_flat = part.is_whole && !late.is_empty();
    let mut left = part.size - closed;
    if !attempt.is_first() {
        let holding = Stake { market, margin: part.margin, side: Some(part.side), own: &own }.read(
            &mut part.footing,
            step,
            facts,
        );
        let held = holding.on(part.side);
        let held =
            facts.market(market).filter(|it| it.is_prediction()).map_or(held, |it| floor_to(held, it.step));
        let is_blind = facts.is_failing(Read::Account);
        let is_late_pending = !facts.is_in_step
            || late.iter().any(|order| !order.order.status.is_final() && !order.is_given_up());
        let has_reopened = holding.close_of(part.side).is_some() && !is_reopened_by(&late, market, facts);
        match holding.certainty {
            Certainty::Unread if !is_blind => return waiting,
            _ if held.is_zero() && part.is_whole && is_late_pending => return waiting,
            _ if held.is_zero() || has_reopened => return Progress::Done,
            Certainty::Sure if goes_until_flat => left = held,
            Certainty::Sure if left <= Decimal::ZERO => return Progress::Outgrown(held),
            _ if left <= Decimal::ZERO => return Progress::Done,
            _ => left = left.min(held),
        }
    }
    let mut positions = facts.scene.account.iter().flat_map(|account| &account.positions);
    let position = positions.find(|held| {
        held.market == *market
            && held.closing_side() != part.side
            && facts.scene.is_of_mode(part.margin, held)
    });
    match position {
        Some(position) if attempt.is_due() => Progress::Going(attempt.orders(position, left, step)),
        _ => waiting,
    }
}

fn is_reopened_by(orders: &[&Tracked], market: &MarketId, facts: &Facts) -> bool {
    let last = facts.blotter.fills().iter().rev().find(|fill| fill.market == *market);
    last.is_some_and(|fill| orders.iter().any(|it| it.order.id.as_ref() == Some(&fill.order)))
}
