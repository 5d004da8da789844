//! What positions and orders tie up on paper. Only what adds exposure needs margin.

use rust_decimal::{Decimal, dec};

use super::ledger::{Ledger, is_live_in};
use crate::domain::amount::ratio;
use crate::domain::{Book, Execution, Market, Order, OrderRequest, Side};

pub const LEVERAGE: Decimal = dec!(5);
/// An order for all of the buying power was sized a moment before it arrives, at other prices.
const LEEWAY: Decimal = dec!(1.01);

pub fn of(market: &Market, size: Decimal, price: Decimal) -> Decimal {
    ratio(market.notional(size, price), if market.is_prediction() { Decimal::ONE } else { LEVERAGE })
}

pub fn of_resting_orders(ledger: &Ledger, market: &Market) -> Decimal {
    let mut margin = Decimal::ZERO;
    for side in [Side::Buy, Side::Sell] {
        let mut reducible = ledger.reducible(market, side);
        for order in resting(ledger, market, side) {
            let reducing = order.remaining().min(reducible);
            reducible -= reducing;
            margin += of(market, order.remaining() - reducing, order.price.unwrap_or_default());
        }
    }
    margin
}

/// `request` is valued as it was sized: at its limit, or else at the touch.
pub fn is_covered(
    request: &OrderRequest,
    available: Decimal,
    ledger: &Ledger,
    market: &Market,
    book: &Book,
) -> bool {
    let touch = book.best(request.side.opposite());
    let (price, trades_at_once) = match request.execution {
        Execution::Market(bound) => (touch.unwrap_or(bound.worst_price), true),
        Execution::Limit { price, .. } => {
            (price, touch.is_some_and(|touch| !request.side.is_worse(touch, price)))
        }
    };
    let mut reducible = ledger.reducible(market, request.side);
    if !trades_at_once {
        // Resting orders cannot all count on closing the same position.
        let spoken_for: Decimal = resting(ledger, market, request.side).map(Order::remaining).sum();
        reducible -= spoken_for.min(reducible);
    }
    let added = request.size - request.size.min(reducible);
    of(market, added, price) <= available.saturating_mul(LEEWAY)
}

/// The orders that could add exposure on `side`.
fn resting<'a>(ledger: &'a Ledger, market: &'a Market, side: Side) -> impl Iterator<Item = &'a Order> {
    ledger
        .orders
        .iter()
        .filter(move |order| is_live_in(order, market) && order.side == side && !order.reduce_only)
}
