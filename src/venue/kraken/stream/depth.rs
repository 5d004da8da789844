//! A streamed book. There are no sequence numbers, so only its checksum shows that it is in step.

use rust_decimal::Decimal;
use serde::Deserialize;

use crate::domain::amount::decimals_of;
use crate::domain::{Book, Level, Market, Side};
use crate::venue::scalar::Scalar;

pub const DEPTH: usize = 25;
const CHECKED_LEVELS: usize = 10;

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Change {
    pub symbol: Scalar,
    bids: Option<Vec<Row>>,
    asks: Option<Vec<Row>>,
    checksum: Scalar,
}

#[derive(Deserialize)]
struct Row {
    price: Scalar,
    qty: Scalar,
}

impl Change {
    /// `book` after this change, or `None` if that is not the venue's book.
    pub fn applied_to(&self, mut book: Book, market: &Market) -> Option<Book> {
        for (side, rows) in [(Side::Buy, &self.bids), (Side::Sell, &self.asks)] {
            for row in rows.iter().flatten() {
                book.set(side, Level { price: as_written(&row.price)?, size: as_written(&row.qty)? });
            }
        }
        // Levels that are pushed out get no delete.
        let book = book.top(DEPTH);
        let given = u32::try_from(self.checksum.integer()?).ok()?;
        // The contract's decimals stand in where the wire has dropped zeros or used an exponent.
        let padded = (decimals_of(market.tick), decimals_of(market.step));
        [(0, 0), padded].into_iter().any(|decimals| checksum(&book, decimals) == given).then_some(book)
    }
}

/// Keeps trailing zeros, which count in the checksum.
fn as_written(scalar: &Scalar) -> Option<Decimal> {
    let value = scalar.decimal()?;
    Some(scalar.text().and_then(|text| Decimal::from_str_exact(text).ok()).unwrap_or(value))
}

fn checksum(book: &Book, (price_decimals, size_decimals): (u32, u32)) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    for side in [Side::Sell, Side::Buy] {
        for level in book.levels(side).iter().take(CHECKED_LEVELS) {
            for (mut value, decimals) in [(level.price, price_decimals), (level.size, size_decimals)] {
                value.rescale(value.scale().max(decimals));
                // The digits without the point and without leading zeros.
                hasher.update(value.mantissa().to_string().as_bytes());
            }
        }
    }
    hasher.finalize()
}
