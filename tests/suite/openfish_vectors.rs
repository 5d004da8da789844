//! Openfish signatures, byte for byte against those of outside clients and the published ones.

use alloy_signer_local::PrivateKeySigner;
use rust_decimal::Decimal;
use serde_json::Value;
use tickdesk::domain::Side;
use tickdesk::venue::openfish::chain::Chain;
use tickdesk::venue::openfish::keys::{ApiKey, Wallet};
use tickdesk::venue::openfish::sign::{self, Call, Headers, Terms};

fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

fn read<T: std::str::FromStr<Err: std::fmt::Debug>>(value: &Value) -> T {
    text(value).parse().unwrap()
}

fn chain(id: &Value) -> Chain {
    ["mainnet", "polygon", "amoy"].map(Chain::of_network).into_iter().find(|chain| *id == chain.id).unwrap()
}

fn assert_headers(ours: Headers, expected: &Value) {
    assert_eq!(&ours.into_iter().collect::<Value>(), &expected["headers"]);
}

fn check_hmac(kind: &str, inputs: &Value, expected: &Value) {
    let key = ApiKey::new(
        &text(&inputs["api_key"]),
        text(&inputs["secret"]).into(),
        text(&inputs["passphrase"]).into(),
    )
    .unwrap();
    let [method, target, body] = ["method", "path_with_query", "body"].map(|name| text(&inputs[name]));
    let call = Call { seconds: read(&inputs["timestamp"]), method: &method, target: &target, body: &body };
    assert_eq!(
        (call.message(), call.signature(&key)),
        (text(&expected["message"]), text(&expected["signature"]))
    );
    match (kind, inputs.get("address")) {
        ("builder", _) => assert_headers(call.builder(&key), expected),
        (_, Some(address)) => assert_headers(call.level_two(read(address), &key), expected),
        _ => {}
    }
}

fn check_order(inputs: &Value, expected: &Value) {
    let (key, chain): (PrivateKeySigner, _) =
        (read(&inputs["private_key"]), chain(&inputs["domain"]["chainId"]));
    let signature_type = read(&inputs["signature_type"]);
    let wallet = Wallet {
        signer: key.address(),
        funder: chain.funder(key.address(), signature_type).unwrap(),
        signature_type,
    };
    let price: Decimal = read(&inputs["price"]);
    // The console never sizes by spend, so for that vector only the signature is its work.
    let (shares, collateral) = match inputs.get("size") {
        Some(size) => (read(size), read::<Decimal>(size) * price),
        None => ((read::<Decimal>(&inputs["spend"]) / price).trunc_with_scale(4), read(&inputs["spend"])),
    };
    let terms = Terms {
        token: &text(&inputs["token_id"]),
        side: if inputs["side"] == "BUY" { Side::Buy } else { Side::Sell },
        shares,
        collateral,
        expiration: read(&inputs["expiration"]),
        fee_bps: read(&inputs["fee_rate_bps"]),
        salt: read(&inputs["salt"]),
        chain_id: chain.id,
        exchange: chain.exchange(inputs["neg_risk"] == true),
    };
    assert_eq!(terms.digest(&wallet).unwrap().to_string(), text(&expected["digest"]));
    assert_eq!(terms.signed(&wallet, &key).unwrap(), expected["post_body"]["order"]);
}

#[test]
fn every_vector_matches() {
    let source = include_str!("../vectors/openfish.json");
    assert!(source.contains("eHaylCwqRSOa2LFD77Nt_SaTpbsxzN8eTEI3LryhEj4="));
    for vector in serde_json::from_str::<Value>(source).unwrap()["vectors"].as_array().unwrap() {
        let (inputs, expected) = (&vector["inputs"], &vector["expected"]);
        match vector["kind"].as_str().unwrap() {
            kind @ ("l2" | "builder") => check_hmac(kind, inputs, expected),
            "order" => check_order(inputs, expected),
            "l1" => {
                let chain = chain(&inputs["domain"]["chainId"]);
                let headers = sign::level_one(
                    &read(&inputs["private_key"]),
                    chain.id,
                    read(&inputs["timestamp"]),
                    read(&inputs["nonce"]),
                );
                assert_headers(headers.unwrap(), expected);
            }
            "wallet" => {
                let funders = |chain: Chain| [1, 2].map(|kind| chain.funder(read(&inputs["owner"]), kind));
                assert_eq!(
                    funders(chain(&inputs["chain_id"])),
                    ["proxy_address", "safe_address"].map(|name| Some(read(&expected[name])))
                );
                assert_eq!(funders(Chain::of_network("mainnet")), [None, None]);
            }
            other => panic!("no check for {other}"),
        }
    }
}
