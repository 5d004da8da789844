//! Percentiles, and a timer for short work that `peer.py` mirrors, so that both sides are timed alike.

use std::fmt;
use std::hint::black_box;
use std::time::{Duration, Instant};

const TURNS: usize = 9;
const BATCHES: usize = 9;
const BATCH: Duration = Duration::from_millis(20);

pub struct Samples(Vec<Duration>);

impl FromIterator<Duration> for Samples {
    fn from_iter<I: IntoIterator<Item = Duration>>(samples: I) -> Self {
        let mut sorted = Vec::from_iter(samples);
        sorted.sort();
        Self(sorted)
    }
}

impl Samples {
    fn percentile(&self, percent: usize) -> Duration {
        self.0[(self.0.len() * percent).div_ceil(100) - 1]
    }

    pub fn median(&self) -> Duration {
        self.percentile(50)
    }

    pub fn p99(&self) -> Duration {
        self.percentile(99)
    }

    pub fn worst(&self) -> Duration {
        self.percentile(100)
    }
}

impl fmt::Display for Samples {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "median {:.2?}, p99 {:.2?}", self.median(), self.p99())
    }
}

/// The median of the batches, for one call.
pub fn time_each<T>(mut work: impl FnMut() -> T) -> Duration {
    let mut batch = |count: u32| {
        let started = Instant::now();
        (0..count).for_each(|_| drop(black_box(work())));
        started.elapsed()
    };
    let mut count = 1;
    while batch(count) < BATCH {
        count *= 2;
    }
    (0..BATCHES).map(|_| batch(count)).collect::<Samples>().median() / count
}

/// Times two things by turns, and returns the turn with the median ratio. A shared machine can halve
/// its speed from one second to the next, which would pass for a difference between them.
pub fn by_turns(
    mut one: impl FnMut() -> Duration,
    mut other: impl FnMut() -> Duration,
) -> (Duration, Duration) {
    let mut turns: Vec<_> = (0..TURNS).map(|_| (one(), other())).collect();
    let ratio = |(one, other): &(Duration, Duration)| one.div_duration_f64(*other);
    turns.sort_by(|first, second| ratio(first).total_cmp(&ratio(second)));
    turns[TURNS / 2]
}

/// A pause of uneven length, so that key presses fall anywhere between two frames.
pub fn pause(least_millis: u64) {
    std::thread::sleep(Duration::from_micros(least_millis * 1000 + fastrand::u64(..17_000)));
}
