//! The `:` prompt, with a preview that follows every key and every price.

use crossterm::event::{Event as Input, KeyCode};
use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Line;
use ratatui::widgets::Clear;

use super::review::Review;
use super::{Dialog, find_desk, run_text};
use crate::command::{self, Command, SyntaxError, VERBS};
use crate::runtime::Runtime;
use crate::ui::field::{Field, key_code};
use crate::ui::panes::{View, footer, hints};
use crate::ui::state::Console;

pub struct Prompt {
    field: Field,
    /// Enter was pressed on text that cannot run, so its fault is no longer mere unfinished typing.
    was_refused: bool,
}

impl Prompt {
    pub fn new(text: String) -> Self {
        Self { field: Field::with(text), was_refused: false }
    }

    pub fn on_input(mut self, input: &Input, console: &mut Console, runtime: &mut Runtime) -> Option<Dialog> {
        self.was_refused = false;
        match key_code(input) {
            Some(KeyCode::Enter | KeyCode::Backspace) if self.field.text().is_empty() => return None,
            Some(KeyCode::Enter) => match run_text(self.field.text(), console, runtime) {
                Ok(Some(Dialog::Review(review))) => return Some(review.coming_from(Dialog::Prompt(self))),
                Ok(next) => return next,
                // The preview shows the reason.
                Err(_) => self.was_refused = true,
            },
            _ => self.field.edit(input),
        }
        Some(Dialog::Prompt(self))
    }

    pub fn draw(&self, frame: &mut Frame, footer: Rect, view: View) {
        let (text, theme) = (self.field.text(), view.theme);
        let refusal = if self.was_refused { theme.danger } else { theme.warning };
        let parsed = command::parse(text);
        let (preview, style) = match &parsed {
            Ok(command) => preview(command, view).unwrap_or_else(|reason| (reason, refusal)),
            Err(error) if self.is_unfinished(error) => (advice(text, error), theme.faint),
            Err(error) => (error.message.clone(), refusal),
        };
        let fault = parsed.err().filter(|error| !self.is_unfinished(error));
        let keys = hints([("Enter", "review"), ("Esc", "close")], theme);
        // A caret needs the line under the text, so then everything moves up by one.
        let line = Rect { y: footer.y + u16::from(fault.is_none()), height: 1, ..footer };
        let field = Rect { x: line.x + 3, width: line.width - 4 - keys.width() as u16, ..line };
        frame.render_widget(Clear, footer);
        footer::draw_message(frame, line.y - 1, &preview, style);
        frame.render_widget(Line::styled(" :", theme.accent), line);
        frame.render_widget(keys.right_aligned(), line);
        self.field.draw(frame, field, true);
        if let Some(fault) = fault {
            let carets: String = fault.carets(text).chars().skip(self.field.scroll(field.width)).collect();
            frame.render_widget(Line::styled(carets, refusal), Rect { y: field.y + 1, ..field });
        }
    }

    /// Whether the fault is only in the word still being typed.
    fn is_unfinished(&self, error: &SyntaxError) -> bool {
        !self.was_refused && error.span.end >= self.field.text().len()
    }
}

fn advice(text: &str, error: &SyntaxError) -> String {
    let typed = text.trim_start().to_lowercase();
    let fitting: Vec<_> = VERBS.iter().filter(|verb| verb.name.starts_with(&typed)).collect();
    match fitting[..] {
        [] => error.message.clone(),
        [verb] => format!("{}  ({})", verb.example, verb.meaning),
        _ => fitting.iter().map(|verb| verb.name).collect::<Vec<_>>().join(" "),
    }
}

fn preview(command: &Command, view: View) -> Result<(String, Style), String> {
    let text = match command {
        Command::Use(name) => format!("Show {}", view.desks[find_desk(name, view.desks)?].profile.name),
        Command::Market(name) => format!("Show {}", view.desk.catalogue.find(name)?.name),
        command => Review::new(command, view.console.desk, view.desks)?.summary(view.desks),
    };
    Ok((
        text,
        if let Command::Entry(entry) = command { view.theme.side(entry.side) } else { view.theme.accent },
    ))
}
