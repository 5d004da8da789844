//! The latest fills, newest first.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::Span;

use super::{View, local_time};
use crate::desk::Read;
use crate::domain::Fill;
use crate::domain::amount::{grouped, money_decimals};
use crate::ui::state::Pane;
use crate::ui::table::{self, Column, Row, Table, number, text};

const COLUMNS: &[Column] = &[
    text("time", 1),
    text("market", 0),
    text("side", 0),
    number("size", 0),
    number("price", 0),
    number("fee", 2),
    text("", 3),
    text("", 4),
];

pub fn draw(frame: &mut Frame, area: Rect, view: View) {
    let fills = view.desk.blotter.fills();
    if fills.is_empty() {
        return view.explain_empty(
            frame,
            area,
            Read::Fills,
            "No fills yet. They appear here as your orders trade.",
        );
    }
    let place = view.console.cursors.fill.min(fills.len() - 1);
    let shown = table::window(fills.len(), place, usize::from(area.height) - 1);
    let rows = fills.iter().rev().skip(shown.start).take(shown.len()).map(|fill| row(fill, view)).collect();
    Table {
        columns: COLUMNS,
        rows,
        selected: Some(place - shown.start),
        is_focused: view.is_focused(Pane::Tabs),
    }
    .draw(frame, area, view.theme);
}

fn row(fill: &Fill, view: View) -> Row {
    let is_recent = view.desk.venue_now() - fill.time < 86_400_000;
    let currency = fill.fee_currency.clone().unwrap_or_default();
    vec![
        Span::styled(local_time(fill.time, if is_recent { "%H:%M:%S" } else { "%b %d" }), view.theme.faint),
        view.market_name(&fill.market),
        Span::styled(fill.side.label(), view.theme.side(fill.side)),
        Span::raw(view.size(&fill.market, fill.size)),
        Span::raw(view.price(&fill.market, fill.price)),
        Span::raw(fill.fee.map(|fee| grouped(fee, money_decimals(&currency))).unwrap_or_default()),
        Span::styled(currency, view.theme.faint),
        Span::styled(
            fill.is_maker.map_or("", |is_maker| if is_maker { "maker" } else { "taker" }),
            view.theme.faint,
        ),
    ]
}
