//! Changes to orders that exist: `move`, `resize`, `cancel` and `dismiss`.

use rust_decimal::Decimal;

use super::{Planned, protect, review, rules};
use crate::command::{Action, Price, Scene, Selection, Size, Ticket};
use crate::domain::amount::{floor_to, plain};
use crate::domain::text::{counted, span};
use crate::domain::{Amend, Amendment, Execution, Market, Order, OrderKind, OrderRequest, Status};

pub fn reprice(order: &Order, to: Price, scene: &Scene) -> Planned {
    let market = changeable(order, scene)?;
    let quotes = scene.quotes(market);
    let entry = scene.sole_position(market).map(|position| position.entry);
    let mut amendment = unchanged(order);
    let level = if let Some(old) = order.trigger {
        let trigger = protect::trigger_price(order.kind, to, order.side, quotes, entry)?;
        amendment.trigger = Some(trigger);
        // A stop-limit keeps its distance, or the moved stop could fire and never fill.
        let follow =
            |limit| market.passive_price(trigger.saturating_add(limit).saturating_sub(old), order.side);
        amendment.price = order.price.map(follow);
        trigger
    } else {
        let price = rules::price(to, order.side, quotes, entry)?;
        rules::check_band(price, order.side, quotes)?;
        rules::check_size(order.size, price, order.reduce_only, market)?;
        amendment.price = Some(price);
        price
    };
    let headline =
        format!("MOVE {} to {}", review::describe(order, scene.catalogue), market.price_text(level));
    amending(order, amendment, headline, market, scene)
}

pub fn resize(order: &Order, to: Size, scene: &Scene) -> Planned {
    let market = changeable(order, scene)?;
    if order.size.is_zero() {
        return Err("This order closes the whole position. Cancel it and place one with a size.".to_owned());
    }
    let price = order.level().unwrap_or_default();
    let size = match to {
        Size::Units(size) => rules::typed_size(size, market)?,
        Size::Notional(notional) => market.size_for(notional, price),
        Size::Share(share) => floor_to(order.size.saturating_mul(share), market.step),
    };
    rules::check_size(size, price, order.reduce_only, market)?;
    if size <= order.filled {
        return Err(format!("{} has filled already. To stop there, cancel the order.", plain(order.filled)));
    }
    let headline = format!("RESIZE {} to {}", review::describe(order, scene.catalogue), plain(size));
    amending(order, Amendment { size, ..unchanged(order) }, headline, market, scene)
}

fn unchanged(order: &Order) -> Amendment {
    Amendment { price: order.price, trigger: order.trigger, size: order.size }
}

fn changeable<'a>(order: &Order, scene: &Scene<'a>) -> Result<&'a Market, String> {
    if order.status != Status::Open {
        return Err(format!("Only an open order can be changed, and this one is {}.", order.status.label()));
    }
    if order.level().is_none() {
        return Err("A market order cannot be changed.".to_owned());
    }
    scene.market_of(&order.market)
}

fn amending<'a>(
    order: &Order,
    amendment: Amendment,
    headline: String,
    market: &'a Market,
    scene: &Scene<'a>,
) -> Planned {
    if amendment.is_met_by(order) {
        return Err("The order is like that already.".to_owned());
    }
    let can = scene.capabilities;
    let way = can.triggers.filter(|_| order.kind.is_trigger()).map_or(can.amend, |triggers| triggers.amend);
    check_exits(order, amendment, way, market, scene)?;
    let action = match (protect::revision(order, amendment, scene), way) {
        (_, Amend::Replace) if protect::waits_for_entry(order, scene) => {
            return Err(
                "This exit waits for its entry, and this venue cannot change it in place. Cancel the \
                        entry and enter it again."
                    .to_owned(),
            );
        }
        (Some(revision), _) => Action::Revise(Box::new(revision)),
        (None, Amend::InPlace) => Action::Amend(Box::new(order.clone()), amendment),
        (None, Amend::Replace) if order.kind.is_trigger() => {
            return Err("No position is open yet, so this exit could not be placed again.".to_owned());
        }
        (None, Amend::Replace) => {
            let request = restated(&amendment.applied_to(order), market, scene);
            Action::Replace(Box::new(order.clone()), Box::new(request))
        }
    };
    let mut ticket = Ticket::new(action, headline);
    ticket.details.push(("Order", order.reference().to_owned()));
    if let (Some(_), Some(limit)) = (amendment.trigger, amendment.price) {
        ticket.details.push(("Limit", market.price_text(limit)));
    }
    if let Some(price) = amendment.price.or(amendment.trigger).filter(|_| !amendment.size.is_zero()) {
        let left = amendment.size.saturating_sub(order.filled);
        let takes = order.kind.is_trigger() || review::crosses(price, order.side, scene.quotes(market));
        let [notional, fee] = review::cost(left, price, takes, market, scene);
        let left = format!("{} {}", plain(left), market.unit());
        ticket.details.extend([("Left to fill", left), ("Notional", notional), ("Est. fee", fee)]);
        if takes && !order.kind.is_trigger() {
            ticket.warnings.push(review::crossing_warning(order.time_in_force));
        }
    }
    if let Some((at, shortest)) = order.expires_at.zip(can.shortest_expiry)
        && at < scene.now + shortest
    {
        ticket
            .warnings
            .push(format!("It will then expire in {}, the least that this venue takes.", span(shortest)));
    }
    if way == Amend::Replace {
        let how = match order.kind.is_trigger() {
            true => "a new one is placed, and once that stands the old one is cancelled",
            false => "it is cancelled, and once that is confirmed the remainder is placed",
        };
        ticket.warnings.push(format!("This venue cannot change it in place: {how}."));
    }
    Ok(ticket)
}

/// A change must not leave a bracket's entry with less protection than it was reviewed with.
fn check_exits(
    order: &Order,
    to: Amendment,
    way: Amend,
    market: &Market,
    scene: &Scene,
) -> Result<(), String> {
    let refuse = |why: &str| Err(format!("This entry has exits, which {why}. Cancel it and enter it again."));
    let follow = scene.capabilities.triggers.is_some_and(|triggers| triggers.exits_follow_size);
    let is_passed = |(kind, trigger): &(OrderKind, Decimal)| {
        let check =
            |price| rules::check_trigger(*kind, order.side.opposite(), *trigger, ("entry", price), market);
        to.price.is_some_and(|price| check(price).is_err())
    };
    match way {
        _ if order.exits.is_empty() => Ok(()),
        Amend::Replace => refuse("this venue would lose in the change"),
        Amend::InPlace if to.size > order.size && !follow => refuse("would not grow with it"),
        Amend::InPlace if order.exits.iter().any(is_passed) => refuse("that price would pass"),
        Amend::InPlace => Ok(()),
    }
}

/// A new order on the terms of this resting one.
pub fn restated<'a>(order: &Order, market: &'a Market, scene: &Scene<'a>) -> OrderRequest {
    let execution =
        Execution::Limit { price: order.price.unwrap_or_default(), time_in_force: order.time_in_force };
    OrderRequest {
        reduce_only: order.reduce_only,
        // An expiry that has come too near to be given again would lose the order.
        expires_at: order
            .expires_at
            .zip(scene.capabilities.shortest_expiry)
            .map(|(at, shortest)| at.max(scene.now + shortest)),
        margin: order.margin,
        leverage: scene.leverage(market),
        ..OrderRequest::new(market.id.clone(), order.side, order.size, execution)
    }
}

pub fn cancel(selection: &Selection, scene: &Scene) -> Planned {
    if let Selection::One(wanted) = selection {
        let order = scene.order(wanted)?;
        let headline = format!("CANCEL {}", review::describe(order, scene.catalogue));
        return Ok(cancelling(Action::Cancel(vec![order.clone()]), headline, &[order], scene));
    }
    let market = scene.chosen_market()?;
    let selected = |order: &&Order| match selection {
        Selection::Side(side) => order.side == *side && !order.kind.is_trigger(),
        Selection::Triggers => order.kind.is_trigger(),
        Selection::One(_) | Selection::All => true,
    };
    let orders: Vec<&Order> =
        scene.orders.each().filter(|order| order.market == market.id).filter(selected).collect();
    let (action, which) = match selection {
        // The venue's own call also reaches orders that have not been seen here.
        Selection::All => (Action::CancelAll(market.id.clone()), "all orders".to_owned()),
        _ if !scene.orders_known => {
            return Err("The open orders have not been read. `cancel all` still works.".to_owned());
        }
        _ => (Action::Cancel(orders.iter().copied().cloned().collect()), counted(orders.len(), "order")),
    };
    Ok(cancelling(action, format!("CANCEL {which} in {}", market.name), &orders, scene))
}

fn cancelling(action: Action, headline: String, orders: &[&Order], scene: &Scene) -> Ticket {
    const MOST_LISTED: usize = 6;
    let mut ticket = Ticket::new(action, headline);
    for order in orders.iter().take(MOST_LISTED) {
        let line = format!("{}  {}", order.short_reference(), review::describe(order, scene.catalogue));
        ticket.details.push(("Order", line));
    }
    if orders.len() > MOST_LISTED {
        ticket.details.push(("", format!("and {} more", orders.len() - MOST_LISTED)));
    }
    if orders.iter().any(|order| order.kind == OrderKind::Stop) {
        ticket.warnings.push("This removes a stop.".to_owned());
    }
    ticket
}

pub fn dismiss(order: &Order, scene: &Scene) -> Planned {
    if !matches!(order.status, Status::Unknown | Status::Odd) {
        return Err(format!(
            "Only an unknown order can be dismissed, and this one is {}.",
            order.status.label()
        ));
    }
    let headline = format!("DISMISS {}", review::describe(order, scene.catalogue));
    let mut ticket = Ticket::new(Action::Dismiss(Box::new(order.clone())), headline);
    ticket
        .warnings
        .push("This cancels nothing. The order may be live: check on the venue's own site.".to_owned());
    Ok(ticket)
}
