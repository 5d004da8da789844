//! Every flag, defined once.

use std::path::PathBuf;

use clap::{Args, Parser};

const EXAMPLES: &str = "\
Examples:
  tickdesk demo                                  practise on a simulated market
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
