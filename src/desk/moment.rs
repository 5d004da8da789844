//! The time of the event that is being handled.

use crate::domain::Millis;

#[derive(Clone, Copy, Debug, Default)]
pub struct Moment {
    pub now: Millis,
    /// Counts events, to tell which of two things came first within one millisecond.
    pub serial: u64,
    /// The venue's clock minus ours.
    pub offset: Millis,
}

impl Moment {
    pub fn venue_now(self) -> Millis {
        self.now + self.offset
    }
}
