//! One file a pane. A pane reads the state and draws; it changes nothing.

pub mod account;
pub mod alarm;
pub mod auth;
pub mod book;
pub mod chart;
mod fills;
pub mod footer;
pub mod header;
mod ladder;
mod log;
pub mod markets;
mod orders;
mod positions;
pub mod tabs;
pub mod tape;
mod tasks;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use ratatui::Frame;
use ratatui::layout::{Margin, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Paragraph, Wrap};
use rust_decimal::Decimal;

use super::mouse::Target;
use super::state::{Console, Pane};
use super::theme::Theme;
use crate::desk::{Desk, Read};
use crate::domain::amount::{grouped, plain};
use crate::domain::text::span;
use crate::domain::{MarketId, Millis};

#[derive(Clone, Copy)]
pub struct View<'a> {
    pub console: &'a Console,
    pub desks: &'a [Desk],
    /// The one on screen.
    pub desk: &'a Desk,
    pub theme: &'a Theme,
}

impl View<'_> {
    /// Makes `area` clickable. What is offered later lies on top.
    pub fn offer(&self, area: Rect, target: Target) {
        self.console.targets.borrow_mut().push((area, target));
    }

    /// For the rows of a table, below its heading.
    fn offer_rows(&self, area: Rect, targets: impl Iterator<Item = Target>) {
        area.rows().skip(1).zip(targets).for_each(|(row, target)| self.offer(row, target));
    }

    fn is_focused(&self, pane: Pane) -> bool {
        self.console.focus == pane && self.console.dialog.is_none()
    }

    /// Draws a pane's border, with the age of `read` if it is not current, and returns the inside.
    fn frame(
        &self,
        frame: &mut Frame,
        area: Rect,
        title: Line,
        is_focused: bool,
        read: Option<Read>,
    ) -> Rect {
        let mut block = self.theme.pane(title, is_focused);
        if let Some(age) = read.and_then(|read| self.desk.staleness(read)) {
            block = block.title_bottom(
                Line::styled(format!(" STALE {} ", span(age)), self.theme.warning).right_aligned(),
            );
        }
        let inside = block.inner(area);
        frame.render_widget(block, area);
        inside
    }

    /// Says why a pane has nothing to show: `advice` if it truly is empty.
    fn explain_empty(&self, frame: &mut Frame, area: Rect, read: Read, advice: &str) {
        let line = match self.desk.error(read) {
            _ if read.is_private() && !self.desk.profile.has_keys => {
                Line::styled("This profile has no keys, so it only watches.", self.theme.faint)
            }
            _ if self.desk.has_read(read) => Line::styled(advice, self.theme.faint),
            Some(error) => Line::styled(error.to_string(), self.theme.warning),
            None => Line::styled("Loading…", self.theme.faint),
        };
        let margin = Margin::new(1, 0);
        frame.render_widget(Paragraph::new(line).wrap(Wrap { trim: true }), area.inner(margin));
    }

    fn price(&self, market: &MarketId, price: Decimal) -> String {
        self.desk.quotes.catalogue.get(market).map_or_else(|| plain(price), |market| market.price_text(price))
    }

    fn size(&self, market: &MarketId, size: Decimal) -> String {
        self.desk.quotes.catalogue.get(market).map_or_else(|| plain(size), |market| market.size_text(size))
    }

    fn market_name(&self, market: &MarketId) -> Span<'static> {
        Span::raw(self.desk.quotes.catalogue.name_of(market).to_owned())
    }
}

/// Keys and what they do, on one line.
pub fn hints<K: ToString>(
    pairs: impl IntoIterator<Item = (K, &'static str)>,
    theme: &Theme,
) -> Line<'static> {
    let spans = |(key, meaning): (K, &str)| {
        [
            Span::styled(format!(" {}", key.to_string()), theme.accent.bold()),
            Span::raw(format!(" {meaning} ")),
        ]
    };
    pairs.into_iter().flat_map(spans).collect()
}

/// A time in the trader's own zone.
fn local_time(time: Millis, format: &str) -> String {
    let zoned = Timestamp::from_millisecond(time).map(|time| time.to_zoned_datetime(TimeZone::system()));
    zoned.map(|time| time.strftime(format).to_string()).unwrap_or_default()
}

/// A large amount in a few characters: `12.3M`. Small ones keep `decimals`.
fn compact(amount: Decimal, decimals: u32) -> String {
    let units = [(1_000_000_000, "B"), (1_000_000, "M")];
    match units.into_iter().find(|(unit, _)| amount >= Decimal::from(*unit)) {
        Some((unit, suffix)) => format!("{}{suffix}", grouped(amount / Decimal::from(unit), 1)),
        None => grouped(amount, decimals),
    }
}
