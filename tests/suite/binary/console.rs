//! The console, driven by keys and read from its screen.

use rust_decimal::dec;
use tempfile::TempDir;

use super::World;
use super::pty::{DOWN, ENTER, Pty, RIGHT, UP};

fn ready(mut pty: Pty) -> Pty {
    pty.see("spread").see("Equity").see("Leverage").see("No open orders");
    pty
}

#[test]
fn a_whole_trade_in_the_demo() {
    let home = TempDir::new().unwrap();
    let mut pty = ready(Pty::open(home.path(), &["demo", "--still"]));
    pty.see("PRACTICE")
        .see_row(&["Equity", "10,000.00"])
        .see_row(&["drift ", " ms ±"])
        .see_row(&["orderly", "ok"]);

    pty.command("buy 0.25 at 3100", "BUY 0.25 ETH @ 3,100.00 = 775.00 USDC on orderly");
    pty.see_row(&["ETH-PERP", "buy", "0.2500", "3,100.00", "open"]).see("● 3,100.00");

    pty.press("m3110").see("to 3,110.00").press(ENTER).confirm();
    pty.see_row(&["ETH-PERP", "buy", "0.2500", "3,110.00", "open"]).see("● 3,110.00").lose("● 3,100.00");

    pty.press("x")
        .see("CANCEL buy 0.25 ETH-PERP @ 3,110.00")
        .confirm()
        .see("No open orders")
        .lose("● 3,110.00");

    pty.press("b").see("[limit]").press(&[UP, RIGHT, DOWN, "0.5"].concat()).see("BUY 0.5 ETH at market");
    pty.press(ENTER).see("Est. fee").confirm();
    pty.press("p").see_row(&["ETH-PERP", "long", "0.5000", "cross"]).see_row(&["Equity", "9,99"]);
    pty.press("f").see_row(&["ETH-PERP", "buy", "0.5000"]);

    pty.press("pc").see("SELL 0.5 ETH at market reduce-only").confirm().see("No open positions");
    assert_eq!(pty.press("q").ends_restored(), 0);
    assert_eq!(home.path().read_dir().unwrap().count(), 0, "the demo wrote to the user's home");
}

#[test]
fn nothing_is_sent_without_the_review_being_confirmed() {
    let world = World::new();
    let mut pty = ready(Pty::open(world.home.path(), &[]));
    pty.press(":buy 1 3100").press(ENTER).see("For a limit price type: at 3100").see("^^^^").escape();
    pty.press(":").paste("buy 1\r\n\ry").see(": buy 1   y").escape();
    pty.press(":buy 1").press(&ENTER.repeat(5)).see("y send").escape().escape();
    pty.command("sell 0.1 at 3200", "SELL 0.1").see_row(&["sell", "3,200.00", "open"]);
    let orders = world.front("orderly").ledger().orders;
    assert_eq!(orders.iter().map(|order| order.size).collect::<Vec<_>>(), [dec!(0.1)]);
}

#[test]
fn an_order_placed_elsewhere_is_adopted_and_its_fill_shown() {
    let world = World::new();
    let mut pty = ready(Pty::open(world.home.path(), &[]));
    world.exec("orderly", "ETH", "buy 1 at 3100").ok();
    pty.see_row(&["buy", "1.0000", "3,100.00", "open"]);
    world.front("orderly").drop_sockets();
    world.front("orderly").set_price("PERP_ETH_USDC", dec!(3090));
    pty.see("Filled at 3,100.00").see("Positions 1").see("No open orders");
    let secret = std::fs::read_to_string(world.home.path().join("sandbox-orderly-secret.key")).unwrap();
    assert!(!pty.transcript().contains(secret.trim_start_matches("ed25519:")));
}

#[test]
fn the_smallest_screen_is_whole_and_a_smaller_one_says_so() {
    let world = World::new();
    let mut pty = Pty::sized(world.home.path(), &["-m", "SPELL"], (80, 24), &[]);
    for part in ["Markets", "SPELL-PERP", "spread 0.0000000", "Equity", "Auth", "drift", "? help"] {
        pty.see(part);
    }
    pty.press("?").see("type a command").press("\t").see("flatten").escape();
    pty.resize(60, 20).see("needs 80x24").resize(120, 36).see("Leverage");
}

#[test]
fn a_drifting_clock_is_shown_and_corrected() {
    let world = World::with(tickdesk::sandbox::Options { skew_ms: 400_000, ..Default::default() });
    let mut pty = ready(Pty::open(world.home.path(), &[]));
    pty.until("the drift", |screen| screen.contains("drift +400.") || screen.contains("drift +399."))
        .see("!!");
    pty.command("buy 0.1 at 3100", "BUY 0.1").see_row(&["buy", "3,100.00", "open"]);
}

#[test]
fn the_first_run_offers_practice() {
    let home = TempDir::new().unwrap();
    Pty::open(home.path(), &[]).see("There is no profile yet").press("p").see("PRACTICE").see("spread");
}

#[test]
fn the_terminal_is_restored_after_ctrl_c() {
    let world = World::new();
    assert_eq!(ready(Pty::open(world.home.path(), &[])).press(":buy\x03").ends_restored(), 0);
}

#[test]
fn ctrl_c_in_the_wizard_ends_the_console_behind_it_too() {
    let world = World::new();
    assert_eq!(
        ready(Pty::open(world.home.path(), &[])).press("K").see("Ctrl-C quit").press("\x03").ends_restored(),
        0
    );
}

#[test]
fn the_terminal_is_restored_after_sigterm_and_nothing_is_cancelled() {
    let world = World::new();
    let mut pty = ready(Pty::open(world.home.path(), &[]));
    pty.command("buy 0.1 at 3100", "BUY 0.1").see_row(&["buy", "3,100.00", "open"]);
    assert_eq!(pty.signal("TERM").ends_restored(), 0);
    assert_eq!(world.read("orderly", "orders")[0]["status"], "open");
}

#[test]
fn exec_asks_on_a_terminal() {
    let world = World::new();
    for (answer, code, orders) in [("\r", 1, 0), ("y\r", 0, 1)] {
        let mut pty =
            Pty::open(world.home.path(), &["exec", "-p", "orderly", "-m", "ETH", "buy 0.1 at 3100"]);
        assert_eq!(pty.see("Est. fee").see("Send? [y/N]").press(answer).ends_restored(), code);
        assert_eq!(world.front("orderly").ledger().orders.len(), orders);
    }
}
