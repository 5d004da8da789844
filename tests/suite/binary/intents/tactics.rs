//! A tactic keeps to what was reviewed, whatever is on screen, and ends with its position.

use rust_decimal::dec;

use super::process::Process;
use super::{EVERYWHERE, PAPER, Trader, WITH_STOPS, trade_on};

/// Returns once the first slice has filled.
fn start_twap(trader: &Trader, text: &str) -> Process {
    let before = trader.holdings().fills.len();
    let twap = trader.start(text);
    trader.until("the first slice", |held| held.fills.len() > before);
    twap
}

fn slow_twap(trader: &Trader, side: &str) -> String {
    format!("twap {side} {} into 10 over 18s", trader.size(dec!(1)))
}

#[test]
fn close_ends_a_twap() {
    trade_on(&EVERYWHERE, |trader| {
        let twap = start_twap(trader, &slow_twap(trader, "buy"));
        trader.exec("close").ok();
        let twap = twap.finish().fails_as(1, "incomplete");
        trader.assert("nothing left", |held| held.is_empty() && held.bought() == twap.filled());
        assert!(trader.tasks("tactic").is_empty());
    });
}

#[test]
fn a_reducing_twap_never_sells_a_later_position() {
    trade_on(&EVERYWHERE, |trader| {
        trader.exec(&format!("buy {}", trader.size(dec!(1)))).ok();
        let twap = start_twap(trader, &format!("{} reduce", slow_twap(trader, "sell")));
        trader.exec("close").ok();
        trader.exec(&format!("buy {}", trader.size(dec!(2)))).ok();
        twap.finish().fails_as(1, "incomplete");
        trader.assert("the later position whole", |held| held.position == trader.size(dec!(2)));
    });
}

#[test]
fn a_stop_that_closes_the_position_ends_its_twap() {
    trade_on(&WITH_STOPS, |trader| {
        trader.exec("buy 0.5").ok();
        trader.exec("stop at 3100").ok();
        let twap = start_twap(trader, "twap buy 1 into 4 over 18s");
        trader.until("the stop to grow", |held| held.cover() == dec!(0.75));
        trader.set_price(dec!(3090));
        twap.finish().fails_as(1, "incomplete").fails(1, "its position is closed");
        trader.assert("nothing left", |held| held.is_empty() && held.bought() == dec!(0.75));
    });
}

#[test]
fn a_scale_goes_on_while_another_market_is_shown() {
    trade_on(&EVERYWHERE, |trader| {
        let (scale, other, title) = match trader.place {
            "openfish" => ("scale buy 100 into 10 from 50c to 41c", "comet yes", "╭ Yes: New comet"),
            "kraken" | PAPER => ("scale buy 1 into 10 from 3100 to 3010", "SOL", "╭ SOL"),
            _ => ("scale buy 1 into 10 from 3100 to 3010", "BTC", "╭ BTC"),
        };
        let mut console = trader.console();
        console.command(scale, "SCALE").press(&format!(":market {other}\r")).see(title);
        trader.assert("rungs still to come", |held| held.live.len() < 10);
        trader.until_no_task("tactic");
        trader.assert("every rung, once", |held| held.live.len() == 10 && held.arrived == 10);
    });
}

#[test]
fn a_twap_waits_while_the_price_is_beyond_its_limit() {
    trade_on(&EVERYWHERE, |trader| {
        let start = trader.front().mark(&trader.market_id);
        let budget = if trader.place == "openfish" { dec!(30) } else { dec!(3000) };
        let twap = start_twap(trader, &format!("twap buy ${budget} into 3 over 4s"));
        let first_slice = trader.holdings().bought();
        trader.set_price(start * dec!(1.3));
        twap.see(&["the price is beyond its limit"]);
        assert_eq!(trader.holdings().bought(), first_slice);
        trader.set_price(start * dec!(1.005));
        let filled = twap.finish().ok().filled();
        trader.assert("the budget spent, and no more", |held| {
            held.bought() == filled && (budget * dec!(0.95)..=budget).contains(&held.spent())
        });
    });
}

#[test]
fn a_twap_with_a_far_limit_keeps_to_its_notional_as_the_price_rises() {
    trade_on(&EVERYWHERE, |trader| {
        let start = trader.front().mark(&trader.market_id);
        let (budget, limit) =
            if trader.place == "openfish" { (dec!(30), "90c") } else { (dec!(3000), "4500") };
        let twap = start_twap(trader, &format!("twap buy ${budget} into 3 over 4s to {limit}"));
        trader.set_price(start * dec!(1.3));
        twap.finish().ok();
        trader.assert("the budget spent, and no more", |held| {
            (budget * dec!(0.95)..=budget).contains(&held.spent())
        });
    });
}

#[test]
fn flatten_all_stops_a_twap_in_a_console() {
    trade_on(&EVERYWHERE, |trader| {
        let mut console = trader.console();
        console.command(&slow_twap(trader, "buy"), "TWAP");
        trader.until("the first slice", |held| !held.position.is_zero());
        trader.world.run(&["exec", "flatten all", "--yes"]).ok();
        trader.assert("nothing left", |held| held.is_empty());
        console.see("stopped");
        trader.until_no_task("tactic");
        trader.assert("nothing bought since", |held| held.is_empty());
    });
}

#[test]
fn a_twap_that_a_hang_up_cuts_short_says_what_it_did() {
    trade_on(&EVERYWHERE, |trader| {
        let twap = start_twap(trader, &slow_twap(trader, "buy"));
        twap.signal("HUP");
        let twap = twap.finish().fails_as(1, "interrupted");
        assert_eq!(twap.json()["tasks"][0]["state"], "killed", "{twap:#?}");
        trader.assert("what was reported", |held| held.position == twap.filled());
        assert!(trader.tasks("tactic").is_empty());
    });
}

#[test]
fn a_stop_that_fires_before_it_has_grown_ends_the_twap_too() {
    // Elsewhere the venue itself keeps the stop at the position's size.
    trade_on(&["kraken", "dipcoin"], |trader| {
        trader.exec("buy 0.5").ok();
        trader.exec("stop at 3100").ok();
        let twap = start_twap(trader, "twap buy 1 into 4 over 18s");
        trader.front().trade_elsewhere(&trader.market_id, true, dec!(0.1));
        trader.set_price(dec!(3090));
        twap.finish().fails_as(1, "incomplete");
        trader.assert("one slice alone", |held| held.bought() == dec!(0.85));
    });
}
