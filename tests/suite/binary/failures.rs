//! Each way that a command can fail gives one clear message and the right exit code.

use serde_json::json;

use super::{Run, World, command, finish};
use crate::rig::{Answer, Stub};

const PRIVATE_COMMANDS: [&[&str]; 4] = [
    &["account"],
    &["orders", "--json"],
    &["exec", "-m", "ETH", "buy 0.1", "--yes"],
    &["request", "GET", "/v1/positions"],
];

#[track_caller]
fn assert_one_message(run: Run, code: i32, words: &str) {
    let run = run.fails(code, words);
    assert_eq!(run.err.lines().count(), 1, "{run:#?}");
}

#[track_caller]
fn assert_all_fail(world: &World, words: &str) {
    for arguments in PRIVATE_COMMANDS {
        assert_one_message(world.run(&[arguments, &["-p", "orderly"]].concat()), 1, words);
    }
}

fn point_at(world: &World, url: &str) {
    world.edit_config(|config| config.replace(&world.front("orderly").rest_url(), url));
}

#[test]
fn a_wrong_key() {
    let world = World::new();
    let key_file = world.home.path().join("sandbox-orderly-secret.key");
    std::fs::write(&key_file, bs58::encode([7; 32]).into_string()).unwrap();
    assert_all_fail(&world, "key");
    std::fs::remove_file(key_file).unwrap();
    assert_all_fail(&world, "`secret` cannot be read");
    world.run(&["book", "-p", "orderly", "-m", "ETH"]).ok();
}

#[test]
fn an_unreachable_host() {
    let world = World::new();
    // Bound and never listening, so that no other test can be given the port.
    let closed = tokio::net::TcpSocket::new_v4().unwrap();
    closed.bind(([127, 0, 0, 1], 0).into()).unwrap();
    point_at(&world, &format!("http://{}", closed.local_addr().unwrap()));
    assert_all_fail(&world, "Cannot reach");
}

#[test]
fn an_html_error_page() {
    let world = World::new();
    let page = "<html><title>Bad \u{1b}[2Jgateway</title></html>";
    let stub = world.threads.block_on(Stub::http(|_| Answer::Http(502, page.to_owned())));
    point_at(&world, &stub.url);
    assert_all_fail(&world, "HTML page");
    let write = world
        .run(&["request", "-p", "orderly", "POST", "/v1/order", "--body", "{}", "--yes"])
        .fails(3, "not known");
    assert!(!write.err.contains('\u{1b}'));
    assert_eq!(stub.seen("POST /v1/order").len(), 1);
}

#[test]
fn an_unknown_market_or_profile() {
    let world = World::new();
    assert_one_message(world.run(&["book", "-p", "orderly", "-m", "EHT"]), 1, "Did you mean ETH?");
    assert_one_message(world.exec("orderly", "NOPE", "buy 1"), 1, "no market 'NOPE'");
    assert_one_message(world.run(&["account", "-p", "nope"]), 1, "There are: orderly");
    assert_one_message(world.run(&["exec", "-p", "orderly", "buy 1"]), 2, "-m");
    assert_one_message(world.run(&["demo"]), 2, "needs a terminal");
}

#[test]
fn a_bad_config() {
    let world = World::new();
    let profile = "version = 1\n[profiles.orderly]\nvenue = 'orderly'\n";
    for (rest, words) in [
        ("network = 'sandbox'\nsecret = hunter2", "line 5: This is not valid TOML"),
        (
            "network = 'sandbox'\nsecert = 'hunter2'",
            "line 5: `secert` is not a setting here. Did you mean `secret`?",
        ),
        ("network = 'moon'", "line 4: `network` must be one of: mainnet, testnet, sandbox"),
        ("", "line 2: The profile orderly needs `network`"),
        ("network = 'sandbox'", "`rest_url` is missing"),
    ] {
        world.edit_config(|_| format!("{profile}{rest}"));
        assert_all_fail(&world, words);
    }
}

#[test]
fn secrets_come_from_the_environment_or_a_command_and_only_when_needed() {
    let world = World::new();
    let fields = world.front("orderly").profile_fields();
    let field = |name: &str| fields.iter().find(|(field, _)| field == name).unwrap().1.clone();
    let profile =
        format!("venue = 'orderly'\nnetwork = 'sandbox'\nrest_url = '{}'", world.front("orderly").rest_url());
    let with_secret = |source: &str| {
        world.edit_config(|_| {
            format!("[profiles.a]\n{profile}\naccount_id = '{}'\nsecret = {source}", field("account_id"))
        });
    };
    with_secret("{ env = 'DESK_TEST_KEY' }");
    world.run(&["markets"]).ok();
    assert_one_message(world.run(&["account"]), 1, "DESK_TEST_KEY is not set");
    finish(command(world.home.path(), &["account"]).env("DESK_TEST_KEY", field("secret"))).ok();
    if cfg!(unix) {
        with_secret(&format!("{{ command = {} }}", json!(["echo", field("secret")])));
        world.run(&["account"]).ok();
    }
    world.edit_config(|_| format!("[profiles.a]\n{profile}"));
    world.run(&["book", "-m", "ETH"]).ok();
    assert_one_message(world.run(&["account"]), 1, "has no keys");
}

#[test]
fn without_a_journal_entries_are_refused_and_exits_go() {
    let world = World::new();
    world.exec("orderly", "ETH", "buy 0.2").ok();
    world.exec("orderly", "ETH", "buy 0.2 at 3000").ok();
    std::fs::write(world.home.path().join("journal.sqlite"), [b'x'; 4096]).unwrap();
    world.exec("orderly", "ETH", "buy 0.3").fails(1, "cancel and close still work");
    world.exec("orderly", "ETH", "cancel all").ok();
    world.exec("orderly", "ETH", "close").ok();
    let ledger = world.front("orderly").ledger();
    assert_eq!((ledger.orders.len(), ledger.positions.len()), (3, 0));
}
