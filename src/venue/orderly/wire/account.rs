//! The account: totals, positions, balances, fees, leverage and the key's record.

use rust_decimal::{Decimal, dec};
use serde::Deserialize;

use super::margin_mode;
use crate::domain::amount::{plain, ratio};
use crate::domain::{Account, Balance, Fees, Leverage, MarginMode, MarketId, Position};
use crate::venue::rows::{Rows, add_position};
use crate::venue::scalar::{Flaw, Scalar};

const CURRENCY: &str = "USDC";

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Positions {
    account_value: Scalar,
    total_collateral_value: Scalar,
    free_collateral: Scalar,
    rows: Rows,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct PositionRow {
    symbol: Scalar,
    margin_mode: Scalar,
    position_qty: Scalar,
    average_open_price: Scalar,
    mark_price: Scalar,
    unsettled_pnl: Scalar,
    est_liq_price: Scalar,
    leverage: Scalar,
    margin: Scalar,
}

impl PositionRow {
    /// Closed positions stay listed until their profit is settled.
    fn position(&self) -> Result<Option<Position>, Flaw> {
        let size = self.position_qty.need("size")?;
        if size.is_zero() {
            return Ok(None);
        }
        let (entry, mark) =
            (self.average_open_price.need_positive("entry price")?, self.mark_price.positive());
        Ok(Some(Position {
            market: MarketId::new(self.symbol.need_text("symbol")?),
            size,
            entry,
            mark,
            // Not `unsettled_pnl`, which also holds funding, fees and realised profit.
            unrealised: mark.and_then(|mark| size.checked_mul(mark.checked_sub(entry)?)),
            liquidation: self.est_liq_price.positive(),
            leverage: self.leverage.positive(),
            margin: Some(margin_mode(&self.margin_mode).ok_or_else(|| self.margin_mode.flaw("margin mode"))?),
        }))
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Holdings {
    holding: Rows,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct HoldingRow {
    token: Scalar,
    holding: Scalar,
}

impl Positions {
    pub fn account(&self, holdings: &Holdings) -> Result<Account, Flaw> {
        let mut account = Account {
            currency: CURRENCY.to_owned(),
            available: self.free_collateral.need("free collateral")?,
            balances: holdings.holding.readable("balance", |row: HoldingRow| {
                let asset = row.token.need_text("token")?.to_owned();
                Ok(Balance { asset, amount: row.holding.need("amount")?, available: None })
            }),
            ..Account::default()
        };
        let mut isolated = Decimal::ZERO;
        for row in self.rows.each::<PositionRow>().map(Result::unwrap_or_default) {
            add_position(&mut account, &row.symbol, row.position());
            if margin_mode(&row.margin_mode) == Some(MarginMode::Isolated) {
                let parts = [&row.margin, &row.unsettled_pnl].into_iter().filter_map(Scalar::decimal);
                isolated = parts.fold(isolated, Decimal::saturating_add);
            }
        }
        account.equity = match self.account_value.decimal() {
            Some(value) => value,
            None => {
                if account.balances.iter().any(|balance| balance.asset != CURRENCY) {
                    account
                        .remarks
                        .push("Equity counts tokens other than USDC at their collateral value.".into());
                }
                // Collateral already holds the profit of cross positions, and nothing of isolated ones.
                self.total_collateral_value.need("collateral")?.saturating_add(isolated)
            }
        };
        if account.equity.is_zero() && account.positions.is_empty() {
            let cure = "Deposit on your broker's site; each broker keeps a separate account.";
            account.remarks.push(format!("This account is empty. {cure}"));
        }
        Ok(account)
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct ClientInfo {
    futures_maker_fee_rate: Scalar,
    futures_taker_fee_rate: Scalar,
}

impl ClientInfo {
    pub fn fees(&self) -> Option<Fees> {
        // Sent in basis points.
        let rate = |points: &Scalar| Some(ratio(points.decimal()?, dec!(10000)));
        Some(Fees { maker: rate(&self.futures_maker_fee_rate)?, taker: rate(&self.futures_taker_fee_rate)? })
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct LeverageRow {
    symbol: Scalar,
    margin_mode: Scalar,
    leverage: Scalar,
}

impl LeverageRow {
    pub fn leverage(self) -> Result<Leverage, Flaw> {
        Ok(Leverage {
            market: MarketId::new(self.symbol.need_text("symbol")?),
            margin: margin_mode(&self.margin_mode).ok_or_else(|| self.margin_mode.flaw("margin mode"))?,
            leverage: self.leverage.need_positive("leverage")?,
        })
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct KeyRecord {
    pub scope: Scalar,
    pub expiration: Scalar,
    pub key_status: Scalar,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Liquidation {
    positions_by_perp: Rows,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Seizure {
    symbol: Scalar,
    position_qty: Scalar,
    transfer_price: Scalar,
}

/// The alarm for a liquidation push, with as much detail as can be read.
pub fn liquidation_alarm(liquidations: &Rows) -> String {
    let describe = |row: Seizure| {
        let (size, price) = (row.position_qty.need("size")?, row.transfer_price.need("price")?);
        Ok(format!("{} {} at {}", plain(size), row.symbol.need_text("symbol")?, plain(price)))
    };
    let seized: Vec<String> = (liquidations.each::<Liquidation>().flatten())
        .flat_map(|liquidation| liquidation.positions_by_perp.readable("liquidated position", describe))
        .collect();
    let what = if seized.is_empty() { "a position".to_owned() } else { seized.join(", ") };
    format!("Orderly liquidated {what}. Check your positions and margin.")
}
