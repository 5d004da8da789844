//! The protection that a ticket asks for, as the first version of its row.

use rust_decimal::Decimal;

use crate::command::{Revision, Scene};
use crate::domain::intent::{Extent, Leg, LegTerms, Protection};
use crate::domain::{ClientId, Execution, MarginMode, Market, MarketId, OrderRequest, Side};

fn bare(market: &MarketId, side: Side, margin: Option<MarginMode>, scene: &Scene) -> Protection {
    let margin = scene.mode(margin);
    let footing = scene.footing(market, margin);
    Protection { side, margin, entry: None, legs: Vec::new(), footing, written_off: Decimal::ZERO }
}

/// With the names of the orders that are its children. `None` if the order needs no tending.
pub fn of_order(
    request: &OrderRequest,
    market: &Market,
    scene: &Scene,
) -> Option<(Protection, Vec<ClientId>)> {
    let name = request.client_id.clone();
    let mut children = vec![name.clone()];
    let side = if request.reduce_only { request.side.opposite() } else { request.side };
    let mut protection = bare(&market.id, side, request.margin, scene);
    let (limit, rests) = match request.execution {
        Execution::Limit { price, time_in_force } => (Some(price), time_in_force.rests()),
        Execution::Market(_) => (None, false),
    };
    if let Some(asked) = request.protection {
        let extent = if asked.whole_position { Extent::Whole } else { Extent::Size(request.size) };
        let mut leg = Leg::new(asked.kind, LegTerms { trigger: asked.trigger, limit, extent });
        leg.orders.push(name);
        leg.tries.note(scene.local_now);
        protection.legs.push(leg);
    } else if request.legs().next().is_some() {
        protection.entry = Some(name);
        for (kind, exit) in request.legs() {
            let mut leg =
                Leg::new(kind, LegTerms { trigger: exit.trigger, limit: None, extent: Extent::Filled });
            leg.awaited = scene.attaches_exits().then(|| exit.client_id.clone());
            children.extend(leg.awaited.clone());
            protection.legs.push(leg);
        }
    } else if !request.reduce_only || !rests || market.is_prediction() {
        // A resting sale of shares locks them, and so cannot outlive them.
        return None;
    }
    Some((protection, children))
}

/// For a stop or target that was placed elsewhere, and that the trader is now changing from here.
pub fn of_foreign(revision: &Revision, name: ClientId, scene: &Scene) -> Protection {
    let order = revision.from.as_ref().unwrap_or(&revision.to);
    let extent = if order.follows_position() { Extent::Whole } else { Extent::Size(order.size) };
    let terms = LegTerms { trigger: order.trigger.unwrap_or_default(), limit: order.price, extent };
    let mut leg = Leg { orders: vec![name], has_stood: true, ..Leg::new(order.kind, terms) };
    leg.revise(revision.terms, &revision.supersedes);
    Protection { legs: vec![leg], ..bare(&order.market, order.side.opposite(), order.margin, scene) }
}
