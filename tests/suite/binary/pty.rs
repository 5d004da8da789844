//! The binary in a pseudo-terminal, with its screen read back as text.

use std::io::{Read, Write};
use std::path::Path;
use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;

use portable_pty::{Child, CommandBuilder, MasterPty, PtySize, native_pty_system};

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(30);

pub const ENTER: &str = "\r";
pub const DOWN: &str = "\x1b[B";
pub const UP: &str = "\x1b[A";
pub const RIGHT: &str = "\x1b[C";

pub struct Pty {
    master: Box<dyn MasterPty + Send>,
    child: Box<dyn Child + Send + Sync>,
    keyboard: Box<dyn Write + Send>,
    shared: Arc<(Mutex<Output>, Condvar)>,
    first_modes: String,
}

struct Output {
    terminal: vt100::Parser,
    bytes: Vec<u8>,
    has_ended: bool,
}

impl Pty {
    pub fn open(home: &Path, arguments: &[&str]) -> Self {
        Self::sized(home, arguments, (120, 36), &[])
    }

    pub fn sized(home: &Path, arguments: &[&str], (cols, rows): (u16, u16), env: &[(&str, &str)]) -> Self {
        let pair = native_pty_system().openpty(PtySize { rows, cols, ..PtySize::default() }).unwrap();
        let first_modes = modes(&*pair.master);
        let mut command = CommandBuilder::new(super::BINARY);
        command.args(arguments);
        command.env("TICKDESK_HOME", home);
        env.iter().for_each(|(name, value)| command.env(name, value));
        let child = pair.slave.spawn_command(command).unwrap();
        let output = Output {
            terminal: vt100::Parser::new(rows.try_into().unwrap(), cols.try_into().unwrap(), 0),
            bytes: Vec::new(),
            has_ended: false,
        };
        let shared = Arc::new((Mutex::new(output), Condvar::new()));
        let (mut screen, feed) = (pair.master.try_clone_reader().unwrap(), Arc::clone(&shared));
        std::thread::spawn(move || {
            let mut chunk = [0; 1 << 16];
            loop {
                let count = screen.read(&mut chunk).unwrap_or(0);
                let mut output = feed.0.lock().unwrap();
                output.terminal.process(&chunk[..count]);
                output.bytes.extend(&chunk[..count]);
                output.has_ended = count == 0;
                feed.1.notify_all();
                if count == 0 {
                    return;
                }
            }
        });
        Self { keyboard: pair.master.take_writer().unwrap(), master: pair.master, child, shared, first_modes }
    }

    pub fn press(&mut self, keys: &str) -> &mut Self {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
        self
    }

    pub fn paste(&mut self, text: &str) -> &mut Self {
        self.press(&format!("\x1b[200~{text}\x1b[201~"))
    }

    /// Esc in a form that the key after it cannot be mistaken for a part of.
    pub fn escape(&mut self) -> &mut Self {
        self.press("\x1b[27u")
    }

    /// Waits for the review and confirms it.
    #[track_caller]
    pub fn confirm(&mut self) -> &mut Self {
        self.see("y send").press("y").lose("y send")
    }

    /// Types a command, waits until its preview shows `preview`, and sends it.
    #[track_caller]
    pub fn command(&mut self, text: &str, preview: &str) -> &mut Self {
        self.press(&format!(":{text}")).see(&format!(": {text}")).see(preview).press(ENTER).confirm()
    }

    pub fn resize(&mut self, cols: u16, rows: u16) -> &mut Self {
        self.shared
            .0
            .lock()
            .unwrap()
            .terminal
            .screen_mut()
            .set_size(rows.try_into().unwrap(), cols.try_into().unwrap());
        self.master.resize(PtySize { rows, cols, ..PtySize::default() }).unwrap();
        self
    }

    #[track_caller]
    pub fn until(&mut self, what: &str, holds: impl Fn(&str) -> bool) -> &mut Self {
        let is_waiting =
            |output: &mut Output| !output.has_ended && !holds(&output.terminal.screen().contents());
        let (output, _) =
            self.shared.1.wait_timeout_while(self.shared.0.lock().unwrap(), PATIENCE, is_waiting).unwrap();
        let screen = output.terminal.screen().contents();
        drop(output);
        assert!(holds(&screen), "never saw {what}:\n{screen}");
        self
    }

    #[track_caller]
    pub fn see(&mut self, text: &str) -> &mut Self {
        self.until(&format!("{text:?}"), |screen| screen.contains(text))
    }

    #[track_caller]
    pub fn lose(&mut self, text: &str) -> &mut Self {
        self.until(&format!("{text:?} go"), |screen| !screen.contains(text))
    }

    /// Waits for one line that holds all of `parts`.
    #[track_caller]
    pub fn see_row(&mut self, parts: &[&str]) -> &mut Self {
        self.until(&format!("{parts:?}"), |screen| {
            screen.lines().any(|line| parts.iter().all(|part| line.contains(part)))
        })
    }

    /// Clicks the first character of the last `text` on screen.
    #[track_caller]
    pub fn click(&mut self, text: &str) -> &mut Self {
        let screen = self.see(text).screen();
        let (row, line) = screen.lines().enumerate().filter(|(_, line)| line.contains(text)).last().unwrap();
        self.click_at(line[..line.rfind(text).unwrap()].chars().count(), row)
    }

    pub fn click_at(&mut self, column: usize, row: usize) -> &mut Self {
        self.press(&format!("\x1b[<0;{0};{1}M\x1b[<0;{0};{1}m", column + 1, row + 1))
    }

    pub fn screen(&self) -> String {
        self.shared.0.lock().unwrap().terminal.screen().contents()
    }

    /// A prompt is printed before echo is turned off.
    pub fn until_unechoed(&mut self) -> &mut Self {
        let deadline = std::time::Instant::now() + PATIENCE;
        while modes(&*self.master) == self.first_modes {
            assert!(std::time::Instant::now() < deadline, "echo stayed on");
            std::thread::yield_now();
        }
        self
    }

    /// Everything that was ever written to the terminal.
    pub fn transcript(&self) -> String {
        String::from_utf8_lossy(&self.shared.0.lock().unwrap().bytes).into_owned()
    }

    pub fn signal(&mut self, name: &str) -> &mut Self {
        let kill = format!("kill -s {name} {}", self.child.process_id().unwrap());
        assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        self
    }

    /// Waits for the end, checks that the terminal is as it was found, and returns the exit code.
    #[track_caller]
    pub fn ends_restored(&mut self) -> u32 {
        let output = self.shared.0.lock().unwrap();
        let (output, _) =
            self.shared.1.wait_timeout_while(output, PATIENCE, |output| !output.has_ended).unwrap();
        let screen = output.terminal.screen();
        assert!(output.has_ended, "still running:\n{}", screen.contents());
        assert!(!screen.alternate_screen() && !screen.hide_cursor() && !screen.bracketed_paste());
        assert_eq!(screen.mouse_protocol_mode(), vt100::MouseProtocolMode::None);
        assert_eq!(modes(&*self.master), self.first_modes);
        self.child.wait().unwrap().exit_code()
    }
}

impl Drop for Pty {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

/// Echo, line editing and signals: what raw mode turns off.
fn modes(master: &dyn MasterPty) -> String {
    format!(
        "{:?}",
        master.get_termios().map(|modes| (modes.local_flags, modes.input_flags, modes.output_flags))
    )
}
