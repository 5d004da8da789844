//! One printed line a figure.

use std::time::Duration;

pub fn judge(measure: &str, figures: &str, target: &str, is_met: bool) {
    println!("  {:<6} {measure}: {figures} [{target}]", if is_met { "met" } else { "MISSED" });
}

pub fn note(measure: &str, figures: &str) {
    println!("  {:<6} {measure}: {figures}", "");
}

pub fn against_ccxt(measure: &str, ours: Duration, theirs: Duration, wanted: f64) {
    let times = theirs.div_duration_f64(ours);
    let figures = format!("{ours:.2?}, ccxt {theirs:.2?}, {times:.1} times faster");
    judge(measure, &figures, &format!("{wanted} times"), times >= wanted);
}
