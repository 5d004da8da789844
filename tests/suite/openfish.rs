//! What is particular to Openfish: heartbeats, wallets, and orders that have no client id.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use rust_decimal::dec;
use serde_json::json;
use tickdesk::domain::*;
use tickdesk::runtime::heartbeat;
use tickdesk::sandbox::Condition;
use tickdesk::venue::{RawCall, Venue, descriptor};
use tokio::time::Instant;

use crate::rig::{Answer, Seen, Stage, Stub, accepted, connect, rejected, settings};

const FIELDS: [(&str, &str); 4] = [
    ("api_key", "api-key-uuid"),
    ("secret", "c2VjcmV0"),
    ("passphrase", "open sesame"),
    ("wallet_key", "0707070707070707070707070707070707070707070707070707070707070707"),
];

pub fn adapter(url: &str, more: &[(&str, &str)]) -> Arc<dyn Venue> {
    connect("openfish", settings("openfish", url, &[&FIELDS, more].concat()))
}

pub fn token(id: &str) -> Market {
    Market::perpetual(MarketId::new(id), "Yes", "FISH", dec!(0.01), dec!(0.01))
}

/// Lets real sockets do their work while the paused clock stands still.
async fn spin_until(what: &str, is_done: impl Fn() -> bool) {
    let started = std::time::Instant::now();
    while !is_done() {
        assert!(started.elapsed() < Duration::from_secs(20), "gave up waiting for {what}");
        tokio::task::yield_now().await;
    }
}

#[tokio::test(start_paused = true)]
async fn the_beat_holds_while_another_request_hangs_and_the_budget_is_spent() {
    // A blocking task keeps the paused clock from running ahead whenever a socket is waited for.
    let (_hold, held) = std::sync::mpsc::channel::<()>();
    tokio::task::spawn_blocking(move || held.recv());
    let stub = Stub::http(|seen| {
        if seen.target == "/data/orders" { Answer::Silence } else { Answer::ok(json!({ "bids": [] })) }
    })
    .await;
    let (venue, outcome) = (adapter(&stub.url, &[]), token("1"));
    while venue.book(&outcome).await.is_ok() && stub.seen("GET /book").len() < 379 {}
    let hanging = tokio::spawn({
        let venue = venue.clone();
        async move { venue.open_orders().await }
    });
    spin_until("the request that hangs", || !stub.seen("GET /data/orders").is_empty()).await;

    let (start, beats) = (Instant::now(), Arc::new(Mutex::new(Vec::new())));
    tokio::spawn({
        let (venue, beats) = (venue.clone(), beats.clone());
        let report = move |result: Result<_, _>| {
            beats.lock().unwrap().push((start.elapsed().as_millis(), result.is_ok()))
        };
        async move { heartbeat::beat(&*venue, venue.capabilities().heartbeat.unwrap(), report).await }
    });
    for tenth in 0..=400 {
        spin_until("a beat", || beats.lock().unwrap().len() > tenth / 50).await;
        assert!(tenth >= 99 || !hanging.is_finished());
        assert_eq!(venue.book(&outcome).await.unwrap_err().cause, Cause::RateLimit);
        tokio::time::advance(Duration::from_millis(100)).await;
    }
    assert_eq!(*beats.lock().unwrap(), (0..=8).map(|beat| (beat * 5000, true)).collect::<Vec<_>>());
    assert!(stub.seen("POST /v1/heartbeats").iter().all(|beat| beat.body.is_empty()));
}

#[tokio::test]
async fn only_a_key_that_has_beaten_loses_its_orders_to_silence() {
    let stage = Stage::new("openfish", &[]).await;
    let order = stage.rest(&stage.bid()).await;
    stage.venue.key_status().await.unwrap();
    stage.front.set_skew(11_000);
    stage.live(1).await;
    stage.venue.heartbeat().await.unwrap();
    stage.front.set_skew(22_000);
    stage.found(&order, Status::Cancelled).await;
}

#[tokio::test]
async fn a_heartbeat_id_is_sent_back_whatever_the_status() {
    let stub = Stub::http(|seen| {
        Answer::Http(
            if seen.body.is_empty() { 400 } else { 200 },
            json!({ "error_msg": "no", "heartbeat_id": "h" }).to_string(),
        )
    })
    .await;
    let venue = adapter(&stub.url, &[]);
    assert!(venue.heartbeat().await.is_err() && venue.heartbeat().await.is_ok());
    assert_eq!(stub.seen("POST")[1].json(), json!({ "heartbeat_id": "h" }));
}

#[tokio::test]
async fn a_wrong_wallet_type_is_not_shown_as_a_plain_zero() {
    let stage = Stage::new("openfish", &[]).await;
    assert!(stage.front.set_condition(Condition::SafeWallet));
    assert!(stage.venue.key_status().await.unwrap().warnings[0].contains("signature_type"));
    assert!(
        stage
            .restarted(&[("signature_type", "2")])
            .account()
            .await
            .unwrap_err()
            .to_string()
            .contains("`funder` is needed")
    );
    let fields = stage.front.profile_fields();
    let safe = stage
        .restarted(&fields.iter().map(|(name, value)| (name.as_str(), value.as_str())).collect::<Vec<_>>());
    accepted(safe.place(&stage.market, &stage.at_market(Side::Buy)).await);
    assert_eq!(safe.account().await.unwrap().positions[0].size, stage.size);
}

#[tokio::test]
async fn every_market_takes_an_order_at_its_own_tick_and_contract() {
    let stage = Stage::new("openfish", &[]).await;
    assert!(stage.markets.iter().any(|market| market.tick == dec!(0.001)));
    for market in &stage.markets {
        let request = stage.bid_in(market);
        assert_eq!(stage.rest(&request).await.price, request.to_order(0).price);
    }
}

#[tokio::test]
async fn two_orders_alike_are_never_told_apart_by_guessing() {
    let stage = Stage::new("openfish", &[]).await;
    let (first, second) = (stage.place(&stage.bid()).await, stage.place(&stage.bid()).await);
    let unknown = Order { id: None, ..second.clone() };
    assert!(matches!(
        stage.venue.find_order(&stage.market, &unknown, &[]).await.unwrap(),
        Lookup::CannotTell(_)
    ));
    let found = stage.venue.find_order(&stage.market, &unknown, &Vec::from_iter(first.id)).await.unwrap();
    assert!(matches!(found, Lookup::Found(order) if order.id == second.id));
}

#[tokio::test]
async fn books_are_sorted_and_a_short_page_ends_the_list() {
    let answer = |seen: &Seen| match seen.route().as_str() {
        "GET /book" => {
            Answer::ok(json!({ "asks": [{ "price": "0.7", "size": 1 }, { "price": 0.6, "size": "1" }] }))
        }
        _ if seen.target.ends_with("?next_cursor=MQ==") => {
            Answer::ok(json!({ "limit": 2, "next_cursor": "LT100", "data": [{ "id": "c" }] }))
        }
        _ => Answer::ok(json!({ "limit": 2, "next_cursor": "MQ==", "data": [{ "id": "a" }, { "id": "b" }] })),
    };
    let venue = adapter(&Stub::http(answer).await.url, &[]);
    assert_eq!(venue.book(&token("1")).await.unwrap().best(Side::Sell), Some(dec!(0.6)));
    assert!(venue.open_orders().await.unwrap().iter().map(|order| order.status).eq([Status::Odd; 3]));
}

#[tokio::test]
async fn a_raw_call_carries_builder_headers_with_passphrases_masked() {
    let builder =
        [("builder_api_key", "b"), ("builder_secret", "Yg=="), ("builder_passphrase", "open sesame")];
    let call = RawCall {
        method: "GET".into(),
        target: "/data/trades?after=1".into(),
        body: None,
        timestamp: Some(7),
    };
    let signed = adapter("http://127.0.0.1:9", &builder).sign_raw(&call).await.unwrap();
    assert_eq!((&signed.message[..], signed.headers.len()), ("7GET/data/trades?after=1", 9));
    assert!(!format!("{signed:?}").contains("sesame"));
}

#[tokio::test]
async fn each_network_keeps_to_its_own_hosts_and_a_wrong_chain_is_named() {
    let networks = descriptor("openfish").unwrap().networks;
    let domains: Vec<_> = networks
        .iter()
        .flat_map(|network| network.hosts)
        .map(|(_, url)| url.rsplit('.').next().unwrap())
        .collect();
    assert_eq!(domains, ["me", "me", "me", "fun", "fun", "fun"]);
    let stage = Stage::new("openfish", &[]).await;
    let mut polygon = settings("openfish", &stage.front.rest_url(), &stage.front.profile_fields());
    polygon.network = &networks[1];
    let refusal = rejected(connect("openfish", polygon).place(&stage.market, &stage.bid()).await);
    assert!(refusal.to_string().contains("another chain"), "{refusal}");
}

#[tokio::test]
async fn a_makers_fill_is_left_out_until_its_own_order_has_been_read() {
    let stub = Stub::http(|seen| match seen.target.strip_prefix("/data/order/") {
        Some(id) => Answer::ok(json!({
            "id": id, "asset_id": "2", "side": "BUY", "price": "0.4", "original_size": "5", "size_matched": "5",
            "status": "MATCHED",
        })),
        None => {
            let trade = |number: u32| {
                json!({
                    "id": number, "asset_id": "1", "side": "BUY", "price": "0.6", "size": "5", "trader_side": "MAKER",
                    "maker_orders": [{ "order_id": number, "owner": "own", "matched_amount": "5" }],
                })
            };
            Answer::ok(json!({ "next_cursor": "LTE=", "data": (0..25).map(trade).collect::<Vec<_>>() }))
        }
    });
    let venue = adapter(&stub.await.url, &[("api_key", "own")]);
    for count in [20, 25] {
        let fills = venue.fills(None).await.unwrap();
        let terms: Vec<_> = fills.iter().map(|fill| (fill.market.as_str(), fill.side, fill.price)).collect();
        assert_eq!(terms, vec![("2", Side::Buy, dec!(0.4)); count]);
    }
}

#[tokio::test]
async fn no_candle_is_missing_in_the_last_seconds_of_one() {
    let (stage, length) = (Stage::new("openfish", &[]).await, Interval::FiveMinutes.millis());
    stage.front.set_skew(2 * length - 3500 - tickdesk::net::local_now() % length);
    stage.venue.sync_clock().await.unwrap();
    assert_eq!(stage.venue.candles(&stage.market, Interval::FiveMinutes, 5).await.unwrap().len(), 5);
}
