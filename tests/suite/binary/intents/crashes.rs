//! The process goes in the middle of a bracket, and the position still gets its stop.

use rust_decimal::dec;
use tickdesk::sandbox::Fault;

use super::holdings::Holdings;
use super::{VENUES_WITH_STOPS, WITH_STOPS, trade_on};

const BRACKET: &str = "buy 1 sl 3000 tp 3200";

fn is_bracketed(held: &Holdings) -> bool {
    held.position == dec!(1) && held.stops() == [(dec!(3000), dec!(1))] && held.targeted() == dec!(1)
}

#[test]
fn an_entry_that_fills_after_a_kill_gets_its_exits_from_the_next_console() {
    trade_on(&WITH_STOPS, |trader| {
        let mut console = trader.console();
        console.command("buy 1 at 3100 sl 3000 tp 3200", "BUY 1").see_row(&["buy", "3,100.0", "open"]);
        drop(console);
        trader.set_price(dec!(3090));
        let mut console = trader.console();
        console.see_row(&["sell stop", "3,000.0", "open"]);
        trader.until("both exits", is_bracketed);
    });
}

#[test]
fn a_kill_before_the_entry_is_answered_ends_with_the_stop_standing() {
    trade_on(&VENUES_WITH_STOPS, |trader| {
        trader.front().arm(Fault::Timeout);
        let exec = trader.start(BRACKET);
        trader.until("the entry to fill", |held| held.position == dec!(1));
        exec.kill();
        let _tend = trader.tend();
        trader.until("both exits", is_bracketed);
    });
}

#[test]
fn a_kill_before_the_entry_arrives_ends_with_the_stop_standing() {
    trade_on(&VENUES_WITH_STOPS, |trader| {
        trader.front().arm(Fault::LateRequest);
        let exec = trader.start(BRACKET);
        exec.see(&["UNKNOWN"]);
        exec.kill();
        let _tend = trader.tend();
        trader.until("both exits", is_bracketed);
    });
}

#[test]
fn a_hang_up_during_exec_waits_for_the_stop() {
    trade_on(&VENUES_WITH_STOPS, |trader| {
        trader.front().arm(Fault::LateRequest);
        let exec = trader.start(BRACKET);
        exec.see(&["UNKNOWN"]);
        exec.signal("HUP");
        assert_eq!(exec.finish().ok().json()["orders"][0]["status"], "filled");
        trader.assert("both exits", is_bracketed);
    });
}
