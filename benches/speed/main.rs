//! Every benchmark, each against its target. `benches/run` runs them; `docs/performance.md` gives the methods.
//!
//! A missed target is printed as missed and fails nothing. A wrong answer panics, since its time means nothing.
#![allow(clippy::unwrap_used, clippy::float_arithmetic)]

mod book;
mod console;
mod crowd;
mod feed;
#[cfg(target_os = "linux")]
mod footprint;
mod keys;
mod peer;
mod report;
mod scale;
mod signing;
mod stage;
mod start;
mod tap;
mod timing;

const BINARY: &str = env!("CARGO_BIN_EXE_tickdesk");

const BENCHMARKS: &[(&str, fn())] = &[
    ("account", start::account),
    ("signing", signing::run),
    ("book", book::run),
    ("first-frame", start::first_frame),
    ("keys", keys::run),
    ("scale", scale::run),
    #[cfg(target_os = "linux")]
    ("footprint", footprint::still),
    #[cfg(target_os = "linux")]
    ("soak", footprint::soak),
];

fn main() {
    let (flags, wanted): (Vec<String>, Vec<String>) =
        std::env::args().skip(1).partition(|word| word.starts_with('-'));
    // `cargo test --all-targets` runs this too, without the flag.
    if !flags.iter().any(|flag| flag == "--bench") {
        return;
    }
    let names: Vec<&str> = BENCHMARKS.iter().map(|(name, _)| *name).collect();
    if let Some(unknown) = wanted.iter().find(|name| !names.contains(&name.as_str())) {
        eprintln!("There is no benchmark '{unknown}' here. There are: {}.", names.join(", "));
        std::process::exit(2);
    }
    for (name, run) in BENCHMARKS {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            println!("\n{name}");
            run();
        }
    }
}
