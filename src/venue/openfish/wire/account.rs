//! Balances, bans and holdings.

use serde::Deserialize;

use crate::domain::{MarketId, Position};
use crate::venue::scalar::{Flaw, Scalar};

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct BalanceBody {
    pub balance: Scalar,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct BanStatus {
    pub closed_only: Scalar,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct PositionRow {
    pub asset: Scalar,
    pub title: Scalar,
    size: Scalar,
    avg_price: Scalar,
    cur_price: Scalar,
}

impl PositionRow {
    pub fn position(&self) -> Result<Option<Position>, Flaw> {
        let (size, entry, mark) =
            (self.size.need("size")?, self.avg_price.need_or_zero("price")?, self.cur_price.decimal());
        let market = MarketId::new(self.asset.need_text("token")?);
        let unrealised = mark.map(|mark| size.saturating_mul(mark.saturating_sub(entry)));
        Ok((!size.is_zero()).then_some(Position {
            market,
            size,
            entry,
            mark,
            unrealised,
            liquidation: None,
            leverage: None,
            margin: None,
        }))
    }
}
