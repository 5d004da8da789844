//! What this front lists: markets, brokers and chains.

use rust_decimal::{Decimal, dec};

use crate::sandbox::engine::{Contract, MarketSpec};

/// How far through the mark, and how far behind it, a limit price may be.
pub const PRICE_RANGE: Decimal = dec!(0.03);
pub const PRICE_SCOPE: Decimal = dec!(0.4);
pub const MAKER_FEE: Decimal = dec!(0.0003);
pub const TAKER_FEE: Decimal = dec!(0.0006);

pub const BROKERS: [(&str, &str); 3] = [("woofi_pro", "WOOFi Pro"), ("demo", "Demo"), ("mythos", "Mythos")];
pub const CHAINS: [(u64, &str); 4] =
    [(42161, "Arbitrum"), (421614, "Arbitrum Sepolia"), (10, "Optimism"), (8453, "Base")];

pub fn markets() -> Vec<MarketSpec> {
    let table = [
        // Symbol, price, highest price, tick, step, largest size, leverage, volatility.
        ("PERP_ETH_USDC", dec!(3125), dec!(100000), dec!(0.01), dec!(0.0001), dec!(900), 100, 600),
        ("PERP_BTC_USDC", dec!(80100), dec!(1000000), dec!(0.1), dec!(0.00001), dec!(40), 100, 450),
        ("PERP_SOL_USDC", dec!(141.07), dec!(100000), dec!(0.001), dec!(0.01), dec!(20000), 50, 800),
        ("PERP_LINK_USDC", dec!(14.382), dec!(100000), dec!(0.001), dec!(0.1), dec!(100000), 20, 900),
        ("PERP_DOGE_USDC", dec!(0.16245), dec!(1000), dec!(0.00001), dec!(1), dec!(9000000), 20, 1000),
        (
            "PERP_1000PEPE_USDC",
            dec!(0.007412),
            dec!(100),
            dec!(0.0000001),
            dec!(10),
            dec!(200000000),
            20,
            1300,
        ),
        (
            "PERP_SPELL_USDC",
            dec!(0.00003765),
            dec!(1),
            dec!(0.00000001),
            dec!(1000),
            dec!(9000000000),
            10,
            1500,
        ),
        ("PERP_AAPL_USDC_mythos", dec!(232.4), dec!(100000), dec!(0.01), dec!(0.001), dec!(4000), 10, 300),
    ];
    let spec = |(name, price, max_price, tick, step, max_size, max_leverage, volatility)| MarketSpec {
        max_price,
        max_size,
        max_leverage,
        volatility,
        min_notional: dec!(10),
        maintenance: dec!(0.6) / Decimal::from(max_leverage),
        maker_fee: MAKER_FEE,
        taker_fee: TAKER_FEE,
        ..MarketSpec::new(name, Contract::Linear, price, tick, step)
    };
    table.into_iter().map(spec).collect()
}

pub fn base_asset(symbol: &str) -> &str {
    symbol.split('_').nth(1).unwrap_or(symbol)
}

/// The broker that listed the market, if one did. Such a market trades in isolated margin only.
pub fn listing_broker(symbol: &str) -> Option<&str> {
    symbol.splitn(4, '_').nth(3)
}
