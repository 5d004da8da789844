//! Every flag, defined once.

use std::collections::BTreeMap;
use std::path::PathBuf;

use clap::{Args, Parser};

use super::Failure;
use crate::runtime;
use crate::sandbox::Fault;

const EXAMPLES: &str = "\
Examples:
  tickdesk demo                                  practise on a simulated market
  tickdesk setup                                 set up a key, step by step
  tickdesk book -p main -m ETH
  tickdesk exec -p main -m ETH 'buy $500 at bid po'
  tickdesk orders -p main --json

Exit codes: 0 done, 1 refused or failed, 2 bad usage, 3 outcome unknown.
TICKDESK_HOME=DIR keeps every file in DIR.";

/// A terminal console for trading by hand. With no command, it opens the console.
#[derive(Parser)]
#[command(name = "tickdesk", version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Subcommand>,
    #[command(flatten)]
    pub selection: Selection,
}

#[derive(Args, Clone)]
pub struct Selection {
    /// The profile to use; may be left out if the config has one, or a default
    #[arg(short, long, global = true)]
    pub profile: Option<String>,
    /// A market's id, or any short name that fits only one
    #[arg(short, long, global = true)]
    pub market: Option<String>,
    /// Print JSON, with decimals as strings
    #[arg(long, global = true)]
    pub json: bool,
}

#[derive(clap::Subcommand)]
pub enum Subcommand {
    /// Open the console on practice venues; touches none of your files
    Demo(World),
    /// Serve the practice venues on loopback and write a config for them
    Sandbox(SandboxArguments),
    /// Set up a key, step by step
    Setup {
        /// Rehearse on practice venues, with files that are thrown away
        #[arg(long)]
        sandbox: bool,
        #[command(flatten)]
        given: Presets,
    },
    /// Check keys, clock and reachability, and say how to cure what fails
    Doctor,
    /// List, add or remove profiles
    #[command(subcommand)]
    Profile(ProfileCommand),
    /// Manage the vault
    #[command(subcommand)]
    Vault(VaultCommand),
    /// List markets and their rules
    Markets,
    /// Show a market's order book
    Book {
        /// Levels a side [default: 20, or all with --json]
        #[arg(long)]
        depth: Option<usize>,
    },
    /// Show equity and balances
    Account,
    /// List open positions
    Positions,
    /// List open orders, and any whose outcome is unknown
    Orders,
    /// List the latest fills
    Fills,
    /// Run one trading command, as typed at the console's prompt
    Exec(ExecArguments),
    /// Keep stops, tactics, heartbeats and the dead-man switch going, with no screen
    Tend,
    /// List the stops, exits, tactics and alerts that any process is working on
    Tasks {
        /// Also those that have ended
        #[arg(long)]
        all: bool,
    },
    /// Write the journal's orders or fills as CSV or JSON
    Export(ExportArguments),
    /// Print the completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Make any signed REST call
    Request(RequestArguments),
}

#[derive(Args, Default)]
pub struct World {
    /// The same seed gives the same price history
    #[arg(long)]
    pub seed: Option<u64>,
    /// Freeze prices
    #[arg(long)]
    pub still: bool,
    /// Set the venues' clocks this many seconds ahead
    #[arg(long, value_name = "SECONDS", default_value_t = 0, allow_negative_numbers = true)]
    pub skew: i32,
    /// Make the venues fail at random: in these ways, or in all that pass by themselves
    #[arg(long, value_name = "LIST", value_delimiter = ',', num_args = 0..=1)]
    pub faults: Option<Vec<Fault>>,
    /// The percentage of writes that a fault strikes
    #[arg(long, value_name = "PERCENT", default_value_t = 20, requires = "faults")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=100))]
    pub fault_rate: u32,
}

#[derive(Args)]
pub struct SandboxArguments {
    /// Where to write config.toml and the keys; use it as TICKDESK_HOME
    #[arg(long)]
    pub dir: PathBuf,
    #[command(flatten)]
    pub world: World,
}

#[derive(Args)]
pub struct Consent {
    /// Send without asking
    #[arg(short, long)]
    pub yes: bool,
    /// Show what would be sent, and send nothing
    #[arg(long)]
    pub dry_run: bool,
}

#[derive(Args)]
pub struct ExecArguments {
    /// Such as 'buy 0.5 at 3100 sl 3050'. Quote it, or the shell will eat a $
    #[arg(required = true)]
    pub text: Vec<String>,
    #[command(flatten)]
    pub consent: Consent,
}

#[derive(Args)]
pub struct RequestArguments {
    #[arg(value_parser = ["GET", "POST", "PUT", "PATCH", "DELETE"], ignore_case = true)]
    pub method: String,
    /// Path and query, sent as given
    pub path: String,
    /// The body, sent as given
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub body: Option<String>,
    /// Sign with this time, in the venue's own unit
    #[arg(long, value_name = "T", requires = "dry_run")]
    pub timestamp: Option<u64>,
    #[command(flatten)]
    pub consent: Consent,
}

#[derive(clap::Subcommand)]
pub enum VaultCommand {
    /// Change its passphrase; a script gives the new one in TICKDESK_NEW_PASSPHRASE
    Passphrase,
}

#[derive(clap::Subcommand)]
pub enum ProfileCommand {
    /// List the profiles
    List,
    /// Import or create a key, check it and save it
    Add(AddArguments),
    /// Remove a profile from the config
    Remove(RemoveArguments),
}

#[derive(Args)]
pub struct Presets {
    /// A value that is no secret, such as account_id=0x… or signing=documented
    #[arg(long, value_name = "FIELD=VALUE")]
    set: Vec<String>,
}

impl Presets {
    pub fn options(&self) -> Result<BTreeMap<String, String>, Failure> {
        const OTHERS: [&str; 6] = ["rest_url", "broker", "signer", "signature", "invitation", "email"];
        let read = |text: &String| match text.split_once('=') {
            Some((field, _)) if runtime::is_secret(field) => Err(Failure::Usage(format!(
                "`{field}` is a secret, and other programs can read arguments. Use --from {field}=env:NAME."
            ))),
            Some((field, value)) if runtime::is_field(field) || OTHERS.contains(&field) => {
                Ok((field.to_owned(), value.to_owned()))
            }
            _ => Err(Failure::Usage(format!(
                "--set takes FIELD=VALUE, for a field of the venue or one of: {}.",
                OTHERS.join(", ")
            ))),
        };
        self.set.iter().map(read).collect()
    }
}

#[derive(Args)]
pub struct Given {
    #[command(flatten)]
    pub presets: Presets,
    /// Where to read a value: FIELD=env:NAME, FIELD=file:PATH or FIELD=stdin
    #[arg(long, value_name = "FIELD=SOURCE")]
    pub from: Vec<String>,
}

#[derive(Args)]
pub struct AddArguments {
    pub name: String,
    #[arg(long)]
    pub venue: String,
    #[arg(long)]
    pub network: String,
    /// Create a key instead of importing one
    #[arg(long)]
    pub create: bool,
    /// Where secrets stay [default: source if they all come from env or files, else vault]
    #[arg(long, value_parser = ["source", "vault", "file"])]
    pub keep: Option<String>,
    /// Save it even if the venue does not confirm it
    #[arg(long)]
    pub unchecked: bool,
    #[command(flatten)]
    pub given: Given,
}

#[derive(Args)]
pub struct RemoveArguments {
    pub name: String,
    /// Revoke its key at the venue first
    #[arg(long)]
    pub revoke: bool,
    /// Also delete the secrets that set-up stored for it
    #[arg(long)]
    pub forget: bool,
    /// Ask nothing
    #[arg(short, long)]
    pub yes: bool,
    #[command(flatten)]
    pub given: Given,
}

#[derive(Args)]
pub struct ExportArguments {
    #[arg(value_parser = ["fills", "orders"], default_value = "fills")]
    pub what: String,
    #[arg(long, value_parser = ["csv", "json"], default_value = "csv")]
    pub format: String,
    /// The first day, in UTC, such as 2026-12-01
    #[arg(long, value_name = "DATE")]
    pub from: Option<String>,
    /// The last day
    #[arg(long, value_name = "DATE")]
    pub to: Option<String>,
}
