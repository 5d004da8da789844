//! What scripts read: the keys of `positions`, and the error codes of `exec`.

use rust_decimal::dec;
use serde_json::Value;
use tickdesk::sandbox::Fault;

use super::{EVERYWHERE, Trader, WITH_STOPS, trade_on};
use crate::binary::decimal;

#[test]
fn positions_give_the_nearest_exits_and_the_size_that_is_covered() {
    trade_on(&EVERYWHERE, |trader| {
        let position = || trader.world.read(trader.profile, "positions")[0].clone();
        let size = trader.size(dec!(2));
        trader.exec(&format!("buy {size}")).ok();
        let bare = position();
        let name = if trader.place == "openfish" { "Oslo" } else { "ETH" };
        assert!(bare["name"].as_str().unwrap().contains(name), "{bare}");
        assert_eq!(decimal(&bare["notional"]), size * decimal(&bare["mark"]));
        assert_eq!([bare.get("stop"), bare.get("take_profit")], [Some(&Value::Null); 2]);
        assert_eq!(bare["covered"], "0");
        if WITH_STOPS.contains(&trader.place) {
            for command in ["stop 0.5 at 3000", "stop 0.25 at 3050", "tp 1 at 3300", "tp 0.5 at 3200"] {
                trader.exec(command).ok();
            }
            let held = position();
            assert_eq!([&held["stop"], &held["take_profit"], &held["covered"]], ["3050", "3200", "0.75"]);
        }
    });
}

#[test]
fn each_failure_of_exec_has_its_code() {
    let trader = Trader::new("kraken");
    for (command, exit_code, error_code) in [
        ("buy lots", 2, "usage"),
        ("close", 1, "invalid"),
        ("buy 1 sl 3200", 1, "invalid"),
        ("kill 99", 1, "invalid"),
        ("buy 1 at 3300", 1, "guard"),
        ("buy 1 at 3100 ioc", 1, "rejected"),
    ] {
        trader.exec(command).fails_as(exit_code, error_code);
    }
    trader.front().arm(Fault::RateLimit);
    trader.exec("buy 1").fails_as(1, "rejected");
    trader.assert("nothing traded", |held| held.is_empty());
    assert_eq!(trader.exec("buy 1").ok().json().get("error"), None);
}

#[test]
fn an_entry_whose_stop_will_not_stand_fails_and_says_that_it_traded() {
    trade_on(&["orderly", "arcus", "kraken", "dipcoin"], |trader| {
        trader.front().set_faults(&[Fault::RefusedStop], 100, 1);
        let run = trader.exec("buy 1 sl 3000").fails_as(1, "unprotected");
        let message = run.json()["error"]["message"].to_string();
        assert!(message.contains("UNPROTECTED") && message.contains("not send it again"), "{message}");
        assert_eq!(run.json()["orders"][0]["filled"], "1");
        trader.assert("one entry", |held| held.position == dec!(1));
    });
}
