//! Recorded Kraken Futures bodies, served to the adapter from loopback.

use rust_decimal::dec;
use tickdesk::domain::*;

use crate::kraken::{adapter, market};
use crate::rig::{Answer, Feed, Stub, accepted, capture};

#[tokio::test]
#[ignore = "needs the recordings"]
async fn every_checksum_of_the_captures_passes() {
    let frames = capture("kraken", "live_uws_book_crc.json");
    let reply = move |asked: &str| {
        let frames = frames.as_array().unwrap().iter().filter(|_| asked.contains("book"));
        frames.map(ToString::to_string).collect()
    };
    let stub = Stub::with_socket(|_| Answer::Silence, reply).await;
    let (mut feed, _watched) = Feed::markets(&adapter(&stub.url), &market("PI_XBTUSD"));
    let mut ask = None;
    for _ in 0..23 {
        let best =
            |event: &_| if let MarketEvent::Book(_, book) = event { book.best(Side::Sell) } else { None };
        ask = Some(feed.next(best).await);
    }
    assert_eq!((ask, stub.frames_with("unsubscribe")), (Some(dec!(83419)), 0));
}

#[tokio::test]
#[ignore = "needs the recordings"]
async fn rest_captures_are_read() {
    let stub = Stub::http(|seen| {
        let file = match seen.route().rsplit('/').next().unwrap() {
            "instruments" => "live_instruments",
            "orderbook" => "live_orderbook",
            "openorders" => "live_openorders_stop",
            "sendorder" => "live_sendorder_market",
            "accounts" => "doc_accounts",
            "openpositions" => "doc_openpositions_2026",
            _ => "live_ticker",
        };
        Answer::ok(capture("kraken", &format!("{file}.json")))
    })
    .await;
    let venue = adapter(&stub.url);
    let markets = venue.markets().await.unwrap();
    assert!(markets.iter().map(|it| &it.name).eq(["BTC-PERP", "ETH-261225", "OPENAIx-PERP"]));
    assert_eq!(venue.book(&markets[0]).await.unwrap().best(Side::Buy), Some(dec!(64584)));
    let stop = venue.open_orders().await.unwrap().remove(0);
    assert_eq!((stop.market.as_str(), stop.trigger), ("FI_XBTUSD_230728", Some(dec!(29259))));
    let account = venue.account().await.unwrap();
    assert_eq!((account.equity, account.available_in("BTC")), (dec!(34995.52), Some(dec!(100.73891563))));
    assert_eq!(account.positions[0].size, dec!(-10000));
    let bound = Execution::Market(Bound { worst_price: dec!(67261), slippage: dec!(0.01) });
    let request = OrderRequest::new(markets[0].id.clone(), Side::Buy, dec!(0.001), bound);
    let order = accepted(venue.place(&markets[0], &request).await).orders.remove(0);
    assert_eq!((order.status, order.average_price), (Status::Filled, Some(dec!(66596))));
}
