//! An order is never taken for another, and an account's history goes by no profile's name.

use rust_decimal::dec;
use tickdesk::sandbox::Fault;

use super::process::comes_true;
use super::trade_on;
use crate::binary::{VENUES, small_bid};

#[test]
fn a_second_order_in_doubt_never_takes_the_id_of_its_twin() {
    trade_on(&VENUES, |trader| {
        let buy = format!("buy {}", trader.size(dec!(0.2)));
        let first = trader.exec(&buy).ok().order();
        trader.front().arm(Fault::LateRequest);
        let second = trader.exec(&buy);
        assert_ne!(second.order()["id"], first["id"], "{second:#?}");
        trader.until("both orders", |held| held.arrived == 2);
        if second.code == 0 {
            assert_eq!(second.order()["id"], trader.front().ledger().orders[1].wire_id);
        } else {
            second.fails_as(3, "unknown");
        }
    });
}

#[test]
fn a_renamed_profile_keeps_its_unknown_order_and_exports_each_fill_once() {
    trade_on(&VENUES, |trader| {
        let world = &trader.world;
        trader.exec(&format!("buy {}", trader.size(dec!(0.2)))).ok();
        trader.front().arm(Fault::LostRequest);
        let exec = trader.start(small_bid(trader.profile).1);
        let exported = |what| world.run(&["export", what, "--json"]).ok().json().as_array().unwrap().len();
        assert!(comes_true(|| exported("orders") == 2));
        exec.kill();

        let table = format!("[profiles.{}]", trader.profile);
        world.edit_config(|config| config.replace(&table, "[profiles.renamed]"));
        let orders = world.run(&["orders", "-p", "renamed", "--json"]).json();
        let states: Vec<_> = orders.as_array().unwrap().iter().map(|order| &order["status"]).collect();
        assert_eq!(states, ["unknown"]);
        world.read("renamed", "fills");
        assert_eq!(exported("fills"), trader.holdings().fills.len());
        assert_eq!(exported("orders"), 2);
    });
}
