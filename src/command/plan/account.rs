//! Settings of the account: `lev` and `deadman`.

use rust_decimal::Decimal;

use super::Planned;
use crate::command::{Action, Scene, Ticket};
use crate::domain::Millis;
use crate::domain::amount::plain;
use crate::domain::text::span;

pub fn leverage(leverage: Decimal, scene: &Scene) -> Planned {
    let market = scene.chosen_market()?;
    let caution = scene.capabilities.leverage.ok_or("This venue has no leverage.")?;
    if !leverage.is_integer() {
        return Err("Leverage is a whole number.".to_owned());
    }
    if let Some(most) = market.max_leverage.filter(|most| leverage > *most) {
        return Err(format!("{} allows at most {}x.", market.name, plain(most.floor())));
    }
    let position = scene.sole_position(market);
    let action = Action::Leverage {
        market: market.id.clone(),
        leverage,
        margin: position.and_then(|held| held.margin),
    };
    let mut ticket = Ticket::new(action, format!("LEVERAGE {}x on {}", plain(leverage), market.name));
    ticket.details.extend(scene.leverage(market).map(|now| ("Now", format!("{}x", plain(now)))));
    ticket.warnings.extend((!caution.is_empty()).then(|| caution.to_owned()));
    Ok(ticket)
}

pub fn dead_man(timeout: Option<Millis>, scene: &Scene) -> Planned {
    let limits = scene.capabilities.dead_man.ok_or("No dead-man switch is available to this profile.")?;
    let Some(timeout) = timeout else {
        return Ok(Ticket::new(Action::DeadMan(None), "DEAD-MAN SWITCH off".to_owned()));
    };
    if !(limits.shortest..=limits.longest).contains(&timeout) {
        return Err(format!(
            "The timeout must lie between {} and {}.",
            span(limits.shortest),
            span(limits.longest)
        ));
    }
    let headline = format!("DEAD-MAN SWITCH: cancel everything after {} of silence", span(timeout));
    let mut ticket = Ticket::new(Action::DeadMan(Some(timeout)), headline);
    ticket.details.push(("Renewed", "while a console or `tickdesk tend` runs".to_owned()));
    ticket.warnings.push("When it fires it also removes stops, and positions stay open.".to_owned());
    Ok(ticket)
}
