//! Plain orders, from placing to their end.

use rust_decimal::{Decimal, dec};
use tickdesk::domain::*;
use tickdesk::net::local_now;

use crate::rig::{Stage, accepted, rejected, until};

pub async fn a_limit_order_rests_and_is_cancelled_alone(stage: Stage) {
    let order = stage.rest(&stage.bid()).await;
    let terms = (order.side, order.kind, order.price, order.size, order.filled, order.status);
    assert_eq!(
        terms,
        (Side::Buy, OrderKind::Limit, Some(stage.price(-4)), stage.size, dec!(0), Status::Open)
    );
    let truth = stage.live(1).await.remove(0);
    assert_eq!((truth.buy, truth.price, truth.size), (true, order.price, order.size));

    let other = stage.rest(&stage.limit(Side::Buy, -5, TimeInForce::Gtc)).await;
    assert_eq!(stage.restarted(&[]).cancel(std::slice::from_ref(&order)).await, [Outcome::Accepted(())]);
    assert_eq!(stage.live(1).await[0].price, other.price);
    stage.found(&order, Status::Cancelled).await;

    let mut outcomes = stage.venue.cancel(&[order, other]).await;
    stage.assert_too_late(outcomes.remove(0));
    assert_eq!(outcomes, [Outcome::Accepted(())]);
    stage.live(0).await;
}

pub async fn fills_carry_their_order(stage: Stage) {
    let (order, half) = (stage.rest(&stage.bid()).await, stage.size / dec!(2));
    stage.front.trade_against(stage.market.id.as_str(), false, half, stage.price(-4));
    let fill = until("a fill", async || stage.venue.fills(None).await.unwrap().pop()).await;
    assert_eq!(
        (Some(&fill.order), fill.side, fill.price, fill.size),
        (order.id.as_ref(), Side::Buy, stage.price(-4), half)
    );
    assert!(
        fill.is_maker != Some(false) && fill.fee.is_none_or(|fee| fee == stage.front.ledger().fills[0].fee)
    );
    let partly = stage.open().await.remove(0);
    assert_eq!((partly.size, partly.filled, partly.status), (stage.size, half, Status::Open));

    stage.front.trade_against(stage.market.id.as_str(), false, half, stage.price(-4));
    assert_eq!(stage.found(&order, Status::Filled).await.filled, stage.size);
    let fills = stage.venue.fills(Some(fill.time)).await.unwrap();
    assert_eq!(fills.iter().filter(|again| again.id == fill.id).count(), 1);
    assert_eq!(fills.iter().map(|fill| fill.size).sum::<Decimal>(), stage.size);
    assert_eq!(stage.venue.fills(Some(local_now() + 60_000)).await.unwrap(), []);
}

pub async fn each_time_in_force_keeps_its_promise(stage: Stage) {
    use TimeInForce::*;
    let (mut resting, mut bought) = (0, Decimal::ZERO);
    for time_in_force in [Gtc, PostOnly, Ioc, Fok] {
        let passive = stage.venue.place(&stage.market, &stage.limit(Side::Buy, -4, time_in_force)).await;
        let crossing = stage.venue.place(&stage.market, &stage.limit(Side::Buy, 2, time_in_force)).await;
        if stage.venue.capabilities().time_in_force.contains(&time_in_force) {
            assert!(![passive, crossing].iter().any(|outcome| matches!(outcome, Outcome::Unknown(_))));
            resting += usize::from(time_in_force.rests());
            bought += if time_in_force == PostOnly { Decimal::ZERO } else { stage.size };
        } else {
            assert_eq!([passive, crossing].map(|outcome| rejected(outcome).cause), [Cause::Unsupported; 2]);
        }
        stage.live(resting).await;
        until(time_in_force.label(), async || (stage.position() == bought).then_some(())).await;
    }
}

pub async fn a_market_order_keeps_to_its_bound(stage: Stage) {
    if !stage.venue.capabilities().bounds_market_orders {
        return;
    }
    // Enough to eat through the first levels, with a bound that stops at the best.
    let book = stage.venue.book(&stage.market).await.unwrap();
    let asks = book.levels(Side::Sell);
    let slippage = ((asks[1].price - asks[0].price) / asks[0].price / dec!(2)).round_dp(8);
    let execution = Execution::Market(Bound { worst_price: asks[0].price, slippage });
    let size = asks[0].size + asks[1].size + asks[2].size;
    stage.place(&OrderRequest { size, execution, ..stage.bid() }).await;
    stage.live(0).await;
    let fills = stage.front.ledger().fills;
    assert!(fills.iter().all(|fill| fill.price <= asks[0].price) && stage.position() < size, "{fills:?}");
}

pub async fn reduce_only_never_opens(stage: Stage) {
    let close = || OrderRequest { reduce_only: true, ..stage.at_market(Side::Sell) };
    stage.go_long().await;
    stage.found(&stage.place(&close()).await, Status::Filled).await;
    let again = stage.venue.place_batch(&stage.market, &[close(), close()]).await;
    assert_eq!((again.len(), stage.position()), (2, Decimal::ZERO));
    assert_eq!(stage.venue.account().await.unwrap().positions, []);
}

pub async fn a_refusal_is_definite(stage: Stage) {
    let too_large = stage.market.size_for(stage.front.ledger().equity * dec!(1000), stage.mark);
    let request = OrderRequest { size: too_large, ..stage.bid() };
    let reason = stage.refusal(&request, stage.venue.place(&stage.market, &request).await).await;
    assert!(reason.contains("The venue said"), "{reason}");
    stage.live(0).await;
}

pub async fn expiry_is_kept_or_refused(stage: Stage) {
    let shortest = stage.venue.capabilities().shortest_expiry;
    let expires_at = Some((local_now() + shortest.unwrap_or(0) + 3_600_000) / 1000 * 1000);
    let request = OrderRequest { expires_at, ..stage.bid() };
    if shortest.is_some() {
        assert_eq!(stage.rest(&request).await.expires_at, expires_at);
    } else {
        assert_eq!(rejected(stage.venue.place(&stage.market, &request).await).cause, Cause::Unsupported);
        stage.live(0).await;
    }
}

pub async fn an_amendment_sets_the_total(stage: Stage) {
    let (order, half) = (stage.rest(&stage.bid()).await, stage.size / dec!(2));
    stage.front.trade_against(stage.market.id.as_str(), false, half, stage.price(-4));
    let order = Order { filled: half, ..order };
    let amendment = Amendment { price: Some(stage.price(-5)), trigger: None, size: stage.size * dec!(2) };
    let outcome = stage.venue.amend(&stage.market, &order, amendment).await;
    if stage.venue.capabilities().amend == Amend::Replace {
        return assert_eq!(rejected(outcome).cause, Cause::Unsupported);
    }
    accepted(outcome);
    let changed =
        until("the change", async || stage.open().await.pop().filter(|it| amendment.is_met_by(it))).await;
    assert!(changed.is_same(&order));
    let truth = stage.live(1).await.remove(0);
    assert_eq!((truth.price, truth.size, truth.filled), (amendment.price, amendment.size, half));
}

pub async fn a_batch_answers_in_order(stage: Stage) {
    let too_large = stage.market.size_for(stage.front.ledger().equity * dec!(1000), stage.mark);
    let requests = [
        stage.bid(),
        OrderRequest { size: too_large, ..stage.bid() },
        stage.limit(Side::Buy, -5, TimeInForce::Gtc),
    ];
    let outcomes = stage.venue.place_batch(&stage.market, &requests).await;
    let [first, second, third] = <[_; 3]>::try_from(outcomes).unwrap();
    stage.refusal(&requests[1], second).await;
    stage.live(2).await;
    let open = stage.open().await;
    for (outcome, percent) in [(first, -4), (third, -5)] {
        let id = accepted(outcome).id;
        assert_eq!(open.iter().find(|order| order.id == id).unwrap().price, Some(stage.price(percent)));
    }
}

pub async fn cancel_all_keeps_to_its_market(stage: Stage) {
    stage.rest(&stage.bid()).await;
    stage.rest(&stage.bid_in(&stage.markets[1])).await;
    accepted(stage.venue.cancel_all(Some(&stage.market)).await);
    assert_eq!(stage.live(1).await[0].market, stage.markets[1].id.as_str());
    accepted(stage.venue.cancel_all(None).await);
    stage.live(0).await;
    accepted(stage.venue.cancel_all(None).await);
}

pub async fn an_unknown_order_is_settled(stage: Stage) {
    for (request, status) in [(stage.bid(), Status::Open), (stage.at_market(Side::Buy), Status::Filled)] {
        let placed = stage.place(&request).await;
        let found = stage.found(&Order { id: None, status: Status::Unknown, ..placed.clone() }, status).await;
        assert_eq!((found.id, found.client_id), (placed.id, placed.client_id));
    }
    let never_sent = |at| stage.limit(Side::Buy, -6, TimeInForce::Gtc).to_order(at);
    let fresh = stage.venue.find_order(&stage.market, &never_sent(local_now()), &[]).await.unwrap();
    assert_eq!(fresh, Lookup::NotYet);
    let old = stage.venue.find_order(&stage.market, &never_sent(local_now() - 3_600_000), &[]).await.unwrap();
    assert!(matches!(old, Lookup::NeverPlaced | Lookup::CannotTell(_)), "{old:?}");
    assert_eq!(stage.front.ledger().orders.len(), 2);
}

pub async fn the_dead_man_fires(stage: Stage) {
    let Some(dead_man) = stage.venue.capabilities().dead_man else {
        return assert_eq!(rejected(stage.venue.dead_man(Some(60_000)).await).cause, Cause::Unsupported);
    };
    stage.front.allow_dead_man(true);
    stage.rest(&stage.bid()).await;
    accepted(stage.venue.dead_man(Some(dead_man.longest)).await);
    stage.live(1).await;
    stage.front.set_skew(dead_man.longest + 1000);
    stage.live(0).await;
    stage.venue.sync_clock().await.unwrap();
    accepted(stage.venue.dead_man(None).await);
}
