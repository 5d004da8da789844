//! The forms of a key, and telling apart what is wrong with one.

use std::sync::atomic::{AtomicUsize, Ordering};

use base64::Engine;
use tickdesk::venue::orderly::keys::Key;

use super::*;
use crate::rig::{Feed, Stage, rejected};

#[test]
fn every_form_of_a_secret_is_the_same_key() {
    let bare = SECRET.trim_start_matches("ed25519:");
    let base64 = base64::engine::general_purpose::STANDARD.encode(bs58::decode(bare).into_vec().unwrap());
    for form in [
        bare.to_owned(),
        format!(" {SECRET}\n"),
        base64,
        json!({"key": API_KEY, "secretKey": SECRET}).to_string(),
    ] {
        assert_eq!(Key::parse(&form).unwrap().public(), API_KEY);
    }
}

#[tokio::test]
async fn confused_credentials_are_named_and_never_shown_or_sent() {
    let stub = Stub::http(|_| Answer::Silence).await;
    for (fields, words) in [
        (&[("secret", API_KEY), ("api_key", SECRET)][..], "swapped"),
        (&[("api_key", SECRET)], "are the same"),
        (&[("api_key", "KEBK3FP97d1kYdpGLpNCXLSguA4CNWjKVQp5iQErAuT")], "does not belong"),
        (&[("account_id", &ACCOUNT[..42])], "wallet address"),
        (&[("account_id", SECRET)], "may be swapped"),
        (&[("secret", &SECRET[..40])], "not an Orderly secret key"),
    ] {
        let error = rejected(adapter(&stub.url, fields).place(&market("ETH"), &bid()).await);
        let shown = format!("{error} {error:?}");
        assert!(
            error.cause == Cause::Profile && shown.contains(words) && !shown.contains(&SECRET[8..20]),
            "{shown}"
        );
    }
    assert!(stub.seen("").is_empty());
}

#[tokio::test]
async fn the_secret_is_read_when_first_needed_and_once() {
    static READS: AtomicUsize = AtomicUsize::new(0);
    let stub = Stub::http(|_| success(json!({"rows": []}))).await;
    let mut settings = settings("orderly", &stub.url, &[("account_id", ACCOUNT), ("api_key", API_KEY)]);
    let read = || {
        READS.fetch_add(1, Ordering::Relaxed);
        Ok(SECRET.into())
    };
    settings.credentials.insert("secret".into(), Arc::new(read));
    let venue = connect("orderly", settings);
    venue.sync_clock().await.unwrap();
    assert_eq!(READS.load(Ordering::Relaxed), 0);
    tokio::try_join!(venue.open_orders(), venue.fills(None)).unwrap();
    assert_eq!(READS.load(Ordering::Relaxed), 1);
}

#[tokio::test]
async fn a_wrong_key_is_told_from_a_wrong_account() {
    let stage = Stage::new("orderly", &[]).await;
    let wrong_key = stage.restarted(&[("secret", SECRET), ("api_key", API_KEY)]);
    assert!(wrong_key.key_status().await.unwrap_err().to_string().contains("not registered to this account"));
    assert_eq!(rejected(wrong_key.place(&stage.market, &stage.bid()).await).cause, Cause::Key);
    let down = |event: &AccountEvent| match event {
        AccountEvent::Link(Link::Down(error)) => Some(error.cause),
        _ => None,
    };
    assert_eq!(Feed::account(&wrong_key).next(down).await, Cause::Key);
    let error = stage.restarted(&[("account_id", ACCOUNT)]).key_status().await.unwrap_err();
    assert!(error.to_string().contains("has no account"), "{error}");
}

#[tokio::test]
async fn a_keys_record_explains_its_refusal() {
    let later = local_now() + 86_400_000;
    for (status, scope, expiration, is_accepted, words) in [
        ("ACTIVE", "read,trading", 1000, false, "expired"),
        ("REMOVED", "read,trading", later, false, "removed"),
        ("ACTIVE", "read,trading", later, false, "IP restriction"),
        ("ACTIVE", "read", later, true, "read-only"),
    ] {
        let (_stub, venue) = scripted(move |seen| match &*seen.route() {
            "GET /v1/client/holding" if !is_accepted => refusal(401, -1002, "unauthorized"),
            _ => success(json!({"key_status": status, "scope": scope, "expiration": expiration})),
        })
        .await;
        let status = venue.key_status().await;
        assert_eq!(status.is_ok(), is_accepted);
        let error = status.map_or_else(|error| error, |status| status.restriction.unwrap());
        assert!(error.to_string().contains(words), "{error}");
    }
}
