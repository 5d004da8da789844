//! One front behind one lock. Every request, frame, tick and control passes through [`Host::with`].

use parking_lot::{Mutex, MutexGuard};
use tokio::sync::mpsc;

use super::garble::garble;
use super::{FUNDED, Fault, Faults, LoggedRequest, Protocol, Reply, Request, SocketId, Wire};
use crate::sandbox::Condition;

/// Against the chance of a write's fault, for those that are rolled at every tick.
const TOKEN_RARITY: u32 = 10;
const KEY_RARITY: u32 = 50;

pub struct Host {
    state: Mutex<State>,
}

struct State {
    protocol: Box<dyn Protocol>,
    wire: Wire,
    skew_ms: i64,
    faults: Faults,
}

impl Host {
    pub fn new(protocol: Box<dyn Protocol>, skew_ms: i64) -> Self {
        Self {
            state: Mutex::new(State { protocol, wire: Wire::default(), skew_ms, faults: Faults::default() }),
        }
    }

    /// The time on a clock `skew_ms` ahead of this machine's, held to years a calendar can show.
    pub fn clock(skew_ms: i64) -> i64 {
        jiff::Timestamp::now().as_millisecond().saturating_add(skew_ms).clamp(0, 8_000_000_000_000)
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock()
    }

    /// Brings the front up to the present, acts on it, and publishes whatever came of that.
    pub fn with<T>(&self, act: impl FnOnce(&mut dyn Protocol, &mut Wire) -> T) -> T {
        let State { protocol, wire, skew_ms, faults } = &mut *self.lock();
        wire.now = Self::clock(*skew_ms);
        protocol.engine().advance(wire.now);
        let outcome = act(protocol.as_mut(), wire);
        if faults.strikes(Fault::RefusedStop, 1) {
            protocol.engine().cancel_where(FUNDED, |order| order.spec.is_stop());
        }
        let events = protocol.engine().take_events();
        if !events.is_empty() {
            protocol.publish(events, wire);
        }
        outcome
    }

    pub fn faults<T>(&self, act: impl FnOnce(&mut Faults) -> T) -> T {
        act(&mut self.lock().faults)
    }

    pub fn answer(&self, request: &Request) -> Reply {
        let mut reply = self.with(|protocol, wire| protocol.request(request, wire));
        self.faults(|faults| garble(request, &mut reply, faults));
        self.record(request, reply.status);
        reply
    }

    pub fn connect(&self, request: &Request) -> Result<(SocketId, mpsc::Receiver<String>), Reply> {
        let outcome = self.with(|protocol, wire| {
            if wire.sockets.gone {
                return Err(Reply::empty(503));
            }
            let (socket, frames) = wire.sockets.open();
            protocol.connect(socket, request, wire).map(|()| (socket, frames))
        });
        self.record(request, outcome.as_ref().map_or_else(|reply| reply.status, |_| 101));
        outcome
    }

    pub fn tick(&self) {
        if self.faults(|faults| faults.strikes(Fault::TokenExpiry, TOKEN_RARITY)) {
            self.with(|protocol, wire| protocol.set_condition(Condition::TokensExpired, wire));
        }
        if self.faults(|faults| faults.strikes(Fault::KeyExpiry, KEY_RARITY)) {
            self.with(|protocol, wire| {
                protocol.set_condition(Condition::KeyExpired, wire)
                    || protocol.set_condition(Condition::KeyRevoked, wire)
            });
        }
        self.with(|protocol, _| protocol.engine().tick());
        self.with(|protocol, wire| {
            wire.ticks += 1;
            wire.sockets.forget_closed();
            protocol.tick(wire);
        });
    }

    pub fn set_skew(&self, skew_ms: i64) {
        self.lock().skew_ms = skew_ms;
    }

    pub fn requests(&self) -> Vec<LoggedRequest> {
        self.lock().wire.log.entries()
    }

    fn record(&self, request: &Request, status: u16) {
        self.lock().wire.log.record(&request.method, &request.target, &request.body, status);
    }
}
