//! Where Orderly's documents, its libraries and its servers disagree. The signing traps are
//! covered by the vectors.

use super::*;
use crate::rig::{Feed, Stage, accepted, rejected, until};

fn order_row(id: u64) -> Value {
    json!({"order_id": id, "client_order_id": 7, "symbol": "PERP_ETH_USDC", "side": "SELL", "type": "POST_ONLY",
        "status": "NEW", "price": 2500, "quantity": "2", "visible_quantity": 0.5, "reduce_only": true})
}

fn stop_row(id: u64) -> Value {
    json!({"algo_order_id": id, "parent_algo_order_id": 0, "symbol": "PERP_ETH_USDC", "algo_type": "STOP",
        "side": "SELL", "type": "MARKET", "quantity": 1, "trigger_price": "2.4e3", "is_triggered": "false",
        "root_algo_order_status": "NEW", "created_time": "1700000000000"})
}

fn with(mut row: Value, changes: Value) -> Value {
    row.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    row
}

#[tokio::test]
async fn orders_go_singly_with_mode_window_and_bound() {
    let (stub, venue) = scripted(|_| success(json!({"order_id": "9", "error_message": "none"}))).await;
    let execution = Execution::Market(Bound { worst_price: dec!(2525), slippage: dec!(0.010) });
    let close = OrderRequest { execution, reduce_only: true, size: dec!(0.00000001), ..bid() };
    for outcome in venue.place_batch(&market("ETH"), &[close.clone(), bid()]).await {
        assert_eq!(accepted(outcome).id, Some(OrderId::new("9")));
    }
    let seen = stub.seen("POST /v1/order");
    let expected = json!({"symbol": "PERP_ETH_USDC", "client_order_id": close.client_id, "side": "BUY",
        "order_type": "MARKET", "order_quantity": "0.00000001", "slippage": 0.01, "reduce_only": true,
        "margin_mode": "CROSS"});
    assert_eq!((seen.len(), seen[0].json(), &*seen[0].headers["x-recv-window"]), (2, expected, "5000"));
}

#[tokio::test]
async fn cross_and_isolated_positions_coexist() {
    let stage = Stage::new("orderly", &[("margin_mode", "isolated")]).await;
    stage.go_long().await;
    stage.place(&OrderRequest { margin: Some(MarginMode::Cross), ..stage.at_market(Side::Sell) }).await;
    let mut positions = stage.venue.account().await.unwrap().positions;
    positions.sort_by_key(|position| position.size);
    let held: Vec<_> = positions.iter().map(|position| (position.margin.unwrap(), position.size)).collect();
    assert_eq!(held, [(MarginMode::Cross, -stage.size), (MarginMode::Isolated, stage.size)]);

    let listed =
        stage.venue.markets().await.unwrap().into_iter().find(|market| market.isolated_only).unwrap();
    accepted(stage.restarted(&[("margin_mode", "cross")]).place(&listed, &stage.bid_in(&listed)).await);
    assert_eq!(stage.open().await[0].margin, Some(MarginMode::Isolated));
}

#[tokio::test]
async fn unrealised_is_computed_and_a_bad_position_hides_no_other() {
    let row = json!({"symbol": "PERP_ETH_USDC", "position_qty": -0.5, "average_open_price": 2520, "mark_price": 2500,
        "unsettled_pnl": 77, "est_liq_price": 0, "margin_mode": "ISOLATED", "margin": 100});
    let rows = json!([row, {"symbol": "PERP_X_USDC", "position_qty": "lots"}, {"position_qty": 0}]);
    let data = json!({"free_collateral": 5, "total_collateral_value": 1000, "rows": rows, "holding": null});
    let account = scripted(move |_| success(data.clone())).await.1.account().await.unwrap();
    let [position] = &account.positions[..] else { panic!("{account:?}") };
    assert_eq!(
        (position.unrealised, position.liquidation, account.equity),
        (Some(dec!(10)), None, dec!(1177))
    );
    assert_eq!(account.unread_positions, 1);
    assert!(
        matches!(&account.remarks[..], [remark] if remark.contains("PERP_X_USDC") && remark.contains("lots"))
    );
}

#[tokio::test]
async fn every_page_is_read_and_a_bad_row_is_odd() {
    let (_stub, venue) = scripted(|seen| {
        let rows = match &*seen.route() {
            "GET /v1/algo/orders" => return success(json!({"rows": [stop_row(1)]})),
            _ if seen.target.contains("page=1&") => {
                json!([order_row(1), with(order_row(2), json!({"side": "UP"}))])
            }
            _ => json!([order_row(1), 42]),
        };
        success(json!({"rows": rows, "meta": {"total": 4, "records_per_page": 2}}))
    })
    .await;
    let orders = venue.open_orders().await.unwrap();
    let shown: Vec<_> = orders.iter().map(|order| (order.reference(), order.status)).collect();
    assert_eq!(
        shown,
        [("1", Status::Open), ("2", Status::Odd), ("unreadable", Status::Odd), ("algo-1", Status::Open)]
    );
    assert!(orders[1].note.as_ref().unwrap().contains("its side is 'UP'"));
    assert_eq!(orders[0].client_id, Some(ClientId::new("7")));
    assert_eq!((orders[3].trigger, orders[3].created_at), (Some(dec!(2400)), 1_700_000_000_000));
}

#[tokio::test]
async fn an_amendment_repeats_the_orders_flags() {
    let (stub, venue) = scripted(|_| success(order_row(1))).await;
    accepted(
        venue
            .amend(
                &market("ETH"),
                &known("1"),
                Amendment { price: Some(dec!(2490.5)), trigger: None, size: dec!(3) },
            )
            .await,
    );
    let expected = json!({"order_id": 1, "client_order_id": "7", "symbol": "PERP_ETH_USDC", "side": "SELL",
        "order_type": "POST_ONLY", "order_price": 2490.5, "order_quantity": 3, "visible_quantity": 0.5,
        "reduce_only": true});
    assert_eq!(stub.seen("PUT /v1/order")[0].json(), expected);
}

#[tokio::test]
async fn the_root_is_picked_from_a_reply_in_rows() {
    let rows = json!([{"order_id": 12, "algo_type": "TP_SL"}, {"order_id": 11, "algo_type": "BRACKET"}]);
    let (_stub, venue) = scripted(move |_| success(json!({"rows": rows}))).await;
    let bound = Bound { worst_price: dec!(2300), slippage: dec!(0.01) };
    let stop_loss = Some(Leg { client_id: ClientId::fresh(), trigger: dec!(2400), bound });
    let placement = accepted(venue.place(&market("ETH"), &OrderRequest { stop_loss, ..bid() }).await);
    assert_eq!(placement.id, Some(OrderId::new("algo-11")));
}

#[tokio::test]
async fn a_bracket_is_refused_where_its_terms_cannot_be_kept() {
    let stage = Stage::new("orderly", &[]).await;
    let execution = Execution::Market(stage.bound(Side::Buy, -5));
    for entry in
        [OrderRequest { execution, ..stage.bid() }, stage.limit(Side::Buy, -4, TimeInForce::PostOnly)]
    {
        rejected(stage.venue.place(&stage.market, &stage.bracket(entry)).await);
    }
    assert_eq!(stage.front.ledger().orders, []);
}

#[tokio::test]
async fn twin_exits_are_not_resized_apart_but_are_cancelled_together() {
    let stage = Stage::new("orderly", &[]).await;
    stage.place(&stage.bracket(stage.at_market(Side::Buy))).await;
    let exits = stage.open().await;
    let amendment = Amendment { price: None, trigger: exits[0].trigger, size: stage.size / dec!(2) };
    assert!(
        rejected(stage.venue.amend(&stage.market, &exits[0], amendment).await)
            .to_string()
            .contains("share one size")
    );
    assert_eq!(stage.venue.cancel(&exits).await, [Outcome::Accepted(()), Outcome::Accepted(())]);
    stage.live(0).await;
}

#[tokio::test]
async fn a_lone_take_profit_is_resized() {
    let stage = Stage::new("orderly", &[]).await;
    stage.go_long().await;
    let exit = stage.rest(&stage.exit(8, false)).await;
    let amendment = Amendment { price: None, trigger: exit.trigger, size: stage.size / dec!(2) };
    accepted(stage.venue.amend(&stage.market, &exit, amendment).await);
    assert_eq!(stage.live(1).await[0].size, amendment.size);
    assert!(amendment.is_met_by(&stage.open().await[0]));
}

#[tokio::test]
async fn a_partly_filled_entry_still_shows_and_is_never_called_ended() {
    let stage = Stage::new("orderly", &[]).await;
    let (entry, half) = (stage.rest(&stage.bracket(stage.bid())).await, stage.size / dec!(2));
    stage.front.trade_against(stage.market.id.as_str(), false, half, stage.price(-4));
    let shown = stage.open().await.into_iter().find(|order| order.is_same(&entry)).unwrap();
    assert_eq!((shown.status, shown.filled), (Status::Open, half));
    if let [Outcome::Rejected(error)] = &stage.venue.cancel(&[shown]).await[..] {
        assert!(error.cause == Cause::Refused && error.to_string().contains("cancel all"), "{error}");
        accepted(stage.venue.cancel_all(Some(&stage.market)).await);
    }
    assert_eq!(stage.found(&entry, Status::Cancelled).await.filled, half);
}

#[tokio::test]
async fn cancel_all_names_no_type_and_takes_what_is_left_by_id() {
    let newer = with(stop_row(2), json!({"created_time": local_now() + 60_000}));
    let (stub, venue) = scripted(move |_| success(json!({"rows": [stop_row(1), newer]}))).await;
    accepted(venue.cancel_all(None).await);
    let mut targets: Vec<_> = stub.seen("DELETE").into_iter().map(|seen| seen.target).collect();
    targets.sort();
    assert_eq!(targets, ["/v1/algo/order?order_id=1&symbol=PERP_ETH_USDC", "/v1/algo/orders", "/v1/orders"]);
}

#[tokio::test]
async fn leverage_and_dead_man_use_the_documented_words() {
    let (stub, venue) = scripted(|_| success(json!({}))).await;
    accepted(venue.set_leverage(&market("ETH"), dec!(5), Some(MarginMode::Isolated)).await);
    rejected(venue.set_leverage(&market("ETH"), dec!(2.5), None).await);
    assert_eq!(venue.capabilities().dead_man, None);
    assert_eq!(rejected(venue.dead_man(Some(30_000)).await).cause, Cause::Unsupported);
    accepted(adapter(&stub.url, &[("dead_man", "true")]).dead_man(Some(30_000)).await);
    let sent: Vec<_> = stub.seen("").iter().map(|seen| (seen.target.clone(), seen.json())).collect();
    let leverage = json!({"symbol": "PERP_ETH_USDC", "leverage": 5, "margin_mode": "ISOLATED"});
    let switch = json!({"trigger_after": 30_000});
    assert_eq!(
        sent,
        [("/v1/client/leverages".into(), leverage), ("/v1/order/cancel_all_after".into(), switch)]
    );
}

#[tokio::test]
async fn a_missed_delta_brings_a_new_snapshot() {
    let data = json!({"symbol": "PERP_ETH_USDC", "ts": 10, "asks": [[13, 1], [12, 1]], "bids": [[9, 1]]});
    let snapshot = json!({"event": "request", "success": true, "ts": 99, "data": data});
    let stub = Stub::with_socket(|_| Answer::Silence, confirming(snapshot)).await;
    let (mut feed, _watched) = Feed::markets(&adapter(&stub.url, &[]), &market("ETH"));
    feed.expect(MarketEvent::Link(Link::Live)).await;
    assert_eq!(stub.seen("")[0].target, "/ws/stream/OqdphuyCtYWxwzhxyLLjOWNdFP7sQt8RPWzmb5xY");
    for (previous, time, bid) in [(10, 20, 10), (30, 40, 11)] {
        let data = json!({"symbol": "PERP_ETH_USDC", "prevTs": previous, "bids": [[bid, 1]]});
        stub.push(json!({"topic": "PERP_ETH_USDC@orderbookupdate", "ts": time, "data": data}));
    }
    feed.next(|event| matches!(event, MarketEvent::Link(Link::Down(_))).then_some(())).await;
    let mids: Vec<_> = (feed.unclaimed.iter())
        .filter_map(|event| if let MarketEvent::Book(_, book) = event { book.mid() } else { None })
        .collect();
    assert_eq!(mids, [dec!(10.5), dec!(11)]);
    assert!(stub.frames_with(r#""event":"request""#) > 1);
}

#[tokio::test]
async fn tickers_marks_and_funding_are_streamed() {
    // Scripted, because the venue's own pace for funding is 15 s.
    let symbol = "PERP_ETH_USDC";
    let pushes = json!({
        "tickers": [{"symbol": symbol, "open": 2480, "close": 2500.8, "volume": 3, "amount": 7500}],
        "markprices": [{"symbol": symbol, "price": 2500.9}],
        "PERP_ETH_USDC@estfundingrate": {"symbol": symbol, "fundingRate": -8.9e-05, "fundingTs": 5000},
    });
    let reply = move |frame: &str| {
        let topic = &serde_json::from_str::<Value>(frame).unwrap()["topic"];
        let data = topic.as_str().and_then(|topic| pushes.get(topic));
        data.iter().map(|data| json!({"topic": topic, "data": data}).to_string()).collect()
    };
    let stub = Stub::with_socket(|_| Answer::Silence, reply).await;
    let (mut feed, _watched) = Feed::markets(&adapter(&stub.url, &[]), &market("ETH"));
    let mut merged = Ticker::empty(market("ETH").id);
    for _ in 0..3 {
        merged.merge(
            &feed
                .next(|event| if let MarketEvent::Tickers(all) = event { all.first().cloned() } else { None })
                .await,
        );
    }
    let figures = [merged.open, merged.last, merged.mark, merged.turnover];
    assert_eq!(figures, [dec!(2480), dec!(2500.8), dec!(2500.9), dec!(7500)].map(Some));
    assert_eq!(merged.funding, Some(Funding { rate: dec!(-0.000089), next_at: Some(5000) }));
}

#[tokio::test]
async fn reports_are_read_in_every_spelling_and_pings_answered() {
    let stub = Stub::with_socket(|_| success(json!({})), confirming(Value::Null)).await;
    let mut feed = Feed::account(&adapter(&stub.url, &[]));
    feed.expect(AccountEvent::Link(Link::Live)).await;
    assert_eq!(stub.frames_with("subscribe"), 6);
    let report = json!({"symbol": "PERP_ETH_USDC", "orderId": 4, "clientOrderId": "", "type": "LIMIT_ORDER",
        "side": "BUY", "price": 9, "quantity": 2, "totalExecutedQuantity": 1, "avgPrice": 8, "avgExecutedPrice": 8});
    for status in ["FILLED", "REPLACED"] {
        stub.push(
            json!({"topic": "executionreport", "data": with(report.clone(), json!({"status": status}))}),
        );
    }
    // FILLED with sizes that disagree is only a reason to read again.
    feed.expect(AccountEvent::Changed).await;
    let order = feed
        .next(|event| if let AccountEvent::Order(order) = event { Some(order.clone()) } else { None })
        .await;
    assert_eq!((order.status, order.average_price, order.client_id), (Status::Open, Some(dec!(8)), None));
    stub.push(json!({"event": "ping", "ts": 1}));
    until("a pong", async || (stub.frames_with("pong") == 1).then_some(())).await;
}
