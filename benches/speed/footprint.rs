//! Memory and processor time, as Linux counts them.

use std::sync::atomic::Ordering::Relaxed;
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::console::Console;
use crate::crowd::Crowd;
use crate::stage::Stage;
use crate::timing::pause;
use crate::{peer, report, scale};

const SOAK_MINUTES: u32 = 20;
const MINUTE: Duration = Duration::from_secs(60);
/// The unit of the times in `/proc`.
const TICK: Duration = Duration::from_millis(10);

/// Resident, in MiB.
fn memory(process: u32) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).unwrap();
    line.trim_end_matches("kB").trim().parse::<f64>().unwrap() / 1024.0
}

/// User and system time of all threads.
fn processor_time(process: u32) -> Duration {
    let stat = std::fs::read_to_string(format!("/proc/{process}/stat")).unwrap();
    let times = stat.rsplit_once(") ").unwrap().1.split(' ').skip(11).take(2);
    TICK * times.map(|ticks| ticks.parse::<u32>().unwrap()).sum()
}

pub fn still() {
    let stage = Stage::new();
    let theirs = memory(peer::ask(peer::command(&["hold"]), stage.home()).child.id());
    let mut console = Console::open(stage.home());
    let process = console.child.process_id().unwrap();
    console.see_all_keys_accepted();
    // The clocks are read more often in the first ten seconds.
    sleep(Duration::from_secs(10));
    let before = processor_time(process);
    sleep(MINUTE);
    let (share, ours) = ((processor_time(process) - before).div_duration_f64(MINUTE), memory(process));
    console.screen();
    console.see_all_keys_accepted();
    let figures = format!("{ours:.1} MiB, ccxt {theirs:.1} MiB, {:.0}%", 100.0 * ours / theirs);
    report::judge("memory on five venues", &figures, "a third", ours * 3.0 <= theirs);
    report::judge(
        "processor, still markets",
        &format!("{:.2}% of a core", share * 100.0),
        "under 1%",
        share < 0.01,
    );
}

/// The tenfold account under the flood, trading all the while.
pub fn soak() {
    let crowd = Crowd::new(10);
    let mut console = scale::open(&crowd).0;
    let process = console.child.process_id().unwrap();
    console.see_all_keys_accepted();
    crowd.feed.updates_a_second.store(20_000, Relaxed);
    let (started, mut sides, mut readings) =
        (Instant::now(), ["buy", "sell"].into_iter().cycle(), Vec::new());
    for minute in 1..=SOAK_MINUTES {
        // The allocator takes and returns megabytes from moment to moment, so a minute is read many times.
        let mut samples = Vec::new();
        while started.elapsed() < MINUTE * minute {
            console.review(&format!("{} 0.01", sides.next().unwrap()));
            console.press("y");
            pause(140);
            samples.push(memory(process));
        }
        readings.push(samples.iter().sum::<f64>() / samples.len() as f64);
    }
    let (fills, updates) =
        (crowd.stage.front("orderly").ledger().fills.len(), crowd.feed.updates_sent.load(Relaxed));
    let share = processor_time(process).div_duration_f64(console.started.elapsed());
    report::note("load", &format!("{fills} fills, {updates} book updates, {:.0}% of a core", share * 100.0));
    report::note("MiB each minute", &format!("{readings:.1?}"));
    // The desk's histories of orders and fills are full after about five minutes.
    let [early, late] = [5..10, 15..20].map(|minutes| readings[minutes].iter().sum::<f64>() / 5.0);
    let figures = format!("{early:.1} MiB in minutes 6 to 10, {late:.1} MiB in minutes 16 to 20");
    report::judge("memory", &figures, "flat, within 2%", late <= early * 1.02);
}
