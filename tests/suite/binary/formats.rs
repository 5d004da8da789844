//! Files of every released format open whole, and newer ones are refused untouched.
//!
//! The fixtures are never regenerated. A new format gets a folder beside them.

use tickdesk::store::{Journal, Scope};

use super::{World, command, finish};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/format-1");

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
    let journal = Journal::open(&world.home.path().join("journal.sqlite")).unwrap();
    let live =
        journal.live_orders(&Scope { profile: "main".into(), venue: "kraken", network: "sandbox" }).unwrap();
    assert_eq!(
        live.iter().map(|order| format!("{} {:?}", order.size, order.price)).collect::<Vec<_>>(),
        ["0.2 Some(3100)"]
    );
    let mut exec = command(world.home.path(), &["exec", "-m", "ETH", "buy 0.3", "--yes"]);
    // Only an account that was read, with the vault's secret, gets as far as this guard.
    finish(exec.env("TICKDESK_PASSPHRASE", "fixture passphrase")).fails(1, "limit of 900");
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
