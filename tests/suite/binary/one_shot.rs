//! The command-line contract: reads, `exec`, `request` and `sandbox`.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use rust_decimal::dec;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::{World, command, decimal, run};

const ETH: &str = "PERP_ETH_USDC";

#[test]
fn the_sandbox_command_serves_a_funded_profile() {
    let home = TempDir::new().unwrap();
    let arguments =
        ["sandbox", "--dir", home.path().to_str().unwrap(), "--seed", "7", "--still", "--skew", "-400"];
    let mut sandbox =
        command(home.path(), &arguments).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut line = String::new();
    BufReader::new(sandbox.stdout.take().unwrap()).read_line(&mut line).unwrap();
    let account = run(home.path(), &["account", "-p", "orderly", "--json"]);
    sandbox.kill().unwrap();
    sandbox.wait().unwrap();
    assert!(line.starts_with("ready"), "{line}");
    let account = account.ok().json();
    assert_eq!([&account["currency"], &account["equity"], &account["available"]], ["USDC", "10000", "10000"]);
}

#[test]
fn markets_and_books_print_exact_decimals() {
    let world = World::new();
    let spell = world.run(&["markets", "-p", "orderly", "-m", "spell", "--json"]).ok().json();
    assert_eq!([&spell[0]["market"], &spell[0]["tick"]], ["PERP_SPELL_USDC", "0.00000001"]);
    let book = world.run(&["book", "-p", "orderly", "-m", "spell", "--json"]).ok().json();
    let price = |side: &str, level: usize| decimal(&book[side][level][0]);
    assert!(price("bids", 1) < price("bids", 0) && price("bids", 0) < price("asks", 0));
    assert!(price("asks", 0) < price("asks", 1) && price("asks", 1) < dec!(0.0001));
    assert!(world.run(&["markets", "-p", "orderly"]).ok().out.starts_with("MARKET "));
}

#[test]
fn an_order_is_placed_changed_and_cancelled() {
    let world = World::new();
    let exec = |text: &str| world.exec("orderly", "ETH", text).ok().order();
    let placed = exec("buy $500 at 3,100.5 po");
    let terms =
        |order: &Value| json!(["market", "side", "price", "size", "filled", "status"].map(|key| &order[key]));
    assert_eq!(terms(&placed), json!([ETH, "buy", "3100.5", "0.1612", "0", "open"]));
    let id = placed["id"].as_str().unwrap();
    exec(&format!("move {id} to 3090"));
    world.front("orderly").trade_against(ETH, false, dec!(0.05), dec!(3090));
    exec(&format!("resize {id} to 0,2"));
    assert_eq!(
        terms(&world.read("orderly", "orders")[0]),
        json!([ETH, "buy", "3090", "0.2", "0.05", "open"])
    );
    assert_eq!(exec(&format!("cancel {id}"))["status"], "cancelled");
    assert_eq!(world.read("orderly", "orders"), json!([]));
    world.exec("orderly", "ETH", &format!("cancel {id}")).fails(1, "No open order");
}

#[test]
fn a_position_is_opened_protected_and_flattened() {
    let world = World::new();
    let exec = |text: &str| world.exec("orderly", "ETH", text).ok();
    exec("lev 5");
    let entry = exec("sell 0.6 sl 3200 tp 3000").order();
    assert_eq!([&entry["status"], &entry["filled"]], ["filled", "0.6"]);
    exec("close 50%");
    let position = &world.read("orderly", "positions")[0];
    assert_eq!([&position["market"], &position["size"], &position["leverage"]], [ETH, "-0.3", "5"]);
    exec("cancel stops");
    let stop = exec("stop at 3210 limit 3215").order();
    assert_eq!(exec(&format!("move {} to 3220", stop["id"].as_str().unwrap())).order()["price"], "3225");
    exec("tp 50% at 3000");
    exec("buy 0.1 at 3000");
    exec("cancel buys");
    assert_eq!(world.read("orderly", "orders").as_array().unwrap().len(), 2);
    world.exec("orderly", "BTC", "buy 0.01").ok();
    world.run(&["exec", "flatten all", "--yes"]).ok();
    assert_eq!([world.read("orderly", "orders"), world.read("orderly", "positions")], [json!([]), json!([])]);
    assert_eq!(
        world.read("orderly", "fills").as_array().unwrap().len(),
        world.front("orderly").ledger().fills.len()
    );
}

#[test]
fn an_order_that_comes_to_nothing_exits_with_1() {
    let world = World::new();
    let crossing = world.exec("orderly", "ETH", "buy 0.1 at ask+1 po").fails(1, "post-only");
    assert_eq!(crossing.order()["status"], "cancelled");
    world.exec("orderly", "ETH", "lev 1").ok();
    assert_eq!(
        world.exec("orderly", "ETH", "buy 10 at 3100").fails(1, "The venue said").order()["status"],
        "rejected"
    );
}

#[test]
fn nothing_is_sent_without_consent_or_past_a_guard() {
    let world = World::new();
    let exec = ["exec", "-p", "orderly", "-m", "ETH", "buy 0.1"];
    world.run(&exec).fails(1, "--yes");
    let preview = world.run(&[&exec[..], &["--dry-run", "--yes"]].concat()).ok().out;
    for part in
        ["orderly sandbox (PRACTICE)", "ETH-PERP", "BUY 0.1 ETH", "Notional", "Est. fee     0.19 USDC"]
    {
        assert!(preview.contains(part), "{preview}");
    }
    world.exec("orderly", "ETH", "buy 1 3100").fails(2, "  buy 1 3100\n        ^^^^");
    world.exec("orderly", "ETH", "buy 1 at 3100.005").fails(1, "3100 and 3100.01");
    world.edit_config(|config| config + "\n[profiles.orderly.guards]\nmax_notional = 100\n");
    world.exec("orderly", "ETH", "buy 0.1").fails(1, "max_notional");
    world.run(&["request", "-p", "orderly", "DELETE", "/v1/orders"]).fails(1, "--yes");
    assert!(
        world
            .front("orderly")
            .requests()
            .iter()
            .all(|request| request.method == "GET" || request.target.contains("public"))
    );
}

#[test]
fn request_signs_what_it_is_given_and_opens_no_connection_for_a_dry_run() {
    let world = World::new();
    let vectors: Value = serde_json::from_str(include_str!("../../vectors/orderly.json")).unwrap();
    let vector = vectors["vectors"]
        .as_array()
        .unwrap()
        .iter()
        .find(|vector| vector["name"] == "post_order_spaced_json")
        .unwrap();
    let input = |name: &str| vector["inputs"][name].as_str().unwrap();
    let (account, secret, url) = (input("account_id"), input("secret"), world.front("orderly").rest_url());
    let profile = format!(
        "venue='Orderly'\nnetwork='sandbox'\nrest_url='{url}'\naccount_id='{account}'\nsecret='{secret}'"
    );
    world.edit_config(|config| format!("{config}\n[profiles.vector]\n{profile}"));
    let call = ["request", "-p", "vector", "POST", "/v1/order", "--body", input("body")];
    let signed = world
        .run(&[&call[..], &["--dry-run", "--timestamp", "1790000004151", "--json"]].concat())
        .ok()
        .json();
    assert_eq!(signed["message"], vector["signed_message"]);
    assert_eq!(signed["headers"]["orderly-signature"], vector["expected"]["signature_base64url_nopad"]);
    assert_eq!(signed["url"], format!("{url}/v1/order"));
    assert_eq!(world.front("orderly").requests(), []);

    let holding = world.run(&["request", "-p", "orderly", "get", "/v1/client/holding", "--json"]).ok().json();
    assert_eq!(holding["data"]["holding"][0]["token"], "USDC");
    world
        .run(&["request", "-p", "orderly", "POST", "/v1/order", "--body", "{}", "--yes"])
        .fails(1, "The venue said");
}

#[test]
fn commands_in_quick_succession_wait_out_the_rate_limit() {
    let world = World::new();
    world.exec("orderly", "ETH", "buy 0.2").ok();
    world.front("orderly").set_rate_limits(true);
    for text in ["stop 50% at 3000", "tp 50% at 3300"] {
        world.exec("orderly", "ETH", text).ok();
    }
    assert_eq!(world.front("orderly").ledger().orders.len(), 3);
}

#[test]
fn completions_know_the_commands_and_flags() {
    let script = World::new().run(&["completions", "bash"]).ok().out;
    assert!(script.contains("doctor") && script.contains("--dry-run"));
}

#[test]
fn a_closed_pipe_is_no_error() {
    let home = tempfile::TempDir::new().unwrap();
    for arguments in [["completions", "bash"], ["export", "fills"]] {
        let (_, closed) = std::io::pipe().unwrap();
        assert_eq!(super::finish(super::command(home.path(), &arguments).stdout(closed)).ok().err, "");
    }
}
