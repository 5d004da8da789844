//! Open positions, valued at the latest mark.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::Span;
use rust_decimal::Decimal;

use super::View;
use crate::desk::Read;
use crate::domain::Position;
use crate::domain::amount::{money_decimals, plain, signed};
use crate::ui::mouse::Target;
use crate::ui::state::Pane;
use crate::ui::table::{self, Column, Row, Table, number, text};

const COLUMNS: &[Column] = &[
    text("market", 0),
    text("side", 0),
    number("size", 0),
    number("entry", 0),
    number("mark", 3),
    number("uPnL", 0),
    number("liq.", 1),
    text("margin", 2),
];

pub fn draw(frame: &mut Frame, area: Rect, view: View) {
    let positions = view.desk.account.as_ref().map_or(&[][..], |account| &account.positions);
    if positions.is_empty() {
        return view.explain_empty(
            frame,
            area,
            Read::Account,
            "No open positions. Press b to buy or s to sell.",
        );
    }
    let place = view.console.cursors.position.min(positions.len() - 1);
    let shown = table::window(positions.len(), place, usize::from(area.height) - 1);
    view.offer_rows(area, shown.clone().map(Target::Position));
    let rows = positions[shown.clone()].iter().map(|position| row(position, view)).collect();
    Table {
        columns: COLUMNS,
        rows,
        selected: Some(place - shown.start),
        is_focused: view.is_focused(Pane::Tabs),
    }
    .draw(frame, area, view.theme);
}

fn row(position: &Position, view: View) -> Row {
    let price = |price: Option<Decimal>| {
        Span::raw(price.map(|price| view.price(&position.market, price)).unwrap_or_default())
    };
    let decimals = view
        .desk
        .quotes
        .catalogue
        .get(&position.market)
        .map_or(2, |market| money_decimals(market.settlement()));
    let profit = |profit: Decimal| {
        Span::styled(signed(profit, decimals), view.theme.change(profit.round_dp(decimals)))
    };
    let leverage =
        position.leverage.map(|times| format!("{}x ", plain(times.round_dp(1)))).unwrap_or_default();
    let margin = position.margin.map(|margin| format!("{leverage}{}", margin.label())).unwrap_or_default();
    vec![
        view.market_name(&position.market),
        Span::styled(position.direction(), view.theme.change(position.size)),
        Span::raw(view.size(&position.market, position.size.abs())),
        price(Some(position.entry)),
        price(position.mark),
        position.unrealised.map(profit).unwrap_or_default(),
        price(position.liquidation),
        Span::styled(margin, view.theme.faint),
    ]
}
