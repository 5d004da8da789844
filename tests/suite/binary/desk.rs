//! The ladder, the mouse, the portfolio, the prompt and the looks, in a pseudo-terminal.

use rust_decimal::dec;

use super::World;
use super::pty::{DOWN, ENTER, Pty, UP};

fn open(world: &World, arguments: &[&str]) -> Pty {
    let mut pty = Pty::open(world.home.path(), arguments);
    pty.see("]●").see("spread").see("Equity").see("No open orders");
    pty
}

fn prices(world: &World) -> Vec<String> {
    world
        .front("orderly")
        .ledger()
        .orders
        .iter()
        .map(|order| order.price.unwrap().normalize().to_string())
        .collect()
}

#[test]
fn the_ladder_places_moves_and_cancels_and_skips_the_review_only_when_armed() {
    let world = World::new();
    let mut pty = open(&world, &["-p", "orderly"]);
    pty.press("L")
        .see("Ladder $50 by")
        .lose("by 0.01 ")
        .press("------+++++n")
        .see("Ladder $100 by 1 ")
        .press(&DOWN.repeat(2))
        .see("▸3,122.00");
    pty.press("b").confirm().see_row(&["●0.032", "3,122.00"]).see_row(&["buy", "open"]);
    world.front("orderly").set_price("PERP_ETH_USDC", dec!(3129));
    let has_bids = |line: &str| line.contains("21.45") && line.contains("3,128.00");
    pty.until("the book to follow", |screen| screen.lines().any(has_bids))
        .see("▸3,122.00")
        .press("A")
        .see("ARMED")
        .press("m")
        .see("which row")
        .press(DOWN)
        .press("m");
    pty.see_row(&["●0.032", "3,121.00"]).see_row(&["3,121.00", "open"]);
    assert_eq!(prices(&world), ["3121"]);
    pty.press("x").see("No open orders").press("C").see("▸3,128.00").press("LL").lose("ARMED");
    pty.press("z").see("Trades").lose("Equity");
}

#[test]
fn a_trade_by_mouse() {
    let world = World::new();
    let mut pty = open(&world, &["-p", "kraken"]);
    pty.click("1 orderly")
        .see("[1 orderly]")
        // No order is taken until this desk has read its own account.
        .see("Account USDC")
        .click("SOL")
        .see("SOL-PERP")
        .see("spread")
        .click("spread")
        .see("Ladder");
    pty.click_at(93, 20).see("BUY").click("y send").see_row(&["SOL", "buy", "open"]);
    world.front("orderly").set_price("PERP_SOL_USDC", dec!(139));
    pty.click("Positions 1")
        .click("S stop")
        .see(": stop at")
        .press("130")
        .click("Enter review")
        .click("y send")
        .see("Orders 1");
    pty.click("Orders 1")
        .click("sell stop")
        .click("m move")
        .see(": move")
        .press("131")
        .click("Enter review")
        .click("y send");
    pty.see_row(&["sell stop", "131.000", "open"]).click("Positions 1");
    pty.click("c close").click("y send").lose("Positions 1").click("Fills").see_row(&["SOL", "sell"]);
}

#[test]
fn the_portfolio_nets_venues_and_flattens_them_all() {
    let world = World::new();
    world.exec("orderly", "ETH", "buy 0.5").ok();
    world.exec("kraken", "ETH", "sell 0.2").ok();
    let mut pty = open(&world, &["-p", "orderly"]);
    pty.until("five good keys", |screen| screen.matches('●').count() == 5).press("P");
    pty.see_row(&["PRACTICE", "ETH", "0.3"])
        .see_row(&["PRACTICE", "FISH", "10000"])
        .see_row(&["arcus", "3,125.", "%"]);
    pty.press("F")
        .confirm()
        .press("P")
        .lose("long")
        .until("no position", |screen| screen.contains("Net exposure") && !screen.contains("uPnL"));
    assert!(["orderly", "kraken"].iter().all(|venue| world.front(venue).ledger().positions.is_empty()));
}

#[test]
fn the_prompt_completes_and_recalls_and_the_console_remembers() {
    let world = World::new();
    world.edit_config(|config| {
        config + "\n[console]\nbell = true\n[aliases]\nbb = 'buy 0.1 at 3100'\n[keys]\nquit = 'Q'\n"
    });
    let mut pty = open(&world, &["-p", "orderly"]);
    pty.see("Q quit").press(":bb").press(ENTER).confirm().see_row(&["buy", "open"]);
    pty.press(":ca\t\t").see("CANCEL").press(ENTER).confirm().see("No open orders");
    pty.command("alert 3200", "rises").see("watching");
    world.front("orderly").set_price("PERP_ETH_USDC", dec!(3201));
    pty.see("3,200.00: reached").escape().press("/sol kraken").see_row(&["▸SOL-PERP", "kraken"]).press(ENTER);
    pty.see("[3 kraken]").press("w").see("★SOL").press("Q").ends_restored();
    assert!(pty.transcript().contains('\u{7}'));
    let mut again = Pty::open(world.home.path(), &[]);
    again
        .see("[3 kraken]")
        .see("╭ SOL-PERP")
        .see("★SOL")
        .see("[Tasks]")
        .press(":")
        .press(UP)
        .see(": alert 3200");
}

#[test]
fn every_view_survives_any_size_and_no_color_is_honoured() {
    let world = World::new();
    world.bid("orderly").ok();
    let mut pty = Pty::sized(world.home.path(), &["-p", "orderly"], (120, 36), &[("NO_COLOR", "1")]);
    pty.see("spread");
    for (keys, sign) in
        [("o", "Markets"), ("L", "Ladder"), ("z", "Trades"), ("zLP", "Net exposure"), ("P?", "sell, by form")]
    {
        pty.press(keys);
        for (columns, rows) in [(80, 24), (200, 50), (116, 25), (120, 36)] {
            pty.resize(60, 9).see("Enlarge").resize(columns, rows).lose("Enlarge").see(sign);
        }
    }
    assert!(!pty.transcript().contains("38;5;"));
    world.edit_config(|config| config + "\n[console]\ntheme = 'pink'\n");
    world.run(&[]).fails(1, "dark, light, colour-blind");
}

#[test]
fn the_picker_and_the_form_take_clicks() {
    let world = World::new();
    let mut pty = open(&world, &["-p", "orderly"]);
    pty.click("/ market")
        .click("SOL-PERP")
        .see("╭ SOL-PERP")
        .see("spread")
        .click("b buy")
        .see("Type a size")
        .press("2");
    pty.click("market  post-only")
        .see("[market]")
        .click("Stop ")
        .see("▸Stop")
        .press("130")
        .see(":buy 2 sl 130");
    pty.click("Enter review").click("y send").see("Positions 1").see_row(&["sell stop", "130.0", "open"]);
}

#[test]
fn the_chart_marks_own_prices_and_each_theme_has_its_colours() {
    let world = World::new();
    world.exec("orderly", "ETH", "buy 0.5 sl mark-8").ok();
    for (theme, accent) in [("light", "38;5;4"), ("colour-blind", "38;5;12")] {
        world.edit_config(|config| {
            format!("{}\n[console]\ntheme = '{theme}'\n", config.split("\n[console]").next().unwrap())
        });
        let mut pty = Pty::sized(world.home.path(), &["-p", "orderly"], (120, 36), &[("NO_COLOR", "")]);
        // Candles are drawn over the lines and differ by the minute, so only the labels are fixed.
        pty.see("long 0.5").see("stop 0.5").see("t 1m").press("t").see("t 5m").see("long 0.5");
        assert!(pty.transcript().contains(accent) && !pty.transcript().contains("38;5;9"));
    }
}
