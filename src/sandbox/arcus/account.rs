//! Subaccounts and what anyone may read of them: no read needs a key.

use std::collections::{BTreeMap, BTreeSet};

use alloy_primitives::Address;
use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::fault::{Answer, Fault};
use super::fields::{self, maybe, need, page};
use super::listing::{self, LISTINGS};
use super::pools::Pool;
use super::reports::{is_live, parse_order_id};
use super::{Arcus, NOBODY};
use crate::sandbox::Condition;
use crate::sandbox::engine::{AccountId, MarketId, Mode, OrderId};
use crate::sandbox::serve::json::{merged, string, without_nulls};

const STATUSES: [&str; 7] = ["OPEN", "UNTRIGGERED", "FILLED", "CANCELED", "REJECTED", "LIQUIDATED", "ADL"];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Owner {
    pub address: Address,
    pub index: u8,
}

impl Owner {
    /// A missing or misspelt index silently means subaccount 0.
    pub fn read(from: &Value) -> Result<Self, Fault> {
        let index = maybe(from, "accountIndex", fields::index)?.unwrap_or(0);
        Ok(Self { address: need(from, "address", fields::address)?, index })
    }

    pub fn address(self) -> String {
        format!("{:#x}", self.address)
    }

    pub fn stamp(self, row: Value) -> Value {
        merged(row, json!({"address": self.address(), "accountIndex": self.index}))
    }
}

#[derive(Default)]
pub struct Subaccount {
    pub owner: Owner,
    pub deposits: Decimal,
    opened: i64,
    /// One counter for all of the account's channels.
    pub sequence: u64,
    /// Each order as last reported, those that the engine refused included.
    pub orders: BTreeMap<OrderId, Value>,
    pub fills: Vec<Value>,
    /// Positions as of the last fill reported, from which a fill's effect is told.
    pub held: BTreeMap<MarketId, Decimal>,
    pub volume: Decimal,
    pub isolated: BTreeSet<MarketId>,
    pub order_pool: Pool,
    pub cancel_pool: Pool,
    /// Dead-man deadlines, for one market or for all.
    pub deadlines: BTreeMap<Option<MarketId>, i64>,
    pub firings: Vec<i64>,
}

impl Subaccount {
    pub fn mode(&self, market: MarketId) -> Mode {
        if self.isolated.contains(&market) { Mode::Isolated } else { Mode::Cross }
    }
}

pub fn in_market(row: &Value, market: Option<MarketId>) -> bool {
    market.is_none_or(|market| row["marketId"] == LISTINGS[market].id)
}

fn mode_name(mode: Mode) -> &'static str {
    if mode == Mode::Cross { "CROSS" } else { "ISOLATED" }
}

/// `state` belongs to the stream alone.
fn rest_order(row: &Value) -> Value {
    without_nulls(merged(row.clone(), json!({"state": null})))
}

fn matching<'a>(query: &'a Value) -> Result<impl Fn(&&Value) -> bool + 'a, Fault> {
    let market = listing::filter(query)?;
    let statuses: Option<Vec<_>> = query["status"].as_str().map(|list| list.split(',').collect());
    if statuses.iter().flatten().any(|status| !STATUSES.contains(status)) {
        return Err(Fault::invalid("invalid status"));
    }
    Ok(move |row: &&Value| {
        let status = row["status"]
            .as_str()
            .unwrap_or_default()
            .trim_start_matches("TPSL_")
            .trim_start_matches("MARGIN_");
        in_market(row, market)
            && ["side", "role"].iter().all(|name| query.get(name).is_none_or(|wanted| row[name] == *wanted))
            && statuses.as_ref().is_none_or(|statuses| statuses.contains(&status))
    })
}

impl Arcus {
    pub(super) fn open(&mut self, owner: Owner, deposits: Decimal) -> AccountId {
        self.subaccounts.push(Subaccount { owner, deposits, opened: self.micros(), ..Subaccount::default() });
        // An untouched market sits at its maximum leverage.
        self.engine.open_account(deposits, u32::MAX)
    }

    pub(super) fn find(&self, owner: Owner) -> Option<AccountId> {
        self.subaccounts.iter().position(|subaccount| subaccount.owner == owner)
    }

    pub(super) fn reader(&self, query: &Value) -> Result<(Owner, AccountId), Fault> {
        let owner = Owner::read(query)?;
        self.check_whitelist()?;
        Ok((owner, self.find(owner).unwrap_or(NOBODY)))
    }

    pub(super) fn position_row(&self, account: AccountId, market: MarketId) -> Value {
        let (subaccount, listed) = (&self.subaccounts[account], &LISTINGS[market]);
        let mode = subaccount.mode(market);
        let (position, mark) = (self.engine.position(account, market, mode), self.engine.market(market).mark);
        let leverage = Decimal::from(self.engine.leverage(account, market, mode));
        let (notional, pnl) =
            ((position.size * mark).round_dp(8), self.engine.unrealised(account, market, mode));
        let margin =
            if mode == Mode::Cross { (notional.abs() / leverage).round_dp(8) } else { position.margin };
        let received = |since| {
            let payments = self.engine.account(account).funding.iter();
            string(
                payments
                    .filter(|paid| paid.market == market && paid.at >= since)
                    .map(|paid| -paid.paid)
                    .sum(),
            )
        };
        let side = match position.size {
            size if size.is_zero() => "FLAT",
            size if size.is_sign_negative() => "SHORT",
            _ => "LONG",
        };
        subaccount.owner.stamp(json!({
            "marketId": listed.id, "marketDisplayName": listed.name, "side": side,
            "size": string(position.size), "averageEntryPrice": string(position.entry),
            "markPx": string(mark), "leverage": string(leverage), "marginMode": mode_name(mode),
            "borrowedCapital": string(pnl - notional), "marginUsed": string(margin),
            "positionValueNotional": string(notional), "unrealizedPnl": string(pnl),
            "cumulativeFunding": {
                "allTime": received(0), "sinceOpen": received(position.opened),
                "sinceChange": received(position.updated),
            },
        }))
    }

    pub(super) fn position_map(&self, account: AccountId, only: Option<MarketId>) -> Value {
        let held = self.engine.account(account).positions.iter();
        held.filter(|((market, _), position)| {
            !position.size.is_zero() && only.is_none_or(|only| only == *market)
        })
        .map(|((market, _), _)| (LISTINGS[*market].id.to_string(), self.position_row(account, *market)))
        .collect()
    }

    /// Equity goes by a different name on the socket.
    pub(super) fn balances(&self, account: AccountId, equity: &str) -> Value {
        let (totals, held) = (self.engine.totals(account), &self.engine.account(account).positions);
        let notional: Decimal =
            held.iter().map(|((id, _), held)| held.size * self.engine.market(*id).mark).sum();
        json!({
            equity: string(totals.equity), "freeCollateral": string(totals.available),
            "netQuoteBalance": string((totals.equity - notional).round_dp(8)),
            "netDeposits": string(self.subaccounts[account].deposits),
            "positions": self.position_map(account, None),
        })
    }

    pub(super) fn summary(&self, query: &Value) -> Answer {
        let (owner, account) = self.reader(query)?;
        let subaccount = &self.subaccounts[account];
        if subaccount.deposits.is_zero() {
            return Err(Fault::new(404, "this account has no activity yet"));
        }
        let rest =
            json!({"pendingDeposits": "0", "pendingWithdrawals": "0", "sequenceNumber": subaccount.sequence});
        Ok(owner.stamp(merged(self.balances(account, "equity"), rest)))
    }

    pub(super) fn positions(&self, query: &Value) -> Answer {
        let positions = self.position_map(self.reader(query)?.1, listing::filter(query)?);
        Ok(json!({"total": positions.as_object().map(|held| held.len()), "positions": positions}))
    }

    pub(super) fn open_orders(&self, query: &Value) -> Answer {
        // Waiting legs are certain to be listed only when asked for, so here they are left out otherwise.
        let listed =
            |row: &&Value| is_live(row) && (query.get("status").is_some() || row["status"] == "OPEN");
        let rows = self.subaccounts[self.reader(query)?.1].orders.values().filter(listed);
        let rows = page(query, "createdAt", rows.filter(matching(query)?).map(rest_order))?;
        Ok(json!({"total": rows.len(), "orders": rows}))
    }

    pub(super) fn order_history(&self, query: &Value) -> Answer {
        let rows = self.subaccounts[self.reader(query)?.1].orders.values();
        let rows = page(query, "updatedAt", rows.filter(matching(query)?).map(rest_order))?;
        Ok(json!({"total": rows.len(), "orders": rows}))
    }

    pub(super) fn order(&self, query: &Value) -> Answer {
        let orders = &self.subaccounts[self.reader(query)?.1].orders;
        let row = query["orderId"].as_str().and_then(parse_order_id).and_then(|id| orders.get(&id));
        row.map(rest_order).ok_or_else(|| Fault::new(404, "order not found"))
    }

    pub(super) fn fills(&self, query: &Value) -> Answer {
        let rows = self.subaccounts[self.reader(query)?.1].fills.iter();
        let rows = page(query, "createdAt", rows.filter(matching(query)?).cloned())?;
        Ok(json!({"total": rows.len(), "fills": rows}))
    }

    pub(super) fn funding_payments(&self, query: &Value) -> Answer {
        let market = listing::filter(query)?;
        let rows = self.engine.account(self.reader(query)?.1).funding.iter().map(|paid| {
            let size = paid.size().round_dp(4);
            json!({
                "marketId": LISTINGS[paid.market].id, "marketDisplayName": LISTINGS[paid.market].name,
                "fundingRate": string(paid.rate), "size": string(size), "payment": string(-paid.paid),
                "time": paid.at * 1000,
            })
        });
        let rows = page(query, "time", rows.filter(|row| in_market(row, market)))?;
        Ok(json!({"total": rows.len(), "fundingPayments": rows}))
    }

    pub(super) fn leverage_row(&self, account: AccountId, market: MarketId) -> Value {
        let mode = self.subaccounts[account].mode(market);
        json!({
            "marketId": LISTINGS[market].id, "marketDisplayName": LISTINGS[market].name,
            "marginMode": mode_name(mode), "leverage": self.engine.leverage(account, market, mode),
            "isolated": mode == Mode::Isolated,
        })
    }

    pub(super) fn leverages(&self, query: &Value) -> Answer {
        let (owner, account) = self.reader(query)?;
        let rows: Value = (0..LISTINGS.len()).map(|market| self.leverage_row(account, market)).collect();
        Ok(owner.stamp(json!({"leverages": rows})))
    }

    pub(super) fn transfers(&self, query: &Value) -> Answer {
        let (owner, account) = self.reader(query)?;
        let Subaccount { deposits, opened, .. } = self.subaccounts[account];
        let deposit = owner.stamp(json!({
            "id": format!("deposit-{opened}"), "type": "DEPOSIT", "status": "APPLIED",
            "amount": string(deposits), "netQuoteBalance": string(deposits), "globalSequenceId": 1,
            "createdAt": opened,
        }));
        let rows = page(query, "createdAt", (!deposits.is_zero()).then_some(deposit).into_iter())?;
        Ok(json!({"accountTransferUpdates": rows}))
    }

    pub(super) fn compliance(&self, query: &Value) -> Answer {
        let blocked = self.is(Condition::RegionBlocked);
        let status = if self.is(Condition::Banned) { "BLOCKED" } else { "COMPLIANT" };
        let address = maybe(query, "address", fields::address)?;
        Ok(without_nulls(json!({
            "geo": {
                "country": if blocked { "US" } else { "DE" }, "region": "", "bypassed": false,
                "restrictions": {"perpetuals": blocked, "spot": false},
            },
            "address": address.map(|address| json!({"address": format!("{address:#x}"), "status": status})),
        })))
    }
}
