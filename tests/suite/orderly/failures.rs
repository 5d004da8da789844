//! Which failures are definite, which leave an order in doubt, and that neither sends it again.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::*;
use crate::rig::{Stage, accepted, rejected};

#[tokio::test]
async fn an_order_in_doubt_is_sent_once() {
    let raw = |bytes: &str| Answer::Raw(bytes.to_owned());
    for (answer, words) in [
        (raw(""), "broke before it answered"),
        (raw("HTTP/1.1 200 OK\r\ncontent-length: 99\r\n\r\n{\"success\":tr"), "cut off"),
        (raw("HTTP/1.1 307 X\r\nlocation: /v1/order\r\ncontent-length: 0\r\n\r\n"), "redirect"),
        (Answer::Http(502, "<html><title>Bad \u{1b}gateway</title></html>".into()), "\"Bad gateway\""),
        (Answer::Http(403, "<html></html>".into()), "HTML page"),
        (Answer::ok("{}"), "not in its format"),
        (refusal(400, -1000, "unknown"), "-1000"),
        (refusal(400, -1011, "timestamp of link"), "-1011"),
        (refusal(503, -1002, "busy"), "busy"),
        (success(json!({"error_message": "none"})), "names no order"),
    ] {
        let (stub, venue) = scripted(move |_| answer.clone()).await;
        let outcome = venue.place(&market("ETH"), &bid()).await;
        assert!(
            matches!(&outcome, Outcome::Unknown(error) if error.to_string().contains(words)),
            "{words}: {outcome:?}"
        );
        assert_eq!(stub.seen("").len(), 1, "{words}");
    }
}

#[tokio::test]
async fn a_refusal_is_definite_whatever_its_status() {
    for (answer, cause) in [
        (refusal(200, -1101, "margin"), Cause::Refused),
        (Answer::Http(400, r#"{"success":false,"code":"-1103"}"#.into()), Cause::Refused),
        (refusal(401, -1002, "no such key"), Cause::Key),
        (refusal(400, -1005, "timestamp expired"), Cause::Clock),
        (Answer::Http(429, "slow down".into()), Cause::RateLimit),
    ] {
        let (stub, venue) =
            scripted(move |seen| if seen.method == "GET" { success(json!({})) } else { answer.clone() })
                .await;
        assert_eq!(rejected(venue.place(&market("ETH"), &bid()).await).cause, cause);
        assert_eq!(stub.seen("POST").len(), 1);
    }
}

#[tokio::test]
async fn retry_after_holds_back_the_next_order() {
    let answer = Answer::Raw("HTTP/1.1 429 X\r\nretry-after: 30\r\ncontent-length: 0\r\n\r\n".into());
    let (stub, venue) = scripted(move |_| answer.clone()).await;
    rejected(venue.place(&market("ETH"), &bid()).await);
    assert!(rejected(venue.place(&market("ETH"), &bid()).await).to_string().contains("nothing was sent"));
    assert_eq!(stub.seen("").len(), 1);
}

#[tokio::test]
async fn a_host_that_is_down_rejects() {
    // Bound but not listening, so that no other test can take the port.
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let address = socket.local_addr().unwrap();
    let error = rejected(adapter(&format!("http://{address}"), &[]).place(&market("ETH"), &bid()).await);
    assert!(error.to_string().starts_with(&format!("Cannot reach {address}")), "{error}");
}

#[tokio::test]
async fn a_failed_read_is_not_an_empty_account() {
    for answer in
        [Answer::ok("<html>hello</html>"), success(json!({})), success(Value::Null), refusal(500, -1000, "")]
    {
        let (_stub, venue) = scripted(move |_| answer.clone()).await;
        assert!(venue.open_orders().await.is_err() && venue.account().await.is_err());
        assert!(
            venue
                .find_order(&market("ETH"), &bid().to_order(0), &[])
                .await
                .map_or(true, |it| it != Lookup::NeverPlaced)
        );
    }
}

#[tokio::test]
async fn a_clock_refusal_is_signed_anew_once() {
    for skew in [60_000, 600_000, -600_000] {
        let stage = Stage::new("orderly", &[]).await;
        stage.front.set_skew(skew);
        accepted(stage.venue.place(&stage.market, &stage.bid()).await);
        assert_eq!(stage.front.requests().iter().filter(|request| request.target == "/v1/order").count(), 2);
        assert_eq!(stage.front.ledger().orders.len(), 1);
    }
}

#[tokio::test]
async fn processes_that_share_an_address_all_get_the_time() {
    let stage = Stage::new("orderly", &[]).await;
    stage.front.set_skew(50_000);
    for _ in 0..4 {
        let drift = stage.restarted(&[]).sync_clock().await.unwrap();
        assert!((drift.offset - 50_000).abs() <= drift.uncertainty + 1);
    }
    assert!(stage.front.requests().iter().any(|request| request.status == 429));
}

#[tokio::test]
async fn a_burst_stays_inside_the_rate_limit() {
    let stage = Stage::new("orderly", &[]).await;
    let requests: Vec<_> = (0..12).map(|_| stage.bid()).collect();
    stage
        .venue
        .place_batch(&stage.market, &requests)
        .await
        .into_iter()
        .for_each(|outcome| drop(accepted(outcome)));
    assert_eq!(stage.venue.cancel(&stage.open().await).await, vec![Outcome::Accepted(()); 12]);
}

#[tokio::test]
async fn not_found_is_believed_only_after_the_lists() {
    let (request, asked) = (bid(), AtomicUsize::new(0));
    let row = json!({"order_id": 5, "client_order_id": request.client_id, "symbol": request.market, "side": "BUY",
        "type": "MARKET", "status": "FILLED", "quantity": 1, "executed": 1});
    let (_stub, venue) = scripted(move |seen| match &*seen.route() {
        "GET /v1/orders" if asked.fetch_add(1, Ordering::Relaxed) == 0 => success(json!({"rows": [row]})),
        "GET /v1/orders" | "GET /v1/algo/orders" | "GET /v1/public/system_info" => {
            success(json!({"rows": null}))
        }
        _ => refusal(500, -1000, "no data"),
    })
    .await;
    let look = async |age| {
        venue.find_order(&market("ETH"), &request.to_order(local_now() - age), &[]).await.unwrap()
    };
    assert_eq!(look(12_000).await, Lookup::NotYet);
    assert!(matches!(look(60_000).await, Lookup::Found(order) if order.status == Status::Filled));
    assert_eq!(look(60_000).await, Lookup::NeverPlaced);
}

#[tokio::test]
async fn a_failing_venue_does_not_pass_for_an_ended_order() {
    let (stub, venue) = scripted(|_| refusal(500, -1000, "failure")).await;
    assert_eq!(rejected(venue.cancel(&[known("algo-1-2")]).await.remove(0)).cause, Cause::VenueDown);
    let amendment = Amendment { price: Some(dec!(1)), trigger: None, size: dec!(1) };
    assert_eq!(rejected(venue.amend(&market("ETH"), &known("1"), amendment).await).cause, Cause::VenueDown);
    assert_eq!(stub.seen("").len(), stub.seen("GET").len());
    for id in ["1", "algo-1"] {
        assert!(matches!(venue.cancel(&[known(id)]).await[..], [Outcome::Unknown(_)]));
    }
}
