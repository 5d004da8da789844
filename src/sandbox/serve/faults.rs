//! Faults on demand: which one strikes a request or a frame, and when.

use std::collections::VecDeque;
use std::time::Duration;

use super::Request;

pub const LATENESS: Duration = Duration::from_secs(1);
/// Longer than any client waits.
pub const SILENCE: Duration = Duration::from_secs(120);

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Fault {
    /// A request is carried out, and the connection breaks
    LostReply,
    /// A request is carried out, and no reply ever comes
    Timeout,
    /// A request is neither carried out nor answered
    LostRequest,
    /// A gateway gives up at once, and the request arrives a second later
    LateRequest,
    /// HTTP 500, whether or not the request was carried out
    ServerError,
    /// HTTP 429
    RateLimit,
    /// An HTML error page, whether or not the request was carried out
    Html,
    /// Half a reply
    CutOff,
    /// A socket drops
    DroppedSocket,
    /// A socket stays open and says no more
    SilentSocket,
    /// An event comes twice
    RepeatedEvent,
    /// An event comes after the next one
    ReorderedEvent,
    /// An event never comes, which leaves a gap in a sequenced feed
    MissingEvent,
    /// Login tokens stop working
    TokenExpiry,
    /// The key expires or is revoked, for good
    KeyExpiry,
    /// The list of markets is empty
    Maintenance,
    /// The first open order is listed without its side
    MissingField,
    /// The first open order is listed with a status that no client knows
    UnknownStatus,
    /// Names and errors hold escape sequences and wide characters
    HostileText,
    /// Stops are taken and then dropped
    RefusedStop,
}

impl Fault {
    /// What `--faults` gives with no list: all that a desk recovers from by itself.
    pub const PASSING: &[Self] = &[
        Self::LostReply,
        Self::Timeout,
        Self::LateRequest,
        Self::ServerError,
        Self::RateLimit,
        Self::Html,
        Self::CutOff,
        Self::DroppedSocket,
        Self::SilentSocket,
        Self::RepeatedEvent,
        Self::ReorderedEvent,
        Self::MissingEvent,
        Self::TokenExpiry,
        Self::Maintenance,
    ];

    fn strikes_frames(self) -> bool {
        use Fault::*;
        matches!(self, DroppedSocket | SilentSocket | RepeatedEvent | ReorderedEvent | MissingEvent)
    }

    fn strikes_requests(self) -> bool {
        use Fault::*;
        matches!(
            self,
            LostReply | Timeout | LostRequest | LateRequest | ServerError | RateLimit | Html | CutOff
        )
    }
}

#[derive(Default)]
pub struct Faults {
    enabled: Vec<Fault>,
    percent: u32,
    /// Each strikes one of the next writes, in turn.
    armed: VecDeque<Fault>,
    dice: fastrand::Rng,
}

impl Faults {
    pub fn set(&mut self, faults: &[Fault], percent: u32, seed: u64) {
        (self.enabled, self.percent, self.dice) = (faults.to_vec(), percent, fastrand::Rng::with_seed(seed));
    }

    pub fn arm(&mut self, fault: Fault) {
        self.armed.push_back(fault);
    }

    /// `rarity` divides the chance, for things that happen far more often than writes.
    fn roll(&mut self, rarity: u32) -> bool {
        self.dice.u32(..100 * rarity) < self.percent
    }

    pub fn strikes(&mut self, fault: Fault, rarity: u32) -> bool {
        self.enabled.contains(&fault) && self.roll(rarity)
    }

    pub fn coin(&mut self) -> bool {
        self.dice.bool()
    }

    fn draw(&mut self, fits: fn(Fault) -> bool, rarity: u32) -> Option<Fault> {
        let fitting: Vec<Fault> = self.enabled.iter().copied().filter(|fault| fits(*fault)).collect();
        self.dice.choice(fitting).filter(|_| self.roll(rarity))
    }

    pub fn for_write(&mut self) -> Option<Fault> {
        self.armed.pop_front().or_else(|| self.draw(Fault::strikes_requests, 1))
    }

    pub fn for_request(&mut self, request: &Request) -> Option<Fault> {
        // These are reads or housekeeping, although they are posted.
        let is_chore = ["/authorize", "/heartbeats", "/public/query", "/books"]
            .iter()
            .any(|end| request.path().ends_with(end));
        if request.method == "GET" || is_chore {
            self.draw(Fault::strikes_requests, 4)
        } else {
            self.for_write()
        }
    }

    pub fn for_frame(&mut self) -> Option<Fault> {
        // A drill would otherwise have no socket left within seconds.
        let ends_socket = |fault: &Fault| matches!(fault, Fault::DroppedSocket | Fault::SilentSocket);
        self.draw(Fault::strikes_frames, 1)
            .filter(|fault| !ends_socket(fault) || self.percent >= 100 || self.roll(1))
    }
}
