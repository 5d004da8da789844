//! What this front lists.

use rust_decimal::{Decimal, dec};

use crate::sandbox::engine::{Contract, HOUR_MS, MarketId, MarketSpec};
use crate::sandbox::serve::derive;

pub const DEFAULT_LEVERAGE: u32 = 5;

/// Symbol, price, tick, step, leverage, epoch. Indexed like the engine's markets.
const TABLE: [(&str, Decimal, Decimal, Decimal, u32, u64); 5] = [
    ("ETH-PERP", dec!(3125.5), dec!(0.01), dec!(0.01), 20, 0),
    ("BTC-PERP", dec!(80090.4), dec!(0.1), dec!(0.001), 20, 0),
    ("SOL-PERP", dec!(141.05), dec!(0.01), dec!(0.1), 20, 2),
    ("SUI-PERP", dec!(1.8432), dec!(0.0001), dec!(1), 10, 0),
    ("S&P500-PERP", dec!(6712.3), dec!(0.1), dec!(0.001), 10, 0),
];

pub fn markets() -> Vec<MarketSpec> {
    let spec = |(name, price, tick, step, max_leverage, _)| MarketSpec {
        max_leverage,
        maintenance: dec!(0.5) / Decimal::from(max_leverage),
        funding_period_ms: HOUR_MS,
        ..MarketSpec::new(name, Contract::Linear, price, tick, step)
    };
    TABLE.into_iter().map(spec).collect()
}

pub fn symbol(market: MarketId) -> &'static str {
    TABLE[market].0
}

pub fn epoch(market: MarketId) -> u64 {
    TABLE[market].5
}

/// Unlike any real network's, so that a client with a fixed id fails here.
pub fn perp_id(market: MarketId) -> String {
    format!("0x{}", hex::encode(derive("dipcoin", symbol(market), 0)))
}
