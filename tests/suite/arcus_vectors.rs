//! Arcus signatures, byte for byte against those of outside clients.

use alloy_signer::SignerSync;
use alloy_signer_local::PrivateKeySigner;
use serde_json::{Value, json};
use tickdesk::venue::arcus::keys::{Key, Subaccount};
use tickdesk::venue::arcus::onboard::KeyChange;
use tickdesk::venue::arcus::sign::{Grid, Rules, Signer, stamp};

fn file() -> Value {
    serde_json::from_str(include_str!("../vectors/arcus.json")).unwrap()
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

fn parsed(value: &Value) -> Value {
    serde_json::from_str(text(value)).unwrap()
}

fn check_write(vector: &Value, key: &Key) {
    let (action, nanos) = (text(&vector["action"]), text(&vector["timestamp_ns"]).parse().unwrap());
    let elements = vector["elements"].as_array().cloned().unwrap_or_else(|| vec![vector.clone()]);
    let grid = |name: &str| elements[0]["inputs"][name].as_str().map(|text| text.parse().unwrap());
    let grid = grid("tickSize").zip(grid("stepSize")).map(|(tick, step)| Grid { tick, step });
    let mut bodies = elements.iter().map(|element| {
        let mut body = element["inputs"].clone();
        body.as_object_mut().unwrap().retain(|name, _| !name.ends_with("Size"));
        body
    });
    let mut body = match vector.get("grouping") {
        Some(grouping) => json!({ "grouping": grouping, "orders": bodies.collect::<Vec<_>>() }),
        None => bodies.next().unwrap(),
    };
    stamp(action, &mut body, nanos);
    let signed = Signer { key, rules: Rules::Current, nanos, grid_of: &|_| grid }.sign(action, body).unwrap();

    let messages: Vec<&str> = elements.iter().map(|element| text(&element["signed_message"])).collect();
    assert_eq!(signed.message, messages.join("\n"), "{}", vector["name"]);
    assert_eq!(signed.signature, text(&elements[0]["signature"]));
    // The inputs spell the address with its checksum, and the recorded bodies in lower case.
    let same = |ours: &Value, theirs: &Value| {
        assert_eq!(ours.to_string().to_lowercase(), theirs.to_string().to_lowercase())
    };
    if let Some(http) = vector.get("http") {
        same(&signed.body, &parsed(&http["body_text"]));
        for (name, value) in http["headers"].as_object().unwrap() {
            assert!(signed.headers().contains(&(name, text(value).to_owned())), "{name}");
        }
    }
    if let Some(frame) = vector.get("ws_frame_text") {
        same(&signed.envelope(action).parse().unwrap(), &parsed(frame)["request"]);
    }
}

fn check_key_change(vector: &Value, keys: &Value) {
    let wallet: PrivateKeySigner = text(&keys["wallet_private_key"]).parse().unwrap();
    let terms = vector.get("inputs").unwrap_or(&vector["typed_data"]["message"]);
    let change = KeyChange {
        account: Subaccount { address: wallet.address(), index: 0 },
        name: text(&terms["apiWalletName"]).into(),
        api_key: text(&terms["apiWalletPublicKey"]).into(),
        valid_until: terms["validUntil"].as_u64(),
        nonce: terms["nonce"].as_str().map_or(0, |nonce| nonce.parse().unwrap()),
        chain_id: keys["chain_id"].as_u64().unwrap(),
        rules: if vector["scheme"] == "eip191" { Rules::Documented } else { Rules::Current },
    };
    assert_eq!(change.personal_message().as_deref(), vector["signed_message"].as_str());
    assert_eq!(change.digest().to_string(), text(&vector["digest"]));
    assert_eq!(change.path(), vector["http"]["path"]);
    assert_eq!(
        change.body(&wallet.sign_hash_sync(&change.digest()).unwrap()),
        parsed(&vector["http"]["body_text"])
    );
}

#[test]
fn every_vector_matches() {
    let file = file();
    let key = Key::parse(text(&file["keys"]["ed25519_secret_hex"])).unwrap();
    let vectors = file["vectors"].as_array().unwrap();
    assert_eq!(vectors.len(), 15);
    for vector in vectors {
        if vector["scheme"].is_number() {
            check_write(vector, &key)
        } else {
            check_key_change(vector, &file["keys"])
        }
    }
}

#[test]
fn every_form_of_the_key_is_the_same_key() {
    let keys = &file()["keys"];
    let (secret, public) = (text(&keys["ed25519_secret_hex"]), text(&keys["api_key"]));
    let pem = format!(
        "-----BEGIN PRIVATE KEY-----\r\n{}\r\n-----END PRIVATE KEY-----\r\n",
        text(&keys["ed25519_pkcs8_der_base64"])
    );
    for form in [format!("0x{secret}"), secret.to_uppercase(), format!("{secret}{public}"), pem] {
        assert_eq!(Key::parse(&form).unwrap().public(), public);
    }
    assert!(Key::parse(&secret[..62]).is_err());
}

#[test]
fn only_the_documented_rules_lower_the_client_id() {
    let key = Key::parse(text(&file()["keys"]["ed25519_secret_hex"])).unwrap();
    let body = json!({ "address": "0xAB", "marketId": 1, "clientId": "Ab" });
    for (rules, signed_as) in [(Rules::Current, r#""c":"Ab""#), (Rules::Documented, r#""c":"ab""#)] {
        let signer = Signer { key: &key, rules, nanos: 1, grid_of: &|_| None };
        assert!(signer.sign("cancelOrder", body.clone()).unwrap().message.contains(signed_as));
    }
}
