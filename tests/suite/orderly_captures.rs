//! Recorded and documented Orderly replies, served to the adapter from loopback.
//!
//! The recordings are not part of the repository, so these tests run only when asked for.

use std::sync::Arc;

use rust_decimal::{Decimal, dec};
use serde_json::{Value, json};
use tickdesk::domain::*;
use tickdesk::venue::Venue;

use crate::orderly::{adapter, bid, confirming, known, market, refusal, success};
use crate::rig::{Answer, Feed, Stub, accepted, capture, until};

/// Answers each call with the body filed under its route in `file`. A `{name}` fits any last part.
async fn replaying(file: &str) -> Arc<dyn Venue> {
    let bodies = capture("orderly", file);
    let stub = Stub::http(move |seen| {
        let route = seen.route();
        let pattern = format!("{}/{{", route.rsplit_once('/').unwrap().0);
        let fits = |(key, _): &(&String, &Value)| key.starts_with(&pattern) && key.ends_with('}');
        let body = bodies.get(&route).or(bodies.as_object().unwrap().iter().find(fits).map(|(_, body)| body));
        body.map_or(refusal(400, -1006, "not recorded"), Answer::ok)
    });
    adapter(&stub.await.url, &[("dead_man", "true")])
}

async fn always(answer: Answer) -> Arc<dyn Venue> {
    adapter(&Stub::http(move |_| answer.clone()).await.url, &[])
}

async fn documented() -> Arc<dyn Venue> {
    replaying("doc_rest_examples.json").await
}

fn example(route: &str) -> Value {
    capture("orderly", "doc_rest_examples.json")[route].clone()
}

fn best(book: &Book) -> [(Decimal, Decimal); 2] {
    [Side::Buy, Side::Sell].map(|side| (book.levels(side)[0].price, book.levels(side)[0].size))
}

#[tokio::test]
#[ignore = "needs the recordings"]
async fn markets_and_time() {
    let venue = documented().await;
    let btc = venue.markets().await.unwrap().remove(0);
    assert_eq!(
        (&*btc.name, btc.tick, btc.step, btc.max_size),
        ("BTC-PERP", dec!(0.1), dec!(0.00001), Some(dec!(20)))
    );
    assert_eq!(btc.band, Some(PriceBand { through: dec!(0.02), away: Some(dec!(0.4)) }));
    assert_eq!(
        (btc.max_leverage, btc.funding_period, btc.status),
        (Some(dec!(10)), Some(28_800_000), MarketStatus::Trading)
    );
    let drift = venue.sync_clock().await.unwrap();
    assert!((tickdesk::net::local_now() + drift.offset - 1_702_989_203_989).abs() < 5000);

    let live = capture("orderly", "live_rest_fragments.json");
    let btc = always(success(json!({"rows": [live["public_info_row_partial"]]})))
        .await
        .markets()
        .await
        .unwrap()
        .remove(0);
    assert_eq!(
        (btc.min_size, btc.min_notional, btc.band, btc.isolated_only),
        (dec!(0.00001), Some(dec!(10)), None, false)
    );
    assert!(
        always(success(live["system_info_data"].clone())).await.sync_clock().await.unwrap().offset.abs()
            < 5000
    );
}

#[tokio::test]
#[ignore = "needs the recordings"]
async fn live_refusals() {
    let live = capture("orderly", "live_rest_fragments.json");
    let error = always(Answer::Http(401, live["http_401_unsigned_orderbook"].to_string()))
        .await
        .account()
        .await
        .unwrap_err();
    assert!(error.cause == Cause::Key && error.to_string().contains("header is empty (-1002)"), "{error}");
    let outcome = always(Answer::Http(400, live["http_400_unknown_path"].to_string()))
        .await
        .place(&market("ETH"), &bid())
        .await;
    assert!(matches!(outcome, Outcome::Unknown(error) if error.to_string().contains("path not found")));
}

#[tokio::test]
#[ignore = "needs the recordings"]
async fn tickers_books_and_trades() {
    let tickers = replaying("ccxt_fixtures.json").await.tickers(&[]).await.unwrap();
    assert_eq!(
        (tickers[0].last, tickers[0].mark, tickers[0].open),
        (Some(dec!(64180)), Some(dec!(64171)), Some(dec!(64105.6)))
    );
    assert_eq!(tickers[0].turnover, Some(dec!(6595662.199482)));
    assert_eq!(
        tickers[1].funding,
        Some(Funding { rate: dec!(0.00003765), next_at: Some(1_786_032_000_000) })
    );
    assert_eq!(documented().await.tickers(&[]).await.unwrap()[0].mark, Some(dec!(1950.1)));

    let query = always(Answer::ok(&capture("orderly", "doc_public_query_examples.json")["orderbook"])).await;
    assert_eq!(
        best(&query.book(&market("BTC")).await.unwrap()),
        [(dec!(77337.5), dec!(0.32)), (dec!(77339.2), dec!(0.45))]
    );
    let trade = Trade { price: dec!(2050), size: dec!(1), side: Side::Buy, time: 1_683_878_609_166 };
    assert_eq!(documented().await.trades(&market("ETH")).await.unwrap(), [trade]);

    // The second source of the time.
    let ticker = capture("orderly", "ccxt_fixtures.json")["GET /v1/public/futures/PERP_BTC_USDC"].clone();
    let stub = Stub::http(move |seen| {
        if seen.target.contains("futures") { Answer::ok(&ticker) } else { refusal(429, -1003, "") }
    });
    let drift = adapter(&stub.await.url, &[]).sync_clock().await.unwrap();
    assert!((tickdesk::net::local_now() + drift.offset - 1_786_022_130_191).abs() < 5000);
}

#[tokio::test]
#[ignore = "needs the recordings"]
async fn account_terms_and_key() {
    let venue = documented().await;
    let account = venue.account().await.unwrap();
    assert_eq!((account.equity, account.available), (dec!(40.63345663), dec!(450315.09115)));
    assert_eq!((&*account.balances[0].asset, account.balances[0].amount), ("USDT", dec!(282485.071904)));
    let position = &account.positions[0];
    assert_eq!((position.size, position.unrealised), (dec!(-5), Some(dec!(566.21930235))));
    assert_eq!(
        (position.liquidation, position.margin),
        (Some(dec!(117335.92899428)), Some(MarginMode::Cross))
    );

    let terms = venue.terms(&market("ETH")).await.unwrap();
    assert_eq!(terms.fees, Some(Fees { maker: dec!(0), taker: dec!(0) }));
    let leverages: Vec<_> = terms.leverages.iter().map(|row| (row.margin, row.leverage)).collect();
    assert_eq!(leverages, [(MarginMode::Cross, dec!(10)), (MarginMode::Isolated, dec!(19))]);

    let key = venue.key_status().await.unwrap();
    assert_eq!((&*key.scope, key.expires_at), ("read,trading", Some(1_689_086_651_947)));
    let owner = example("GET /v1/public/account");
    let stub = Stub::http(move |seen| {
        if seen.target.contains("public/account") { Answer::ok(&owner) } else { refusal(401, -1002, "") }
    });
    let error = adapter(&stub.await.url, &[]).key_status().await.unwrap_err();
    assert!(error.to_string().contains("not registered to this account"), "{error}");
}

#[tokio::test]
#[ignore = "needs the recordings"]
async fn orders_and_fills() {
    let venue = documented().await;
    let [stop] = &venue.open_orders().await.unwrap()[..] else { panic!("the filled order is not open") };
    assert_eq!(
        (stop.reference(), stop.kind, stop.trigger, stop.size),
        ("algo-168400010", OrderKind::Stop, Some(dec!(2.5)), dec!(5.5))
    );
    assert_eq!(
        venue.find_order(&market("NEAR"), stop, &[]).await.unwrap(),
        Lookup::Found(Box::new(stop.clone()))
    );
    for asked in [known("78151"), bid().to_order(0)] {
        let Lookup::Found(order) = venue.find_order(&market("WOO"), &asked, &[]).await.unwrap() else {
            panic!()
        };
        assert_eq!(
            (order.reference(), order.status, order.filled, order.price),
            ("78151", Status::Filled, dec!(20), Some(dec!(0.67772)))
        );
    }
    let fill = venue.fills(None).await.unwrap().remove(0);
    assert_eq!((&*fill.id, fill.order.as_str(), fill.price, fill.size), ("2", "1", dec!(123), dec!(0.05)));
    assert_eq!((fill.fee, fill.is_maker, fill.time), (Some(dec!(0.0001)), Some(true), 1_567_382_401_000));

    let fired = json!({"algo_order_id": 8, "algo_type": "STOP", "symbol": "PERP_BTC_USDC", "side": "BUY", "is_triggered": true});
    let stub = Stub::http(move |seen| match &*seen.route() {
        "GET /v1/algo/orders" => success(json!({"rows": [fired]})),
        route => Answer::ok(example(&route.replace("/8/", "/{order_id}/"))),
    });
    assert_eq!(adapter(&stub.await.url, &[]).fills(None).await.unwrap()[0].order.as_str(), "algo-8");
}

#[tokio::test]
#[ignore = "needs the recordings"]
async fn writes() {
    let (venue, eth) = (documented().await, market("ETH"));
    assert_eq!(accepted(venue.place(&eth, &bid()).await).id, Some(OrderId::new("13")));
    let protection = Some(Protection { kind: OrderKind::Stop, trigger: dec!(2), whole_position: false });
    assert_eq!(
        accepted(venue.place(&eth, &OrderRequest { protection, ..bid() }).await).id,
        Some(OrderId::new("algo-13"))
    );
    let (stop, amendment) =
        (known("algo-168400010"), Amendment { price: Some(dec!(2)), trigger: None, size: dec!(1) });
    accepted(venue.amend(&eth, &stop, amendment).await);
    assert_eq!(venue.cancel(&[known("13"), stop]).await, [Outcome::Accepted(()), Outcome::Accepted(())]);
    accepted(venue.cancel_all(None).await);
    accepted(venue.set_leverage(&eth, dec!(19), None).await);
    accepted(venue.dead_man(Some(5000)).await);

    let mut open = example("GET /v1/order/{order_id}");
    open["data"]["status"] = json!("NEW");
    let stub = Stub::http(move |seen| {
        Answer::ok(if seen.method == "GET" { open.clone() } else { example("PUT /v1/order") })
    })
    .await;
    accepted(adapter(&stub.url, &[]).amend(&eth, &known("78151"), amendment).await);
    assert_eq!(stub.seen("PUT")[0].json()["visible_quantity"], 1);
}

/// A live public stream of `base`, and the book that `snapshot` gave it.
async fn watching(base: &str, snapshot: Value) -> (Arc<Stub>, Feed<MarketEvent>, Book) {
    let stub = Stub::with_socket(|_| Answer::Silence, confirming(snapshot)).await;
    let mut feed = Feed::markets(&adapter(&stub.url, &[]), &market(base)).0;
    feed.expect(MarketEvent::Link(Link::Live)).await;
    let book = feed.next(book).await;
    (stub, feed, book)
}

fn book(event: &MarketEvent) -> Option<Book> {
    if let MarketEvent::Book(_, book) = event { Some(book.clone()) } else { None }
}

fn ticker(event: &MarketEvent) -> Option<Ticker> {
    if let MarketEvent::Tickers(tickers) = event { tickers.last().cloned() } else { None }
}

#[tokio::test]
#[ignore = "needs the recordings"]
async fn the_live_public_stream() {
    let live = capture("orderly", "live_public_ws.json");
    let (_, _, later) = watching("ETH", live["request_orderbook_reply"].clone()).await;
    assert_eq!(best(&later), [(dec!(2763.6), dec!(0.4935)), (dec!(2763.61), dec!(0.721))]);

    // The pushed book, the delta and the requested book form one chain.
    let mut earlier = live["request_orderbook_reply"].clone();
    earlier["data"] = live["orderbook_push"]["data"].clone();
    earlier["data"]["ts"] = live["orderbook_push"]["ts"].clone();
    let (stub, mut feed, _) = watching("ETH", earlier).await;
    for name in [
        "subscribe_ack",
        "server_pong",
        "server_ping",
        "orderbookupdate_next",
        "markprices",
        "estfundingrate",
    ] {
        stub.push(&live[name]);
    }
    let advanced = feed.next(book).await;
    assert_eq!((advanced.top(3), advanced.levels(Side::Sell)[4].size), (later, dec!(26.1946)));
    assert_eq!(feed.next(ticker).await.mark, Some(dec!(0.06171)));
    assert_eq!(
        feed.next(ticker).await.funding,
        Some(Funding { rate: dec!(0.00018583), next_at: Some(1_790_150_400_000) })
    );
    until("a pong", async || (stub.frames_with("pong") == 1).then_some(())).await;

    for refused in
        [&live["error_invalid_symbol"], &capture("orderly", "doc_ws_examples.json")["error-response"]]
    {
        let stub = Stub::with_socket(|_| Answer::Silence, confirming(refused.clone())).await;
        let says_why = |event: &_| matches!(event, MarketEvent::Link(Link::Down(error)) if error.to_string().contains("invalid symbol"));
        Feed::markets(&adapter(&stub.url, &[]), &market("NOPE"))
            .0
            .next(|event| says_why(event).then_some(()))
            .await;
    }
}

#[tokio::test]
#[ignore = "needs the recordings"]
async fn the_documented_public_stream() {
    let frames = capture("orderly", "doc_ws_examples.json");
    let mut snapshot = frames["public/request-orderbook"].clone();
    snapshot["data"]["ts"] = frames["public/order-book-update"]["data"]["prevTs"].clone();
    let (stub, mut feed, first) = watching("NEAR", snapshot).await;
    assert_eq!(best(&first), [(dec!(14.99), dec!(2.887466)), (dec!(15), dec!(0.443951))]);
    for name in ["order-book-update", "24-hour-tickers", "mark-prices", "estimated-funding-rate", "trade"] {
        stub.push(&frames[format!("public/{name}")]);
    }
    assert_eq!(
        feed.next(book).await.levels(Side::Sell)[2],
        Level { price: dec!(15.15), size: dec!(3.92864) }
    );
    let woo = feed.next(ticker).await;
    assert_eq!(
        (woo.last, woo.open, woo.turnover),
        (Some(dec!(0.43794)), Some(dec!(0.3515)), Some(dec!(985440.5122)))
    );
    assert_eq!(feed.next(ticker).await.mark, Some(dec!(2.15)));
    assert_eq!(feed.next(ticker).await.funding.unwrap().rate, dec!(0.00046875));
    let trade = Trade { price: dec!(0.37988), size: dec!(300), side: Side::Buy, time: 1_618_820_361_552 };
    feed.expect(MarketEvent::Trades(market("WOO").id, vec![trade])).await;
}

#[tokio::test]
#[ignore = "needs the recordings"]
async fn the_documented_private_stream() {
    let frames = capture("orderly", "doc_ws_examples.json");
    let (login, confirm) = (frames["authentication"].to_string(), confirming(Value::Null));
    let reply =
        move |frame: &str| if frame.contains("orderly_key") { vec![login.clone()] } else { confirm(frame) };
    let stub = Stub::with_socket(|_| success(json!({})), reply).await;
    let mut feed = Feed::account(&adapter(&stub.url, &[]));
    feed.expect(AccountEvent::Link(Link::Live)).await;
    feed.unclaimed.clear();
    stub.push(&frames["ping-pong"]);
    for name in [
        "execution-report",
        "algo-execution-report",
        "account",
        "balance",
        "position-push",
        "liquidation-account-push",
    ] {
        stub.push(&frames[format!("private/{name}")]);
    }
    let alarm = feed
        .next(|event| if let AccountEvent::Alarm(text) = event { Some(text.clone()) } else { None })
        .await;
    assert!(alarm.contains("1.23 PERP_BTC_USDC at 18123.43"), "{alarm}");
    use AccountEvent::{Changed, Fill, Order};
    let [Order(plain), Fill(fill), Order(stop), Changed, Changed, Changed, Changed] = &feed.unclaimed[..]
    else {
        panic!("{:#?}", feed.unclaimed)
    };
    assert_eq!(
        (plain.reference(), plain.price, plain.size, plain.status),
        ("292820969", Some(dec!(0.7699)), dec!(7029), Status::Open)
    );
    assert_eq!(
        (stop.reference(), stop.price, stop.trigger, stop.status),
        ("algo-654400003", None, Some(dec!(1.25)), Status::Filled)
    );
    assert_eq!(
        (&*fill.id, Some(&fill.order), fill.price, fill.size, fill.fee),
        ("10001", stop.id.as_ref(), dec!(1.3), dec!(3), Some(dec!(1.2)))
    );
}
