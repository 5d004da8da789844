//! Finds a market on any venue by any part of its name or question.

use crossterm::event::{Event as Input, KeyCode};
use nucleo_matcher::pattern::{CaseMatching, Normalization, Pattern};
use nucleo_matcher::{Config, Matcher, Utf32Str};
use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::{Dialog, POPUP_WIDTH, open_box};
use crate::desk::{Desk, Event};
use crate::domain::MarketId;
use crate::runtime::Runtime;
use crate::ui::field::{Field, key_code};
use crate::ui::mouse::Target;
use crate::ui::panes::{View, hints, markets};
use crate::ui::state::Console;
use crate::ui::table::{self, Table, number, text};

const ROWS: u16 = 14;

#[derive(Default)]
pub struct Picker {
    field: Field,
    /// Each with the index of its desk, best first.
    matches: Vec<(usize, MarketId)>,
    pub(super) selected: usize,
}

impl Picker {
    pub fn new(console: &Console, desks: &[Desk]) -> Self {
        let mut picker = Self::default();
        picker.search(console, desks);
        picker
    }

    /// Among equals the desk on screen comes first, so that Enter changes venue only when asked to.
    fn search(&mut self, console: &Console, desks: &[Desk]) {
        let pattern = Pattern::parse(self.field.text(), CaseMatching::Ignore, Normalization::Smart);
        let (mut matcher, mut buffer) = (Matcher::new(Config::DEFAULT), Vec::new());
        let is_searching = !self.field.text().trim().is_empty();
        let mut scored = Vec::new();
        for (index, desk) in desks.iter().enumerate() {
            for market in desk.quotes.catalogue.all() {
                let title = format!("{} {}", market.name, desk.profile.name);
                let Some(score) = pattern.score(Utf32Str::new(&title, &mut buffer), &mut matcher) else {
                    continue;
                };
                let (is_plain, length) = if is_searching {
                    (true, market.name.len())
                } else {
                    (!console.is_watched(desk, &market.id), 0)
                };
                scored.push((
                    (is_plain, std::cmp::Reverse(score), index != console.desk, length),
                    (index, market.id.clone()),
                ));
            }
        }
        scored.sort_by_key(|(rank, _)| *rank);
        (self.matches, self.selected) = (scored.into_iter().map(|(_, found)| found).collect(), 0);
    }

    pub fn on_input(mut self, input: &Input, console: &mut Console, runtime: &mut Runtime) -> Option<Dialog> {
        match (key_code(input), self.matches.get(self.selected)) {
            (Some(KeyCode::Enter), Some((desk, market))) => {
                console.show_desk(*desk);
                runtime.apply(console.desk, Event::Watch(market.clone()));
                return None;
            }
            (Some(KeyCode::Up), _) => self.selected = self.selected.saturating_sub(1),
            (Some(KeyCode::Down), _) => {
                self.selected = (self.selected + 1).min(self.matches.len().saturating_sub(1))
            }
            _ => {
                self.field.edit(input);
                self.search(console, runtime.desks());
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
        list.rows()
            .zip(shown.clone())
            .for_each(|(line, place)| view.offer(line, Target::DialogRow(place, None)));
        let row = |(desk, id): &(usize, MarketId)| {
            let desk = &view.desks[*desk];
            let (market, star) =
                (desk.quotes.catalogue.get(id)?, if view.console.is_watched(desk, id) { "★" } else { "" });
            let names = [
                Span::raw(format!("{star}{}", market.name)),
                Span::styled(desk.profile.name.clone(), view.theme.faint),
            ];
            Some(names.into_iter().chain(markets::quote(market, desk, view.theme)).collect())
        };
        let rows = self.matches[shown.clone()].iter().filter_map(row).collect();
        let columns = &[text("", 0), text("", 0), number("", 1), number("", 2)];
        Table { columns, rows, selected: Some(self.selected - shown.start), is_focused: true }
            .draw(frame, list, view.theme);
    }
}
