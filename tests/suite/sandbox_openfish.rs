//! The Openfish front, as a client with no adapter finds it. Its vectors are checked beside its `signing`.

use std::sync::atomic::{AtomicU64, Ordering};

use alloy_primitives::{B256, U256, address};
use alloy_signer::SignerSync;
use alloy_signer_local::PrivateKeySigner;
use alloy_sol_types::{SolStruct, eip712_domain, sol};
use base64::{Engine, engine::general_purpose::URL_SAFE};
use hmac::{Hmac, KeyInit, Mac};
use rust_decimal::{Decimal, dec};
use serde_json::{Value, json};
use sha2::Sha256;
use tickdesk::sandbox::{Condition, Front, Sandbox};

use crate::sandbox_arcus::wire::{Socket, field, http, start};

sol! {
    struct ClobAuth { address address; string timestamp; uint256 nonce; string message; }
    struct Order {
        uint256 salt; address maker; address signer; address taker; uint256 tokenId; uint256 makerAmount;
        uint256 takerAmount; uint256 expiration; uint256 nonce; uint256 feeRateBps; uint8 side; uint8 signatureType;
    }
}

const BALANCE: &str = "/balance-allowance?asset_type=COLLATERAL&signature_type=";
static SALT: AtomicU64 = AtomicU64::new(1);

struct Client {
    front: Front,
    wallet: PrivateKeySigner,
    credentials: Value,
    /// Yes on the first question.
    token: String,
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

async fn client() -> (Sandbox, Client) {
    let (sandbox, front) = start("openfish").await;
    let listed = http(&front, "GET", "/browse/markets?search=OSLO", &[], "").await.1;
    let client = Client {
        wallet: field(&front, "wallet_key").parse().unwrap(),
        credentials: json!({
            "apiKey": field(&front, "api_key"), "secret": field(&front, "secret"),
            "passphrase": field(&front, "passphrase"),
        }),
        token: text(&listed["markets"][0]["outcomes"][0]["tokenId"]).into(),
        front,
    };
    (sandbox, client)
}

impl Client {
    async fn time(&self) -> i64 {
        http(&self.front, "GET", "/time", &[], "").await.1.as_i64().unwrap()
    }

    fn sign(&self, digest: B256) -> String {
        format!("0x{}", hex::encode(self.wallet.sign_hash_sync(&digest).unwrap().as_bytes()))
    }

    async fn attest(&self, method: &str, path: &str, chain: u64, code: Option<&str>) -> (u16, Value) {
        let (address, timestamp) = (self.wallet.address(), self.time().await.to_string());
        let message = "This message attests that I control the given wallet".into();
        let auth = ClobAuth { address, timestamp: timestamp.clone(), nonce: U256::ZERO, message };
        let domain = eip712_domain! { name: "ClobAuthDomain", version: "1", chain_id: chain, };
        let (address, signature) = (address.to_string(), self.sign(auth.eip712_signing_hash(&domain)));
        let mut headers = vec![
            ("OPENFISH_ADDRESS", &*address),
            ("OPENFISH_TIMESTAMP", &timestamp),
            ("OPENFISH_SIGNATURE", &signature),
        ];
        headers.extend(code.map(|code| ("OPENFISH_INVITATION_CODE", code)));
        http(&self.front, method, path, &headers, "").await
    }

    async fn send(&self, at: i64, method: &str, target: &str, signed: &str, body: &str) -> (u16, Value) {
        let mac =
            Hmac::<Sha256>::new_from_slice(&URL_SAFE.decode(text(&self.credentials["secret"])).unwrap());
        let mac = mac.unwrap().chain_update(format!("{at}{method}{signed}{body}")).finalize();
        let headers = [
            ("OPENFISH_ADDRESS", &*self.wallet.address().to_string()),
            ("OPENFISH_API_KEY", text(&self.credentials["apiKey"])),
            ("OPENFISH_PASSPHRASE", text(&self.credentials["passphrase"])),
            ("OPENFISH_TIMESTAMP", &at.to_string()),
            ("OPENFISH_SIGNATURE", &URL_SAFE.encode(mac.into_bytes())),
            ("content-type", "application/json"),
        ];
        http(&self.front, method, target, &headers, body).await
    }

    async fn call(&self, method: &str, target: &str, body: &str) -> (u16, Value) {
        self.send(self.time().await, method, target, target, body).await
    }

    async fn get(&self, target: &str) -> Value {
        self.call("GET", target, "").await.1
    }

    async fn post(&self, order: &Value) -> (u16, Value) {
        self.call("POST", "/order", &order.to_string()).await
    }

    /// A signed buy, edited before it is signed.
    fn bid(&self, size: Decimal, price: Decimal, edit: impl Fn(&mut Order)) -> Value {
        let raw = |amount: Decimal| U256::from(u64::try_from(amount * dec!(1000000)).unwrap());
        let mut order = Order {
            salt: U256::from(SALT.fetch_add(1, Ordering::Relaxed)),
            maker: self.wallet.address(),
            signer: self.wallet.address(),
            taker: Default::default(),
            tokenId: self.token.parse().unwrap(),
            makerAmount: raw(size * price),
            takerAmount: raw(size),
            expiration: U256::ZERO,
            nonce: U256::ZERO,
            feeRateBps: U256::from(25),
            side: 0,
            signatureType: 0,
        };
        edit(&mut order);
        let domain = eip712_domain! {
            name: "Openfish CTF Exchange", version: "1", chain_id: 56,
            verifying_contract: address!("0x63C7C60FB5A4358F216fb45D08D0B9a0a1dDFe74"),
        };
        json!({"order": {
            "salt": order.salt.to::<u64>(), "maker": order.maker.to_string(), "signer": order.signer.to_string(),
            "taker": order.taker.to_string(), "tokenId": order.tokenId.to_string(), "nonce": "0",
            "makerAmount": order.makerAmount.to_string(), "takerAmount": order.takerAmount.to_string(),
            "expiration": order.expiration.to_string(), "feeRateBps": order.feeRateBps.to_string(),
            "side": if order.side == 0 { "BUY" } else { "SELL" }, "signatureType": order.signatureType,
            "signature": self.sign(order.eip712_signing_hash(&domain)),
        }})
    }

    fn plain_bid(&self) -> Value {
        self.bid(dec!(10), dec!(0.5), |_| {})
    }
}

#[tokio::test]
async fn only_a_key_that_sent_a_heartbeat_loses_its_orders_to_silence() {
    let (_sandbox, client) = client().await;
    let row = format!("/data/order/{}", text(&client.post(&client.plain_bid()).await.1["orderID"]));
    for skew in [60_000, 65_000, 70_000, 75_000] {
        client.front.set_skew(skew);
        assert_eq!(client.call("POST", "/v1/heartbeats", "").await.1, json!({"status": "ok"}));
        assert_eq!(client.get(&row).await["status"], "LIVE");
    }
    client.front.set_skew(85_001);
    client.call("POST", "/v1/heartbeats", "").await;
    assert_eq!(client.get(&row).await["status"], "CANCELED");
}

#[tokio::test]
async fn the_query_is_signed_and_the_clock_is_checked() {
    let (_sandbox, client) = client().await;
    let (now, target) = (client.time().await, format!("{BALANCE}0"));
    assert_eq!(client.send(now - 20, "GET", &target, &target, "").await.1["balance"], "10000");
    assert_eq!(client.send(now - 31, "GET", &target, &target, "").await.0, 401);
    assert_eq!(client.send(now, "GET", &target, "/balance-allowance", "").await.0, 401);
}

#[tokio::test]
async fn bad_orders_are_refused_and_reservations_count() {
    let (_sandbox, client) = client().await;
    let large = client.bid(dec!(15000), dec!(0.5), |_| {});
    assert_eq!(client.post(&large).await.1["status"], "LIVE");
    assert_eq!(client.get(&format!("{BALANCE}0")).await["balance"], "10000");
    let mut tampered = client.plain_bid();
    tampered["order"]["makerAmount"] = "4000000".into();
    let sell = |order: &mut Order| {
        order.side = 1;
        std::mem::swap(&mut order.makerAmount, &mut order.takerAmount);
    };
    let cases = [
        (large, "duplicate"),
        (tampered, "signature"),
        (client.bid(dec!(10), dec!(0.505), |_| {}), "violates tick size"),
        (client.bid(dec!(0.5), dec!(0.5), |_| {}), "minimum"),
        (client.bid(dec!(6000), dec!(0.5), |_| {}), "FISH balance"),
        (client.bid(dec!(10), dec!(0.7), sell), "share balance"),
        (client.bid(dec!(10), dec!(0.5), |order| order.feeRateBps = U256::ZERO), "feeRateBps"),
        (client.bid(dec!(10), dec!(0.5), |order| order.signatureType = 2), "funder"),
        (client.bid(dec!(10), dec!(0.5), |order| order.takerAmount = U256::MAX), "takerAmount"),
        (client.bid(dec!(10), dec!(0.5), |order| order.expiration = U256::ONE), "expiration"),
    ];
    for (order, reason) in cases {
        let (status, reply) = client.post(&order).await;
        assert!(status == 400 && text(&reply["error"]).contains(reason), "{reason}: {reply}");
    }
    assert_eq!(client.front.ledger().orders.len(), 1);
    for (condition, placing, cancelling) in [
        (Condition::Banned, 403, 200),
        (Condition::CancelOnly, 503, 200),
        (Condition::TradingDisabled, 503, 503),
    ] {
        assert!(client.front.set_condition(condition));
        assert_eq!(client.post(&client.plain_bid()).await.0, placing);
        assert_eq!(client.call("DELETE", "/cancel-all", "").await.0, cancelling);
    }
}

#[tokio::test]
async fn a_maker_is_shown_the_takers_side() {
    let (_sandbox, client) = client().await;
    let mut user = Socket::open(&client.front, "/ws/user").await.unwrap();
    user.send(json!({"auth": client.credentials})).await;
    assert_eq!(user.next(|_| true).await.unwrap()["status"], "ok");
    let mut market = Socket::open(&client.front, "/ws/market").await.unwrap();
    market
        .send(json!({"type": "subscribe", "assets_ids": [client.token], "level": 3, "initial_dump": true}))
        .await;
    assert_eq!(market.next(|_| true).await.unwrap()["bids"][0]["price"], "0.61");
    let id = client.post(&client.bid(dec!(10), dec!(0.62), |_| {})).await.1["orderID"].take();
    assert_eq!(market.next(|frame| frame["type"] == "price_change").await.unwrap()["size"], "10");
    client.front.trade_against(&client.token, false, dec!(4), dec!(0.62));
    assert_eq!(user.next(|frame| frame["type"] == "trade").await.unwrap()["side"], "SELL");
    let row = client.get("/data/trades").await["data"][0].take();
    assert_eq!((text(&row["side"]), text(&row["trader_side"])), ("SELL", "MAKER"));
    assert_eq!(row["maker_orders"][0]["order_id"], id);
    assert_eq!(client.get(&format!("/positions?user={}", client.wallet.address())).await[0]["size"], "4");
}

#[tokio::test]
async fn batches_hold_fifteen_and_cursors_reach_every_order() {
    let (_sandbox, client) = client().await;
    let batch = |count| (0..count).map(|_| client.plain_bid()).collect::<Value>().to_string();
    assert_eq!(client.call("POST", "/orders", &batch(16)).await.0, 400);
    for _ in 0..7 {
        assert_eq!(client.call("POST", "/orders", &batch(15)).await.1[14]["success"], true);
    }
    let first = client.get("/data/orders").await;
    let last = client.get(&format!("/data/orders?next_cursor={}", text(&first["next_cursor"]))).await;
    assert_eq!(json!([first["count"], last["count"], last["next_cursor"]]), json!([100, 5, "LTE="]));
}

#[tokio::test]
async fn a_new_wallet_needs_a_code_and_can_then_trade() {
    let (_sandbox, mut client) = client().await;
    client.wallet = PrivateKeySigner::from_bytes(&B256::repeat_byte(7)).unwrap();
    let wrong_chain = client.attest("GET", "/auth/derive-api-key", 137, None).await.1;
    assert!(text(&wrong_chain["error"]).contains("address mismatch"));
    assert_eq!(client.attest("GET", "/auth/derive-api-key", 56, None).await.0, 404);
    assert_eq!(client.attest("POST", "/auth/api-key", 56, None).await.0, 400);
    assert_eq!(client.attest("POST", "/auth/api-key", 56, Some("NOPE-NOPE")).await.0, 400);
    client.credentials = client.attest("POST", "/auth/api-key", 56, Some("SAND-BOX1")).await.1;
    assert_eq!(client.attest("POST", "/auth/api-key", 56, None).await.0, 409);
    assert_eq!(client.attest("GET", "/auth/derive-api-key", 56, None).await.1, client.credentials);
    assert_eq!(client.get(&format!("{BALANCE}0")).await["balance"], "1000");
    assert_eq!(client.post(&client.bid(dec!(10), dec!(0.7), |_| {})).await.1["status"], "MATCHED");
    assert_eq!(client.call("DELETE", "/auth/api-key", "").await.0, 200);
    assert_eq!(client.call("GET", "/auth/api-keys", "").await.0, 401);
}

#[tokio::test]
async fn a_safe_holds_the_funds_in_place_of_its_signer() {
    let (_sandbox, client) = client().await;
    assert!(client.front.set_condition(Condition::SafeWallet));
    assert_eq!(client.get(&format!("{BALANCE}0")).await["balance"], "0");
    assert_eq!(client.get(&format!("{BALANCE}2")).await["balance"], "10000");
    assert_eq!(client.post(&client.plain_bid()).await.0, 400);
    let funder = field(&client.front, "funder").parse().unwrap();
    let order = client.bid(dec!(10), dec!(0.5), |order| (order.maker, order.signatureType) = (funder, 2));
    assert_eq!(client.post(&order).await.1["status"], "LIVE");
}
