//! The ladder's state and actions. Its rows are prices, and they move only when the trader says so.

use rust_decimal::Decimal;

use super::dialogs::{self, Dialog};
use super::state::Console;
use crate::desk::{Desk, Tracked};
use crate::domain::amount::{ceil_to, floor_to, plain};
use crate::domain::{Market, MarketId, Side};
use crate::runtime::Runtime;

const GROUPINGS: [u32; 7] = [1, 2, 5, 10, 50, 100, 1000];
const USUAL_SIZES: [&str; 4] = ["$50", "$100", "$500", "$1000"];

/// It belongs to one market of one profile, so arming never carries over to another.
pub struct Ladder {
    pub of: (usize, MarketId),
    pub centre: Decimal,
    pub cursor: Decimal,
    pub step: Decimal,
    pub is_armed: bool,
    /// The order that has been picked up to be moved.
    pub carried: Option<String>,
    grouping: usize,
    preset: usize,
}

impl Ladder {
    pub fn new(index: usize, desk: &Desk) -> Option<Self> {
        let of = (index, desk.market()?.id.clone());
        let (centre, cursor, step) = Default::default();
        let mut ladder =
            Self { of, centre, cursor, step, is_armed: false, carried: None, grouping: 0, preset: 0 };
        // By the tick, a thin book would show almost no depth.
        let bids = desk.quotes.book()?.levels(Side::Buy);
        let (best, fifth) = (bids.first().map(|level| level.price), bids.get(4).map(|level| level.price));
        let gap = best
            .zip(fifth)
            .map(|(best, fifth)| best.saturating_sub(fifth) / Decimal::from(4))
            .unwrap_or_default();
        let tick = desk.market()?.tick_at(best.unwrap_or_default());
        ladder.grouping = GROUPINGS
            .iter()
            .rposition(|ticks| tick.saturating_mul((*ticks).into()) <= gap)
            .unwrap_or_default();
        ladder.regroup(0, desk).map(|()| ladder)
    }

    /// Also recentres.
    pub fn regroup(&mut self, steps: isize, desk: &Desk) -> Option<()> {
        let book = desk.quotes.book()?;
        let middle = book.best(Side::Buy).or(book.best(Side::Sell))?;
        let market: &Market = desk.market()?;
        self.grouping = self.grouping.saturating_add_signed(steps).min(GROUPINGS.len() - 1);
        self.step = market.tick_at(middle).saturating_mul(GROUPINGS[self.grouping].into());
        self.centre = floor_to(middle, self.step);
        self.cursor = self.centre;
        Some(())
    }

    /// `reach` is how many rows show either side of the centre.
    pub fn move_cursor(&mut self, rows_down: isize, reach: u16) {
        self.cursor = self.rows_below(self.cursor, rows_down).max(self.step);
        let [lowest, highest] = [1, -1].map(|sign| self.rows_below(self.cursor, sign * reach as isize));
        self.centre = self.centre.clamp(lowest, highest);
    }

    pub fn rows_below(&self, row: Decimal, count: isize) -> Decimal {
        row.saturating_sub(self.step.saturating_mul(count.into()))
    }

    /// Bids are grouped down and asks up, so no row shows a better price than there is.
    pub fn row_of(&self, price: Decimal, side: Side) -> Decimal {
        if side == Side::Buy { floor_to(price, self.step) } else { ceil_to(price, self.step) }
    }

    pub fn orders_at<'a>(
        &'a self,
        row: Decimal,
        side: Side,
        desk: &'a Desk,
    ) -> impl Iterator<Item = &'a Tracked> {
        let near = row.saturating_sub(self.step)..=row.saturating_add(self.step);
        let is_on_row = move |tracked: &&Tracked| {
            tracked.order.level().is_some_and(|price| self.row_of(price, side) == row)
        };
        desk.blotter.at_levels(&self.of.1, side, near).filter(is_on_row)
    }

    pub fn size<'a>(&self, sizes: &'a [String]) -> &'a str {
        if sizes.is_empty() {
            USUAL_SIZES[self.preset % USUAL_SIZES.len()]
        } else {
            &sizes[self.preset % sizes.len()]
        }
    }

    pub fn next_size(&mut self) {
        self.preset += 1;
    }
}

#[derive(Clone, Copy)]
pub enum Deed {
    Place(Side),
    Cancel,
    /// Picks up the row's order, or puts down the one that is carried.
    Move,
}

impl Console {
    pub fn on_ladder(&mut self, deed: Deed, runtime: &mut Runtime) -> Result<Option<Dialog>, String> {
        let (desk, ladder) = (&runtime.desks()[self.desk], self.ladder.as_mut().ok_or("The book is empty.")?);
        let (price, carried) = (plain(ladder.cursor), ladder.carried.take());
        let on_row =
            [Side::Buy, Side::Sell].into_iter().flat_map(|side| ladder.orders_at(ladder.cursor, side, desk));
        let own = on_row
            .max_by_key(|tracked| tracked.slot)
            .map(|newest| newest.order.reference().to_owned())
            .ok_or("You have no order on this row.");
        let text = match (deed, carried) {
            (Deed::Place(side), _) => {
                format!("{} {} at {price}", side.label(), ladder.size(&self.preferences.sizes))
            }
            (Deed::Cancel, _) => format!("cancel {}", own?),
            (Deed::Move, Some(order)) => format!("move {order} to {price}"),
            (Deed::Move, None) => {
                ladder.carried = Some(own?);
                return Ok(None);
            }
        };
        let is_armed = ladder.is_armed;
        match dialogs::run_text(&text, self, runtime)? {
            // A warning, such as of a price that crosses the market, is always shown.
            Some(Dialog::Review(review)) if is_armed && !review.has_warnings() => {
                Ok(review.send(self, runtime))
            }
            dialog => Ok(dialog),
        }
    }
}
