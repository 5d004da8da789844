//! Takes over the terminal, and gives it back however the program ends.

use std::io::{self, BufWriter, Stdout};
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};

use crossterm::event::{
    DisableBracketedPaste, DisableMouseCapture, EnableBracketedPaste, EnableMouseCapture, Event, EventStream,
    KeyCode, KeyEventKind, KeyModifiers, MouseButton, MouseEventKind,
};
use crossterm::terminal::{EnterAlternateScreen, LeaveAlternateScreen, disable_raw_mode, enable_raw_mode};
use crossterm::{cursor, execute};
use futures_util::StreamExt;
use futures_util::stream::{SelectAll, select_all};
use ratatui::Frame;
use ratatui::backend::CrosstermBackend;
use ratatui::buffer::Buffer;

use super::theme::Theme;
use super::{mouse, paste};
use crate::domain::text::is_unprintable;
use crate::runtime::Stop;

static IS_TAKEN: AtomicBool = AtomicBool::new(false);

pub struct Terminal {
    screen: ratatui::Terminal<CrosstermBackend<BufWriter<Stdout>>>,
    /// Wrapped so that it is polled only when it has input: each idle poll would spin on crossterm's lock.
    events: SelectAll<EventStream>,
    stop: Stop,
    drawn: Buffer,
    /// A request to stop is for every screen, not only the one that heard it.
    is_stopping: bool,
}

impl Terminal {
    pub fn open() -> io::Result<Self> {
        static HOOK: Once = Once::new();
        HOOK.call_once(|| {
            let report = std::panic::take_hook();
            std::panic::set_hook(Box::new(move |panic| {
                restore();
                report(panic);
                // A console that has lost one of its tasks would show a stale desk as live.
                std::process::exit(101);
            }));
        });
        let stop = Stop::listen()?;
        let screen =
            ratatui::Terminal::new(CrosstermBackend::new(BufWriter::with_capacity(1 << 16, io::stdout())))?;
        let terminal = Self {
            screen,
            events: select_all([EventStream::new()]),
            stop,
            drawn: Buffer::default(),
            is_stopping: false,
        };
        IS_TAKEN.store(true, Ordering::SeqCst);
        enable_raw_mode()?;
        execute!(io::stdout(), EnterAlternateScreen)?;
        // Windows has no bracketed paste; `paste` stands in for it there.
        execute!(io::stdout(), EnableBracketedPaste).ok();
        Ok(terminal)
    }

    pub(super) fn draw(&mut self, draw: impl FnOnce(&mut Frame)) -> io::Result<()> {
        self.screen.draw(|frame| {
            draw(frame);
            // The last line of defence for text from a venue, whichever pane drew it.
            for cell in &mut frame.buffer_mut().content {
                if cell.symbol().chars().any(is_unprintable) {
                    cell.set_symbol("?");
                }
            }
            self.drawn.clone_from(frame.buffer_mut());
        })?;
        Ok(())
    }

    /// Off in the wizard, where text has to be selected. The console works without a mouse.
    pub(super) fn capture_mouse(&mut self, is_wanted: bool) {
        if is_wanted {
            execute!(io::stdout(), EnableMouseCapture)
        } else {
            execute!(io::stdout(), DisableMouseCapture)
        }
        .ok();
    }

    pub(super) fn ring(&mut self) {
        execute!(io::stdout(), crossterm::style::Print('\u{7}')).ok();
    }

    /// A click on a hint becomes its key.
    pub(super) fn pressed_by(&self, event: Event, theme: &Theme) -> Event {
        let click =
            event.as_mouse_event().filter(|mouse| mouse.kind == MouseEventKind::Down(MouseButton::Left));
        let key =
            click.and_then(|click| mouse::hinted_key(&self.drawn, (click.column, click.row).into(), theme));
        key.map_or(event, |key| Event::Key(key.into()))
    }

    /// The next key, paste or resize. `None` means stop now: Ctrl-C, a signal, or no terminal left.
    pub(super) async fn input(&mut self) -> io::Result<Option<Event>> {
        let event = if self.is_stopping { None } else { self.next_event().await? };
        self.is_stopping = event.is_none();
        match event {
            Some(first) if cfg!(windows) => Ok(Some(paste::gather(first, &mut self.events).await)),
            event => Ok(event),
        }
    }

    async fn next_event(&mut self) -> io::Result<Option<Event>> {
        loop {
            let event = tokio::select! {
                event = self.events.next() => event.transpose()?,
                _ = self.stop.requested() => None,
            };
            match event {
                Some(event) if mouse::is_idle(&event) => {}
                Some(Event::Key(key)) if key.kind == KeyEventKind::Release => {}
                Some(Event::Key(key))
                    if (key.code, key.modifiers) == (KeyCode::Char('c'), KeyModifiers::CONTROL) =>
                {
                    return Ok(None);
                }
                event => return Ok(event),
            }
        }
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        restore();
    }
}

fn restore() {
    if IS_TAKEN.swap(false, Ordering::SeqCst) {
        // Each step is tried whatever became of the one before: the terminal may be gone.
        execute!(io::stdout(), DisableBracketedPaste).ok();
        execute!(io::stdout(), DisableMouseCapture).ok();
        execute!(io::stdout(), LeaveAlternateScreen, cursor::Show).ok();
        disable_raw_mode().ok();
    }
}
