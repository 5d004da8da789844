//! The account, its positions, settings and keys.

use std::collections::BTreeMap;

use rust_decimal::Decimal;
use serde::Deserialize;

use super::market::fees;
use crate::domain::{Account, Fees, Leverage, MarginMode, MarketId, Position};
use crate::venue::rows::add_position;
use crate::venue::scalar::{Flaw, Scalar};

pub const CURRENCY: &str = "USDG";

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct AccountBody {
    equity: Scalar,
    free_collateral: Scalar,
    positions: Option<BTreeMap<String, PositionRow>>,
    /// On the socket only.
    pub last_sequence_id: Scalar,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct PositionRow {
    market_display_name: Scalar,
    side: Scalar,
    size: Scalar,
    average_entry_price: Scalar,
    mark_px: Scalar,
    leverage: Scalar,
    margin_mode: Scalar,
    unrealized_pnl: Scalar,
}

fn margin_mode(word: &Scalar) -> MarginMode {
    if word.is("ISOLATED") { MarginMode::Isolated } else { MarginMode::Cross }
}

impl AccountBody {
    pub fn account(&self) -> Option<Account> {
        let (equity, available) = (self.equity.decimal()?, self.free_collateral.decimal()?);
        let mut account = Account { currency: CURRENCY.to_owned(), equity, available, ..Account::default() };
        for row in self.positions.iter().flat_map(BTreeMap::values) {
            add_position(&mut account, &row.market_display_name, row.position());
        }
        Some(account)
    }
}

impl PositionRow {
    fn position(&self) -> Result<Option<Position>, Flaw> {
        let size = self.size.need("size")?;
        if size.is_zero() {
            return Ok(None);
        }
        if self.side.is(if size > Decimal::ZERO { "SHORT" } else { "LONG" }) {
            return Err("its side and the sign of its size disagree".to_owned());
        }
        Ok(Some(Position {
            market: MarketId::new(self.market_display_name.need_text("market")?),
            size,
            entry: self.average_entry_price.need_positive("entry price")?,
            mark: self.mark_px.positive(),
            unrealised: self.unrealized_pnl.decimal(),
            // The venue supplies none.
            liquidation: None,
            leverage: self.leverage.positive(),
            margin: Some(margin_mode(&self.margin_mode)),
        }))
    }
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct LeverageRow {
    market_display_name: Scalar,
    leverage: Scalar,
    margin_mode: Scalar,
}

impl LeverageRow {
    pub fn leverage(self) -> Result<Leverage, Flaw> {
        let market = MarketId::new(self.market_display_name.need_text("market")?);
        Ok(Leverage {
            market,
            margin: margin_mode(&self.margin_mode),
            leverage: self.leverage.need_positive("leverage")?,
        })
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct TierRow {
    maker_fee_ppm: Scalar,
    taker_fee_ppm: Scalar,
}

impl TierRow {
    pub fn fees(self) -> Result<Fees, Flaw> {
        fees(&self.maker_fee_ppm, &self.taker_fee_ppm).ok_or_else(|| self.taker_fee_ppm.flaw("fee"))
    }
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct KeyRow {
    pub api_key: Scalar,
    pub api_wallet_name: Scalar,
    pub account_index: Scalar,
    pub all_subaccounts: Scalar,
    pub status: Scalar,
    pub valid_until: Scalar,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Compliance {
    pub geo: Geo,
    pub address: Standing,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Geo {
    pub restrictions: Restrictions,
    pub bypassed: Scalar,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Restrictions {
    pub perpetuals: Scalar,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Standing {
    pub status: Scalar,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Pools {
    pub cancel: Pool,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Pool {
    used: Scalar,
    cap: Scalar,
}

impl Pool {
    pub fn left(&self) -> Option<i64> {
        self.cap.integer()?.checked_sub(self.used.integer()?)
    }
}
