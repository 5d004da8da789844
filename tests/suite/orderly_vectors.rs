//! Orderly's signatures against what its official libraries produce, byte for byte.

use alloy_primitives::{hex, keccak256};
use alloy_signer_local::PrivateKeySigner;
use serde_json::Value;
use tickdesk::venue::RawCall;
use tickdesk::venue::orderly::keys::Key;
use tickdesk::venue::orderly::onboard::{Applicant, account_id, domain};
use tickdesk::venue::orderly::sign::socket_auth;

use crate::rig::{Answer, Stub, accepted, connect, settings};

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

#[tokio::test]
async fn every_vector_matches() {
    let file: Value = serde_json::from_str(include_str!("../vectors/orderly.json")).unwrap();
    let mut kinds = std::collections::BTreeSet::new();
    for vector in file["vectors"].as_array().unwrap() {
        let (inputs, expected, message) = (&vector["inputs"], &vector["expected"], &vector["signed_message"]);
        println!("{}", vector["name"]);
        match text(&vector["kind"]) {
            "account_id" => {
                let id = account_id(text(&inputs["address"]).parse().unwrap(), text(&inputs["broker_id"]));
                assert_eq!(id, expected["account_id"]);
            }
            "rest" => rest(inputs, expected, text(message)).await,
            "ws_auth" => socket(inputs, expected, text(message)),
            "eip712" => wallet(inputs, expected, text(message)),
            other => panic!("no check for vectors of kind {other}"),
        }
        kinds.insert(text(&vector["kind"]));
    }
    assert_eq!(kinds, ["account_id", "eip712", "rest", "ws_auth"].into());
}

/// Checks what is shown, and what then arrives at a server.
async fn rest(inputs: &Value, expected: &Value, message: &str) {
    let stub = Stub::http(|_| Answer::ok(r#"{"success":true}"#)).await;
    let fields = ["account_id", "secret"].map(|name| (name, text(&inputs[name])));
    let venue = connect("orderly", settings("orderly", &stub.url, &fields));
    let call = RawCall {
        method: text(&inputs["method"]).into(),
        target: text(&inputs["path_and_query"]).into(),
        body: Some(text(&inputs["body"]).to_owned()).filter(|body| !body.is_empty()),
        timestamp: inputs["timestamp_ms"].as_u64(),
    };
    let signed = venue.sign_raw(&call).await.unwrap();
    assert_eq!(
        (&*signed.message, &*signed.signature),
        (message, text(&expected["signature_base64url_nopad"]))
    );
    assert_eq!(
        hex::encode(Key::parse(text(&inputs["secret"])).unwrap().sign(message)),
        expected["signature_hex"]
    );
    assert!(stub.seen("").is_empty());

    accepted(venue.send_raw(&call).await);
    let seen = stub.seen("").remove(0);
    let header = |name: &str| seen.headers[name].as_str();
    assert_eq!(
        format!("{}{}{}{}", header("orderly-timestamp"), seen.method, seen.target, seen.body),
        message
    );
    assert_eq!(header("orderly-signature"), signed.signature);
    assert_eq!(header("orderly-key"), expected["orderly_key"]);
    assert_eq!(header("orderly-account-id"), inputs["account_id"]);
    let form = if call.body.is_some() { "application/json" } else { "application/x-www-form-urlencoded" };
    assert_eq!(header("content-type"), form);
}

fn socket(inputs: &Value, expected: &Value, message: &str) {
    let key = Key::parse(text(&inputs["secret"])).unwrap();
    assert_eq!(hex::encode(key.sign(message)), expected["signature_hex"]);
    let mut frame = expected["frame_as_emitted"].clone();
    frame["params"]["sign"] = expected["signature_base64url_nopad"].clone();
    assert_eq!(socket_auth(&key, inputs["timestamp_ms"].as_i64().unwrap()), frame);
}

fn wallet(inputs: &Value, expected: &Value, preimage: &str) {
    let wallet: PrivateKeySigner = text(&inputs["wallet_private_key"]).parse().unwrap();
    let message = &inputs["message"];
    let number = |name: &str| message[name].as_u64().unwrap();
    let applicant = Applicant {
        wallet: wallet.address(),
        broker_id: text(&message["brokerId"]),
        chain_id: number("chainId"),
    };
    let call = match text(&inputs["primary_type"]) {
        "Registration" => {
            applicant.register(text(&message["registrationNonce"]), number("timestamp")).unwrap()
        }
        "AddOrderlyKey" => {
            let (key, scope) = (text(&message["orderlyKey"]), text(&message["scope"]));
            applicant.add_key(key, scope, number("timestamp"), number("expiration"))
        }
        other => panic!("no check for messages of type {other}"),
    };
    let body = call.body(&alloy_signer::SignerSync::sign_hash_sync(&wallet, &call.digest).unwrap());
    assert_eq!(domain(number("chainId")).separator().to_string(), expected["domain_separator"]);
    assert_eq!(call.digest, keccak256(hex::decode(preimage).unwrap()));
    assert_eq!(call.digest.to_string(), expected["digest"]);
    assert_eq!(body["signature"], expected["signature"]);
    assert_eq!((call.path, &body), (text(&expected["request_path"]), &expected["request_body"]));
}
