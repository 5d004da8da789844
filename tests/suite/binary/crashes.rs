//! The process, the journal or the text on screen goes wrong, on each venue.

use std::process::Stdio;

use rust_decimal::dec;
use tickdesk::sandbox::Fault;

use super::every_venue::on_each;
use super::pty::Pty;
use super::{VENUES, World, command, small_bid};
use crate::rig::until;

fn journalled(world: &World) -> usize {
    let count = |journal: rusqlite::Connection| {
        journal.query_row("SELECT count(*) FROM orders", [], |row| row.get::<_, u32>(0))
    };
    rusqlite::Connection::open(world.home.path().join("journal.sqlite")).and_then(count).unwrap_or(0) as usize
}

#[test]
fn after_a_kill_the_next_run_shows_what_the_venue_holds() {
    on_each(&VENUES, |venue| {
        for (fault, arrived, status) in [(Fault::Timeout, 1, "open"), (Fault::LostRequest, 0, "unknown")] {
            let (world, (market, text)) = (World::new(), small_bid(venue));
            world.front(venue).arm(fault);
            let mut exec = command(world.home.path(), &["exec", "-p", venue, "-m", market, text, "--yes"]);
            let mut child = exec.stderr(Stdio::null()).spawn().unwrap();
            let has_left = async || {
                (journalled(&world) == 1 && world.front(venue).ledger().orders.len() == arrived).then_some(())
            };
            world.threads.block_on(until("the order to leave", has_left));
            child.kill().unwrap();
            child.wait().unwrap();
            let orders = world.run(&["orders", "-p", venue, "--json"]).json();
            assert_eq!(
                (orders.as_array().unwrap().len(), &orders[0]["status"]),
                (1, &status.into()),
                "{orders}"
            );
            assert_eq!(world.front(venue).ledger().orders.len(), arrived);
        }
    });
}

#[test]
fn a_console_that_slept_catches_up_and_shares_its_home() {
    on_each(&VENUES, |venue| {
        let world = World::new();
        let mut pty = Pty::open(world.home.path(), &["-p", venue]);
        pty.see(&format!("{venue}]●")).see("spread").see("Equity");
        world.bid(venue).ok();
        pty.see_row(&["buy", "open"]).signal("STOP");
        let (front, resting) = (world.front(venue), world.front(venue).ledger().orders.remove(0));
        front.drop_sockets();
        assert_eq!(front.trade_against(&resting.market, false, resting.size, dec!(0.01)), resting.size);
        front.set_skew(60_000);
        pty.signal("CONT").see("No open orders").see("Positions 1");
        assert_eq!(journalled(&world), 1);
    });
}

#[test]
fn a_locked_or_full_journal_stops_entries_and_no_exit() {
    on_each(&VENUES, |venue| {
        let (world, (market, bid)) = (World::new(), small_bid(venue));
        let buy = bid.split(" at").next().unwrap();
        let without_space = |text: &str| {
            let mut shell = std::process::Command::new("sh");
            shell.args([
                "-c",
                "trap '' XFSZ; ulimit -f 0; exec \"$@\"",
                "sh",
                super::BINARY,
                "exec",
                "-p",
                venue,
                "-m",
                market,
                text,
                "--yes",
            ]);
            super::finish(shell.env("TICKDESK_HOME", world.home.path()))
        };
        let while_locked = |text: &str| {
            let other = rusqlite::Connection::open(world.home.path().join("journal.sqlite")).unwrap();
            other.execute_batch("BEGIN IMMEDIATE").unwrap();
            world.exec(venue, market, text)
        };
        for hindered in [&without_space as &dyn Fn(&str) -> super::Run, &while_locked] {
            world.exec(venue, market, buy).ok();
            world.bid(venue).ok();
            hindered(bid).fails(1, "journal").fails(1, "cancel and close still work");
            hindered("cancel all").ok();
            hindered("close").ok();
        }
        let ledger = world.front(venue).ledger();
        assert_eq!((ledger.orders.len(), ledger.positions.len()), (6, 0));
    });
}

#[test]
fn hostile_text_leaves_the_screen_whole() {
    let home = tempfile::TempDir::new().unwrap();
    let mut pty =
        Pty::open(home.path(), &["demo", "--still", "--faults", "hostile-text", "--fault-rate", "100"]);
    let is_whole = |screen: &str| {
        let is_framed =
            |line: &str| unicode_width::UnicodeWidthStr::width(line) == 120 && line.ends_with('│');
        screen.lines().skip(2).take(20).all(is_framed)
    };
    for (index, venue) in VENUES.into_iter().enumerate() {
        pty.see(&format!("[{} {venue}]", index + 1))
            .see("spread")
            .until("a whole screen", is_whole)
            .press("v");
    }
    // An adapter may leave such a market out, but a question is free text.
    pty.press("5").see("界界").until("a whole screen", is_whole);
    assert!(!pty.transcript().contains("\x1b]0;x") && !pty.transcript().contains(['\u{7}', '\u{202e}']));
}
