//! `tend`, who takes over from it, and what quitting says would go untended.

use rust_decimal::dec;
use tickdesk::sandbox::Front;

use super::process::{Process, comes_true};
use super::{Trader, WITH_STOPS, trade_on};
use crate::binary::every_venue::on_each;
use crate::binary::{VENUES, World};

const STOP_IS_PUT_OFF: &str = "takes the stop only once";

fn calls(front: &Front, name: &str) -> usize {
    front.requests().iter().filter(|request| request.target.contains(name) && request.status < 300).count()
}

/// The words in the dialog's frame, with its line breaks taken out.
fn quit_dialog(screen: &str) -> String {
    let lines = screen.lines().skip_while(|line| !line.contains("Quit?")).skip(1);
    let inside = lines.take_while(|line| !line.contains("y quit")).filter_map(|line| line.rsplit('┃').nth(1));
    inside.map(str::trim).collect::<Vec<_>>().join(" ")
}

#[test]
fn tend_takes_every_profile_and_ends_well_on_a_signal() {
    let world = World::new();
    let tend = Process::start(world.home.path(), &["tend"]);
    tend.see(&["ready"]);
    tend.signal("TERM");
    let out = tend.finish().ok().out;
    let ready = out.lines().next().unwrap();
    assert!(ready.starts_with("ready"), "{out}");
    assert!(VENUES.iter().all(|venue| ready.contains(&format!("{venue}=tending"))), "{out}");
}

#[test]
fn heartbeats_and_the_dead_man_switch_go_on_through_a_takeover() {
    trade_on(&["openfish", "kraken", "arcus"], |trader| {
        let first = trader.tend();
        let _second = trader.tend();
        trader.world.bid(trader.profile).ok();
        // Each venue cancels after 10 s of silence, and this many renewals take longer than that.
        let (renewal, count) = match trader.place {
            "openfish" => ("heartbeat", 3),
            "kraken" => ("cancelallordersafter", 5),
            _ => ("scheduleCancel", 5),
        };
        if trader.place != "openfish" {
            trader.exec("deadman 10s").ok();
        }
        let renewals = || calls(trader.front(), renewal);
        assert!(
            comes_true(|| renewals() >= if trader.place == "openfish" { 1 } else { 2 }),
            "the first did not renew"
        );
        first.kill();
        let before = renewals();
        assert!(comes_true(|| renewals() >= before + count), "the second did not renew");
        trader.assert("the order still resting", |held| held.live.len() == 1);
    });
}

#[test]
fn a_second_tend_protects_what_fills_after_the_first_is_killed() {
    trade_on(&WITH_STOPS, |trader| {
        let first = trader.tend();
        let second = trader.tend();
        first.see(&["ready", "=tending"]);
        second.see(&["ready", "=standby"]);
        trader.exec("buy 1 at 3100 sl 3000 tp 3200").ok();
        first.kill();
        trader.set_price(dec!(3090));
        trader.until("both exits", |held| {
            held.position == dec!(1) && held.stops() == [(dec!(3000), dec!(1))] && held.targeted() == dec!(1)
        });
        trader.set_price(dec!(3210));
        trader.until("nothing left", |held| held.is_empty());
    });
}

#[test]
fn the_quit_warning_names_what_would_go_untended() {
    let cases: [(&str, &str, &[&str]); 4] = [
        ("bracket", "buy 1 at 3100 sl 3000 tp 3200", &["its stop will not be placed", "its target will not"]),
        ("exits", "buy 1 sl 3000 tp 3200", &["if one exit closes ETH-PERP, the others stay"]),
        ("tactic", "twap buy 1 into 10 over 5m", &["over 5 min will stop", "after 10 s wait for resume"]),
        ("switch", "deadman 60s", &["the dead-man switch will cancel every order, stops too"]),
    ];
    on_each(&cases.map(|(name, ..)| name), |name| {
        let (_, command, warnings) = cases.iter().find(|case| case.0 == name).unwrap();
        let trader = Trader::new("kraken");
        let mut console = trader.console();
        console.press(&format!("g:{command}\r")).confirm();
        match name {
            "bracket" => console.see(STOP_IS_PUT_OFF),
            "exits" => console.see("Open: stop").see("Open: take-profit"),
            "tactic" => console.see("0.1 filled"),
            _ => console.see("switch is armed"),
        };
        console.press("q");
        for warning in *warnings {
            console.until(warning, |screen| quit_dialog(screen).contains(warning));
        }
        assert_eq!(console.press("y").ends_restored(), 0);
    });
}

#[test]
fn quitting_warns_of_nothing_while_another_process_tends() {
    let trader = Trader::new("kraken");
    let _tend = trader.tend();
    let mut console = trader.console();
    console.press("g").command("buy 1 at 3100 sl 3000", "BUY 1").see(STOP_IS_PUT_OFF);
    assert_eq!(console.press("q").ends_restored(), 0);
    trader.set_price(dec!(3090));
    trader.until("the stop", |held| held.stops() == [(dec!(3000), dec!(1))]);
}
