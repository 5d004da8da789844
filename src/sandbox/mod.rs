//! Practice venues on loopback: one matching engine behind a front for each venue's protocol.
//!
//! Nothing here may import from the adapters or the domain. The two sides are written apart, so that one
//! misreading of a venue cannot pass on both. Where a venue's behaviour is not documented, the choice
//! that its front makes is noted at that place.

mod arcus;
mod condition;
mod config;
mod dipcoin;
pub mod engine;
mod front;
mod kraken;
mod ledger;
mod openfish;
mod orderly;
pub mod serve;

use std::{io, path::Path, sync::Arc};

pub use condition::Condition;
pub use front::Front;
pub use ledger::{Ledger, LedgerFill, LedgerOrder, LedgerPosition};
pub use serve::{Fault, LoggedRequest};
use serve::{Host, Protocol};
use tokio::sync::watch;

/// Builds a front, given the time on its clock.
type Build = fn(&Options, i64) -> Box<dyn Protocol>;

const VENUES: &[(&str, Build)] = &[
    ("orderly", orderly::build),
    ("arcus", arcus::build),
    ("kraken", kraken::build),
    ("dipcoin", dipcoin::build),
    ("openfish", openfish::build),
];

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Decides the price history, the books and the keys.
    pub seed: u64,
    /// Freezes prices: only users trade, and the house refills what they take.
    pub still: bool,
    /// How far the venues' clocks run ahead of this machine's.
    pub skew_ms: i64,
}

/// Dropping it stops the servers and cuts their sockets.
pub struct Sandbox {
    fronts: Vec<Front>,
    _running: watch::Sender<()>,
}

impl Sandbox {
    /// Serves every venue on a free loopback port, on the caller's runtime.
    pub async fn start(options: Options) -> io::Result<Self> {
        let (running, stop) = watch::channel(());
        let mut fronts = Vec::new();
        for (venue, build) in VENUES {
            let host = Arc::new(Host::new(build(&options, Host::clock(options.skew_ms)), options.skew_ms));
            let address = serve::listen(host.clone(), stop.clone()).await?;
            fronts.push(Front { venue, address, host });
        }
        Ok(Self { fronts, _running: running })
    }

    /// Writes `dir/config.toml` with a funded profile for each venue, and their key files.
    /// A `config.toml` that a sandbox did not write is left alone, with an error.
    pub fn write_config(&self, dir: &Path) -> io::Result<()> {
        config::write(&self.fronts, dir)
    }

    pub fn fronts(&self) -> &[Front] {
        &self.fronts
    }

    pub fn front(&self, venue: &str) -> Option<&Front> {
        self.fronts.iter().find(|front| front.venue == venue)
    }
}
