//! Registration, keys, and the signatures that the venue's own libraries produce.

use alloy_primitives::{B256, U256, keccak256};
use alloy_signer::SignerSync;
use alloy_signer_local::PrivateKeySigner;
use rust_decimal::dec;
use serde_json::{Value, json};
use tickdesk::sandbox::{Front, Sandbox};

use super::client::{Client, amount, code, limit, secret, start};
use super::sockets::Socket;

fn vectors() -> Vec<Value> {
    let file: Value = serde_json::from_str(include_str!("../../vectors/orderly.json")).unwrap();
    file["vectors"].as_array().unwrap().clone()
}

fn vector(name: &str) -> Value {
    vectors().into_iter().find(|vector| vector["name"] == name).unwrap()
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

/// Posts a vector's message with `changes`, signed afresh. `fields` are hashed in the order given.
async fn post_resigned(client: &Client, name: &str, changes: Value, fields: &[&str]) -> Value {
    let vector = vector(name);
    let (expected, mut body) = (&vector["expected"], vector["expected"]["request_body"].clone());
    body["message"].as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    let hash = |name: &str| text(&expected[name]).parse::<B256>().unwrap().to_vec();
    let mut encoded = hash("type_hash");
    for field in fields {
        let value = &body["message"][field];
        encoded.extend(match value.to_string().trim_matches('"').parse::<u64>() {
            Ok(number) => U256::from(number).to_be_bytes(),
            Err(_) => keccak256(text(value)).0,
        });
    }
    let digest =
        keccak256([vec![0x19, 0x01], hash("domain_separator"), keccak256(encoded).to_vec()].concat());
    let wallet: PrivateKeySigner = text(&vector["inputs"]["wallet_private_key"]).parse().unwrap();
    body["signature"] = wallet.sign_hash_sync(&digest).unwrap().to_string().into();
    client.post(text(&expected["request_path"]), body).await
}

/// Sets the clock to the vectors' time and registers their wallet as `registration` does.
async fn registered(registration: &str) -> (Sandbox, Front, Client) {
    let (sandbox, front, mut client) = start().await;
    // Just after they were signed, since one asks for the full 365 days.
    client.offset_ms = 1_790_000_031_000 - client.now();
    front.set_skew(client.offset_ms);
    let nonce = client.get("/v1/registration_nonce").await["data"]["registration_nonce"].clone();
    let fields = ["brokerId", "chainId", "timestamp", "registrationNonce"];
    let reply = post_resigned(&client, registration, json!({"registrationNonce": nonce}), &fields).await;
    client.account = text(&reply["data"]["account_id"]).to_owned();
    (sandbox, front, client)
}

#[tokio::test]
async fn wallet_vectors_verify_and_tampered_ones_do_not() {
    for (registration, key) in
        [("registration_mainnet", "add_key_mainnet"), ("registration_testnet", "add_key_testnet_read_only")]
    {
        let (_sandbox, _, client) = registered(registration).await;
        // The registration gets past the signature and fails on its nonce, which was never issued here.
        for (name, outcome) in [(registration, -1005), (key, 0)] {
            let expected = &vector(name)["expected"];
            let mut tampered = expected["request_body"].clone();
            tampered["message"]["timestamp"] = 1_790_000_030_000_i64.into();
            assert_eq!(code(&client.post(text(&expected["request_path"]), tampered).await), -1613);
            assert_eq!(
                code(&client.post(text(&expected["request_path"]), expected["request_body"].clone()).await),
                outcome
            );
        }
    }
}

#[tokio::test]
async fn request_vectors_verify_and_tampered_ones_do_not() {
    let (_sandbox, _, mut client) = registered("registration_mainnet").await;
    assert_eq!(client.account, vector("account_id_woofi_pro")["expected"]["account_id"]);
    let rest: Vec<_> = vectors().into_iter().filter(|vector| vector["kind"] == "rest").collect();
    assert!(rest.len() >= 8);
    for vector in rest {
        let (inputs, expected) = (&vector["inputs"], &vector["expected"]);
        client.secret = secret(text(&inputs["secret"]));
        let fields = ["brokerId", "chainId", "orderlyKey", "scope", "timestamp", "expiration"];
        post_resigned(&client, "add_key_mainnet", json!({"orderlyKey": expected["orderly_key"]}), &fields)
            .await;
        let [method, target, body] = ["method", "path_and_query", "body"].map(|name| text(&inputs[name]));
        let at = inputs["timestamp_ms"].as_i64().unwrap();
        for form in ["signature_as_emitted", "signature_base64url_nopad"] {
            let signature = text(&expected[form]);
            let reply = client.send_signed(method, target, body, at, signature).await;
            assert!(![-1000, -1001, -1002].contains(&code(&reply)), "{}: {reply}", vector["name"]);
            assert_eq!(code(&client.send_signed(method, target, body, at + 1, signature).await), -1002);
            assert_eq!(
                code(&client.send_signed(method, target, &format!("{body} "), at, signature).await),
                -1002
            );
        }
    }
    let mut frame = vector("ws_auth")["expected"]["frame_as_emitted"].clone();
    assert_eq!(Socket::private(&client).await.ask(frame.clone()).await["success"], true);
    frame["params"]["timestamp"] = 1_790_000_020_124_i64.into();
    let mut socket = Socket::private(&client).await;
    assert_eq!(socket.ask(frame).await["success"], false);
    assert_eq!(socket.next().await, None);
}

#[tokio::test]
async fn a_key_is_bound_by_its_scope_its_expiry_and_its_removal() {
    let (_sandbox, front, mut client) = registered("registration_testnet").await;
    let add = vector("add_key_testnet_read_only");
    client.post("/v1/orderly_key", add["expected"]["request_body"].clone()).await;
    client.secret = secret(text(&vector("ws_auth")["inputs"]["secret"]));
    for draw in 1..=6 {
        let body =
            json!({"chain_id": "421614", "user_address": add["inputs"]["address"], "broker_id": "demo"});
        assert_eq!(client.post("/v1/faucet/usdc", body).await["success"], draw <= 5);
    }
    assert_eq!(amount(&client.get("/v1/positions").await["data"]["account_value"]), dec!(5000));
    assert_eq!(code(&client.post("/v1/order", limit(json!({}))).await), -1002);

    for (days, outcome) in [(366, -1002), (-366, 0)] {
        client.offset_ms += days * 86_400_000;
        front.set_skew(client.offset_ms);
        assert_eq!(code(&client.get("/v1/positions").await), outcome);
    }
    client.post("/v1/client/remove_orderly_key", json!({"orderly_key": client.key()})).await;
    assert_eq!(code(&client.get("/v1/positions").await), -1002);
    let status = client
        .get(&format!("/v1/get_orderly_key?account_id={}&orderly_key={}", client.account, client.key()))
        .await;
    assert_eq!(status["data"]["key_status"], "REMOVED");
}

#[tokio::test]
async fn a_query_may_be_signed_escaped_or_not() {
    let (_sandbox, _, client) = start().await;
    let (sent, now) = ("/v1/batch-order?order_ids=1%2C2", client.now());
    for signed in [sent, "/v1/batch-order?order_ids=1,2"] {
        let signature = client.sign(&format!("{now}DELETE{signed}"));
        assert_eq!(code(&client.send_signed("DELETE", sent, "", now, &signature).await), -1006);
    }
}
