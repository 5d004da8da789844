//! The order life cycle, the guards and the intents, with the test playing the venue.

use rust_decimal::dec;

use super::rig::{Rig, eth, fill, resting};
use super::*;
use crate::domain::*;

fn timeout() -> VenueError {
    VenueError::new(Cause::Timeout, "No reply.")
}

fn accepted(id: &str) -> Outcome<Placement> {
    Outcome::Accepted(Placement { id: Some(OrderId::new(id)), ..Placement::default() })
}

fn found(order: Order) -> Result<Lookup, VenueError> {
    Ok(Lookup::Found(Box::new(order)))
}

fn streamed(fill: Fill) -> Event {
    Event::Account(AccountEvent::Fill(Box::new(fill)))
}

fn only_slot(rig: &Rig) -> Slot {
    assert_eq!(rig.desk.blotter.live_count(), 1);
    rig.desk.blotter.live().next().unwrap().slot
}

#[test]
fn an_unknown_order_is_looked_for_and_never_sent_again() {
    let mut rig = Rig::new();
    let (slot, order) = rig.place("buy 1 at 2990");
    rig.feed(Event::Placed(slot, Outcome::Unknown(timeout())));
    assert_eq!((rig.state(slot).0, rig.desk.ticket().verdict()), ("unknown", Verdict::Unknown));
    for reply in [Err(timeout()), Ok(Lookup::NotYet)] {
        assert_eq!(rig.finds.pop(), Some(slot));
        rig.feed(Event::Found(slot, reply));
        rig.pass(1000);
    }
    let live = Order { id: Some(OrderId::new("7")), status: Status::Open, ..order };
    rig.feed(Event::Found(slot, found(live)));
    rig.feed(streamed(fill("f", "7", dec!(1))));
    assert_eq!(rig.state(slot), ("filled", dec!(1)));
    assert_eq!(rig.writes.len(), 1);
    assert_eq!(rig.recorded.last().unwrap().status, Status::Filled);
}

#[test]
fn an_unknown_order_counts_as_exposure() {
    let mut rig = Rig::new();
    let (slot, _) = rig.place("buy 10 at 2990");
    rig.feed(Event::Placed(slot, Outcome::Unknown(timeout())));
    assert!(rig.submit("buy 9 at 2990").unwrap_err().contains("counting orders still unknown"));
    assert!(rig.plan("sell 1 at 3100").unwrap().warnings[0].contains("still unknown"));
}

#[test]
fn an_order_that_cannot_be_settled_is_alarmed_and_may_be_dismissed() {
    let mut rig = Rig::new();
    let (slot, order) = rig.place("buy 1 at 2990");
    rig.feed(Event::Placed(slot, Outcome::Unknown(timeout())));
    rig.feed(Event::Found(slot, Ok(Lookup::CannotTell("Look on the site.".into()))));
    assert_eq!(rig.notices.last().unwrap().severity, Severity::Alarm);
    rig.submit(&format!("dismiss {}", order.short_reference())).unwrap();
    assert_eq!(rig.state(slot).0, "dismissed");
    rig.stream(Order { id: Some(OrderId::new("7")), status: Status::Open, ..order });
    assert_eq!(rig.state(slot).0, "open");
}

#[test]
fn a_fill_counts_once_before_the_reply_and_from_both_routes() {
    let mut rig = Rig::new();
    let (slot, _) = rig.place("buy 1 at 2990");
    rig.feed(streamed(fill("f", "7", dec!(0.4))));
    rig.stream(resting("7", dec!(1), dec!(2990)));
    rig.feed(Event::Placed(slot, accepted("7")));
    rig.answer(Read::Fills, Reply::Fills(vec![fill("f", "7", dec!(0.4))]));
    assert_eq!((only_slot(&rig), rig.state(slot)), (slot, ("open", dec!(0.4))));
    assert_eq!(rig.desk.blotter.fills().len(), 1);
}

#[test]
fn an_acknowledged_cancel_is_not_cancelled_and_fills_decide() {
    let mut rig = Rig::new();
    rig.rest("7001", dec!(1), dec!(2990));
    let slot = only_slot(&rig);
    rig.submit("cancel 7001").unwrap();
    rig.feed(Event::ChangeSent(slot, Outcome::Accepted(())));
    assert_eq!(rig.state(slot).0, "cancelling");
    rig.stream(Order { status: Status::Cancelled, ..resting("7001", dec!(1), dec!(2990)) });
    rig.feed(streamed(fill("f", "7001", dec!(1))));
    assert_eq!(rig.state(slot), ("filled", dec!(1)));
}

#[test]
fn an_old_list_neither_revives_nor_loses_an_order() {
    let mut rig = Rig::new();
    rig.rest("1", dec!(1), dec!(2990));
    rig.ask(Read::Orders);
    rig.stream(Order { status: Status::Cancelled, ..resting("1", dec!(1), dec!(2990)) });
    rig.rest("2", dec!(1), dec!(2980));
    rig.answer(Read::Orders, Reply::Orders(vec![resting("1", dec!(1), dec!(2990))]));
    assert_eq!(rig.state(only_slot(&rig)).0, "open");
    assert_eq!(rig.desk.scene().orders.each().next().unwrap().reference(), "2");
}

#[test]
fn an_order_gone_from_the_list_is_asked_after() {
    let mut rig = Rig::new();
    rig.rest("1", dec!(1), dec!(2990));
    let slot = only_slot(&rig);
    rig.end(Read::Orders, Err(timeout()));
    assert_eq!(rig.state(slot).0, "open");
    rig.answer(Read::Orders, Reply::Orders(vec![]));
    assert_eq!((rig.state(slot).0, &rig.finds[..]), ("checking", &[slot][..]));
}

#[test]
fn a_failed_read_is_not_an_empty_account() {
    let mut rig = Rig::new();
    rig.hold(&[(dec!(1), MarginMode::Cross)]);
    rig.end(Read::Account, Err(timeout()));
    rig.answer(Read::Markets, Reply::Markets(vec![]));
    assert!(rig.plan("close").is_ok());
}

#[test]
fn guards_stop_new_exposure() {
    let mut rig = Rig::new();
    for (text, guard) in
        [("buy 20 at 2990", "max_notional"), ("buy 1 at 3080", "max_through"), ("buy 11", "max_slippage")]
    {
        assert!(rig.submit(text).unwrap_err().contains(guard), "{text}");
    }
    rig.submit("buy 1").unwrap();
    assert!(rig.submit("buy 1").unwrap_err().contains("a moment ago"));
    rig.pass(1000);
    rig.submit("buy 1").unwrap();
    assert_eq!(rig.writes.len(), 2);
}

#[test]
fn stale_data_stops_entries_and_never_exits() {
    let mut rig = Rig::new();
    rig.hold(&[(dec!(50), MarginMode::Cross)]);
    rig.rest("7001", dec!(1), dec!(2990));
    rig.now += 60_000;
    assert!(rig.submit("buy 1 at 2990").unwrap_err().contains("old, so no new exposure"));
    for exit in [
        "resize 7001 to 0.5",
        "close 50%",
        "close 50%",
        "sell 30 reduce",
        "stop at 2900",
        "cancel 7001",
        "flatten",
    ] {
        rig.submit(exit).unwrap();
    }
}

#[test]
fn waking_from_sleep_reads_everything_again() {
    let mut rig = Rig::new();
    rig.answer(Read::Clock, Reply::Clock(Drift::default()));
    assert!(!rig.is_asking(Read::Clock));
    rig.now += 10_000;
    rig.feed(Event::Tick);
    assert!(
        [Read::Clock, Read::Account, Read::Orders, Read::Book].into_iter().all(|read| rig.is_asking(read))
    );
}

#[test]
fn a_replacement_places_only_the_confirmed_remainder() {
    let mut rig = Rig::with(|can| can.amend = Amend::Replace);
    rig.rest("7001", dec!(1), dec!(2990));
    let slot = only_slot(&rig);
    rig.submit("move 7001 to 2995").unwrap();
    rig.feed(Event::ChangeSent(slot, Outcome::Accepted(())));
    let cancelled = Order { status: Status::Cancelled, ..resting("7001", dec!(1), dec!(2990)) };
    rig.stream(cancelled.clone());
    assert!(rig.placed().is_empty());
    rig.feed(Event::Found(slot, found(Order { filled: dec!(0.3), ..cancelled })));
    assert_eq!(rig.placed().iter().map(|(_, request)| request.size).collect::<Vec<_>>(), [dec!(0.7)]);
}

#[test]
fn a_later_cancel_drops_a_pending_replacement() {
    let mut rig = Rig::with(|can| can.amend = Amend::Replace);
    rig.rest("7001", dec!(1), dec!(2990));
    let slot = only_slot(&rig);
    rig.submit("move 7001 to 2995").unwrap();
    rig.submit("cancel all").unwrap();
    rig.feed(Event::Found(
        slot,
        found(Order { status: Status::Cancelled, ..resting("7001", dec!(1), dec!(2990)) }),
    ));
    assert!(rig.placed().is_empty());
}

#[test]
fn a_ticket_for_an_order_that_has_changed_is_not_sent() {
    let mut rig = Rig::new();
    rig.rest("7001", dec!(1), dec!(2990));
    let ticket = rig.plan("move 7001 to 2995").unwrap();
    rig.rest("7001", dec!(0.2), dec!(2990));
    assert!(rig.desk.submit(ticket, rig.now).unwrap_err().message.contains("has changed"));
}

#[test]
fn a_filled_bracket_with_no_stop_raises_an_alarm() {
    let mut rig = Rig::new();
    let (slot, _) = rig.place("buy 1 sl 2900");
    rig.feed(Event::Placed(slot, accepted("7")));
    rig.feed(streamed(fill("f", "7", dec!(1))));
    rig.serve(dec!(1), &[], 3000);
    let (stop, request) = rig.placed().pop().unwrap();
    assert_eq!(request.protection.unwrap().trigger, dec!(2900));
    rig.feed(Event::Placed(stop, Outcome::Rejected(VenueError::new(Cause::Refused, "No."))));
    assert!(!rig.said("UNPROTECTED"));
    rig.pass(1500);
    assert!(rig.said("UNPROTECTED: long 1 ETH-PERP has stops for 0 of 1"));
}

#[test]
fn flatten_closes_what_is_held_and_removes_the_stop_last() {
    let mut rig = Rig::new();
    rig.hold(&[(dec!(1), MarginMode::Cross)]);
    let (stop, _) = rig.place("stop at 2900");
    let stop = [Order { size: dec!(0), ..open_as(&mut rig, stop, "1") }];
    rig.stream(stop[0].clone());
    rig.submit("flatten").unwrap();
    for (id, size, left) in [("2", dec!(1), dec!(0.5)), ("3", dec!(0.5), dec!(0))] {
        assert!(rig.writes.iter().all(|write| matches!(write, Write::Place { .. })));
        let (slot, close) = rig.placed().pop().unwrap();
        assert_eq!(
            (close.market, close.side, close.size, close.reduce_only),
            (eth(), Side::Sell, size, true)
        );
        rig.feed(Event::Placed(slot, accepted(id)));
        rig.feed(streamed(Fill { side: Side::Sell, ..fill(id, id, size) }));
        rig.serve(left, &stop, 3000);
    }
    assert!(matches!(rig.writes.last(), Some(Write::Cancel(_) | Write::CancelAll { .. })));
    assert!(!rig.said("Flat"));
}

#[test]
fn an_order_being_sent_at_a_crash_comes_back_unknown() {
    let mut rig = Rig::new();
    let sending = Order {
        client_id: Some(ClientId::fresh()),
        status: Status::Sending,
        ..Order::new(eth(), Side::Buy, dec!(1))
    };
    rig.desk.intents.is_loaded = false;
    rig.feed(Event::Journal(Digest { orders: vec![sending], ..Digest::default() }));
    let slot = only_slot(&rig);
    assert_eq!((rig.state(slot).0, &rig.finds[..]), ("unknown", &[slot][..]));
    rig.feed(Event::Found(slot, Ok(Lookup::NeverPlaced)));
    assert_eq!(rig.state(slot).0, "rejected");
    assert!(rig.writes.is_empty());
}

#[test]
fn the_dead_man_switch_is_renewed_until_it_is_turned_off() {
    let mut rig = Rig::new();
    rig.submit("deadman 20s").unwrap();
    rig.feed(Event::DeadManSet(Some(20_000), Outcome::Accepted(())));
    rig.pass(6000);
    assert!(matches!(rig.writes[..], [Write::DeadMan(Some(20_000)), Write::RenewDeadMan(Some(20_000))]));
    rig.submit("deadman off").unwrap();
    rig.feed(Event::DeadManSet(None, Outcome::Accepted(())));
    rig.pass(30_000);
    // The renewal may have overtaken the first call to turn it off.
    assert!(matches!(rig.writes[2..], [Write::DeadMan(None), Write::RenewDeadMan(None)]));
}

fn rig_without_attached_exits() -> Rig {
    Rig::with(|can| can.triggers.iter_mut().for_each(|triggers| triggers.attaches_exits = false))
}

/// Accepts the order in `slot` and reports it open.
fn open_as(rig: &mut Rig, slot: Slot, id: &str) -> Order {
    let order = Order {
        id: Some(OrderId::new(id)),
        status: Status::Open,
        ..rig.desk.blotter.get(slot).unwrap().order.clone()
    };
    rig.feed(Event::Placed(slot, accepted(id)));
    rig.stream(order.clone());
    order
}

#[test]
fn separate_exits_follow_their_entry_and_the_leftover_is_cancelled() {
    let mut rig = rig_without_attached_exits();
    let (entry, _) = rig.place("buy 1 at 2990 sl 2900 tp 3100");
    assert_eq!(rig.placed().iter().map(|(_, request)| request.legs().count()).collect::<Vec<_>>(), [0]);
    open_as(&mut rig, entry, "1");
    let [_, (stop, request)] = &rig.placed()[..] else { panic!("a target went before its entry") };
    assert_eq!((request.side, request.size, request.reduce_only), (Side::Sell, dec!(1), true));
    let stop_order = open_as(&mut rig, *stop, "2");
    rig.feed(streamed(fill("a", "1", dec!(1))));
    let (profit, _) = rig.placed().remove(2);
    open_as(&mut rig, profit, "3");
    rig.feed(streamed(Fill { side: Side::Sell, ..fill("b", "3", dec!(1)) }));
    rig.serve(dec!(0), &[stop_order], 500);
    assert_eq!(rig.cancelled(), [*stop]);
}

#[test]
fn a_separate_stop_refused_early_is_placed_at_the_fill_and_then_alarmed() {
    let mut rig = rig_without_attached_exits();
    let refusal = || Outcome::Rejected(VenueError::new(Cause::Refused, "Nothing to reduce."));
    let (entry, _) = rig.place("buy 1 at 2990 sl 2900");
    open_as(&mut rig, entry, "1");
    rig.feed(Event::Placed(rig.placed()[1].0, refusal()));
    assert!(rig.said("once the entry fills") && !rig.said("UNPROTECTED"));
    rig.feed(streamed(fill("a", "1", dec!(0.5))));
    rig.feed(Event::Placed(rig.placed()[2].0, refusal()));
    assert_eq!(rig.placed().len(), 3);
    rig.pass(4100);
    assert!(rig.said("UNPROTECTED"));
    assert_eq!(rig.placed().len(), 4, "it is tried again");
}

#[test]
fn an_entry_that_comes_to_nothing_takes_its_separate_exits_along() {
    let mut rig = rig_without_attached_exits();
    let (entry, _) = rig.place("buy 1 at 2990 sl 2900");
    let order = open_as(&mut rig, entry, "1");
    let stop = rig.placed()[1].0;
    open_as(&mut rig, stop, "2");
    let cancelled = Order { status: Status::Cancelled, ..order };
    rig.stream(cancelled.clone());
    assert!(!matches!(rig.writes.last(), Some(Write::Cancel(_))), "a fill could still be on its way");
    rig.feed(Event::Found(entry, found(cancelled)));
    assert!(matches!(rig.writes.last(), Some(Write::Cancel(orders)) if orders[0].0 == stop));
}

#[test]
fn an_order_that_comes_back_with_other_terms_raises_an_alarm() {
    let mut rig = Rig::new();
    let (slot, order) = rig.place("buy 1 at 2990");
    rig.feed(Event::Placed(slot, accepted("7")));
    rig.feed(Event::Found(slot, found(Order { price: Some(dec!(1000)), status: Status::Open, ..order })));
    assert!(rig.said("WRONG TERMS"));
}

#[test]
fn a_late_heartbeat_alarms_before_the_limit_and_a_lapse_names_what_was_cancelled() {
    let mut rig = Rig::with(|can| can.heartbeat = Some(Heartbeat { every: 5000, limit: 10_000 }));
    rig.rest("1", dec!(1), dec!(2990));
    let slot = only_slot(&rig);
    assert_eq!(quit_warnings(&rig.desk), [""; 0]);
    rig.feed(Event::Beat(Ok(rig.now)));
    assert!(quit_warnings(&rig.desk)[0].contains("will cancel 1 order within 10 s"));
    rig.pass(6000);
    assert!(!rig.said("OVERDUE"));
    rig.pass(2000);
    assert!(rig.said("HEARTBEAT OVERDUE"));
    rig.pass(6000);
    rig.answer(Read::Orders, Reply::Orders(vec![]));
    rig.feed(Event::Beat(Ok(rig.now)));
    rig.answer(Read::Orders, Reply::Orders(vec![]));
    rig.feed(Event::Found(
        slot,
        found(Order { status: Status::Cancelled, ..resting("1", dec!(1), dec!(2990)) }),
    ));
    rig.pass(1000);
    rig.answer(Read::Orders, Reply::Orders(vec![]));
    assert!(rig.said("stopped for 14 s, and the venue cancelled 1 order: buy 1 ETH-PERP @ 2,990.0"));
}

#[test]
fn two_orders_with_the_same_terms_never_become_one() {
    for is_second_answered in [false, true] {
        let mut rig = Rig::new();
        let (first, one) = rig.place("buy 1 at 2990");
        rig.pass(1500);
        let (second, other) = rig.place("buy 1 at 2990");
        let listed = |order| found(Order { id: Some(OrderId::new("7")), status: Status::Open, ..order });
        rig.feed(Event::Placed(first, Outcome::Unknown(timeout())));
        rig.feed(Event::Found(first, listed(one)));
        if is_second_answered {
            rig.feed(Event::Placed(second, accepted("7")));
            assert_eq!([rig.state(first).0, rig.state(second).0], ["unknown", "accepted"]);
        } else {
            rig.feed(Event::Placed(second, Outcome::Unknown(timeout())));
            rig.feed(Event::Found(second, listed(other)));
            assert_eq!([rig.state(first).0, rig.state(second).0], ["open", "unknown"]);
        }
    }
}

#[test]
fn flatten_is_not_flat_beside_a_position_that_could_not_be_read() {
    let mut rig = Rig::new();
    rig.submit("flatten").unwrap();
    for _ in 0..30 {
        rig.answer(Read::Account, Reply::Account(Account { unread_positions: 1, ..Account::default() }));
        rig.answer(Read::Orders, Reply::Orders(vec![]));
        rig.pass(300);
    }
    assert!(rig.said("NOT FLAT. Still open: 1 position that could not be read") && !rig.said("Flat:"));
}

#[test]
fn orders_are_found_by_price_as_they_move_and_end() {
    let mut rig = Rig::new();
    let between = |rig: &Rig, low, high| -> Vec<String> {
        let found = rig.desk.blotter.at_levels(&eth(), Side::Buy, low..=high);
        found.map(|tracked| tracked.order.reference().to_owned()).collect()
    };
    [("1", dec!(2990)), ("2", dec!(2980)), ("3", dec!(2970))]
        .into_iter()
        .for_each(|(id, price)| rig.rest(id, dec!(1), price));
    assert_eq!(between(&rig, dec!(2980), dec!(2990.0)), ["2", "1"]);
    rig.rest("3", dec!(1), dec!(2985));
    rig.feed(streamed(fill("f", "1", dec!(1))));
    assert_eq!(between(&rig, dec!(0), dec!(9999)), ["2", "3"]);
    assert!(between(&rig, dec!(2990), dec!(2980)).is_empty());
}
