//! Kraken Futures signatures, byte for byte against those that other clients made.

use serde_json::Value;
use tickdesk::venue::RawCall;
use tickdesk::venue::kraken::{keys::Keys, sign};

use crate::rig::{connect, settings};

fn vectors(kind: &str) -> Vec<Value> {
    let file: Value = serde_json::from_str(include_str!("../vectors/kraken.json")).unwrap();
    file["vectors"].as_array().unwrap().iter().filter(|vector| vector["kind"] == kind).cloned().collect()
}

#[tokio::test]
async fn rest_calls_are_encoded_and_signed_as_sent() {
    assert_eq!(vectors("rest").len(), 12);
    for vector in vectors("rest") {
        let text = |name: &str| vector[name].as_str().unwrap();
        let fields = [("api_key", text("api_key")), ("secret", text("api_secret"))];
        let call = RawCall {
            method: text("method").into(),
            target: format!("{}?{}", text("url_path"), text("query")).trim_end_matches('?').into(),
            body: Some(text("body").into()),
            timestamp: vector["nonce"].as_str().map(|nonce| nonce.parse().unwrap()),
        };
        let venue = connect("kraken", settings("kraken", "http://127.0.0.1:9", &fields));
        let signed = venue.sign_raw(&call).await.unwrap();
        assert_eq!((&*signed.message, &*signed.signature), (text("signed_message"), text("expected")));
        let mut form = String::new();
        for param in vector["params"].as_array().unwrap() {
            sign::add_param(&mut form, param[0].as_str().unwrap(), param[1].as_str().unwrap());
        }
        // One client spells a space as a plus.
        assert_eq!(form, text("post_data").replace('+', "%20"));
    }
}

#[test]
fn challenges_are_signed() {
    assert_eq!(vectors("ws_challenge").len(), 2);
    for vector in vectors("ws_challenge") {
        let keys = Keys::parse("key", vector["api_secret"].as_str().unwrap()).unwrap();
        assert_eq!(sign::authent(&keys, vector["challenge"].as_str().unwrap()), vector["expected"]);
    }
}
