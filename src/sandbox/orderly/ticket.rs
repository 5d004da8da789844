//! Reads a new ordinary order, and holds its price to the band around the mark.

use rust_decimal::Decimal;
use serde_json::json;

use super::Orderly;
use super::fault::Fault;
use super::listing::{PRICE_RANGE, PRICE_SCOPE};
use super::orders::is_algo;
use super::params::Params;
use super::words::maybe;
use crate::sandbox::engine::{AccountId, MarketId, OrderSpec, Side, TimeInForce};

pub const FIELDS: [&str; 15] = [
    "symbol",
    "side",
    "order_type",
    "order_price",
    "order_quantity",
    "order_amount",
    "client_order_id",
    "reduce_only",
    "margin_mode",
    "slippage",
    "visible_quantity",
    "level",
    "post_only_adjust",
    "order_tag",
    "broker_id",
];

impl Orderly {
    pub(super) fn check_band(&self, market: MarketId, side: Side, price: Decimal) -> Result<(), Fault> {
        let market = self.engine.market(market);
        market.spec.check_price(price)?;
        let through = side.signed(price - market.mark);
        if through > market.mark * PRICE_RANGE || -through > market.mark * PRICE_SCOPE {
            return Err(Fault::new(-1105, "The order price is too far from the mark price."));
        }
        Ok(())
    }

    /// The worst price of a market order: the band, or less if the caller allows less.
    pub(super) fn worst_price(&self, market: MarketId, side: Side, slippage: Option<Decimal>) -> Decimal {
        let market = self.engine.market(market);
        let band = market.mark * (Decimal::ONE + side.signed(PRICE_RANGE));
        let touch = market.best(side.opposite()).map_or(market.mark, |best| best.0);
        let asked = slippage.map(|slippage| touch * (Decimal::ONE + side.signed(slippage)));
        asked.filter(|asked| side.accepts(Some(band), *asked)).unwrap_or(band)
    }

    pub(super) fn read_order(&self, account: AccountId, params: &Params) -> Result<OrderSpec, Fault> {
        params.only(&FIELDS)?;
        if params.get("order_amount").is_some() {
            return Err(Fault::invalid("order_amount is not supported for futures."));
        }
        let (id, side) = (params.market(&self.engine)?, params.need("side", Params::side)?);
        let (market, kind, visible) = (
            self.engine.market(id),
            params.need("order_type", Params::text)?,
            params.decimal("visible_quantity")?,
        );
        let mut spec = OrderSpec {
            market: id,
            side,
            size: params.need("order_quantity", Params::decimal)?,
            mode: self.margin_mode(account, id, params.mode("margin_mode")?)?,
            reduce_only: params.flag("reduce_only")?.unwrap_or(false),
            client_id: params.client_id()?,
            note: json!({"type": kind, "visible": maybe(visible), "tag": params.text("order_tag")?}),
            time_in_force: match kind {
                "LIMIT" | "MARKET" | "ASK" | "BID" => TimeInForce::Gtc,
                "IOC" => TimeInForce::Ioc,
                "FOK" => TimeInForce::Fok,
                "POST_ONLY" if visible.is_none() => TimeInForce::PostOnly,
                "POST_ONLY" => {
                    return Err(Fault::invalid("visible_quantity is not supported with POST_ONLY."));
                }
                _ => return Err(Fault::invalid("order_type is invalid.")),
            },
            ..OrderSpec::default()
        };
        match kind {
            "MARKET" => {
                let slippage = params.decimal("slippage")?;
                if slippage.is_some_and(|slippage| !(Decimal::ZERO..=Decimal::ONE).contains(&slippage)) {
                    return Err(Fault::invalid("slippage is invalid."));
                }
                spec.worst = Some(self.worst_price(id, side, slippage));
            }
            "ASK" | "BID" => {
                let mut levels = market.levels(if kind == "ASK" { Side::Sell } else { Side::Buy }).take(5);
                let level = usize::try_from(params.integer("level")?.unwrap_or(0))
                    .ok()
                    .and_then(|level| levels.nth(level));
                spec.limit = Some(level.ok_or_else(|| Fault::invalid("level is invalid."))?.0);
            }
            _ => {
                let price = params.need("order_price", Params::decimal)?;
                self.check_band(id, side, price)?;
                let adjust = kind == "POST_ONLY"
                    && params.flag("post_only_adjust")? == Some(true)
                    && market.would_take(side, Some(price));
                let touch = market.best(side.opposite()).filter(|_| adjust);
                spec.limit = Some(touch.map_or(price, |(best, _)| best - side.signed(market.spec.tick)));
            }
        }
        // A client id is unique only among open orders, so a repeated market order trades twice.
        if spec.client_id.is_some()
            && self
                .engine
                .live_orders(account)
                .any(|order| !is_algo(order) && order.spec.client_id == spec.client_id)
        {
            return Err(Fault::new(-1007, "The client_order_id is duplicated."));
        }
        Ok(spec)
    }
}
