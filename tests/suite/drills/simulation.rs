//! Random commands under random faults. Once the faults stop, the desk must agree with the venue's ledger,
//! and the ledger must hold the stops that were asked for and no others.
//!
//! The seed fixes the commands and the dice of the faults. Their timing is real, so runs still differ.

use std::collections::{BTreeMap, HashSet};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use fastrand::Rng;
use rust_decimal::Decimal;
use tickdesk::desk::{Event, Read};
use tickdesk::domain::{Order, OrderKind, Side, Status};
use tickdesk::sandbox::Fault;
use tickdesk::sandbox::engine::Status as Truth;
use tokio::time::Instant;

use super::asked_stops::{AskedStops, check_no_exit_is_left_over};
use super::{Drill, PATIENCE, on_venues, wire_id};
use crate::binary::VENUES;

const FAULT_PERCENT: u32 = 20;
const PROTECTION_PERCENT: u8 = 35;
const LAST_BRACKET_TRIES: usize = 8;
/// A trader's pace, at which most commands fit the rate budget.
const PAUSE: Duration = Duration::from_millis(250);
/// Past every venue's window for a late order.
const LEAP: i64 = 120_000;

#[derive(Debug, Default)]
struct Tally {
    sent: AtomicUsize,
    reached: AtomicUsize,
    doubted: AtomicUsize,
    unsettled: AtomicUsize,
    /// Runs that ended with a position whose stops had to stand, and did.
    covered: AtomicUsize,
}

#[test]
fn the_desk_ends_in_agreement_with_the_venue() {
    let tally = Tally::default();
    on_venues(&VENUES, async |drill| simulate(drill, 1, 25, &tally).await);
    assert!(tally.doubted.into_inner() > 0 && tally.reached.into_inner() > 50);
    assert!(tally.covered.into_inner() > 0);
}

#[test]
#[ignore = "takes minutes"]
fn ten_thousand_orders() {
    let (tally, next_seed) = (Tally::default(), AtomicUsize::new(100));
    on_venues(&VENUES.repeat(12), async |first| {
        let (venue, mut drill) = (first.venue, Some(first));
        while tally.sent.load(Ordering::Relaxed) < 10_000 {
            let drill = match drill.take() {
                Some(first) => first,
                None => Drill::start(venue).await,
            };
            simulate(drill, next_seed.fetch_add(1, Ordering::Relaxed) as u64, 85, &tally).await;
        }
    });
    println!("{tally:?}");
}

fn own(drill: &Drill) -> impl Iterator<Item = &Order> {
    drill.desk().blotter.all().map(|tracked| &tracked.order)
}

async fn pass(drill: &mut Drill, time: Duration) {
    let end = Instant::now() + time;
    drill.until("time to pass", |_| Instant::now() >= end).await;
}

async fn simulate(mut drill: Drill, seed: u64, orders: usize, tally: &Tally) {
    let mut dice = Rng::with_seed(seed);
    drill.front.set_faults(Fault::PASSING, FAULT_PERCENT, seed);
    let mut asked = AskedStops::default();
    while drill.sent.len() < orders {
        let text = match has_stops(&drill) && dice.u8(..100) < PROTECTION_PERCENT {
            true => protective_command(&drill, &mut dice),
            false => command(&drill, &mut dice),
        };
        asked.try_send(&mut drill, &text);
        if dice.u8(..4) == 0 {
            drill.hit(dice.u32(1..15));
        }
        pass(&mut drill, PAUSE).await;
    }
    if has_stops(&drill) {
        enter_last_bracket(&mut drill, &mut asked, &mut dice).await;
    }
    drill.front.set_faults(&[], 0, 0);
    drill.until("the last replies", |drill| !drill.desk().is_writing()).await;
    pass(&mut drill, Duration::from_millis(1200)).await;
    drill.front.set_skew(LEAP);
    drill.runtime.apply(0, Event::Refresh(vec![Read::Clock]));

    let deadline = Instant::now() + PATIENCE * 4;
    let check = |drill: &Drill| {
        compare(drill)?;
        check_no_exit_is_left_over(&drill.front.ledger())?;
        asked.check(drill)
    };
    while let Err(difference) = check(&drill) {
        assert!(Instant::now() < deadline, "{} seed {seed}: {difference}", drill.venue);
        pass(&mut drill, PAUSE).await;
    }
    let ledger = drill.front.ledger();
    let client_ids: Vec<_> = ledger.orders.iter().filter_map(|order| order.client_id.as_ref()).collect();
    assert_eq!(
        client_ids.len(),
        client_ids.iter().collect::<HashSet<_>>().len(),
        "{} seed {seed}: an order arrived twice",
        drill.venue
    );
    let is_possible = |order: &Order| order.id.is_some() || order.status == Status::Unknown;
    // Some venues make an order of each exit that an entry carries.
    let attaches_exits = drill.desk().scene().attaches_exits();
    let made_of = |order: &Order| 1 + if attaches_exits { order.exits.len() } else { 0 };
    let sent = drill.sent.iter().map(|slot| drill.order(*slot));
    let possible: usize = sent.filter(|order| is_possible(order)).map(made_of).sum();
    assert!(
        ledger.orders.len() <= possible,
        "{} seed {seed}: {} orders arrived, of {possible} sent",
        drill.venue,
        ledger.orders.len()
    );

    let doubted =
        drill.notices.iter().filter(|notice| notice.text.to_lowercase().starts_with("unknown")).count();
    let unsettled = own(&drill).filter(|order| order.status == Status::Unknown).count();
    for (total, count) in [
        (&tally.sent, drill.sent.len()),
        (&tally.reached, ledger.orders.len()),
        (&tally.doubted, doubted),
        (&tally.unsettled, unsettled),
        (&tally.covered, usize::from(asked.are_standing(&ledger, &drill))),
    ] {
        total.fetch_add(count, Ordering::Relaxed);
    }
}

fn command(drill: &Drill, dice: &mut Rng) -> String {
    let size = drill.size(dice.u32(2..20));
    let resting: Vec<&Order> = drill
        .desk()
        .blotter
        .live()
        .map(|tracked| &tracked.order)
        .filter(|order| order.status == Status::Open)
        .collect();
    match (dice.u8(..100), dice.choice(resting)) {
        (..12, Some(order)) => format!("cancel {}", order.reference()),
        (12..22, Some(order)) if order.kind.is_trigger() => move_exit(drill, order, dice),
        (12..22, Some(order)) => {
            let away = dice.i32(3..18) * if order.side == Side::Buy { -1 } else { 1 };
            format!("move {} to {}", order.reference(), drill.price(away))
        }
        (22..26, _) => "cancel all".to_owned(),
        (26..34, _) => dice.choice(["close", "close 50%"]).unwrap().to_owned(),
        (34..50, _) => format!("{} {size}", dice.choice(["buy", "sell"]).unwrap()),
        (50..65, _) => format!("sell {size} at {}", drill.price(dice.i32(3..18))),
        _ => format!("buy {size} at {}", drill.price(-dice.i32(3..18))),
    }
}

/// Most stops that were asked for are cancelled or closed again, which would leave no cover to check.
async fn enter_last_bracket(drill: &mut Drill, asked: &mut AskedStops, dice: &mut Rng) {
    for _ in 0..LAST_BRACKET_TRIES {
        let held = side_held(drill);
        let stop = trigger(drill, OrderKind::Stop, held, dice);
        let text = format!("{} {} sl {stop}", held.label(), drill.size(dice.u32(2..20)));
        let was_sent = asked.try_send(drill, &text);
        pass(drill, PAUSE).await;
        if was_sent {
            return;
        }
    }
}

fn side_held(drill: &Drill) -> Side {
    if drill.position() < Decimal::ZERO { Side::Sell } else { Side::Buy }
}

fn has_stops(drill: &Drill) -> bool {
    drill.desk().profile.capabilities.triggers.is_some()
}

/// Beyond every entry, on the side of the market where an exit from a position of `held` waits.
fn trigger(drill: &Drill, kind: OrderKind, held: Side, dice: &mut Rng) -> Decimal {
    let is_below = (kind == OrderKind::Stop) == (held == Side::Buy);
    drill.price(dice.i32(22..40) * if is_below { -1 } else { 1 })
}

fn move_exit(drill: &Drill, exit: &Order, dice: &mut Rng) -> String {
    format!("move {} to {}", exit.reference(), trigger(drill, exit.kind, exit.side.opposite(), dice))
}

fn protective_command(drill: &Drill, dice: &mut Rng) -> String {
    let held = side_held(drill);
    let stop = trigger(drill, OrderKind::Stop, held, dice);
    let target = trigger(drill, OrderKind::TakeProfit, held, dice);
    let entry = format!("{} {}", held.label(), drill.size(dice.u32(2..20)));
    let limit = drill.price(dice.i32(3..18) * if held == Side::Buy { -1 } else { 1 });
    let live = drill.desk().blotter.live().map(|tracked| &tracked.order);
    let stops: Vec<&Order> = live.filter(|order| order.kind == OrderKind::Stop).collect();
    match (dice.u8(..100), dice.choice(stops)) {
        (..20, Some(order)) => move_exit(drill, order, dice),
        (..40, _) => format!("stop at {stop}"),
        (40..48, _) => format!("stop 50% at {stop}"),
        (48..60, _) => format!("tp at {target}"),
        (60..70, _) => format!("{entry} sl {stop}"),
        (70..82, _) => format!("{entry} sl {stop} tp {target}"),
        _ => format!("{entry} at {limit} sl {stop} tp {target}"),
    }
}

fn compare(drill: &Drill) -> Result<(), String> {
    let (desk, ledger) = (drill.desk(), drill.front.ledger());
    // Only where a signature outlives every wait, or no id of ours is kept, may an order stay unknown.
    let may_stay_unknown = ["dipcoin", "openfish"].contains(&drill.venue);
    for tracked in desk.blotter.all() {
        let order = &tracked.order;
        let is_given_up = may_stay_unknown
            && order.status == Status::Unknown
            && order.id.is_none()
            && !tracked.is_being_looked_for();
        let is_at_venue = ledger
            .orders
            .iter()
            .any(|truth| order.id.as_ref().is_some_and(|id| wire_id(id) == truth.wire_id));
        if !is_given_up
            && (!tracked.is_settled()
                || !is_at_venue && (!order.status.is_final() || !order.filled.is_zero()))
        {
            return Err(format!("{} and not as at the venue: {order:?}", tracked.state()));
        }
    }
    for truth in &ledger.orders {
        let Some(order) =
            own(drill).find(|order| order.id.as_ref().is_some_and(|id| wire_id(id) == truth.wire_id))
        else {
            // An exit that the venue made of an entry may never have been listed.
            let is_sent = |order: &Order| {
                order.client_id.as_ref().is_some_and(|id| Some(id.as_str()) == truth.client_id.as_deref())
            };
            let is_attached =
                truth.trigger.is_some() && desk.scene().attaches_exits() && !own(drill).any(is_sent);
            let has_done_nothing =
                matches!(truth.status, Truth::Dormant | Truth::Cancelled(_)) && truth.filled.is_zero();
            if is_attached && has_done_nothing {
                continue;
            }
            // Of two orders with the same terms, the venue cannot say which is which.
            let is_twin = |order: &Order| order.status == Status::Unknown && order.size == truth.size;
            if drill.venue == "openfish" && own(drill).any(is_twin) {
                continue;
            }
            return Err(format!("not on the desk: {truth:?}"));
        };
        let agrees = match truth.status {
            Truth::Open => (order.status, order.price, order.size) == (Status::Open, truth.price, truth.size),
            Truth::Untriggered | Truth::Dormant => {
                let is_same_size =
                    if truth.whole_position { order.follows_position() } else { order.size == truth.size };
                (order.status, order.trigger) == (Status::Open, truth.trigger) && is_same_size
            }
            // A venue that trims a reduce-only order has filled less than was asked for.
            Truth::Filled if truth.reduce_only && truth.size < order.size => order.status.is_final(),
            Truth::Filled => order.status == Status::Filled,
            _ => matches!(order.status, Status::Cancelled | Status::Rejected),
        };
        if !agrees || order.filled != truth.filled {
            return Err(format!("{order:?}\nis not {truth:?}"));
        }
    }
    let ours = totals(
        desk.blotter.fills().iter().map(|fill| (wire_id(&fill.order), fill.side == Side::Buy, fill.size)),
    );
    let theirs = totals(ledger.fills.iter().map(|fill| (fill.wire_order.as_str(), fill.buy, fill.size)));
    if ours != theirs {
        let odd: Vec<_> = theirs
            .keys()
            .chain(ours.keys())
            .filter(|key| ours.get(key) != theirs.get(key))
            .map(|key| (key, ours.get(key), theirs.get(key)))
            .collect();
        return Err(format!("fills differ: {odd:?}"));
    }
    let held: Decimal = ledger.positions.iter().map(|position| position.size).sum();
    if drill.position() == held {
        Ok(())
    } else {
        Err(format!("the position is {held}, not {}", drill.position()))
    }
}

fn totals<'a>(fills: impl Iterator<Item = (&'a str, bool, Decimal)>) -> BTreeMap<(&'a str, bool), Decimal> {
    let mut totals = BTreeMap::new();
    fills.for_each(|(order, is_buy, size)| *totals.entry((order, is_buy)).or_default() += size);
    totals
}
