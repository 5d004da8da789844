//! The venue's markets with their prices.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use rust_decimal::Decimal;
use unicode_width::UnicodeWidthStr;

use super::View;
use crate::desk::{Desk, Read};
use crate::domain::Market;
use crate::domain::amount::signed;
use crate::ui::mouse::Target;
use crate::ui::state::Pane;
use crate::ui::table::{self, fit};
use crate::ui::theme::Theme;

const CHANGE_WIDTH: usize = 7;

pub fn draw(frame: &mut Frame, area: Rect, view: View) {
    let is_focused = view.is_focused(Pane::Markets);
    let inside = view.frame(frame, area, " Markets ".into(), is_focused, Some(Read::Tickers));
    let markets = view.desk.quotes.catalogue.all();
    if markets.is_empty() {
        return view.explain_empty(frame, inside, Read::Markets, "The venue lists no markets.");
    }
    let selected = view.console.market_cursor(view.desk);
    let shown = table::window(markets.len(), selected, inside.height.into());
    for (line, place) in inside.rows().zip(shown) {
        let market = &markets[place];
        let [price, change] = quote(market, view.desk, view.theme);
        // Prices here differ by ten orders of magnitude, so each row takes the room it needs.
        let star = if view.console.is_watched(view.desk, &market.id) { "★" } else { "" };
        let name = format!("{star}{}", market.name.replace("-PERP", ""));
        view.offer(line, Target::Market(place));
        let room = usize::from(line.width).saturating_sub(2 + price.width());
        let is_cramped = market.is_prediction() || room < name.width().min(8) + CHANGE_WIDTH;
        let change = Span::styled(
            if is_cramped { String::new() } else { format!("{:>CHANGE_WIDTH$}", change.content) },
            change.style,
        );
        let room = room.saturating_sub(change.width());
        let mark = Span::styled(if place == selected { "▸" } else { " " }, view.theme.accent);
        let row = Line::from(vec![mark, Span::raw(fit(&name, room) + " "), price, change]);
        frame.render_widget(if place == selected && is_focused { view.theme.select(row) } else { row }, line);
    }
}

/// The last price and the day's change.
pub fn quote(market: &Market, desk: &Desk, theme: &Theme) -> [Span<'static>; 2] {
    let ticker = desk.quotes.tickers.get(&market.id);
    let price = ticker.and_then(|ticker| ticker.price()).map(|price| market.price_text(price));
    let change = ticker.and_then(|ticker| ticker.change()).map(|change| {
        let percent = change.saturating_mul(Decimal::ONE_HUNDRED);
        Span::styled(format!("{}%", signed(percent, 1)), theme.change(percent.round_dp(1)))
    });
    [Span::raw(price.unwrap_or_default()), change.unwrap_or_default()]
}
