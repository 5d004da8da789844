//! What acts on a whole subaccount: cancel-all, leverage, margin, the dead-man switch and the rate pools.

use rust_decimal::prelude::ToPrimitive;
use serde_json::{Value, json};

use super::account::Subaccount;
use super::fault::{Answer, Fault, Outcome};
use super::fields::{maybe, need, plain};
use super::{Arcus, DAY_MS, listing};
use crate::sandbox::engine::{AccountId, MarketId, Mode, Refusal};
use crate::sandbox::serve::json::{merged, without_nulls};

const DRIP_MS: i64 = 10_000;
const FIRINGS_A_DAY: usize = 10;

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
            json!({"used": pool.used, "cap": cap, "nextAvailableMs": subaccount.wait(name, self.engine.now())})
        };
        Ok(json!({"order": row("order"), "cancel": row("cancel")}))
    }

    fn sweep(&mut self, account: AccountId, market: Option<MarketId>) {
        self.engine.cancel_where(account, |order| market.is_none_or(|market| market == order.spec.market));
    }

    fn receipt(&self, account: AccountId, status: u16, row: Value) -> Outcome {
        Ok((status, without_nulls(self.subaccounts[account].owner.stamp(row))))
    }

    pub(super) fn cancel_all(&mut self, account: AccountId, body: &Value) -> Outcome {
        self.sweep(account, maybe(body, "marketId", listing::numbered)?);
        self.receipt(account, 202, json!({"status": "CANCEL_ALL_ACKNOWLEDGED", "marketId": body["marketId"]}))
    }

    pub(super) fn set_leverage(&mut self, account: AccountId, body: &Value) -> Outcome {
        let (id, leverage) = (need(body, "marketId", Value::as_u64)?, need(body, "leverage", Value::as_u64)?);
        let (market, isolated) =
            (listing::numbered(&body["marketId"]), maybe(body, "isolated", Value::as_bool)?);
        let leverage = u32::try_from(leverage).unwrap_or(0);
        let outcome =
            market.ok_or("UNKNOWN_MARKET").and_then(|market| self.lever(account, market, leverage, isolated));
        let in_force =
            market.map_or(0.into(), |market| self.leverage_row(account, market)["leverage"].take());
        let row =
            json!({"requestId": uuid::Uuid::new_v4().to_string(), "marketId": id, "leverage": in_force});
        match outcome {
            Ok(()) => self.receipt(account, 200, merged(row, json!({"status": "APPLIED"}))),
            Err(reason) => {
                self.receipt(account, 422, merged(row, json!({"status": "REJECTED", "rejectReason": reason})))
            }
        }
    }

    fn lever(
        &mut self,
        account: AccountId,
        market: MarketId,
        leverage: u32,
        isolated: Option<bool>,
    ) -> Result<(), &'static str> {
        let before = self.subaccounts[account].mode(market);
        let mode = isolated.map_or(before, |isolated| if isolated { Mode::Isolated } else { Mode::Cross });
        let held = !self.engine.position(account, market, before).size.is_zero();
        if held && (before, mode) == (Mode::Cross, Mode::Isolated) {
            return Err("HAS_OPEN_POSITION");
        }
        self.engine.set_mode(account, market, mode, leverage).map_err(|refusal| match refusal {
            Refusal::BadLeverage => "INVALID_LEVERAGE",
            _ => "UNDERCOLLATERALIZED",
        })?;
        let markets = &mut self.subaccounts[account].isolated;
        if mode == Mode::Isolated {
            markets.insert(market)
        } else {
            markets.remove(&market)
        };
        Ok(())
    }

    pub(super) fn adjust_margin(&mut self, account: AccountId, body: &Value) -> Outcome {
        self.engine.move_margin(account, listing::of_body(body)?, need(body, "amount", plain)?)?;
        self.receipt(
            account,
            200,
            json!({"status": "APPLIED", "marketId": body["marketId"], "amount": body["amount"]}),
        )
    }

    pub(super) fn schedule_cancel(&mut self, account: AccountId, body: &Value) -> Outcome {
        let (market, now) = (maybe(body, "marketId", listing::numbered)?, self.engine.now());
        let subaccount = &mut self.subaccounts[account];
        let Some(time) = maybe(body, "time", Value::as_i64)? else {
            subaccount.deadlines.remove(&market);
            return self.receipt(account, 200, json!({"status": "disarmed", "marketId": body["marketId"]}));
        };
        if !(now + 5000..=now + 300_000).contains(&(time / 1000)) {
            return Err(Fault::invalid("time must be between 5 seconds and 5 minutes in the future"));
        }
        subaccount.firings.retain(|at| at / DAY_MS == now / DAY_MS);
        if subaccount.firings.len() >= FIRINGS_A_DAY {
            return Err(Fault::limited("unknown", DAY_MS - now % DAY_MS));
        }
        subaccount.deadlines.insert(market, time / 1000);
        self.receipt(account, 200, json!({"status": "scheduled", "time": time, "marketId": body["marketId"]}))
    }

    pub(super) fn fire_deadlines(&mut self) {
        let now = self.engine.now();
        for account in 0..self.subaccounts.len() {
            let due: Vec<_> =
                self.subaccounts[account].deadlines.extract_if(.., |_, at| *at <= now).collect();
            for (market, at) in due {
                self.subaccounts[account].firings.push(at);
                self.sweep(account, market);
            }
        }
    }
}
