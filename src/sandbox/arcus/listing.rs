//! What this front lists: markets, their ids and their tick tiers.

use rust_decimal::{Decimal, dec};
use serde_json::Value;

use super::fault::Fault;
use super::fields::need;
use crate::sandbox::engine::{Contract, HOUR_MS, MarketId, MarketSpec};

pub const MAKER_PPM: i64 = 150;
pub const TAKER_PPM: i64 = 450;

pub struct Listing {
    pub id: i64,
    pub name: &'static str,
    pub stock: bool,
    pub online: bool,
    price: Decimal,
    tick: Decimal,
    step: Decimal,
    min_size: Decimal,
    leverage: u32,
    /// Where the finest tick ends.
    first_tier: Decimal,
}

const fn crypto(
    id: i64,
    name: &'static str,
    [price, tick, step, min_size, first_tier]: [Decimal; 5],
    leverage: u32,
) -> Listing {
    Listing { id, name, stock: false, online: true, price, tick, step, min_size, leverage, first_tier }
}

/// Indexed like the engine's markets. SOL trades close to a tier's edge on purpose.
pub static LISTINGS: [Listing; 6] = [
    crypto(2, "ETH-USD", [dec!(3125.6), dec!(0.01), dec!(0.0000001), dec!(0.001), dec!(10000)], 25),
    crypto(1, "BTC-USD", [dec!(80112), dec!(0.1), dec!(0.00000001), dec!(0.0001), dec!(500000)], 40),
    crypto(3, "SOL-USD", [dec!(141.12), dec!(0.001), dec!(0.000001), dec!(0.01), dec!(150)], 20),
    crypto(32, "ZEC-USD", [dec!(550.4), dec!(0.01), dec!(0.0000001), dec!(0.001), dec!(5000)], 10),
    Listing {
        stock: true,
        ..crypto(9, "AMD-USD", [dec!(214.3), dec!(0.01), dec!(0.0000001), dec!(0.01), dec!(5000)], 10)
    },
    Listing {
        stock: true,
        online: false,
        ..crypto(11, "F-USD", [dec!(12.4), dec!(0.01), dec!(0.0000001), dec!(1), dec!(5000)], 5)
    },
];

impl Listing {
    /// Each tier's exclusive upper bound and its tick.
    pub fn tiers(&self) -> impl Iterator<Item = (Option<Decimal>, Decimal)> {
        let steps = [(Some(1), 1), (Some(2), 2), (Some(4), 5), (Some(10), 10), (Some(20), 20), (None, 50)];
        steps.into_iter().map(|(bound, tick): (Option<u8>, u8)| {
            (bound.map(|bound| self.first_tier * Decimal::from(bound)), self.tick * Decimal::from(tick))
        })
    }

    pub fn on_tier(&self, price: Decimal) -> bool {
        let tier = self.tiers().find(|(bound, _)| bound.is_none_or(|bound| bound > price));
        tier.is_some_and(|(_, tick)| (price % tick).is_zero())
    }
}

pub fn markets() -> Vec<MarketSpec> {
    let spec = |listed: &Listing| MarketSpec {
        min_size: listed.min_size,
        max_size: (dec!(800000000) / listed.price).round(),
        min_notional: dec!(5),
        max_leverage: listed.leverage,
        maintenance: (dec!(2) / Decimal::from(3 * listed.leverage)).round_dp(6),
        maker_fee: Decimal::new(MAKER_PPM, 6),
        taker_fee: Decimal::new(TAKER_PPM, 6),
        funding_period_ms: HOUR_MS,
        ..MarketSpec::new(listed.name, Contract::Linear, listed.price, listed.tick, listed.step)
    };
    LISTINGS.iter().map(spec).collect()
}

/// Reads name a market by its name or its id.
pub fn named(text: &str) -> Result<MarketId, Fault> {
    LISTINGS.iter().position(|listed| listed.name == text || text.parse() == Ok(listed.id)).ok_or_else(|| {
        let names: Vec<_> = LISTINGS.iter().map(|listed| listed.name).collect();
        Fault::new(400, format!("Invalid market '{text}'. Valid markets: [{}]", names.join(" ")))
    })
}

pub fn filter(query: &Value) -> Result<Option<MarketId>, Fault> {
    query["market"].as_str().map(named).transpose()
}

pub fn numbered(value: &Value) -> Option<MarketId> {
    LISTINGS.iter().position(|listed| value.as_i64() == Some(listed.id))
}

pub fn of_body(body: &Value) -> Result<MarketId, Fault> {
    need(body, "marketId", numbered)
}
