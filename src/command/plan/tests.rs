//! Commands priced against a desk whose every figure is fixed.

use rust_decimal::{Decimal, dec};

use crate::command::{Action, Ticket};
use crate::desk::rig::{Rig, resting};
use crate::desk::{Read, Reply};
use crate::domain::{
    Amend, Capabilities, Contract, Execution, MarginMode, Market, Order, OrderRequest, Side, TimeInForce,
};

fn request(ticket: Ticket) -> OrderRequest {
    match ticket.action {
        Action::Place(request) => *request,
        Action::Close { mut orders, .. } if orders.len() == 1 => orders.remove(0),
        other => panic!("{other:?}"),
    }
}

fn limit(request: &OrderRequest) -> Decimal {
    match request.execution {
        Execution::Limit { price, .. } => price,
        Execution::Market(bound) => bound.worst_price,
    }
}

#[test]
fn derived_values_are_rounded_in_the_traders_favour() {
    let rig = Rig::new();
    for (text, size, price) in [
        ("buy $500 at bid po", dec!(0.1666), dec!(3000)),
        ("buy 1 at mid", dec!(1), dec!(3000.2)),
        ("sell 1 at mid", dec!(1), dec!(3000.3)),
        ("sell 1 at mark+0.51%", dec!(1), dec!(3015.6)),
        ("buy 25% at 2500", dec!(5), dec!(2500)),
        ("buy 0.5", dec!(0.5), dec!(3030.5)),
    ] {
        let request = request(rig.plan(text).unwrap());
        assert_eq!((request.size, limit(&request)), (size, price), "{text}");
    }
}

#[test]
fn what_cannot_be_sent_is_refused_with_the_reason() {
    let rig = Rig::new();
    for (text, reason) in [
        ("buy 1 at 2999.95", "nearest are 2999.9 and 3000"),
        ("buy 0.00015 at 2999", "nearest are 0.0001 and 0.0002"),
        ("buy 0.001 at 2999", "smallest order is 10.00 USD"),
        ("buy $0.01", "smallest order is 0.0001"),
        ("buy 1 at 1000", "more than 40% below the mark"),
        ("buy 1 at 62c", "prediction markets"),
        ("buy 1 at bid-4000", "below the lowest"),
        ("buy 1 po", "needs a price"),
        ("buy 1 at 2999 fok", "no FOK orders"),
        ("buy 1 at 2999 until 2h", "cannot be given an expiry"),
        ("buy 1 at 2999 sl 3100", "Put it below the entry"),
        ("sell 1 at 3100 tp 3200", "Put it below the entry"),
        ("buy 1 at 2999 po sl 2900", "no exits on a post-only order"),
        ("buy 1 at entry", "No entry price"),
        ("sell 1 reduce", "no position"),
        ("close", "no position"),
        ("stop at 2900", "no position"),
        ("lev 500", "at most 50x"),
        ("lev 2.5", "whole number"),
        ("deadman 1s", "between 5 s and 15 min"),
        ("cancel 9999", "No open order"),
    ] {
        let refusal = rig.plan(text).unwrap_err();
        assert!(refusal.contains(reason), "{text}: {refusal}");
    }
}

#[test]
fn the_review_shows_notional_and_fee() {
    let ticket = Rig::new().plan("buy $500 at bid po").unwrap();
    assert_eq!(ticket.headline, "BUY 0.1666 ETH @ 3,000.0 post-only = 499.80 USD");
    assert!(ticket.details.contains(&("Est. fee", "0.10 USD (maker)".into())), "{:?}", ticket.details);
}

#[test]
fn halves_and_a_final_close_leave_no_dust() {
    let mut rig = Rig::new();
    let mut held = dec!(0.0013);
    for (text, size) in [("close 50%", dec!(0.0006)), ("close 50%", dec!(0.0003)), ("close", dec!(0.0004))] {
        rig.hold(&[(held, MarginMode::Cross)]);
        let request = request(rig.plan(text).unwrap());
        assert_eq!((request.side, request.size, request.reduce_only), (Side::Sell, size, true));
        held -= size;
    }
    assert_eq!(held, dec!(0));
}

#[test]
fn each_margin_mode_is_closed_in_its_own_mode() {
    let mut rig = Rig::new();
    rig.hold(&[(dec!(1), MarginMode::Cross), (dec!(-2), MarginMode::Isolated)]);
    let isolated = request(rig.plan("close isolated").unwrap());
    assert_eq!(
        (isolated.side, isolated.size, isolated.margin),
        (Side::Buy, dec!(2), Some(MarginMode::Isolated))
    );
    assert!(matches!(rig.plan("close").unwrap().action, Action::Close { orders, .. } if orders.len() == 2));
    assert!(rig.plan("stop at 2900").unwrap_err().contains("cross or isolated"));
}

#[test]
fn a_position_above_the_largest_order_closes_in_pieces() {
    let mut rig = Rig::new();
    rig.hold(&[(dec!(250), MarginMode::Cross)]);
    let Action::Close { orders: pieces, .. } = rig.plan("close").unwrap().action else { panic!() };
    assert_eq!(pieces.iter().map(|piece| piece.size).collect::<Vec<_>>(), [dec!(100), dec!(100), dec!(50)]);
}

#[test]
fn a_stop_must_not_fire_at_once() {
    let mut rig = Rig::new();
    rig.hold(&[(dec!(-1), MarginMode::Cross)]);
    assert!(rig.plan("stop at 2900").unwrap_err().contains("Put it above the mark"));
    let stop = request(rig.plan("stop 50% at mark+1.001%").unwrap());
    assert_eq!(
        (stop.side, stop.size, stop.protection.unwrap().trigger),
        (Side::Buy, dec!(0.5), dec!(3030.3))
    );
}

#[test]
fn a_move_without_amend_says_that_it_cancels_first() {
    let mut rig = Rig::with(|can| can.amend = Amend::Replace);
    rig.rest("7001", dec!(1), dec!(2990));
    let ticket = rig.plan("move 7001 to 2995").unwrap();
    assert!(ticket.warnings[0].contains("it is cancelled"));
    let Action::Replace(_, again) = ticket.action else { panic!() };
    assert_eq!(again.execution, Execution::Limit { price: dec!(2995), time_in_force: TimeInForce::Gtc });
}

#[test]
fn an_entry_is_not_changed_out_from_under_its_exits() {
    let bracket = |adjust: fn(&mut Capabilities)| {
        let mut rig = Rig::with(adjust);
        let (_, sent) = rig.place("buy 1 at 2990 sl 2900 tp 3100");
        rig.stream(Order { client_id: sent.client_id, ..resting("7001", dec!(1), dec!(2990)) });
        rig
    };
    let (in_place, replaced) = (bracket(|_| {}), bracket(|can| can.amend = Amend::Replace));
    for (rig, text, reason) in [
        (&in_place, "resize 7001 to 2", "would not grow"),
        (&in_place, "move 7001 to 2900", "would pass"),
        (&replaced, "move 7001 to 2995", "would lose"),
        (&replaced, "resize 7001 to 0.5", "would lose"),
    ] {
        assert!(rig.plan(text).unwrap_err().contains(reason), "{text}");
    }
    in_place.plan("move 7001 to 2995").unwrap();
    in_place.plan("resize 7001 to 0.5").unwrap();
    bracket(|can| can.triggers.as_mut().unwrap().exits_follow_size = true).plan("resize 7001 to 2").unwrap();
}

#[test]
fn a_move_says_when_it_puts_the_expiry_back() {
    let mut rig = Rig::with(|can| can.shortest_expiry = Some(3_600_000));
    for (id, life, warnings) in [("7001", 60_000, 1), ("7002", 7_200_000, 0)] {
        rig.stream(Order { expires_at: Some(rig.now + life), ..resting(id, dec!(1), dec!(2990)) });
        let ticket = rig.plan(&format!("move {id} to 2995")).unwrap();
        assert_eq!(ticket.warnings.iter().filter(|it| it.contains("expire in 60 min")).count(), warnings);
    }
}

#[test]
fn a_close_says_what_it_leaves_and_dust_makes_no_order() {
    let mut rig = Rig::new();
    rig.hold(&[(dec!(2050), MarginMode::Cross)]);
    assert!(rig.plan("close").unwrap().warnings.last().unwrap().starts_with("50 ETH more"));
    let contract = Contract::Prediction { question: "Rain?".into(), outcome: "Yes".into() };
    let shares = Market { contract, step: dec!(0.01), ..rig.desk.market().unwrap().clone() };
    rig.answer(Read::Markets, Reply::Markets(vec![shares]));
    rig.hold(&[(dec!(0.005), MarginMode::Cross)]);
    assert!(rig.plan("close").unwrap_err().contains("smallest order"));
    let (scene, held) = (rig.desk.scene(), &rig.desk.account.as_ref().unwrap().positions[0]);
    assert_eq!(super::closing_orders(held, held.size, scene.quotes(scene.market.unwrap())), []);
}

#[test]
fn a_scale_through_the_market_warns_and_a_chase_does_not() {
    let crosses = |text| Rig::new().plan(text).unwrap().warnings.iter().any(|it| it.contains("crosses"));
    assert!(crosses("scale sell 1 into 4 from 3020 to 2990"));
    assert!(!crosses("scale sell 1 into 4 from 3020 to 3010") && !crosses("chase buy 1 to 3020"));
}
