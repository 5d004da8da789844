//! The first screen of someone who has no profile yet.

use std::io;
use std::path::Path;

use crossterm::event::KeyCode;
use ratatui::text::Line;

use super::dialogs::popup;
use super::field::key_code;
use super::panes::hints;
use super::screen::is_too_small;
use super::{Terminal, theme::Theme};

pub enum FirstStep {
    Practise,
    SetUp,
    Quit,
}

pub async fn welcome(terminal: &mut Terminal, config: &Path) -> io::Result<FirstStep> {
    let theme = Theme::default();
    let lines = vec![
        Line::styled("There is no profile yet.", theme.strong),
        Line::default(),
        Line::from("Practice opens the console on simulated markets with play money."),
        Line::default(),
        Line::from("Set-up takes a key for a venue, checks it, and adds a profile to"),
        Line::styled(config.display().to_string(), theme.accent),
    ];
    loop {
        terminal.draw(|frame| {
            if !is_too_small(frame) {
                popup(
                    frame,
                    " tickdesk ".into(),
                    lines.clone(),
                    hints([("Enter", "practise"), ("s", "set up a key"), ("q", "quit")], &theme),
                    &theme,
                );
            }
        })?;
        match terminal.input().await?.as_ref().map(key_code) {
            Some(Some(KeyCode::Enter | KeyCode::Char('p'))) => return Ok(FirstStep::Practise),
            Some(Some(KeyCode::Char('s'))) => return Ok(FirstStep::SetUp),
            None | Some(Some(KeyCode::Esc | KeyCode::Char('q'))) => return Ok(FirstStep::Quit),
            Some(_) => {}
        }
    }
}
