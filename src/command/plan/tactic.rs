//! `scale`, `chase`, `twap` and `alert`: work that goes on after its review.

use rust_decimal::Decimal;

use super::{Planned, entry, review, rules};
use crate::command::{Action, Entry, Price, Quotes, Scene, Shape, Size, Ticket};
use crate::domain::amount::{floor_to, money, plain, ratio};
use crate::domain::intent::{Alert, Rung, Steps, Tactic};
use crate::domain::text::span;
use crate::domain::{Millis, Side, TimeInForce};

const SHORTEST_GAP: Millis = 1000;

pub fn plan(whole: &Entry, shape: Shape, scene: &Scene) -> Planned {
    let market = scene.chosen_market()?;
    let quotes = scene.quotes(market);
    let side = whole.side;
    let resolve = |typed| rules::price(typed, side, quotes, None);
    let valued_at = match shape {
        // The dearer end, so that a notional is never exceeded.
        Shape::Scale { from, to, .. } => Some(resolve(from)?.max(resolve(to)?)),
        Shape::Chase { limit } => Some(resolve(limit)?),
        Shape::Twap { .. } => None,
    };
    let as_one = entry::plan(&Entry { price: valued_at.map(Price::Exact), ..whole.clone() }, scene)?;
    let Action::Place(request) = as_one.action else { return Err("This is no order.".to_owned()) };
    let total = request.size;
    let price = valued_at.or(quotes.touch(side)).or(quotes.reference()).unwrap_or_default();
    let only = if request.reduce_only { " reduce-only" } else { "" };
    let what = format!("{} {} {}{only}", side.label(), plain(total), market.unit());
    let text = |price| market.price_text(price);
    let (steps, headline) = match shape {
        Shape::Scale { from, to, count } => {
            let ends = [resolve(from)?, resolve(to)?];
            let headline = format!("SCALE {what} into {count} from {} to {}", text(ends[0]), text(ends[1]));
            (Steps::Scale(rungs(total, count, ends, side, quotes)), headline)
        }
        Shape::Twap { over, count, limit } => {
            let gap = over / (count as Millis - 1);
            if gap < SHORTEST_GAP {
                return Err(
                    "The orders would be less than a second apart. Use fewer, or more time.".to_owned()
                );
            }
            let usual = market.passive_price(market.worsened(price, side, scene.guards.max_through), side);
            let limit = limit.map_or(Ok(usual), resolve)?;
            let budget = match whole.size {
                Size::Notional(notional) => Some(notional),
                Size::Units(_) | Size::Share(_) => None,
            };
            let steps = Steps::Twap { sizes: split(total, count, market.step), gap, limit, budget };
            (steps, format!("TWAP {what} into {count} at market over {}", span(over)))
        }
        Shape::Chase { .. } => {
            (Steps::Chase { limit: price, is_repricing: false }, format!("CHASE {what} to {}", text(price)))
        }
    };
    // The whole was planned at a price that no order may have, so only the orders tell whether they cross.
    let crossing = review::crossing_warning(TimeInForce::Gtc);
    let mut warnings = as_one.warnings;
    warnings.retain(|warning| *warning != crossing);
    let crosses = check_orders(whole, &steps, quotes, scene)?;
    warnings.extend(crosses.then_some(crossing));
    let [notional, fee] = review::cost(total, price, valued_at.is_none() || crosses, market, scene);
    let mut details = vec![("Market", market.name.clone()), ("Notional", format!("about {notional}"))];
    if let Steps::Twap { limit, budget, .. } = steps {
        let most = budget.or((side == Side::Buy).then(|| market.notional(total, limit)));
        details.extend(most.map(|most| ("At most", money(most, &market.quote))));
        details.push(("Limit", format!("{}; it waits while the price is beyond that", text(limit))));
        if side.is_worse(price, limit) {
            warnings.push("The price is beyond the limit now, so it will start by waiting.".to_owned());
        }
    }
    details.push(("Fee", fee));
    warnings.push("It runs only while tickdesk does, and ends if its position is closed.".to_owned());
    let footing = scene.footing(&market.id, None);
    let tactic = Tactic { side, total, price, reduce_only: request.reduce_only, steps, footing };
    Ok(Ticket { action: Action::Start(market.id.clone(), Box::new(tactic)), headline, details, warnings })
}

/// Plans each order as if it were typed. Returns whether any would cross the market.
fn check_orders(whole: &Entry, steps: &Steps, quotes: Quotes, scene: &Scene) -> Result<bool, String> {
    let orders: Vec<(Decimal, Option<Decimal>)> = match steps {
        Steps::Scale(rungs) => rungs.iter().map(|rung| (rung.size, Some(rung.price))).collect(),
        Steps::Twap { sizes, .. } => sizes.iter().map(|size| (*size, None)).collect(),
        Steps::Chase { .. } => Vec::new(),
    };
    for (size, price) in &orders {
        let entry = Entry { size: Size::Units(*size), price: price.map(Price::Exact), ..whole.clone() };
        entry::plan(&entry, scene)
            .map_err(|why| format!("One of the {} orders would be refused. {why}", orders.len()))?;
    }
    Ok(orders.iter().filter_map(|(_, price)| *price).any(|price| review::crosses(price, whole.side, quotes)))
}

fn rungs(total: Decimal, count: usize, [from, to]: [Decimal; 2], side: Side, quotes: Quotes) -> Vec<Rung> {
    let rung = |(place, size): (usize, Decimal)| {
        let distance = ratio((to - from) * Decimal::from(place), Decimal::from(count - 1));
        Rung { size, price: quotes.market.passive_price(from + distance, side) }
    };
    split(total, count, quotes.market.step).into_iter().enumerate().map(rung).collect()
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
    let price = rules::price(typed, Side::Buy, quotes, None)?;
    let on_rise = price > now;
    let verb = if on_rise { "rises" } else { "falls" };
    let headline = format!("ALERT when {} {verb} to {}", market.name, market.price_text(price));
    Ok(Ticket::new(Action::Alert(market.id.clone(), Alert { price, on_rise }), headline))
}
