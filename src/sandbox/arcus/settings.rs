//! What acts on a whole subaccount: cancel-all, leverage, margin and the dead-man switch.

use serde_json::{Value, json};

use super::fault::{Fault, Outcome};
use super::fields::{maybe, need, plain};
use super::{Arcus, listing};
use crate::sandbox::engine::{AccountId, DAY_MS, MarketId, Mode, Refusal};
use crate::sandbox::serve::json::{merged, without_nulls};

const FIRINGS_A_DAY: usize = 10;

impl Arcus {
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
