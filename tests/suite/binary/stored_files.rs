//! The paper account and the console's memory, as a released tickdesk wrote them, open whole.
//!
//! The fixtures are never regenerated. A new format gets a folder beside them.

use rust_decimal::dec;
use serde_json::Value;

use super::{World, decimal};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/format-1");

/// `play` trades on paper. The default profile is another, so that only the memory can choose it.
fn restored() -> World {
    let world = World::new();
    for file in ["paper-kraken-play.json", "console.json"] {
        std::fs::copy(format!("{FIXTURES}/{file}"), world.home.path().join(file)).unwrap();
    }
    let url = world.front("kraken").rest_url();
    let venue = format!("venue = 'kraken'\nnetwork = 'sandbox'\nrest_url = '{url}'");
    world.edit_config(|_| {
        format!("version = 1\n[profiles.watch]\n{venue}\n[profiles.play]\n{venue}\npaper = true\n")
    });
    world.front("kraken").set_price("PF_ETHUSD", dec!(3124.5));
    world
}

/// One line for each row, of those `fields` that it has.
fn lines(rows: &Value, fields: &[&str]) -> Vec<String> {
    let line =
        |row: &Value| fields.iter().filter_map(|field| row[field].as_str()).collect::<Vec<_>>().join(" ");
    let mut lines: Vec<String> = rows.as_array().unwrap().iter().map(line).collect();
    lines.sort();
    lines
}

#[test]
fn the_first_paper_account_opens_whole() {
    let world = restored();
    let account = world.read("play", "account");
    assert_eq!(decimal(&account["equity"]), dec!(9998.50395));
    assert_eq!(decimal(&account["available"]), dec!(9626.05395));
    assert_eq!(
        lines(&world.read("play", "positions"), &["market", "size", "entry"]),
        ["PF_ETHUSD 0.5 3124.6"]
    );
    assert_eq!(
        lines(&world.read("play", "orders"), &["id", "side", "type", "size", "price", "trigger"]),
        ["4988131e sell stop 0.5 2900", "82777f9f sell take_profit 0.5 3400", "8fefb334 buy limit 0.1 3000"]
    );
    assert_eq!(
        lines(&world.read("play", "fills"), &["order", "side", "size", "price", "fee"]),
        [
            "33a118bc buy 0.2 3124.6 0.31246",
            "6dc79ad3 sell 0.2 3124.4 0.31244",
            "a0b4dcc7 buy 0.5 3124.6 0.78115"
        ]
    );
}

#[test]
fn the_first_paper_accounts_target_still_fires() {
    let world = restored();
    world.front("kraken").set_price("PF_ETHUSD", dec!(3410));
    assert!(!lines(&world.read("play", "orders"), &["id"]).contains(&"82777f9f".to_owned()));
    assert!(lines(&world.read("play", "fills"), &["order", "size"]).contains(&"82777f9f 0.5".to_owned()));
}

#[cfg(unix)]
#[test]
fn the_first_console_memory_opens_whole() {
    use super::pty::{Pty, UP};

    let world = restored();
    let mut pty = Pty::open(world.home.path(), &[]);
    pty.see("[2 play]").see("SOL-PERP 1").see("★SOL").see("[Fills]");
    pty.press(":").press(UP).see(": cancel all").press(UP).see(": buy 2 at 130");
}
