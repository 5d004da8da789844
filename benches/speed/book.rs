//! From the text of an Orderly frame to the updated book, through the adapter's stream.

use std::sync::{Arc, Mutex};

use futures_util::FutureExt;
use rust_decimal::dec;
use serde_json::json;
use tickdesk::domain::{Book, Market, MarketEvent, MarketId, Side};
use tickdesk::net::socket::{Outbox, Protocol};
use tickdesk::venue::orderly::stream::public::Public;

use crate::feed::{self, BEST_BID, MARKET};
use crate::stage::Stage;
use crate::timing::{by_turns, time_each};
use crate::{peer, report};

const START: u64 = 1_790_000_000_000;

/// Takes a frame, and returns the book that the stream published for it.
fn stream() -> impl FnMut(&str) -> Book {
    let published = Arc::new(Mutex::new(None));
    let tray = Arc::clone(&published);
    let market = Market::perpetual(MarketId::new(MARKET), "ETH", "USDC", dec!(0.01), dec!(0.0001));
    let watched = tokio::sync::watch::channel(Some(market)).1;
    let mut stream = Public::new(watched, Arc::new(move |event| *tray.lock().unwrap() = Some(event)));
    stream.opened(&mut Outbox::default()).unwrap();
    move |frame| {
        stream.received(frame, &mut Outbox::default()).now_or_never().unwrap().unwrap();
        match published.lock().unwrap().take() {
            Some(MarketEvent::Book(_, book)) => book,
            other => panic!("no book came of the frame: {other:?}"),
        }
    }
}

pub fn run() {
    let stage = Stage::new();
    // ccxt reads whole books only. The venue's deepest has about 500 levels a side.
    for levels in [100, 500] {
        let (frame, file) = (feed::snapshot(&json!("4"), levels, START), stage.home().join("frame.json"));
        std::fs::write(&file, &frame).unwrap();
        let theirs = || {
            let answered = peer::ask(peer::command(&["book", file.to_str().unwrap()]), stage.home());
            assert_eq!([&answered.json["bid"], &answered.json["levels"]], [&json!(BEST_BID), &json!(levels)]);
            answered.timed()
        };
        let mut take = stream();
        assert_eq!(take(&frame).best(Side::Buy), BEST_BID.parse().ok());
        let measure = format!("a whole book of {levels} levels a side");
        let (ours, theirs) = by_turns(|| time_each(|| take(&frame)), theirs);
        report::against_ccxt(&measure, ours, theirs, 10.0);
    }
    let (mut take, changes, mut times) = (stream(), feed::changes(), START + 1..);
    take(&feed::snapshot(&json!("4"), 500, START));
    let each = time_each(|| take(&feed::update(&changes, times.next().unwrap())));
    report::note("an update of six levels, making the frame included", &format!("{each:.2?}"));
}
