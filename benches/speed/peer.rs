//! Runs `peer.py`.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

pub fn command(job: &[&str]) -> Command {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let python = root.join("target/ccxt/bin/python");
    assert!(python.exists(), "ccxt is not installed; benches/run installs it");
    let mut command = Command::new(python);
    command.arg(root.join("benches/peer.py")).args(job).env("PYTHONPATH", root.join("tests/ccxt"));
    command
}

/// A process, ours or the peer, that has printed its answer. It is ended when dropped.
pub struct Answered {
    pub child: Child,
    pub json: Value,
    /// From before the process was started.
    pub after: Duration,
}

pub fn ask(mut command: Command, home: &Path) -> Answered {
    command.env("TICKDESK_HOME", home).stdin(Stdio::piped()).stdout(Stdio::piped());
    let started = Instant::now();
    let mut answered = Answered { child: command.spawn().unwrap(), json: Value::Null, after: Duration::ZERO };
    let (mut output, mut text) = (BufReader::new(answered.child.stdout.as_mut().unwrap()), String::new());
    while answered.json.is_null() {
        assert!(output.read_line(&mut text).unwrap() > 0, "{command:?} ended without an answer");
        (answered.json, answered.after) =
            (serde_json::from_str(&text).unwrap_or_default(), started.elapsed());
    }
    answered
}

impl Answered {
    pub fn timed(&self) -> Duration {
        Duration::from_nanos(self.json["nanos"].as_u64().unwrap())
    }
}

impl Drop for Answered {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}
