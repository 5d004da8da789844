//! Ways out of a position: `close`, `flatten`, `stop` and `tp`. Every order here is reduce-only.

use rust_decimal::Decimal;

use super::{Planned, review, rules};
use crate::command::{Action, Price, Quotes, Scene, Size, Ticket};
use crate::domain::amount::{floor_to, plain};
use crate::domain::text::counted;
use crate::domain::{
    Execution, MarginMode, Market, OrderKind, OrderRequest, Position, Protection, Side, TimeInForce,
};

pub const NO_TRIGGERS: &str = "This venue has no stops or take-profits.";

/// A position above the largest order is closed in pieces, but never in a flood of them.
const MOST_PIECES: usize = 20;

pub fn close(size: Option<Size>, margin: Option<MarginMode>, scene: &Scene) -> Planned {
    let market = scene.chosen_market()?;
    let quotes = scene.quotes(market);
    let positions = match size {
        None | Some(Size::Share(_)) => positions(market, margin, scene)?,
        Some(_) => vec![one_position(market, margin, scene)?],
    };
    let mut requests = Vec::new();
    let (mut price, mut left) = (Decimal::ZERO, Decimal::ZERO);
    for position in positions {
        price = exit_price(position, quotes);
        let size = part(position, size, price, market)?;
        let pieces = closing_orders(position, size, quotes);
        left = left.saturating_add(pieces.iter().fold(size, |left, piece| left - piece.size));
        requests.extend(pieces);
    }
    let mut ticket = review::placing(requests, price, quotes, scene);
    if !left.is_zero() {
        ticket.warnings.push(format!(
            "{} {} more would take too many orders. Close again afterwards.",
            plain(left),
            market.unit()
        ));
    }
    Ok(ticket)
}

/// The market orders that take `size` off `position`.
pub fn closing_orders(position: &Position, size: Decimal, quotes: Quotes) -> Vec<OrderRequest> {
    let market = quotes.market;
    let bound =
        rules::bound(exit_price(position, quotes), position.closing_side(), rules::EXIT_SLIPPAGE, market);
    let size = if market.is_prediction() { floor_to(size, market.step) } else { size };
    let largest = market.max_size.map_or(size, |largest| floor_to(largest, market.step).max(market.step));
    let left = std::iter::successors(Some(size), |left| Some(*left - largest))
        .take_while(|left| *left > Decimal::ZERO);
    left.take(MOST_PIECES)
        .map(|left| reducing(position, left.min(largest), Execution::Market(bound)))
        .collect()
}

pub fn flatten(scene: &Scene) -> Ticket {
    let positions = scene.account.map(|account| account.positions.as_slice());
    let orders = if scene.orders_known {
        counted(scene.orders.each().count(), "order")
    } else {
        "all orders".to_owned()
    };
    let closes =
        positions.map_or("all positions".to_owned(), |positions| counted(positions.len(), "position"));
    let mut ticket =
        Ticket::new(Action::Flatten, format!("FLATTEN: cancel {orders}, then close {closes} at market"));
    for position in positions.unwrap_or_default() {
        let Some(market) = scene.catalogue.get(&position.market) else {
            ticket.warnings.push(format!("{} is not listed now and cannot be closed.", position.market));
            continue;
        };
        let price = exit_price(position, scene.quotes(market));
        let (side, size) = (position.closing_side(), position.size.abs());
        let [notional, fee] = review::cost(size, price, true, market, scene);
        let order = format!("{} {} {}", side.label(), plain(size), market.name);
        ticket
            .details
            .push(("Close", format!("{order} near {} = {notional}, fee {fee}", market.price_text(price))));
    }
    ticket
}

pub fn protect(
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
    let (side, entry) = (position.closing_side(), Some(position.entry));
    let trigger = trigger_price(kind, trigger, side, quotes, entry)?;
    let execution = match limit {
        Some(limit) => Execution::Limit {
            price: rules::price(limit, side, quotes, entry)?,
            time_in_force: TimeInForce::Gtc,
        },
        None => Execution::Market(rules::bound(trigger, side, rules::EXIT_SLIPPAGE, market)),
    };
    let request = OrderRequest {
        protection: Some(Protection { kind, trigger, whole_position: size.is_none() }),
        ..reducing(position, part(position, size, trigger, market)?, execution)
    };
    let mut ticket = review::placing(vec![request], trigger, quotes, scene);
    if let Execution::Limit { price, .. } = execution
        && kind == OrderKind::Stop
        && side.is_worse(trigger, price)
    {
        ticket
            .warnings
            .push("The limit is better than the trigger, so this stop may fire and not fill.".to_owned());
    }
    Ok(ticket)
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

/// The best guess at where a position would close. An exit goes ahead even with no market data.
pub fn exit_price(position: &Position, quotes: Quotes) -> Decimal {
    quotes.touch(position.closing_side()).or(quotes.reference()).unwrap_or(position.entry)
}

/// The size that `typed` takes off `position`. The whole is exact, so that no dust is left.
pub fn part(
    position: &Position,
    typed: Option<Size>,
    price: Decimal,
    market: &Market,
) -> Result<Decimal, String> {
    // Shares can be held more finely than an order can name them.
    let held =
        if market.is_prediction() { floor_to(position.size, market.step) } else { position.size.abs() };
    let unit = market.unit();
    let size = match typed {
        None => held,
        Some(Size::Share(share)) if share == Decimal::ONE => held,
        Some(Size::Share(share)) => floor_to(held.saturating_mul(share), market.step),
        Some(Size::Notional(notional)) => market.size_for(notional, price),
        Some(Size::Units(size)) if size == held => held,
        Some(Size::Units(size)) => rules::typed_size(size, market)?,
    };
    if size > held {
        Err(format!("That is {} {unit}, and you hold only {}.", plain(size), plain(held)))
    } else if size.is_zero() || (size < held && size < market.min_size) {
        Err(format!("That is {} {unit}; the smallest order is {}.", plain(size), plain(market.min_size)))
    } else {
        Ok(size)
    }
}

fn reducing(position: &Position, size: Decimal, execution: Execution) -> OrderRequest {
    OrderRequest {
        reduce_only: true,
        margin: position.margin,
        leverage: position.leverage,
        ..OrderRequest::new(position.market.clone(), position.closing_side(), size, execution)
    }
}

fn positions<'a>(
    market: &'a Market,
    margin: Option<MarginMode>,
    scene: &Scene<'a>,
) -> Result<Vec<&'a Position>, String> {
    scene.known_account()?;
    let found: Vec<_> =
        scene.positions(market).filter(|held| margin.is_none() || held.margin == margin).collect();
    if found.is_empty() {
        let mode = margin.map(|margin| format!("{} ", margin.label())).unwrap_or_default();
        return Err(format!("There is no {mode}position in {}.", market.name));
    }
    Ok(found)
}

fn one_position<'a>(
    market: &'a Market,
    margin: Option<MarginMode>,
    scene: &Scene<'a>,
) -> Result<&'a Position, String> {
    match positions(market, margin, scene)?[..] {
        [position] => Ok(position),
        _ => Err("Both a cross and an isolated position are open. Add cross or isolated after the size."
            .to_owned()),
    }
}
