//! Reads a new order, and finds the status word that refuses it before the engine is asked.

use rust_decimal::{Decimal, dec};
use serde_json::json;

use super::fault::{Fault, INVALID, MISSING};
use super::params::Params;
use super::{Kraken, listing};
use crate::sandbox::Condition;
use crate::sandbox::engine::{Market, MarketSpec, OrderSpec, Refusal, Side, TimeInForce, Trigger};

const MARKET_BOUND: Decimal = dec!(0.01);
/// The venue's own band is not documented.
const COLLAR: Decimal = dec!(0.2);

pub fn status_word(refusal: Refusal) -> &'static str {
    match refusal {
        Refusal::PriceOutOfRange | Refusal::OffTick => "invalidPrice",
        Refusal::SizeTooLarge => "maxPositionViolation",
        Refusal::InsufficientMargin => "insufficientAvailableFunds",
        Refusal::NothingToReduce => "wouldNotReducePosition",
        Refusal::UnknownOrder | Refusal::OrderFinished => "orderForEditNotFound",
        Refusal::NotAmendable => "orderForEditNotAStop",
        _ => "invalidSize",
    }
}

pub fn market_bound(market: &Market, side: Side) -> Decimal {
    market.spec.snap(market.mark + side.signed(market.mark * MARKET_BOUND))
}

/// A trigger's limit, given outright or relative to its trigger price.
fn trigger_limit(params: &Params, market: &MarketSpec, stop: Decimal) -> Result<Option<Decimal>, Fault> {
    let Some(offset) = params.decimal("limitPriceOffsetValue")? else { return params.decimal("limitPrice") };
    let unit = params.choice("limitPriceOffsetUnit", &["PERCENT", "QUOTE_CURRENCY"])?.ok_or(MISSING)?;
    Ok(Some(if unit == "PERCENT" { market.snap(stop + stop * (offset / dec!(100))) } else { stop + offset }))
}

impl Kraken {
    pub(super) fn read_order(&self, params: &Params) -> Result<OrderSpec, Fault> {
        let (kind, size) = (params.need("orderType")?, params.decimal("size")?.ok_or(MISSING)?);
        let id = listing::find(params.need("symbol")?).ok_or(Fault::Word(200, "contractNotFound"))?;
        let side = if params.choice("side", &["buy", "sell"])?.ok_or(MISSING)? == "buy" {
            Side::Buy
        } else {
            Side::Sell
        };
        let signal = params.choice("triggerSignal", &["mark", "index", "last"])?.unwrap_or("last");
        let market = self.engine.market(id);
        let mut spec = OrderSpec {
            market: id,
            side,
            size,
            mode: self.mode(id),
            // Whether an exit goes with its position is unknown, so it stays.
            reduce_only: params.parsed("reduceOnly")?.unwrap_or(false),
            client_id: params.get("cliOrdId").map(str::to_owned),
            note: json!({"type": kind, "signal": signal.replace("index", "spot")}),
            time_in_force: match kind {
                "post" => TimeInForce::PostOnly,
                "ioc" | "mkt" => TimeInForce::Ioc,
                "fok" => TimeInForce::Fok,
                _ => TimeInForce::Gtc,
            },
            ..OrderSpec::default()
        };
        match kind {
            "lmt" | "post" | "ioc" | "fok" => {
                spec.limit = Some(params.decimal("limitPrice")?.ok_or(MISSING)?)
            }
            "mkt" if params.get("limitPrice").is_some() => return Err(INVALID),
            "mkt" => spec.worst = Some(market_bound(market, side)),
            "stp" | "take_profit" => {
                let stop = params.decimal("stopPrice")?.ok_or(MISSING)?;
                spec.trigger = Some(if kind == "stp" {
                    Trigger::stop(side, stop)
                } else {
                    Trigger::take_profit(side, stop)
                });
                spec.limit = trigger_limit(params, &market.spec, stop)?;
            }
            // `trailing_stop` is documented, but this is the only answer to it that anyone has recorded.
            _ => return Err(Fault::Code(400, 11, "invalid order type")),
        }
        Ok(spec)
    }

    /// What stops a new order and an edited one alike.
    pub(super) fn vet(&self, spec: &OrderSpec) -> Result<(), &'static str> {
        if self.is(Condition::TradingDisabled) {
            return Err("marketSuspended");
        }
        self.engine.check_rules(spec).map_err(status_word)?;
        if spec.trigger.is_some() {
            return Ok(());
        }
        let mark = self.engine.market(spec.market).mark;
        if spec.limit.is_some_and(|limit| spec.side.signed(limit - mark) > mark * COLLAR) {
            return Err("outsidePriceCollar");
        }
        if spec.time_in_force != TimeInForce::PostOnly
            && self.engine.would_self_trade(listing::wallet(spec.market), spec)
        {
            return Err("selfFill");
        }
        Ok(())
    }

    /// Only open orders hold their id, and where makers are protected a crossing order trades regardless.
    pub(super) fn vet_client_id(&self, spec: &OrderSpec) -> Result<(), &'static str> {
        let Some(id) = &spec.client_id else { return Ok(()) };
        let crosses =
            spec.trigger.is_none() && self.engine.market(spec.market).would_take(spec.side, spec.limit);
        let taken = self.live_orders().any(|order| order.spec.client_id == spec.client_id);
        match id.chars().count() {
            0 => Err("clientOrderIdInvalid"),
            101.. => Err("clientOrderIdTooLong"),
            _ if taken && !(crosses && listing::protects_makers(spec.market)) => {
                Err("clientOrderIdAlreadyExist")
            }
            _ => Ok(()),
        }
    }
}
