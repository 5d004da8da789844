//! Dipcoin keys and signatures, byte for byte against those of outside clients.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::Value;
use sha2::{Digest, Sha256};
use tickdesk::venue::dipcoin::keys::{Key, Keys};
use tickdesk::venue::dipcoin::sign::{self, Envelope, Form, PageReading, Terms};

const DASHED: Envelope = Envelope::Dashed { as_wallet: true };

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

fn keys(inputs: &Value, name: &str) -> Keys {
    Keys::new(
        Key::parse(text(&inputs[name])).unwrap(),
        inputs["order"]["creator"].as_str().map(str::to_owned),
    )
}

fn number<T: std::str::FromStr + Default>(value: &Value) -> T {
    value.to_string().trim_matches('"').parse().unwrap_or_default()
}

pub fn terms(order: &Value) -> Terms<'_> {
    Terms {
        perp_id: text(&order["market"]),
        epoch: number(&order["marketEpoch"]),
        is_long: number(&order["isLong"]),
        reduce_only: number(&order["reduceOnly"]),
        quantity: number(&order["quantity"]),
        price: number(&order["price"]),
        leverage: number(&order["leverage"]),
        salt: number(&order["salt"]),
    }
}

fn check_import(inputs: &Value, expected: &Value) {
    let forms = inputs
        .as_object()
        .unwrap()
        .iter()
        .filter(|(name, _)| !["path", "passphrase"].contains(&name.as_str()));
    let keystore = serde_json::json!([forms.clone().next().unwrap().1]).to_string();
    for form in
        forms.map(|(_, form)| text(form)).chain([keystore.as_str()]).chain(expected["suiprivkey"].as_str())
    {
        let key = Key::parse(form).unwrap();
        assert_eq!(
            (key.address(), STANDARD.encode(key.public())),
            (text(&expected["address"]).into(), text(&expected["public_key_base64"]).into())
        );
    }
}

fn check_order(vector: &Value, form: Form) {
    let (inputs, expected) = (&vector["inputs"], &vector["expected"]);
    let (keys, terms) = (keys(inputs, "private_key"), terms(&inputs["order"]));
    assert_eq!(terms.text(&keys.main, form), text(&vector["signed_message"]));
    let body =
        terms.order(text(&inputs["symbol"]), inputs["clientId"].as_str().unwrap_or_default(), &keys, form);
    assert_eq!(body["orderSignature"], expected["orderSignature"]);
    match expected.get("request_body") {
        Some(whole) => assert_eq!(&body, whole),
        None => expected["extra_body_fields"]
            .as_object()
            .unwrap()
            .iter()
            .for_each(|(name, value)| assert_eq!(&body[name], value)),
    }
}

fn check_page(inputs: &Value, expected: &Value) {
    let (terms, ed25519, secp256k1) =
        (terms(&inputs["order"]), keys(inputs, "ed25519_private_key"), keys(inputs, "secp256k1_private_key"));
    for (name, hashes_text) in [("hash_over_bytes", false), ("hash_over_hex_text", true)] {
        let widths_in_digits = text(&inputs["layout"]).starts_with("137");
        let reading =
            PageReading { widths_in_digits, hashes_text, expiration: number(&inputs["order"]["expiration"]) };
        assert_eq!(terms.packed(&ed25519.main, reading), text(&expected["serialized_hex"]));
        for (method, keys, form) in [
            ("method_a", &ed25519, Form::PageWallet),
            ("method_b", &ed25519, Form::Page),
            ("type_0", &secp256k1, Form::Page),
        ] {
            assert_eq!(
                terms.page_signature(keys, form, reading),
                text(&expected[name][format!("{method}_signature")]),
                "{name} {method}"
            );
        }
    }
    if let Some(login) = expected.get("page_onboarding") {
        assert_eq!(
            sign::login(&ed25519, true, Envelope::Joined)["signature"],
            login["sui_wallet_signature_base64"]
        );
    }
}

#[test]
fn every_vector_matches() {
    let file: Value = serde_json::from_str(include_str!("../vectors/dipcoin.json")).unwrap();
    let vectors = file["vectors"].as_array().unwrap();
    for vector in vectors {
        let (inputs, expected) = (&vector["inputs"], &vector["expected"]);
        if let Some(digest) = vector["personal_message_digest_hex"].as_str() {
            assert_eq!(hex::encode(sign::personal_digest(text(&vector["signed_message"]))), digest);
        }
        match text(&vector["kind"]) {
            "key_import" => check_import(inputs, expected),
            "order_v1" => check_order(vector, Form::V1),
            "order_v2" => check_order(vector, Form::V2),
            "order_v3" => check_order(vector, Form::V3),
            "order_signature_page" => check_page(inputs, expected),
            "onboarding" => {
                let login = |envelope| sign::login(&keys(inputs, "private_key"), false, envelope);
                assert_eq!(
                    (login(Envelope::Joined), &login(DASHED)["signature"]),
                    (expected["request_body"].clone(), &expected["signature_dashed_main_wallet"])
                );
            }
            "cancel" => {
                let hashes: Vec<&str> = inputs["orderHashes"].as_array().unwrap().iter().map(text).collect();
                let cancel = |envelope| {
                    sign::cancel(&keys(inputs, "private_key"), text(&inputs["symbol"]), &hashes, envelope)
                };
                assert_eq!(
                    (cancel(Envelope::Joined), &cancel(DASHED)["signature"]),
                    (expected["request_body"].clone(), &expected["signature_dashed_main_wallet"])
                );
            }
            // The adapter never computes an order's hash; this only pins the text that it signs.
            "order_hash" => {
                let order = &vectors.iter().find(|vector| vector["name"] == "order_v1_limit").unwrap()["inputs"]
                    ["order"];
                assert_eq!(
                    hex::encode(Sha256::digest(terms(order).text(text(&order["creator"]), Form::V1))),
                    text(&expected["sha256_hex"])
                );
            }
            other => panic!("no check for {other}"),
        }
    }
    assert_eq!(vectors.len(), 15);
}
