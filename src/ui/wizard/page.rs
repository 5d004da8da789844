//! One question on screen, and the typing of its answer.

use crossterm::event::{Event as Input, KeyCode, KeyModifiers};
use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Margin, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Paragraph, Wrap};
use secrecy::SecretString;
use tokio::sync::oneshot;
use zeroize::Zeroizing;

use crate::domain::text::{counted, printable};
use crate::runtime::setup::Question;
use crate::ui::field::key_code;
use crate::ui::panes::hints;
use crate::ui::screen::is_too_small;
use crate::ui::theme::Theme;

/// In bytes. The buffer never grows, so it leaves no copy of a secret behind.
const LONGEST_ANSWER: usize = 8192;
const NEWS_SHOWN: usize = 4;
const TEXT_WIDTH: u16 = 100;

pub struct Page {
    failure: Option<String>,
    news: Vec<String>,
    open: Option<Open>,
}

struct Open {
    question: Question,
    reply: oneshot::Sender<SecretString>,
    selected: usize,
    typed: Zeroizing<String>,
    /// `typed` is a suggestion, which typing replaces.
    is_suggestion: bool,
}

impl Page {
    pub fn new(failure: Option<String>) -> Self {
        Self { failure, news: Vec::new(), open: None }
    }

    pub fn say(&mut self, text: String) {
        self.news.retain(|old| *old != text);
        self.news.push(printable(&text));
    }

    pub fn ask(&mut self, mut question: Question, reply: oneshot::Sender<SecretString>) {
        let suggestion = Zeroizing::new(question.suggestion.take().unwrap_or_default());
        let selected =
            question.choices.iter().position(|(value, _)| *value == *suggestion).unwrap_or_default();
        let mut typed = Zeroizing::new(String::with_capacity(LONGEST_ANSWER));
        typed.push_str(&suggestion);
        self.open = Some(Open { question, reply, selected, typed, is_suggestion: true });
    }

    pub fn on_input(&mut self, input: &Input) {
        let Some(open) = &mut self.open else { return };
        let choices = &open.question.choices;
        let answer: SecretString = match (key_code(input), choices.get(open.selected)) {
            (Some(KeyCode::Enter), Some((value, _))) => value.as_str().into(),
            (Some(KeyCode::Enter), None) if open.question.is_optional || !open.typed.trim().is_empty() => {
                open.typed.as_str().into()
            }
            (Some(KeyCode::Up | KeyCode::Char('k')), Some(_)) => {
                return open.selected = open.selected.saturating_sub(1);
            }
            (Some(KeyCode::Down | KeyCode::Char('j')), Some(_)) => {
                return open.selected = (open.selected + 1).min(choices.len() - 1);
            }
            (Some(KeyCode::Char(digit @ '1'..='9')), Some(_)) => {
                match choices.get(digit as usize - '1' as usize) {
                    Some((value, _)) => value.as_str().into(),
                    None => return,
                }
            }
            (_, Some(_)) => return,
            (_, None) => return open.edit(input),
        };
        self.failure = None;
        self.open.take().map(|open| open.reply.send(answer));
    }

    pub fn draw(&self, frame: &mut Frame, trail: &[String], theme: &Theme) {
        if is_too_small(frame) {
            return;
        }
        let [heading, body, footer] = Layout::vertical([Length(1), Fill(1), Length(1)]).areas(frame.area());
        let steps = trail.iter().map(|step| Span::styled(format!(" › {step}"), theme.faint));
        frame.render_widget(
            Line::from_iter([Span::styled(" tickdesk set-up", theme.strong)].into_iter().chain(steps)),
            heading,
        );
        let news = &self.news[self.news.len().saturating_sub(NEWS_SHOWN)..];
        let mut lines: Vec<Line> = news.iter().map(|text| Line::styled(text.clone(), theme.faint)).collect();
        lines.extend(self.failure.iter().map(|failure| Line::styled(format!("✕ {failure}"), theme.danger)));
        lines.extend((!lines.is_empty()).then(Line::default));
        let body = body.inner(Margin::new(2, 1));
        let body = Rect { width: body.width.min(TEXT_WIDTH), ..body };
        let mut keys = vec![("Esc", if trail.is_empty() { "leave" } else { "back" }), ("Ctrl-C", "quit")];
        match &self.open {
            Some(open) => {
                lines.extend(open.lines(body.width, theme));
                let own =
                    if open.question.choices.is_empty() { ("Ctrl-U", "clear") } else { ("↑↓", "choose") };
                keys.splice(..0, [("Enter", "next"), own]);
            }
            None => lines.push(Line::from("Working…")),
        }
        let text = Paragraph::new(lines).wrap(Wrap { trim: false });
        // The answer is at the bottom, and must stay in sight.
        let overflow = text.line_count(body.width).saturating_sub(body.height.into());
        frame.render_widget(text.scroll((overflow as u16, 0)), body);
        frame.render_widget(hints(keys, theme), footer);
    }
}

impl Open {
    /// A paste keeps its line breaks, which tell a PEM or `.env` file's parts apart.
    fn edit(&mut self, input: &Input) {
        let is_control = input.as_key_event().is_some_and(|key| key.modifiers == KeyModifiers::CONTROL);
        let added = Zeroizing::new(match (input, key_code(input)) {
            (Input::Paste(text), _) => text.replace('\r', "\n"),
            (_, Some(KeyCode::Char('u'))) if is_control => return self.typed.clear(),
            (_, Some(KeyCode::Char(letter))) if !is_control => letter.into(),
            (_, Some(KeyCode::Backspace)) => {
                self.is_suggestion = false;
                self.typed.pop();
                return;
            }
            _ => return,
        });
        if std::mem::take(&mut self.is_suggestion) {
            self.typed.clear();
        }
        if self.typed.len() + added.len() <= LONGEST_ANSWER {
            self.typed.push_str(&added);
        }
    }

    fn lines(&self, width: u16, theme: &Theme) -> Vec<Line<'static>> {
        let Question { title, help, choices, exhibit, is_secret, is_optional, .. } = &self.question;
        let mut lines = vec![Line::styled(printable(title), theme.strong)];
        for line in help.lines() {
            let style = if line.starts_with("FAIL") {
                theme.danger
            } else if line.starts_with("note") {
                theme.warning
            } else {
                Default::default()
            };
            lines.push(Line::styled(printable(line), style));
        }
        lines.extend(exhibit.iter().map(|exhibit| Line::styled(exhibit.clone(), theme.accent)));
        lines.push(Line::default());
        for (place, (_, label)) in choices.iter().enumerate() {
            let line = |mark: char| Line::from(format!("{mark} {} {label} ", place + 1));
            lines.push(if place == self.selected { theme.select(line('▸')) } else { line(' ') });
        }
        if choices.is_empty() {
            let count = self.typed.chars().count();
            // A file of several values, or a key in the wrong field, must not be shown either.
            let is_hidden = *is_secret || count > 66 || self.typed.contains(['{', '=', '\n']);
            let (shown, remark) = match (count, is_hidden) {
                (0, _) => (
                    String::new(),
                    if *is_optional { "optional: Enter skips it" } else { "type or paste" }.to_owned(),
                ),
                (_, true) => ("•".repeat(count.min(usize::from(width) / 2)), counted(count, "character")),
                (_, false) => (printable(&self.typed), String::new()),
            };
            let cursor = Span::styled("▏", theme.accent);
            lines.push(Line::from(vec![
                Span::styled("> ", theme.accent),
                Span::raw(shown),
                cursor,
                Span::styled(format!(" {remark}"), theme.faint),
            ]));
        }
        lines
    }
}
