//! The Orderly front, driven by a raw client that shares no code with the adapter.

mod client;
mod exits;
mod onboarding;
mod sockets;

use client::{Client, ETH, amount, code, limit, start};
use rust_decimal::dec;
use serde_json::{Value, json};
use tickdesk::sandbox::engine::Status;
use tickdesk::sandbox::{Options, Sandbox};

#[tokio::test]
async fn the_config_is_private_and_never_replaces_a_foreign_one() {
    let (sandbox, front, _) = start().await;
    let home = tempfile::tempdir().unwrap();
    let dir = home.path().join("new");
    sandbox.write_config(&dir).unwrap();
    sandbox.write_config(&dir).unwrap();
    let config: toml_edit::DocumentMut =
        std::fs::read_to_string(dir.join("config.toml")).unwrap().parse().unwrap();
    let profile = &config["profiles"]["orderly"];
    assert_eq!(profile["rest_url"].as_str(), Some(front.rest_url().as_str()));
    let key = profile["secret"]["file"].as_str().unwrap();
    assert!(front.profile_fields().contains(&("secret".into(), std::fs::read_to_string(key).unwrap())));
    #[cfg(unix)]
    assert_eq!(std::os::unix::fs::MetadataExt::mode(&std::fs::metadata(key).unwrap()) & 0o777, 0o600);

    std::fs::write(home.path().join("config.toml"), "version = 1").unwrap();
    assert_eq!(sandbox.write_config(home.path()).unwrap_err().kind(), std::io::ErrorKind::AlreadyExists);
    assert_eq!(std::fs::read_to_string(home.path().join("config.toml")).unwrap(), "version = 1");
}

#[tokio::test]
async fn public_data_has_the_venues_quirks() {
    let (_sandbox, _, client) = start().await;
    let tiny = client.get("/v1/public/futures/PERP_SPELL_USDC").await;
    assert_eq!(tiny["data"]["mark_price"].to_string(), "3.765e-05");
    let unknown = client.get("/v1/public/futures/PERP_NO_USDC").await;
    assert_eq!((&unknown["success"], unknown.get("data")), (&json!(true), None));
    let book =
        client.post("/v1/public/query", json!({"type": "orderbook", "symbol": ETH, "max_level": 30})).await;
    assert!(book["data"]["asks"][29]["price"].is_string() && book["data"]["asks"][30].is_null());
    assert_eq!(client.post("/v1/public/query", json!({"type": "orderbook"})).await["code"], "INVALID_PARAM");
    let to = client.now() / 1000;
    let chart = client
        .get(&format!("/v1/tv/history?symbol={ETH}&resolution=60&from={}&to={}", to - 300 * 3600, to + 60))
        .await;
    let closes = chart["c"].as_array().unwrap();
    assert!(closes.len() >= 300);
    assert_eq!(amount(closes.last().unwrap()), dec!(3125));
}

#[tokio::test]
async fn an_order_rests_fills_and_leaves_its_pnl_unsettled() {
    let (_sandbox, front, client) = start().await;
    let id =
        client.post("/v1/order", limit(json!({"client_order_id": "a-1"}))).await["data"]["order_id"].clone();
    assert_eq!(code(&client.post("/v1/order", limit(json!({"client_order_id": "a-1"}))).await), -1007);
    let edit = limit(json!({"order_id": id, "order_price": 3000, "order_quantity": 2}));
    assert_eq!(client.send("PUT", "/v1/order", &edit.to_string()).await["data"]["status"], "EDIT_SENT");
    front.trade_against(ETH, false, dec!(0.5), dec!(3000));
    let order = client.get("/v1/client/order/a-1").await["data"].clone();
    assert_eq!((&order["status"], amount(&order["executed"])), (&json!("PARTIAL_FILLED"), dec!(0.5)));

    let totals = client.get("/v1/positions").await["data"].clone();
    assert_eq!(amount(&totals["rows"][0]["unsettled_pnl"]), dec!(62.05));
    assert_eq!(amount(&totals["account_value"]), dec!(10062.05));
    assert_eq!(amount(&totals["free_collateral"]), dec!(9437.05));
    assert_eq!(amount(&client.get("/v1/client/holding").await["data"]["holding"][0]["holding"]), dec!(10000));
    assert_eq!(client.get("/v1/trades").await["data"]["rows"][0]["is_maker"], 1);

    let cancel = format!("/v1/order?order_id={id}&symbol={ETH}");
    assert_eq!(client.send("DELETE", &cancel, "").await["data"]["status"], "CANCEL_SENT");
    assert_eq!(code(&client.send("DELETE", &cancel, "").await), -1006);
    assert_eq!(client.get("/v1/orders?status=INCOMPLETE").await["data"]["meta"]["total"], 0);
    assert_eq!(front.requests().iter().filter(|request| request.status == 409).count(), 1);
}

#[tokio::test]
async fn bad_orders_are_refused_with_the_venues_codes() {
    let (_sandbox, front, client) = start().await;
    for (change, expected) in [
        (json!({"order_price": "3100.001"}), -1103),
        (json!({"order_quantity": "0.10001"}), -1104),
        (json!({"order_quantity": "0.001"}), -1102),
        (json!({"order_price": 3219}), -1105),
        (json!({"order_price": 1874}), -1105),
        (json!({"order_quantity": 33}), -1101),
        (json!({"order_quantity": "99999999999999"}), -1104),
        (json!({"order_price": "1e308"}), -1005),
        (json!({"time_in_force": "GTC"}), -1004),
        (json!({"client_order_id": "-a"}), -1005),
        (json!({"reduce_only": true}), -1005),
        (json!({"symbol": "PERP_AAPL_USDC_mythos", "order_price": 230, "margin_mode": "CROSS"}), -1005),
    ] {
        assert_eq!(code(&client.post("/v1/order", limit(change.clone())).await), expected, "{change}");
    }
    assert_eq!(front.ledger().orders, []);
}

#[tokio::test]
async fn batches_ignore_reduce_only_and_crossing_post_only_is_cancelled_late() {
    let (_sandbox, front, client) = start().await;
    let orders = [
        json!({"order_type": "MARKET", "reduce_only": true}),
        json!({"order_price": "1.001"}),
        json!({"order_type": "POST_ONLY", "order_price": 3130}),
    ];
    let rows =
        client.post("/v1/batch-order", json!({"orders": orders.map(limit)})).await["data"]["rows"].clone();
    assert_eq!([0, 1, 2].map(|row| rows[row]["success"] == true), [true, false, true]);
    assert_eq!(front.ledger().positions[0].size, dec!(1));
    assert_eq!(
        client.get(&format!("/v1/order/{}", rows[2]["order_id"])).await["data"]["status"],
        "CANCELLED"
    );
}

#[tokio::test]
async fn a_bracket_hands_over_to_its_exits() {
    let (_sandbox, front, client) = start().await;
    let leg = |kind, at| json!({"symbol": ETH, "algo_type": kind, "side": "SELL", "type": "CLOSE_POSITION", "trigger_price": at});
    let exits = json!({"symbol": ETH, "algo_type": "POSITIONAL_TP_SL", "child_orders": [leg("TAKE_PROFIT", 3200), leg("STOP_LOSS", 3000)]});
    let bracket = json!({"symbol": ETH, "algo_type": "BRACKET", "side": "BUY", "type": "LIMIT", "price": "3100", "quantity": "1", "child_orders": [exits]});
    assert_eq!(client.post("/v1/algo/order", bracket).await["data"]["algo_type"], "BRACKET");
    assert_eq!(client.get("/v1/orders").await["data"]["rows"], json!([]));

    front.set_price(ETH, dec!(3090));
    let open = client.get("/v1/algo/orders?status=INCOMPLETE").await["data"]["rows"].clone();
    assert_eq!((&open[0]["algo_type"], &open[1]), (&json!("POSITIONAL_TP_SL"), &Value::Null));
    assert_eq!(code(&client.post("/v1/algo/order", exits).await), -1007);
    let (root, stop) = (&open[0]["algo_order_id"], &open[0]["child_orders"][1]["algo_order_id"]);
    let edit = json!({"order_id": root, "child_orders": [{"order_id": stop, "trigger_price": 3050}]});
    assert_eq!(client.send("PUT", "/v1/algo/order", &edit.to_string()).await["data"]["status"], "EDIT_SENT");

    front.set_price(ETH, dec!(3050));
    let tree = client.get(&format!("/v1/algo/order/{root}")).await["data"].clone();
    assert_eq!([&tree["root_algo_status"], &tree["child_orders"][0]["algo_status"]], ["FILLED", "CANCELLED"]);
    assert_eq!(front.ledger().positions, []);
}

#[tokio::test]
async fn a_trailing_stop_wakes_follows_the_mark_and_never_retreats() {
    let (_sandbox, front, client) = start().await;
    let stop = json!({
        "symbol": ETH, "algo_type": "TRAILING_STOP", "side": "SELL", "type": "MARKET", "quantity": 1,
        "callback_rate": "0.01", "activated_price": 3200,
    });
    client.post("/v1/algo/order", stop).await;
    for (mark, trigger, status) in [
        (dec!(3000), None, Status::Untriggered),
        (dec!(3200), Some(dec!(3168)), Status::Untriggered),
        (dec!(3300), Some(dec!(3267)), Status::Untriggered),
        (dec!(3280), Some(dec!(3267)), Status::Untriggered),
        (dec!(3267), Some(dec!(3267)), Status::Filled),
    ] {
        front.set_price(ETH, mark);
        let order = &front.ledger().orders[0];
        assert_eq!((order.trigger, order.status), (trigger, status), "at {mark}");
    }
}

#[tokio::test]
async fn only_the_dead_man_cancels_stops_along_with_orders() {
    let (_sandbox, front, client) = start().await;
    let stop = json!({"symbol": ETH, "algo_type": "STOP", "side": "BUY", "type": "MARKET", "quantity": 1, "trigger_price": 3200});
    client.post("/v1/algo/order", stop).await;
    client.send("DELETE", "/v1/orders", "").await;
    let arm = || client.post("/v1/order/cancel_all_after", json!({"trigger_after": 60_000}));
    assert_eq!(code(&arm().await), -1005);
    front.allow_dead_man(true);
    assert_eq!(arm().await["success"], true);
    assert_eq!(front.ledger().orders[0].status, Status::Untriggered);
    front.set_skew(60_000);
    assert!(matches!(front.ledger().orders[0].status, Status::Cancelled(_)));
}

#[tokio::test]
async fn leverage_is_set_on_both_paths_and_rate_limited() {
    let (_sandbox, front, client) = start().await;
    front.set_rate_limits(true);
    for leverage in 1..=6 {
        let reply = client.post("/v1/client/leverages", json!({"symbol": ETH, "leverage": leverage})).await;
        assert_eq!(code(&reply), if leverage <= 5 { 0 } else { -1003 });
    }
    assert_eq!(client.get(&format!("/v1/position/{ETH}")).await["data"]["leverage"], 5);
    client.post("/v1/client/leverage", json!({"leverage": 3})).await;
    assert_eq!(client.get("/v1/client/leverage?symbol=PERP_BTC_USDC").await["data"]["leverage"], 3);
}

#[tokio::test]
async fn the_clock_is_enforced() {
    let sandbox = Sandbox::start(Options { skew_ms: 400_000, ..Options::default() }).await.unwrap();
    let mut client = Client::of(sandbox.front("orderly").unwrap());
    assert_eq!(code(&client.get("/v1/positions").await), -1002);
    client.offset_ms = 390_000;
    assert_eq!(code(&client.get("/v1/positions").await), 0);
    client.receive_window = Some(5000);
    assert_eq!(code(&client.post("/v1/order", limit(json!({}))).await), -1005);
    client.offset_ms = 400_000;
    assert_eq!(code(&client.post("/v1/order", limit(json!({}))).await), 0);
}
