//! No reply of Dipcoin has been recorded. These are its documented samples, its deployed market
//! rules, and the requests that its clients send.

use rust_decimal::Decimal;
use rust_decimal::dec;
use serde_json::{Value, json};
use tickdesk::domain::*;
use tickdesk::venue::dipcoin::keys::{Key, Keys};
use tickdesk::venue::dipcoin::sign::{self, Envelope, Form};

use crate::dipcoin::data;
use crate::dipcoin_vectors::terms;
use crate::rig::{Answer, Stub, capture, connect, settings};

fn sample(name: &str) -> Value {
    capture("dipcoin", "documented_bodies.json")["samples"]
        .as_array()
        .unwrap()
        .iter()
        .find(|sample| sample["name"] == name)
        .unwrap()["body"]
        .clone()
}

fn vector_keys() -> Vec<String> {
    let file: Value = serde_json::from_str(include_str!("../vectors/dipcoin.json")).unwrap();
    file["vectors"]
        .as_array()
        .unwrap()
        .iter()
        .filter_map(|vector| vector["inputs"]["private_key"].as_str().map(str::to_owned))
        .collect()
}

#[tokio::test]
#[ignore = "needs the recordings"]
async fn documented_bodies_and_deployed_rules_are_read() {
    let stub = Stub::http(|seen| match seen.route().rsplit('/').next().unwrap() {
        "list" => {
            let mut markets =
                capture("dipcoin", "deployment_markets.json")["mainnet"].as_object().unwrap().clone();
            markets.iter_mut().for_each(|(symbol, row)| row["symbol"] = json!(symbol));
            data(markets.into_values().collect())
        }
        "authorize" => Answer::ok(sample("authorize_reply")),
        "history" => Answer::ok(sample("kline")),
        "positions" => Answer::ok(sample("positions_first_fields")),
        name @ ("ticker" | "account") => Answer::ok(sample(name)),
        _ => Answer::ok(sample("error_parameter")),
    });
    let adapter = |url: &str| connect("dipcoin", settings("dipcoin", url, &[("secret", &vector_keys()[0])]));
    let venue = adapter(&stub.await.url);
    let markets = venue.markets().await.unwrap();
    let bitcoin = find_market(&markets, "BTC").unwrap();
    assert_eq!(
        (markets.len(), bitcoin.tick, bitcoin.step, bitcoin.min_size),
        (41, dec!(0.1), dec!(0.001), dec!(0.001))
    );
    // The samples are not scaled, and the scale is never guessed from the size of a value.
    let unscaled = |value: Decimal| value * dec!(1e18);
    assert_eq!(
        venue.tickers(std::slice::from_ref(bitcoin)).await.unwrap()[0].last.map(unscaled),
        Some(dec!(2500.5))
    );
    let candle = venue.candles(bitcoin, Interval::Minute, 3).await.unwrap()[0];
    assert_eq!((candle.opened_at, unscaled(candle.close)), (1_553_320_321_000, dec!(2505)));
    let account = venue.account().await.unwrap();
    assert_eq!((unscaled(account.equity), unscaled(account.available)), (dec!(10005), dec!(9505)));
    assert!(account.remarks[0].contains("ETH-PERP is not shown because its side is missing"));
    assert!(venue.open_orders().await.unwrap_err().to_string().contains("Invalid Parameter"));
    let refusing = Stub::http(|_| Answer::ok(sample("error_login_signature"))).await;
    assert_eq!(adapter(&refusing.url).account().await.unwrap_err().cause, Cause::Key);
}

fn requests(value: &Value, found: &mut Vec<Value>) {
    match value {
        Value::Object(fields) if fields.contains_key("body_raw") => found.push(value.clone()),
        Value::Object(fields) => fields.values().for_each(|value| requests(value, found)),
        Value::Array(values) => values.iter().for_each(|value| requests(value, found)),
        _ => {}
    }
}

#[test]
#[ignore = "needs the recordings"]
fn the_clients_logins_orders_and_cancels_are_reproduced() {
    let perp_id = capture("dipcoin", "deployment_markets.json")["mainnet"]["ETH-PERP"]["perpId"].clone();
    for file in ["requests_cli_1.1.1.json", "requests_ts_sdk_0.8.2.json", "requests_python_1.2.0.json"] {
        let (mut sent, mut checked) = (Vec::new(), 0);
        requests(&capture("dipcoin", file), &mut sent);
        for request in sent {
            let Ok(mut body) =
                serde_json::from_str::<Value>(request["body_raw"].as_str().unwrap_or_default())
            else {
                continue;
            };
            let Some(theirs) =
                body["signature"].as_str().or(body["orderSignature"].as_str()).map(str::to_owned)
            else {
                continue;
            };
            let main = body["creator"].as_str().map(|creator| creator.trim_start_matches("Sui:").to_owned());
            let is_signer = |key: &Key| {
                theirs.ends_with(&base64::Engine::encode(&base64::prelude::BASE64_STANDARD, key.public()))
            };
            let Some(key) = vector_keys().iter().map(|key| Key::parse(key).unwrap()).find(is_signer) else {
                continue;
            };
            let keys = Keys::new(key, main);
            let envelope = if theirs.contains('-') {
                Envelope::Dashed { as_wallet: theirs.contains("-2-") }
            } else {
                Envelope::Joined
            };
            let ours = if let Some(hashes) = body["orderHashes"].as_array() {
                sign::cancel(
                    &keys,
                    "",
                    &hashes.iter().map(|hash| hash.as_str().unwrap()).collect::<Vec<_>>(),
                    envelope,
                )["signature"]
                    .clone()
            } else if body["symbol"] == "ETH-PERP" {
                (body["market"], body["isLong"]) = (perp_id.clone(), json!(body["side"] == "BUY"));
                let form = if envelope == Envelope::Joined { Form::V1 } else { Form::V2 };
                json!(sign::personal(&keys.key, &terms(&body).text(&keys.main, form), envelope))
            } else {
                sign::login(&keys, false, envelope)["signature"].clone()
            };
            assert_eq!(ours, theirs, "{file}: {}", request["path"]);
            checked += 1;
        }
        assert!(checked >= 3, "{file}: {checked}");
    }
}
