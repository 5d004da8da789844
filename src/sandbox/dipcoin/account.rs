//! An account's balance, positions, funding and leverage preference.

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::auth::Owner;
use super::fault::{Answer, Fault};
use super::fields::{Fields, e18, side_word};
use super::plans::Scope;
use super::{Dipcoin, listing, reports};
use crate::sandbox::engine::{AccountId, MarketId, Mode, Order, Position, Refusal, Side, Status};

pub fn position_id(account: AccountId, market: MarketId) -> usize {
    41 + account * 100 + market
}

impl Dipcoin {
    pub(super) fn held(&self, account: AccountId, market: MarketId) -> Position {
        self.engine.position(account, market, Mode::Isolated)
    }

    fn selected(&self, account: AccountId, market: MarketId) -> u32 {
        self.selected_leverage.get(&(account, market)).copied().unwrap_or(listing::DEFAULT_LEVERAGE)
    }

    fn open_markets(&self, account: AccountId) -> impl Iterator<Item = MarketId> {
        (0..self.engine.markets().len()).filter(move |market| !self.held(account, *market).size.is_zero())
    }

    /// How much of the position resting reduce-only orders already stand to close.
    fn reduced(&self, account: AccountId, market: MarketId) -> Decimal {
        let resting = self.engine.live_orders(account).filter(|order| {
            order.spec.market == market && order.spec.reduce_only && order.status == Status::Open
        });
        resting.map(Order::remaining).sum::<Decimal>().min(self.held(account, market).size.abs())
    }

    pub(super) fn summary(&self, owner: &Owner) -> Value {
        let (account, totals) = (owner.account, self.engine.totals(owner.account));
        let markets = self.open_markets(account).map(|market| {
            let reduced = self.reduced(account, market);
            json!({
                "symbol": listing::symbol(market), "positionQtyReduced": e18(reduced),
                "positionQtyReducible": e18(self.held(account, market).size.abs() - reduced),
                "unrealizedProfit": e18(self.engine.unrealised(account, market, Mode::Isolated)),
                "selectedLeverage": e18(self.selected(account, market)),
            })
        });
        json!({
            "address": owner.address, "feeTier": "0", "canTrade": !self.is_banned(account),
            "updateTime": self.engine.now(), "walletBalance": e18(self.engine.account(account).cash),
            "totalPositionMargin": e18(totals.isolated_margin),
            "totalUnrealizedProfit": e18(totals.unrealised), "freeCollateral": e18(totals.available),
            "accountValue": e18(totals.equity), "accountDataByMarket": markets.collect::<Value>(),
        })
    }

    pub(super) fn positions(&self, owner: &Owner, query: &Fields) -> Answer {
        let wanted = self.market_filter(query)?;
        let markets = self.open_markets(owner.account).filter(|market| wanted(*market));
        Ok(markets.map(|market| self.position_row(owner, market)).collect())
    }

    fn position_row(&self, owner: &Owner, market: MarketId) -> Value {
        let (engine, account, mode) = (&self.engine, owner.account, Mode::Isolated);
        let (held, mark) = (self.held(account, market), engine.market(market).mark);
        let (size, gain) = (held.size.abs(), engine.unrealised(account, market, mode));
        let plans: Vec<_> = self.waiting_plans(account).filter(|plan| plan.spec.market == market).collect();
        let trigger = |kind| {
            let plan = plans
                .iter()
                .rfind(|plan| self.scope(plan) == Scope::Position && reports::plan_kind(plan) == kind);
            plan.and_then(|plan| plan.spec.trigger).map(|trigger| e18(trigger.price))
        };
        json!({
            "id": position_id(account, market), "userAddress": owner.address,
            "symbol": listing::symbol(market),
            "side": side_word(if held.size.is_sign_positive() { Side::Buy } else { Side::Sell }),
            "marginType": "ISOLATED", "createdAt": held.opened, "updatedAt": held.updated, "isDeliste": 0,
            "quantity": e18(size), "avgEntryPrice": e18(held.entry), "positionValue": e18(size * mark),
            "margin": e18(held.margin), "netMargin": e18(held.margin + gain),
            "leverage": e18(engine.leverage(account, market, mode)),
            "positionSelectedLeverage": e18(self.selected(account, market)), "oraclePrice": e18(mark),
            "midMarketPrice": e18(mark),
            "liquidationPrice": e18(engine.liquidation_price(account, market, mode).unwrap_or_default()),
            "unrealizedProfit": e18(gain),
            "roe": e18(gain.checked_div(held.margin).unwrap_or_default().round_dp(6)), "fundingDue": "0",
            "settlementFundingFee": e18(-held.funding),
            "positionQtyReducible": e18(size - self.reduced(account, market)), "tpslNum": plans.len(),
            "tpPrice": trigger(reports::TAKE_PROFIT), "slPrice": trigger(reports::STOP_LOSS),
        })
    }

    /// The sign of `settlementAmount` is not documented; here it is the change to the balance.
    pub(super) fn funding(&self, owner: &Owner, query: &Fields) -> Answer {
        let (wanted, period) = (self.market_filter(query)?, self.period(query)?);
        let payments = self.engine.account(owner.account).funding.iter().enumerate();
        let payments = payments.filter(|(_, payment)| wanted(payment.market) && period.contains(&payment.at));
        query.page(payments.collect(), |(index, payment)| {
            let step = self.engine.market(payment.market).spec.step;
            let size = payment.size();
            json!({
                "id": index + 1, "createdAt": payment.at, "symbol": listing::symbol(payment.market),
                "account": owner.address, "positionIsLong": u8::from(size.is_sign_positive()),
                "settlementAmount": e18(-payment.paid), "size": e18(size.abs().round_dp(step.scale())),
                "oraclePrice": e18(payment.mark), "fundingRate": e18(payment.rate),
            })
        })
    }

    pub(super) fn config(&self, owner: &Owner, market: MarketId) -> Value {
        let leverage = e18(self.selected(owner.account, market));
        json!({"symbol": listing::symbol(market), "marginType": "ISOLATED", "leverage": leverage})
    }

    pub(super) fn adjust_leverage(&mut self, owner: &Owner, body: &Fields) -> Answer {
        let market = self.market_of(body)?;
        body.choice("marginType", &[("ISOLATED", ())])?;
        self.selected_leverage.insert((owner.account, market), self.leverage_of(body, market)?);
        Ok(self.config(owner, market))
    }

    pub(super) fn leverage_of(&self, body: &Fields, market: MarketId) -> Result<u32, Fault> {
        let allowed = 1..=self.engine.market(market).spec.max_leverage;
        Ok(Some(body.leverage()?)
            .filter(|leverage| allowed.contains(leverage))
            .ok_or(Refusal::BadLeverage)?)
    }
}
