//! What is particular to Dipcoin: its forms of signature, its token, and its two lists of orders.

mod plans;

use std::sync::Arc;

use rust_decimal::dec;
use serde_json::{Value, json};
use tickdesk::domain::*;
use tickdesk::sandbox::Condition;
use tickdesk::venue::Venue;

use crate::rig::{Answer, Seen, Stage, Stub, accepted, connect, rejected, settings};

const SECP256K1: &str = "suiprivkey1qyg2vred26vx8yd3sehwy3epkph3f2pshc69fmnxzd7vc76genzccmr7u84";

fn count(stage: &Stage, call: &str) -> usize {
    stage.front.requests().iter().filter(|request| request.target.contains(call)).count()
}

pub fn data(data: Value) -> Answer {
    Answer::ok(json!({ "code": 200, "data": data }))
}

/// A stub that lists one market and takes any login.
async fn scripted(
    answer: impl Fn(&Seen) -> Answer + Send + Sync + 'static,
) -> (Arc<Stub>, Arc<dyn Venue>, Market, OrderRequest) {
    let cent = "10000000000000000";
    let row = json!({ "symbol": "S&P500-PERP", "perpId": format!("0x{:064}", 1), "tickSize": cent, "stepSize": cent });
    let stub = Stub::http(move |seen| match seen.route().rsplit('/').next().unwrap() {
        "list" => data(json!([row])),
        "authorize" => data(json!({ "token": "t" })),
        _ => answer(seen),
    });
    let stub = stub.await;
    let venue =
        connect("dipcoin", settings("dipcoin", &format!("{}/exchange", stub.url), &[("secret", SECP256K1)]));
    let market = venue.markets().await.unwrap().remove(0);
    let bid = OrderRequest::new(
        market.id.clone(),
        Side::Buy,
        dec!(1),
        Execution::Limit { price: dec!(5000), time_in_force: TimeInForce::Gtc },
    );
    (stub, venue, market, OrderRequest { leverage: Some(dec!(5)), ..bid })
}

#[tokio::test]
async fn every_form_of_signature_is_taken_from_either_kind_of_key() {
    let trade = async |signing: &str, secret: Option<&str>| {
        let stage = Stage::new("dipcoin", &[]).await;
        let venue = stage.restarted(
            &[("signing", signing)]
                .into_iter()
                .chain(secret.map(|secret| ("secret", secret)))
                .collect::<Vec<_>>(),
        );
        accepted(venue.place(&stage.market, &stage.bracket(stage.bid())).await);
        let entry = venue
            .open_orders()
            .await
            .unwrap()
            .into_iter()
            .find(|order| order.kind == OrderKind::Limit)
            .unwrap();
        assert_eq!(venue.cancel(&[entry]).await, [Outcome::Accepted(())], "{signing}");
    };
    for signing in ["auto", "v1", "v2", "v3", "documented", "documented-wallet"] {
        tokio::join!(trade(signing, None), trade(signing, Some(SECP256K1)));
    }
}

#[tokio::test]
async fn auto_signs_v3_where_the_market_has_an_epoch() {
    let stage = Stage::new("dipcoin", &[]).await;
    let solana = find_market(&stage.markets, "SOL").unwrap();
    assert_eq!(
        rejected(stage.restarted(&[("signing", "v1")]).place(solana, &stage.bid_in(solana)).await).cause,
        Cause::Key
    );
    stage.rest(&stage.bid_in(solana)).await;
    assert_eq!(count(&stage, "placeorder"), 2);
}

#[tokio::test]
async fn auto_tries_other_forms_only_after_a_definite_refusal_and_remembers() {
    let only_v2 = |seen: &Seen| {
        if seen.body.contains("Sui:") {
            data(json!("ab"))
        } else {
            Answer::ok(json!({ "code": 10002, "message": "Invalid signature" }))
        }
    };
    let (stub, venue, market, bid) = scripted(only_v2).await;
    for sent in [3, 4] {
        accepted(venue.place(&market, &bid).await);
        assert_eq!(stub.seen("POST /exchange/api/perp-trade-api/trade/placeorder").len(), sent);
    }
    let (stub, venue, market, bid) =
        scripted(|_| Answer::ok(json!({ "code": 500, "message": "signature service down" }))).await;
    assert!(matches!(venue.place(&market, &bid).await, Outcome::Unknown(_)));
    assert_eq!(stub.seen("POST /exchange/api/perp-trade-api").len(), 1);
}

#[tokio::test]
async fn a_token_is_renewed_and_the_order_placed_once() {
    let stage = Stage::new("dipcoin", &[]).await;
    stage.venue.account().await.unwrap();
    assert!(stage.front.set_condition(Condition::TokensExpired));
    stage.rest(&stage.bid()).await;
    assert_eq!((count(&stage, "authorize"), stage.front.ledger().orders.len()), (2, 1));
}

#[tokio::test]
async fn a_sub_account_trades_for_its_parent_and_an_unlinked_key_is_named() {
    let stage = Stage::new("dipcoin", &[]).await;
    assert!(stage.front.set_condition(Condition::SubAccount));
    let fields = stage.front.profile_fields();
    let fields: Vec<_> = fields.iter().map(|(name, value)| (name.as_str(), value.as_str())).collect();
    let venue = stage.restarted(&fields);
    assert_eq!(venue.account_name().await.unwrap(), stage.venue.account_name().await.unwrap());
    accepted(venue.place(&stage.market, &stage.bid()).await);
    stage.live(1).await;
    accepted(venue.cancel_all(None).await);
    stage.live(0).await;
    let stranger = stage.restarted(&[&fields[..], &[("secret", SECP256K1)]].concat());
    assert!(stranger.key_status().await.unwrap_err().to_string().contains("not linked"));
}

#[tokio::test]
async fn cancel_all_reads_every_page_and_cancels_in_tens() {
    let row = |n: usize| json!({ "hash": format!("{n:064}"), "symbol": "S&P500-PERP" });
    let answer = move |seen: &Seen| match seen.method.as_str() {
        "POST" => {
            let done = |hash: &Value| json!({ "orderHash": hash, "status": "SUCCESS" });
            data(
                json!({ "results": seen.json()["orderHashes"].as_array().unwrap().iter().map(done).collect::<Value>() }),
            )
        }
        _ if seen.target.contains("pageNum=1&") => {
            data(json!({ "data": (0..20).map(row).collect::<Value>(), "total": 23 }))
        }
        _ => data(json!({ "list": (19..23).map(row).collect::<Value>(), "total": 23 })),
    };
    let (stub, venue, market, _) = scripted(answer).await;
    accepted(venue.cancel_all(Some(&market)).await);
    let sizes: Vec<_> = stub
        .seen("POST /exchange/api/perp-trade-api")
        .iter()
        .map(|seen| seen.json()["orderHashes"].as_array().unwrap().len())
        .collect();
    assert_eq!(sizes, [10, 10, 3]);
    assert!(stub.seen("GET /exchange/api/perp-trade-api")[0].target.contains("symbol=S%26P500-PERP"));
}

#[tokio::test]
async fn a_market_order_that_the_book_cannot_bound_is_not_sent() {
    let stage = Stage::new("dipcoin", &[]).await;
    let best = stage.venue.book(&stage.market).await.unwrap().levels(Side::Sell)[0];
    let execution = Execution::Market(Bound { worst_price: best.price, slippage: dec!(0) });
    let refusal = rejected(
        stage
            .venue
            .place(&stage.market, &OrderRequest { size: best.size * dec!(2), execution, ..stage.bid() })
            .await,
    );
    assert!(
        refusal.to_string().contains("no slippage limit") && count(&stage, "placeorder") == 0,
        "{refusal}"
    );
}

#[tokio::test]
async fn a_block_at_the_edge_is_no_bad_key_and_large_amounts_are_read() {
    let (_stub, venue, ..) = scripted(|_| Answer::Http(403, "<html>denied</html>".into())).await;
    assert!(venue.account().await.unwrap_err().to_string().contains("blocked at the edge"));
    let (_stub, venue, market, _) =
        scripted(|_| data(json!({ "volume24h": format!("25{:029}", 0), "lastPrice": 5 }))).await;
    let ticker = venue.tickers(&[market]).await.unwrap().remove(0);
    assert_eq!((ticker.turnover, ticker.last), (Some(dec!(2500000000000)), Some(dec!(0.000000000000000005))));
}

#[tokio::test]
async fn salts_rise_from_one_run_to_the_next() {
    let stage = Stage::new("dipcoin", &[]).await;
    stage.front.set_rate_limits(false);
    let mut spans = Vec::new();
    for _ in 0..5 {
        let venue =
            connect("dipcoin", settings("dipcoin", &stage.front.rest_url(), &stage.front.profile_fields()));
        let started = tickdesk::net::local_now();
        accepted(venue.place(&stage.market, &stage.bid()).await);
        spans.push(started..=tickdesk::net::local_now());
    }
    let placed = stage.front.requests().into_iter().filter(|request| request.target.contains("placeorder"));
    let salt = |body: &str| body.parse::<Value>().unwrap()["salt"].as_str().unwrap().parse().unwrap();
    let salts: Vec<Millis> = placed.map(|request| salt(&request.body)).collect();
    assert!(
        salts.len() == 5 && salts.iter().zip(&spans).all(|(salt, span)| span.contains(salt)),
        "{salts:?} {spans:?}"
    );
}

#[tokio::test]
async fn a_position_keeps_its_leverage_and_exits_are_signed_with_it() {
    let stage = Stage::new("dipcoin", &[]).await;
    stage.place(&OrderRequest { leverage: Some(dec!(3)), ..stage.at_market(Side::Buy) }).await;
    accepted(stage.venue.set_leverage(&stage.market, dec!(7), None).await);
    let leverage = stage.venue.account().await.unwrap().positions[0].leverage;
    assert_eq!(leverage, Some(dec!(3)));
    stage.rest(&OrderRequest { leverage, ..stage.exit(-8, true) }).await;
    stage.place(&OrderRequest { leverage, reduce_only: true, ..stage.at_market(Side::Sell) }).await;
    assert_eq!(stage.position(), dec!(0));
}
