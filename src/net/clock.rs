//! A venue's clock, estimated from the times that it stamps on replies.

use std::collections::VecDeque;
use std::time::{SystemTime, UNIX_EPOCH};

use parking_lot::Mutex;

use crate::domain::{Drift, Millis};

const SAMPLES: usize = 8;
/// Two clocks may part by one millisecond in this many, so an old sample proves less.
const WANDER: Millis = 10_000;

/// This machine's time.
pub fn local_now() -> Millis {
    let since_epoch = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
    Millis::try_from(since_epoch.as_millis()).unwrap_or(Millis::MAX)
}

#[derive(Default)]
pub struct Clock(Mutex<Estimate>);

#[derive(Default)]
struct Estimate {
    /// Newest first.
    samples: VecDeque<Sample>,
    drift: Option<Drift>,
}

/// At the local time `taken`, the offset lay between `least` and `most`.
struct Sample {
    taken: Millis,
    least: Millis,
    most: Millis,
}

impl Clock {
    /// The venue's time, or ours until it has been read.
    pub fn now(&self) -> Millis {
        local_now().saturating_add(self.drift().unwrap_or_default().offset)
    }

    pub fn drift(&self) -> Option<Drift> {
        self.0.lock().drift
    }

    /// Takes in `stamp`, made by the venue between the local times `sent` and `received`, and
    /// rounded down to `resolution`: 1 for milliseconds, 1000 for whole seconds.
    ///
    /// One sample puts the offset at its round trip's midpoint. Recent ones narrow it to what they
    /// all allow, which is at least as good as the best, and finer than a coarse source.
    pub fn record(&self, sent: Millis, received: Millis, stamp: Millis, resolution: Millis) -> Drift {
        let sent = sent.min(received);
        let mut least = stamp.saturating_sub(received);
        let mut most = stamp.saturating_add(resolution).saturating_sub(sent);
        let newest = Sample { taken: received, least, most };
        let mut estimate = self.0.lock();
        let mut agreeing = 0;
        for sample in estimate.samples.iter().take(SAMPLES - 1) {
            let slack = received.saturating_sub(sample.taken).saturating_abs() / WANDER;
            let low = least.max(sample.least.saturating_sub(slack));
            let high = most.min(sample.most.saturating_add(slack));
            // A clock was stepped; what came before says nothing now.
            if low > high {
                break;
            }
            (least, most, agreeing) = (low, high, agreeing + 1);
        }
        estimate.samples.truncate(agreeing);
        estimate.samples.push_front(newest);
        let width = most.saturating_sub(least);
        *estimate.drift.insert(Drift {
            offset: least.saturating_add(width / 2),
            uncertainty: width - width / 2,
            round_trip: received.saturating_sub(sent),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slow_reply_does_not_spoil_a_good_reading() {
        let clock = Clock::default();
        assert_eq!(clock.record(0, 20, 510, 1), Drift { offset: 500, uncertainty: 11, round_trip: 20 });
        assert_eq!(clock.record(100, 900, 1390, 1), Drift { offset: 500, uncertainty: 11, round_trip: 800 });
    }

    #[test]
    fn a_stepped_clock_is_followed_at_once() {
        let clock = Clock::default();
        clock.record(0, 2, 1, 1);
        assert_eq!(clock.record(100, 300, 60_200, 1).offset, 60_000);
        assert!((clock.now() - local_now() - 60_000).abs() < 1000);
    }

    #[test]
    fn whole_seconds_narrow_with_more_samples() {
        let clock = Clock::default();
        let read = |at: Millis| clock.record(at, at + 10, (at + 5 + 300) / 1000 * 1000, 1000);
        assert_eq!(read(650).uncertainty, 505);
        let drift = read(1750);
        assert!(drift.uncertainty < 60 && (drift.offset - 300).abs() <= drift.uncertainty, "{drift:?}");
    }
}
