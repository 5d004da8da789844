//! Exits go with their position, however it ends, and never meet a later one.

use rust_decimal::dec;

use super::{Trader, VENUES_WITH_STOPS, WITH_STOPS, trade_on};

const BRACKET: &str = "buy 1 sl 2900 tp 3200";

#[track_caller]
fn assert_a_later_position_is_left_alone(trader: &Trader) {
    trader.exec("buy 2").ok();
    trader.assert("no old exit", |held| held.live.is_empty());
    trader.set_price(dec!(2890));
    assert_eq!(trader.world.read(trader.profile, "positions")[0]["size"], "2");
}

#[test]
fn close_takes_the_exits_that_exec_entered() {
    trade_on(&WITH_STOPS, |trader| {
        trader.exec(BRACKET).ok();
        trader.assert("both exits", |held| held.cover() == dec!(1) && held.targeted() == dec!(1));
        trader.exec("close").ok();
        trader.assert("nothing left", |held| held.is_empty());
        assert_a_later_position_is_left_alone(trader);
    });
}

#[test]
fn close_in_the_console_takes_a_stop_that_was_moved() {
    trade_on(&WITH_STOPS, |trader| {
        let mut console = trader.console();
        console.command(BRACKET, "BUY 1").see_row(&["sell stop", "2,900.0", "open"]).see("Positions 1");
        console.command("stop at 2950", "MOVE").see_row(&["sell stop", "2,950.0", "open"]);
        console.command("close", "SELL 1");
        trader.until("nothing left", |held| held.is_empty());
        assert_a_later_position_is_left_alone(trader);
    });
}

#[test]
fn a_target_that_fires_takes_the_stop_with_it() {
    trade_on(&WITH_STOPS, |trader| {
        let tend = trader.tend();
        trader.exec(BRACKET).ok();
        trader.set_price(dec!(3210));
        trader.until("nothing left", |held| held.is_empty());
        trader.until_no_task("protection");
        tend.assert_no_alarm();
    });
}

#[test]
fn the_exits_of_a_position_that_was_closed_elsewhere_go_before_the_next_entry() {
    trade_on(&VENUES_WITH_STOPS, |trader| {
        trader.exec(BRACKET).ok();
        trader.front().trade_elsewhere(&trader.market_id, false, dec!(1));
        assert_a_later_position_is_left_alone(trader);
    });
}
