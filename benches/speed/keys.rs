//! From a key press to the order's bytes, and to the screen: with still markets, then under a flood.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use rust_decimal::dec;
use tickdesk::domain::{ClientId, MarketId, Order, ProcessId, Record, Side, Status};
use tickdesk::store::{Journal, Scope};

use crate::console::Console;
use crate::feed::{Feed, MARKET, SPREAD};
use crate::report;
use crate::stage::Stage;
use crate::tap::{ORDER, Tap};
use crate::timing::{Samples, pause};

const PRESSES: usize = 1000;
const ORDERS_AT_ONCE: usize = 50;
const FLOOD: u64 = 20_000;
/// Two such pauses an order keep under Orderly's rate limit, which the adapter would wait out.
const PAUSE_MILLIS: u64 = 60;

/// One durable journal write and one loopback write, with nothing between them.
struct Floor {
    journal: Journal,
    line: TcpStream,
}

impl Floor {
    fn sample(&mut self, tap: &Tap) -> Duration {
        let scope = Scope {
            profile: "floor".to_owned(),
            venue: "orderly",
            network: "sandbox",
            account: None,
            process: ProcessId::fresh(),
        };
        let order = Order::new(MarketId::new(MARKET), Side::Buy, dec!(0.01));
        let records =
            [Record::Order(Order { client_id: Some(ClientId::fresh()), status: Status::Sending, ..order })];
        let request = format!("{ORDER}HTTP/1.1\r\nhost: floor\r\ncontent-length: 0\r\n\r\n");
        let started = Instant::now();
        self.journal.write_in_haste([(&scope, &records[..])]).unwrap();
        self.line.write_all(request.as_bytes()).unwrap();
        let taken = tap.next_order() - started;
        assert!(self.line.read(&mut [0; 4096]).unwrap() > 0);
        // As in the console, an ordinary write follows, and keeps the log short.
        self.journal.write([(&scope, &records[..])]).unwrap();
        taken
    }
}

pub fn run() {
    let stage = Stage::new();
    let (tap, feed) =
        (Tap::before(&stage.front("orderly").rest_url()), Arc::new(Feed { levels: 500, ..Feed::default() }));
    stage.divert_orderly(&format!("http://{}", tap.address), &feed.serve(&stage));
    let line = TcpStream::connect(tap.address).unwrap();
    line.set_nodelay(true).unwrap();
    let mut floor = Floor { journal: Journal::open(&stage.home().join("floor.sqlite")).unwrap(), line };
    let mut console = Console::open(stage.home());
    console.see_all_keys_accepted();
    console.see(SPREAD);

    let (still, still_floor) = orders(&mut console, &tap, &mut floor);
    report::note("floor", &still_floor.to_string());
    let is_met = still.p99() <= still_floor.p99() + Duration::from_millis(1);
    report::judge("key to order", &still.to_string(), "p99 within 1 ms of the floor's", is_met);
    report::note("key to screen", &echoes(&mut console).to_string());

    feed.updates_a_second.store(FLOOD, Relaxed);
    let started = Instant::now();
    let ((flooded, flooded_floor), shown) = (orders(&mut console, &tap, &mut floor), echoes(&mut console));
    let rate = feed.updates_sent.load(Relaxed) as f64 / started.elapsed().as_secs_f64();
    assert_eq!(feed.snapshots_sent.load(Relaxed), 1, "the console lost the stream");
    assert_eq!(stage.front("orderly").ledger().orders.len(), 2 * PRESSES);
    let was_kept_up = rate > FLOOD as f64 * 0.99;
    report::judge("flood", &format!("{rate:.0} updates a second taken"), "20,000", was_kept_up);
    report::note("floor, flooded", &flooded_floor.to_string());
    let is_met = flooded.p99() < still.p99() + Duration::from_millis(5);
    report::judge("key to order, flooded", &flooded.to_string(), "p99 under 5 ms more", is_met);
    let is_met = shown.p99() < Duration::from_millis(20);
    report::judge("key to screen, flooded", &shown.to_string(), "p99 under 20 ms", is_met);
}

/// The console and the floor take turns, so that both meet the same moods of the disk.
fn orders(console: &mut Console, tap: &Tap, floor: &mut Floor) -> (Samples, Samples) {
    let (mut ours, mut floors) = (Vec::new(), Vec::new());
    for round in 0..PRESSES {
        let place = round % ORDERS_AT_ONCE + 1;
        console.review(&format!("buy 0.01 at {}", 3000 + place));
        pause(PAUSE_MILLIS);
        let pressed = console.press("y");
        ours.push(tap.next_order() - pressed);
        pause(PAUSE_MILLIS);
        floors.push(floor.sample(tap));
        if place == ORDERS_AT_ONCE {
            console.review("cancel all");
            console.press("y");
            console.see("No open orders");
        }
    }
    (ours.into_iter().collect(), floors.into_iter().collect())
}

/// Opens and closes the prompt.
fn echoes(console: &mut Console) -> Samples {
    let presses = [(":", "Esc close"), ("\x7f", "q quit")].into_iter().cycle().take(PRESSES);
    let echo = |(key, sign): (&str, &str)| {
        pause(20);
        let pressed = console.press(key);
        console.see(sign) - pressed
    };
    presses.map(echo).collect()
}
