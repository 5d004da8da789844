//! Files of every released format open whole, and newer ones are refused untouched.
//!
//! The fixtures are never regenerated. A new format gets a folder beside them.

use super::{World, command, finish};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/format-1");

/// What the release of format 1 exported from its journal.
const ORDERS: &str = "\
    utc,profile,venue,network,market,id,side,type,time_in_force,price,trigger,size,filled,average_p\
    rice,fee,status,note\n\
    2026-12-18T22:31:42Z,main,kraken,sandbox,PF_ETHUSD,d9233303-e1cb-48c9-a1c4-6e3925bc52e5,buy,lim\
    it,gtc,3100,,0.2,0,,,open,\n\
    2026-12-18T22:31:43Z,main,kraken,sandbox,PF_ETHUSD,775aacbd-6116-44de-a1c4-6e3925bc52e6,buy,mar\
    ket,ioc,,,0.1,0.1,3124.6,,filled,\n";
const FILLS: &str = "\
    utc,profile,venue,network,market,id,order,side,price,size,fee,fee_currency,maker\n\
    2026-12-18T22:31:43Z,main,kraken,sandbox,PF_ETHUSD,9cc6d500-a536-43b5-a1c4-00000007a121,775aacb\
    d-6116-44de-a1c4-6e3925bc52e6,buy,3124.6,0.1,,,false\n";

fn restored() -> World {
    let world = World::new();
    for file in ["config.toml", "vault.age", "journal.sqlite"] {
        std::fs::copy(format!("{FIXTURES}/{file}"), world.home.path().join(file)).unwrap();
    }
    world.edit_config(|config| config.replace("http://127.0.0.1:PORT", &world.front("kraken").rest_url()));
    world
}

#[test]
fn the_first_formats_open_whole() {
    let world = restored();
    let export = |what| world.run(&["export", what, "-p", "main"]).ok().out;
    let before = [export("orders"), export("fills")];
    assert_eq!(before, [ORDERS, FILLS]);
    let mut exec = command(world.home.path(), &["exec", "-m", "ETH", "buy 0.3", "--yes"]);
    // Only an account that was read, with the vault's secret, gets as far as this guard.
    finish(exec.env("TICKDESK_PASSPHRASE", "fixture passphrase")).fails(1, "limit of 900");
    assert_eq!([export("orders"), export("fills")], before, "rows were lost on the way to their account");
    let journal = rusqlite::Connection::open(world.home.path().join("journal.sqlite")).unwrap();
    let count = |query| journal.query_row(query, [], |row| row.get::<_, i64>(0)).unwrap();
    assert_eq!(count("PRAGMA user_version"), 2);
    assert_eq!(count("SELECT count(*) FROM orders JOIN account_names USING (account) GROUP BY name"), 2);
}

#[test]
fn rows_of_the_first_format_follow_a_profile_that_was_renamed_before_the_upgrade() {
    let world = restored();
    world.edit_config(|config| {
        let secret = format!("secret = '{}'", world.field("kraken", "secret"));
        config.replace("profiles.main", "profiles.futures").replace("secret = { vault = true }", &secret)
    });
    assert_eq!(
        world.run(&["export", "fills", "-p", "futures"]).ok().out,
        FILLS.replace(",main,", ",futures,")
    );
}

#[test]
fn a_newer_vault_or_config_is_refused_untouched() {
    let world = restored();
    let mut recipient = age::scrypt::Recipient::new("passphrase".into());
    recipient.set_work_factor(2);
    let newer_vault = age::encrypt(&recipient, br#"{"version": 2, "profiles": []}"#).unwrap();
    for (file, bytes) in [("vault.age", newer_vault), ("config.toml", b"version = 2\n[novelty]\n".to_vec())] {
        let path = world.home.path().join(file);
        std::fs::write(&path, &bytes).unwrap();
        let mut add = world.import(world.home.path(), "more", "kraken", &["--keep", "vault"]);
        finish(add.env("TICKDESK_PASSPHRASE", "passphrase")).fails(1, "from a newer tickdesk");
        assert_eq!(std::fs::read(&path).unwrap(), bytes);
    }
}
