//! Paper trading, sizing by risk, tactics in `exec`, and export.

use rust_decimal::dec;
use serde_json::json;

use super::every_venue::on_each;
use super::{VENUES, World, decimal, small_bid};

#[test]
fn paper_fills_with_fees_lasts_between_runs_and_signs_nothing() {
    on_each(&VENUES, |venue| {
        let (world, (market, bid)) = (World::new(), small_bid(venue));
        world.edit_config(|config| {
            config.replace(&format!("[profiles.{venue}]"), &format!("[profiles.{venue}]\npaper = true"))
        });
        let resting = world.bid(venue).ok().order();
        assert_eq!(
            world.exec(venue, market, bid.split(" at").next().unwrap()).ok().order()["status"],
            "filled"
        );
        world
            .front(venue)
            .set_price(resting["market"].as_str().unwrap(), decimal(&resting["price"]) * dec!(0.9));
        assert_eq!(world.read(venue, "orders"), json!([]));
        assert_eq!(decimal(&world.read(venue, "positions")[0]["size"]), decimal(&resting["size"]) * dec!(2));
        world.exec(venue, market, "flatten").ok();
        let fills = world.read(venue, "fills");
        let flow = |fill: &serde_json::Value| {
            decimal(&fill["price"])
                * decimal(&fill["size"])
                * if fill["side"] == "buy" { dec!(-1) } else { dec!(1) }
                - decimal(&fill["fee"])
        };
        let result: rust_decimal::Decimal = fills.as_array().unwrap().iter().map(flow).sum();
        assert!(decimal(&fills[0]["fee"]) > dec!(0));
        assert_eq!(decimal(&world.read(venue, "account")["equity"]), dec!(10000) + result);
        world.run(&["request", "-p", venue, "POST", "/order", "--yes"]).fails(1, "signs nothing");
        // Two venues take a public read as a POST.
        let is_read = |target: &str| ["/books", "/v1/public/query"].contains(&target);
        assert!(
            world
                .front(venue)
                .requests()
                .iter()
                .all(|request| request.method == "GET" || is_read(&request.target))
        );
        assert_eq!(world.front(venue).ledger().orders, []);
    });
}

#[test]
fn risk_sets_the_size_and_a_tactic_runs_in_the_foreground_and_is_exported() {
    let world = World::new();
    let preview = world.run(&[
        "exec",
        "-p",
        "orderly",
        "-m",
        "ETH",
        "buy risk $50 at 3100 sl 3070",
        "--dry-run",
        "--json",
    ]);
    assert_eq!(preview.ok().order()["size"], "1.6666");
    world.exec("orderly", "ETH", "buy risk $50").fails(1, "needs an amount and a stop");
    let twap = world.exec("orderly", "ETH", "twap buy 0.3 into 2 over 2s").ok();
    assert!(twap.err.contains("1/2 sent"), "{twap:?}");

    let export = |arguments: &[&str]| world.run(&[&["export"], arguments].concat()).ok();
    let fees: rust_decimal::Decimal = world.front("orderly").ledger().fills.iter().map(|fill| fill.fee).sum();
    for what in ["fills", "orders"] {
        let rows = export(&[what, "--json", "--from", "2020-01-01"]).json();
        assert_eq!(
            rows.as_array().unwrap().iter().map(|row| decimal(&row["fee"])).sum::<rust_decimal::Decimal>(),
            fees
        );
    }
    assert_eq!(
        export(&["orders"])
            .out
            .lines()
            .filter(|line| line.contains(",orderly,sandbox,") && line.contains(",0.15,0.15,"))
            .count(),
        2
    );
    for narrowed in [["-p", "kraken"], ["--to", "2020-01-01"]] {
        assert_eq!(export(&narrowed).out.lines().count(), 1);
    }
    world.run(&["export", "--from", "1/2/2026"]).fails(2, "not a date");
}
