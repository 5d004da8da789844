//! One profile and one market of a `World`, so that a test reads the same on every venue and on paper.

use std::path::Path;

use rust_decimal::{Decimal, dec};
use serde_json::Value;
use tickdesk::sandbox::Front;

use super::PAPER;
use super::holdings::Holdings;
use super::process::{Process, comes_true};
use crate::binary::pty::Pty;
use crate::binary::{Run, World, small_bid};

pub struct Trader {
    pub world: World,
    /// A venue, or `PAPER`.
    pub place: &'static str,
    pub profile: &'static str,
    /// As it is typed, and as the venue's API spells it.
    pub market: &'static str,
    pub market_id: String,
}

impl Trader {
    pub fn new(place: &'static str) -> Self {
        let world = World::new();
        let profile = if place == PAPER { "kraken" } else { place };
        if place == PAPER {
            world.edit_config(|it| it.replace("[profiles.kraken]", "[profiles.kraken]\npaper = true"));
        }
        let (market, _) = small_bid(profile);
        let market_id = market_id(&world, profile);
        Self { world, place, profile, market, market_id }
    }

    pub fn home(&self) -> &Path {
        self.world.home.path()
    }

    pub fn front(&self) -> &Front {
        self.world.front(self.profile)
    }

    /// `coins` of ETH, or a like number of shares.
    pub fn size(&self, coins: Decimal) -> Decimal {
        (coins * if self.place == "openfish" { dec!(100) } else { dec!(1) }).normalize()
    }

    pub fn exec(&self, text: &str) -> Run {
        self.start(text).finish()
    }

    /// `exec` in the background.
    pub fn start(&self, text: &str) -> Process {
        Process::start(self.home(), &["exec", "-p", self.profile, "-m", self.market, text, "--yes", "--json"])
    }

    #[track_caller]
    pub fn tend(&self) -> Process {
        let tend = Process::start(self.home(), &["tend", "-p", self.profile]);
        tend.see(&["ready"]);
        tend
    }

    /// A console opens every profile, which costs five times as much, so the others are removed first.
    #[track_caller]
    pub fn console(&self) -> Pty {
        self.world.edit_config(|config| {
            let mut config: toml_edit::DocumentMut = config.parse().unwrap();
            config["profiles"].as_table_mut().unwrap().retain(|name, _| name == self.profile);
            config.to_string()
        });
        let mut console = Pty::open(self.home(), &["-p", self.profile, "-m", self.market]);
        console.see(&format!("{}]●", self.profile)).see("spread").see("Equity");
        console
    }

    pub fn set_price(&self, price: Decimal) {
        self.front().set_price(&self.market_id, price);
    }

    pub fn set_depth(&self, size: Option<Decimal>) {
        self.front().set_depth(&self.market_id, size);
    }

    pub fn holdings(&self) -> Holdings {
        match self.place {
            PAPER => Holdings::on_paper(&self.home().join("paper-kraken-kraken.json"), &self.market_id),
            _ => Holdings::at_venue(&self.front().ledger(), &self.market_id),
        }
    }

    #[track_caller]
    pub fn until(&self, what: &str, holds: impl Fn(&Holdings) -> bool) {
        assert!(comes_true(|| holds(&self.holdings())), "never saw {what}: {:#?}", self.holdings());
    }

    #[track_caller]
    pub fn assert(&self, what: &str, holds: impl Fn(&Holdings) -> bool) {
        let holdings = self.holdings();
        assert!(holds(&holdings), "wanted {what}: {holdings:#?}");
    }

    /// The rows of `tasks --json` that are of `kind`.
    pub fn tasks(&self, kind: &str) -> Vec<Value> {
        let rows = self.world.run(&["tasks", "--json"]).ok().json();
        rows.as_array().unwrap().iter().filter(|row| row["kind"] == kind).cloned().collect()
    }

    #[track_caller]
    pub fn until_no_task(&self, kind: &str) {
        assert!(comes_true(|| self.tasks(kind).is_empty()), "{:#?}", self.tasks(kind));
    }
}

pub fn market_id(world: &World, venue: &str) -> String {
    match venue {
        "orderly" => "PERP_ETH_USDC".to_owned(),
        "arcus" => "ETH-USD".to_owned(),
        "kraken" => "PF_ETHUSD".to_owned(),
        "dipcoin" => "ETH-PERP".to_owned(),
        _ => {
            let (market, bid) = small_bid(venue);
            let preview = world.run(&["exec", "-p", venue, "-m", market, bid, "--dry-run", "--json"]);
            preview.ok().order()["market"].as_str().unwrap().to_owned()
        }
    }
}

impl Run {
    /// Checks the exit code and the `error` of `exec --json`.
    #[track_caller]
    pub fn fails_as(self, exit_code: i32, error_code: &str) -> Self {
        let error = &self.json()["error"];
        let has_message = error["message"].as_str().is_some_and(|message| !message.is_empty());
        assert!(
            self.code == exit_code && error["code"] == error_code && has_message,
            "wanted {exit_code} and {error_code:?}: {self:#?}"
        );
        self
    }

    /// What the orders that `exec` printed have filled, in all.
    pub fn filled(&self) -> Decimal {
        let result = self.json();
        result["orders"].as_array().unwrap().iter().map(|it| crate::binary::decimal(&it["filled"])).sum()
    }
}
