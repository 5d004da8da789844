//! The idle connections to one host, lent out so that a write finds one that is already open.
//!
//! Reads take the one that has been idle longest, so the usual polling keeps them all alive without
//! any request of its own. A read that would take a spare opens a new connection instead.

use std::collections::VecDeque;
use std::time::Duration;

use tokio::time::Instant;

/// Under the minute after which gateways drop a connection, which would put an order in doubt.
pub const IDLE_TIMEOUT: Duration = Duration::from_secs(50);
/// One for an order, and one for the cancel that follows before its reply.
const SPARES: usize = 2;
const MOST_IDLE: usize = 10;

pub struct Pool<C> {
    /// Longest idle first.
    idle: VecDeque<(Instant, C)>,
    spares: usize,
}

impl<C> Pool<C> {
    pub fn new() -> Self {
        Self { idle: VecDeque::new(), spares: 0 }
    }

    pub fn hold_spares(&mut self) {
        self.spares = SPARES;
    }

    /// `None`: open a new one.
    pub fn lend(&mut self, is_write: bool) -> Option<C> {
        self.idle.retain(|(since, _)| since.elapsed() < IDLE_TIMEOUT);
        let lent = match is_write {
            true => self.idle.pop_back(),
            false if self.idle.len() > self.spares => self.idle.pop_front(),
            false => None,
        };
        lent.map(|(_, connection)| connection)
    }

    /// Only for a connection that has just carried a whole reply.
    pub fn take_back(&mut self, connection: C) {
        self.idle.push_back((Instant::now(), connection));
        self.idle.drain(..self.idle.len().saturating_sub(MOST_IDLE));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_spares_one_connection_serves_everything() {
        let mut pool = Pool::new();
        pool.take_back(1);
        assert_eq!(pool.lend(false), Some(1));
    }

    #[tokio::test(start_paused = true)]
    async fn slow_polling_keeps_the_spares_alive_and_silence_ends_them() {
        let (mut pool, mut opened) = (Pool::new(), 0..);
        pool.hold_spares();
        for _ in 0..100 {
            tokio::time::advance(Duration::from_secs(15)).await;
            let connection = pool.lend(false).or_else(|| opened.next()).unwrap();
            pool.take_back(connection);
        }
        assert_eq!(opened.next(), Some(3));
        assert_eq!([false, false, true].map(|is_write| pool.lend(is_write).is_some()), [true, false, true]);
        tokio::time::advance(IDLE_TIMEOUT).await;
        assert_eq!(pool.lend(true), None);
    }
}
