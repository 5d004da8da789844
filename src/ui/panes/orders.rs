//! Live orders of every market, newest first.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Span;

use super::{View, local_time};
use crate::desk::{Read, Tracked};
use crate::domain::text::span;
use crate::domain::{OrderKind, Status, TimeInForce};
use crate::ui::mouse::Target;
use crate::ui::state::Pane;
use crate::ui::table::{self, Column, Row, Table, number, text};

const COLUMNS: &[Column] = &[
    text("id", 2),
    text("market", 0),
    text("side", 0),
    number("size", 0),
    number("price", 0),
    number("filled", 1),
    text("state", 0),
    text("", 3),
];

pub fn draw(frame: &mut Frame, area: Rect, view: View) {
    let blotter = &view.desk.blotter;
    let Some(selected) = view.console.selected_order(view.desk) else {
        return view.explain_empty(frame, area, Read::Orders, "No open orders. Press b to buy or s to sell.");
    };
    let (height, (newer, older)) = (usize::from(area.height) - 1, blotter.around(selected.slot));
    let mut near: Vec<&Tracked> = newer.take(height).collect();
    let place = near.len();
    near.reverse();
    near.extend([selected].into_iter().chain(older.take(height)));
    let shown = table::window(near.len(), place, height);
    view.offer_rows(area, near[shown.clone()].iter().map(|tracked| Target::Order(tracked.slot)));
    let rows = near[shown.clone()].iter().map(|tracked| row(tracked, view)).collect();
    Table {
        columns: COLUMNS,
        rows,
        selected: Some(place - shown.start),
        is_focused: view.is_focused(Pane::Tabs),
    }
    .draw(frame, area, view.theme);
}

fn row(tracked: &Tracked, view: View) -> Row {
    let (order, theme) = (&tracked.order, view.theme);
    let side = match order.kind {
        OrderKind::Stop => format!("{} stop", order.side.label()),
        OrderKind::TakeProfit => format!("{} tp", order.side.label()),
        OrderKind::Market | OrderKind::Limit => order.side.label().to_owned(),
    };
    let state_style = match order.status {
        Status::Unknown | Status::Odd => theme.danger,
        _ if tracked.is_settled() => Style::new(),
        _ => theme.warning,
    };
    vec![
        Span::styled(order.short_reference().to_owned(), theme.faint),
        view.market_name(&order.market),
        Span::styled(side, theme.side(order.side)),
        Span::raw(match (order.size.is_zero(), order.status) {
            (true, Status::Odd) => "?".to_owned(),
            (true, _) => "all".to_owned(),
            _ => view.size(&order.market, order.size),
        }),
        Span::raw(order.level().map_or("market".to_owned(), |price| view.price(&order.market, price))),
        Span::raw(if order.filled.is_zero() {
            String::new()
        } else {
            view.size(&order.market, order.filled)
        }),
        Span::styled(tracked.state(), state_style),
        Span::styled(remark(tracked, view), theme.faint),
    ]
}

fn remark(tracked: &Tracked, view: View) -> String {
    let order = &tracked.order;
    match (order.status, &order.note) {
        (Status::Unknown, _) if tracked.is_being_looked_for() => {
            return format!("asking, {}", span(view.desk.venue_now() - order.created_at));
        }
        (Status::Unknown, _) => return "check, then d".to_owned(),
        (Status::Odd, Some(note)) => return note.clone(),
        _ => {}
    }
    let is_plain = !order.kind.is_trigger();
    let remarks = [
        order.price.filter(|_| !is_plain).map(|limit| format!("limit {}", view.price(&order.market, limit))),
        (order.time_in_force == TimeInForce::PostOnly).then(|| "post-only".to_owned()),
        (order.reduce_only && is_plain).then(|| "reduce".to_owned()),
        order.expires_at.map(|at| format!("until {}", local_time(at, "%b %d %H:%M"))),
    ];
    remarks.into_iter().flatten().collect::<Vec<_>>().join(", ")
}
