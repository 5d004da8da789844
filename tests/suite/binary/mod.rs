//! Tests that run the real binary, by its command line or, on Unix, in a pseudo-terminal.

#[cfg(unix)]
mod console;
#[cfg(unix)]
mod crashes;
#[cfg(unix)]
mod desk;
mod doctor;
pub mod every_venue;
mod failures;
mod formats;
#[cfg(unix)]
mod intents;
mod keys;
mod one_shot;
mod paper;
#[cfg(unix)]
mod pty;
mod stored_files;
mod vault;
#[cfg(unix)]
mod wizard;

use std::path::Path;
use std::process::{Command, Stdio};

use rust_decimal::Decimal;
use serde_json::Value;
use tempfile::TempDir;
use tickdesk::sandbox::{Front, Options, Sandbox};

pub const VENUES: [&str; 5] = ["orderly", "arcus", "kraken", "dipcoin", "openfish"];
pub const BINARY: &str = env!("CARGO_BIN_EXE_tickdesk");

/// A still sandbox in this process, and a home whose config points at it.
pub struct World {
    pub home: TempDir,
    pub sandbox: Sandbox,
    pub threads: tokio::runtime::Runtime,
}

impl World {
    pub fn new() -> Self {
        Self::with(Options::default())
    }

    pub fn with(options: Options) -> Self {
        let threads =
            tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build().unwrap();
        let sandbox = threads.block_on(Sandbox::start(Options { still: true, ..options })).unwrap();
        let home = TempDir::new().unwrap();
        sandbox.write_config(home.path()).unwrap();
        sandbox.fronts().iter().for_each(|front| front.set_rate_limits(false));
        Self { home, sandbox, threads }
    }

    pub fn front(&self, venue: &str) -> &Front {
        self.sandbox.front(venue).unwrap()
    }

    pub fn run(&self, arguments: &[&str]) -> Run {
        run(self.home.path(), arguments)
    }

    pub fn read(&self, profile: &str, what: &str) -> Value {
        self.run(&[what, "-p", profile, "--json"]).ok().json()
    }

    pub fn exec(&self, profile: &str, market: &str, text: &str) -> Run {
        self.run(&["exec", "-p", profile, "-m", market, text, "--yes", "--json"])
    }

    /// A field of the venue's funded profile.
    pub fn field(&self, venue: &str, name: &str) -> String {
        self.front(venue).profile_fields().into_iter().find(|(field, _)| field == name).unwrap().1
    }

    /// The arguments and environment of a `profile add` that imports the venue's funded key.
    pub fn import(&self, home: &Path, name: &str, venue: &str, more: &[&str]) -> Command {
        let url = format!("rest_url={}", self.front(venue).rest_url());
        let mut add =
            command(home, &["profile", "add", name, "--venue", venue, "--network", "sandbox", "--set", &url]);
        for (field, value) in self.front(venue).profile_fields() {
            add.env(format!("DESK_{field}"), value).args(["--from", &format!("{field}=env:DESK_{field}")]);
        }
        add.args(more);
        add
    }

    /// A small order that rests.
    pub fn bid(&self, venue: &str) -> Run {
        let (market, text) = small_bid(venue);
        self.exec(venue, market, text)
    }

    pub fn edit_config(&self, edit: impl FnOnce(String) -> String) {
        let path = self.home.path().join("config.toml");
        std::fs::write(&path, edit(std::fs::read_to_string(&path).unwrap())).unwrap();
    }
}

#[derive(Debug)]
pub struct Run {
    pub code: i32,
    pub out: String,
    pub err: String,
}

pub fn command(home: &Path, arguments: &[&str]) -> Command {
    let mut command = Command::new(BINARY);
    command.args(arguments).env("TICKDESK_HOME", home).stdin(Stdio::null());
    command
}

pub fn run(home: &Path, arguments: &[&str]) -> Run {
    finish(&mut command(home, arguments))
}

pub fn finish(command: &mut Command) -> Run {
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Run { code: output.status.code().unwrap(), out: text(output.stdout), err: text(output.stderr) }
}

impl Run {
    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.code, 0, "{self:#?}");
        self
    }

    #[track_caller]
    pub fn fails(self, code: i32, words: &str) -> Self {
        assert!(self.code == code && self.err.contains(words), "wanted {code} and {words:?}: {self:#?}");
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("{self:#?}"))
    }

    /// The last order that `exec` printed.
    #[track_caller]
    pub fn order(&self) -> Value {
        self.json()["orders"].as_array().unwrap().last().unwrap().clone()
    }
}

#[track_caller]
pub fn decimal(value: &Value) -> Decimal {
    value.as_str().unwrap().parse().unwrap()
}

pub fn small_bid(venue: &str) -> (&'static str, &'static str) {
    if venue == "openfish" { ("oslo yes", "buy 10 at 50c") } else { ("ETH", "buy 0.1 at 3100") }
}
