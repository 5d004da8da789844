//! `tasks`, `kill` and `resume` reach the intents of any process.

use rust_decimal::dec;
use serde_json::{Value, json};

use super::process::{PROBE_PAUSE, Process, comes_true};
use super::{EVERYWHERE, Trader, trade_on};
use crate::binary::Run;

#[track_caller]
fn only_tactic(trader: &Trader) -> Value {
    let mut tactics = trader.tasks("tactic");
    assert_eq!(tactics.len(), 1, "{tactics:#?}");
    tactics.remove(0)
}

/// With no profile and no market.
fn direct(trader: &Trader, verb: &str, task: &Value) -> Run {
    let text = format!("{verb} {}", task["id"].as_str().unwrap());
    Process::start(trader.home(), &["exec", &text, "--yes", "--json"]).finish()
}

#[test]
fn kill_reaches_the_tactic_of_another_process_and_takes_its_orders() {
    trade_on(&EVERYWHERE, |trader| {
        assert_eq!(trader.world.run(&["tasks", "--json"]).ok().json(), json!([]));
        let scale = trader.start(match trader.place {
            "openfish" => "scale buy 300 into 30 from 50c to 21c",
            _ => "scale buy 3 into 30 from 3100 to 2810",
        });
        trader.until("two rungs", |held| held.live.len() >= 2);
        let task = only_tactic(trader);
        assert_eq!(
            [&task["profile"], &task["market"], &task["state"]],
            [trader.profile, &trader.market_id, "running"]
        );
        direct(trader, "kill", &task).ok();
        scale.finish().fails_as(1, "incomplete");
        trader.assert("no rung left", |held| held.is_empty() && held.arrived < 30);
        assert!(trader.tasks("tactic").is_empty());
        direct(trader, "resume", &task).fails_as(1, "invalid");
    });
}

#[test]
fn a_tactic_that_nobody_tended_is_paused_until_it_is_resumed() {
    trade_on(&EVERYWHERE, |trader| {
        let total = trader.size(dec!(0.3));
        let twap = trader.start(&format!("twap buy {total} into 3 over 4s"));
        twap.see(&["1/3 sent"]);
        trader.until("the first slice", |held| !held.position.is_zero());
        twap.kill();
        let bought = trader.holdings().bought();
        let is_paused = || {
            // Each look starts a process.
            std::thread::sleep(PROBE_PAUSE * 20);
            only_tactic(trader)["state"] == "paused"
        };
        assert!(comes_true(is_paused));

        let tend = trader.tend();
        tend.see(&["TWAP", "resume"]);
        let task = only_tactic(trader);
        assert_eq!(task["state"], "paused");
        assert_eq!(trader.holdings().bought(), bought);
        direct(trader, "resume", &task).ok();
        tend.see(&["TWAP", "done"]);
        trader.assert("the total, once", |held| held.bought() == total && held.arrived == 3);
    });
}
