//! An order ends the same whatever the order, and however often, its news arrives.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rust_decimal::{Decimal, dec};

use super::Event;
use super::rig::{Rig, fill};
use crate::domain::*;

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn news_in_any_order_gives_one_order_and_each_fill_once(
        fills in 0..=4usize,
        is_reply_lost: bool,
        arrivals in Just((0..24).collect::<Vec<usize>>()).prop_shuffle(),
    ) {
        deliver(fills, is_reply_lost, &arrivals);
    }
}

fn deliver(fills: usize, is_reply_lost: bool, arrivals: &[usize]) {
    let mut rig = Rig::new();
    let (slot, sent) = rig.place("buy 1 at 2990");
    let traded = |count: usize| dec!(0.25) * Decimal::from(count);
    let report = |count: usize, status, step: i64| {
        let order = Order {
            id: Some(OrderId::new("7")),
            filled: traded(count),
            status,
            updated_at: 10 + step,
            ..sent.clone()
        };
        Event::Account(AccountEvent::Order(Box::new(order)))
    };
    let end = if fills == 4 { Status::Filled } else { Status::Cancelled };
    for arrival in arrivals.iter().copied() {
        // Each piece of news comes twice, but for the reply.
        match (arrival, arrival / 2) {
            (0, _) if is_reply_lost => {
                rig.feed(Event::Placed(slot, Outcome::Unknown(VenueError::new(Cause::Timeout, "None."))))
            }
            (0, _) => rig.feed(Event::Placed(
                slot,
                Outcome::Accepted(Placement { id: Some(OrderId::new("7")), ..Placement::default() }),
            )),
            (_, 1) => rig.feed(report(fills, end, 9)),
            (_, news @ 2..6) if news - 2 < fills => rig
                .feed(Event::Account(AccountEvent::Fill(Box::new(fill(&news.to_string(), "7", dec!(0.25)))))),
            (_, news @ 6..10) if news - 6 <= fills => {
                rig.feed(report(news - 6, Status::Open, news as i64 - 6))
            }
            _ => rig.pass(100),
        }
    }
    assert_eq!(rig.state(slot), (end.label(), traded(fills)));
    assert_eq!(
        (rig.desk.blotter.all().count(), rig.desk.blotter.fills().len(), rig.placed().len()),
        (1, fills, 1)
    );
}
