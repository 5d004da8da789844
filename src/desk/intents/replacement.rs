//! A move where the venue cannot amend: cancel, confirm, then place no more than the remainder.
//!
//! Two ordinary orders could both fill, so here the old one goes first, and is put back if need be.

use super::facts::Facts;
use super::step::{Act, Step};
use crate::command::describe;
use crate::desk::Severity;
use crate::desk::blotter::Tracked;
use crate::desk::polls::Read;
use crate::desk::refusal::Reason;
use crate::domain::amount::plain;
use crate::domain::intent::{Ending, Goal, Instruction, Intent, Replacement, State};
use crate::domain::{ClientId, Millis, Order, OrderRequest, Status};

/// Past this, the price that the trader chose is too old to act on.
const PATIENCE: Millis = 30_000;
/// How long a cancel that another process may have sent is waited for.
const IN_FLIGHT: Millis = 2000;

pub fn advance(step: &mut Step, wanted: &Replacement, facts: &Facts) {
    let name = describe(&wanted.old, facts.scene.catalogue);
    let Some(old) = facts.blotter.slot_of(&wanted.old).and_then(|slot| facts.blotter.get(slot)) else {
        return fail(step, format!("Not moved: {name} is no longer known."));
    };
    let placed: Vec<&Tracked> = facts.children(&step.intent).collect();
    let (new, fallback) = (placed.first().copied(), placed.get(1).copied());
    let is_late = (facts.now - step.intent.created_at).abs() > PATIENCE;
    let tries = step.intent.tries;
    match (new, fallback) {
        (_, Some(last)) | (Some(last), None) if last.is_pending() => step.wait_on(last),
        (_, Some(last)) if came_to_nothing(last) => {
            fail(
                step,
                format!("{name} is cancelled, and neither its replacement nor itself was taken again."),
            );
        }
        (_, Some(_)) => fail(step, format!("Not moved: the new order was refused, so {name} was put back.")),
        (Some(new), None) if came_to_nothing(new) && !is_late => place(step, &wanted.fallback, old, facts),
        (Some(new), None) if came_to_nothing(new) => {
            fail(step, format!("{name} is cancelled, and its replacement was not placed."));
        }
        (Some(_), None) => step.intent.state = State::Ended(Ending::Done),
        _ if old.order.status == Status::Filled => fail(step, format!("Not moved: {name} filled first.")),
        _ if is_late => {
            fail(
                step,
                format!("The cancel of {name} was not confirmed in time, so no new order was placed."),
            );
        }
        _ if old.may_have_filled_more() => step.confirm(old),
        _ if old.order.status == Status::Cancelled => place(step, &wanted.new, old, facts),
        _ if old.order.status.is_final() => fail(step, format!("Not moved: {name} has ended.")),
        _ if !old.is_settled() => step.wait_on(old),
        _ if tries.count == 0 => {
            step.intent.tries.note(facts.now);
            step.acts.push(Act::CancelOnce(old.slot));
            step.wait();
        }
        _ if old.failed_changes.last_at >= tries.last_at
            || facts.was_read_after(Read::Orders, tries.last_at + IN_FLIGHT) =>
        {
            fail(step, format!("Not moved: {name} stands as it was."));
        }
        _ => step.wait_for(Read::Orders),
    }
}

fn came_to_nothing(order: &Tracked) -> bool {
    order.order.status.is_final() && order.order.filled.is_zero()
}

fn place(step: &mut Step, request: &OrderRequest, old: &Tracked, facts: &Facts) {
    let Some(market) = facts.market(&request.market) else { return step.wait_for(Read::Markets) };
    let left = request.size.saturating_sub(old.order.filled);
    if left < market.min_size || left.is_zero() {
        let name = describe(&old.order, facts.scene.catalogue);
        let filled = plain(old.order.filled);
        return fail(
            step,
            format!("Not moved: {filled} of {name} had filled, which leaves too little to place."),
        );
    }
    // Two processes may both get this far, and only one of the two orders is then sent.
    let request = OrderRequest { client_id: ClientId::fresh(), size: left, ..request.clone() };
    let parent = facts.scene.intents.iter().find(|intent| is_parent(intent, &old.order));
    if let Some(parent) = parent {
        step.acts.push(Act::Direct(Instruction::Inherit(parent.key.clone(), request.client_id.clone())));
    }
    step.place(vec![request]);
}

fn is_parent(intent: &Intent, order: &Order) -> bool {
    !matches!(intent.goal, Goal::Replacement(_))
        && order.client_id.as_ref().is_some_and(|id| intent.children.contains(id))
}

/// Whether one of the intent's orders is being replaced.
pub fn is_under_way_for(intent: &Intent, facts: &Facts) -> bool {
    let running = facts.scene.intents.iter().filter(|other| other.state == State::Running);
    running
        .into_iter()
        .any(|other| matches!(&other.goal, Goal::Replacement(it) if is_parent(intent, &it.old)))
}

fn fail(step: &mut Step, message: String) {
    step.intent.state = State::Ended(Ending::Failed(message.clone()));
    step.acts.push(Act::Fail(Severity::Warning, Reason::Rejected.saying(message)));
}
