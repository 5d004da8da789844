//! Whatever takes the keyboard for a while: the prompt, the form, the review and the popups.

mod form;
mod help;
mod picker;
mod portfolio;
mod prompt;
mod review;

use crossterm::event::{Event as Input, KeyCode};
use ratatui::Frame;
use ratatui::layout::{Constraint, Margin, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Clear, Padding, Paragraph, Wrap};

pub use self::review::Review;
use super::field::key_code;
use super::panes::{View, auth, hints};
use super::state::Console;
use super::theme::Theme;
use crate::command::{self, Command};
use crate::desk::{Desk, Notice};
use crate::domain::Side;
use crate::runtime::Runtime;

const POPUP_WIDTH: u16 = 74;
const LABEL_WIDTH: usize = 13;

pub enum Dialog {
    Prompt(prompt::Prompt),
    Form(Box<form::Form>),
    Review(Box<Review>),
    Picker(picker::Picker),
    Portfolio(portfolio::Portfolio),
    Help(help::Help),
    /// The standing of the desk at this index, and how far it is scrolled.
    Auth(usize, usize),
    Notice(Notice),
    Quit(Vec<String>),
}

impl Dialog {
    pub fn prompt(text: String) -> Self {
        Self::Prompt(prompt::Prompt::new(text))
    }

    pub fn form(side: Side, desk: &Desk) -> Result<Self, String> {
        Ok(Self::Form(Box::new(form::Form::new(side, desk)?)))
    }

    pub fn picker(console: &Console, desks: &[Desk]) -> Self {
        Self::Picker(picker::Picker::new(console, desks))
    }

    pub fn portfolio(shown: usize, runtime: &mut Runtime) -> Self {
        Self::Portfolio(portfolio::Portfolio::open(shown, runtime))
    }

    pub fn help() -> Self {
        Self::Help(help::Help::default())
    }

    /// Returns the dialog that is open afterwards.
    pub fn on_input(self, input: &Input, console: &mut Console, runtime: &mut Runtime) -> Option<Self> {
        match (self, key_code(input)) {
            (Self::Review(review), _) => review.on_input(input, console, runtime),
            (Self::Portfolio(portfolio), key) => portfolio.on_key(key, console, runtime),
            (_, Some(KeyCode::Esc)) => None,
            (Self::Prompt(prompt), _) => prompt.on_input(input, console, runtime),
            (Self::Form(form), _) => form.on_input(input, console, runtime),
            (Self::Picker(picker), _) => picker.on_input(input, console, runtime),
            (Self::Help(help), key) => help.on_key(key).map(Self::Help),
            (Self::Quit(_), key) => {
                console.is_quitting = key == Some(KeyCode::Char('y'));
                None
            }
            (Self::Auth(desk, skipped), Some(KeyCode::Down | KeyCode::Char('j'))) => {
                Some(Self::Auth(desk, skipped + 1))
            }
            (Self::Auth(desk, skipped), Some(KeyCode::Up | KeyCode::Char('k'))) => {
                Some(Self::Auth(desk, skipped.saturating_sub(1)))
            }
            (Self::Auth(..) | Self::Notice(_), _) => None,
        }
    }

    pub fn on_click(
        mut self,
        row: usize,
        choice: Option<usize>,
        console: &mut Console,
        runtime: &mut Runtime,
    ) -> Option<Self> {
        match &mut self {
            Self::Form(form) => form.on_click(row, choice, &runtime.desks()[console.desk]),
            Self::Picker(picker) => {
                picker.selected = row;
                return self.on_input(&Input::Key(KeyCode::Enter.into()), console, runtime);
            }
            _ => {}
        }
        Some(self)
    }

    pub fn draw(&self, frame: &mut Frame, footer: Rect, view: View) {
        let theme = view.theme;
        let close = || hints([("Esc", "close")], theme);
        match self {
            Self::Prompt(prompt) => prompt.draw(frame, footer, view),
            Self::Form(form) => form.draw(frame, view),
            Self::Review(review) => review.draw(frame, view),
            Self::Picker(picker) => picker.draw(frame, view),
            Self::Portfolio(portfolio) => portfolio.draw(frame, view),
            Self::Help(help) => help.draw(frame, &view.console.keymap, theme),
            Self::Auth(index, skipped) => {
                let desk = &view.desks[*index];
                let facts = [auth::facts(desk), auth::last_signed(desk)].concat();
                let skipped = (*skipped).min(facts.len() - 1);
                let lines =
                    facts.into_iter().skip(skipped).map(|(label, value)| labelled(label, value, theme));
                popup(
                    frame,
                    venue_title(desk, theme),
                    lines.collect(),
                    hints([("↑↓", "scroll"), ("Esc", "close")], theme),
                    theme,
                );
            }
            Self::Notice(notice) => {
                let text = Line::styled(notice.text.clone(), theme.severity(notice.severity));
                popup(frame, format!(" {} ", notice.profile).into(), vec![text], close(), theme);
            }
            Self::Quit(warnings) => {
                let lines =
                    warnings.iter().map(|warning| Line::styled(warning.clone(), theme.warning)).collect();
                popup(frame, " Quit? ".into(), lines, hints([("y", "quit"), ("Esc", "stay")], theme), theme);
            }
        }
    }
}

/// Runs a command's text as if it had been typed, and returns its review if it needs one.
pub fn run_text(text: &str, console: &mut Console, runtime: &mut Runtime) -> Result<Option<Dialog>, String> {
    match command::parse(text).map_err(|error| error.message)? {
        Command::Use(name) => console.show_desk(find_desk(&name, runtime.desks())?),
        Command::Market(name) => console.show_market(&name, runtime)?,
        command => {
            let review = Review::new(&command, console.desk, runtime.desks())?;
            return Ok(Some(Dialog::Review(Box::new(review))));
        }
    }
    Ok(None)
}

fn find_desk(name: &str, desks: &[Desk]) -> Result<usize, String> {
    desks.iter().position(|desk| desk.profile.name.eq_ignore_ascii_case(name)).ok_or_else(|| {
        let names: Vec<&str> = desks.iter().map(|desk| desk.profile.name.as_str()).collect();
        format!("There is no profile '{name}'. There are: {}.", names.join(", "))
    })
}

/// Venue and network, with the realm's badge.
fn venue_title(desk: &Desk, theme: &Theme) -> Line<'static> {
    let profile = &desk.profile;
    let name = if profile.name == profile.venue { String::new() } else { format!("{}: ", profile.name) };
    Line::from(vec![
        Span::styled(format!(" {name}{} {} ", profile.venue, profile.network), theme.strong),
        Span::styled(format!(" {} ", profile.realm.label()), theme.realm(profile.realm)),
    ])
}

fn labelled(label: &str, value: String, theme: &Theme) -> Line<'static> {
    Line::from(vec![Span::styled(format!("{label:<LABEL_WIDTH$}"), theme.faint), Span::raw(value)])
}

/// Clears and frames a centred box with room for `height` lines, and returns its inside.
fn open_box(frame: &mut Frame, (width, height): (u16, u16), title: Line, keys: Line, theme: &Theme) -> Rect {
    let area = frame.area().centered(Constraint::Length(width), Constraint::Length(height + 2));
    let block = theme.pane(title, true).title_bottom(keys.right_aligned()).padding(Padding::horizontal(1));
    let inside = block.inner(area);
    // Half-covered numbers behind the box must not read as whole ones.
    let behind = frame.area().inner(Margin::new(0, 1));
    frame
        .buffer_mut()
        .set_style(Rect { height: behind.height - 1, ..behind }, Style::reset().patch(theme.faint));
    frame.render_widget(Clear, area);
    frame.render_widget(block, area);
    inside
}

fn fits_popup(frame: &Frame, lines: &[Line]) -> bool {
    let text = Paragraph::new(lines.to_vec()).wrap(Wrap { trim: false });
    text.line_count(POPUP_WIDTH - 4) + 2 <= frame.area().height.into()
}

pub fn popup(frame: &mut Frame, title: Line, lines: Vec<Line>, keys: Line, theme: &Theme) {
    let text = Paragraph::new(lines).wrap(Wrap { trim: false });
    let height = text.line_count(POPUP_WIDTH - 4).min(frame.area().height.into()) as u16;
    let inside = open_box(frame, (POPUP_WIDTH, height), title, keys, theme);
    frame.render_widget(text, inside);
}
