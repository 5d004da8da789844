//! A stop that is lost is placed again, and where it cannot be, the alarm sounds.

use rust_decimal::dec;
use tickdesk::sandbox::Fault;

use super::{PAPER, VENUES_WITH_STOPS, WITH_STOPS, trade_on};

const ALARM: [&str; 2] = [": ALARM ", "UNPROTECTED"];

#[test]
fn a_stop_that_the_venue_cancels_alarms_and_returns_although_another_stands() {
    trade_on(&VENUES_WITH_STOPS, |trader| {
        let tend = trader.tend();
        for command in ["buy 2", "stop 1.9 at 3000", "stop 0.1 at 2990"] {
            trader.exec(command).ok();
        }
        tend.assert_no_alarm();
        trader.front().cancel_at_venue(trader.holdings().stop_at(dec!(3000)));
        let alarm = tend.see(&ALARM);
        let (time, rest) = alarm.split_once(' ').unwrap();
        assert!(time.parse::<jiff::Timestamp>().is_ok(), "{alarm}");
        assert!(rest.starts_with(&format!("{}: ALARM ", trader.profile)), "{alarm}");
        trader.until("both stops", |held| held.stops() == [(dec!(2990), dec!(0.1)), (dec!(3000), dec!(1.9))]);
    });
}

#[test]
fn a_lost_stop_that_the_price_has_passed_alarms_and_sells_nothing() {
    trade_on(&VENUES_WITH_STOPS, |trader| {
        trader.exec("buy 1 sl 3050").ok();
        trader.front().cancel_at_venue(trader.holdings().stop_at(dec!(3050)));
        trader.set_price(dec!(3040));
        trader.tend().see(&[ALARM[0], ALARM[1], "stops for 0 of 1"]);
        trader.assert("the position as it was", |held| held.position == dec!(1) && held.live.is_empty());
    });
}

#[test]
fn a_stop_that_fires_and_leaves_the_position_open_alarms() {
    trade_on(&WITH_STOPS, |trader| {
        let tend = trader.tend();
        trader.exec("buy 1 sl 3050").ok();
        // Paper goes by the book, so there the stop needs a bid, and finds too small a one.
        let depth = if trader.place == PAPER { dec!(0.1) } else { dec!(0) };
        trader.set_depth(Some(depth));
        trader.set_price(dec!(3040));
        tend.see(&ALARM);
        trader.assert("an open position", |held| held.position > dec!(0) && held.cover().is_zero());
    });
}

#[test]
fn a_venue_that_drops_every_stop_alarms() {
    trade_on(&VENUES_WITH_STOPS, |trader| {
        let tend = trader.tend();
        trader.exec("buy 1 at 3100 sl 3000").ok();
        trader.front().set_faults(&[Fault::RefusedStop], 100, 1);
        trader.set_price(dec!(3090));
        tend.see(&ALARM);
        trader.assert("a bare position", |held| held.position == dec!(1) && held.cover().is_zero());
    });
}

#[test]
fn a_stop_that_the_trader_cancels_stays_away_with_no_alarm() {
    trade_on(&WITH_STOPS, |trader| {
        let tend = trader.tend();
        trader.exec("buy 1").ok();
        // The venue's word and the journal's race to the process that tends, so once would prove little.
        for _ in 0..3 {
            trader.exec("stop at 3000").ok();
            trader.exec("cancel stops").ok();
            trader.until_no_task("protection");
            trader.assert("no stop", |held| held.position == dec!(1) && held.live.is_empty());
            tend.assert_no_alarm();
        }
    });
}
