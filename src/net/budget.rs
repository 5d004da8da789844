//! One rate limit, kept on this side so that the venue never has to enforce it.

use std::collections::VecDeque;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::time::Instant;

use crate::domain::{Cause, VenueError};

/// A `Retry-After` beyond this is not believed: cancels must get another chance.
const LONGEST_PAUSE: Duration = Duration::from_secs(120);

/// At most `weight` in any stretch of `window`.
#[derive(Clone, Copy, Debug)]
pub struct Limit {
    pub weight: u32,
    pub window: Duration,
    /// The part of `weight` that only exits may use.
    reserve: u32,
}

impl Limit {
    pub const fn new(weight: u32, seconds: u64) -> Self {
        Self { weight, window: Duration::from_secs(seconds), reserve: 0 }
    }

    #[must_use]
    pub const fn reserving(self, reserve: u32) -> Self {
        Self { reserve, ..self }
    }
}

/// What a call is for, which decides how long it may wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Priority {
    /// Has an alternative, so it goes now or not at all.
    Optional,
    Read,
    /// Adds or changes exposure. Sent late, it would meet a market that the trader has not seen.
    Order,
    /// A cancel or a reducing order.
    Exit,
}

impl Priority {
    pub fn of_order(reduces: bool) -> Self {
        if reduces { Self::Exit } else { Self::Order }
    }
    fn patience(self) -> Duration {
        Duration::from_secs(match self {
            Self::Optional => 0,
            Self::Order => 2,
            Self::Read | Self::Exit => 12,
        })
    }
}

pub struct Budget {
    limit: Limit,
    ledger: Mutex<Ledger>,
}

#[derive(Default)]
struct Ledger {
    /// When each weight stops counting, soonest first.
    spent: VecDeque<(Instant, u32)>,
    paused_until: Option<Instant>,
}

impl Budget {
    pub fn new(limit: Limit) -> Self {
        Self { limit, ledger: Mutex::default() }
    }

    /// Waits until `weight` fits. Fails at once if that would take too long for `priority`.
    pub async fn spend(&self, weight: u32, priority: Priority) -> Result<(), VenueError> {
        let deadline = Instant::now() + priority.patience();
        while let Some(free_at) = self.try_spend(weight, priority) {
            if free_at > deadline {
                let seconds = free_at.saturating_duration_since(Instant::now()).as_secs() + 1;
                let what = "The venue's rate limit is used up, so nothing was sent.";
                return Err(VenueError::new(Cause::RateLimit, format!("{what} Try again in {seconds} s.")));
            }
            tokio::time::sleep_until(free_at).await;
        }
        Ok(())
    }

    /// In percent. A pause counts as all of it.
    pub fn used(&self) -> u32 {
        let (now, ledger) = (Instant::now(), self.ledger.lock());
        let live = ledger.spent.iter().filter(|(until, _)| *until > now);
        let load = live.fold(0, |sum: u32, (_, spent)| sum.saturating_add(*spent));
        let is_paused = ledger.paused_until.is_some_and(|until| until > now);
        if is_paused { 100 } else { (load.saturating_mul(100) / self.limit.weight.max(1)).min(100) }
    }

    /// Counts a weight that is known only once the reply is in.
    pub fn charge(&self, weight: u32) {
        let window = self.limit.window;
        self.ledger.lock().spent.push_back((Instant::now() + window + window / 10, weight));
    }

    /// After a 429: sends nothing for as long as the venue asked, or else for one window.
    pub fn pause(&self, asked: Option<Duration>) {
        let until = Instant::now() + asked.unwrap_or(self.limit.window).min(LONGEST_PAUSE);
        let mut ledger = self.ledger.lock();
        ledger.paused_until = ledger.paused_until.max(Some(until));
    }

    /// Spends and returns `None`, or says when to try again.
    fn try_spend(&self, weight: u32, priority: Priority) -> Option<Instant> {
        let (now, Limit { weight: most, window, reserve }) = (Instant::now(), self.limit);
        let mut ledger = self.ledger.lock();
        ledger.spent.retain(|(until, _)| *until > now);
        let allowed = if priority == Priority::Exit { most } else { most.saturating_sub(reserve) };
        let mut load = ledger.spent.iter().fold(weight, |sum, (_, spent)| sum.saturating_add(*spent));
        let mut free_at = ledger.paused_until.unwrap_or(now);
        for (until, spent) in &ledger.spent {
            if load <= allowed {
                break;
            }
            load = load.saturating_sub(*spent);
            free_at = free_at.max(*until);
        }
        if free_at > now {
            return Some(free_at);
        }
        // Calls bunch up on the way, so each counts a tenth longer here than at the venue.
        ledger.spent.push_back((now + window + window / 10, weight));
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn exits_go_at_once_while_orders_wait_out_the_window() {
        let (budget, start) = (Budget::new(Limit::new(10, 1).reserving(2)), Instant::now());
        budget.spend(8, Priority::Order).await.unwrap();
        assert!(budget.spend(1, Priority::Optional).await.is_err());
        budget.spend(2, Priority::Exit).await.unwrap();
        assert_eq!(start.elapsed(), Duration::ZERO);
        budget.spend(1, Priority::Order).await.unwrap();
        assert_eq!(start.elapsed(), Duration::from_millis(1100));
    }

    #[tokio::test(start_paused = true)]
    async fn an_order_is_refused_rather_than_sent_late() {
        let (budget, start) = (Budget::new(Limit::new(10, 1)), Instant::now());
        budget.pause(Some(Duration::from_secs(5)));
        assert_eq!(budget.spend(1, Priority::Order).await.unwrap_err().cause, Cause::RateLimit);
        assert_eq!(start.elapsed(), Duration::ZERO);
        budget.spend(1, Priority::Exit).await.unwrap();
        assert_eq!(start.elapsed(), Duration::from_secs(5));
    }

    #[tokio::test(start_paused = true)]
    async fn an_absurd_pause_is_capped() {
        let budget = Budget::new(Limit::new(1, 1));
        budget.pause(Some(Duration::MAX));
        tokio::time::advance(LONGEST_PAUSE).await;
        assert_eq!(budget.spend(1, Priority::Optional).await, Ok(()));
    }
}
