//! An entry with a stop and a target, from the moment that it rests until it has filled.

use rust_decimal::dec;

use super::{Trader, VENUES_WITH_STOPS, WITH_STOPS, trade_on};

#[test]
fn no_target_stands_before_its_entry_fills_and_the_stop_stays() {
    trade_on(&WITH_STOPS, |trader| {
        let tend = trader.tend();
        trader.exec("buy 2").ok();
        trader.exec("buy 1 at 3104 sl 3024 tp 3224").ok();
        trader.assert("no target yet", |held| held.targeted().is_zero());
        trader.set_price(dec!(3230));
        // Paper fires a trigger only when it is read.
        assert_eq!(trader.world.read(trader.profile, "positions")[0]["size"], "2");
        trader.set_price(dec!(3100));
        trader.until("the entry with both exits", |held| {
            held.position == dec!(3) && held.stops() == [(dec!(3024), dec!(1))] && held.targeted() == dec!(1)
        });
        tend.assert_no_alarm();
    });
}

#[test]
fn each_part_of_an_entry_gets_its_stop_as_it_fills() {
    trade_on(&VENUES_WITH_STOPS, |trader| {
        let _tend = trader.tend();
        trader.exec("buy 1 at 3100 sl 3000 tp 3200").ok();
        let hit = |size| trader.front().trade_against(&trader.market_id, false, size, dec!(3100));
        assert_eq!(hit(dec!(0.4)), dec!(0.4));
        trader.until("a stop for the part", |held| held.cover() >= dec!(0.4));
        // Orderly itself arms both exits, at their full size, with the first fill.
        if trader.place != "orderly" {
            trader.assert("no target for what has not filled", |held| held.targeted() <= dec!(0.4));
        }
        assert_eq!(hit(dec!(0.6)), dec!(0.6));
        trader.until("one of each exit for the whole", |held| {
            held.stops() == [(dec!(3000), dec!(1))] && held.targeted() == dec!(1)
        });
    });
}

#[test]
fn a_gap_through_both_entry_and_stop_ends_flat() {
    trade_on(&WITH_STOPS, |trader| {
        let _tend = trader.tend();
        trader.exec("buy 1 at 3100 sl 3050 tp 3200").ok();
        trader.set_price(dec!(3040));
        trader.until("the entry to be sold again", |held| held.bought() == dec!(1) && held.is_empty());
    });
}

#[test]
fn exec_leaves_an_entry_resting_without_its_stop_only_to_a_process_that_tends() {
    let trader = Trader::new("kraken");
    let bracket = "buy 1 at 3100 sl 3000";
    let refused = trader.exec(bracket).fails(1, "tickdesk tend").fails_as(1, "untended");
    assert_eq!(refused.json()["orders"][0]["status"], "cancelled");
    trader.assert("the entry gone", |held| held.is_empty());

    let _tend = trader.tend();
    assert_eq!(trader.exec(bracket).ok().json()["orders"][0]["status"], "open");
    trader.set_price(dec!(3090));
    trader.until("the stop", |held| held.position == dec!(1) && held.stops() == [(dec!(3000), dec!(1))]);
}

#[test]
fn a_stop_that_the_venue_holds_for_an_entry_needs_no_process() {
    trade_on(&["orderly", "arcus", "dipcoin"], |trader| {
        trader.exec("buy 1 at 3100 sl 3000").ok();
        trader.set_price(dec!(3090));
        trader.until("the stop", |held| held.position == dec!(1) && held.stops() == [(dec!(3000), dec!(1))]);
    });
}
