//! `y` plans the command again, and sends nothing that is worse than what was shown.

use rust_decimal::dec;

use super::{EVERYWHERE, Trader, WITH_STOPS, trade_on};
use crate::binary::pty::{ENTER, Pty};

const CHANGED: &str = "has changed since it was shown";

/// `exec` in a terminal, where it asks first.
fn asked(trader: &Trader, text: &str) -> Pty {
    let mut exec = Pty::open(trader.home(), &["exec", "-p", trader.profile, "-m", trader.market, text]);
    exec.see("[y/N]");
    exec
}

#[test]
fn a_bracket_whose_stop_the_price_has_passed_is_not_sent() {
    trade_on(&WITH_STOPS, |trader| {
        let mut exec = asked(trader, "buy 1 sl 2990");
        let mut console = trader.console();
        console.press(":buy 1 sl 2990").see("BUY 1").press(ENTER).see("y send");
        trader.set_price(dec!(2950));
        console.see("mark 2,950.0").press("y").see("Not sent").lose("y send");
        assert_eq!(exec.press("y\r").ends_restored(), 1);
        trader.assert("no order", |held| held.arrived == 0);
    });
}

#[test]
fn a_close_of_a_position_that_has_grown_is_reviewed_anew_in_the_console() {
    trade_on(&EVERYWHERE, |trader| {
        let [one, two] = [dec!(1), dec!(2)].map(|coins| trader.size(coins));
        trader.exec(&format!("buy {one}")).ok();
        let mut console = trader.console();
        console.see("Positions 1").press("p:close").see("SELL").press(ENTER).see("y send");
        trader.exec(&format!("buy {one}")).ok();
        let holding = if trader.place == "openfish" { "holds" } else { "long" };
        console.see_row(&["▸", holding, &format!(" {two}.0")]).press("y").see(CHANGED);
        trader.assert("nothing sold", |held| held.position == two);
        console.confirm();
        trader.until("nothing left", |held| held.is_empty());
    });
}

#[test]
fn a_close_of_a_position_that_has_grown_is_reviewed_anew_in_exec() {
    trade_on(&EVERYWHERE, |trader| {
        let buy = format!("buy {}", trader.size(dec!(1)));
        trader.exec(&buy).ok();
        let mut exec = asked(trader, "close");
        trader.exec(&buy).ok();
        exec.press("y\r").see(CHANGED);
        trader.assert("nothing sold", |held| held.position == trader.size(dec!(2)));
        assert_eq!(exec.press("y\r").ends_restored(), 0);
        trader.assert("nothing left", |held| held.is_empty());
    });
}
