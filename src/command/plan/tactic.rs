//! `scale`, `chase`, `twap` and `alert`: work that goes on after its review.

use rust_decimal::Decimal;

use super::{Planned, entry, review, rules};
use crate::command::{Action, Entry, Price, Scene, Shape, Size, Steps, Tactic, Ticket};
use crate::domain::amount::{floor_to, plain, ratio};
use crate::domain::text::span;
use crate::domain::{Millis, TimeInForce};

const SHORTEST_GAP: Millis = 1000;

pub fn plan(whole: &Entry, shape: Shape, scene: &Scene) -> Planned {
    let market = scene.chosen_market()?;
    let (quotes, side) = (scene.quotes(market), whole.side);
    let resolve = |typed| rules::price(typed, side, quotes, None);
    let (valued_at, count) = match shape {
        // The dearer end, so that a notional is never exceeded.
        Shape::Scale { count, from, to } => (Some(resolve(from)?.max(resolve(to)?)), count),
        Shape::Chase { limit } => (Some(resolve(limit)?), 1),
        Shape::Twap { count, .. } => (None, count),
    };
    let as_one = entry::plan(&Entry { price: valued_at.map(Price::Exact), ..whole.clone() }, scene)?;
    let Action::Place(requests) = as_one.action else { return Err("This is no order.".to_owned()) };
    let total = requests.iter().map(|request| request.size).sum();
    let price = valued_at.or(quotes.touch(side)).or(quotes.reference()).unwrap_or_default();
    let child = |size, price: Option<Decimal>| Entry {
        size: Size::Units(size),
        price: price.map(Price::Exact),
        ..whole.clone()
    };
    let (sizes, text) = (split(total, count, market.step), |price| market.price_text(price));
    let (steps, words) = match shape {
        Shape::Scale { from, to, .. } => {
            let (from, to) = (resolve(from)?, resolve(to)?);
            let rung = |place: usize| {
                market.passive_price(
                    from + ratio((to - from) * Decimal::from(place), Decimal::from(count - 1)),
                    side,
                )
            };
            let children =
                sizes.iter().enumerate().map(|(place, size)| child(*size, Some(rung(place)))).collect();
            (
                Steps::Sequence { children, gap: 0 },
                format!("SCALE {{}} into {count} from {} to {}", text(from), text(to)),
            )
        }
        Shape::Twap { over, .. } => {
            let gap = over / (count as Millis - 1);
            if gap < SHORTEST_GAP {
                return Err(
                    "The orders would be less than a second apart. Use fewer, or more time.".to_owned()
                );
            }
            let children = sizes.iter().map(|size| child(*size, None)).collect();
            (
                Steps::Sequence { children, gap },
                format!("TWAP {{}} into {count} at market over {}", span(over)),
            )
        }
        Shape::Chase { .. } => (
            Steps::Chase { child: child(total, None), limit: price },
            format!("CHASE {{}} to {}", text(price)),
        ),
    };
    // The whole was planned at a price that no order may have, so only the orders tell whether they cross.
    let crossing = review::crossing_warning(
        requests.first().map_or(TimeInForce::Gtc, |it| it.to_order(0).time_in_force),
    );
    let mut warnings: Vec<String> =
        as_one.warnings.into_iter().filter(|warning| *warning != crossing).collect();
    let mut crosses = false;
    if let Steps::Sequence { children, .. } = &steps {
        for child in children {
            let planned = entry::plan(child, scene)
                .map_err(|why| format!("One of the {count} orders would be refused. {why}"))?;
            crosses |= planned.warnings.contains(&crossing);
        }
    }
    warnings.extend(crosses.then_some(crossing));
    let reduce_only = requests.iter().all(|request| request.reduce_only);
    let what = format!(
        "{} {} {}{}",
        side.label(),
        plain(total),
        market.unit(),
        if reduce_only { " reduce-only" } else { "" }
    );
    let [notional, fee] = review::cost(total, price, valued_at.is_none() || crosses, market, scene);
    let tactic = Tactic { market: market.id.clone(), side, total, price, reduce_only, steps };
    let mut ticket = Ticket::new(Action::Start(Box::new(tactic)), words.replace("{}", &what));
    ticket.details =
        vec![("Market", market.name.clone()), ("Notional", format!("about {notional}")), ("Fee", fee)];
    ticket.warnings = warnings;
    ticket
        .warnings
        .push("It runs only while tickdesk does, and pauses while another market is shown.".to_owned());
    Ok(ticket)
}

/// Parts that differ by at most one step and add up exactly.
fn split(total: Decimal, count: usize, step: Decimal) -> Vec<Decimal> {
    let up_to = |place: usize| floor_to(ratio(total.saturating_mul(place.into()), count.into()), step);
    (0..count).map(|place| up_to(place + 1) - up_to(place)).collect()
}

pub fn alert(typed: Price, scene: &Scene) -> Planned {
    let market = scene.chosen_market()?;
    let quotes = scene.quotes(market);
    let now = quotes.reference().ok_or("No price is known yet.")?;
    let price = rules::price(typed, crate::domain::Side::Buy, quotes, None)?;
    let headline = format!(
        "ALERT when {} {} to {}",
        market.name,
        if price > now { "rises" } else { "falls" },
        market.price_text(price)
    );
    Ok(Ticket::new(Action::Alert { market: market.id.clone(), price, on_rise: price > now }, headline))
}
