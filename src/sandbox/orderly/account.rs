//! Balances, positions and funding payments.
//!
//! Orderly keeps PnL, fees and funding "unsettled" on the position. Nothing settles here, so trading
//! moves the holding only by the margin of isolated positions.

use rust_decimal::{Decimal, dec};
use serde_json::{Value, json};

use super::Orderly;
use super::fault::Answer;
use super::listing::{MAKER_FEE, TAKER_FEE};
use super::params;
use super::routes::Call;
use super::words::{self, num};
use crate::sandbox::engine::{AccountId, DAY_MS, MarketId, MarketSpec, Mode, Position, Side};

fn booked(position: &Position) -> Decimal {
    position.realised - position.fees - position.funding
}

impl Orderly {
    pub(super) fn symbol(&self, market: MarketId) -> &str {
        &self.engine.market(market).spec.name
    }

    pub(super) fn holding_row(&self, account: AccountId) -> Value {
        let holder = self.engine.account(account);
        let holding = holder.cash - holder.positions.values().map(booked).sum::<Decimal>();
        json!({
            "token": "USDC", "holding": num(holding), "frozen": 0, "pending_short": 0,
            "isolated_order_frozen": 0, "isolated_margin": num(self.engine.totals(account).isolated_margin),
            "updated_time": self.engine.now(),
        })
    }

    pub(super) fn holding(&mut self, call: &Call) -> Answer {
        let (row, all) = (self.holding_row(call.account), call.params.flag("all")? == Some(true));
        let shown = Some(row).filter(|row| all || row["holding"] != 0);
        Ok(json!({"holding": shown.as_slice()}))
    }

    /// PnL realised and fees paid over the last day, in the positions that `wanted` picks.
    fn day_result(&self, account: AccountId, wanted: impl Fn(MarketId, Mode) -> bool) -> (Decimal, Decimal) {
        let since = self.engine.now() - DAY_MS;
        let recent =
            self.engine.fills(account).filter(|fill| fill.at > since && wanted(fill.market, fill.mode));
        recent.fold(Default::default(), |(pnl, fees), fill| (pnl + fill.realised, fees + fill.fee))
    }

    pub(super) fn position_row(&self, account: AccountId, id: MarketId, mode: Mode) -> Value {
        let engine = &self.engine;
        let (market, position, leverage) =
            (engine.market(id), engine.position(account, id, mode), engine.leverage(account, id, mode));
        let unsettled = engine.unrealised(account, id, mode) + booked(&position);
        let cost = position.size * market.mark - unsettled;
        let (pnl, fees) = self.day_result(account, |market, held| (market, held) == (id, mode));
        json!({
            "symbol": market.spec.name, "margin_mode": words::mode(mode), "position_qty": num(position.size),
            "average_open_price": num(position.entry), "mark_price": num(market.mark),
            "cost_position": num(cost), "unsettled_pnl": num(unsettled),
            "settle_price": num(cost.checked_div(position.size).unwrap_or_default().round_dp(10)),
            "est_liq_price": num(engine.liquidation_price(account, id, mode).unwrap_or_default()),
            "leverage": leverage, "margin": num(position.margin),
            "imr": num((Decimal::ONE / Decimal::from(leverage)).round_dp(8)),
            "mmr": num(market.spec.maintenance),
            "pending_long_qty": num(engine.pending(account, id, mode, Side::Buy)),
            "pending_short_qty": num(engine.pending(account, id, mode, Side::Sell)),
            "last_sum_unitary_funding": 0, "pnl_24_h": num(pnl), "fee_24_h": num(fees),
            "seq": words::sequence(position.updated, engine.account(account).seq),
            "timestamp": position.opened, "updated_time": position.updated,
        })
    }

    pub(super) fn account_totals(&mut self, call: &Call) -> Answer {
        let totals = self.engine.totals(call.account);
        let ratio =
            |amount: Decimal, flat| num(amount.checked_div(totals.notional).unwrap_or(flat).round_dp(8));
        Ok(json!({
            "total_collateral_value": num(totals.collateral), "account_value": num(totals.equity),
            "free_collateral": num(totals.available.max(Decimal::ZERO)),
            "margin_ratio": ratio(totals.collateral, Decimal::TEN),
            "open_margin_ratio": ratio(totals.collateral - totals.order_margin, Decimal::TEN),
            "initial_margin_ratio": ratio(totals.initial_margin, Decimal::ZERO),
            "maintenance_margin_ratio": ratio(totals.maintenance_margin, Decimal::ZERO),
            "total_pnl_24_h": num(self.day_result(call.account, |_, _| true).0),
        }))
    }

    pub(super) fn positions(&mut self, call: &Call) -> Answer {
        let mut data = self.account_totals(call)?;
        let held = self.engine.account(call.account).positions.keys();
        data["rows"] = held.map(|&(market, mode)| self.position_row(call.account, market, mode)).collect();
        Ok(data)
    }

    pub(super) fn position(&mut self, call: &Call) -> Answer {
        let market = params::market(&self.engine, call.segment)?;
        Ok(self.position_row(call.account, market, call.params.mode("margin_mode")?.unwrap_or_default()))
    }

    pub(super) fn client_info(&mut self, call: &Call) -> Answer {
        let by_symbol = |pick: fn(&MarketSpec) -> Decimal| {
            self.engine
                .markets()
                .iter()
                .map(|market| (market.spec.name.clone(), num(pick(&market.spec))))
                .collect::<Value>()
        };
        let (maker, taker) = (num(MAKER_FEE * dec!(10000)), num(TAKER_FEE * dec!(10000)));
        Ok(json!({
            "account_id": self.users[call.account].account_id, "account_mode": "FUTURES",
            "max_leverage": self.engine.leverage(call.account, 0, Mode::Cross),
            "maintenance_cancel_orders": false, "maker_fee_rate": maker, "taker_fee_rate": taker,
            "futures_maker_fee_rate": maker, "futures_taker_fee_rate": taker,
            "imr_factor": by_symbol(|_| dec!(0.00000021)),
            "max_notional": by_symbol(|spec| (spec.max_size * spec.price).round()),
        }))
    }

    pub(super) fn funding_paid(&mut self, call: &Call) -> Answer {
        let market = call.params.market_filter(&self.engine)?;
        let payments = self.engine.account(call.account).funding.iter().rev();
        let rows =
            payments.filter(|payment| market.is_none_or(|market| market == payment.market)).map(|payment| {
                json!({
                    "symbol": self.symbol(payment.market), "funding_rate": num(payment.rate),
                    "mark_price": num(payment.mark), "funding_fee": num(payment.paid),
                    "payment_type": if payment.paid.is_sign_negative() { "Receive" } else { "Pay" },
                    "status": "Accrued", "created_time": payment.at, "updated_time": payment.at,
                })
            });
        call.params.page(rows.collect(), "created_time")
    }
}
