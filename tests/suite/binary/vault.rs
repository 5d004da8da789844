//! The vault, through the commands that use it.

use tempfile::TempDir;

use super::every_venue::on_each;
#[cfg(unix)]
use super::pty::{ENTER, Pty};
use super::{World, command, finish};

#[cfg(unix)]
#[test]
fn two_writers_lose_nothing_and_no_failure_changes_the_file() {
    let (world, home) = (World::new(), TempDir::new().unwrap());
    let add = |name, venue, passphrase| {
        finish(
            world
                .import(home.path(), name, venue, &["--keep", "vault"])
                .env("TICKDESK_PASSPHRASE", passphrase),
        )
    };
    let with = |passphrase, arguments: &[&str]| {
        finish(
            command(home.path(), arguments)
                .env("TICKDESK_PASSPHRASE", passphrase)
                .env("TICKDESK_NEW_PASSPHRASE", "second one"),
        )
    };
    on_each(&["kraken", "orderly"], |venue| _ = add(venue, venue, "first one").ok());
    let path = home.path().join("vault.age");
    #[cfg(unix)]
    for file in [&path, &home.path().join("config.toml")] {
        assert_eq!(std::os::unix::fs::MetadataExt::mode(&file.metadata().unwrap()) & 0o777, 0o600);
    }
    with("", &["markets", "-p", "kraken"]).ok();
    with("", &["account", "-p", "kraken"]).fails(1, "TICKDESK_PASSPHRASE");
    with("first one", &["vault", "passphrase"]).ok();
    with("second one", &["account", "-p", "kraken"]).ok();
    let mut asking = Pty::open(home.path(), &["account", "-p", "orderly"]);
    asking.see("Vault passphrase:").until_unechoed().press("second one").press(ENTER).see("10000");
    assert!(!asking.transcript().contains("second"));

    let sealed = std::fs::read(&path).unwrap();
    add("more", "arcus", "first one").fails(1, "passphrase is wrong");
    assert_eq!(std::fs::read(&path).unwrap(), sealed);
    std::fs::write(&path, &sealed[..sealed.len() - 9]).unwrap();
    add("more", "arcus", "second one").fails(1, "damaged");
    assert_eq!(std::fs::read(&path).unwrap(), sealed[..sealed.len() - 9]);
    assert!(!std::fs::read_to_string(home.path().join("config.toml")).unwrap().contains("more"));
}
