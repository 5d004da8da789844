//! The book as a ladder: one row a price, with depth, own orders and the position.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::{Modifier, Style};
use ratatui::text::{Line, Span};
use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;

use super::{View, compact};
use crate::desk::Read;
use crate::domain::amount::{decimals_of, plain, ratio};
use crate::domain::{Market, Side};
use crate::ui::ladder::Ladder;
use crate::ui::mouse::Target;
use crate::ui::table::fit;

pub fn draw(frame: &mut Frame, area: Rect, ladder: &Ladder, market: &Market, view: View) {
    let (theme, size) = (view.theme, ladder.size(&view.console.preferences.sizes));
    let mut title = Line::from(format!(" Ladder {size} by {} ", plain(ladder.step)));
    if ladder.carried.is_some() {
        title = Line::styled(" To which row? ", theme.warning);
    }
    title.spans.splice(
        ..0,
        ladder.is_armed.then(|| Span::styled(" ARMED ", theme.danger.add_modifier(Modifier::REVERSED))),
    );
    let inside = view.frame(frame, area, title, true, Some(Read::Book));
    view.console.ladder_reach.set(inside.height.saturating_sub(1) / 2);
    let top = ladder.rows_below(ladder.centre, -(view.console.ladder_reach.get() as isize));
    let prices: Vec<Decimal> = (0..inside.height).map(|row| ladder.rows_below(top, row as isize)).collect();
    let mut depths = vec![[Decimal::ZERO; 2]; prices.len()];
    for (column, side) in [Side::Buy, Side::Sell].into_iter().enumerate() {
        for level in view.desk.quotes.book().iter().flat_map(|book| book.levels(side)) {
            let row = ratio(top.saturating_sub(ladder.row_of(level.price, side)), ladder.step).to_usize();
            row.and_then(|row| depths.get_mut(row))
                .into_iter()
                .for_each(|depth| depth[column] = depth[column].saturating_add(level.size));
        }
    }
    let largest = depths.iter().flatten().copied().max().unwrap_or_default();
    let price_width = market.price_text(top).len();
    let room = usize::from(inside.width).saturating_sub(price_width + 4) / 2;
    let entry = view.desk.scene().sole_position(market).map(|held| ladder.row_of(held.entry, Side::Buy));
    for ((line, price), depth) in
        inside.rows().zip(prices).zip(depths).filter(|((_, price), _)| *price > Decimal::ZERO)
    {
        let cell = |side: Side, depth: Decimal| {
            let own = ladder.orders_at(price, side, view.desk).map(|tracked| tracked.order.remaining());
            if let Some(own) = own.reduce(Decimal::saturating_add) {
                return vec![Span::styled(
                    fit(&format!("●{}", if own.is_zero() { "all".to_owned() } else { plain(own) }), room),
                    theme.accent,
                )];
            }
            let text = fit(
                &if depth.is_zero() {
                    String::new()
                } else {
                    compact(depth, decimals_of(market.step).min(if depth < Decimal::ONE { 4 } else { 2 }))
                },
                room,
            );
            let length = (ratio(depth, largest) * Decimal::from(room)).ceil().to_usize().unwrap_or_default();
            let (bar, rest): (String, String) =
                (text.chars().take(length).collect(), text.chars().skip(length).collect());
            vec![
                Span::styled(bar, theme.side(side).add_modifier(Modifier::REVERSED)),
                Span::styled(rest, theme.side(side)),
            ]
        };
        let is_chosen = price == ladder.cursor;
        let mut spans = cell(Side::Buy, depth[0]);
        spans.push(Span::styled(if is_chosen { " ▸" } else { "  " }, theme.accent));
        spans.push(Span::styled(
            format!("{:>price_width$}", market.price_text(price)),
            if is_chosen { theme.selected } else { Style::new() },
        ));
        spans.push(Span::styled(if entry == Some(price) { "◆ " } else { "  " }, theme.accent));
        spans.extend(cell(Side::Sell, depth[1]));
        frame.render_widget(Line::from(spans), line);
        let width = room as u16;
        view.offer(line, Target::Rung(price, None));
        view.offer(Rect { width, ..line }, Target::Rung(price, Some(Side::Buy)));
        view.offer(Rect { x: line.right() - width, width, ..line }, Target::Rung(price, Some(Side::Sell)));
    }
}
