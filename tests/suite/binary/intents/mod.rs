//! Whatever takes several orders, tried as a trader would and judged by what the venue then holds.

mod brackets;
mod buying_power;
mod cover;
mod crashes;
mod exits;
mod holdings;
mod identity;
mod leftovers;
mod process;
mod reports;
mod review;
mod stops;
mod tactics;
mod tasks;
mod tending;
mod trader;

use self::trader::Trader;
use super::every_venue::on_each;

/// A paper account on Kraken's prices.
const PAPER: &str = "paper";
const EVERYWHERE: [&str; 6] = ["orderly", "arcus", "kraken", "dipcoin", "openfish", PAPER];
const WITH_STOPS: [&str; 5] = ["orderly", "arcus", "kraken", "dipcoin", PAPER];
const VENUES_WITH_STOPS: [&str; 4] = ["orderly", "arcus", "kraken", "dipcoin"];

/// Runs `check` at each of `places` at once, each with a sandbox and a home of its own.
fn trade_on(places: &[&'static str], check: impl Fn(&Trader) + Sync) {
    on_each(places, |place| check(&Trader::new(place)));
}
