//! The console: an event becomes an action, an action changes state, and drawing reads state.
//!
//! Drawing never waits, and no venue is named here.

mod actions;
mod cadence;
mod dialogs;
mod field;
mod keymap;
mod ladder;
mod mouse;
mod panes;
mod paste;
mod screen;
mod state;
mod table;
mod terminal;
#[cfg(test)]
mod tests;
mod theme;
mod welcome;
mod wizard;

use std::io;

pub use terminal::Terminal;
use tokio::time::Instant;
pub use welcome::{FirstStep, welcome};

use self::cadence::{Cadence, Change};
pub use self::state::Console;
use crate::desk::Severity;
use crate::runtime::setup::Setup;
use crate::runtime::{self, Runtime};
use crate::store::Config;

/// Runs until the trader quits, or the terminal is gone.
pub async fn run(
    terminal: &mut Terminal,
    runtime: &mut Runtime,
    setup: &(dyn Fn() -> Setup + Sync),
    console: &mut Console,
) -> io::Result<()> {
    terminal.capture_mouse(true);
    let mut cadence = Cadence::new(Instant::now());
    while !console.is_quitting {
        let due = cadence.due(runtime.last_write());
        tokio::select! {
            biased;
            input = terminal.input() => {
                match input? {
                    Some(input) => console.on_input(&terminal.pressed_by(input, &console.theme), runtime),
                    None => break,
                }
                if std::mem::take(&mut console.wants_setup) {
                    terminal.capture_mouse(false);
                    add_profile(terminal, runtime, &setup(), console).await?;
                    terminal.capture_mouse(true);
                }
                cadence.note(Change::Input);
            }
            () = runtime::wait_until(due) => {
                console.catch_up(runtime);
                terminal.draw(|frame| screen::draw(frame, console, runtime.desks()))?;
                if std::mem::take(&mut console.rings) {
                    terminal.ring();
                }
                cadence.drawn(Instant::now());
            }
            news = runtime.step() => {
                if console.shows(&news) {
                    cadence.note(Change::Data);
                }
            }
        }
    }
    Ok(())
}

/// Returns the name of the profile that was saved, or `None` if the user left.
pub async fn set_up(terminal: &mut Terminal, setup: &Setup) -> io::Result<Option<String>> {
    wizard::run(terminal, setup, &theme::Theme::default()).await
}

/// The desks keep running behind the wizard: orders still fill, and switches still need renewing.
async fn add_profile(
    terminal: &mut Terminal,
    runtime: &mut Runtime,
    setup: &Setup,
    console: &mut Console,
) -> io::Result<()> {
    let theme = console.theme;
    let wizard = wizard::run(terminal, setup, &theme);
    tokio::pin!(wizard);
    let saved = loop {
        tokio::select! {
            saved = &mut wizard => break saved?,
            _ = runtime.step() => {}
        }
    };
    let connect = |config: Config, name: &str| {
        let profile = runtime::choose(&config, Some(name))?.ok_or("The profile is gone from the config.")?;
        runtime::connect(&config, profile).map_err(|error| error.to_string())
    };
    match saved.map(|name| connect(setup.config.reload().map_err(|error| error.to_string())?, &name)) {
        Some(Ok(connected)) => console.show_desk(runtime.open(connected)),
        Some(Err(why)) => console.say(Severity::Alarm, why, &runtime.desks()[console.desk]),
        None => {}
    }
    Ok(())
}
