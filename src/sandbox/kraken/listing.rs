//! What this front lists, and which wallet stands behind each contract.

use rust_decimal::{Decimal, dec};

use super::{COIN, FLEX};
use crate::sandbox::engine::{AccountId, Contract, HOUR_MS, MarketId, MarketSpec};

/// Symbol, price, tick, step, leverage. Indexed like the engine's markets.
const TABLE: [(&str, Decimal, Decimal, Decimal, u32); 5] = [
    ("PF_ETHUSD", dec!(3124.5), dec!(0.1), dec!(0.001), 50),
    ("PF_XBTUSD", dec!(80091), dec!(1), dec!(0.0001), 100),
    ("PF_SOLUSD", dec!(141.03), dec!(0.01), dec!(0.01), 50),
    ("PF_PEPEUSD", dec!(0.000007409), dec!(0.0000000001), dec!(1000), 20),
    ("PI_XBTUSD", dec!(80086.5), dec!(0.5), dec!(1), 50),
];

pub fn markets() -> Vec<MarketSpec> {
    let spec = |(id, (name, price, tick, step, max_leverage))| MarketSpec {
        max_leverage,
        maintenance: dec!(0.5) / Decimal::from(max_leverage),
        funding_period_ms: HOUR_MS,
        ..MarketSpec::new(
            name,
            if wallet(id) == COIN { Contract::Inverse } else { Contract::Linear },
            price,
            tick,
            step,
        )
    };
    TABLE.into_iter().enumerate().map(spec).collect()
}

pub fn symbol(market: MarketId) -> &'static str {
    TABLE[market].0
}

pub fn find(symbol: &str) -> Option<MarketId> {
    TABLE.iter().position(|row| row.0.eq_ignore_ascii_case(symbol))
}

pub fn base(market: MarketId) -> &'static str {
    symbol(market)[3..].trim_end_matches("USD")
}

pub fn wallet(market: MarketId) -> AccountId {
    if symbol(market).starts_with("PI_") { COIN } else { FLEX }
}

/// Bitcoin is `BTC` here, though `XBT` in symbols and wallets.
pub fn settlement(market: MarketId) -> &'static str {
    if wallet(market) == COIN { "BTC" } else { "USD" }
}

pub fn protects_makers(market: MarketId) -> bool {
    symbol(market) == "PF_SOLUSD"
}
