//! Ways out of a position: `close` and `flatten`. Every order here is reduce-only.

use rust_decimal::Decimal;

use super::{Planned, review, rules};
use crate::command::{Action, Quotes, Scene, Size, Ticket};
use crate::domain::amount::{floor_to, plain};
use crate::domain::intent::{Goal, Part};
use crate::domain::text::counted;
use crate::domain::{Execution, MarginMode, Market, OrderRequest, Position};

/// A position above the largest order is closed in pieces, and only so many go at once.
const MOST_PIECES: usize = 20;

pub fn close(size: Option<Size>, margin: Option<MarginMode>, scene: &Scene) -> Planned {
    let market = scene.chosen_market()?;
    let quotes = scene.quotes(market);
    let positions = match size {
        None | Some(Size::Share(_)) => positions(market, margin, scene)?,
        Some(_) => vec![one_position(market, margin, scene)?],
    };
    let mut requests = Vec::new();
    let mut parts = Vec::new();
    let mut price = Decimal::ZERO;
    for position in positions {
        price = exit_price(position, quotes);
        let size = part(position, size, price, market)?;
        let margin = scene.mode(position.margin);
        requests.extend(closing_orders(position, size, quotes));
        parts.push(Part {
            side: position.closing_side().opposite(),
            margin,
            size,
            is_whole: size == part(position, None, price, market)?,
            footing: scene.footing(&market.id, margin),
        });
    }
    let left = parts.iter().map(|part| part.size).sum::<Decimal>()
        - requests.iter().map(|request| request.size).sum::<Decimal>();
    let is_whole = parts.iter().all(|part| part.is_whole);
    let action = Action::Close { market: market.id.clone(), parts, orders: requests.clone() };
    let mut ticket = review::showing(action, &requests, price, quotes, scene);
    ticket.details.push(("Part fill", "the rest goes at a fresh price, for up to 30 s".to_owned()));
    let of_market = || scene.intents.iter().filter(|intent| intent.market.as_ref() == Some(&market.id));
    if is_whole && of_market().any(|intent| intent.protection().is_some()) {
        ticket.details.push(("Then", "its stops and targets are cancelled".to_owned()));
    }
    let tactics = of_market().filter(|intent| intent.is_live() && matches!(intent.goal, Goal::Tactic(_)));
    ticket.details.extend(tactics.map(|tactic| ("Stops", tactic.title.clone())));
    if market.is_prediction() && scene.orders.exits().any(|order| order.market == market.id) {
        ticket.details.push(("First", "resting sells that lock these shares are cancelled".to_owned()));
    }
    if !left.is_zero() {
        ticket.warnings.push(format!("{} {} more follow in further orders.", plain(left), market.unit()));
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
    let shown =
        positions.map(|all| all.iter().map(|held| (held.market.clone(), held.closing_side())).collect());
    let headline = format!("FLATTEN: close {closes} at market and cancel {orders}, stops last");
    let mut ticket = Ticket::new(Action::Flatten(shown), headline);
    for position in positions.unwrap_or_default() {
        let Some(market) = scene.catalogue.get(&position.market) else {
            ticket.warnings.push(format!(
                "{} is not listed now. It keeps its stops until it can be closed.",
                position.market
            ));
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

pub fn reducing(position: &Position, size: Decimal, execution: Execution) -> OrderRequest {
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

pub fn one_position<'a>(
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
