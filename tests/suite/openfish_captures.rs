//! Openfish's documented bodies, and those that its SDK inherited, played to the adapter by a stub.

use std::sync::Arc;

use rust_decimal::dec;
use serde_json::{Value, json};
use tickdesk::domain::*;
use tickdesk::venue::Venue;

use crate::openfish::{adapter, token};
use crate::rig::{Answer, Feed, Stub, accepted, capture, rejected};

fn recorded(file: &str) -> Value {
    capture("openfish", &format!("{file}.json"))
}

/// `book` is the file that answers for a book; the others each have one route.
async fn replaying(book: &'static str) -> Arc<dyn Venue> {
    let stub = Stub::http(move |seen| {
        Answer::ok(recorded(match seen.route().split(' ').nth(1).unwrap() {
            "/browse/markets" => "browse_markets",
            "/books" => "books_with_empty",
            "/book" => book,
            "/fee-rate" => "fee_rate",
            "/prices-history" => "prices_history",
            "/trades" => "polymarket_data_trades",
            "/balance-allowance" => "balance_allowance",
            "/positions" => "positions",
            "/auth/ban-status/closed-only" => "ban_status",
            "/data/orders" => "orders_page",
            "/data/trades" => "trades_page",
            "/v1/heartbeats" => "heartbeat",
            "/order" => {
                if seen.method == "POST" {
                    "post_order_guide"
                } else {
                    "cancel_ok"
                }
            }
            "/orders" => {
                if seen.method == "POST" {
                    "post_orders_mixed"
                } else {
                    "cancel_partial"
                }
            }
            _ => "order",
        }))
    });
    adapter(&stub.await.url, &[])
}

#[tokio::test]
#[ignore = "needs the recordings"]
async fn public_reads() {
    for (file, mid) in
        [("book", dec!(0.455)), ("book_guide_variant", dec!(0.5)), ("book_levels_only", dec!(0.565))]
    {
        assert_eq!(replaying(file).await.book(&token("1")).await.unwrap().mid(), Some(mid));
    }
    let venue = replaying("book").await;
    let market = venue.markets().await.unwrap().remove(0);
    assert_eq!(
        (&market.name[..], &market.quote[..], market.fees.unwrap().taker),
        ("Yes: Will X happen by 2026?", "FISH", dec!(0.01))
    );
    let ticker = venue.tickers(&[]).await.unwrap().remove(0);
    assert_eq!((ticker.last, ticker.mark), (Some(dec!(0.5)), None));
    let closes =
        venue.candles(&market, Interval::Hour, 9).await.unwrap().into_iter().map(|candle| candle.close);
    assert!(closes.eq([dec!(0.45), dec!(0.47), dec!(0.5)]));
    let traded = token(recorded("polymarket_data_trades")[0]["asset"].as_str().unwrap());
    assert_eq!(
        venue.trades(&traded).await.unwrap(),
        [Trade { price: dec!(0.55), size: dec!(50), side: Side::Buy, time: 1_703_980_800_000 }]
    );
}

#[tokio::test]
#[ignore = "needs the recordings"]
async fn account_reads_and_writes() {
    let venue = replaying("book").await;
    let account = venue.account().await.unwrap();
    assert_eq!(
        (account.equity, account.available, account.positions[0].unrealised),
        (dec!(100070.35), dec!(99950), Some(dec!(5.025)))
    );
    assert_eq!(venue.key_status().await.unwrap().restriction, None);
    let order = venue.open_orders().await.unwrap().remove(0);
    assert_eq!(
        (order.price, order.size, order.expires_at),
        (Some(dec!(0.5)), dec!(100), Some(1_735_689_600_000))
    );
    assert_eq!(
        venue.find_order(&token("1"), &order, &[]).await.unwrap(),
        Lookup::Found(Box::new(order.clone()))
    );
    let fill = venue.fills(None).await.unwrap().remove(0);
    assert_eq!((Some(fill.order), fill.size, fill.fee), (order.id.clone(), dec!(50), Some(dec!(0.0625))));
    venue.heartbeat().await.unwrap();

    let bid = || {
        OrderRequest::new(
            MarketId::new("1"),
            Side::Buy,
            dec!(100),
            Execution::Limit { price: dec!(0.5), time_in_force: TimeInForce::Gtc },
        )
    };
    let placement = accepted(venue.place(&token("1"), &bid()).await);
    assert_eq!(placement, Placement { id: Some(OrderId::new("a1b2c3d4-...")), ..Placement::default() });
    let mut batch = venue.place_batch(&token("1"), &[bid(), bid()]).await;
    assert!(
        rejected(batch.remove(1)).to_string().contains("insufficient")
            && accepted(batch.remove(0)).id == order.id
    );
    assert_eq!(venue.cancel(std::slice::from_ref(&order)).await, [Outcome::Accepted(())]);
    let gone = recorded("cancel_partial")["notCanceled"].as_object().unwrap().keys().next().map(OrderId::new);
    let outcomes = venue.cancel(&[order.clone(), Order { id: gone, ..order }]).await;
    assert!(
        matches!(&outcomes[..], [Outcome::Accepted(()), Outcome::Rejected(error)] if error.cause == Cause::NotFound)
    );

    for (status, file, cause) in
        [(401, "error_unauthorized", Cause::Key), (429, "error_rate_limit", Cause::RateLimit)]
    {
        let stub = Stub::http(move |_| Answer::Http(status, recorded(file).to_string())).await;
        assert_eq!(adapter(&stub.url, &[]).open_orders().await.unwrap_err().cause, cause);
    }
}

#[tokio::test]
#[ignore = "needs the recordings"]
async fn frames() {
    let id = recorded("polymarket_ws_book")["asset_id"].clone();
    let market = token(id.as_str().unwrap());
    let ours = move |file: &str| {
        let mut frame = recorded(file);
        frame["asset_id"] = id.clone();
        frame
    };
    let reply = move |asked: &str| match asked {
        _ if asked.contains("sesame") => {
            vec![recorded("ws_user_auth_ok").to_string(), recorded("ws_user_auth_error").to_string()]
        }
        "PONG" => Vec::new(),
        _ => {
            let events = [
                recorded("polymarket_ws_book"),
                recorded("polymarket_ws_price_change"),
                recorded("polymarket_ws_market_resolved"),
            ];
            vec![
                "PING".into(),
                json!(events).to_string(),
                ours("polymarket_ws_last_trade_price").to_string(),
                ours("ws_best_bid_ask").to_string(),
            ]
        }
    };
    let stub = Stub::with_socket(|_| Answer::ok(recorded("book_levels_only")), reply).await;
    let (mut feed, _watched) = Feed::markets(&adapter(&stub.url, &[]), &market);
    // The last is the book read afresh, since the stated best prices disagree with the streamed one.
    for asks in [&[dec!(0.51)][..], &[dec!(0.51), dec!(0.9)], &[dec!(0.58), dec!(0.6)]] {
        let has = |book: &Book| book.levels(Side::Sell).iter().map(|level| &level.price).eq(asks);
        feed.next(|event| matches!(event, MarketEvent::Book(_, book) if has(book)).then_some(())).await;
    }
    let trade =
        Trade { price: dec!(0.456), size: dec!(219.217767), side: Side::Buy, time: 1_750_428_146_322 };
    feed.expect(MarketEvent::Trades(market.id, vec![trade])).await;
    assert_eq!(stub.frames_with("PONG"), 1);
    let mut feed = Feed::account(&adapter(&stub.url, &[]));
    feed.expect(AccountEvent::Link(Link::Live)).await;
    feed.next(|event| {
        matches!(event, AccountEvent::Link(Link::Down(why)) if why.cause == Cause::Key).then_some(())
    })
    .await;
}
