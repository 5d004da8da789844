//! The words and figures that show an order to the trader before it is sent.

use rust_decimal::Decimal;

use crate::command::{Action, Quotes, Scene, Ticket};
use crate::domain::amount::{money, money_decimals, percent, plain, ratio, signed};
use crate::domain::text::{printable, span};
use crate::domain::{
    Catalogue, Contract, Execution, Market, Order, OrderKind, OrderRequest, Side, Status, TimeInForce,
};

/// An existing order in a few words: `buy 0.25 ETH-PERP @ 3,125.50`.
pub fn describe(order: &Order, catalogue: &Catalogue) -> String {
    let kind =
        if order.kind == OrderKind::Limit { String::new() } else { format!("{} ", order.kind.label()) };
    let size = if order.size.is_zero() { "all".to_owned() } else { plain(order.size) };
    let price_text =
        |price| catalogue.get(&order.market).map_or_else(|| plain(price), |market| market.price_text(price));
    let level = order.level().map(|price| format!(" @ {}", price_text(price))).unwrap_or_default();
    printable(&format!("{kind}{} {size} {}{level}", order.side.label(), catalogue.name_of(&order.market)))
}

/// The notional and the estimated fee, as text.
pub fn cost(size: Decimal, price: Decimal, takes: bool, market: &Market, scene: &Scene) -> [String; 2] {
    let fee = scene.fees(market).map_or("unknown".to_owned(), |fees| {
        let (rate, role) = if takes { (fees.taker, "taker") } else { (fees.maker, "maker") };
        format!("{} ({role})", money(market.fee(rate, size, price), market.settlement()))
    });
    [money(market.notional(size, price), &market.quote), fee]
}

pub fn crosses(price: Decimal, side: Side, quotes: Quotes) -> bool {
    quotes.touch(side).is_some_and(|touch| !side.is_worse(touch, price))
}

pub fn crossing_warning(time_in_force: TimeInForce) -> String {
    let result =
        if time_in_force == TimeInForce::PostOnly { "be cancelled, being post-only" } else { "fill at once" };
    format!("This price crosses the market: the order will {result}.")
}

/// The ticket for a new order, valued at `price`.
pub fn placing(request: OrderRequest, price: Decimal, quotes: Quotes, scene: &Scene) -> Ticket {
    let action = Action::Place(Box::new(request.clone()));
    showing(action, &[request], price, quotes, scene)
}

/// The ticket for an `action` that sends these orders, all in one market.
pub fn showing(
    action: Action,
    requests: &[OrderRequest],
    price: Decimal,
    quotes: Quotes,
    scene: &Scene,
) -> Ticket {
    let market = quotes.market;
    let mut ticket = Ticket::new(action, String::new());
    match &market.contract {
        Contract::Prediction { question, outcome } => {
            ticket.details.extend([("Market", question.clone()), ("Outcome", outcome.clone())]);
        }
        _ => ticket.details.push(("Market", market.name.clone())),
    }
    let mut headlines = Vec::new();
    for request in requests {
        headlines.push(headline(request, price, market));
        add_figures(&mut ticket, request, price, quotes, scene);
    }
    // The pieces of a large order would each say the same.
    ticket.warnings.dedup();
    if let Some(earlier) =
        scene.orders.in_doubt().find(|order| order.market == market.id && order.status == Status::Unknown)
    {
        let earlier = describe(earlier, scene.catalogue);
        ticket.warnings.push(format!("An earlier order is still unknown and may be live: {earlier}."));
    }
    Ticket { headline: headlines.join("; "), ..ticket }
}

fn headline(request: &OrderRequest, price: Decimal, market: &Market) -> String {
    let side = request.side.label().to_uppercase();
    let outcome = if market.is_prediction() { format!("{} ", market.base) } else { String::new() };
    let mut line = format!("{side} {} {outcome}{}", plain(request.size), market.unit());
    if let Some(protection) = request.protection {
        let kind = protection.kind.label().to_uppercase();
        line = format!("{kind} at {}: {line}", market.price_text(protection.trigger));
    }
    line += &match request.execution {
        Execution::Market(_) => " at market".to_owned(),
        Execution::Limit { price, time_in_force: TimeInForce::Gtc } => {
            format!(" @ {}", market.price_text(price))
        }
        Execution::Limit { price, time_in_force } => {
            format!(" @ {} {}", market.price_text(price), time_in_force.label())
        }
    };
    if request.reduce_only && request.protection.is_none() && !market.is_prediction() {
        line += " reduce-only";
    }
    line += &format!(" = {}", money(market.notional(request.size, price), &market.quote));
    if market.is_prediction() && request.side == Side::Buy {
        line += &format!(", pays {}", money(request.size, &market.quote));
    }
    for (kind, leg) in request.legs() {
        line += &format!(", {} {}", kind.label(), market.price_text(leg.trigger));
    }
    line
}

fn add_figures(ticket: &mut Ticket, request: &OrderRequest, price: Decimal, quotes: Quotes, scene: &Scene) {
    let market = quotes.market;
    let is_trigger = request.protection.is_some();
    let takes = match request.execution {
        Execution::Market(bound) => {
            let worst = market.price_text(bound.worst_price);
            let terms = if is_trigger {
                "at market when it fires".to_owned()
            } else if scene.capabilities.bounds_market_orders {
                format!("at market, no worse than {worst}")
            } else {
                "at market; this venue sets no limit on it".to_owned()
            };
            ticket.details.push(("Price", terms));
            let sweep =
                quotes.book.and_then(|book| book.sweep(request.side, request.size, bound.worst_price));
            if let Some(sweep) = sweep.filter(|_| !is_trigger) {
                let slip = percent(ratio((sweep.price - price).abs(), price));
                ticket.details.push((
                    "Expected",
                    format!("{} on average, slippage {slip}", market.price_text(sweep.price)),
                ));
                if sweep.size < request.size {
                    ticket.warnings.push(format!("The book holds only {} up to {worst}.", plain(sweep.size)));
                }
            }
            true
        }
        Execution::Limit { price, time_in_force } => {
            ticket.details.push(("Price", format!("{} {}", market.price_text(price), time_in_force.label())));
            let crossing = !is_trigger && crosses(price, request.side, quotes);
            if crossing && time_in_force.rests() {
                ticket.warnings.push(crossing_warning(time_in_force));
            }
            is_trigger || !time_in_force.rests() || (crossing && time_in_force != TimeInForce::PostOnly)
        }
    };
    let [notional, fee] = cost(request.size, price, takes, market, scene);
    match (market.is_prediction(), request.side) {
        (true, Side::Buy) => {
            let payout = format!(
                "{} if it wins; the price says {}",
                money(request.size, &market.quote),
                percent(price)
            );
            ticket.details.extend([("Cost", notional), ("Payout", payout)]);
        }
        (true, Side::Sell) => ticket.details.push(("Proceeds", notional)),
        (false, _) => ticket.details.push(("Notional", notional)),
    }
    ticket.details.push(("Est. fee", fee));

    let margin = request.margin.map(|margin| margin.label().to_owned());
    let terms: Vec<String> =
        request.leverage.map(|times| format!("{}x", plain(times))).into_iter().chain(margin).collect();
    if !terms.is_empty() {
        ticket.details.push(("Margin", terms.join(" ")));
    }
    if request.legs().next().is_some() && !scene.attaches_exits() {
        let caution = "On this venue tickdesk places the exits and removes the one left over. That takes a \
                       running console, or `tickdesk tend`.";
        ticket.warnings.push(caution.to_owned());
    }
    ticket.details.extend(request.expires_at.map(|at| ("Expires", format!("in {}", span(at - scene.now)))));
    for (kind, leg) in request.legs() {
        let result = market.profit(request.side.signed(request.size), price, leg.trigger);
        let result = signed(result, money_decimals(market.settlement()));
        let label = if kind == OrderKind::Stop { "Stop" } else { "Take profit" };
        ticket.details.push((
            label,
            format!("{}, for {result} {}", market.price_text(leg.trigger), market.settlement()),
        ));
    }
}
