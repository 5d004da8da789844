//! The body of a place or a modify: its fields, the message they sign, and the checks made at the gate.

use rust_decimal::{Decimal, dec};
use serde_json::{Value, json};

use super::Arcus;
use super::account::Owner;
use super::auth::canonical;
use super::fault::Fault;
use super::fields::{maybe, need, one_of, plain, quoted_integer};
use super::listing::{self, LISTINGS};
use crate::sandbox::Condition;
use crate::sandbox::engine::{DAY_MS, MarketId, MarketSpec, OrderSpec, Refusal, Side, TimeInForce};
use crate::sandbox::serve::json::{merged, number, without_nulls};

/// In the order of their signed codes.
const TIMES_IN_FORCE: &[&str] = &["GTT", "FOK", "IOC", "ALO"];
const MONTH_MS: i64 = 30 * DAY_MS;
const SLIPPAGE: Decimal = dec!(0.1);
/// The venue's own threshold is not published.
const DEVIATION: Decimal = dec!(0.5);

pub struct Ticket {
    pub market: MarketId,
    pub side: Side,
    pub price: Decimal,
    pub size: Decimal,
    pub time_in_force: &'static str,
    /// In microseconds; zero for none.
    good_til: i64,
    pub reduce_only: bool,
    pub client_id: Option<String>,
}

pub fn client_id(body: &Value) -> Result<Option<String>, Fault> {
    let allowed = |id: &&str| {
        id.len() <= 36 && id.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte))
    };
    Ok(maybe(body, "clientId", |id| id.as_str().filter(allowed))?
        .filter(|id| !id.is_empty())
        .map(str::to_owned))
}

impl Ticket {
    fn rests(&self) -> bool {
        matches!(self.time_in_force, "GTT" | "ALO")
    }

    /// The signed price counts the market's finest tick, whatever tier it lies in.
    pub fn signed_terms(&self, spec: &MarketSpec) -> Result<Value, Fault> {
        let units = |value: Decimal, unit: Decimal, refusal: Refusal| {
            value.checked_div(unit).filter(Decimal::is_integer).map(number).ok_or(refusal)
        };
        Ok(json!({
            "g": self.good_til.saturating_mul(1000), "p": units(self.price, spec.tick, Refusal::OffTick)?,
            "q": units(self.size, spec.step, Refusal::OffStep)?, "r": u8::from(self.reduce_only),
            "s": u8::from(self.side == Side::Sell),
            "t": TIMES_IN_FORCE.iter().position(|word| *word == self.time_in_force),
        }))
    }

    pub fn spec(&self, order_type: &str) -> OrderSpec {
        let limit = (order_type == "LIMIT").then_some(self.price);
        OrderSpec {
            market: self.market,
            side: self.side,
            size: self.size,
            limit,
            worst: limit.is_none().then_some(self.price),
            time_in_force: match self.time_in_force {
                "FOK" => TimeInForce::Fok,
                "IOC" => TimeInForce::Ioc,
                "ALO" => TimeInForce::PostOnly,
                _ => TimeInForce::Gtc,
            },
            reduce_only: self.reduce_only,
            expires_at: (self.good_til > 0).then_some(self.good_til / 1000),
            client_id: self.client_id.clone(),
            // GTT reads back as GTC.
            note: json!({
                "type": order_type, "timeInForce": self.time_in_force.replace("GTT", "GTC"),
                "goodTilTime": (self.good_til > 0).then(|| self.good_til.to_string()),
            }),
            ..OrderSpec::default()
        }
    }
}

impl Arcus {
    pub(super) fn read_ticket(&self, body: &Value, side_field: &str) -> Result<Ticket, Fault> {
        let buy = need(body, side_field, one_of(&["BUY", "SELL"]))? == "BUY";
        let mut ticket = Ticket {
            market: listing::of_body(body)?,
            side: if buy { Side::Buy } else { Side::Sell },
            price: need(body, "price", plain)?,
            size: need(body, "quantity", plain)?,
            time_in_force: need(body, "timeInForce", one_of(TIMES_IN_FORCE))?,
            good_til: maybe(body, "goodTilTime", quoted_integer)?.unwrap_or(0),
            reduce_only: maybe(body, "reduceOnly", Value::as_bool)?.unwrap_or(false),
            client_id: client_id(body)?,
        };
        if self.is(Condition::DocumentedSigning) && !ticket.rests() {
            ticket.good_til = 0;
        } else if ticket.good_til / 1000 < self.engine.now() + MONTH_MS {
            return Err(Fault::invalid("goodTilTime must be at least one month in the future"));
        }
        Ok(ticket)
    }

    /// A market order that allows all the slippage the venue does.
    pub(super) fn market_ticket(&self, market: MarketId, side: Side, size: Decimal) -> Ticket {
        let listed = self.engine.market(market);
        Ticket {
            market,
            side,
            size,
            price: listed.spec.snap(listed.mark + side.signed(listed.mark * SLIPPAGE)),
            time_in_force: "IOC",
            good_til: (self.engine.now() + MONTH_MS) * 1000,
            reduce_only: false,
            client_id: None,
        }
    }

    /// The first scheme's message, rebuilt from the body: any disagreement reads as a bad signature.
    pub(super) fn typed_message(
        &self,
        body: &Value,
        timestamp: i64,
        op: u8,
        terms: Value,
    ) -> Result<String, Fault> {
        let owner = Owner::read(body)?;
        let lower = self.is(Condition::DocumentedSigning);
        let shared = json!({
            "ad": owner.address(), "ai": owner.index,
            "c": client_id(body)?.map(|id| if lower { id.to_lowercase() } else { id }), "ct": timestamp,
            "m": body["marketId"], "op": op, "v": 1,
        });
        Ok(canonical(without_nulls(merged(shared, terms))))
    }

    pub(super) fn check_at_gate(&self, spec: &OrderSpec) -> Result<(), Fault> {
        let (listed, market) = (&LISTINGS[spec.market], self.engine.market(spec.market));
        if self.is(Condition::TradingDisabled) {
            return Err(Fault::typed(503, "Unavailable", "trading is temporarily disabled"));
        }
        if !listed.online {
            return Err(Fault::invalid("market is offline"));
        }
        self.engine.check_rules(spec)?;
        let price = spec.bound().unwrap_or_default();
        market.spec.check_price(price)?;
        if !listed.on_tier(price) {
            return Err(Refusal::OffTick.into());
        }
        let reference = spec.trigger.map_or(market.mark, |trigger| trigger.price);
        let away = (price - reference).abs() / reference;
        if spec.limit.is_none() && away > SLIPPAGE {
            return Err(Fault::typed(
                400,
                "MarketPriceSlippageToleranceTooHigh",
                "market order price must be within 10% of the mark price",
            ));
        }
        if away > DEVIATION {
            return Err(Fault::typed(400, "OracleDeviation", "price deviates too far from the oracle price"));
        }
        if spec.trigger.is_some_and(|trigger| trigger.is_met(market.mark)) {
            return Err(Fault::invalid("stopPrice would trigger immediately"));
        }
        Ok(())
    }
}
