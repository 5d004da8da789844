//! Paper trading, sizing by risk, tactics in `exec`, and export.

use rust_decimal::dec;
use serde_json::json;

use super::every_venue::on_each;
use super::{VENUES, World, decimal, small_bid};

const ETH: &str = "PF_ETHUSD";

fn on_paper(venue: &str) -> World {
    let world = World::new();
    let table = format!("[profiles.{venue}]");
    world.edit_config(|config| config.replace(&table, &format!("{table}\npaper = true")));
    world
}

/// A paper account that has run `commands` on ETH, from a price of 3,000.
fn after(commands: &[&str]) -> World {
    let world = on_paper("kraken");
    world.edit_config(|config| format!("{config}\n[profiles.kraken.guards]\nmax_notional = 1000000\n"));
    world.front("kraken").set_price(ETH, dec!(3000));
    for command in commands {
        world.exec("kraken", "ETH", command).ok();
    }
    world
}

fn open_types(world: &World) -> Vec<String> {
    let orders = world.read("kraken", "orders");
    let types = orders.as_array().unwrap().iter().map(|order| order["type"].as_str().unwrap().to_owned());
    let mut types: Vec<String> = types.collect();
    types.sort();
    types
}

#[test]
fn paper_takes_all_of_the_buying_power() {
    on_each(&VENUES, |venue| {
        let world = on_paper(venue);
        let (market, _) = small_bid(venue);
        let guards = "max_slippage = '20%'\nmax_notional = 1000000";
        world.edit_config(|config| format!("{config}\n[profiles.{venue}.guards]\n{guards}\n"));
        let order = world.exec(venue, market, "buy 100%").ok().order();
        assert!(decimal(&order["filled"]) > dec!(0), "{order}");
    });
}

#[test]
fn paper_needs_margin_only_for_what_adds_exposure() {
    let world = after(&[]);
    let refused = |command| world.exec("kraken", "ETH", command).fails(1, "not enough paper money");
    refused("buy 17.5");
    refused("buy 18 at 2950");
    world.exec("kraken", "ETH", "buy 16").ok();
    refused("buy 2");
    refused("sell 18");

    let free = world.read("kraken", "account")["available"].clone();
    world.exec("kraken", "ETH", "sell 16 at 3100").ok();
    assert_eq!(world.read("kraken", "account")["available"], free);
    refused("sell 8 at 3110");
    world.exec("kraken", "ETH", "sell 8").ok();
    assert_eq!(decimal(&world.read("kraken", "positions")[0]["size"]), dec!(8));
}

#[test]
fn paper_exits_go_with_their_position() {
    for (sale, left) in [("sell 0.4", 3), ("sell 1", 0), ("sell 2", 0)] {
        let world = after(&["buy 1 sl 2900 tp 3100", "sell 0.5 at 3200 reduce", sale]);
        assert_eq!(open_types(&world).len(), left, "{sale}");
    }
}

#[test]
fn a_paper_stop_stays_for_a_resting_bracket_but_not_for_a_plain_bid() {
    let bracket = after(&["buy 1", "buy 0.5 at 2950 sl 2900 tp 3100", "sell 1"]);
    assert_eq!(open_types(&bracket), ["limit", "stop"]);
    let plain = after(&["buy 1 sl 2900 tp 3100", "buy 1 at 2950", "sell 1"]);
    assert_eq!(open_types(&plain), ["limit"]);
}

#[test]
fn reading_a_paper_account_fires_its_stop() {
    let world = after(&["buy 1 sl 2900 tp 3100"]);
    world.front("kraken").set_price(ETH, dec!(2890));
    assert_eq!(world.read("kraken", "positions"), json!([]));
    assert_eq!(world.read("kraken", "orders"), json!([]));
}

#[test]
fn paper_fills_with_fees_lasts_between_runs_and_signs_nothing() {
    on_each(&VENUES, |venue| {
        let world = on_paper(venue);
        let (market, bid) = small_bid(venue);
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
