//! Protection: stops and targets that cover what was asked, and go when their position does.

use rust_decimal::Decimal;

use super::cover;
use super::facts::Facts;
use super::holding::{Holding, Stake};
use super::leg::{Care, Fate};
use super::step::{Act, Claim, Step};
use crate::desk::Severity;
use crate::desk::blotter::Tracked;
use crate::desk::polls::Read;
use crate::domain::intent::{Ending, Extent, Goal, Intent, Leg, Protection, State, Wait};
use crate::domain::{MarketId, Millis, OrderKind};

/// Allows for creation times in whole seconds, and for our reading of the venue's clock.
const CLOCK_SLACK: Millis = 2500;
/// Beyond this many, orders that came to nothing are dropped from the row.
const MOST_CHILDREN: usize = 40;

pub fn advance(step: &mut Step, protection: &mut Protection, market: &MarketId, facts: &Facts) {
    let entry = protection.entry.as_ref().and_then(|id| facts.blotter.with_client_id(id));
    if let Some(entry) = entry {
        protection.margin = protection.margin.or(facts.scene.mode(entry.order.margin));
        if recognise_attached(step, protection, entry, facts) {
            // The adopted order is a fact of the next step.
            return step.wait();
        }
        if entry.may_have_filled_more() {
            step.confirm(entry);
        } else if entry.is_pending() {
            step.wait_on(entry);
        }
    }
    let own: Vec<&Tracked> = facts.children(&step.intent).collect();
    let holding = Stake { market, margin: protection.margin, side: Some(protection.side), own: &own }.read(
        &mut protection.footing,
        step,
        facts,
    );
    let may_fill = entry.is_some_and(|entry| !entry.order.status.is_final() || entry.may_have_filled_more());
    if holding.is_sure() && has_outlived_position(protection, &holding, &own, may_fill) {
        return end_with_position(step, protection, entry, &holding, facts);
    }
    if entry.is_some_and(|entry| entry.order.filled.is_zero()) && !may_fill {
        step.intent.state = State::Ending(Ending::Done);
        return;
    }
    if entry.is_some_and(|entry| !entry.order.status.is_final()) {
        step.intent.wait = Some(Wait::EntryRests);
    }
    let was_moving = protection.legs.iter().any(|leg| leg.moving.is_some());
    let mut legs = std::mem::take(&mut protection.legs);
    legs.retain_mut(|leg| {
        let asked = asked_of(leg, protection, &holding, &own);
        let is_spent = asked.is_zero() && !may_fill && leg.terms.extent != Extent::Whole;
        if is_superseded(leg, &step.intent, holding.on(protection.side), facts)
            || (is_spent && leg.awaited.is_none())
        {
            return false;
        }
        let care = Care { market, protection, entry, holding: &holding, asked, facts };
        if leg.kind == OrderKind::Stop {
            step.outlook.claim = Some(claim(leg, protection, &holding, asked, market, facts));
        }
        care.tend(leg, step) == Fate::Stays
    });
    protection.legs = legs;
    if was_moving && protection.legs.iter().all(|leg| leg.moving.is_none()) {
        retitle(step, protection, market, facts);
    }
    retire_the_rest(step, protection, &own, facts);
}

/// The title that it was given names prices that no longer hold.
fn retitle(step: &mut Step, protection: &Protection, market: &MarketId, facts: &Facts) {
    let Some(market) = facts.market(market).filter(|_| !protection.legs.is_empty()) else { return };
    let leg = |leg: &Leg| format!("{} {}", leg.kind.label(), market.price_text(leg.terms.trigger));
    let legs: Vec<String> = protection.legs.iter().map(leg).collect();
    step.intent.title = format!("PROTECT {}: {}", market.name, legs.join(", "));
}

fn claim(
    leg: &Leg,
    protection: &Protection,
    holding: &Holding,
    asked: Decimal,
    market: &MarketId,
    facts: &Facts,
) -> Claim {
    let Protection { side, margin, .. } = *protection;
    // The alarm's time runs from when the account shows a position, whether or not its fills have been read.
    let shown = facts.is_fresh(Read::Account, Some(market)).then(|| facts.scene.held(market, margin));
    let held = holding.on(side).max(side.signed(shown.unwrap_or_default()));
    let wanted = if leg.terms.extent == Extent::Whole { held } else { asked.min(held) };
    Claim { side, margin, held, wanted, is_sure: holding.is_sure() }
}

/// Finds the orders that the venue has made from the entry. Returns whether one had to be adopted.
fn recognise_attached(step: &mut Step, protection: &mut Protection, entry: &Tracked, facts: &Facts) -> bool {
    let order = &entry.order;
    // Where exits are sized by the fills, none exists before the first.
    let follows = facts.scene.capabilities.triggers.is_some_and(|can| can.exits_follow_size);
    for leg in &mut protection.legs {
        let Some(name) = leg.awaited.clone() else { continue };
        let fits = |it: &&Tracked| {
            (&it.order.market, it.order.side) == (&order.market, order.side.opposite())
                && leg.awaits(&it.order)
                && (it.order.created_at == 0 || it.order.created_at >= order.created_at - CLOCK_SLACK)
                && (!follows || !order.filled.is_zero())
                && order.id.is_some()
        };
        let nearest =
            |it: &&Tracked| (it.order.size != order.size, (it.order.created_at - order.created_at).abs());
        let by_terms = || facts.blotter.live_exits().filter(fits).min_by_key(nearest);
        let Some(found) = facts.blotter.with_client_id(&name).or_else(by_terms) else { continue };
        leg.orders.push(name.clone());
        leg.attached = leg.awaited.take();
        if found.order.intent.is_none() {
            step.acts.push(Act::Adopt(found.slot, name));
        }
    }
    step.acts.iter().any(|act| matches!(act, Act::Adopt(..)))
}

/// For a protection that is ending: the exits that the venue made from its entry have to go too.
/// Returns whether they are all known.
pub fn gather_attached(step: &mut Step, facts: &Facts) -> bool {
    let Goal::Protection(mut protection) = step.intent.goal.clone() else { return true };
    let Some(entry) = protection.entry.as_ref().and_then(|id| facts.blotter.with_client_id(id)) else {
        return true;
    };
    let has_adopted = recognise_attached(step, &mut protection, entry, facts);
    let may_be_unlisted = protection.legs.iter().any(|leg| leg.awaited.is_some())
        && !entry.order.filled.is_zero()
        && !facts.was_read_after(Read::Orders, entry.traded_at);
    step.intent.goal = Goal::Protection(protection);
    if has_adopted {
        step.wait();
    } else if may_be_unlisted {
        step.wait_for(Read::Orders);
    }
    !has_adopted && !may_be_unlisted
}

/// What the entry has filled, less what the exits have closed.
fn net_of_own(protection: &Protection, own: &[&Tracked]) -> Decimal {
    own.iter().map(|child| protection.side.signed(child.order.side.signed(child.order.filled))).sum()
}

/// Writes off what went with a closed position. Returns whether nothing is left to protect.
fn has_outlived_position(
    protection: &mut Protection,
    holding: &Holding,
    own: &[&Tracked],
    may_fill: bool,
) -> bool {
    let side = protection.side;
    let (carried, has_reopened) = match (holding.close_of(side), holding.close_of(side.opposite())) {
        _ if holding.on(side).is_zero() => (Decimal::ZERO, false),
        (Some(close), _) => (side.signed(close.own_after), close.has_own_entry_after),
        // Its entry only shrank a position the other way, and other orders have opened this one.
        (None, Some(flip)) if !flip.is_own && flip.own_after.is_zero() => (Decimal::ZERO, false),
        (None, _) => return false,
    };
    protection.written_off = net_of_own(protection, own) - carried;
    !may_fill && !has_reopened
}

fn end_with_position(
    step: &mut Step,
    protection: &Protection,
    entry: Option<&Tracked>,
    holding: &Holding,
    facts: &Facts,
) {
    let traded = entry.filter(|entry| !entry.order.filled.is_zero());
    let had_position = entry.is_none() || traded.is_some();
    step.intent.state = State::Ending(if had_position { Ending::PositionClosed } else { Ending::Done });
    let has_live_stop = facts
        .children(&step.intent)
        .any(|child| child.order.kind == OrderKind::Stop && !child.order.status.is_final());
    if had_position && has_live_stop && !holding.on(protection.side).is_zero() {
        let name =
            step.intent.market.as_ref().map(|id| facts.scene.catalogue.name_of(id)).unwrap_or_default();
        let text =
            format!("{name} was closed and opened anew. The old position's stop goes; check the new one's.");
        step.say(Severity::Alarm, text);
    }
}

/// How much `leg` was asked to close and has not, whatever is held.
fn asked_of(leg: &Leg, protection: &Protection, holding: &Holding, own: &[&Tracked]) -> Decimal {
    let asked = match leg.terms.extent {
        Extent::Whole => holding.on(protection.side),
        Extent::Filled => net_of_own(protection, own) - protection.written_off,
        Extent::Size(size) => {
            let is_its = |child: &&&Tracked| {
                child.order.side != protection.side
                    && [leg.kind, OrderKind::Market].contains(&child.order.kind)
            };
            size - own.iter().filter(is_its).map(|child| child.order.filled).sum::<Decimal>()
        }
    };
    asked.max(Decimal::ZERO)
}

/// A later stop without a size takes the place of the earlier ones, once it covers all that is `held`.
/// So does a target.
fn is_superseded(leg: &Leg, intent: &Intent, held: Decimal, facts: &Facts) -> bool {
    let others = facts.scene.intents.iter().filter(|it| it.key != intent.key && it.market == intent.market);
    let is_its_heir = |heir: &Leg| {
        let covers = |it: &Tracked| {
            it.is_settled()
                && !it.order.status.is_final()
                && !cover::is_spent(&it.order)
                && (it.order.follows_position() || it.order.remaining() >= held)
        };
        let mut orders = heir.orders.iter().filter_map(|id| facts.blotter.with_client_id(id));
        heir.moving.is_none() && heir.supersedes.contains(&intent.key) && orders.any(covers)
    };
    let heirs = others.filter_map(Intent::protection).filter_map(|other| other.leg(leg.kind));
    heirs.into_iter().any(is_its_heir)
}

/// Cancels the stops and targets that no leg holds any more, and ends if nothing else is left.
fn retire_the_rest(step: &mut Step, protection: &Protection, own: &[&Tracked], facts: &Facts) {
    let is_held = |child: &Tracked| protection.legs.iter().any(|leg| leg.holds(&child.order));
    let live = || own.iter().copied().filter(|child| !child.order.status.is_final() && !child.is_given_up());
    let has_resting_exit =
        live().any(|child| child.order.kind == OrderKind::Limit && child.order.reduce_only);
    if protection.legs.is_empty() && !has_resting_exit {
        // A replacement may be between the old order and the new one.
        let is_inheriting = super::replacement::is_under_way_for(&step.intent, facts);
        if !is_inheriting {
            step.intent.state = State::Ending(Ending::Done);
        }
        return;
    }
    step.cancel(live().filter(|child| child.order.kind.is_trigger() && !is_held(child)), facts);
    if step.intent.children.len() > MOST_CHILDREN {
        let is_void = |child: &&&Tracked| {
            child.order.status.is_final()
                && child.order.filled.is_zero()
                && child.order.reduce_only
                && !is_held(child)
        };
        let void: Vec<_> =
            own.iter().filter(is_void).filter_map(|child| child.order.client_id.as_ref()).collect();
        step.intent.children.retain(|id| !void.contains(&id));
    }
}
