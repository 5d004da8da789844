//! What is particular to Arcus: its traps, its two routes for an order, and its refusals.

use std::sync::Arc;

use rust_decimal::dec;
use serde_json::{Value, json};
use tickdesk::domain::*;
use tickdesk::sandbox::Condition;
use tickdesk::venue::arcus::keys::Key;
use tickdesk::venue::{RawCall, Venue};

use crate::rig::{Answer, Feed, Seen, Stage, Stub, accepted, connect, rejected, settings, until};

type Script = fn(&Seen) -> Answer;

const SECRET: &str = "0707070707070707070707070707070707070707070707070707070707070707";

pub fn on_stub(stub: &Stub) -> Arc<dyn Venue> {
    let fields = [("address", "0xabcdef1234567890abcdef1234567890abcdef12"), ("secret", SECRET)];
    connect("arcus", settings("arcus", &stub.url, &fields))
}

/// Confirms a subscription, and answers nothing else.
pub fn acknowledge(frame: &str) -> Vec<String> {
    let frame: Value = serde_json::from_str(frame).unwrap();
    let confirmed =
        json!({ "type": "subscribed", "channel": frame["channel"], "id": frame["id"], "contents": {} });
    (frame["type"] == "subscribe").then(|| confirmed.to_string()).into_iter().collect()
}

/// A stub with one market, whose other answers come from `answer`.
async fn scripted(answer: Script) -> (Arc<Stub>, Arc<dyn Venue>, Market, OrderRequest) {
    let market = json!({ "marketId": 1, "marketDisplayName": "BTC-USD", "baseAsset": "BTC", "status": "ONLINE", "tickSize": "0.1", "stepSize": "0.001" });
    let answer = move |seen: &Seen| {
        if seen.target == "/v1/markets" { Answer::ok(json!({ "markets": [market] })) } else { answer(seen) }
    };
    let reply = |frame: &str| {
        if frame.contains("\"post\"") {
            vec![json!({ "type": "error", "message": "bad id" }).to_string()]
        } else {
            acknowledge(frame)
        }
    };
    let stub = Stub::with_socket(answer, reply).await;
    let venue = on_stub(&stub);
    let market = venue.markets().await.unwrap().remove(0);
    let execution = Execution::Limit { price: dec!(80000), time_in_force: TimeInForce::Gtc };
    let bid = OrderRequest::new(market.id.clone(), Side::Buy, dec!(0.001), execution);
    (stub, venue, market, bid)
}

fn writes(stage: &Stage, action: &str) -> Vec<(String, String)> {
    let requests = stage.front.requests().into_iter().filter(|request| request.target.contains(action));
    requests.map(|request| (request.method, request.body)).collect()
}

#[tokio::test]
async fn orders_go_over_the_socket_while_it_is_live_and_over_rest_when_it_is_down() {
    let stage = Stage::new("arcus", &[]).await;
    let mut feed = Feed::account(&stage.venue);
    feed.expect(AccountEvent::Link(Link::Live)).await;
    stage.rest(&stage.bid()).await;
    assert!(stage.front.set_condition(Condition::SocketsGone));
    feed.next(|event| matches!(event, AccountEvent::Link(Link::Down(_))).then_some(())).await;
    stage.rest(&stage.bid()).await;
    assert_eq!(
        writes(&stage, "placeOrder").iter().map(|(route, _)| route).collect::<Vec<_>>(),
        ["WS", "POST"]
    );
}

#[tokio::test]
async fn an_order_lost_on_the_socket_never_goes_over_rest() {
    let (stub, venue, market, bid) =
        scripted(|_| Answer::ok(json!({ "status": "ACK", "orderId": "1" }))).await;
    Feed::account(&venue).expect(AccountEvent::Link(Link::Live)).await;
    assert!(matches!(venue.place(&market, &bid).await, Outcome::Unknown(_)));
    assert_eq!((stub.frames_with("placeOrder"), stub.seen("POST").len()), (1, 0));
}

#[tokio::test]
async fn each_set_of_rules_works_only_where_it_is_in_force() {
    let stage = Stage::new("arcus", &[]).await;
    let documented = stage.restarted(&[("signing", "documented")]);
    let order = stage.rest(&stage.bid()).await;
    let amendment = Amendment { price: Some(stage.price(-5)), trigger: None, size: order.size };
    rejected(documented.place(&stage.market, &stage.at_market(Side::Buy)).await);
    rejected(documented.amend(&stage.market, &order, amendment).await);

    assert!(stage.front.set_condition(Condition::DocumentedSigning));
    rejected(stage.venue.place(&stage.market, &stage.at_market(Side::Buy)).await);
    // There a modification without the client id is refused by the engine, after its ACK.
    accepted(stage.venue.amend(&stage.market, &order, amendment).await);
    assert_eq!(stage.live(1).await[0].price, order.price);
    accepted(documented.place(&stage.market, &stage.at_market(Side::Buy)).await);
    accepted(documented.amend(&stage.market, &order, amendment).await);
    until("both", async || {
        (stage.position() == stage.size && stage.live(1).await[0].price == amendment.price).then_some(())
    })
    .await;
}

#[tokio::test]
async fn an_ack_is_followed_by_the_real_outcome() {
    let stage = Stage::new("arcus", &[]).await;
    let crossing = stage.place(&stage.limit(Side::Buy, 1, TimeInForce::PostOnly)).await;
    assert!(stage.found(&crossing, Status::Rejected).await.note.unwrap().contains("POST_ONLY_WOULD_CROSS"));
}

#[tokio::test]
async fn a_failed_change_leaves_the_order_as_it_was() {
    let stage = Stage::new("arcus", &[]).await;
    let order = stage.rest(&stage.bid()).await;
    let mut feed = Feed::account(&stage.venue);
    feed.expect(AccountEvent::Link(Link::Live)).await;
    let amendment = Amendment { price: Some(stage.price(-5)), trigger: None, size: order.size };
    accepted(
        stage
            .venue
            .amend(&stage.market, &Order { time_in_force: TimeInForce::PostOnly, ..order.clone() }, amendment)
            .await,
    );
    feed.next(|event| {
        matches!(event, AccountEvent::ChangeRefused(id, _) if Some(id) == order.id.as_ref()).then_some(())
    })
    .await;
    assert!(!feed.unclaimed.iter().any(|event| matches!(event, AccountEvent::Order(_))));
    assert_eq!(stage.found(&order, Status::Open).await.price, order.price);
}

#[tokio::test]
async fn timestamps_rise_and_a_wrong_clock_is_corrected_once() {
    let stage = Stage::new("arcus", &[]).await;
    let bids: Vec<_> = (0..20).map(|_| stage.bid()).collect();
    for bid in &bids {
        stage.place(bid).await;
    }
    let stamp = |(_, body): &(String, String)| {
        serde_json::from_str::<Value>(body).unwrap()["timestamp"].as_u64().unwrap()
    };
    assert!(writes(&stage, "placeOrder").iter().map(stamp).is_sorted_by(|earlier, later| earlier < later));
    stage.front.set_skew(-400_000);
    stage.place(&stage.bid()).await;
    assert_eq!(writes(&stage, "placeOrder").len(), 22);
    stage.live(21).await;
}

#[tokio::test]
async fn an_unfunded_account_is_empty_and_says_how_to_fund_it() {
    let stage = Stage::new("arcus", &[]).await;
    assert!(stage.front.set_condition(Condition::Unfunded));
    let account = stage.venue.account().await.unwrap();
    assert!(account.equity.is_zero() && account.remarks[0].contains("Deposit"), "{account:?}");
    let (_stub, lost, ..) =
        scripted(|_| Answer::Http(404, json!({ "error": "no such route" }).to_string())).await;
    assert!(lost.account().await.is_err());
}

#[tokio::test]
async fn whitelist_and_region_refusals_are_named_although_market_data_works() {
    for (condition, words) in [(Condition::NotWhitelisted, "whitelist"), (Condition::RegionBlocked, "region")]
    {
        let stage = Stage::new("arcus", &[]).await;
        assert!(stage.front.set_condition(condition));
        stage.venue.book(&stage.market).await.unwrap();
        let refusal = rejected(stage.venue.place(&stage.market, &stage.bid()).await);
        let standing =
            stage.venue.key_status().await.map_or_else(|error| error, |key| key.restriction.unwrap());
        for error in [refusal, standing] {
            assert!(error.cause == Cause::Forbidden && error.to_string().contains(words), "{error}");
        }
    }
}

#[tokio::test]
async fn look_alike_keys_and_the_wrong_subaccount_are_told_apart() {
    let stage = Stage::new("arcus", &[]).await;
    let secret = stage.front.profile_fields().into_iter().find(|(name, _)| name == "secret").unwrap().1;
    let public = Key::parse(&secret).unwrap().public().to_owned();
    let wallet = SECRET.parse::<alloy_signer_local::PrivateKeySigner>().unwrap().address().to_string();
    for (changes, words) in [
        (&[("secret", public.as_str())][..], "the public half"),
        (&[("secret", SECRET)], "does not know this key"),
        (&[("secret", SECRET), ("address", &wallet)], "the wallet's own private key"),
        (&[("account_index", "3")], "for subaccount 0, not 3"),
    ] {
        let error = stage.restarted(changes).key_status().await.unwrap_err().to_string();
        assert!(error.contains(words) && !error.contains(SECRET), "{error}");
    }
}

#[tokio::test]
async fn only_a_failure_that_never_reached_the_engine_is_definite() {
    let cases: [(Script, bool); 4] = [
        (
            |_| Answer::Http(502, json!({ "error": "no route", "errorType": "Transmission" }).to_string()),
            true,
        ),
        (|_| Answer::Http(500, json!({ "error": "oops", "errorType": "Internal" }).to_string()), false),
        (|_| Answer::Http(403, "<html>blocked</html>".into()), false),
        (|_| Answer::Http(401, json!({ "error": "timestamp already used" }).to_string()), false),
    ];
    for (answer, is_definite) in cases {
        let (stub, venue, market, bid) = scripted(answer).await;
        let outcome = venue.place(&market, &bid).await;
        assert_eq!(
            (matches!(outcome, Outcome::Rejected(_)), stub.seen("POST").len()),
            (is_definite, 1),
            "{outcome:?}"
        );
    }
}

#[tokio::test]
async fn a_refused_exit_leaves_the_entry_unprotected() {
    let rows = |_: &Seen| {
        Answer::ok(
            json!({ "responses": [{ "status": "ACK", "orderId": "e" }, { "status": "ERROR", "error": "bad trigger" }] }),
        )
    };
    let (_stub, venue, market, bid) = scripted(rows).await;
    let stop = Leg {
        client_id: ClientId::fresh(),
        trigger: dec!(79000),
        bound: Bound { worst_price: dec!(76000), slippage: dec!(0.05) },
    };
    let placement = accepted(venue.place(&market, &OrderRequest { stop_loss: Some(stop), ..bid }).await);
    assert_eq!(placement.id, Some(OrderId::new("e")));
    assert!(placement.unprotected.unwrap().to_string().contains("bad trigger"));
}

#[tokio::test]
async fn a_low_cancel_pool_is_spared_the_cost_of_cancel_all() {
    let answer = |seen: &Seen| match seen.route().as_str() {
        "GET /v1/rateLimit" => Answer::ok(json!({ "cancel": { "used": 39000, "cap": 40000 } })),
        "GET /v1/openOrders" => Answer::ok(
            json!({ "orders": [{ "orderId": "7", "marketDisplayName": "BTC-USD", "status": "NEW_WORD" }] }),
        ),
        _ => Answer::ok(json!({ "status": "CANCEL_ACKNOWLEDGED" })),
    };
    let (stub, venue, ..) = scripted(answer).await;
    assert_eq!(venue.open_orders().await.unwrap()[0].status, Status::Odd);
    accepted(venue.cancel_all(None).await);
    assert_eq!(stub.seen("POST").iter().map(Seen::route).collect::<Vec<_>>(), ["POST /v1/cancelOrder"]);
}

#[tokio::test]
async fn a_price_off_the_tick_is_never_signed_and_a_raw_body_goes_as_given() {
    let (stub, venue, market, bid) = scripted(|_| Answer::ok(json!({ "status": "APPLIED" }))).await;
    let execution = Execution::Limit { price: dec!(80000.05), time_in_force: TimeInForce::Gtc };
    assert!(
        rejected(venue.place(&market, &OrderRequest { execution, ..bid }).await)
            .to_string()
            .contains("not a multiple")
    );
    let body = r#"{"leverage": 5, "address": "0xab"}"#;
    let call = RawCall {
        method: "POST".into(),
        target: "/v1/setLeverage?address=0xab".into(),
        body: Some(body.into()),
        timestamp: Some(9),
    };
    assert_eq!(
        venue.sign_raw(&call).await.unwrap().message,
        r#"9setLeverage{"address":"0xab","leverage":5}"#
    );
    accepted(venue.send_raw(&call).await);
    assert_eq!(stub.seen("POST").iter().map(|seen| &seen.body).collect::<Vec<_>>(), [body]);
}

#[tokio::test]
async fn a_cancel_needs_no_market_list() {
    let stage = Stage::new("arcus", &[]).await;
    stage.rest(&stage.bid()).await;
    let (fresh, lists) = (stage.restarted(&[]), writes(&stage, "/v1/markets").len());
    assert_eq!(fresh.cancel(&fresh.open_orders().await.unwrap()).await, [Outcome::Accepted(())]);
    assert_eq!(writes(&stage, "/v1/markets").len(), lists);
}

#[tokio::test]
async fn an_account_is_named_by_address_and_subaccount_whatever_its_key() {
    let stage = Stage::new("arcus", &[]).await;
    let name = stage.venue.account_name().await.unwrap();
    assert_eq!(stage.restarted(&[("secret", SECRET)]).account_name().await.unwrap(), name);
    assert_ne!(stage.restarted(&[("account_index", "7")]).account_name().await.unwrap(), name);
}

#[tokio::test]
async fn a_position_leg_has_no_size_whatever_is_listed() {
    let (_stub, venue, ..) = scripted(|_| {
        let leg = |id: &str, is_position: bool, remaining: &str| {
            json!({"orderId": id, "marketId": 1, "marketDisplayName": "BTC-USD", "side": "SELL",
                "type": "MARKET", "status": "UNTRIGGERED", "tpslType": "STOP_LOSS", "triggerPrice": "70000",
                "originalSize": "0.5", "remainingSize": remaining, "isPositionTPSL": is_position})
        };
        Answer::ok(json!({"orders": [leg("a", true, "0.5"), leg("b", true, "0"), leg("c", false, "0.5")]}))
    })
    .await;
    let mut orders = venue.open_orders().await.unwrap();
    orders.sort_by_key(|order| order.id.clone());
    assert_eq!(orders.iter().map(|order| order.size).collect::<Vec<_>>(), [dec!(0), dec!(0), dec!(0.5)]);
    assert!(orders.iter().all(|order| order.status == Status::Open && order.filled.is_zero()), "{orders:?}");
}
