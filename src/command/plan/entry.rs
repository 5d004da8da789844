//! `buy` and `sell`.

use rust_decimal::Decimal;

use super::{Planned, exit, protect, review, rules};
use crate::command::{Entry, Price, Quotes, Scene, Size};
use crate::domain::amount::{floor_to, plain, ratio};
use crate::domain::text::span;
use crate::domain::{
    ClientId, Contract, Execution, Leg, Market, MarketStatus, Order, OrderKind, OrderRequest, Position, Side,
    TimeInForce,
};

pub fn plan(entry: &Entry, scene: &Scene) -> Planned {
    let market = scene.chosen_market()?;
    let quotes = scene.quotes(market);
    check_supported(entry, market, scene)?;
    // Every sale of shares is an exit, since none can be sold short.
    let reduce_only = entry.reduce_only || (market.is_prediction() && entry.side == Side::Sell);
    let position =
        if reduce_only { Some(reducible(entry.side, market, scene)?) } else { scene.sole_position(market) };
    let (execution, price) = execution(entry, reduce_only, position, quotes, scene)?;
    check_status(market, execution, reduce_only)?;

    let size = match (entry.size, position.filter(|_| reduce_only)) {
        _ if entry.is_risk => size_for_risk(entry, price, quotes)?,
        (size, Some(position)) => exit::part(position, Some(size), price, market)?,
        (Size::Units(size), None) => rules::typed_size(size, market)?,
        (Size::Notional(notional), None) => market.size_for(notional, price),
        (Size::Share(share), None) => {
            let notional = buying_power(market, price, scene)?.saturating_mul(share);
            market
                .size_for(notional, price.max(average_price(entry.side, notional, execution, price, quotes)))
        }
    };
    rules::check_size(size, price, reduce_only, market)?;

    let leg = |kind, typed: Option<Price>| {
        typed.map(|typed| leg(kind, typed, entry.side, price, quotes)).transpose()
    };
    let request = OrderRequest {
        reduce_only,
        expires_at: entry.lifetime.map(|lifetime| scene.now + lifetime),
        margin: position.and_then(|position| position.margin),
        leverage: position.and_then(|position| position.leverage).or(scene.leverage(market)),
        stop_loss: leg(OrderKind::Stop, entry.stop_loss)?,
        take_profit: leg(OrderKind::TakeProfit, entry.take_profit)?,
        ..OrderRequest::new(market.id.clone(), entry.side, size, execution)
    };
    let mut ticket = review::placing(request, price, quotes, scene);
    if let Some(leftover) = leftover_exit(entry.side, market, scene) {
        let leftover = review::describe(leftover, scene.catalogue);
        ticket
            .warnings
            .push(format!("An exit with no position stands, and could close this one: {leftover}."));
    }
    Ok(ticket)
}

fn leftover_exit<'a>(side: Side, market: &'a Market, scene: &Scene<'a>) -> Option<&'a Order> {
    let is_flat = scene.account.is_some() && scene.positions(market).next().is_none();
    let is_leftover =
        |order: &&Order| order.market == market.id && order.side != side && scene.leg_of(order).is_none();
    scene.orders.exits().filter(|_| is_flat).find(is_leftover)
}

/// What an order of this notional would fill at, if it takes from the book.
fn average_price(
    side: Side,
    notional: Decimal,
    execution: Execution,
    price: Decimal,
    quotes: Quotes,
) -> Decimal {
    let Execution::Market(bound) = execution else { return price };
    let size = quotes.market.size_for(notional, price);
    quotes.book.and_then(|book| book.sweep(side, size, bound.worst_price)).map_or(price, |sweep| sweep.price)
}

/// Fees and slippage come on top of the risk.
fn size_for_risk(entry: &Entry, price: Decimal, quotes: Quotes) -> Result<Decimal, String> {
    let (Size::Notional(risk), Some(stop)) = (entry.size, entry.stop_loss) else {
        return Err("Sizing by risk needs an amount and a stop, as in: buy risk $50 sl 3050".to_owned());
    };
    let (market, stop) = (quotes.market, leg(OrderKind::Stop, stop, entry.side, price, quotes)?.trigger);
    let loss = market.profit(Decimal::ONE, price, stop).abs();
    let loss =
        if matches!(market.contract, Contract::Inverse { .. }) { loss.saturating_mul(stop) } else { loss };
    Ok(floor_to(ratio(risk, loss), market.step))
}

fn check_supported(entry: &Entry, market: &Market, scene: &Scene) -> Result<(), String> {
    let can = scene.capabilities;
    let has_exits = entry.stop_loss.or(entry.take_profit).is_some();
    let rests = entry.price.is_some() && entry.time_in_force.is_none_or(TimeInForce::rests);
    match (entry.time_in_force, entry.lifetime, can.shortest_expiry) {
        (Some(flag), ..) if !can.time_in_force.contains(&flag) => {
            Err(format!("This venue has no {} orders: its API offers no way to ask for one.", flag.label()))
        }
        (Some(flag), ..) if entry.price.is_none() => {
            Err(format!("A {} order needs a price. Add: at PRICE", flag.label()))
        }
        (_, Some(_), None) => Err("Orders on this venue cannot be given an expiry.".to_owned()),
        (_, Some(_), _) if !rests => Err("Only a resting limit order can be given an expiry.".to_owned()),
        (_, Some(lifetime), Some(shortest)) if lifetime < shortest => {
            Err(format!("The shortest expiry on this venue is {}.", span(shortest)))
        }
        _ if has_exits && (can.triggers.is_none() || market.is_prediction()) => {
            Err(protect::NO_TRIGGERS.to_owned())
        }
        (Some(flag), ..)
            if has_exits && can.triggers.is_some_and(|can| !can.bracket_time_in_force.contains(&flag)) =>
        {
            Err(format!(
                "This venue takes no exits on a {} order. Add them once it has filled.",
                flag.label()
            ))
        }
        _ if has_exits && entry.reduce_only => {
            Err("A reduce-only order opens nothing to protect.".to_owned())
        }
        _ => Ok(()),
    }
}

fn check_status(market: &Market, execution: Execution, reduce_only: bool) -> Result<(), String> {
    let time_in_force = match execution {
        Execution::Market(_) => None,
        Execution::Limit { time_in_force, .. } => Some(time_in_force),
    };
    let (allowed, cure) = match market.status {
        MarketStatus::Trading => (true, ""),
        MarketStatus::LimitOnly => {
            (time_in_force.is_some_and(TimeInForce::rests), " Send a resting limit order.")
        }
        MarketStatus::PostOnly => (time_in_force == Some(TimeInForce::PostOnly), " Add a price and po."),
        MarketStatus::ReduceOnly => (reduce_only, " Add reduce, or close."),
        MarketStatus::Closed => (false, ""),
    };
    if allowed { Ok(()) } else { Err(format!("{} is {} now.{cure}", market.name, market.status.label())) }
}

fn reducible<'a>(side: Side, market: &'a Market, scene: &Scene<'a>) -> Result<&'a Position, String> {
    scene.known_account()?;
    match scene.positions(market).filter(|position| position.closing_side() == side).collect::<Vec<_>>()[..] {
        [position] => Ok(position),
        [] if market.is_prediction() => {
            Err("You hold none of these shares. To bet against this outcome, buy the other one.".to_owned())
        }
        [] => Err(format!("There is no position in {} that a {} would reduce.", market.name, side.label())),
        _ => {
            Err("Both a cross and an isolated position are open. Use: close cross, or close isolated"
                .to_owned())
        }
    }
}

/// How the order executes, and the price that it is sized and valued at.
fn execution(
    entry: &Entry,
    reduce_only: bool,
    position: Option<&Position>,
    quotes: Quotes,
    scene: &Scene,
) -> Result<(Execution, Decimal), String> {
    if let Some(typed) = entry.price {
        let price = rules::price(typed, entry.side, quotes, position.map(|position| position.entry))?;
        rules::check_band(price, entry.side, quotes)?;
        let time_in_force = entry.time_in_force.unwrap_or(TimeInForce::Gtc);
        return Ok((Execution::Limit { price, time_in_force }, price));
    }
    let (from, slippage) = match position.filter(|_| reduce_only) {
        Some(position) => (exit::exit_price(position, quotes), rules::EXIT_SLIPPAGE),
        None => {
            let empty = || format!("The book of {} shows nothing to trade against.", quotes.market.name);
            (quotes.touch(entry.side).ok_or_else(empty)?, scene.guards.max_slippage)
        }
    };
    Ok((Execution::Market(rules::bound(from, entry.side, slippage, quotes.market)), from))
}

/// In the quote currency.
fn buying_power<'a>(market: &'a Market, price: Decimal, scene: &Scene<'a>) -> Result<Decimal, String> {
    let account = scene.known_account()?;
    let free = match market.contract {
        Contract::Inverse { .. } => {
            let missing = || format!("The account holds no {} as margin.", market.base);
            account.available_in(&market.base).ok_or_else(missing)?.saturating_mul(price)
        }
        _ => account.available,
    };
    let leverage = match scene.capabilities.leverage {
        Some(_) => scene
            .leverage(market)
            .ok_or("The leverage is not known, so neither is buying power. Type a size.")?,
        None => Decimal::ONE,
    };
    let power = free.saturating_mul(leverage).saturating_sub(scene.exposure_in_doubt(|_| true));
    if power > Decimal::ZERO {
        Ok(power)
    } else {
        Err(format!("No buying power is left ({} free).", plain(free)))
    }
}

fn leg(kind: OrderKind, typed: Price, side: Side, entry: Decimal, quotes: Quotes) -> Result<Leg, String> {
    let (market, closing) = (quotes.market, side.opposite());
    let trigger = rules::price(typed, rules::trigger_rests_as(kind, closing), quotes, Some(entry))?;
    rules::check_trigger(kind, closing, trigger, ("entry", entry), market)?;
    // An entry that crosses the market fills near the mark, wherever its limit lies.
    if let Some(mark) = quotes.reference().filter(|_| kind == OrderKind::Stop) {
        rules::check_trigger(kind, closing, trigger, ("mark", mark), market)?;
    }
    let bound = rules::bound(trigger, closing, rules::EXIT_SLIPPAGE, market);
    Ok(Leg { client_id: ClientId::fresh(), trigger, bound })
}
