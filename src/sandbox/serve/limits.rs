//! Sliding-window rate limits, in buckets that a front names.

use std::collections::{HashMap, VecDeque};

#[derive(Clone, Copy, Debug)]
pub struct Limit {
    pub weight: usize,
    pub window_ms: i64,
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
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weight_returns_as_the_window_slides() {
        let (mut limits, limit) = (RateLimits::default(), Limit::per(3, 1));
        assert_eq!(limits.spend("a", limit, 2, 0), Ok(1));
        assert_eq!(limits.spend("a", limit, 2, 400), Err(600));
        assert_eq!(limits.spend("b", limit, 2, 400), Ok(1));
        assert_eq!(limits.spend("a", limit, 2, 1000), Ok(1));
    }
}
