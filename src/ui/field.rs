//! A one-line text field.

use crossterm::event::{Event, KeyCode};
use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::widgets::Paragraph;
use tui_input::backend::crossterm::EventHandler;
use tui_input::{Input, InputRequest};

use crate::domain::text::printable;

const LONGEST_PASTE: usize = 2000;

#[derive(Clone, Default)]
pub struct Field {
    input: Input,
    /// It holds a suggestion, which the first typed character replaces.
    is_suggestion: bool,
}

impl Field {
    pub fn with(text: impl Into<String>) -> Self {
        Self { input: Input::new(text.into()), is_suggestion: false }
    }

    pub fn suggesting(text: impl Into<String>) -> Self {
        Self { is_suggestion: true, ..Self::with(text) }
    }

    pub fn text(&self) -> &str {
        self.input.value()
    }

    /// A pasted line break becomes a space, so a paste can never send anything.
    pub fn edit(&mut self, event: &Event) {
        let types = matches!(event, Event::Paste(_)) || matches!(key_code(event), Some(KeyCode::Char(_)));
        if std::mem::take(&mut self.is_suggestion) && types {
            self.input.reset();
        }
        match event {
            Event::Paste(text) => {
                for character in printable(&text.replace('\r', "\n")).chars().take(LONGEST_PASTE) {
                    self.input.handle(InputRequest::InsertChar(character));
                }
            }
            event => drop(self.input.handle_event(event)),
        }
    }

    /// How many columns have scrolled off the left of a field this wide.
    pub fn scroll(&self, width: u16) -> usize {
        self.input.visual_scroll(usize::from(width.saturating_sub(1)))
    }

    pub fn draw(&self, frame: &mut Frame, area: Rect, has_cursor: bool) {
        let scroll = self.scroll(area.width);
        frame.render_widget(Paragraph::new(self.text()).scroll((0, scroll as u16)), area);
        if has_cursor {
            frame.set_cursor_position((
                area.x + self.input.visual_cursor().saturating_sub(scroll) as u16,
                area.y,
            ));
        }
    }
}

pub fn key_code(event: &Event) -> Option<KeyCode> {
    event.as_key_event().map(|key| key.code)
}
