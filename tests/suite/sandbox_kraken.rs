//! The Kraken front, as a client with no adapter finds it. Its vectors are checked beside its `auth`.

mod exits;

use std::collections::BTreeMap;

use base64::{Engine, engine::general_purpose::STANDARD};
use hmac::{Hmac, KeyInit, Mac};
use rust_decimal::{Decimal, dec};
use serde_json::{Value, json};
use sha2::{Digest, Sha256, Sha512};
use tickdesk::sandbox::{Condition, Front};

use crate::sandbox_arcus::wire::{Socket, field, http, start};

const BID: &str = "orderType=lmt&symbol=PF_ETHUSD&side=buy&size=1&limitPrice=3100";
const MARKET: &str = "orderType=mkt&symbol=PF_ETHUSD&side=buy&size=1";

fn sign(front: &Front, message: &str) -> String {
    let mac = Hmac::<Sha512>::new_from_slice(&STANDARD.decode(field(front, "secret")).unwrap()).unwrap();
    STANDARD.encode(mac.chain_update(Sha256::digest(message)).finalize().into_bytes())
}

async fn signed(front: &Front, method: &str, path: &str, data: &str, nonce: &str) -> (u16, Value) {
    let authent = sign(front, &format!("{data}{nonce}{}", path.trim_start_matches("/derivatives")));
    let key = field(front, "api_key");
    let mut headers =
        vec![("apikey", &*key), ("authent", &authent), ("content-type", "application/x-www-form-urlencoded")];
    headers.extend((!nonce.is_empty()).then_some(("nonce", nonce)));
    match method {
        "POST" => http(front, method, path, &headers, data).await,
        _ => http(front, method, &format!("{path}?{data}"), &headers, "").await,
    }
}

async fn call(front: &Front, method: &str, name: &str, data: &str) -> Value {
    signed(front, method, &format!("/derivatives/api/v3/{name}"), data, "").await.1
}

async fn send(front: &Front, data: &str) -> Value {
    call(front, "POST", "sendorder", data).await["sendStatus"].take()
}

#[tokio::test]
async fn refusals_come_as_successes() {
    let (_sandbox, front) = start("kraken").await;
    assert_eq!(send(&front, &format!("{BID}&cliOrdId=a")).await["status"], "placed");
    let cases = [
        (BID.replace("3100", "3100.05"), "invalidPrice"),
        (BID.replace("size=1", "size=900"), "insufficientAvailableFunds"),
        (BID.replace("lmt", "ioc"), "iocWouldNotExecute"),
        (BID.replace("lmt", "post").replace("3100", "3200"), "postWouldExecute"),
        (BID.replace("3100", "9000"), "outsidePriceCollar"),
        (format!("{BID}&reduceOnly=true"), "wouldNotReducePosition"),
        (format!("{BID}&cliOrdId=a"), "clientOrderIdAlreadyExist"),
        (format!("{BID}&processBefore=2020-01-01T00%3A00%3A00Z"), "wouldProcessAfterSpecifiedTime"),
        ("orderType=mkt&symbol=PF_PEPEUSD&side=buy&size=1500".into(), "invalidSize"),
    ];
    for (data, status) in cases {
        let (code, reply) = signed(&front, "POST", "/derivatives/api/v3/sendorder", &data, "").await;
        assert_eq!(
            (code, reply["result"].as_str(), reply["sendStatus"]["status"].as_str()),
            (200, Some("success"), Some(status))
        );
    }
    assert_eq!(call(&front, "GET", "openorders", "").await["openOrders"].as_array().unwrap().len(), 1);
}

#[tokio::test]
async fn a_full_fill_is_placed_and_then_forgotten() {
    let (_sandbox, front) = start("kraken").await;
    let sent = send(&front, &format!("{MARKET}&cliOrdId=m")).await;
    assert_eq!(sent["status"], "placed");
    assert!(sent["orderEvents"].as_array().unwrap().iter().all(|event| event["type"] == "EXECUTION"));
    assert_eq!(sent["orderEvents"][0]["executionId"], front.ledger().fills[0].wire_id);
    assert_eq!(
        call(&front, "POST", "orders/status", "cliOrdIds=m").await["orders"][0]["status"],
        "FULLY_EXECUTED"
    );
    assert_eq!(call(&front, "POST", "cancelorder", "cliOrdId=m").await["cancelStatus"]["status"], "notFound");
    front.set_skew(5100);
    assert_eq!(call(&front, "POST", "orders/status", "cliOrdIds=m").await["orders"], json!([]));
    let history = signed(&front, "GET", "/api/history/v3/orders", "count=1", "").await.1;
    assert_eq!(history["elements"][0]["event"]["OrderUpdated"]["reason"], "full_fill");
    assert!(history["continuationToken"].is_string());
}

#[tokio::test]
async fn nonces_are_optional_but_checked_and_calls_are_budgeted() {
    let (_sandbox, front) = start("kraken").await;
    let error = async |nonce| {
        signed(&front, "GET", "/derivatives/api/v3/accounts", "", nonce).await.1["error"].take()
    };
    assert_eq!(
        [error("10").await, error("10").await, error("").await],
        [Value::Null, "nonceDuplicate".into(), Value::Null]
    );
    front.set_skew(2000);
    assert_eq!(error("8").await, "nonceBelowThreshold");
    front.set_rate_limits(true);
    let mut granted = 0;
    while call(&front, "POST", "cancelallorders", "").await["error"] != "apiLimitExceeded" {
        granted += 1;
        assert!(granted < 40);
    }
    assert!(granted >= 20);
}

#[tokio::test]
async fn batches_cancel_all_and_the_dead_man() {
    let (_sandbox, front) = start("kraken").await;
    let stop = json!({"order": "send", "order_tag": "1", "orderType": "stp", "symbol": "PF_ETHUSD", "side": "buy", "size": 1, "stopPrice": 3300});
    let batch = json!({"batchOrder": [stop, {"order": "send"}]}).to_string();
    let data = form_urlencoded::Serializer::new(String::new()).append_pair("json", &batch).finish();
    let rows = call(&front, "POST", "batchorder", &data).await["batchStatus"].take();
    assert_eq!(rows[0]["orderEvents"][0]["orderTrigger"]["triggerSide"], "trigger_above");
    assert_eq!(rows[1], json!({"status": "requiredArgumentMissing", "orderEvents": []}));
    assert_eq!(
        call(&front, "POST", "cancelallorders", "").await["cancelStatus"]["status"],
        "noOrdersToCancel"
    );
    send(&front, BID).await;
    assert_eq!(call(&front, "GET", "openorders", "").await["openOrders"].as_array().unwrap().len(), 1);
    call(&front, "POST", "cancelallordersafter", "timeout=60").await;
    front.set_skew(61_000);
    assert_eq!(call(&front, "GET", "openorders", "").await["openOrders"], json!([]));
}

#[tokio::test]
async fn leverage_isolates_an_open_position_and_inverse_has_its_own_wallet() {
    let (_sandbox, front) = start("kraken").await;
    send(&front, MARKET).await;
    let equity = front.ledger().equity;
    assert_eq!(
        call(&front, "PUT", "leveragepreferences", "symbol=PF_ETHUSD&maxLeverage=5").await["result"],
        "success"
    );
    assert_eq!(call(&front, "GET", "openpositions", "").await["openPositions"][0]["maxFixedLeverage"], 5);
    assert_eq!(
        call(&front, "PUT", "leveragepreferences", "symbol=PI_XBTUSD&maxLeverage=5").await["errors"][0]["code"],
        88
    );
    send(&front, "orderType=mkt&symbol=PI_XBTUSD&side=sell&size=500").await;
    assert_eq!(
        call(&front, "GET", "accounts", "").await["accounts"]["fi_xbtusd"]["balances"]["PI_XBTUSD"],
        "-500"
    );
    let ledger = front.ledger();
    assert_eq!(
        (ledger.equity, ledger.positions[0].isolated, ledger.positions[1].size),
        (equity, true, dec!(-500))
    );
}

#[tokio::test]
async fn a_book_that_is_cut_to_depth_matches_its_checksum() {
    let (_sandbox, front) = start("kraken").await;
    let rest = call(&front, "GET", "orderbook", "symbol=PF_ETHUSD").await["orderBook"]["bids"].take();
    let price = |value: &Value| value.to_string().parse::<Decimal>().unwrap();
    assert!(price(&rest[0][0]) < price(&rest[1][0]));
    let mut socket = Socket::open(&front, "/v2/public").await.unwrap();
    let params =
        json!({"channel": "book", "asset_class": "derivatives", "symbol": ["PF_ETHUSD"], "depth": 10});
    socket.send(json!({"method": "subscribe", "params": params})).await;
    let (mut sides, mut cut) = ([BTreeMap::new(), BTreeMap::new()], 0);
    for mark in [dec!(3124.8), dec!(3124.1), dec!(3140), dec!(3125)] {
        let data = socket.next(|frame| frame["channel"] == "book").await.unwrap()["data"][0].take();
        for (side, (name, sign)) in sides.iter_mut().zip([("asks", dec!(1)), ("bids", dec!(-1))]) {
            for row in data[name].as_array().unwrap() {
                let digits =
                    |name: &str| row[name].to_string().replace('.', "").trim_start_matches('0').to_owned();
                side.remove(&(price(&row["price"]) * sign));
                side.extend(
                    (!digits("qty").is_empty())
                        .then(|| (price(&row["price"]) * sign, digits("price") + &digits("qty"))),
                );
            }
            while side.len() > 10 {
                side.pop_last();
                cut += 1;
            }
        }
        let text: String = sides.iter().flat_map(BTreeMap::values).cloned().collect();
        assert_eq!(data["checksum"], crc32fast::hash(text.as_bytes()));
        front.set_price("PF_ETHUSD", mark);
    }
    assert!(cut > 0);
}

#[tokio::test]
async fn the_v1_socket_wants_its_challenge_and_can_be_switched_off() {
    let (_sandbox, front) = start("kraken").await;
    let (mut socket, key) = (Socket::open(&front, "/ws/v1").await.unwrap(), field(&front, "api_key"));
    socket.send(json!({"event": "challenge", "api_key": key})).await;
    let issued = socket.next(|frame| frame["event"] == "challenge").await.unwrap()["message"].take();
    for (challenge, event) in [("made up", "alert"), (issued.as_str().unwrap(), "subscribed")] {
        let frame = json!({
            "event": "subscribe", "feed": "open_orders", "api_key": key, "original_challenge": challenge,
            "signed_challenge": sign(&front, challenge),
        });
        socket.send(frame).await;
        assert_eq!(socket.next(|_| true).await.unwrap()["event"], event);
    }
    send(&front, BID).await;
    front.trade_against("PF_ETHUSD", false, dec!(1), dec!(3100));
    assert_eq!(socket.next(|frame| frame["is_cancel"] == true).await.unwrap()["reason"], "full_fill");
    assert!(front.set_condition(Condition::PrivateSocketGone));
    assert_eq!(socket.next(|_| false).await, None);
    assert!(
        Socket::open(&front, "/ws/v1").await.is_none() && Socket::open(&front, "/v2/public").await.is_some()
    );
}

#[tokio::test]
async fn each_condition_has_its_own_refusal() {
    let cases = [
        (Condition::KeyRevoked, "authenticationError", None),
        (Condition::KeyReadOnly, "authenticationError", Some("READ_ONLY")),
        (Condition::Unfunded, "insufficientAvailableFunds", Some("FULL_ACCESS")),
        (Condition::Banned, "accountInactive", Some("FULL_ACCESS")),
        (Condition::CancelOnly, "cancelOnly", Some("FULL_ACCESS")),
        (Condition::TradingDisabled, "marketSuspended", Some("FULL_ACCESS")),
    ];
    for (condition, word, access) in cases {
        let (_sandbox, front) = start("kraken").await;
        assert!(front.set_condition(condition));
        assert!(call(&front, "POST", "sendorder", BID).await.to_string().contains(word), "{condition:?}");
        let check = signed(&front, "GET", "/api/auth/v1/api-keys/v3/check", "", "").await.1;
        assert_eq!(check["permissions"]["general"].as_str(), access);
    }
}
