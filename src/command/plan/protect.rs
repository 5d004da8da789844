//! `stop` and `tp`, and changes to the stops and targets that stand.

use rust_decimal::Decimal;

use super::exit::{one_position, part, reducing};
use super::{Planned, review, rules};
use crate::command::{Action, Price, Quotes, Revision, Scene, Size, Ticket};
use crate::domain::intent::{Extent, Intent, Leg, LegTerms};
use crate::domain::text::counted;
use crate::domain::{
    Amendment, Execution, MarginMode, Order, OrderKind, OrderRequest, Position, Protection, Side, Status,
    TimeInForce,
};

pub const NO_TRIGGERS: &str = "This venue has no stops or take-profits.";

pub fn plan(
    kind: OrderKind,
    size: Option<Size>,
    margin: Option<MarginMode>,
    trigger: Price,
    limit: Option<Price>,
    scene: &Scene,
) -> Planned {
    let market = scene.chosen_market()?;
    if scene.capabilities.triggers.is_none() {
        return Err(NO_TRIGGERS.to_owned());
    }
    let quotes = scene.quotes(market);
    let position = one_position(market, margin, scene)?;
    let side = position.closing_side();
    let trigger = trigger_price(kind, trigger, side, quotes, Some(position.entry))?;
    let limit = limit.map(|limit| rules::price(limit, side, quotes, Some(position.entry))).transpose()?;
    let terms = LegTerms { trigger, limit, extent: Extent::Whole };
    let request = OrderRequest {
        protection: Some(Protection { kind, trigger, whole_position: size.is_none() }),
        ..reducing(position, part(position, size, trigger, market)?, execution(terms, side, quotes))
    };
    let wanted = request.to_order(0);
    let mut ticket = review::placing(request, trigger, quotes, scene);
    if kind == OrderKind::Stop && limit.is_some_and(|limit| side.is_worse(trigger, limit)) {
        let caution = "The limit is better than the trigger, so this stop may fire and not fill.";
        ticket.warnings.push(caution.to_owned());
    }
    if size.is_none() {
        ticket.details.push(("Size", "follows the position as it grows and shrinks".to_owned()));
        move_instead(&mut ticket, wanted, terms, position, quotes, scene);
    }
    Ok(ticket)
}

/// A position has one stop and one target without a size, so asking for another moves the one it has.
fn move_instead(
    ticket: &mut Ticket,
    wanted: Order,
    terms: LegTerms,
    position: &Position,
    quotes: Quotes,
    scene: &Scene,
) {
    let kind = wanted.kind;
    let is_alike = |order: &&Order| {
        (&order.market, order.side, order.kind) == (&wanted.market, wanted.side, kind)
            && scene.is_of_mode(order.margin, position)
    };
    let own: Vec<(&Intent, &Leg)> = unsized_legs(kind, position, scene).collect();
    let foreign = || scene.orders.each().filter(is_alike).filter(|order| scene.leg_of(order).is_none());
    let newest =
        own.iter().max_by_key(|(intent, leg)| (leg.terms.extent == Extent::Whole, intent.created_at));
    let (intent, from, old_trigger) = match (newest, foreign().find(|order| order.follows_position())) {
        (Some((intent, leg)), _) => {
            let order = scene.orders.each().filter(is_alike).find(|order| leg.holds(order));
            (Some(intent.key.clone()), order, leg.terms.trigger)
        }
        (None, Some(order)) => (None, Some(order), order.trigger.unwrap_or_default()),
        (None, None) => {
            if let Some(other) = foreign().next() {
                let other = review::describe(other, scene.catalogue);
                ticket.warnings.push(format!("One that was placed elsewhere stays as it is: {other}."));
            }
            return;
        }
    };
    let old_trigger = quotes.market.price_text(old_trigger);
    ticket.headline = format!("MOVE the {} from {old_trigger}. {}", kind.label(), ticket.headline);
    let mut effect = format!("the {} at {old_trigger}; it adds no second one", kind.label());
    if own.len() > 1 {
        effect += &format!(", and takes the place of {} more", counted(own.len() - 1, kind.label()));
    }
    ticket.details.push(("Moves", effect));
    let to = from.map_or(wanted.clone(), |from| Order {
        trigger: wanted.trigger,
        price: wanted.price,
        size: wanted.size,
        ..from.clone()
    });
    let supersedes =
        own.iter().map(|(other, _)| other.key.clone()).filter(|key| Some(key) != intent.as_ref()).collect();
    ticket.action = Action::Revise(Box::new(Revision { intent, from: from.cloned(), to, terms, supersedes }));
}

/// Those that were asked for without a size, alone or with an entry that has traded and no longer rests.
fn unsized_legs<'a>(
    kind: OrderKind,
    position: &'a Position,
    scene: &'a Scene,
) -> impl Iterator<Item = (&'a Intent, &'a Leg)> {
    let of_market = scene.intents.iter().filter(|intent| intent.market.as_ref() == Some(&position.market));
    of_market.filter_map(move |intent| {
        let protection = intent.protection()?;
        let leg = protection.leg(kind).filter(|leg| !matches!(leg.terms.extent, Extent::Size(_)))?;
        let has_traded = protection.entry.as_ref().is_none_or(|entry| scene.orders.has_filled(entry));
        let is_its =
            protection.side != position.closing_side() && scene.is_of_mode(protection.margin, position);
        (is_its && !has_live_entry(intent, scene) && has_traded).then_some((intent, leg))
    })
}

fn has_live_entry(intent: &Intent, scene: &Scene) -> bool {
    let entry = intent.protection().and_then(|protection| protection.entry.as_ref());
    entry.is_some() && scene.orders.each().any(|order| order.client_id.as_ref() == entry)
}

/// Whether the venue made `exit` from an entry that may still fill.
pub fn waits_for_entry(exit: &Order, scene: &Scene) -> bool {
    let is_attached =
        |leg: &Leg| leg.awaits(exit) || (leg.attached.is_some() && leg.attached == exit.client_id);
    scene.leg_of(exit).is_some_and(|(intent, leg)| is_attached(leg) && has_live_entry(intent, scene))
}

/// The change of a trigger as its intent is to make it. `None` if it guards no open position.
pub fn revision(order: &Order, to: Amendment, scene: &Scene) -> Option<Revision> {
    let market = scene.market_of(&order.market).ok()?;
    let is_guarded =
        |held: &Position| held.closing_side() == order.side && scene.is_of_mode(order.margin, held);
    let leg = scene.leg_of(order);
    if !order.reduce_only || order.status != Status::Open || !scene.positions(market).any(is_guarded) {
        return None;
    }
    let extent = match leg {
        Some((_, leg)) if to.size == order.size => leg.terms.extent,
        _ if order.follows_position() => Extent::Whole,
        _ => Extent::Size(to.size),
    };
    Some(Revision {
        intent: leg.map(|(intent, _)| intent.key.clone()),
        from: Some(order.clone()),
        to: to.applied_to(order),
        terms: LegTerms { trigger: to.trigger?, limit: to.price, extent },
        supersedes: Vec::new(),
    })
}

/// How a stop or a target on `side` trades once it has fired.
pub fn execution(terms: LegTerms, side: Side, quotes: Quotes) -> Execution {
    match terms.limit {
        Some(price) => Execution::Limit { price, time_in_force: TimeInForce::Gtc },
        None => Execution::Market(rules::bound(terms.trigger, side, rules::EXIT_SLIPPAGE, quotes.market)),
    }
}

pub fn trigger_price(
    kind: OrderKind,
    typed: Price,
    side: Side,
    quotes: Quotes,
    entry: Option<Decimal>,
) -> Result<Decimal, String> {
    let trigger = rules::price(typed, rules::trigger_rests_as(kind, side), quotes, entry)?;
    if let Some(mark) = quotes.reference() {
        rules::check_trigger(kind, side, trigger, ("mark", mark), quotes.market)?;
    }
    Ok(trigger)
}
