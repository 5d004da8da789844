//! When the next frame is drawn: sixty a second at most, and the answer to a key before anything else.

use std::time::Duration;

use tokio::time::Instant;

const FRAME_GAP: Duration = Duration::from_micros(16_667);
/// Ages and countdowns on screen are in whole seconds.
const AGE_REFRESH: Duration = Duration::from_secs(1);

/// Woken threads tend to queue on the core that woke them, where a frame would hold an order up.
const WRITE_HEAD_START: Duration = Duration::from_millis(5);

/// What has changed since the last frame, the least pressing first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Change {
    Time,
    Data,
    Input,
}

pub struct Cadence {
    drawn_at: Instant,
    /// The start of the next frame's turn. Each frame uses up one turn.
    turn: Instant,
    change: Change,
}

impl Cadence {
    pub fn new(now: Instant) -> Self {
        Self { drawn_at: now, turn: now, change: Change::Input }
    }

    pub fn note(&mut self, change: Change) {
        self.change = self.change.max(change);
    }

    pub fn due(&self, last_write: Option<Instant>) -> Instant {
        let due = match self.change {
            Change::Time => self.drawn_at + AGE_REFRESH,
            Change::Data => self.turn,
            // It may go a turn early, so that a flood of data, which takes every turn, does not delay it.
            Change::Input => self.turn.checked_sub(FRAME_GAP).unwrap_or(self.turn),
        };
        last_write.map_or(due, |started| due.max(started + WRITE_HEAD_START))
    }

    pub fn drawn(&mut self, now: Instant) {
        *self = Self { drawn_at: now, turn: self.turn.max(now) + FRAME_GAP, change: Change::Time };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_goes_at_once_amid_data_and_the_next_frame_pays_for_it() {
        let (start, moment) = (Instant::now(), Duration::from_millis(1));
        let mut cadence = Cadence::new(start);
        cadence.drawn(start);
        cadence.note(Change::Input);
        cadence.note(Change::Data);
        assert!(cadence.due(None) <= start + moment);
        cadence.drawn(start + moment);
        cadence.note(Change::Data);
        assert_eq!(cadence.due(None), start + 2 * FRAME_GAP);
    }

    #[test]
    fn an_order_leaves_before_the_frame_that_shows_it() {
        let now = Instant::now();
        assert_eq!(Cadence::new(now).due(Some(now)), now + WRITE_HEAD_START);
    }

    #[test]
    fn endless_keys_get_sixty_frames_a_second() {
        let start = Instant::now();
        let mut cadence = Cadence::new(start);
        for _ in 0..601 {
            cadence.drawn(cadence.due(None).max(start));
            cadence.note(Change::Input);
        }
        assert!(cadence.due(None) >= start + Duration::from_secs(10));
    }
}
