//! Finds a market by any part of its name or question.

use crossterm::event::{Event as Input, KeyCode};
use nucleo_matcher::pattern::{CaseMatching, Normalization, Pattern};
use nucleo_matcher::{Config, Matcher, Utf32Str};
use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::{Dialog, POPUP_WIDTH, open_box};
use crate::desk::{Desk, Event};
use crate::domain::{Market, MarketId};
use crate::runtime::Runtime;
use crate::ui::field::{Field, key_code};
use crate::ui::panes::{View, hints, markets};
use crate::ui::state::Console;
use crate::ui::table::{self, Table, number, text};

const ROWS: u16 = 14;

#[derive(Default)]
pub struct Picker {
    field: Field,
    /// Best first.
    matches: Vec<MarketId>,
    selected: usize,
}

impl Picker {
    pub fn new(desk: &Desk) -> Self {
        let mut picker = Self::default();
        picker.search(desk);
        picker
    }

    fn search(&mut self, desk: &Desk) {
        let pattern = Pattern::parse(self.field.text(), CaseMatching::Ignore, Normalization::Smart);
        let (mut matcher, mut buffer) = (Matcher::new(Config::DEFAULT), Vec::new());
        let is_searching = !self.field.text().trim().is_empty();
        let score = |market: &Market| {
            let title = &market.name;
            let score = pattern.score(Utf32Str::new(title, &mut buffer), &mut matcher)?;
            Some((std::cmp::Reverse(score), if is_searching { title.len() } else { 0 }, market.id.clone()))
        };
        let mut scored: Vec<_> = desk.catalogue.all().iter().filter_map(score).collect();
        scored.sort_by_key(|(score, length, _)| (*score, *length));
        (self.matches, self.selected) = (scored.into_iter().map(|(.., id)| id).collect(), 0);
    }

    pub fn on_input(mut self, input: &Input, console: &mut Console, runtime: &mut Runtime) -> Option<Dialog> {
        match (key_code(input), self.matches.get(self.selected)) {
            (Some(KeyCode::Enter), Some(market)) => {
                console.cursors.market = None;
                runtime.apply(console.desk, Event::Watch(market.clone()));
                return None;
            }
            (Some(KeyCode::Up), _) => self.selected = self.selected.saturating_sub(1),
            (Some(KeyCode::Down), _) => {
                self.selected = (self.selected + 1).min(self.matches.len().saturating_sub(1))
            }
            _ => {
                self.field.edit(input);
                self.search(&runtime.desks()[console.desk]);
            }
        }
        Some(Dialog::Picker(self))
    }

    pub fn draw(&self, frame: &mut Frame, view: View) {
        let keys = hints([("↑↓", "choose"), ("Enter", "show"), ("Esc", "close")], view.theme);
        let inside = open_box(frame, (POPUP_WIDTH, ROWS + 1), " Find a market ".into(), keys, view.theme);
        frame.render_widget(Span::styled("/", view.theme.accent), inside);
        self.field.draw(frame, Rect { x: inside.x + 1, width: inside.width - 1, height: 1, ..inside }, true);
        let list = Rect { y: inside.y + 1, height: ROWS, ..inside };
        if self.matches.is_empty() {
            return frame
                .render_widget(Line::styled(" No market fits. Try fewer letters.", view.theme.faint), list);
        }
        let shown = table::window(self.matches.len(), self.selected, ROWS.into());
        let row = |market: &Market| {
            [Span::raw(market.name.clone())]
                .into_iter()
                .chain(markets::quote(market, view.desk, view.theme))
                .collect()
        };
        let rows = self.matches[shown.clone()]
            .iter()
            .filter_map(|id| view.desk.catalogue.get(id))
            .map(row)
            .collect();
        let columns = &[text("", 0), number("", 1), number("", 2)];
        Table { columns, rows, selected: Some(self.selected - shown.start), is_focused: true }
            .draw(frame, list, view.theme);
    }
}
