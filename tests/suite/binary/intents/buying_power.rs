//! A paper account with the guards that it comes with.

use rust_decimal::dec;

use crate::binary::every_venue::on_each;
use crate::binary::{VENUES, World, decimal, small_bid};

#[test]
fn paper_takes_all_of_the_buying_power_under_the_default_max_notional() {
    on_each(&VENUES, |venue| {
        let world = World::new();
        let table = format!("[profiles.{venue}]");
        world.edit_config(|config| config.replace(&table, &format!("{table}\npaper = true")));
        if venue == "openfish" {
            // Its book is too thin for the whole account within the usual slippage.
            world.edit_config(|config| {
                format!("{config}\n[profiles.openfish.guards]\nmax_slippage = '20%'\n")
            });
        }
        let (market, _) = small_bid(venue);
        assert_eq!(world.exec(venue, market, "buy 100%").ok().order()["status"], "filled");
        let account = world.read(venue, "account");
        assert!(decimal(&account["available"]) < decimal(&account["equity"]) * dec!(0.3), "{account}");
        assert_eq!(world.exec(venue, market, "sell 1").ok().order()["status"], "filled");
    });
}
