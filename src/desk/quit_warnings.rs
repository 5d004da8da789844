//! What quitting would leave untended. Quitting itself cancels nothing.

use super::Desk;
use super::blotter::Tracked;
use crate::command::describe;
use crate::domain::intent::{Extent, Goal, Intent, LONGEST_NEGLECT, Protection, State};
use crate::domain::text::{counted, span};
use crate::domain::{Realm, Status, Tending};

/// What will stop, or be cancelled by the venue, if this process ends now.
pub fn quit_warnings(desk: &Desk) -> Vec<String> {
    let mut warnings = Vec::new();
    let is_last = matches!(desk.intents.tending, Tending::Nobody | Tending::Here { has_successor: false });
    if is_last {
        warnings.extend(desk.intents.live().flat_map(|intent| untended(intent, desk)));
        let beats = desk.profile.capabilities.heartbeat.filter(|_| desk.heartbeat_age().is_some());
        if let (Some(beat), count @ 1..) = (beats, desk.blotter.live_count()) {
            let orders = counted(count, "order");
            warnings.push(format!(
                "the venue will cancel {orders} within {}, as heartbeats stop.",
                span(beat.limit)
            ));
        }
    }
    let in_doubt =
        desk.blotter.live().filter(|it| matches!(it.order.status, Status::Sending | Status::Unknown));
    if let count @ 1.. = in_doubt.count() {
        warnings
            .push(format!("{} may be live. The next start looks again.", counted(count, "unknown order")));
    }
    warnings.into_iter().map(|warning| format!("{}: {warning}", desk.profile.name)).collect()
}

/// The warnings, and what stays open at a real venue.
pub fn last_words(desk: &Desk) -> Vec<String> {
    let mut words = quit_warnings(desk);
    let orders = desk.blotter.live_count();
    let positions = desk.account.as_ref().map_or(0, |held| held.positions.len());
    if orders + positions > 0 && desk.profile.realm != Realm::Practice {
        let [orders, positions] = [counted(orders, "order"), counted(positions, "position")];
        words.push(format!("{}: {orders} and {positions} left open.", desk.profile.name));
    }
    words
}

/// What would not be done for `intent` with no process running.
pub fn untended(intent: &Intent, desk: &Desk) -> Vec<String> {
    let title = &intent.title;
    let warning = match (&intent.goal, &intent.state) {
        (_, State::Paused | State::Ended(_)) => return Vec::new(),
        (_, State::Ending(_)) => format!("the last orders of {title} are not cancelled yet."),
        (Goal::Protection(protection), _) => return untended_protection(intent, protection, desk),
        (Goal::Exit(_) | Goal::Replacement(_), _) => format!("{title} is under way. It is finished first."),
        (Goal::Tactic(_), _) => format!(
            "{title} will stop, and after {} wait for resume. Its resting orders stay.",
            span(LONGEST_NEGLECT)
        ),
        (Goal::Alert(_), _) => format!("{title} will not ring until tickdesk runs again."),
        (Goal::DeadMan(switch), _) => {
            format!(
                "the dead-man switch will cancel every order, stops too, within {}.",
                span(switch.timeout)
            )
        }
    };
    vec![warning]
}

fn untended_protection(intent: &Intent, protection: &Protection, desk: &Desk) -> Vec<String> {
    let outlook = desk.intents.outlook(intent);
    let find = |id| desk.blotter.with_client_id(id);
    let name = |it: &Tracked| describe(&it.order, &desk.quotes.catalogue);
    let market = intent.market.as_ref().map(|id| desk.quotes.catalogue.name_of(id)).unwrap_or_default();
    let entry = protection.entry.as_ref().and_then(find).map(name).unwrap_or_default();
    let mut warnings = Vec::new();
    for (kind, is_lacking, is_owed) in [
        ("stop", outlook.lacks_stop, outlook.owes_stop),
        ("target", outlook.lacks_target, outlook.owes_target),
    ] {
        if is_lacking {
            warnings.push(format!("the {kind} on {market} does not stand, and will not be placed."));
        } else if is_owed {
            warnings.push(format!("if {entry} fills, its {kind} will not be placed."));
        }
    }
    let in_market = || desk.blotter.live().filter(|it| Some(&it.order.market) == intent.market.as_ref());
    let may_grow = in_market().any(|it| !it.order.reduce_only && it.order.side == protection.side);
    let own = || {
        intent
            .children
            .iter()
            .filter_map(find)
            .filter(|it| it.order.reduce_only && !it.order.status.is_final())
    };
    for order in own() {
        let leg = protection.legs.iter().find(|leg| leg.holds(&order.order));
        if may_grow
            && leg.is_some_and(|leg| leg.terms.extent == Extent::Whole)
            && !order.order.follows_position()
        {
            warnings.push(format!("{} will not grow with the position.", name(order)));
        }
    }
    // One warning for the market, from the intent with its oldest exit.
    let mut exits = in_market().filter(|it| it.order.reduce_only && it.order.intent.is_some());
    let is_first = exits.next().is_some_and(|it| it.order.intent.as_ref() == Some(&intent.key));
    if is_first && exits.next().is_some() {
        warnings.push(format!("if one exit closes {market}, the others stay until tickdesk runs again."));
    }
    warnings
}
