//! The latest public trades, newest first.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::Span;

use super::{View, compact};
use crate::desk::Read;
use crate::domain::Trade;
use crate::domain::amount::decimals_of;
use crate::ui::table::{Table, number, text};

pub fn draw(frame: &mut Frame, area: Rect, view: View) {
    let (inside, trades) =
        (view.frame(frame, area, " Trades ".into(), false, None), &view.desk.quotes.watch.trades);
    let Some(market) = view.desk.market().filter(|_| !trades.is_empty()) else {
        return view.explain_empty(frame, inside, Read::Trades, "No trade seen yet.");
    };
    let row = |trade: &Trade| {
        let cells = [
            trade.side.label().to_owned(),
            market.price_text(trade.price),
            compact(trade.size, decimals_of(market.step)),
        ];
        cells.map(|cell| Span::styled(cell, view.theme.side(trade.side))).into()
    };
    let rows = trades.iter().rev().take(inside.height.into()).map(row).collect();
    Table { columns: &[text("", 0), number("", 0), number("", 1)], rows, selected: None, is_focused: false }
        .draw(frame, inside, view.theme);
}
