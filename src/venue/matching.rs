//! Finding an order by its terms, on a venue that keeps no client id for it.

use crate::domain::{Lookup, Millis, Order, OrderId};

/// Allows for creation times in whole seconds, and for our reading of the venue's clock.
const CLOCK_SLACK: Millis = 2500;

/// Adopts the one order of `listed` that `sent` can be. With none or several it does not guess:
/// after `patience`, not found is still no proof of not placed.
pub fn by_terms(
    sent: &Order,
    listed: Vec<Order>,
    taken: &[OrderId],
    now: Millis,
    patience: Millis,
) -> Lookup {
    let window = sent.created_at - CLOCK_SLACK..=sent.created_at + patience;
    let fits = |order: &Order| {
        (&order.market, order.side, order.size, order.trigger) == (&sent.market, sent.side, sent.size, sent.trigger)
            // A market order is listed at its bound, which the journal does not keep.
            && sent.price.map_or(sent.trigger.is_some() || !order.time_in_force.rests(), |price| order.price == Some(price))
            && (sent.trigger.is_some() || order.time_in_force.rests() == sent.time_in_force.rests())
            && window.contains(&order.created_at)
            && order.id.as_ref().is_some_and(|id| !taken.contains(id))
    };
    let cannot_tell =
        |why: &str| Lookup::CannotTell(format!("{why} Check the orders and positions on the venue's site."));
    match <[Order; 1]>::try_from(listed.into_iter().filter(fits).collect::<Vec<_>>()) {
        Ok([found]) => Lookup::Found(Box::new(Order { client_id: sent.client_id.clone(), ..found })),
        Err(none) if none.is_empty() && now < *window.end() => Lookup::NotYet,
        Err(none) if none.is_empty() => {
            cannot_tell("The venue lists nothing like it, which is no proof that it was not placed.")
        }
        Err(_) => cannot_tell("The venue lists several orders like it, and keeps no id of ours."),
    }
}

#[cfg(test)]
mod tests {
    use rust_decimal::dec;

    use super::*;
    use crate::domain::{MarketId, Side};

    #[test]
    fn exactly_one_new_match_is_adopted() {
        let sent = Order {
            price: Some(dec!(0.5)),
            created_at: 100_000,
            ..Order::new(MarketId::new("A"), Side::Buy, dec!(9))
        };
        let row = |id: &str, created_at| Order { id: Some(OrderId::new(id)), created_at, ..sent.clone() };
        let find = |listed, now| by_terms(&sent, listed, &[OrderId::new("ours")], now, 30_000);
        let others =
            vec![row("old", 90_000), row("ours", 100_000), Order { size: dec!(8), ..row("small", 100_000) }];
        assert_eq!(find(others.clone(), 101_000), Lookup::NotYet);
        assert!(matches!(find(others.clone(), 131_000), Lookup::CannotTell(_)));
        assert_eq!(
            find([others, vec![row("new", 100_000)]].concat(), 101_000),
            Lookup::Found(Box::new(row("new", 100_000)))
        );
        assert!(matches!(find(vec![row("a", 100_000), row("b", 101_000)], 101_000), Lookup::CannotTell(_)));
    }
}
