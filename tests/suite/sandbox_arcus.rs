//! The Arcus front, as a client with no adapter finds it.

mod client;
mod exits;
pub mod wire;

use client::{Client, post};
use rust_decimal::dec;
use serde_json::{Value, json};
use tickdesk::sandbox::serve::json::merged;
use tickdesk::sandbox::{Condition, Sandbox};
use wire::{PATIENCE, Socket, field, http, now_ms};

async fn start() -> (Sandbox, Client) {
    let (sandbox, front) = wire::start("arcus").await;
    (sandbox, Client::of(&front))
}

async fn follow_orders(client: &Client) -> Socket {
    let mut socket = Socket::open(&client.front, "/v1/ws").await.unwrap();
    socket
        .send(json!({"type": "subscribe", "channel": "orders", "id": client.address, "accountIndex": 0}))
        .await;
    socket.next(|frame| frame["type"] == "subscribed").await.unwrap();
    socket
}

async fn update(socket: &mut Socket) -> Value {
    socket.next(|frame| frame["type"] == "channel_data").await.unwrap()["contents"].take()
}

#[tokio::test]
async fn the_vectors_verify_and_tampered_ones_do_not() {
    let (_sandbox, front) = wire::start("arcus").await;
    front.set_skew(1_797_624_702_000 - now_ms());
    let file: Value = serde_json::from_str(include_str!("../vectors/arcus.json")).unwrap();
    let vectors = file["vectors"].as_array().unwrap();
    let named = |name: &str| vectors.iter().find(|vector| vector["name"] == name).unwrap();
    let replay = async |vector: &Value, from: &str, to: &str| {
        let call = &vector["http"];
        let headers = ["X-API-Key", "X-Timestamp", "X-Signature"]
            .map(|name| call["headers"][name].as_str().unwrap_or_default());
        let (path, body) = (call["path"].as_str().unwrap(), call["body_text"].as_str().unwrap());
        let (status, reply) = post(&front, path, headers, &body.replace(from, to)).await;
        (status, reply.to_string())
    };
    for name in ["create_api_key_personal_sign_legacy", "create_api_key_eip712"] {
        assert_eq!(replay(named(name), "console", "cansole").await.0, 401, "{name}");
        assert_eq!(replay(named(name), "", "").await.0, 202, "{name}");
    }
    let keys = format!("/v1/apiKeys?address={}", file["keys"]["wallet_address"].as_str().unwrap());
    let listed =
        async { while http(&front, "GET", &keys, &[], "").await.1["apiKeys"][0]["status"] != "ACTIVE" {} };
    tokio::time::timeout(PATIENCE, listed).await.unwrap();
    assert_eq!(replay(named("create_api_key_eip712"), "", "").await.0, 409);

    let signed: Vec<_> =
        vectors.iter().filter(|vector| vector["scheme"].is_u64() && vector["http"].is_object()).collect();
    assert_eq!(signed.len(), 10);
    for vector in signed {
        let tampered = match vector["action"].as_str().unwrap() {
            "cancelOrder" => replay(vector, "\"marketId\":1", "\"marketId\":2").await,
            _ if vector["scheme"] == 2 => replay(vector, "{", "{\"more\":1,").await,
            _ => replay(vector, "1805400701123456", "1805400701123457").await,
        };
        assert!(tampered.1.contains("signature"), "{}: {tampered:?}", vector["name"]);
        let (status, reply) = replay(vector, "", "").await;
        assert!(status < 300 && !reply.contains("signature"), "{}: {reply}", vector["name"]);
        assert_eq!(replay(vector, "", "").await.0, 401, "{} was taken twice", vector["name"]);
    }

    front.set_price("ETH-USD", dec!(10200));
    let mut socket = Socket::open(&front, "/v1/ws").await.unwrap();
    let frame = named("place_gtt_no_client_id_over_ws")["ws_frame_text"].as_str().unwrap();
    socket.send(serde_json::from_str(frame).unwrap()).await;
    assert_eq!(socket.next(|frame| frame["id"] == 7).await.unwrap()["status"], 202);

    assert_eq!(replay(named("revoke_api_key_eip712"), "", "").await.0, 202);
    assert_eq!(http(&front, "GET", &keys, &[], "").await.1["apiKeys"][0]["status"], "DELETED");
}

#[tokio::test]
async fn the_gate_refuses_in_the_venues_words() {
    let (_sandbox, client) = start().await;
    let cases = [
        (json!({"price": "3100.005"}), 400, "Tick"),
        (json!({"price": "10000.01"}), 400, "Tick"),
        (json!({"price": "1000"}), 400, "OracleDeviation"),
        (json!({"quantity": "0.001"}), 400, "InvalidRequest"),
        (json!({"quantity": "99999999"}), 400, "OrderSizeTooLarge"),
        (json!({"timeInForce": "IOC", "goodTilTime": null}), 400, "InvalidRequest"),
        (
            json!({"orderType": "MARKET", "timeInForce": "IOC", "price": "3500"}),
            400,
            "MarketPriceSlippageToleranceTooHigh",
        ),
        (json!({"tpslType": "STOP_LOSS", "stopPrice": "3200"}), 501, "NotImplemented"),
        (json!({"accountIndex": 1}), 403, "Forbidden"),
    ];
    for (changes, status, kind) in cases {
        let reply = client.place(changes.clone()).await;
        assert_eq!((reply.0, reply.1["errorType"].as_str()), (status, Some(kind)), "{changes}");
    }
    client.front.set_skew(31_000);
    assert!(client.place(json!({})).await.1["error"].as_str().unwrap().contains("timestamp expired"));
    assert!(client.front.ledger().orders.is_empty());
}

#[tokio::test]
async fn a_socket_call_is_acknowledged_before_it_is_rejected() {
    let (_sandbox, client) = start().await;
    let mut socket = follow_orders(&client).await;
    let cases = [
        (json!({"quantity": "900"}), "UNDERCOLLATERALIZED"),
        (json!({"timeInForce": "ALO", "price": "3200"}), "POST_ONLY_WOULD_CROSS"),
        (json!({"timeInForce": "IOC"}), "IOC_CANCELED"),
        (json!({"reduceOnly": true}), "REDUCE_ONLY_WOULD_INCREASE"),
    ];
    for (id, (changes, reason)) in cases.into_iter().enumerate() {
        let stamp = client.stamp();
        let body = client.order(stamp, changes);
        let request = json!({
            "type": "placeOrder", "payload": body, "apiKey": client.key(), "timestamp": stamp.to_string(),
            "signature": client.sign(1, stamp, &body),
        });
        socket.send(json!({"type": "post", "id": id, "request": request})).await;
        let ack = socket.next(|_| true).await.unwrap();
        assert_eq!(ack["result"]["status"], "ACK");
        let report = update(&mut socket).await;
        assert_eq!(
            (&report["orderId"], report["rejectionReason"].as_str()),
            (&ack["result"]["orderId"], Some(reason))
        );
        assert_eq!(client.read("orders", "&status=REJECTED").await.1["orders"][0]["rejectionReason"], reason);
    }
    assert_eq!(client.front.requests().iter().filter(|request| request.method == "WS").count(), 4);
    socket.send(json!({"type": "get", "id": 3, "request": {"type": "time"}})).await;
    assert_eq!(socket.next(|_| true).await.unwrap()["type"], "error");
}

#[tokio::test]
async fn a_modify_shows_as_a_cancel_and_a_failed_one_as_market_zero() {
    let (_sandbox, client) = start().await;
    let id = client.place(json!({"clientId": "a"})).await.1["orderId"].take();
    assert_eq!(id, client.front.ledger().orders[0].wire_id);
    let mut socket = follow_orders(&client).await;
    assert_eq!(client.amend(json!({"orderId": id, "clientId": "a"})).await.0, 400);
    assert_eq!(client.amend(json!({"orderId": id, "price": "3090"})).await.0, 202);
    assert_eq!(update(&mut socket).await["cancelReason"], "MODIFY_CANCELED");
    assert_eq!(update(&mut socket).await["price"], "3090");
    client.amend(json!({"orderId": id, "timeInForce": "ALO"})).await;
    let failure = update(&mut socket).await;
    assert_eq!((&failure["orderId"], failure["marketDisplayName"].as_str()), (&id, Some("MARKET-0")));
    let open = client.read("openOrders", "").await.1["orders"][0].take();
    assert_eq!((open["status"].as_str(), open["timeInForce"].as_str()), (Some("OPEN"), Some("GTC")));
}

#[tokio::test]
async fn a_position_stop_needs_the_header_and_closes_the_position() {
    let (_sandbox, client) = start().await;
    client.place(json!({"price": "3200"})).await;
    let leg = json!({
        "orderSide": "SELL", "orderType": "MARKET", "timeInForce": "IOC", "quantity": "0", "price": "2900", "reduceOnly": true,
        "tpslType": "STOP_LOSS", "stopPrice": "3000",
    });
    for (op, header, status) in [(4, "", "ERROR"), (1, "x", "ERROR"), (4, "x", "ACK")] {
        let stamp = client.stamp();
        let order = client.order(stamp, leg.clone());
        let order = merged(json!({"signature": client.sign(op, stamp, &order)}), order);
        let reply = client
            .send("batchPlaceOrders", stamp, header, &json!({"grouping": "positionTpsl", "orders": [order]}))
            .await;
        assert_eq!((reply.0, reply.1["responses"][0]["status"].as_str()), (202, Some(status)));
    }
    assert_eq!(
        client.read("openOrders", "&status=OPEN,UNTRIGGERED").await.1["orders"][0]["triggerPrice"],
        "3000"
    );
    client.front.set_price("ETH-USD", dec!(2990));
    assert_eq!(client.read("positions", "").await.1["positions"], json!({}));
    assert_eq!(client.read("fills", "").await.1["fills"][0]["positionEffect"], "CLOSE_LONG");
}

#[tokio::test]
async fn documented_signing_differs_in_expiry_case_and_modify() {
    let (_sandbox, mut client) = start().await;
    assert!(client.front.set_condition(Condition::DocumentedSigning));
    assert_eq!(field(&client.front, "signing"), "documented");
    assert_eq!(client.place(json!({"timeInForce": "IOC"})).await.0, 401);
    assert_eq!(client.place(json!({"timeInForce": "IOC", "goodTilTime": null})).await.0, 202);
    assert_eq!(client.place(json!({"clientId": "Ab"})).await.0, 401);
    client.lower = true;
    let id = client.place(json!({"clientId": "Ab"})).await.1["orderId"].take();
    client.amend(json!({"orderId": id, "clientId": "Ab", "price": "3090"})).await;
    client.amend(json!({"orderId": id, "price": "3080"})).await;
    assert_eq!(client.front.ledger().orders[1].price, Some(dec!(3090)));
}

#[tokio::test]
async fn leverage_the_dead_man_and_the_ip_budget() {
    let (_sandbox, client) = start().await;
    let refused = client.set("setLeverage", json!({"marketId": 2, "leverage": 26})).await;
    assert_eq!((refused.0, refused.1["leverage"].as_u64()), (422, Some(25)));
    client.place(json!({})).await;
    assert_eq!(client.set("scheduleCancel", json!({"time": (now_ms() + 1000) * 1000})).await.0, 400);
    assert_eq!(
        client.set("scheduleCancel", json!({"time": (now_ms() + 15_000) * 1000})).await.1["status"],
        "scheduled"
    );
    client.front.set_skew(16_000);
    assert_eq!(client.read("openOrders", "").await.1["total"], 0);
    client.front.set_rate_limits(true);
    for _ in 0..12 {
        assert_eq!(client.set("setLeverage", json!({"marketId": 2, "leverage": 5})).await.0, 200);
    }
    assert_eq!(client.set("setLeverage", json!({"marketId": 2, "leverage": 5})).await.1["reason"], "ip");
}

#[tokio::test]
async fn each_condition_has_its_own_refusal() {
    let cases = [
        (Condition::Unfunded, 404, 202),
        (Condition::NotWhitelisted, 403, 403),
        (Condition::RegionBlocked, 200, 403),
        (Condition::KeyExpired, 200, 401),
        (Condition::KeyRevoked, 200, 401),
        (Condition::TradingDisabled, 200, 503),
        (Condition::SocketsGone, 200, 202),
    ];
    for (condition, read, write) in cases {
        let (_sandbox, client) = start().await;
        assert!(client.front.set_condition(condition));
        assert_eq!(
            (client.read("account", "").await.0, client.place(json!({})).await.0),
            (read, write),
            "{condition:?}"
        );
        assert_eq!(
            Socket::open(&client.front, "/v1/ws").await.is_none(),
            condition == Condition::SocketsGone
        );
    }
}
