//! An account's balance and positions.

use alloy_primitives::Address;
use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::fault::{Answer, Fault};
use super::words::{self, param};
use super::{Openfish, listing};
use crate::sandbox::engine::{AccountId, MarketId, Mode, Position};
use crate::sandbox::serve::json::string;

impl Openfish {
    /// Plain units, and not net of what open orders reserve.
    pub(super) fn balance(&self, account: AccountId, query: &Value) -> Answer {
        let kind = param::<u8>(query, "signature_type")?.unwrap_or(0);
        if kind > 2 {
            return Err(Fault::invalid("signature_type"));
        }
        let held = match query["asset_type"].as_str() {
            Some("COLLATERAL") => self.engine.account(account).cash,
            Some("CONDITIONAL") => self.engine.position(account, self.token(query)?, Mode::Cross).size,
            _ => return Err(Fault::invalid("asset_type")),
        };
        let right_wallet = (kind != 0) == self.users[account].funder.is_some();
        Ok(json!({"balance": string(if right_wallet { held } else { Decimal::ZERO }), "allowances": {}}))
    }

    pub(super) fn positions(&self, query: &Value) -> Answer {
        let holder = param::<Address>(query, "user")?.ok_or_else(|| Fault::invalid("user"))?;
        let threshold = param(query, "sizeThreshold")?.unwrap_or(Decimal::ZERO);
        let Some(account) = self.users.iter().position(|user| user.holder() == holder) else {
            return Ok(json!([]));
        };
        let rows = self.engine.account(account).positions.iter().filter_map(|(&(market, _), position)| {
            let wanted = !position.size.is_zero() && position.size >= threshold && Self::among(query, market);
            wanted.then(|| self.position_row(account, market, position))
        });
        words::window(rows, query, 100)
    }

    /// Whether the Data service's `market` filter, a list of condition ids, lets this outcome through.
    pub(super) fn among(query: &Value, market: MarketId) -> bool {
        let condition = listing::condition(market);
        query["market"]
            .as_str()
            .is_none_or(|ids| ids.split(',').any(|id| id.eq_ignore_ascii_case(&condition)))
    }

    fn position_row(&self, account: AccountId, market: MarketId, position: &Position) -> Value {
        let (question, mark) = (listing::question(market), self.engine.market(market).mark);
        let (cost, worth) = ((position.size * position.entry).round_dp(6), position.size * mark);
        let percent = ((worth - cost) * Decimal::ONE_HUNDRED).checked_div(cost).unwrap_or_default();
        let fills = self.engine.fills(account).filter(|fill| fill.market == market);
        let bought = fills.map(|fill| fill.side.signed(fill.size).max(Decimal::ZERO)).sum();
        json!({
            "proxyWallet": words::address(self.users[account].holder()), "asset": self.token_id(market),
            "conditionId": listing::condition(market), "size": string(position.size),
            "avgPrice": string(position.entry.round_dp(6)), "curPrice": string(mark),
            "initialValue": string(cost), "currentValue": string(worth), "cashPnl": string(worth - cost),
            "percentPnl": string(percent.round_dp(2)), "realizedPnl": string(position.realised),
            "totalBought": string(bought), "redeemable": false, "title": question.text, "slug": question.slug,
            "outcome": listing::label(market), "outcomeIndex": market % 2,
            "oppositeAsset": self.token_id(listing::complement(market)), "endDate": "2099-12-31",
            "negativeRisk": question.neg_risk,
        })
    }
}
