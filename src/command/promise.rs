//! The review is a promise: at the moment of sending, the command is planned again and compared.
//!
//! A market never holds still, so a ticket that differs only by a small move of the price is sent
//! as it was reviewed, with the reviewed size and bound. Any other difference is shown anew.

use rust_decimal::{Decimal, dec};

use super::plan::{check_trigger, crosses};
use super::{Action, Command, Quotes, Revision, Scene, Ticket, plan};
use crate::domain::amount::ratio;
use crate::domain::intent::{Extent, Part, Steps, Tactic};
use crate::domain::{Execution, Order, OrderKind, OrderRequest, Side};

/// How far a derived price or size may have drifted, as a fraction.
const DRIFT: Decimal = dec!(0.005);

pub enum Promise {
    /// To be sent.
    Kept(Ticket),
    /// To be reviewed in place of the old one.
    Changed(Ticket),
}

/// Fails if the command would now be refused.
pub fn confirm(command: &Command, reviewed: Ticket, scene: &Scene) -> Result<Promise, String> {
    let mut fresh = plan(command, scene)?;
    let is_exit = matches!(fresh.action, Action::Close { .. } | Action::Flatten(_));
    // A way out is not put off by a remark on the book.
    let has_new_warning = fresh.warnings.len() > reviewed.warnings.len() && !is_exit;
    match (&reviewed.action, &mut fresh.action) {
        _ if has_new_warning => Ok(Promise::Changed(fresh)),
        (Action::Place(shown), Action::Place(now)) => {
            let quotes = scene.quotes(scene.market_of(&shown.market)?);
            if !is_same_order(shown, now, quotes) {
                return Ok(Promise::Changed(fresh));
            }
            let request = Box::new(within_bound((**shown).clone(), quotes));
            Ok(Promise::Kept(Ticket { action: Action::Place(request), ..reviewed }))
        }
        (Action::Start(market, shown), Action::Start(same, now))
            if market == same && is_same_tactic(shown, now) =>
        {
            **now = Tactic { footing: now.footing, ..(**shown).clone() };
            Ok(Promise::Kept(Ticket { action: fresh.action, ..reviewed }))
        }
        (Action::Close { market, parts: shown, .. }, Action::Close { market: same, parts: now, .. })
            if market == same && shown.len() == now.len() && shown.iter().zip(&*now).all(is_same_part) =>
        {
            now.iter_mut().zip(shown).for_each(|(now, shown)| now.size = shown.size);
            Ok(Promise::Kept(fresh))
        }
        (Action::Flatten(shown), Action::Flatten(now)) => {
            let was_shown = |position| shown.as_ref().is_none_or(|shown| shown.contains(position));
            Ok(if now.iter().flatten().all(was_shown) {
                Promise::Kept(fresh)
            } else {
                Promise::Changed(fresh)
            })
        }
        (shown, now) if is_same_change(shown, now, scene) => Ok(Promise::Kept(reviewed)),
        _ => Ok(Promise::Changed(fresh)),
    }
}

fn is_near(shown: Decimal, now: Decimal) -> bool {
    shown.saturating_sub(now).abs() <= shown.abs().saturating_mul(DRIFT)
}

fn is_same_order(shown: &OrderRequest, now: &OrderRequest, quotes: Quotes) -> bool {
    let terms = |it: &OrderRequest| (it.market.clone(), it.side, it.reduce_only);
    // What the review did not know, it did not promise.
    let is_same_margin = shown.margin.is_none_or(|it| Some(it) == now.margin)
        && shown.leverage.is_none_or(|it| Some(it) == now.leverage);
    // A size that comes from the position has to be that of the position.
    let is_same_size = if shown.reduce_only { shown.size == now.size } else { is_near(shown.size, now.size) };
    let side = shown.side;
    let is_trigger = shown.protection.is_some();
    let is_same_price = match (shown.execution, now.execution) {
        (Execution::Market(shown), Execution::Market(now)) => {
            let is_reached = quotes.touch(side).is_none_or(|touch| !side.is_worse(touch, shown.worst_price));
            is_near(shown.worst_price, now.worst_price) && (is_reached || is_trigger)
        }
        (Execution::Limit { price, .. }, Execution::Limit { price: fresh, .. }) => {
            is_same_limit(price, fresh, side, quotes)
        }
        _ => false,
    };
    let are_same_triggers = triggers(shown)
        .zip(triggers(now))
        .all(|((kind, side, shown), (.., now))| is_same_trigger(kind, side, shown, now, quotes));
    terms(shown) == terms(now) && is_same_margin && is_same_size && is_same_price && are_same_triggers
}

fn triggers(request: &OrderRequest) -> impl Iterator<Item = (OrderKind, Side, Decimal)> {
    let own = request.protection.map(|protection| (protection.kind, request.side, protection.trigger));
    own.into_iter().chain(request.legs().map(|(kind, leg)| (kind, request.side.opposite(), leg.trigger)))
}

fn is_same_limit(shown: Decimal, now: Decimal, side: Side, quotes: Quotes) -> bool {
    is_near(shown, now) && crosses(shown, side, quotes) == crosses(now, side, quotes)
}

fn is_same_trigger(kind: OrderKind, side: Side, shown: Decimal, now: Decimal, quotes: Quotes) -> bool {
    let is_ahead = |mark| check_trigger(kind, side, shown, ("mark", mark), quotes.market).is_ok();
    shown == now || (is_near(shown, now) && quotes.reference().is_none_or(is_ahead))
}

/// Some venues take the bound as a distance from their own best price, which has moved.
fn within_bound(mut request: OrderRequest, quotes: Quotes) -> OrderRequest {
    if let (Execution::Market(bound), None, Some(touch)) =
        (&mut request.execution, request.protection, quotes.touch(request.side))
        && !quotes.market.is_prediction()
    {
        let room = ratio(request.side.signed(bound.worst_price.saturating_sub(touch)), touch);
        bound.slippage = bound.slippage.min(room.round_dp(4).max(dec!(0.0001)));
    }
    request
}

fn is_same_part((shown, now): (&Part, &Part)) -> bool {
    (shown.side, shown.margin, shown.footing.origin) == (now.side, now.margin, now.footing.origin)
        && is_near(shown.size, now.size)
}

fn is_same_tactic(shown: &Tactic, now: &Tactic) -> bool {
    let is_same_limit = match (&shown.steps, &now.steps) {
        (Steps::Twap { limit, .. }, Steps::Twap { limit: fresh, .. }) => is_near(*limit, *fresh),
        _ => true,
    };
    shown.reduce_only == now.reduce_only
        && is_near(shown.total, now.total)
        && is_near(shown.price, now.price)
        && is_same_limit
}

fn is_same_change(shown: &Action, now: &Action, scene: &Scene) -> bool {
    let is_same_move = |order: &Order, shown: &Order, now: &Order| {
        let Ok(market) = scene.market_of(&order.market) else { return false };
        let quotes = scene.quotes(market);
        is_near(shown.size, now.size)
            && match (shown.trigger.zip(now.trigger), shown.price.zip(now.price)) {
                (Some((shown, now)), _) => is_same_trigger(order.kind, order.side, shown, now, quotes),
                (None, Some((shown, now))) => is_same_limit(shown, now, order.side, quotes),
                (None, None) => true,
            }
    };
    match (shown, now) {
        (Action::Amend(order, shown), Action::Amend(same, now)) => {
            order.is_same(same) && is_same_move(order, &shown.applied_to(order), &now.applied_to(order))
        }
        (Action::Replace(order, shown), Action::Replace(same, now)) => {
            order.is_same(same) && is_same_move(order, &shown.to_order(0), &now.to_order(0))
        }
        (Action::Revise(shown), Action::Revise(now)) => {
            let subject =
                |it: &Revision| (it.intent.clone(), it.supersedes.clone(), it.terms.extent == Extent::Whole);
            subject(shown) == subject(now) && is_same_move(&shown.to, &shown.to, &now.to)
        }
        (Action::Cancel(shown), Action::Cancel(now)) => {
            now.iter().all(|order| shown.iter().any(|shown| shown.is_same(order)))
        }
        (Action::Dismiss(shown), Action::Dismiss(now)) => shown.is_same(now),
        (Action::Alert(market, shown), Action::Alert(same, now)) => {
            (market, shown.on_rise) == (same, now.on_rise) && is_near(shown.price, now.price)
        }
        (shown, now) => shown == now,
    }
}
