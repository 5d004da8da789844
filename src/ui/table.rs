//! A table that lines numbers up on the point, and gives up its least needed columns when narrow.

use std::ops::Range;

use ratatui::Frame;
use ratatui::layout::Rect;

use ratatui::text::{Line, Span};
use ratatui::widgets::Paragraph;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::theme::Theme;

const GAP: usize = 1;
/// Text is cut no shorter than this before a column is given up.
const SHORTEST_TEXT: usize = 9;

#[derive(Clone, Copy)]
pub struct Column {
    title: &'static str,
    is_number: bool,
    /// The highest goes first when room is short; 0 always stays.
    spare: u8,
}

pub const fn text(title: &'static str, spare: u8) -> Column {
    Column { title, is_number: false, spare }
}

pub const fn number(title: &'static str, spare: u8) -> Column {
    Column { title, is_number: true, spare }
}

pub type Row = Vec<Span<'static>>;

/// The rows of `count` that fit in `height` with `selected` among them.
pub fn window(count: usize, selected: usize, height: usize) -> Range<usize> {
    let start = selected.saturating_sub(height / 2).min(count.saturating_sub(height));
    start..count.min(start + height)
}

/// `text` in exactly `width` columns, cut with an ellipsis if need be.
pub fn fit(text: &str, width: usize) -> String {
    let mut fitted = text.to_owned();
    if text.width() > width {
        let mut room = width.saturating_sub(1);
        let fits = |character: &char| {
            room.checked_sub(character.width().unwrap_or(0)).map(|left| room = left).is_some()
        };
        fitted = text.chars().take_while(fits).chain((width > 0).then_some('…')).collect();
    }
    let padding = " ".repeat(width.saturating_sub(fitted.width()));
    fitted + &padding
}

pub struct Table<'a> {
    pub columns: &'a [Column],
    pub rows: Vec<Row>,
    /// Among `rows`.
    pub selected: Option<usize>,
    pub is_focused: bool,
}

impl Table<'_> {
    pub fn draw(mut self, frame: &mut Frame, area: Rect, theme: &Theme) {
        self.align_points();
        let widths = self.widths(usize::from(area.width).saturating_sub(1));
        let spare = usize::from(area.width).saturating_sub(1 + total(&widths));
        let shown = widths.iter().filter(|width| **width > 0).count();
        let gap = " ".repeat(GAP + (spare / shown.saturating_sub(1).max(1)).min(2));
        let line = |mark: &'static str, row: &Row| {
            let mut spans = vec![Span::styled(mark, theme.accent)];
            for ((cell, column), width) in
                row.iter().zip(self.columns).zip(&widths).filter(|(_, width)| **width > 0)
            {
                let padding = if column.is_number { width.saturating_sub(cell.width()) } else { 0 };
                let gap = if spans.len() > 1 { gap.as_str() } else { "" };
                spans.push(Span::styled(
                    format!("{gap}{}{}", " ".repeat(padding), fit(&cell.content, width - padding)),
                    cell.style,
                ));
            }
            Line::from(spans)
        };
        let titles: Row = self.columns.iter().map(|column| Span::styled(column.title, theme.faint)).collect();
        let heading = self.columns.iter().any(|column| !column.title.is_empty()).then(|| line(" ", &titles));
        let rows = self.rows.iter().enumerate().map(|(place, row)| match self.selected == Some(place) {
            true if self.is_focused => theme.select(line("▸", row)),
            true => line("▸", row),
            false => line(" ", row),
        });
        frame.render_widget(Paragraph::new(heading.into_iter().chain(rows).collect::<Vec<_>>()), area);
    }

    fn align_points(&mut self) {
        let tail = |cell: &Span| cell.content.find('.').map_or(0, |point| cell.content.len() - point);
        for (place, _) in self.columns.iter().enumerate().filter(|(_, column)| column.is_number) {
            let longest = self.rows.iter().map(|row| tail(&row[place])).max().unwrap_or_default();
            for cell in self.rows.iter_mut().map(|row| &mut row[place]) {
                if cell.content.ends_with(|last: char| last.is_ascii_digit()) {
                    cell.content = format!("{}{}", cell.content, " ".repeat(longest - tail(cell))).into();
                }
            }
        }
    }

    /// Zero for a column that is left out. A number is never cut: it would read as another.
    fn widths(&self, room: usize) -> Vec<usize> {
        let content = |place: usize| self.rows.iter().map(|row| row[place].width()).max().unwrap_or_default();
        let full = |(place, column): (usize, &Column)| {
            if content(place) == 0 { 0 } else { content(place).max(column.title.len()) }
        };
        let full: Vec<usize> = self.columns.iter().enumerate().map(full).collect();
        let least = |(column, full): (&Column, &usize)| {
            if column.is_number { *full } else { SHORTEST_TEXT.min(*full) }
        };
        let mut widths: Vec<usize> = self.columns.iter().zip(&full).map(least).collect();
        while total(&widths) > room {
            let shown = (0..widths.len()).filter(|place| widths[*place] > 0);
            let Some(place) = shown.max_by_key(|place| self.columns[*place].spare) else { break };
            widths[place] = 0;
        }
        let mut by_need: Vec<usize> = (0..widths.len()).filter(|place| widths[*place] > 0).collect();
        by_need.sort_by_key(|place| (self.columns[*place].spare, full[*place]));
        for place in by_need {
            widths[place] = full[place].min(widths[place] + room.saturating_sub(total(&widths)));
        }
        widths
    }
}

fn total(widths: &[usize]) -> usize {
    widths.iter().filter(|width| **width > 0).map(|width| width + GAP).sum::<usize>().saturating_sub(GAP)
}
