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
use crate::desk::Desk;
use crate::runtime::Runtime;
use crate::ui::field::{Field, key_code};
use crate::ui::panes::{View, footer, hints};
use crate::ui::state::Console;

const MOST_REMEMBERED: usize = 200;

pub struct Prompt {
    field: Field,
    /// Enter was pressed on text that cannot run, so its fault is no longer mere unfinished typing.
    was_refused: bool,
    /// How many entries back in the history the text is from.
    recalled: usize,
}

impl Prompt {
    pub fn new(text: String) -> Self {
        Self { field: Field::with(text), was_refused: false, recalled: 0 }
    }

    pub fn on_input(mut self, input: &Input, console: &mut Console, runtime: &mut Runtime) -> Option<Dialog> {
        self.was_refused = false;
        // An alias is spelt out in place, so that what runs is what is on screen.
        let typed = self.field.text().trim().to_lowercase();
        let alias =
            console.preferences.aliases.get(&typed).filter(|_| VERBS.iter().all(|verb| verb.name != typed));
        if let (Some(text), Some(KeyCode::Enter | KeyCode::Char(' '))) = (alias, key_code(input)) {
            self.field = Field::with(text);
        }
        let history = &mut console.memory.history;
        if key_code(input) == Some(KeyCode::Enter) && command::parse(self.field.text()).is_ok() {
            history.retain(|old| old != self.field.text());
            history.push(self.field.text().to_owned());
            history.drain(..history.len().saturating_sub(MOST_REMEMBERED));
        }
        match key_code(input) {
            Some(key @ (KeyCode::Up | KeyCode::Down)) => {
                self.recalled = self
                    .recalled
                    .saturating_add_signed(if key == KeyCode::Up { 1 } else { -1 })
                    .min(history.len());
                self.field =
                    Field::with(history.get(history.len() - self.recalled).cloned().unwrap_or_default());
            }
            Some(KeyCode::Tab) => {
                self.field = Field::with(completed(self.field.text(), console, runtime.desks()))
            }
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

/// Extends the last word as far as all that fit it agree.
fn completed(text: &str, console: &Console, desks: &[Desk]) -> String {
    let (head, word) = text.split_at(text.rfind(' ').map_or(0, |space| space + 1));
    let desk = &desks[console.desk];
    let ids = desk.blotter.live().map(|tracked| tracked.order.reference());
    let known: Vec<&str> = match head.trim().to_lowercase().as_str() {
        "" => VERBS
            .iter()
            .map(|verb| verb.name)
            .chain(console.preferences.aliases.keys().map(String::as_str))
            .collect(),
        "market" => desk.quotes.catalogue.all().iter().map(|market| market.name.as_str()).collect(),
        "use" => desks.iter().map(|desk| desk.profile.name.as_str()).collect(),
        "cancel" if !word.is_empty() => ids.chain(["buys", "sells", "stops", "all"]).collect(),
        "cancel" | "move" | "resize" | "dismiss" => ids.collect(),
        _ => Vec::new(),
    };
    let fitting: Vec<&str> =
        known.into_iter().filter(|known| known.to_lowercase().starts_with(&word.to_lowercase())).collect();
    let is_shared =
        |stem: &&str| stem.len() >= word.len() && fitting.iter().all(|other| other.starts_with(stem));
    match fitting[..] {
        [] => text.to_owned(),
        [only] => format!("{head}{only} "),
        [first, ..] => format!(
            "{head}{}",
            (0..=first.len()).rev().filter_map(|end| first.get(..end)).find(is_shared).unwrap_or(word)
        ),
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
        Command::Market(name) => format!("Show {}", view.desk.quotes.catalogue.find(name)?.name),
        command => Review::new(command, view.console.desk, view.desks)?.summary(view.desks),
    };
    Ok((
        text,
        if let Command::Entry(entry) = command { view.theme.side(entry.side) } else { view.theme.accent },
    ))
}
