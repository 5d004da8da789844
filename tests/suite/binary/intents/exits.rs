//! `close` and `flatten` go on until they are done, and remove the stops last.

use std::net::TcpListener;
use std::time::{Duration, Instant};

use rust_decimal::dec;
use tickdesk::sandbox::Fault;

use super::holdings::Holdings;
use super::process::{Process, comes_true};
use super::trader::market_id;
use super::{EVERYWHERE, PAPER, Trader, WITH_STOPS, trade_on};
use crate::binary::every_venue::on_each;
use crate::binary::{VENUES, World, small_bid};

#[track_caller]
fn until_flat_with_the_stop_last(trader: &Trader) {
    trader.until("nothing left", |held| {
        assert!(held.cover() >= held.position, "the stop went first: {held:#?}");
        held.is_empty()
    });
}

/// Goes long 2, with a stop where there are stops, and leaves a book that takes only a quarter of that.
/// Paper uses up no depth, so its book is left empty.
fn go_long_into_a_thin_book(trader: &Trader) {
    let stop = if WITH_STOPS.contains(&trader.place) { " sl 2800" } else { "" };
    trader.exec(&format!("buy {}{stop}", trader.size(dec!(2)))).ok();
    trader.set_depth(Some(if trader.place == PAPER { dec!(0) } else { trader.size(dec!(0.5)) }));
}

#[test]
fn flatten_keeps_the_stops_while_no_market_is_listed_and_then_finishes() {
    trade_on(&WITH_STOPS, |trader| {
        trader.exec("buy 1 sl 2800").ok();
        let front = trader.front();
        let before = front.requests().len();
        front.set_faults(&[Fault::Maintenance], 100, 1);
        let flatten = Process::start(trader.home(), &["exec", "-p", trader.profile, "flatten", "--yes"]);
        let is_list = |target: &str| {
            let path = target.split('?').next().unwrap();
            ["/public/info", "/markets", "/instruments", "/list"].iter().any(|end| path.ends_with(end))
        };
        let lists = || front.requests()[before..].iter().filter(|it| is_list(&it.target)).count();
        assert!(comes_true(|| lists() >= 2), "the list was not asked for again");
        trader.assert("the stop", |held| held.cover() >= held.position);
        front.set_faults(&[], 0, 0);
        until_flat_with_the_stop_last(trader);
        flatten.finish().ok();
    });
}

#[test]
fn flatten_on_a_stale_book_tries_again_at_a_fresh_price() {
    trade_on(&WITH_STOPS, |trader| {
        trader.exec("buy 1 sl 2800").ok();
        let mut console = trader.console();
        console.see("Positions 1").press("g:flatten\r").see("y send");
        trader.front().set_faults(&[Fault::SilentSocket], 100, 1);
        trader.set_price(dec!(2937));
        let arrived = trader.holdings().arrived;
        console.confirm();
        trader.until("the first try", |held| held.arrived > arrived);
        // The sockets that are open stay silent.
        trader.front().set_faults(&[], 0, 0);
        until_flat_with_the_stop_last(trader);
        console.see("Flat: no orders and no positions");
    });
}

#[test]
fn a_hang_up_just_after_y_finishes_the_flatten_first() {
    trade_on(&EVERYWHERE, |trader| {
        let mut console = trader.console();
        go_long_into_a_thin_book(trader);
        let arrived = trader.holdings().arrived;
        console.see("Positions 1").command("flatten", "FLATTEN").signal("HUP");
        trader.until("a second try", |held| held.arrived >= arrived + 2);
        trader.set_depth(None);
        console.ends_restored();
        trader.assert("nothing left", Holdings::is_empty);
    });
}

#[test]
fn a_close_that_fills_in_part_goes_on_and_reports_every_order() {
    trade_on(&VENUES, |trader| {
        go_long_into_a_thin_book(trader);
        let close = trader.start("close");
        trader.until("the first part", |held| held.position == trader.size(dec!(1.5)));
        trader.set_depth(None);
        assert_eq!(close.finish().ok().filled(), trader.size(dec!(2)));
        trader.assert("nothing left", Holdings::is_empty);
    });
}

/// Every case is in one test, because each waits out the half minute that an exit goes on trying.
#[test]
fn an_exit_that_cannot_finish_fails_and_leaves_the_stops() {
    on_each(&["close", "flatten", "flatten all"], |command| {
        if command == "flatten all" {
            return flatten_all_beside_a_silent_venue();
        }
        trade_on(&EVERYWHERE, |trader| {
            go_long_into_a_thin_book(trader);
            let run = trader.exec(command).fails_as(1, "incomplete");
            let held = trader.holdings();
            assert!(held.position >= trader.size(dec!(1.5)), "{held:#?}");
            assert_eq!(run.filled(), trader.size(dec!(2)) - held.position, "{run:#?}");
            assert!(!run.err.contains("Flat:"), "{run:#?}");
            if WITH_STOPS.contains(&trader.place) {
                assert!(held.cover() >= held.position, "{held:#?}");
            }
        });
    });
}

fn flatten_all_beside_a_silent_venue() {
    /// A read of the silent venue takes longer than this to time out.
    const AT_ONCE: Duration = Duration::from_secs(8);
    let world = World::new();
    let [silent, others @ ..] = VENUES;
    on_each(&others, |venue| {
        let (market, bid) = small_bid(venue);
        world.exec(venue, market, bid.split(" at").next().unwrap()).ok();
    });
    let markets = others.map(|venue| (world.front(venue), market_id(&world, venue)));
    // It takes connections and never reads them.
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    world.edit_config(|config| config.replace(&world.front(silent).rest_url(), &url));

    let start = Instant::now();
    let flatten = Process::start(world.home.path(), &["exec", "flatten all", "--yes", "--json"]);
    let are_flat = || markets.iter().all(|(front, id)| Holdings::at_venue(&front.ledger(), id).is_empty());
    assert!(comes_true(are_flat) && start.elapsed() < AT_ONCE, "the others took {:?}", start.elapsed());
    flatten.finish().fails_as(1, "incomplete").fails(1, &format!("{silent}: NOT FLAT"));
}
