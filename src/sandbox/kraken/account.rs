//! The signed reads: wallets, positions, open orders, fills and order status; and leverage.

use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::fault::{Answer, Fault, INVALID, MISSING};
use super::listing::{self, symbol};
use super::params::Params;
use super::words::{self, num, parse_uuid, time, uuid};
use super::{COIN, FLEX, Kraken, WALLETS};
use crate::sandbox::engine::{CancelReason, Fill, MarketId, Mode, Order, Position, Refusal, Status};
use crate::sandbox::serve::json::{merged, string, without_nulls};

/// How long `orders/status` still knows an order that has ended.
const MEMORY_MS: i64 = 5000;
pub const FILLS_A_PAGE: usize = 100;

fn status_row(order: &Order, refusal: Option<&str>) -> Value {
    let error = refusal.or(words::rejection(order)).map(words::shouted);
    let (status, reason) = match order.status {
        _ if error.is_some() => ("REJECTED", None),
        Status::Dormant | Status::Untriggered => ("TRIGGER_PLACED", None),
        Status::Open => ("ENTERED_BOOK", None),
        Status::Cancelled(CancelReason::Margin | CancelReason::NothingToReduce)
            if words::is_waiting(order) =>
        {
            ("TRIGGER_ACTIVATION_FAILURE", Some(words::ending(order)))
        }
        Status::Filled => ("FULLY_EXECUTED", Some(words::ending(order))),
        Status::Cancelled(_) => ("CANCELLED", Some(words::ending(order))),
    };
    let mut row = merged(words::order(order), json!({"type": "ORDER"}));
    if words::is_waiting(order) {
        let trigger = words::trigger(order);
        let upper = |name: &str| trigger[name].as_str().map(str::to_uppercase);
        let options = json!({
            "triggerPrice": trigger["triggerPrice"], "triggerSide": upper("triggerSide"),
            "triggerSignal": upper("triggerSignal"),
        });
        row = merged(row, json!({"type": "TRIGGER_ORDER", "filled": null, "priceTriggerOptions": options}));
    }
    json!({"status": status, "updateReason": reason.map(str::to_uppercase), "error": error, "order": row})
}

impl Kraken {
    pub(super) fn mode(&self, market: MarketId) -> Mode {
        if self.isolated.contains(&market) { Mode::Isolated } else { Mode::Cross }
    }

    pub(super) fn held(&self) -> impl Iterator<Item = (MarketId, Position)> {
        let position =
            |market| (market, self.engine.position(listing::wallet(market), market, self.mode(market)));
        (0..self.engine.markets().len()).map(position).filter(|(_, position)| !position.size.is_zero())
    }

    pub(super) fn fixed_leverage(&self, market: MarketId) -> Option<u32> {
        self.isolated.contains(&market).then(|| self.engine.leverage(FLEX, market, Mode::Isolated))
    }

    /// Newest first.
    pub(super) fn all_fills(&self) -> Vec<&Fill> {
        let mut fills: Vec<_> = WALLETS.into_iter().flat_map(|wallet| self.engine.fills(wallet)).collect();
        fills.sort_by_key(|fill| std::cmp::Reverse(fill.id));
        fills
    }

    pub(super) fn flex_wallet(&self) -> Value {
        let totals = self.engine.totals(FLEX);
        let (balance, initial) =
            (num(totals.equity - totals.unrealised), totals.initial_margin + totals.isolated_margin);
        json!({
            "type": "multiCollateralMarginAccount",
            "currencies": {"USD": {
                "quantity": balance, "value": balance, "collateral": balance,
                "available": num(totals.available),
            }},
            "balanceValue": balance, "collateralValue": balance, "portfolioValue": num(totals.equity),
            "marginEquity": num(totals.equity), "availableMargin": num(totals.available),
            "initialMargin": num(initial), "initialMarginWithOrders": num(initial + totals.order_margin),
            "maintenanceMargin": num(totals.maintenance_margin), "pnl": num(totals.unrealised),
            "unrealizedFunding": 0, "totalUnrealized": num(totals.unrealised),
            "totalUnrealizedAsMargin": num(totals.unrealised),
        })
    }

    pub(super) fn accounts(&mut self, _: &Params) -> Answer {
        let totals = self.engine.totals(COIN);
        // Positions stand among the balances of an inverse wallet.
        let positions = self.held().filter(|(market, _)| listing::wallet(*market) == COIN);
        let balances = positions.map(|(market, position)| (symbol(market), string(position.size)));
        let balances: Value = balances.chain([("xbt", string(self.engine.account(COIN).cash))]).collect();
        let kept = num(totals.maintenance_margin);
        Ok(json!({"accounts": {
            "flex": self.flex_wallet(),
            "cash": {"type": "cashAccount", "balances": {"xbt": "0", "usd": 0}},
            "fi_xbtusd": {
                "type": "marginAccount", "currency": "xbt", "balances": balances,
                "auxiliary": {
                    "usd": 0, "pv": num(totals.equity), "pnl": num(totals.unrealised),
                    "af": num(totals.available), "funding": 0,
                },
                "marginRequirements": {"im": num(totals.initial_margin), "mm": kept, "lt": kept, "tt": kept},
                "triggerEstimates": {"im": 0, "mm": 0, "lt": 0, "tt": 0},
            },
        }}))
    }

    /// `unrealizedPnl` is given for linear contracts only, because its unit on inverse ones is in doubt.
    pub(super) fn open_positions(&mut self, _: &Params) -> Answer {
        let rows = self.held().map(|(market, position)| {
            let linear = listing::wallet(market) == FLEX;
            without_nulls(json!({
                "symbol": symbol(market),
                "side": if position.size > Decimal::ZERO { "long" } else { "short" },
                "size": num(position.size.abs()), "price": num(position.entry), "unrealizedFunding": 0,
                "unrealizedPnl": linear.then(|| num(self.engine.unrealised(FLEX, market, self.mode(market)))),
                "pnlCurrency": linear.then_some("USD"), "maxFixedLeverage": self.fixed_leverage(market),
            }))
        });
        Ok(json!({"openPositions": rows.collect::<Value>()}))
    }

    pub(super) fn open_orders(&mut self, _: &Params) -> Answer {
        let rows = self.live_orders().map(|order| {
            let (spec, trigger) = (&order.spec, order.spec.trigger.filter(|_| words::is_waiting(order)));
            let kind =
                if trigger.is_some() { words::sent_as(order).replace("stp", "stop") } else { "lmt".into() };
            without_nulls(json!({
                "order_id": uuid(order.id), "cliOrdId": spec.client_id, "symbol": symbol(spec.market),
                "side": words::side(spec.side),
                "orderType": kind,
                "limitPrice": spec.limit.map(num), "stopPrice": trigger.map(|trigger| num(trigger.price)),
                "triggerSignal": trigger.map(|_| words::signal(order)),
                "unfilledSize": num(order.remaining()), "filledSize": num(order.filled),
                "status": if order.filled.is_zero() { "untouched" } else { "partiallyFilled" },
                "reduceOnly": spec.reduce_only, "receivedTime": time(order.created),
                "lastUpdateTime": time(order.updated),
            }))
        });
        Ok(json!({"openOrders": rows.collect::<Value>()}))
    }

    /// No fee is given here, and `lastFillTime` pages backwards.
    pub(super) fn fills(&mut self, params: &Params) -> Answer {
        let before = params.time("lastFillTime")?.unwrap_or(i64::MAX);
        let rows =
            self.all_fills().into_iter().filter(|fill| fill.at < before).take(FILLS_A_PAGE).map(|fill| {
                without_nulls(json!({
                    "fill_id": uuid(fill.id), "order_id": uuid(fill.order), "symbol": symbol(fill.market),
                    "side": words::side(fill.side),
                    "cliOrdId": self.engine.order(fill.order).map(|order| &order.spec.client_id),
                    "size": num(fill.size), "price": num(fill.price), "fillTime": time(fill.at),
                    "fillType": if fill.maker { "maker" } else { "taker" },
                }))
            });
        Ok(json!({"fills": rows.collect::<Value>()}))
    }

    pub(super) fn order_status(&mut self, params: &Params) -> Answer {
        params.get("orderIds").or(params.get("cliOrdIds")).ok_or(MISSING)?;
        let asked = |order: &Order| {
            params.all("orderIds").any(|id| parse_uuid(id) == Some(order.id))
                || params.all("cliOrdIds").any(|id| order.spec.client_id.as_deref() == Some(id))
        };
        let taken =
            WALLETS.into_iter().flat_map(|wallet| self.engine.orders(wallet)).map(|order| (order, None));
        let known = taken.chain(self.refused.iter().map(|(order, status)| (order, Some(*status))));
        let rows = known.filter(|(order, _)| {
            asked(order) && (order.is_live() || self.engine.now() - order.updated <= MEMORY_MS)
        });
        Ok(json!({"orders": rows.map(|(order, refusal)| status_row(order, refusal)).collect::<Value>()}))
    }

    pub(super) fn leverages(&mut self, _: &Params) -> Answer {
        let rows = self
            .isolated
            .iter()
            .map(|&market| json!({"symbol": symbol(market), "maxLeverage": self.fixed_leverage(market)}));
        Ok(json!({"leveragePreferences": rows.collect::<Value>()}))
    }

    /// Giving a leverage means isolated margin, and giving none means cross.
    pub(super) fn set_leverage(&mut self, params: &Params) -> Answer {
        // Unlike the other calls this one minds case, and its plain refusals come as HTTP 500.
        let market = self.engine.find_market(params.need("symbol")?).ok_or(Fault::Code(
            500,
            87,
            "CONTRACT_DOES_NOT_EXIST",
        ))?;
        if listing::wallet(market) != FLEX {
            return Err(Fault::Code(500, 88, "CONTRACT_IS_NOT_MULTI_COLLATERAL"));
        }
        let (mode, leverage) = match params.decimal("maxLeverage")? {
            Some(given) => {
                (Mode::Isolated, u32::try_from(given).ok().filter(|_| given.is_integer()).ok_or(INVALID)?)
            }
            None => (Mode::Cross, self.engine.market(market).spec.max_leverage),
        };
        self.engine.set_mode(FLEX, market, mode, leverage).map_err(|refusal| match refusal {
            Refusal::BadLeverage => INVALID,
            _ => Fault::Code(500, 41, "WOULD_CAUSE_LIQUIDATION"),
        })?;
        self.isolated.remove(&market);
        self.isolated.extend((mode == Mode::Isolated).then_some(market));
        Ok(json!({}))
    }
}
