//! A subaccount's two rate pools, one for orders and one for cancels.

use rust_decimal::prelude::ToPrimitive;
use serde_json::{Value, json};

use super::Arcus;
use super::account::Subaccount;
use super::fault::{Answer, Fault};

const DRIP_MS: i64 = 10_000;

/// Refilled by trading, never by time.
#[derive(Clone, Copy, Default)]
pub struct Pool {
    used: usize,
    last: i64,
}

impl Subaccount {
    fn pool(&self, name: &str) -> (Pool, usize) {
        let earned = self.volume.to_usize().unwrap_or_default().saturating_mul(10);
        if name == "order" { (self.order_pool, 20_000 + earned) } else { (self.cancel_pool, 40_000 + earned) }
    }

    pub fn remaining(&self, name: &str) -> usize {
        let (pool, cap) = self.pool(name);
        cap.saturating_sub(pool.used)
    }

    fn wait(&self, name: &str, now: i64) -> i64 {
        if self.remaining(name) > 0 { 0 } else { (self.pool(name).0.last + DRIP_MS - now).max(0) }
    }

    /// An empty pool still lets one action through now and then.
    pub fn check_pool(&self, name: &str, units: usize, now: i64) -> Result<(), Fault> {
        match (self.remaining(name), self.wait(name, now)) {
            (0, 0) if units == 1 => Ok(()),
            (0, wait) => Err(Fault::limited("account_empty", if wait == 0 { DRIP_MS } else { wait })),
            (left, _) if left < units => Err(Fault::limited("account_partial", 0)),
            _ => Ok(()),
        }
    }

    pub fn spend(&mut self, name: &str, units: usize, now: i64) {
        let pool = if name == "order" { &mut self.order_pool } else { &mut self.cancel_pool };
        *pool = Pool { used: pool.used + units, last: now };
    }
}

impl Arcus {
    pub(super) fn pools(&self, query: &Value) -> Answer {
        let subaccount = &self.subaccounts[self.reader(query)?.1];
        let row = |name| {
            let (pool, cap) = subaccount.pool(name);
            json!({
                "used": pool.used, "cap": cap, "nextAvailableMs": subaccount.wait(name, self.engine.now()),
            })
        };
        Ok(json!({"order": row("order"), "cancel": row("cancel")}))
    }
}
