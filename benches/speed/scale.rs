//! The same screens over the usual account and over ten times as much.

use std::time::Duration;

use crate::console::Console;
use crate::crowd::Crowd;
use crate::feed::SPREAD;
use crate::report;
use crate::timing::{Samples, pause};

const STARTS: usize = 21;
const PRESSES: usize = 300;
/// Two runs at one size differ by up to about this much.
const NOISE: f64 = 1.15;

const DOWN: &str = "\x1b[B";
const UP: &str = "\x1b[A";
const ESCAPE: &str = "\x1b[27u";

/// The keys that lead to each screen from the one before, and two that change it back and forth.
const SCREENS: [(&str, &str, [&str; 2]); 5] = [
    ("orders", "", [DOWN, UP]),
    ("prompt", ":buy 0.01 at 3000.", ["5", "\x7f"]),
    ("market finder", "/", [DOWN, UP]),
    ("portfolio", "P", [DOWN, UP]),
    ("ladder", "L", [DOWN, UP]),
];

pub fn open(crowd: &Crowd) -> (Console, [Duration; 2]) {
    let mut console = Console::open(crowd.stage.home());
    let first_frame = console.first_frame();
    let listed = format!("Orders {}", crowd.orders);
    let is_whole = |screen: &str| [&listed, SPREAD, "COIN1 "].iter().all(|sign| screen.contains(sign));
    let whole = console.until("every list", is_whole) - console.started;
    (console, [first_frame, whole])
}

/// The two sizes take turns, so that a change in the machine's speed falls on both.
pub fn run() {
    let crowds = [1, 10].map(Crowd::new);
    let starts: Vec<_> = (0..STARTS).map(|_| crowds.each_ref().map(|crowd| open(crowd).1)).collect();
    let starting =
        |stage: usize| medians(&starts.iter().map(|pair| pair.map(|it| it[stage])).collect::<Vec<_>>());
    compare("start to first frame", starting(0));
    let [usual, tenfold] = starting(1);
    report::note("start until every list is read", &format!("usual {usual:.2?}, tenfold {tenfold:.2?}"));

    let mut consoles = crowds.each_ref().map(|crowd| open(crowd).0);
    for (screen, way_there, keys) in SCREENS {
        for console in &mut consoles {
            console.see_all_keys_accepted();
            console.press(&format!("{ESCAPE}{way_there}"));
        }
        pause(200);
        let presses = keys.iter().cycle().take(PRESSES);
        let frames: Vec<_> =
            presses.map(|key| consoles.each_mut().map(|console| frame(console, key))).collect();
        compare(&format!("key to frame, {screen}"), medians(&frames));
    }
}

fn frame(console: &mut Console, key: &str) -> Duration {
    pause(10);
    // Without the top line, whose ages tick by themselves.
    let body = |screen: &str| screen.split_once('\n').unwrap_or_default().1.to_owned();
    let before = body(&console.screen());
    let pressed = console.press(key);
    console.until("a change", |screen| body(screen) != before).saturating_duration_since(pressed)
}

fn medians(pairs: &[[Duration; 2]]) -> [Duration; 2] {
    [0, 1].map(|size| pairs.iter().map(|pair| pair[size]).collect::<Samples>().median())
}

fn compare(measure: &str, [usual, tenfold]: [Duration; 2]) {
    let growth = tenfold.div_duration_f64(usual);
    let figures = format!("usual {usual:.2?}, tenfold {tenfold:.2?}, {growth:.2} times");
    report::judge(measure, &figures, &format!("no growth beyond {NOISE} times"), growth <= NOISE);
}
