//! The same trades on each venue, by command line and in the console.

use rust_decimal::dec;
use serde_json::json;
use tempfile::TempDir;

#[cfg(unix)]
use super::pty::{ENTER, Pty};
use super::{World, decimal};

const PERPETUAL_VENUES: [&str; 4] = ["orderly", "arcus", "kraken", "dipcoin"];

/// Runs `check` for each of `venues` at once, since each mostly waits.
pub fn on_each(venues: &[&'static str], check: impl Fn(&'static str) + Sync) {
    std::thread::scope(|threads| {
        for venue in venues {
            std::thread::Builder::new()
                .name(venue.to_string())
                .spawn_scoped(threads, || check(venue))
                .unwrap();
        }
    });
}

#[test]
fn exec_reports_the_real_outcome_of_each_command() {
    on_each(&PERPETUAL_VENUES, |venue| {
        let world = World::new();
        let exec = |text: &str| world.exec(venue, "ETH", text).ok().order();
        let order = exec("buy 0.2 at 3100");
        assert_eq!([&order["status"], &order["price"]], ["open", "3100"]);
        let moved = exec(&format!("move {} to 3090", order["id"].as_str().unwrap()));
        assert_eq!([&moved["status"], &moved["price"], &moved["size"]], ["open", "3090", "0.2"]);
        assert_eq!(exec(&format!("cancel {}", moved["id"].as_str().unwrap()))["status"], "cancelled");
        world.exec(venue, "ETH", "buy 0.2 at ask+1 po").fails(1, "post-only");

        world.exec(venue, "ETH", "buy 0.4 sl 3000 tp 3300").ok();
        let orders = world.read(venue, "orders");
        let stop = orders.as_array().unwrap().iter().find(|order| order["type"] == "stop").unwrap();
        assert_eq!(exec(&format!("move {} to 3010", stop["id"].as_str().unwrap()))["trigger"], "3010");
        assert_eq!(exec("close 50%")["filled"], "0.2");
        assert_eq!(decimal(&world.read(venue, "positions")[0]["size"]), dec!(0.2));
        world.exec(venue, "ETH", "flatten").ok();
        assert_eq!([world.read(venue, "orders"), world.read(venue, "positions")], [json!([]), json!([])]);
    });
}

#[test]
fn the_dead_man_switch_warns_of_stops_and_removes_them() {
    on_each(&["arcus", "kraken"], |venue| {
        let world = World::new();
        world.exec(venue, "ETH", "buy 0.1 sl 3000").ok();
        let armed = world.run(&["exec", "-p", venue, "deadman 60s", "--yes"]).ok();
        assert!(armed.err.contains("also removes stops"), "{armed:?}");
        world.front(venue).set_skew(70_000);
        assert_eq!(world.read(venue, "orders"), json!([]));
        world.run(&["exec", "-p", venue, "deadman off", "--yes"]).ok();
    });
}

#[cfg(unix)]
#[test]
fn the_demo_trades_on_each_venue() {
    let home = TempDir::new().unwrap();
    let mut pty = Pty::open(home.path(), &["demo", "--still"]);
    for (index, venue) in PERPETUAL_VENUES.into_iter().enumerate() {
        pty.see(&format!("[{} {venue}]●", index + 1)).see("spread").see("Equity").see("No open orders");
        pty.command("buy 0.1 at 3100", &format!("on {venue}")).see_row(&["buy", "3,100.0", "open"]);
        pty.command("sell 0.2", "SELL 0.2").see("Positions 1");
        pty.command("flatten", "FLATTEN").see("No open orders").lose("Positions 1").press("v");
    }
    pty.see("[5 openfish]● ♥")
        .see("Account FISH")
        .press("/oslo no")
        .see("▸No: Rain in Oslo")
        .press(ENTER)
        .lose("Find a market");
    pty.see(" No: Rain in Oslo on Friday?").see("spread").press(":sell 5").see("You hold none").escape();
    pty.command("buy 100 at 30c", "BUY 100 No shares @ 30c = 30.00 FISH, pays 100.00 FISH")
        .see_row(&["buy", "100.00", "30c", "open"]);
    pty.command("buy 10", "BUY 10 No shares at market").see("Positions 1");
    pty.press("q").see("the venue will cancel 1 order within 10 s").press("y");
    assert_eq!(pty.ends_restored(), 0);
}

#[test]
fn lev_says_first_where_it_switches_the_margin_mode() {
    let world = World::new();
    let preview = world.run(&["exec", "-p", "kraken", "-m", "ETH", "lev 5", "--dry-run"]).ok();
    assert!(preview.out.contains("isolated margin"), "{preview:?}");
}

#[cfg(unix)]
#[test]
fn the_console_follows_an_account_whose_private_socket_is_gone() {
    let world = World::new();
    assert!(world.front("kraken").set_condition(tickdesk::sandbox::Condition::PrivateSocketGone));
    let mut pty = Pty::open(world.home.path(), &["-p", "kraken"]);
    pty.see("kraken]●")
        .see("spread")
        .see("Equity")
        .command("buy 0.1 at 3100", "BUY")
        .see_row(&["buy", "3,100.0", "open"]);
    world.front("kraken").set_price("PF_ETHUSD", dec!(3090));
    pty.see("Filled at 3,100.0").see("Positions 1").see("kraken]●");
}

#[cfg(unix)]
#[test]
fn shares_are_traded_by_question_and_only_the_console_sends_heartbeats() {
    let world = World::new();
    let exec = |text: &str| world.exec("openfish", "oslo yes", text);
    let beats = || {
        world
            .front("openfish")
            .requests()
            .iter()
            .filter(|request| request.target.contains("heartbeat"))
            .count()
    };
    let order = exec("buy 100 at 57c until 2h").ok().order();
    let preview = world.run(&[
        "exec",
        "-p",
        "openfish",
        &format!("move {} to 58c", order["id"].as_str().unwrap()),
        "--dry-run",
    ]);
    assert!(preview.ok().out.contains("it is cancelled, and once that is confirmed the remainder is placed"));
    assert_eq!(exec("buy $20").ok().order()["status"], "filled");
    exec("sell 500").fails(1, "you hold only");
    exec("lev 2").fails(1, "no leverage");
    exec("stop at 50c").fails(1, "no stops");
    exec("close").ok();
    assert_eq!(
        (world.read("openfish", "positions"), &world.read("openfish", "account")["currency"]),
        (json!([]), &json!("FISH"))
    );

    world.edit_config(|config| {
        config.replace("[profiles.openfish]", "[profiles.openfish]\nheartbeat = false")
    });
    let mut quiet = Pty::open(world.home.path(), &["-p", "openfish"]);
    assert_eq!(quiet.see("openfish]●").see_row(&["57c", "open"]).press("q").ends_restored(), 0);
    assert_eq!(beats(), 0);
    world.edit_config(|config| config.replace("heartbeat = false", ""));
    Pty::open(world.home.path(), &["-p", "orderly"])
        .until("a beat", |screen| screen.contains("♥") && !screen.contains("♥?"));
    assert!(beats() > 0);
}

#[cfg(unix)]
#[test]
fn a_ban_or_a_mode_shows_in_the_auth_pane_and_cancels_still_go() {
    use tickdesk::sandbox::Condition::{Banned, CancelOnly, TradingDisabled};
    for (condition, word) in [(Banned, "banned"), (CancelOnly, "cancel-only"), (TradingDisabled, "disabled")]
    {
        let world = World::new();
        world.exec("openfish", "oslo yes", "buy 10 at 50c").ok();
        let mut pty = Pty::open(world.home.path(), &["-p", "openfish"]);
        pty.see("openfish]●").see("spread").see("Equity").see_row(&["50c", "open"]);
        assert!(world.front("openfish").set_condition(condition));
        pty.command("buy 10 at 40c", "BUY 10").see_row(&["▸openfish", word]);
        if word != "disabled" {
            pty.press("x").confirm().see("No open orders");
        }
    }
}

#[cfg(unix)]
#[test]
fn a_venue_without_amend_or_socket_is_fully_usable() {
    let world = World::new();
    assert!(world.front("dipcoin").set_condition(tickdesk::sandbox::Condition::SocketsGone));
    let mut pty = Pty::open(world.home.path(), &["-p", "dipcoin"]);
    pty.see("spread").see("Equity").press(":buy 1 at 3100 ioc").see("no IOC orders").escape();
    pty.command("buy 1 at 3100", "BUY 1").see_row(&["3,100.00", "open"]);
    world.front("dipcoin").trade_against("ETH-PERP", false, dec!(0.4), dec!(3100));
    pty.press("m3090")
        .press(ENTER)
        .see("the remainder is placed")
        .confirm()
        .see_row(&["0.60", "3,090.00", "open"]);
}

#[test]
fn flatten_all_goes_on_past_a_broken_profile_and_says_so() {
    let world = World::new();
    world.exec("kraken", "ETH", "buy 0.1").ok();
    world.edit_config(|config| config.replace("[profiles.arcus]", "[profiles.arcus]\nsigning = \"odd\""));
    world.run(&["exec", "flatten all", "--yes"]).fails(1, "arcus: NOT FLATTENED");
    assert_eq!(world.front("kraken").ledger().positions, []);
}

#[test]
fn a_later_run_knows_that_an_entry_has_exits() {
    let world = World::new();
    on_each(&["arcus", "kraken", "dipcoin"], |venue| {
        // Kraken takes no stop without a position.
        world.exec(venue, "ETH", "buy 0.1").ok();
        let placed = world.exec(venue, "ETH", "buy 0.1 at 3100 sl 3000").ok().json();
        let entry = placed["orders"][0]["id"].as_str().unwrap();
        world.read(venue, "orders");
        world.exec(venue, "ETH", &format!("resize {entry} to 0.2")).fails(1, "This entry has exits");
    });
}

#[test]
fn an_entry_that_filled_between_runs_is_not_listed_as_open() {
    let world = World::new();
    let entry = world.exec("arcus", "ETH", "buy 0.1 at 3100 sl 3000").ok().json()["orders"][0].clone();
    world.front("arcus").set_price(entry["market"].as_str().unwrap(), dec!(3090));
    let listed = world.read("arcus", "orders");
    let kinds: Vec<_> = listed.as_array().unwrap().iter().map(|order| &order["type"]).collect();
    assert_eq!(kinds, ["stop"]);
}
