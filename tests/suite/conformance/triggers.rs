//! Stops, take-profits and brackets.

use rust_decimal::{Decimal, dec};
use tickdesk::domain::*;

use crate::rig::{Stage, accepted, rejected, until};

/// A venue without triggers must refuse them, and place nothing in their stead.
pub async fn has_triggers(stage: &Stage) -> bool {
    if stage.venue.capabilities().triggers.is_some() {
        return true;
    }
    for request in [stage.exit(-8, true), stage.bracket(stage.bid())] {
        assert_eq!(rejected(stage.venue.place(&stage.market, &request).await).cause, Cause::Unsupported);
    }
    stage.live(0).await;
    false
}

/// A venue that cannot attach exits must refuse them, and not place the entry bare.
async fn attaches_exits(stage: &Stage) -> bool {
    if stage.venue.capabilities().triggers.is_some_and(|triggers| triggers.attaches_exits) {
        return true;
    }
    assert_eq!(
        rejected(stage.venue.place(&stage.market, &stage.bracket(stage.bid())).await).cause,
        Cause::Unsupported
    );
    stage.live(0).await;
    false
}

/// The stop, then the take-profit, once they are all that is listed.
async fn exits(stage: &Stage) -> [Order; 2] {
    until("two exits", async || {
        let mut open = stage.open().await;
        open.sort_by_key(|order| order.trigger);
        open.iter()
            .map(|order| order.kind)
            .eq([OrderKind::Stop, OrderKind::TakeProfit])
            .then(|| open.try_into().unwrap())
    })
    .await
}

pub async fn a_stop_is_moved_then_fires(stage: Stage) {
    if !has_triggers(&stage).await {
        return;
    }
    stage.go_long().await;
    let request = OrderRequest { size: stage.size / dec!(2), ..stage.exit(-8, false) };
    let stop = stage.rest(&request).await;
    let terms = (stop.kind, stop.side, stop.trigger, stop.price, stop.size, stop.reduce_only);
    assert_eq!(terms, (OrderKind::Stop, Side::Sell, Some(stage.price(-8)), None, request.size, true));
    assert_eq!(stage.found(&request.to_order(stop.created_at), Status::Open).await.id, stop.id);
    if stage.venue.capabilities().triggers.unwrap().amend == Amend::InPlace {
        let amendment = Amendment { price: None, trigger: Some(stage.price(-6)), size: stop.size };
        accepted(stage.restarted(&[]).amend(&stage.market, &stop, amendment).await);
        assert_eq!(stage.live(1).await[0].trigger, amendment.trigger);
    }
    stage.move_price(-9);
    let fired = stage.found(&stop, Status::Filled).await;
    assert!(fired.is_same(&stop), "{fired:?}");
    assert_eq!(stage.position(), stage.size - request.size);
    let fills = stage.restarted(&[]).fills(None).await.unwrap();
    assert!(
        fills.iter().all(|fill| (Some(&fill.order) == fired.id.as_ref()) == (fill.side == Side::Sell)),
        "{fills:?}"
    );
}

pub async fn an_unsized_stop_follows_the_position_where_it_can(stage: Stage) {
    if !has_triggers(&stage).await {
        return;
    }
    stage.go_long().await;
    let stop = stage.rest(&stage.exit(-8, true)).await;
    let follows_position = stage.venue.capabilities().triggers.unwrap().follows_position;
    assert_eq!(stop.size, if follows_position { Decimal::ZERO } else { stage.size });
    stage.front.trade_elsewhere(stage.market.id.as_str(), true, stage.size);
    stage.move_price(-9);
    stage.found(&stop, Status::Filled).await;
    assert_eq!(stage.position(), if follows_position { Decimal::ZERO } else { stage.size });
}

pub async fn exits_are_cancelled_one_by_one(stage: Stage) {
    if !has_triggers(&stage).await {
        return;
    }
    stage.go_long().await;
    stage.place(&stage.exit(-8, true)).await;
    let sent = stage.place(&stage.exit(8, true)).await;
    let [stop, profit] = exits(&stage).await;
    assert!(profit.is_same(&sent) && !stop.is_same(&sent));
    assert_eq!(stage.found(&sent, Status::Open).await.id, profit.id);
    assert_eq!(stage.restarted(&[]).cancel(&[profit]).await, [Outcome::Accepted(())]);
    assert_eq!(stage.live(1).await[0].trigger, stop.trigger);
    stage.move_price(-9);
    stage.found(&stop, Status::Filled).await;
    assert_eq!(stage.position(), Decimal::ZERO);
}

pub async fn a_waiting_entry_takes_its_exits_along(stage: Stage) {
    if !attaches_exits(&stage).await {
        return;
    }
    let request = stage.bracket(stage.bid());
    let entry = stage.rest(&request).await;
    assert_eq!((entry.kind, entry.price, entry.trigger), (OrderKind::Limit, Some(stage.price(-4)), None));
    assert_eq!(stage.open().await.iter().filter(|order| order.client_id == entry.client_id).count(), 1);
    assert_eq!(stage.found(&request.to_order(entry.created_at), Status::Open).await.id, entry.id);
    if stage.venue.capabilities().triggers.unwrap().lists_waiting_exits {
        assert_eq!(stage.open().await.iter().filter(|order| order.kind.is_trigger()).count(), 2);
    }
    assert_eq!(stage.restarted(&[]).cancel(&[entry]).await, [Outcome::Accepted(())]);
    stage.live(0).await;
    assert_eq!(stage.open().await, []);
}

pub async fn a_filled_entry_leaves_two_separate_exits(stage: Stage) {
    if !has_triggers(&stage).await {
        return;
    }
    let entry = stage.place(&stage.bracket(stage.at_market(Side::Buy))).await;
    let [stop, profit] = exits(&stage).await;
    for exit in [&stop, &profit] {
        assert_eq!((exit.side, exit.size, exit.reduce_only), (Side::Sell, stage.size, true));
        assert!(exit.client_id != entry.client_id && !exit.reference().contains(' '));
    }
    assert_ne!(stop.short_reference(), profit.short_reference());
    assert_eq!(Some(stage.venue.fills(None).await.unwrap().remove(0).order), entry.id);
    stage.assert_too_late(stage.venue.cancel(&[entry]).await.remove(0));

    // The two adapters do not share a budget.
    stage.front.set_rate_limits(false);
    let venue = stage.restarted(&[]);
    if venue.capabilities().triggers.unwrap().amend == Amend::InPlace {
        let amendment = Amendment { price: None, trigger: Some(stage.price(-6)), size: stop.size };
        accepted(venue.amend(&stage.market, &stop, amendment).await);
        assert_eq!(exits(&stage).await.map(|exit| exit.trigger), [amendment.trigger, profit.trigger]);
    }
    assert_eq!(venue.cancel(std::slice::from_ref(&stop)).await, [Outcome::Accepted(())]);
    assert_eq!(stage.live(1).await[0].trigger, profit.trigger);
    stage.found(&stop, Status::Cancelled).await;
    assert_eq!(venue.cancel(&[profit]).await, [Outcome::Accepted(())]);
    stage.live(0).await;
}

/// No venue promises that one exit of a bracket ends the other, so the leftover must stay in sight.
pub async fn a_leftover_exit_is_listed_until_it_is_cancelled(stage: Stage) {
    if !attaches_exits(&stage).await {
        return;
    }
    stage.rest(&stage.bracket(stage.bid())).await;
    stage.move_price(-5);
    let [stop, profit] = exits(&stage).await;
    stage.move_price(9);
    stage.found(&profit, Status::Filled).await;
    assert_eq!(stage.position(), Decimal::ZERO);
    assert_eq!(Some(stage.venue.fills(None).await.unwrap().pop().unwrap().order), profit.id);

    let left = stage.open().await;
    assert!(matches!(&left[..], [left] if left.is_same(&stop) && left.status == Status::Open), "{left:?}");
    assert_eq!(stage.venue.cancel(&left).await, [Outcome::Accepted(())]);
    stage.found(&stop, Status::Cancelled).await;
    stage.live(0).await;
    assert_eq!(stage.open().await, []);
}

pub async fn cancel_all_covers_triggers(stage: Stage) {
    if !has_triggers(&stage).await {
        return;
    }
    stage.place(&stage.bracket(stage.at_market(Side::Buy))).await;
    let execution = Execution::Limit { price: stage.price(-7), time_in_force: TimeInForce::Gtc };
    assert_eq!(
        stage.rest(&OrderRequest { execution, ..stage.exit(-6, true) }).await.price,
        Some(stage.price(-7))
    );
    stage.rest(&stage.bid()).await;
    stage.live(4).await;
    accepted(stage.venue.cancel_all(Some(&stage.market)).await);
    stage.live(0).await;
}
