//! `kill` and `resume`.

use rust_decimal::Decimal;

use super::Planned;
use crate::command::{Action, Scene, Ticket};
use crate::domain::OrderKind;
use crate::domain::intent::{Goal, Intent};

fn find<'a>(id: Decimal, scene: &Scene<'a>) -> Result<&'a Intent, String> {
    let found = scene.intents.iter().find(|intent| intent.number.map(Decimal::from) == Some(id));
    found.ok_or_else(|| format!("There is no task {id}."))
}

pub fn kill(id: Decimal, scene: &Scene) -> Planned {
    let intent = find(id, scene)?;
    if matches!(intent.goal, Goal::DeadMan(_)) {
        return Err("Left alone, the switch would fire. Turn it off with: deadman off".to_owned());
    }
    let has_orders = scene.orders.each().any(|order| order.intent.as_ref() == Some(&intent.key));
    if !intent.is_live() && !has_orders {
        return Err(format!("Task {id} has ended, and has no order resting."));
    }
    let headline = format!("KILL task {id}, and cancel its resting orders");
    let mut ticket = Ticket::new(Action::Kill(intent.key.clone()), headline);
    ticket.details.push(("Task", intent.title.clone()));
    if intent.protection().is_some_and(|protection| protection.leg(OrderKind::Stop).is_some()) {
        ticket.warnings.push("This removes a stop.".to_owned());
    }
    Ok(ticket)
}

pub fn resume(id: Decimal, scene: &Scene) -> Planned {
    let intent = find(id, scene)?;
    if !intent.is_paused(scene.local_now) {
        return Err(format!("Task {id} is not paused: it is {}.", intent.state_label(scene.local_now)));
    }
    let mut ticket = Ticket::new(Action::Resume(intent.key.clone()), format!("RESUME task {id}"));
    ticket.details.push(("Task", intent.title.clone()));
    let terms = match intent.goal {
        Goal::Exit(_) => "It closes at the market as that is now.",
        _ => "It goes on from where it was, within its reviewed total and limit.",
    };
    ticket.warnings.push(terms.to_owned());
    Ok(ticket)
}
