//! How a stop is sized and moved.

use rust_decimal::dec;
use tempfile::TempDir;
use tickdesk::sandbox::Fault;

use super::process::PROBE_PAUSE;
use super::{VENUES_WITH_STOPS, WITH_STOPS, trade_on};
use crate::binary::run;

#[test]
fn an_unsized_stop_follows_what_exec_trades() {
    trade_on(&WITH_STOPS, |trader| {
        for command in ["buy 0.11", "tp at mark+5%", "stop at mark-5%", "buy 0.12"] {
            trader.exec(command).ok();
        }
        trader.assert("exits for 0.23", |held| held.cover() == dec!(0.23) && held.targeted() == dec!(0.23));
        trader.exec("sell 0.1").ok();
        trader.assert("exits for 0.13", |held| held.cover() == dec!(0.13) && held.targeted() == dec!(0.13));
    });
}

#[test]
fn an_unsized_stop_follows_what_is_traded_elsewhere() {
    trade_on(&VENUES_WITH_STOPS, |trader| {
        let tend = trader.tend();
        trader.exec("buy 1").ok();
        trader.exec("stop at 3000").ok();
        trader.front().trade_elsewhere(&trader.market_id, true, dec!(0.5));
        trader.until("a stop for 1.5", |held| held.stops() == [(dec!(3000), dec!(1.5))]);
        tend.assert_no_alarm();
    });
}

#[test]
fn an_unsized_stop_moves_the_one_that_stands_and_a_sized_stop_adds_one() {
    trade_on(&WITH_STOPS, |trader| {
        trader.exec("buy 1 sl 3100").ok();
        let moved = trader.exec("stop at 3080").ok();
        assert!(moved.err.contains("MOVE the stop from 3,100.0"), "{moved:#?}");
        assert_eq!(trader.holdings().stops(), [(dec!(3080), dec!(1))]);
        let added = trader.exec("stop 0.4 at 3090").ok();
        assert!(!added.err.contains("MOVE"), "{added:#?}");
        assert_eq!(trader.holdings().stops(), [(dec!(3080), dec!(1)), (dec!(3090), dec!(0.4))]);
    });
}

#[test]
fn a_move_that_meets_a_rate_limit_never_leaves_the_position_bare() {
    trade_on(&VENUES_WITH_STOPS, |trader| {
        trader.exec("buy 1 sl 3000").ok();
        let mut trigger = dec!(3000);
        // A move may take two writes, and each meets the limit in turn.
        let cases: [&[Fault]; 2] = [&[Fault::RateLimit], &[Fault::LostReply, Fault::RateLimit]];
        for faults in cases {
            let orders = trader.world.read(trader.profile, "orders");
            faults.iter().for_each(|fault| trader.front().arm(*fault));
            let wanted = trigger + dec!(10);
            let mut moving = trader.start(&format!("move {} to {wanted}", orders[0]["id"].as_str().unwrap()));
            while moving.is_running() {
                trader.assert("cover throughout", |held| held.cover() >= dec!(1));
                std::thread::sleep(PROBE_PAUSE);
            }
            let moved = moving.finish();
            trigger = if moved.code == 0 { wanted } else { trigger };
            assert_eq!(trader.holdings().stops(), [(trigger, dec!(1))], "{moved:#?}");
        }
    });
}

#[test]
fn a_stop_placed_elsewhere_counts_as_cover_and_is_left_as_it_is() {
    trade_on(&VENUES_WITH_STOPS, |trader| {
        trader.exec("buy 1").ok();
        let other_home = TempDir::new().unwrap();
        trader.world.sandbox.write_config(other_home.path()).unwrap();
        run(other_home.path(), &["exec", "-p", trader.profile, "-m", "ETH", "stop 0.6 at 3000", "--yes"])
            .ok();
        let _tend = trader.tend();
        trader.exec("buy 0.5").ok();
        let position = &trader.world.read(trader.profile, "positions")[0];
        assert_eq!([&position["stop"], &position["covered"]], ["3000", "0.6"]);
        let closed = trader.exec("close").ok();
        assert!(closed.err.contains("could close a later position"), "{closed:#?}");
        assert_eq!(trader.holdings().stops(), [(dec!(3000), dec!(0.6))]);
    });
}

#[test]
fn moving_one_exit_of_a_bracket_hides_neither_from_later_processes() {
    trade_on(&WITH_STOPS, |trader| {
        let _tend = trader.tend();
        trader.exec("buy 1 sl 3050 tp 3200").ok();
        trader.exec("tp at 3250").ok();
        trader.exec("stop at 3060").ok();
        trader.until("the moved stop", |held| held.stops() == [(dec!(3060), dec!(1))]);
        let positions = trader.world.run(&["positions", "-p", trader.profile, "--json"]).ok().json();
        assert_eq!(["stop", "take_profit", "covered"].map(|key| &positions[0][key]), ["3060", "3250", "1"]);
        let title = trader.tasks("protection")[0]["title"].to_string();
        assert!(title.contains("stop 3,060") && title.contains("take-profit 3,250"), "{title}");
    });
}
