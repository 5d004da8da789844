//! Rate limits, as sliding windows or as refilling pools, in buckets that a front names.

use std::collections::{HashMap, VecDeque};

#[derive(Clone, Copy, Debug)]
pub struct Limit {
    pub weight: usize,
    window_ms: i64,
}

impl Limit {
    pub const fn per(weight: usize, seconds: i64) -> Self {
        Self { weight, window_ms: seconds * 1000 }
    }
}

#[derive(Default)]
pub struct RateLimits {
    pub disabled: bool,
    spent: HashMap<String, VecDeque<i64>>,
    /// When each pool will be full again.
    full_at: HashMap<String, i64>,
}

impl RateLimits {
    /// Spends `weight` and returns what is left, or else the milliseconds until some is freed.
    pub fn spend(&mut self, bucket: &str, limit: Limit, weight: usize, now: i64) -> Result<usize, i64> {
        if self.disabled {
            return Ok(limit.weight);
        }
        let spent = self.spent.entry(bucket.to_owned()).or_default();
        spent.retain(|at| (0..limit.window_ms).contains(&(now - at)));
        let Some(left) = limit.weight.checked_sub(spent.len() + weight) else {
            return Err(spent.front().map_or(0, |at| at - now) + limit.window_ms);
        };
        spent.extend(std::iter::repeat_n(now, weight));
        Ok(left)
    }

    /// Draws on a pool that refills evenly over the window, or returns the milliseconds to wait.
    pub fn draw(&mut self, pool: &str, limit: Limit, weight: usize, now: i64) -> Result<(), i64> {
        if self.disabled {
            return Ok(());
        }
        let full_at = self.full_at.entry(pool.to_owned()).or_default();
        // Only a clock that was set back leaves more owed than the pool holds.
        if *full_at - now > limit.window_ms {
            *full_at = now;
        }
        let owed = (*full_at - now).max(0) + limit.window_ms * weight as i64 / limit.weight as i64;
        if owed > limit.window_ms {
            return Err(owed - limit.window_ms);
        }
        *full_at = now + owed;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pool_refills_evenly() {
        let (mut limits, limit) = (RateLimits::default(), Limit::per(10, 1));
        assert_eq!(limits.draw("a", limit, 10, 0), Ok(()));
        assert_eq!(limits.draw("a", limit, 2, 50), Err(150));
        assert_eq!(limits.draw("a", limit, 2, 200), Ok(()));
    }

    #[test]
    fn weight_returns_as_the_window_slides() {
        let (mut limits, limit) = (RateLimits::default(), Limit::per(3, 1));
        assert_eq!(limits.spend("a", limit, 2, 0), Ok(1));
        assert_eq!(limits.spend("a", limit, 2, 400), Err(600));
        assert_eq!(limits.spend("b", limit, 2, 400), Ok(1));
        assert_eq!(limits.spend("a", limit, 2, 1000), Ok(1));
    }
}
