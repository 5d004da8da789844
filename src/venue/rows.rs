//! Lists from a venue, read row by row and page by page, so that one bad row hides no other.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use super::scalar::{Flaw, Scalar};
use crate::domain::{Account, Cause, Order, OrderId, Position, Status, VenueError};

/// A venue that ignores the page number must not be asked for ever.
const MOST_PAGES: usize = 40;

/// A JSON array whose rows are not parsed yet. Null is empty.
#[derive(Clone, Debug, Default)]
pub struct Rows(Vec<Box<RawValue>>);

impl<'de> Deserialize<'de> for Rows {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self(Option::deserialize(deserializer)?.unwrap_or_default()))
    }
}

impl Rows {
    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn each<R: DeserializeOwned>(&self) -> impl Iterator<Item = Result<R, Flaw>> {
        self.0.iter().map(|row| serde_json::from_str(row.get()).map_err(|_| "its form is unknown".to_owned()))
    }

    /// The rows that `convert` can read; the others go to the log. Not for orders or positions,
    /// where the trader must see that something is there.
    pub fn readable<R: DeserializeOwned, T>(
        &self,
        what: &str,
        convert: impl Fn(R) -> Result<T, Flaw>,
    ) -> Vec<T> {
        let skipped = |flaw: &Flaw| tracing::debug!("skipped a {what}: {flaw}");
        self.each().filter_map(|row| row.and_then(&convert).inspect_err(skipped).ok()).collect()
    }
}

/// Marks `order`, which holds whatever could be read of its row, as odd.
pub fn odd_order(order: Order, flaw: &str) -> Order {
    let nameless = order.id.is_none() && order.client_id.is_none();
    Order {
        id: if nameless { Some(OrderId::new("unreadable")) } else { order.id.clone() },
        status: Status::Odd,
        note: Some(format!("The venue lists this order, but {flaw}. Check it on the venue's site.")),
        ..order
    }
}

/// Adds what a row of positions holds: one, none, or something that the trader must be told of.
pub fn add_position(account: &mut Account, market: &Scalar, row: Result<Option<Position>, Flaw>) {
    match row {
        Ok(position) => account.positions.extend(position),
        Err(flaw) => {
            let market = market.text().unwrap_or("an unnamed market");
            account.remarks.push(format!(
                "A position in {market} is not shown because {flaw}. Check it on the venue's site."
            ));
            account.unread_positions += 1;
        }
    }
}

/// Every row of a paged list, or an error: never a part. `fetch` takes a cursor, such as a page
/// number, and returns that page with the cursor of the next.
pub async fn all_pages<C, F>(first: C, mut fetch: impl FnMut(C) -> F) -> Result<Rows, VenueError>
where
    F: Future<Output = Result<(Rows, Option<C>), VenueError>>,
{
    let (mut all, mut cursor) = (Vec::new(), first);
    for _ in 0..MOST_PAGES {
        let (rows, next) = fetch(cursor).await?;
        all.extend(rows.0);
        match next {
            Some(next) => cursor = next,
            None => return Ok(Rows(all)),
        }
    }
    let what = format!("The venue's list did not end within {MOST_PAGES} pages.");
    Err(VenueError::new(Cause::Unreadable, format!("{what} Check the account on the venue's site.")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn paging_ends_or_fails() {
        let page = |number: u32, last| async move {
            Ok((serde_json::from_str("[1, \"x\"]").unwrap(), (number < last).then_some(number + 1)))
        };
        let rows = all_pages(1, |number| page(number, 3)).await.unwrap();
        assert_eq!((rows.count(), rows.readable("digit", Ok::<u8, _>)), (6, vec![1, 1, 1]));
        assert!(all_pages(1, |number| page(number, u32::MAX)).await.is_err());
    }
}
