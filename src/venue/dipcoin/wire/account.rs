//! The account, its positions and its leverage.

use rust_decimal::Decimal;
use serde::Deserialize;

use super::Scaled;
use crate::domain::{Account, Balance, MarginMode, MarketId, Position, Side};
use crate::venue::scalar::{Flaw, Scalar};

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct AccountBody {
    pub can_trade: Scalar,
    wallet_balance: Scaled,
    free_collateral: Scaled,
    account_value: Scaled,
}

impl AccountBody {
    pub fn account(&self) -> Option<Account> {
        let wallet = self.wallet_balance.value().map(|amount| Balance {
            asset: "USDC".to_owned(),
            amount,
            available: None,
        });
        Some(Account {
            currency: "USDC".to_owned(),
            equity: self.account_value.value()?,
            available: self.free_collateral.value()?,
            balances: wallet.into_iter().collect(),
            ..Account::default()
        })
    }
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct PositionRow {
    pub id: Scalar,
    /// How many plans it has.
    pub tpsl_num: Scalar,
    pub symbol: Scalar,
    side: Scalar,
    quantity: Scaled,
    avg_entry_price: Scaled,
    oracle_price: Scaled,
    liquidation_price: Scaled,
    unrealized_profit: Scaled,
    leverage: Scaled,
    position_selected_leverage: Scaled,
}

impl PositionRow {
    pub fn position(&self) -> Result<Option<Position>, Flaw> {
        let size = self.quantity.need("size")?.abs();
        if size.is_zero() {
            return Ok(None);
        }
        // The venue's pages say LONG and SHORT, and its clients BUY and SELL.
        let side = match self.side.text() {
            Some("LONG") => Side::Buy,
            Some("SHORT") => Side::Sell,
            _ => self.side.side()?,
        };
        Ok(Some(Position {
            market: MarketId::new(self.symbol.need_text("market")?),
            size: side.signed(size),
            entry: self.avg_entry_price.need_positive("entry price")?,
            mark: self.oracle_price.positive(),
            unrealised: self.unrealized_profit.value(),
            liquidation: self.liquidation_price.positive(),
            // The selected one can change while the position is open.
            leverage: self.leverage.positive().or(self.position_selected_leverage.positive()),
            margin: Some(MarginMode::Isolated),
        }))
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Config {
    leverage: Scaled,
}

impl Config {
    pub fn leverage(&self) -> Option<Decimal> {
        self.leverage.positive()
    }
}
