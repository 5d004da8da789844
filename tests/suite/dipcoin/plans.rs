//! Stops and take-profits: editing them in place, and reaching them once their hash has changed.

use tickdesk::sandbox::Fault;

use super::*;

const TRADE_API: &str = "/exchange/api/perp-trade-api";

async fn long() -> Stage {
    let stage = Stage::new("dipcoin", &[]).await;
    stage.go_long().await;
    stage
}

fn moved(stage: &Stage, plan: &Order, percent: i64) -> Amendment {
    Amendment { price: None, trigger: Some(stage.price(percent)), size: plan.size }
}

#[tokio::test]
async fn a_plan_of_either_kind_and_scope_is_moved_and_resized_in_place() {
    for (percent, whole_position) in [(-8, true), (-8, false), (8, true), (8, false)] {
        let stage = long().await;
        let plan = stage.rest(&stage.exit(percent, whole_position)).await;
        accepted(stage.venue.set_leverage(&stage.market, dec!(7), None).await);
        let amendment = Amendment { size: stage.size / dec!(2), ..moved(&stage, &plan, percent / 2) };
        accepted(stage.venue.amend(&stage.market, &plan, amendment).await);
        let open = stage.open().await;
        let [edited] = &open[..] else { panic!("{open:?}") };
        assert!(amendment.is_met_by(edited) && edited.is_same(&plan), "{edited:?}");
        assert_ne!(edited.id, plan.id);
        assert_eq!(count(&stage, "cancelorder"), 0);
    }
}

#[tokio::test]
async fn a_stop_limit_keeps_its_limit_through_a_move() {
    let stage = long().await;
    let execution = Execution::Limit { price: stage.price(-9), time_in_force: TimeInForce::Gtc };
    let stop = stage.rest(&OrderRequest { execution, ..stage.exit(-8, false) }).await;
    let amendment = Amendment { price: Some(stage.price(-7)), ..moved(&stage, &stop, -6) };
    accepted(stage.venue.amend(&stage.market, &stop, amendment).await);
    assert!(amendment.is_met_by(&stage.open().await[0]));
}

#[tokio::test]
async fn a_plan_is_reached_under_a_hash_that_is_out_of_date() {
    let stage = long().await;
    let placement = accepted(stage.venue.place(&stage.market, &stage.exit(-8, true)).await);
    let stale = &placement.orders[0];
    for percent in [-7, -6] {
        accepted(stage.venue.amend(&stage.market, stale, moved(&stage, stale, percent)).await);
    }
    let found = stage.found(stale, Status::Open).await;
    assert_eq!(found.trigger, Some(stage.price(-6)));
    assert_eq!(found.reference(), stage.live(1).await[0].wire_id);

    let stale_only = std::slice::from_ref(stale);
    assert_eq!(stage.restarted(&[]).cancel(stale_only).await, [Outcome::Accepted(())]);
    stage.live(0).await;
    stage.found(stale, Status::Cancelled).await;
    stage.assert_too_late(stage.venue.cancel(stale_only).await.remove(0));
    stage.assert_too_late(stage.venue.amend(&stage.market, stale, moved(&stage, stale, -5)).await);
}

#[tokio::test]
async fn a_refused_or_rate_limited_edit_leaves_the_old_plan() {
    let stage = long().await;
    let stop = stage.rest(&stage.exit(-8, true)).await;
    let past_the_price = moved(&stage, &stop, 2);
    assert_eq!(rejected(stage.venue.amend(&stage.market, &stop, past_the_price).await).cause, Cause::Refused);
    stage.front.arm(Fault::RateLimit);
    let outcome = stage.venue.amend(&stage.market, &stop, moved(&stage, &stop, -6)).await;
    assert_eq!(rejected(outcome).cause, Cause::RateLimit);
    assert_eq!(stage.open().await, [stop]);
}

#[tokio::test]
async fn neither_a_resting_entry_nor_its_waiting_exit_is_edited() {
    let stage = Stage::new("dipcoin", &[]).await;
    let entry = stage.rest(&stage.bracket(stage.bid())).await;
    assert_eq!(entry.stable_id, None);
    let lower = Amendment { price: Some(stage.price(-5)), trigger: None, size: entry.size };
    assert_eq!(rejected(stage.venue.amend(&stage.market, &entry, lower).await).cause, Cause::Unsupported);
    let before = stage.open().await;
    let stop = before.iter().find(|order| order.kind == OrderKind::Stop).unwrap();
    let outcome = stage.venue.amend(&stage.market, stop, moved(&stage, stop, -7)).await;
    assert_eq!(rejected(outcome).cause, Cause::Refused);
    assert_eq!(stage.open().await, before);
}

#[tokio::test]
async fn plans_that_are_among_the_open_orders_cost_no_further_read() {
    let stage = long().await;
    stage.place(&stage.exit(-8, true)).await;
    stage.venue.account().await.unwrap();
    assert_eq!((stage.open().await.len(), count(&stage, "tpsl")), (1, 0));
}

#[tokio::test]
async fn plans_that_the_open_orders_lack_are_read_from_their_position() {
    const ONE: &str = "1000000000000000000";
    let plan = |id: u64| {
        json!({"id": id, "hash": format!("h{id}"), "symbol": "S&P500-PERP", "side": "SELL", "quantity": ONE,
            "orderType": "MARKET", "planOrderType": "stopLoss", "triggerPrice": ONE, "orderStatus": "STAND_BY"})
    };
    let (stub, venue, ..) = scripted(move |seen| match seen.route().rsplit('/').next().unwrap() {
        "account" => data(json!({"accountValue": ONE, "freeCollateral": ONE})),
        "positions" => data(json!([{"id": 41, "symbol": "S&P500-PERP", "side": "LONG", "quantity": ONE,
            "avgEntryPrice": ONE, "tpslNum": 3}])),
        "tpsl" if seen.target.ends_with("positionId=41&tpslType=position") => data(json!([plan(1), plan(2)])),
        "tpsl" => data(plan(3)),
        _ => data(json!([plan(1)])),
    })
    .await;
    venue.account().await.unwrap();
    let open = venue.open_orders().await.unwrap();
    assert_eq!(open.iter().map(Order::reference).collect::<Vec<_>>(), ["h1", "h2", "h3"]);
    assert_eq!(stub.seen(&format!("GET {TRADE_API}/plan")).len(), 2);
}

#[tokio::test]
async fn a_plan_is_not_called_ended_while_its_present_hash_cannot_be_read() {
    let (_stub, venue, _, bid) = scripted(|seen| match &*seen.method {
        "POST" => data(json!({"results": [{"orderHash": "old", "status": "FAILED", "errorCode": 10005}]})),
        _ => Answer::ok(json!({"code": 500})),
    })
    .await;
    let stale = Order { id: Some(OrderId::new("old")), stable_id: Some("9".to_owned()), ..bid.to_order(0) };
    assert_eq!(rejected(venue.cancel(&[stale]).await.remove(0)).cause, Cause::VenueDown);
}
