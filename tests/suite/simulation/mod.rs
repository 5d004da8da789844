//! A deterministic simulation: real desks and a real journal against a model venue, in one thread and
//! in virtual time. The seed decides everything, so `SEED=N cargo test one_history -- --ignored` replays it.

mod history;
mod oracle;
mod venue;
mod world;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use tickdesk::desk::Profile;
use tickdesk::domain::{Capabilities, ClientId, Guards, Realm};
use tickdesk::venue::Venue;
use tickdesk::venue::paper::Paper;

use self::history::History;
use self::oracle::Tally;
use self::venue::{Model, Quirks};
use self::world::World;
use crate::binary::VENUES;
use crate::rig;

const START: i64 = 1_800_000_000_000;

struct Kind {
    name: &'static str,
    can: Capabilities,
    quirks: Quirks,
}

/// Each adapter's own capabilities, and those of paper. No connection is opened.
fn kinds() -> Vec<Kind> {
    let adapter = |name| rig::connect(name, rig::settings(name, "http://127.0.0.1:1", rig::NO_FIELDS));
    let kind = |name| {
        let quirks = Quirks {
            forgets_client_ids: name == "openfish",
            forgets_trigger_client_ids: name == "dipcoin",
            renames_changed_triggers: name == "dipcoin",
            takes_stops_when_flat: false,
        };
        Kind { name, can: adapter(name).capabilities().clone(), quirks }
    };
    let paper: Arc<dyn Venue> = Arc::new(Paper::new("paper", adapter("kraken"), Box::new(|_| Ok(()))));
    let quirks = Quirks { takes_stops_when_flat: true, ..Quirks::default() };
    VENUES
        .map(kind)
        .into_iter()
        .chain([Kind { name: "paper", can: paper.capabilities().clone(), quirks }])
        .collect()
}

fn play(seed: u64, kinds: &[Kind]) -> (History, Result<(), String>) {
    let Kind { name, can, quirks } = &kinds[seed as usize % kinds.len()];
    let profile = Profile {
        name: "main".to_owned(),
        venue: name,
        network: "model",
        realm: Realm::Practice,
        has_keys: true,
        guards: Guards::default(),
        capabilities: can.clone(),
    };
    ClientId::draw_from(!seed);
    let mut history = History::new(World::new(seed, profile, Model::new(can.clone(), *quirks, START)));
    let result = history.run().map_err(|why| format!("seed {seed} ({name}): {why}"));
    (history, result)
}

/// Plays the seeds below `count` on two threads, and fails with every one that breaks a rule.
fn play_all(count: u64) -> Tally {
    let (kinds, next) = (kinds(), AtomicU64::new(0));
    let play_some = || {
        let seeds =
            std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|seed| *seed < count);
        let outcome = |seed| {
            let played = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| play(seed, &kinds)));
            let (history, result) = played.map_err(|_| format!("seed {seed} panicked"))?;
            let closes = history.world.venue.pits.values().map(|pit| pit.closes.len()).sum();
            result.map(|()| Tally { closes, ..history.world.oracle.tally })
        };
        seeds.map(outcome).collect::<Vec<_>>()
    };
    let outcomes = std::thread::scope(|threads| {
        let other = threads.spawn(play_some);
        [play_some(), other.join().unwrap()].concat()
    });
    let failures: Vec<&str> =
        outcomes.iter().filter_map(|it| it.as_ref().err()).map(String::as_str).collect();
    assert!(failures.is_empty(), "{} of {count} histories failed:\n{}", failures.len(), failures.join("\n"));
    outcomes.into_iter().flatten().fold(Tally::default(), |sum, it| Tally {
        orders: sum.orders + it.orders,
        intents: sum.intents + it.intents,
        shortfalls: sum.shortfalls + it.shortfalls,
        alarms: sum.alarms + it.alarms,
        flats: sum.flats + it.flats,
        closes: sum.closes + it.closes,
    })
}

#[test]
fn three_hundred_histories_keep_every_rule() {
    let tally = play_all(300);
    assert!(
        [tally.shortfalls, tally.alarms, tally.flats, tally.closes].iter().all(|count| *count >= 20),
        "{tally:?}"
    );
}

#[test]
#[ignore = "takes minutes"]
fn a_hundred_thousand_histories() {
    let count = std::env::var("HISTORIES").map_or(100_000, |count| count.parse().unwrap());
    println!("{:?}", play_all(count));
}

#[test]
#[ignore = "replays the history that SEED names"]
fn one_history() {
    let (history, result) = play(std::env::var("SEED").map_or(0, |seed| seed.parse().unwrap()), &kinds());
    println!("{}", history.world.trace.join("\n"));
    for process in history.world.processes.iter().flatten() {
        process.desk.intents.live().for_each(|intent| println!("p{} holds {intent:?}", process.life));
    }
    result.unwrap();
}

#[test]
fn a_seed_replays_exactly() {
    let kinds = kinds();
    let trace = |seed| play(seed, &kinds).0.world.trace;
    for seed in 0..6 {
        assert_eq!(trace(seed), trace(seed));
        assert_ne!(trace(seed), trace(seed + 6));
    }
}
