//! Keys in the forms that people have them, and adding and removing profiles by command.

use base64::Engine;
use tempfile::TempDir;

use super::every_venue::on_each;
use super::{VENUES, World, command, finish, run};

fn pem(seed: &[u8]) -> String {
    let der = [&hex::decode("302e020100300506032b657004220420").unwrap(), seed].concat();
    let body = base64::engine::general_purpose::STANDARD.encode(der);
    format!("-----BEGIN PRIVATE KEY-----\r\n{body}\r\n-----END PRIVATE KEY-----\r\n")
}

#[test]
fn every_form_of_a_secret_signs_as_the_clean_one() {
    on_each(&VENUES, |venue| {
        let world = World::new();
        let (key, file) =
            (world.field(venue, "secret"), world.home.path().join(format!("sandbox-{venue}-secret.key")));
        let (head, tail) = key.split_at(20);
        let mut forms = vec![
            format!("\u{feff} \"{key}\"\u{a0}\r\n"),
            format!("“{head}\r\n  {tail}”"),
            format!("export MY_SECRET='{key}'\n"),
            format!("# mine\nAPI_KEY=abc\nAPI_SECRET={key}\n"),
            serde_json::json!({"key": "abc", "secretKey": key}).to_string(),
        ];
        match venue {
            "orderly" => {
                forms.extend([key[8..].to_owned(), pem(&bs58::decode(&key[8..]).into_vec().unwrap())])
            }
            "arcus" => forms.extend([
                format!("0X{}", key.to_uppercase()),
                format!("ed25519:{key}"),
                pem(&hex::decode(&key).unwrap()),
            ]),
            _ => {}
        }
        let utf16 = format!("\u{feff}{key}\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
        let equity = world.read(venue, "account")["equity"].clone();
        for form in forms.into_iter().map(String::into_bytes).chain([utf16]) {
            std::fs::write(&file, &form).unwrap();
            // Arcus reads need no key, so there an order is the proof.
            if venue == "arcus" {
                world.bid(venue).ok();
            }
            assert_eq!(world.read(venue, "account")["equity"], equity);
        }
        std::fs::write(&file, vec![b'a'; (1 << 20) + 1]).unwrap();
        world.bid(venue).fails(1, "larger than 1 MiB");
    });
}

#[test]
fn each_mix_up_has_its_own_message_and_saves_nothing() {
    let (world, home) = (World::new(), TempDir::new().unwrap());
    let field = |venue, name| world.field(venue, name);
    let arcus_key = ed25519_dalek::SigningKey::from_bytes(
        &hex::decode(field("arcus", "secret")).unwrap().try_into().unwrap(),
    );
    let swapped = |venue, one, other| vec![(one, field(venue, other)), (other, field(venue, one))];
    for (venue, changes, words) in [
        ("orderly", swapped("orderly", "account_id", "secret"), "swapped"),
        ("kraken", swapped("kraken", "api_key", "secret"), "swapped"),
        ("openfish", swapped("openfish", "api_key", "secret"), "swapped"),
        ("arcus", swapped("arcus", "address", "secret"), "swapped"),
        ("arcus", vec![("secret", hex::encode(arcus_key.verifying_key().as_bytes()))], "the public half"),
        ("kraken", vec![("secret", field("kraken", "api_key"))], "is the public key"),
        ("orderly", vec![("account_id", field("arcus", "address"))], "a wallet address, not an account id"),
        ("orderly", vec![("secret", field("orderly", "secret")[..30].to_owned())], "cut off"),
        ("arcus", vec![("secret", field("arcus", "secret")[..60].to_owned())], "cut off"),
        ("dipcoin", vec![("secret", field("dipcoin", "secret")[..60].to_owned())], "cut off"),
        ("openfish", vec![("wallet_key", field("openfish", "wallet_key")[..60].to_owned())], "cut off"),
    ] {
        let mut add = world.import(home.path(), "a", venue, &[]);
        add.envs(changes.iter().map(|(name, value)| (format!("DESK_{name}"), value)));
        let refused = finish(&mut add).fails(1, words).fails(1, "Nothing was saved");
        assert!(!refused.err.contains(&field(venue, "secret")[12..28]));
    }
    assert!(!home.path().join("config.toml").exists());
    let typed = run(
        home.path(),
        &["profile", "add", "a", "--venue", "kraken", "--network", "sandbox", "--set", "secret=hunter2"],
    );
    assert!(!typed.fails(2, "--from secret=env:NAME").err.contains("hunter2"));
}

#[test]
fn rewrites_keep_comments_and_line_ends() {
    let (world, home) = (World::new(), TempDir::new().unwrap());
    let path = home.path().join("config.toml");
    let own = "# mine\r\nversion = 1 # one\r\n\r\n[profiles.old] # here\r\nvenue = 'KRAKEN'\r\nnetwork = 'Mainnet'\r\n";
    std::fs::write(
        &path,
        format!("\u{feff}{own}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
    )
    .unwrap();
    finish(&mut world.import(home.path(), "new", "kraken", &[])).ok();
    finish(&mut world.import(home.path(), "NEW", "arcus", &[])).fails(1, "already");
    let listed = run(home.path(), &["profile", "list", "--json"]).ok().json();
    assert_eq!([&listed[0]["venue"], &listed[1]["profile"], &listed[1]["secret"]], ["kraken", "new", "env"]);
    run(home.path(), &["profile", "remove", "new"]).fails(1, "--yes");
    run(home.path(), &["profile", "remove", "new", "--yes"]).ok();
    assert_eq!(std::fs::read_to_string(&path).unwrap(), own);
}

#[test]
fn a_key_is_created_and_revoked_without_a_terminal() {
    on_each(&["orderly", "arcus", "openfish"], |venue| {
        let (world, home) = (World::new(), TempDir::new().unwrap());
        let with_wallet = |arguments: &[&str]| {
            finish(
                command(home.path(), arguments)
                    .args(["--from", "wallet_key=env:WALLET"])
                    .env("WALLET", "42".repeat(32)),
            )
        };
        let url = format!("rest_url={}", world.front(venue).rest_url());
        let add = |more: &[&str]| {
            let usual = [
                "profile",
                "add",
                "a",
                "--venue",
                venue,
                "--network",
                "sandbox",
                "--set",
                &url,
                "--create",
                "--keep",
                "file",
            ];
            with_wallet(&[&usual, more].concat())
        };
        if venue == "openfish" {
            add(&["--set", "email=a@example.com"]).fails(1, "is on the waitlist");
        }
        add(&["--set", "invitation=SAND-BOX1"]).ok();
        let (config, key) = (home.path().join("config.toml"), home.path().join("keys/a-secret"));
        let files = std::fs::read_dir(home.path().join("keys")).unwrap().map(|entry| entry.unwrap().path());
        let saved: Vec<_> = files.chain([config]).map(|path| (std::fs::read(&path).unwrap(), path)).collect();
        with_wallet(&["profile", "remove", "a", "--revoke", "--forget", "--yes"]).ok();
        assert!(!key.exists());
        saved.into_iter().for_each(|(bytes, path)| std::fs::write(path, bytes).unwrap());
        let report = run(home.path(), &["doctor"]);
        assert!(report.code == 1 && report.out.contains("FAIL key"), "{report:?}");
    });
}
