//! The real binary in a pseudo-terminal. Output is stamped as it arrives and parsed later, so that parsing is
//! in no figure.

use std::io::{Read, Write};
use std::path::Path;
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use portable_pty::{Child, CommandBuilder, MasterPty, PtySize, native_pty_system};

const PATIENCE: Duration = Duration::from_secs(30);

pub struct Console {
    pub started: Instant,
    pub child: Box<dyn Child + Send + Sync>,
    keyboard: Box<dyn Write + Send>,
    output: Receiver<(Instant, Vec<u8>)>,
    terminal: vt100::Parser,
    drawn_at: Instant,
    _master: Box<dyn MasterPty + Send>,
}

impl Console {
    pub fn open(home: &Path) -> Self {
        // Each start is a first one.
        std::fs::remove_file(home.join("console.json")).ok();
        let pair =
            native_pty_system().openpty(PtySize { rows: 36, cols: 120, ..PtySize::default() }).unwrap();
        let (mut screen, (sender, output)) = (pair.master.try_clone_reader().unwrap(), channel());
        std::thread::spawn(move || {
            let mut chunk = [0; 1 << 16];
            while let Ok(count @ 1..) = screen.read(&mut chunk) {
                sender.send((Instant::now(), chunk[..count].to_vec())).ok();
            }
        });
        let mut command = CommandBuilder::new(crate::BINARY);
        command.env("TICKDESK_HOME", home);
        let started = Instant::now();
        Self {
            started,
            child: pair.slave.spawn_command(command).unwrap(),
            keyboard: pair.master.take_writer().unwrap(),
            output,
            terminal: vt100::Parser::new(36.try_into().unwrap(), 120.try_into().unwrap(), 0),
            drawn_at: started,
            _master: pair.master,
        }
    }

    /// Takes in what has been drawn so far, and returns it as text.
    pub fn screen(&mut self) -> String {
        while let Ok(chunk) = self.output.try_recv() {
            self.take_in(chunk);
        }
        self.terminal.screen().contents()
    }

    fn take_in(&mut self, (at, bytes): (Instant, Vec<u8>)) {
        self.terminal.process(&bytes);
        self.drawn_at = at;
    }

    pub fn press(&mut self, keys: &str) -> Instant {
        self.screen();
        let pressed = Instant::now();
        self.keyboard.write_all(keys.as_bytes()).unwrap();
        pressed
    }

    /// When the output arrived that made `holds` true of the screen.
    pub fn until(&mut self, what: &str, holds: impl Fn(&str) -> bool) -> Instant {
        let deadline = Instant::now() + PATIENCE;
        loop {
            let screen = self.terminal.screen().contents();
            if holds(&screen) {
                return self.drawn_at;
            }
            match self.output.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
                Ok(chunk) if Instant::now() < deadline => self.take_in(chunk),
                _ => panic!("never saw {what}:\n{screen}"),
            }
        }
    }

    pub fn see(&mut self, text: &str) -> Instant {
        self.until(text, |screen| screen.contains(text))
    }

    /// Until the hint bar, which is drawn last.
    pub fn first_frame(&mut self) -> Duration {
        self.see("q quit") - self.started
    }

    pub fn see_all_keys_accepted(&mut self) {
        self.until("five good keys", |screen| {
            screen.lines().next().unwrap_or_default().matches('●').count() == 5
        });
    }

    /// Types a command and waits for its review.
    pub fn review(&mut self, command: &str) {
        self.see("q quit");
        self.press(&format!(":{command}\r"));
        self.see("y send");
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}
