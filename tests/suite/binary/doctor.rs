//! One thing is broken at a time, and `doctor` must name it.

use serde_json::Value;
use tickdesk::sandbox::Condition::{self, *};
use tickdesk::sandbox::Options;

use super::every_venue::on_each;
use super::{VENUES, World};

fn failures(world: &World, venue: &str) -> String {
    let run = world.run(&["doctor", "-p", venue, "--json"]);
    let report = &run.json()[0];
    assert_eq!((run.code, &report["ok"]), (1, &Value::Bool(false)), "{run:?}");
    let checks = report["checks"].as_array().unwrap().iter();
    checks
        .filter(|check| check["ok"] == false || check["warning"] == true)
        .map(|check| check["detail"].to_string())
        .collect()
}

#[test]
fn each_condition_is_named_with_its_cure() {
    const CASES: &[(&str, Condition, &str, &str)] = &[
        ("orderly", KeyExpired, "expired", "Make a new"),
        ("orderly", KeyRevoked, "removed", "Make a new"),
        ("orderly", KeyReadOnly, "read-only", "trading scope"),
        ("orderly", Unfunded, "holds nothing", "Deposit USDC"),
        ("arcus", KeyExpired, "expired", "Make a new"),
        ("arcus", KeyRevoked, "revoked", "Make a new"),
        ("arcus", Unfunded, "never been funded", "Deposit"),
        ("arcus", NotWhitelisted, "whitelist", "invitation"),
        ("arcus", RegionBlocked, "region", "Reads still work"),
        ("arcus", Banned, "blocked this address", "support"),
        ("kraken", KeyRevoked, "refused the key", "Spot key"),
        ("kraken", KeyReadOnly, "read-only", "full general access"),
        ("kraken", Unfunded, "holds nothing", "Deposit"),
        ("dipcoin", Unfunded, "holds nothing", "Deposit USDC"),
        ("dipcoin", Banned, "barred", "support"),
        ("openfish", KeyRevoked, "refused the key", "Check the profile"),
        ("openfish", Unfunded, "holds nothing", "Deposit FISH"),
        ("openfish", SafeWallet, "zero for signature type 0", "`funder`"),
        ("openfish", Banned, "banned", "Cancels still work"),
    ];
    on_each(&VENUES, |venue| {
        for (_, condition, cause, cure) in CASES.iter().filter(|case| case.0 == venue) {
            let world = World::new();
            assert!(world.front(venue).set_condition(*condition));
            let said = failures(&world, venue);
            assert!(said.contains(cause) && said.contains(cure), "{condition:?}: {said}");
        }
    });
}

#[test]
fn a_wrong_key_subaccount_network_or_host_is_named() {
    on_each(&VENUES, |venue| {
        let (world, other) = (World::new(), World::with(Options { seed: 9, ..Options::default() }));
        let says = |cause: &str| {
            let said = failures(&world, venue);
            assert!(said.contains(cause), "{cause}: {said}");
        };
        let says_with = |old: &str, new: &str, cause: &str| {
            let mut original = String::new();
            world.edit_config(|config| {
                original = config.clone();
                config.replace(old, new)
            });
            says(cause);
            world.edit_config(|_| original);
        };
        let closed = tokio::net::TcpSocket::new_v4().unwrap();
        closed.bind(([127, 0, 0, 1], 0).into()).unwrap();
        let url = world.front(venue).rest_url();
        says_with(&url, &format!("http://{}", closed.local_addr().unwrap()), "Cannot reach");
        match venue {
            "orderly" => {
                says_with(&url, &other.front(venue).rest_url(), "mainnet and testnet accounts are separate")
            }
            "arcus" => says_with("account_index = \"0\"", "account_index = 3", "Set `account_index = 0`"),
            "dipcoin" => says_with(
                "[profiles.dipcoin]",
                &format!("[profiles.dipcoin]\nparent_address = '0x{}'", "7".repeat(64)),
                "not linked",
            ),
            // The other profiles are not read, and `rest_url` keeps this one on loopback.
            "openfish" => says_with("network = \"sandbox\"", "network = \"polygon\"", "another chain"),
            _ => {}
        }
        std::fs::write(
            world.home.path().join(format!("sandbox-{venue}-secret.key")),
            other.field(venue, "secret"),
        )
        .unwrap();
        // Any key logs in there, so all that can be told is whose it is.
        if venue == "dipcoin" {
            let whose =
                |world: &World| world.run(&["doctor", "-p", venue, "--json"]).json()[0]["checks"][0].clone();
            return assert_eq!(whose(&world), whose(&other));
        }
        says(match venue {
            "orderly" => "not registered to this account",
            "arcus" => "does not know this key",

            _ => "refused the key",
        });
    });
}

#[test]
fn a_skewed_clock_is_reported_to_the_second_and_orders_go_through() {
    for skew_ms in [400_000, -400_000] {
        let world = World::with(Options { skew_ms, ..Options::default() });
        let reports = world.run(&["doctor", "--json"]).json();
        for (venue, report) in VENUES.into_iter().zip(reports.as_array().unwrap()) {
            assert!((report["drift_ms"].as_i64().unwrap() - skew_ms).abs() < 1000, "{report}");
            let is_advised = report.to_string().contains("time synchronisation");
            assert_eq!(
                (&report["profile"], is_advised),
                (&venue.into(), !["kraken", "dipcoin"].contains(&venue))
            );
            assert!(
                world.front(venue).requests().iter().all(|request| !request.target.contains("heartbeat"))
            );
            assert_eq!(world.front(venue).ledger().orders, []);
        }
        on_each(&VENUES, |venue| assert_eq!(world.bid(venue).ok().order()["status"], "open"));
    }
}

#[test]
fn sound_profiles_pass_with_their_streams() {
    let said = World::new().run(&["doctor"]).ok().out;
    assert_eq!((said.matches(": ok").count(), said.matches("The stream is live").count()), (5, 9), "{said}");
}
