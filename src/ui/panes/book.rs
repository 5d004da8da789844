//! The order book with depth bars, and the trader's own orders marked at their prices.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use ratatui::widgets::Paragraph;
use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;

use super::{View, compact};
use crate::desk::Read;
use crate::domain::amount::{decimals_of, ratio};
use crate::domain::{Book, Level, Market, Side, Status};

struct Rung {
    level: Level,
    is_own: bool,
}

pub fn draw(frame: &mut Frame, area: Rect, view: View) {
    if let Some((ladder, market)) = view.console.ladder.as_ref().zip(view.desk.market()) {
        return super::ladder::draw(frame, area, ladder, market, view);
    }
    let inside = view.frame(
        frame,
        area,
        " Book ".into(),
        view.is_focused(crate::ui::state::Pane::Book),
        Some(Read::Book),
    );
    let has_levels = |book: &&Book| book.best(Side::Buy).or(book.best(Side::Sell)).is_some();
    let (Some(market), Some(book)) = (view.desk.market(), view.desk.quotes.book().filter(has_levels)) else {
        return view.explain_empty(
            frame,
            inside,
            Read::Book,
            "The book is empty. A limit order would be the first.",
        );
    };
    let rows = usize::from(inside.height).saturating_sub(1);
    let asks = rungs(book, Side::Sell, rows / 2, market, view);
    let bids = rungs(book, Side::Buy, rows - rows / 2, market, view);
    let size_text = |rung: &Rung| compact(rung.level.size, decimals_of(market.step));
    let all = || asks.iter().chain(&bids);
    let price_width = all().map(|rung| market.price_text(rung.level.price).len()).max().unwrap_or_default();
    let size_width = all().map(|rung| size_text(rung).len()).max().unwrap_or_default();
    let largest = all().map(|rung| rung.level.size).max().unwrap_or_default();
    let bar_room = usize::from(inside.width).saturating_sub(price_width + size_width + 4);

    let line = |rung: &Rung, side| {
        let length =
            (ratio(rung.level.size, largest) * Decimal::from(bar_room)).ceil().to_usize().unwrap_or_default();
        Line::from(vec![
            Span::styled(if rung.is_own { "● " } else { "  " }, view.theme.accent),
            Span::styled(
                format!("{:>price_width$} ", market.price_text(rung.level.price)),
                view.theme.side(side),
            ),
            Span::raw(format!("{:>size_width$} ", size_text(rung))),
            Span::styled("▆".repeat(length), view.theme.side(side)),
        ])
    };
    let spread =
        book.best(Side::Sell).zip(book.best(Side::Buy)).map(|(ask, bid)| market.price_text(ask - bid));
    let mut lines = vec![Line::default(); rows / 2 - asks.len()];
    lines.extend(asks.iter().rev().map(|rung| line(rung, Side::Sell)));
    lines.push(Line::styled(format!("  spread {}", spread.as_deref().unwrap_or("-")), view.theme.faint));
    lines.extend(bids.iter().map(|rung| line(rung, Side::Buy)));
    frame.render_widget(Paragraph::new(lines), inside);
}

/// The best levels of a side. The nearest own order beyond them takes the last row, so that an
/// order is never out of sight.
fn rungs(book: &Book, side: Side, count: usize, market: &Market, view: View) -> Vec<Rung> {
    let own = |levels| {
        let orders = view.desk.blotter.at_levels(&market.id, side, levels).map(|tracked| &tracked.order);
        orders
            .filter(|order| order.status == Status::Open && order.trigger.is_none())
            .filter_map(|order| Some(Level { price: order.price?, size: order.remaining() }))
    };
    let is_own = |price| own(price..=price).next().is_some();
    let mut rungs: Vec<Rung> = book
        .levels(side)
        .iter()
        .take(count)
        .map(|level| Rung { level: *level, is_own: is_own(level.price) })
        .collect();
    let last = rungs.last().map(|last| last.level.price);
    let is_beyond = |order: &Level| Some(order.price) != last;
    let nearest = match side {
        Side::Buy => own(Decimal::MIN..=last.unwrap_or(Decimal::MAX)).rfind(is_beyond),
        Side::Sell => own(last.unwrap_or(Decimal::MIN)..=Decimal::MAX).find(is_beyond),
    };
    if let Some(nearest) = nearest.filter(|_| count > 1) {
        let listed = book.levels(side).iter().find(|level| level.price == nearest.price);
        rungs.truncate(count - 1);
        rungs.push(Rung { level: *listed.unwrap_or(&nearest), is_own: true });
    }
    rungs
}
