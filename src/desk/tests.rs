//! The order life cycle, the guards and the jobs, with the test playing the venue.

use rust_decimal::dec;

use super::bench::{Bench, eth, fill, resting};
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

fn only_slot(bench: &Bench) -> Slot {
    assert_eq!(bench.desk.blotter.live_count(), 1);
    bench.desk.blotter.live().next().unwrap().slot
}

#[test]
fn an_unknown_order_is_looked_for_and_never_sent_again() {
    let mut bench = Bench::new();
    let (slot, order) = bench.place("buy 1 at 2990");
    bench.feed(Event::Placed(slot, Outcome::Unknown(timeout())));
    assert_eq!((bench.state(slot).0, bench.desk.verdict()), ("unknown", Verdict::Unknown));
    for reply in [Err(timeout()), Ok(Lookup::NotYet)] {
        assert_eq!(bench.finds.pop(), Some(slot));
        bench.feed(Event::Found(slot, reply));
        bench.pass(1000);
    }
    let live = Order { id: Some(OrderId::new("7")), status: Status::Open, ..order };
    bench.feed(Event::Found(slot, found(live)));
    bench.feed(streamed(fill("f", "7", dec!(1))));
    assert_eq!(bench.state(slot), ("filled", dec!(1)));
    assert_eq!(bench.writes.len(), 1);
    assert_eq!(bench.recorded.last().unwrap().status, Status::Filled);
}

#[test]
fn an_unknown_order_counts_as_exposure() {
    let mut bench = Bench::new();
    let (slot, _) = bench.place("buy 10 at 2990");
    bench.feed(Event::Placed(slot, Outcome::Unknown(timeout())));
    assert!(bench.submit("buy 9 at 2990").unwrap_err().contains("counting orders still unknown"));
    assert!(bench.plan("sell 1 at 3100").unwrap().warnings[0].contains("still unknown"));
}

#[test]
fn an_order_that_cannot_be_settled_is_alarmed_and_may_be_dismissed() {
    let mut bench = Bench::new();
    let (slot, order) = bench.place("buy 1 at 2990");
    bench.feed(Event::Placed(slot, Outcome::Unknown(timeout())));
    bench.feed(Event::Found(slot, Ok(Lookup::CannotTell("Look on the site.".into()))));
    assert_eq!(bench.notices.last().unwrap().severity, Severity::Alarm);
    bench.submit(&format!("dismiss {}", order.short_reference())).unwrap();
    assert_eq!(bench.state(slot).0, "dismissed");
    bench.stream(Order { id: Some(OrderId::new("7")), status: Status::Open, ..order });
    assert_eq!(bench.state(slot).0, "open");
}

#[test]
fn a_fill_counts_once_before_the_reply_and_from_both_routes() {
    let mut bench = Bench::new();
    let (slot, _) = bench.place("buy 1 at 2990");
    bench.feed(streamed(fill("f", "7", dec!(0.4))));
    bench.stream(resting("7", dec!(1), dec!(2990)));
    bench.feed(Event::Placed(slot, accepted("7")));
    bench.answer(Read::Fills, Reply::Fills(vec![fill("f", "7", dec!(0.4))]));
    assert_eq!((only_slot(&bench), bench.state(slot)), (slot, ("open", dec!(0.4))));
    assert_eq!(bench.desk.blotter.fills().len(), 1);
}

#[test]
fn an_acknowledged_cancel_is_not_cancelled_and_fills_decide() {
    let mut bench = Bench::new();
    bench.rest("7001", dec!(1), dec!(2990));
    let slot = only_slot(&bench);
    bench.submit("cancel 7001").unwrap();
    bench.feed(Event::ChangeSent(slot, Outcome::Accepted(())));
    assert_eq!(bench.state(slot).0, "cancelling");
    bench.stream(Order { status: Status::Cancelled, ..resting("7001", dec!(1), dec!(2990)) });
    bench.feed(streamed(fill("f", "7001", dec!(1))));
    assert_eq!(bench.state(slot), ("filled", dec!(1)));
}

#[test]
fn an_old_list_neither_revives_nor_loses_an_order() {
    let mut bench = Bench::new();
    bench.rest("1", dec!(1), dec!(2990));
    bench.ask(Read::Orders);
    bench.stream(Order { status: Status::Cancelled, ..resting("1", dec!(1), dec!(2990)) });
    bench.rest("2", dec!(1), dec!(2980));
    bench.answer(Read::Orders, Reply::Orders(vec![resting("1", dec!(1), dec!(2990))]));
    assert_eq!(bench.state(only_slot(&bench)).0, "open");
    assert_eq!(bench.desk.scene().orders.each().next().unwrap().reference(), "2");
}

#[test]
fn an_order_gone_from_the_list_is_asked_after() {
    let mut bench = Bench::new();
    bench.rest("1", dec!(1), dec!(2990));
    let slot = only_slot(&bench);
    bench.end(Read::Orders, Err(timeout()));
    assert_eq!(bench.state(slot).0, "open");
    bench.answer(Read::Orders, Reply::Orders(vec![]));
    assert_eq!((bench.state(slot).0, &bench.finds[..]), ("checking", &[slot][..]));
}

#[test]
fn a_failed_read_is_not_an_empty_account() {
    let mut bench = Bench::new();
    bench.hold(&[(dec!(1), MarginMode::Cross)]);
    bench.end(Read::Account, Err(timeout()));
    bench.answer(Read::Markets, Reply::Markets(vec![]));
    assert!(bench.plan("close").is_ok());
}

#[test]
fn guards_stop_new_exposure() {
    let mut bench = Bench::new();
    for (text, guard) in
        [("buy 20 at 2990", "max_notional"), ("buy 1 at 3080", "max_through"), ("buy 11", "max_slippage")]
    {
        assert!(bench.submit(text).unwrap_err().contains(guard), "{text}");
    }
    bench.submit("buy 1").unwrap();
    assert!(bench.submit("buy 1").unwrap_err().contains("a moment ago"));
    bench.pass(1000);
    bench.submit("buy 1").unwrap();
    assert_eq!(bench.writes.len(), 2);
}

#[test]
fn stale_data_stops_entries_and_never_exits() {
    let mut bench = Bench::new();
    bench.hold(&[(dec!(50), MarginMode::Cross)]);
    bench.rest("7001", dec!(1), dec!(2990));
    bench.now += 60_000;
    assert!(bench.submit("buy 1 at 2990").unwrap_err().contains("old, so no new exposure"));
    for exit in [
        "resize 7001 to 0.5",
        "close 50%",
        "close 50%",
        "sell 30 reduce",
        "stop at 2900",
        "cancel 7001",
        "flatten",
    ] {
        bench.submit(exit).unwrap();
    }
}

#[test]
fn waking_from_sleep_reads_everything_again() {
    let mut bench = Bench::new();
    bench.answer(Read::Clock, Reply::Clock(Drift::default()));
    assert!(!bench.is_asking(Read::Clock));
    bench.now += 10_000;
    bench.feed(Event::Tick);
    assert!(
        [Read::Clock, Read::Account, Read::Orders, Read::Book].into_iter().all(|read| bench.is_asking(read))
    );
}

#[test]
fn a_replacement_places_only_the_confirmed_remainder() {
    let mut bench = Bench::with(|can| can.amend = Amend::Replace);
    bench.rest("7001", dec!(1), dec!(2990));
    let slot = only_slot(&bench);
    bench.submit("move 7001 to 2995").unwrap();
    bench.feed(Event::ChangeSent(slot, Outcome::Accepted(())));
    let cancelled = Order { status: Status::Cancelled, ..resting("7001", dec!(1), dec!(2990)) };
    bench.stream(cancelled.clone());
    assert!(bench.placed().is_empty());
    bench.feed(Event::Found(slot, found(Order { filled: dec!(0.3), ..cancelled })));
    assert_eq!(bench.placed().iter().map(|(_, request)| request.size).collect::<Vec<_>>(), [dec!(0.7)]);
}

#[test]
fn a_later_cancel_drops_a_pending_replacement() {
    let mut bench = Bench::with(|can| can.amend = Amend::Replace);
    bench.rest("7001", dec!(1), dec!(2990));
    let slot = only_slot(&bench);
    bench.submit("move 7001 to 2995").unwrap();
    bench.submit("cancel all").unwrap();
    bench.feed(Event::Found(
        slot,
        found(Order { status: Status::Cancelled, ..resting("7001", dec!(1), dec!(2990)) }),
    ));
    assert!(bench.placed().is_empty());
}

#[test]
fn a_ticket_for_an_order_that_has_changed_is_not_sent() {
    let mut bench = Bench::new();
    bench.rest("7001", dec!(1), dec!(2990));
    let ticket = bench.plan("move 7001 to 2995").unwrap();
    bench.rest("7001", dec!(0.2), dec!(2990));
    assert!(bench.desk.submit(ticket, bench.now).unwrap_err().contains("has changed"));
}

#[test]
fn a_filled_bracket_with_no_stop_raises_an_alarm() {
    let mut bench = Bench::new();
    let (slot, _) = bench.place("buy 1 sl 2900");
    bench.feed(Event::Placed(slot, accepted("7")));
    bench.feed(streamed(fill("f", "7", dec!(1))));
    for _ in 0..20 {
        bench.hold(&[(dec!(1), MarginMode::Cross)]);
        bench.answer(Read::Orders, Reply::Orders(vec![]));
        bench.pass(300);
    }
    assert!(bench.said("UNPROTECTED"));
    assert_eq!(bench.desk.verdict(), Verdict::Refused);
}

#[test]
fn flatten_closes_what_is_held_after_the_cancel() {
    let mut bench = Bench::new();
    bench.hold(&[(dec!(1), MarginMode::Cross)]);
    bench.submit("flatten").unwrap();
    assert!(matches!(bench.writes[..], [Write::CancelAll { market: None, .. }]));
    bench.feed(Event::AllCancelled(vec![], Outcome::Accepted(())));
    bench.hold(&[(dec!(1.5), MarginMode::Cross)]);
    let (_, close) = bench.placed().remove(0);
    assert_eq!(
        (close.market, close.side, close.size, close.reduce_only),
        (eth(), Side::Sell, dec!(1.5), true)
    );
}

#[test]
fn an_order_being_sent_at_a_crash_comes_back_unknown() {
    let mut bench = Bench::new();
    let sending = Order {
        client_id: Some(ClientId::fresh()),
        status: Status::Sending,
        ..Order::new(eth(), Side::Buy, dec!(1))
    };
    bench.feed(Event::Restored(vec![sending], vec![]));
    let slot = only_slot(&bench);
    assert_eq!((bench.state(slot).0, &bench.finds[..]), ("unknown", &[slot][..]));
    bench.feed(Event::Found(slot, Ok(Lookup::NeverPlaced)));
    assert_eq!(bench.state(slot).0, "rejected");
    assert!(bench.writes.is_empty());
}

#[test]
fn the_dead_man_switch_is_renewed_until_it_is_turned_off() {
    let mut bench = Bench::new();
    bench.submit("deadman 20s").unwrap();
    bench.feed(Event::DeadManSet(Some(20_000), Outcome::Accepted(())));
    bench.pass(6000);
    assert!(matches!(bench.writes[..], [Write::DeadMan(Some(20_000)), Write::DeadMan(Some(20_000))]));
    bench.feed(Event::DeadManSet(Some(20_000), Outcome::Accepted(())));
    bench.submit("deadman off").unwrap();
    bench.feed(Event::DeadManSet(None, Outcome::Accepted(())));
    bench.pass(30_000);
    assert_eq!(bench.writes.len(), 3);
}

fn bench_without_attached_exits() -> Bench {
    Bench::with(|can| can.triggers.iter_mut().for_each(|triggers| triggers.attaches_exits = false))
}

/// Accepts the order in `slot` and reports it open.
fn open_as(bench: &mut Bench, slot: Slot, id: &str) -> Order {
    let order = Order {
        id: Some(OrderId::new(id)),
        status: Status::Open,
        ..bench.desk.blotter.get(slot).unwrap().order.clone()
    };
    bench.feed(Event::Placed(slot, accepted(id)));
    bench.stream(order.clone());
    order
}

#[test]
fn separate_exits_follow_their_entry_and_the_leftover_is_cancelled() {
    let mut bench = bench_without_attached_exits();
    let (entry, _) = bench.place("buy 1 at 2990 sl 2900 tp 3100");
    assert_eq!(bench.placed().iter().map(|(_, request)| request.legs().count()).collect::<Vec<_>>(), [0]);
    open_as(&mut bench, entry, "1");
    let [_, (stop, request), (profit, _)] = &bench.placed()[..] else { panic!() };
    assert_eq!((request.side, request.size, request.reduce_only), (Side::Sell, dec!(1), true));
    open_as(&mut bench, *stop, "2");
    open_as(&mut bench, *profit, "3");
    bench.feed(streamed(fill("a", "1", dec!(1))));
    bench.feed(streamed(fill("b", "3", dec!(1))));
    assert!(
        matches!(bench.writes.last(), Some(Write::Cancel(orders)) if orders.len() == 1 && orders[0].0 == *stop)
    );
}

#[test]
fn a_separate_stop_refused_early_is_placed_at_the_fill_and_then_alarmed() {
    let mut bench = bench_without_attached_exits();
    let refusal = || Outcome::Rejected(VenueError::new(Cause::Refused, "Nothing to reduce."));
    let (entry, _) = bench.place("buy 1 at 2990 sl 2900");
    open_as(&mut bench, entry, "1");
    bench.feed(Event::Placed(bench.placed()[1].0, refusal()));
    assert!(bench.said("once the entry fills") && !bench.said("UNPROTECTED"));
    bench.feed(streamed(fill("a", "1", dec!(0.5))));
    bench.feed(Event::Placed(bench.placed()[2].0, refusal()));
    assert!(bench.said("UNPROTECTED"));
    assert_eq!(bench.placed().len(), 3);
}

#[test]
fn an_entry_that_comes_to_nothing_takes_its_separate_exits_along() {
    let mut bench = bench_without_attached_exits();
    let (entry, _) = bench.place("buy 1 at 2990 sl 2900");
    let order = open_as(&mut bench, entry, "1");
    let stop = bench.placed()[1].0;
    open_as(&mut bench, stop, "2");
    let cancelled = Order { status: Status::Cancelled, ..order };
    bench.stream(cancelled.clone());
    assert!(!matches!(bench.writes.last(), Some(Write::Cancel(_))), "a fill could still be on its way");
    bench.feed(Event::Found(entry, found(cancelled)));
    assert!(matches!(bench.writes.last(), Some(Write::Cancel(orders)) if orders[0].0 == stop));
}

#[test]
fn an_order_that_comes_back_with_other_terms_raises_an_alarm() {
    let mut bench = Bench::new();
    let (slot, order) = bench.place("buy 1 at 2990");
    bench.feed(Event::Placed(slot, accepted("7")));
    bench.feed(Event::Found(slot, found(Order { price: Some(dec!(1000)), status: Status::Open, ..order })));
    assert!(bench.said("WRONG TERMS"));
}

#[test]
fn a_late_heartbeat_alarms_before_the_limit_and_a_lapse_names_what_was_cancelled() {
    let mut bench = Bench::with(|can| can.heartbeat = Some(Heartbeat { every: 5000, limit: 10_000 }));
    bench.rest("1", dec!(1), dec!(2990));
    let slot = only_slot(&bench);
    assert_eq!(bench.desk.quit_warnings(), [""; 0]);
    bench.feed(Event::Beat(Ok(bench.now)));
    assert!(bench.desk.quit_warnings()[0].contains("will cancel 1 order within 10 s"));
    bench.pass(6000);
    assert!(!bench.said("OVERDUE"));
    bench.pass(2000);
    assert!(bench.said("HEARTBEAT OVERDUE"));
    bench.pass(6000);
    bench.answer(Read::Orders, Reply::Orders(vec![]));
    bench.feed(Event::Beat(Ok(bench.now)));
    bench.answer(Read::Orders, Reply::Orders(vec![]));
    bench.feed(Event::Found(
        slot,
        found(Order { status: Status::Cancelled, ..resting("1", dec!(1), dec!(2990)) }),
    ));
    bench.pass(1000);
    bench.answer(Read::Orders, Reply::Orders(vec![]));
    assert!(bench.said("stopped for 14 s, and the venue cancelled 1 order: buy 1 ETH-PERP @ 2,990.0"));
}

#[test]
fn two_orders_with_the_same_terms_never_become_one() {
    for is_second_answered in [false, true] {
        let mut bench = Bench::new();
        let (first, one) = bench.place("buy 1 at 2990");
        bench.pass(1500);
        let (second, other) = bench.place("buy 1 at 2990");
        let listed = |order| found(Order { id: Some(OrderId::new("7")), status: Status::Open, ..order });
        bench.feed(Event::Placed(first, Outcome::Unknown(timeout())));
        bench.feed(Event::Found(first, listed(one)));
        if is_second_answered {
            bench.feed(Event::Placed(second, accepted("7")));
            assert_eq!([bench.state(first).0, bench.state(second).0], ["unknown", "accepted"]);
        } else {
            bench.feed(Event::Placed(second, Outcome::Unknown(timeout())));
            bench.feed(Event::Found(second, listed(other)));
            assert_eq!([bench.state(first).0, bench.state(second).0], ["open", "unknown"]);
        }
    }
}

#[test]
fn flatten_is_not_flat_beside_a_position_that_could_not_be_read() {
    let mut bench = Bench::new();
    bench.submit("flatten").unwrap();
    bench.feed(Event::AllCancelled(vec![], Outcome::Accepted(())));
    for _ in 0..30 {
        bench.answer(Read::Account, Reply::Account(Account { unread_positions: 1, ..Account::default() }));
        bench.answer(Read::Orders, Reply::Orders(vec![]));
        bench.pass(300);
    }
    assert!(bench.said("NOT FLAT. Still open: 1 position that could not be read") && !bench.said("Flat:"));
}

#[test]
fn orders_are_found_by_price_as_they_move_and_end() {
    let mut bench = Bench::new();
    let between = |bench: &Bench, low, high| -> Vec<String> {
        let found = bench.desk.blotter.at_levels(&eth(), Side::Buy, low..=high);
        found.map(|tracked| tracked.order.reference().to_owned()).collect()
    };
    [("1", dec!(2990)), ("2", dec!(2980)), ("3", dec!(2970))]
        .into_iter()
        .for_each(|(id, price)| bench.rest(id, dec!(1), price));
    assert_eq!(between(&bench, dec!(2980), dec!(2990.0)), ["2", "1"]);
    bench.rest("3", dec!(1), dec!(2985));
    bench.feed(streamed(fill("f", "1", dec!(1))));
    assert_eq!(between(&bench, dec!(0), dec!(9999)), ["2", "3"]);
    assert!(between(&bench, dec!(2990), dec!(2980)).is_empty());
}
