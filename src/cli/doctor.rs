//! `doctor`: keys, clock and reachability, each with its cure.

use serde_json::{Value, json};

use super::arguments::Selection;
use super::{Failure, output, start_log, vault};
use crate::runtime;
use crate::runtime::checkup::{Checkup, Verdict};
use crate::store::{Config, Home, ProfileConfig};

pub async fn run(selection: &Selection) -> Result<(), Failure> {
    let home = Home::locate()?;
    let config = Config::load(&home.config())?;
    let chosen =
        runtime::choose(&config, selection.profile.as_deref())?.filter(|_| selection.profile.is_some());
    let profiles: Vec<&ProfileConfig> =
        chosen.map_or_else(|| config.profiles.iter().collect(), |only| vec![only]);
    start_log(&home);
    let unlocked = vault::unlock_for(&config, profiles.iter().copied());
    let examine = async |profile: &&ProfileConfig| {
        let connected = match &unlocked {
            Err(why) if profile.uses_vault() => Err(why.clone()),
            _ => runtime::connect(&config, profile).map_err(|error| error.to_string()),
        };
        match connected {
            Ok(connected) => Checkup::of_everything(&connected).await,
            Err(why) => {
                let mut checkup = Checkup::default();
                checkup.note("profile", Verdict::Bad, why);
                checkup
            }
        }
    };
    let checkups = futures_util::future::join_all(profiles.iter().map(examine)).await;
    let named = profiles.iter().map(|profile| profile.name.as_str()).zip(&checkups);
    if selection.json {
        output::print_json(&named.map(|(name, checkup)| as_json(name, checkup)).collect());
    } else {
        named.for_each(|(name, checkup)| output::print(&as_text(name, checkup)));
    }
    if checkups.iter().all(Checkup::is_ok) { Ok(()) } else { Err(Failure::Refused(String::new())) }
}

pub fn as_json(profile: &str, checkup: &Checkup) -> Value {
    let checks = checkup.checks.iter().map(|check| {
        let (ok, warning) = (check.verdict != Verdict::Bad, check.verdict == Verdict::Warning);
        json!({ "name": check.name, "ok": ok, "warning": warning, "detail": check.detail })
    });
    json!({
        "profile": profile,
        "ok": checkup.is_ok(),
        "drift_ms": checkup.drift.map(|drift| drift.offset),
        "checks": checks.collect::<Value>(),
    })
}

pub fn as_text(profile: &str, checkup: &Checkup) -> String {
    let checks: String = checkup.checks.iter().map(|check| format!("  {check}\n")).collect();
    format!("{profile}: {}\n{checks}", if checkup.is_ok() { "ok" } else { "CANNOT TRADE" })
}
