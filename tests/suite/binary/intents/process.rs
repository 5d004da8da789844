//! The binary running in the background. It is killed when dropped.

use std::path::Path;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use tempfile::NamedTempFile;

use crate::binary::{Run, command};

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(25);
/// Longer than an exit goes on trying.
const ENDING_PATIENCE: Duration = Duration::from_secs(50);
pub const PROBE_PAUSE: Duration = Duration::from_millis(20);

/// Returns whether `holds` came true.
pub fn comes_true(holds: impl FnMut() -> bool) -> bool {
    comes_true_within(PATIENCE, holds)
}

fn comes_true_within(patience: Duration, mut holds: impl FnMut() -> bool) -> bool {
    let deadline = Instant::now() + patience;
    while !holds() {
        if Instant::now() > deadline {
            return false;
        }
        std::thread::sleep(PROBE_PAUSE);
    }
    true
}

pub struct Process {
    child: Child,
    out: NamedTempFile,
    err: NamedTempFile,
}

impl Process {
    pub fn start(home: &Path, arguments: &[&str]) -> Self {
        let out = NamedTempFile::new().unwrap();
        let err = NamedTempFile::new().unwrap();
        let child = command(home, arguments)
            .stdout(out.reopen().unwrap())
            .stderr(err.reopen().unwrap())
            .spawn()
            .unwrap();
        Self { child, out, err }
    }

    pub fn printed(&self) -> String {
        text_of(&self.out) + &text_of(&self.err)
    }

    /// Waits for one line that holds all of `parts`, and returns it.
    #[track_caller]
    pub fn see(&self, parts: &[&str]) -> String {
        let is_wanted = |line: &&str| parts.iter().all(|part| line.contains(part));
        let find = || self.printed().lines().find(is_wanted).map(str::to_owned);
        assert!(comes_true(|| find().is_some()), "never saw {parts:?}:\n{}", self.printed());
        find().unwrap()
    }

    #[track_caller]
    pub fn assert_no_alarm(&self) {
        assert!(!self.printed().contains("ALARM"), "{}", self.printed());
    }

    pub fn signal(&self, name: &str) {
        let kill = format!("kill -s {name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    pub fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    /// SIGKILL. The process is gone when this returns.
    pub fn kill(self) {}

    /// Waits for it to end by itself.
    #[track_caller]
    pub fn finish(mut self) -> Run {
        let has_ended = comes_true_within(ENDING_PATIENCE, || !self.is_running());
        assert!(has_ended, "still running:\n{}", self.printed());
        let status = self.child.wait().unwrap();
        let code = status.code().unwrap_or_else(|| panic!("{status}:\n{}", self.printed()));
        Run { code, out: text_of(&self.out), err: text_of(&self.err) }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let place = std::thread::current().name().unwrap_or_default().to_owned();
            eprintln!("{place}: a process had printed:\n{}", self.printed());
        }
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

fn text_of(file: &NamedTempFile) -> String {
    String::from_utf8_lossy(&std::fs::read(file).unwrap()).into_owned()
}
