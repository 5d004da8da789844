//! The set-up wizard: puts the script's questions on screen, and goes back by running it again.

mod interview;
mod page;

use std::io;

use crossterm::event::KeyCode;
use tokio::sync::mpsc;

use self::interview::{Interview, Turn};
use self::page::Page;
use super::Terminal;
use super::field::key_code;
use super::theme::Theme;
use crate::runtime::setup::{Finished, Halt, Question, Setup};

/// Far more remarks than the script makes between two questions.
const WAITING_TURNS: usize = 64;

/// Returns the name of the profile that was saved, or `None` if the user left.
pub async fn run(terminal: &mut Terminal, setup: &Setup, theme: &Theme) -> io::Result<Option<String>> {
    let (turns, mut waiting) = mpsc::channel(WAITING_TURNS);
    let interview = Interview::new(turns);
    let mut failure = None;
    loop {
        interview.restart();
        while waiting.try_recv().is_ok() {}
        let mut page = Page::new(failure.take());
        let script = async {
            let finished = setup.run(&interview).await?;
            farewell(&finished).put_to(&interview).await?;
            Ok(finished.name)
        };
        tokio::pin!(script);
        let halt = loop {
            terminal.draw(|frame| page.draw(frame, &interview.trail(), theme))?;
            tokio::select! {
                biased;
                Some(turn) = waiting.recv() => match turn {
                    Turn::Say(text) => page.say(text),
                    Turn::Ask(question, reply) => page.ask(*question, reply),
                },
                ended = &mut script => match ended {
                    Ok(name) => return Ok(Some(name)),
                    Err(halt) => break halt,
                },
                input = terminal.input() => match input? {
                    None => return Ok(None),
                    Some(input) if key_code(&input) == Some(KeyCode::Esc) => break Halt::Back,
                    Some(input) => page.on_input(&input),
                },
            }
        };
        match halt {
            Halt::Back if !interview.go_back() => return Ok(None),
            Halt::Back => {}
            Halt::Failed(error) => {
                interview.reopen_last();
                failure = Some(error.to_string());
            }
        }
    }
}

fn farewell(Finished { name, checkup }: &Finished) -> Question {
    let (title, help) = match (checkup.is_confirmed, checkup.is_ok()) {
        (true, true) => (format!("{name} is ready"), "Make your first order the smallest one."),
        (true, false) => {
            (format!("{name} is saved, but cannot trade yet"), "`tickdesk doctor` says what is missing.")
        }
        (false, _) => (format!("{name} is saved unchecked"), "`tickdesk doctor` checks it again."),
    };
    Question::new("done", title, help).among([("console", "Open the console")]).fleeting()
}
