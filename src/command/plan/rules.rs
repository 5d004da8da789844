//! A market's rules applied to prices and sizes. What was typed is refused if it is off the grid;
//! what was derived is rounded in the trader's favour.

use rust_decimal::{Decimal, dec};

use crate::command::{Anchor, Offset, Price, Quotes};
use crate::domain::amount::{ceil_to, floor_to, money, percent, plain, ratio};
use crate::domain::{Bound, Market, OrderKind, Side};

/// An exit must not be stopped by the slippage guard, yet some venues need a limit on it. This is
/// half of the narrowest distance at which one of them refuses the order outright.
pub const EXIT_SLIPPAGE: Decimal = dec!(0.05);

/// A valid price. A derived one is rounded as a resting order on `rests_as` would want it.
pub fn price(
    typed: Price,
    rests_as: Side,
    quotes: Quotes,
    entry: Option<Decimal>,
) -> Result<Decimal, String> {
    let market = quotes.market;
    let price = match typed {
        Price::Cents(_) if !market.is_prediction() => {
            return Err(format!(
                "Prices in cents are for prediction markets, and {} is not one.",
                market.name
            ));
        }
        Price::Exact(price) if market.is_prediction() && price >= Decimal::ONE => {
            return Err(format!("A share costs less than 1. For {0} cents type {0}c.", plain(price)));
        }
        Price::Exact(price) | Price::Cents(price) => on_grid(price, market.tick_at(price), "tick")?,
        Price::From(anchor, offset) => {
            let base = anchor_price(anchor, quotes, entry)?;
            let distance = match offset {
                Offset::Amount(amount) => amount,
                Offset::Fraction(fraction) => base.saturating_mul(fraction),
            };
            market.passive_price(base.saturating_add(distance), rests_as)
        }
    };
    let lowest = lowest_price(market);
    if price < lowest {
        return Err(format!("The price {} is below the lowest, {}.", plain(price), plain(lowest)));
    }
    match market.max_price {
        Some(highest) if price > highest => {
            Err(format!("The price {} is above the highest, {}.", plain(price), plain(highest)))
        }
        _ => Ok(price),
    }
}

fn lowest_price(market: &Market) -> Decimal {
    market.min_price.unwrap_or_default().max(market.tick)
}

fn anchor_price(anchor: Anchor, quotes: Quotes, entry: Option<Decimal>) -> Result<Decimal, String> {
    let (price, name) = match anchor {
        Anchor::Bid => (quotes.touch(Side::Sell), "bid"),
        Anchor::Ask => (quotes.touch(Side::Buy), "ask"),
        Anchor::Mid => (quotes.book.and_then(|book| book.mid()), "mid price"),
        Anchor::Mark => (quotes.mark, "mark price"),
        Anchor::Entry => (entry, "entry price"),
    };
    price.ok_or_else(|| format!("No {name} is known for {}. Type a price.", quotes.market.name))
}

fn on_grid(value: Decimal, grid: Decimal, name: &str) -> Result<Decimal, String> {
    let (below, above) = (floor_to(value, grid), ceil_to(value, grid));
    if below == value {
        return Ok(value);
    }
    let (first, second) = if below.is_zero() { (above, above.saturating_add(grid)) } else { (below, above) };
    let [value, grid, first, second] = [value, grid, first, second].map(plain);
    Err(format!("{value} is off the {name} of {grid}. The nearest are {first} and {second}."))
}

pub fn typed_size(size: Decimal, market: &Market) -> Result<Decimal, String> {
    on_grid(size, market.step, "size step")
}

pub fn check_size(size: Decimal, price: Decimal, reduce_only: bool, market: &Market) -> Result<(), String> {
    let unit = market.unit();
    if size.is_zero() || size < market.min_size {
        return Err(format!(
            "That is {} {unit}; the smallest order is {}.",
            plain(size),
            plain(market.min_size)
        ));
    }
    if let Some(largest) = market.max_size.filter(|largest| size > *largest) {
        return Err(format!("That is {} {unit}; the largest order is {}.", plain(size), plain(largest)));
    }
    let notional = market.notional(size, price);
    match market.min_notional {
        Some(least) if !reduce_only && notional < least => {
            let [notional, least] = [notional, least].map(|amount| money(amount, &market.quote));
            Err(format!("That is worth {notional}; the smallest order is {least}."))
        }
        _ => Ok(()),
    }
}

/// Refuses a limit price that the venue's band around the mark would.
pub fn check_band(price: Decimal, side: Side, quotes: Quotes) -> Result<(), String> {
    let (Some(band), Some(mark)) = (quotes.market.band, quotes.mark) else { return Ok(()) };
    let through = side.signed(ratio(price.saturating_sub(mark), mark));
    let broken =
        if through > band.through { Some(band.through) } else { band.away.filter(|away| -through > *away) };
    broken.map_or(Ok(()), |limit| {
        let direction = if price > mark { "above" } else { "below" };
        let (limit, mark) = (percent(limit), quotes.market.price_text(mark));
        Err(format!("The venue takes no {} more than {limit} {direction} the mark of {mark}.", side.label()))
    })
}

/// The limit of a market order that starts at `from`, inside what the market allows.
pub fn bound(from: Decimal, side: Side, slippage: Decimal, market: &Market) -> Bound {
    let slippage = market.band.map_or(slippage, |band| slippage.min(band.through));
    let worst = market.passive_price(market.worsened(from, side, slippage), side).max(lowest_price(market));
    Bound { worst_price: market.max_price.map_or(worst, |highest| worst.min(highest)), slippage }
}

/// The side on which a resting order would lie where this trigger does.
pub fn trigger_rests_as(kind: OrderKind, side: Side) -> Side {
    if kind == OrderKind::Stop { side.opposite() } else { side }
}

/// Refuses a trigger that `from` has already passed: it would fire at once.
pub fn check_trigger(
    kind: OrderKind,
    side: Side,
    trigger: Decimal,
    (name, from): (&str, Decimal),
    market: &Market,
) -> Result<(), String> {
    let rests_as = trigger_rests_as(kind, side);
    if rests_as.is_worse(from, trigger) {
        return Ok(());
    }
    let (trigger, from) = (market.price_text(trigger), market.price_text(from));
    let direction = if rests_as == Side::Buy { "below" } else { "above" };
    Err(format!(
        "A {} at {trigger} would fire at once. Put it {direction} the {name} of {from}.",
        kind.label()
    ))
}
