//! What a trader holds on one venue: money, positions, and the terms they trade on.

use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

use super::{Fees, MarketId, Side};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Account {
    /// The currency of `equity` and `available`.
    pub currency: String,
    pub equity: Decimal,
    /// Free to back new orders.
    pub available: Decimal,
    pub balances: Vec<Balance>,
    /// Open positions only.
    pub positions: Vec<Position>,
    /// How many more the venue lists in a form that could not be read.
    pub unread_positions: usize,
    /// What the trader should know: how to fund an empty account, a row that could not be read.
    pub remarks: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Balance {
    pub asset: String,
    pub amount: Decimal,
    /// Set where this balance is a margin wallet of its own, for markets settled in `asset`.
    pub available: Option<Decimal>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum MarginMode {
    Cross,
    Isolated,
}

impl MarginMode {
    pub fn label(self) -> &'static str {
        match self {
            Self::Cross => "cross",
            Self::Isolated => "isolated",
        }
    }
}

/// One per market and margin mode.
#[derive(Clone, Debug, PartialEq)]
pub struct Position {
    pub market: MarketId,
    /// Negative when short.
    pub size: Decimal,
    pub entry: Decimal,
    pub mark: Option<Decimal>,
    /// At `mark`, in the market's settlement currency, without funding or fees.
    pub unrealised: Option<Decimal>,
    pub liquidation: Option<Decimal>,
    pub leverage: Option<Decimal>,
    /// `None` where nothing is margined.
    pub margin: Option<MarginMode>,
}

impl Position {
    pub fn closing_side(&self) -> Side {
        if self.size > Decimal::ZERO { Side::Sell } else { Side::Buy }
    }

    pub fn direction(&self) -> &'static str {
        match (self.margin, self.size > Decimal::ZERO) {
            (None, true) => "holds",
            (_, true) => "long",
            (_, false) => "short",
        }
    }
}

/// Settings of the account that seldom change.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Terms {
    pub fees: Option<Fees>,
    /// A market's first row is for the margin mode that its next order would use.
    pub leverages: Vec<Leverage>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Leverage {
    pub market: MarketId,
    pub margin: MarginMode,
    pub leverage: Decimal,
}

impl Account {
    /// What backs new orders in markets settled in `currency`.
    pub fn available_in(&self, currency: &str) -> Option<Decimal> {
        if self.currency.eq_ignore_ascii_case(currency) {
            return Some(self.available);
        }
        self.balances.iter().find(|balance| balance.asset.eq_ignore_ascii_case(currency))?.available
    }
}
