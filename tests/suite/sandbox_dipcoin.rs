//! The Dipcoin front, as a client with no adapter finds it. Its vectors are checked beside its `forms`.

mod plans;

use std::sync::atomic::{AtomicU64, Ordering};

use base64::{Engine, engine::general_purpose::STANDARD};
use blake2::{Blake2b, Digest, digest::consts::U32};
use ed25519_dalek::{Signer, SigningKey};
use rust_decimal::{Decimal, dec};
use serde_json::{Value, json};
use tickdesk::sandbox::{Condition, Front};

use crate::sandbox_arcus::wire::{Socket, field, http, start};

const JSON: (&str, &str) = ("content-type", "application/json");

fn e18(value: Decimal) -> String {
    (value * dec!(1_000_000_000_000_000_000)).normalize().to_string()
}

struct Client {
    front: Front,
    key: SigningKey,
    address: String,
    bearer: String,
    salt: AtomicU64,
}

impl Client {
    async fn of_profile(front: &Front) -> Self {
        let bytes = bech32::decode(&field(front, "secret")).unwrap().1;
        Self::log_in(front, bytes[1..].try_into().unwrap()).await
    }

    async fn log_in(front: &Front, secret: [u8; 32]) -> Self {
        let key = SigningKey::from_bytes(&secret);
        let hash = Blake2b::<U32>::digest([&[0], &key.verifying_key().to_bytes()[..]].concat());
        let address = format!("0x{}", hex::encode(hash));
        let mut client = Self { front: front.clone(), key, address, bearer: String::new(), salt: 1.into() };
        client.bearer = format!("Bearer {}", client.authorize(true).await["data"]["token"].as_str().unwrap());
        client
    }

    async fn authorize(&self, terms: bool) -> Value {
        let signature = self.sign(r#"{"onboardingUrl":"dipcoin.io"}"#);
        let body = json!({"userAddress": self.address, "isTermAccepted": terms, "signature": signature});
        http(&self.front, "POST", "/api/authorize", &[JSON], &body.to_string()).await.1
    }

    fn sign(&self, text: &str) -> String {
        let size = text.len();
        let length = if size < 128 { vec![size as u8] } else { vec![size as u8 | 128, (size >> 7) as u8] };
        let digest = Blake2b::<U32>::digest([&[3, 0, 0], &length[..], text.as_bytes()].concat());
        let signature = hex::encode(self.key.sign(&digest).to_bytes());
        format!("{signature}1{}", STANDARD.encode(self.key.verifying_key()))
    }

    async fn call(&self, method: &str, path: &str, body: &str) -> Value {
        let headers = [JSON, ("authorization", &self.bearer), ("x-wallet-address", &self.address)];
        http(&self.front, method, &format!("/api/perp-trade-api/{path}"), &headers, body).await.1
    }

    async fn get(&self, path: &str) -> Value {
        self.call("GET", path, "").await
    }

    async fn place(&self, order: &Value) -> Value {
        self.call("POST", "trade/placeorder", &order.to_string()).await
    }

    /// A V1 body: a buy, or else a reduce-only sell. Price zero makes it a market order.
    async fn order(&self, symbol: &str, buy: bool, size: Decimal, price: Decimal) -> Value {
        let list = http(&self.front, "GET", "/api/perp-market-api/list", &[], "").await.1;
        let row = list["data"].as_array().unwrap().iter().find(|row| row["symbol"] == symbol).unwrap();
        let (size, price, leverage) = (e18(size), e18(price), e18(dec!(4)));
        let salt = self.salt.fetch_add(1, Ordering::Relaxed).to_string();
        let text = format!(
            r#"{{ "market":{}, "creator":"{}", "isLong":"{buy}", "reduceOnly":"{}", "postOnly":"false",
            "orderbookOnly":"true", "ioc":"false", "quantity":"{size}", "price":"{price}", "leverage":"{leverage}",
            "expiration":"0", "salt":"{salt}", "orderFlag":"{}", "domain":"dipcoin.io" }}"#,
            row["perpId"],
            self.address,
            !buy,
            if buy { 24 } else { 20 },
        );
        json!({
            "symbol": symbol, "side": if buy { "BUY" } else { "SELL" }, "reduceOnly": !buy,
            "orderType": if price == "0" { "MARKET" } else { "LIMIT" }, "quantity": size, "price": price,
            "leverage": leverage, "salt": salt, "creator": self.address,
            "orderSignature": self.sign(&text.split_whitespace().collect::<Vec<_>>().join("\n")),
        })
    }

    async fn cancel(&self, hashes: Value) -> Value {
        let signature = self.sign(&json!({"orderHashes": hashes}).to_string());
        let body = json!({"symbol": "ETH-PERP", "orderHashes": hashes, "signature": signature});
        self.call("POST", "trade/cancelorder", &body.to_string()).await
    }
}

#[tokio::test]
async fn bad_orders_are_refused_and_a_good_one_is_cancelled() {
    let (_sandbox, front) = start("dipcoin").await;
    let client = Client::of_profile(&front).await;
    for (symbol, size, price, code) in [
        ("ETH-PERP", dec!(1), dec!(3100.005), 10010),
        ("ETH-PERP", dec!(1.005), dec!(3100), 10010),
        ("ETH-PERP", dec!(100), dec!(3100), 10006),
        ("SOL-PERP", dec!(1), dec!(140), 10002),
    ] {
        assert_eq!(client.place(&client.order(symbol, true, size, price).await).await["code"], code);
    }
    let mut order = client.order("ETH-PERP", true, dec!(1), dec!(3100)).await;
    let hash = client.place(&order).await["data"].take();
    assert_eq!(client.place(&order).await["code"], 10001, "a salt is good once");
    order["side"] = "SELL".into();
    assert_eq!(client.place(&order).await["code"], 10002);
    assert_eq!(
        front.ledger().orders.iter().map(|order| json!(order.wire_id)).collect::<Value>(),
        json!([hash])
    );
    assert_eq!(client.get("curr-info/orders").await["data"]["data"][0]["hash"], hash);
    assert_eq!(client.get("curr-info/orders?pageSize=51").await["code"], 10001);
    assert_eq!(client.cancel(json!(vec![&hash; 11])).await["code"], 10012);
    let results = client.cancel(json!([hash, "00"])).await["data"]["results"].take();
    assert_eq!((&results[0]["status"], &results[1]["errorCode"]), (&json!("SUCCESS"), &json!(10005)));
    assert_eq!(client.get("history/orders").await["data"]["data"][0]["orderHash"], hash);
}

#[tokio::test]
async fn attached_and_position_plans_guard_a_position() {
    let (_sandbox, front) = start("dipcoin").await;
    let client = Client::of_profile(&front).await;
    let close = async || client.order("ETH-PERP", false, dec!(1), dec!(0)).await;
    let (mut entry, leg) = (client.order("ETH-PERP", true, dec!(1), dec!(0)).await, close().await);
    let attached = json!({
        "triggerWay": "oracle", "tpTriggerPrice": e18(dec!(3300)), "tpOrderType": "MARKET", "tpOrderPrice": "0",
        "tpSalt": leg["salt"], "tpOrderSignature": leg["orderSignature"],
    });
    entry.as_object_mut().unwrap().extend(attached.as_object().unwrap().clone());
    assert_eq!(client.place(&entry).await["code"], 200);
    let leg = close().await;
    let plan = json!({
        "symbol": "ETH-PERP", "side": "SELL", "leverage": leg["leverage"], "creator": client.address,
        "slOrderType": "MARKET", "slTpslType": "position", "slTriggerPrice": e18(dec!(3000)), "slOrderPrice": "0",
        "slQuantity": leg["quantity"], "slTriggerWay": "oracle", "slSalt": leg["salt"],
        "slOrderSignature": leg["orderSignature"],
    });
    assert_eq!(client.call("POST", "plan/batch/plancloseorder", &plan.to_string()).await["code"], 200);
    let position = client.get("curr-info/positions").await["data"][0].take();
    assert_eq!((&position["tpslNum"], &position["leverage"]), (&json!(2), &leg["leverage"]));
    let page = client.get("curr-info/orders?pageSize=1&pageNum=2").await["data"].take();
    assert_eq!((&page["total"], &page["data"][0]["planOrderType"]), (&json!(2), &json!("takeProfit")));
    front.set_price("ETH-PERP", dec!(2990));
    assert_eq!(front.ledger().positions, []);
    let left = client.get("curr-info/orders").await["data"].take();
    assert_eq!((&left["total"], &left["data"][0]["planOrderType"]), (&json!(1), &json!("takeProfit")));
}

#[tokio::test]
async fn a_token_reaches_only_its_own_and_its_parents_account() {
    let (_sandbox, front) = start("dipcoin").await;
    assert!(front.set_condition(Condition::SubAccount));
    let (sub, stranger) = (Client::of_profile(&front).await, Client::log_in(&front, [7; 32]).await);
    let parents = format!("curr-info/account?parentAddress={}", field(&front, "parent_address"));
    assert_eq!(sub.get(&parents).await["data"]["accountValue"], e18(dec!(10000)));
    assert_eq!(sub.get("curr-info/account").await["data"]["accountValue"], "0");
    assert_eq!(stranger.get("curr-info/account").await["data"]["accountValue"], e18(dec!(1000)));
    assert_eq!(stranger.get(&parents).await["code"], 10004);
    assert_eq!(stranger.authorize(false).await["code"], 10011);
    assert!(front.set_condition(Condition::TokensExpired));
    assert_eq!(sub.get(&parents).await["code"], 1000);
    let again = Client::of_profile(&front).await;
    assert_eq!(again.get(&parents).await["code"], 200);
    front.set_skew(2 * 3_600_000);
    assert_eq!(again.get(&parents).await["code"], 1000);
}

#[tokio::test]
async fn market_data_is_served_and_streamed() {
    let (_sandbox, front) = start("dipcoin").await;
    let get =
        async |path: &str| http(&front, "GET", &format!("/api/perp-market-api/{path}"), &[], "").await.1;
    assert_eq!(get("ticker?symbol=S%26P500-PERP").await["data"]["markPrice"], e18(front.mark("S&P500-PERP")));
    assert_eq!(get("ticker?symbol=S&P500-PERP").await["code"], 10008);
    let bars =
        get(&format!("kline/history?symbol=ETH-PERP&interval=1m&startTime=1&endTime={}", i64::MAX)).await;
    assert_eq!(bars["data"].as_array().unwrap().len(), 1000);
    let mut socket = Socket::open(&front, "/stream/ws").await.unwrap();
    socket.send(json!({"op": "subscribe", "args": ["perp/orderBook.ETH-PERP.5"]})).await;
    let push = socket.next(|frame| frame["topic"].is_string()).await.unwrap();
    let book = get("orderBook?symbol=ETH-PERP").await;
    assert_eq!(push["data"]["bids"], json!(book["data"]["bids"].as_array().unwrap()[..5]));
}
