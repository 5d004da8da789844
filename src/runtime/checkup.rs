//! Asks a venue everything that decides whether a profile can trade, and places nothing.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{mpsc, watch};

use super::Connected;
use crate::domain::amount::plain;
use crate::domain::text::{counted, span};
use crate::domain::{AccountEvent, Drift, KeyStatus, Link, Market, MarketEvent, VenueError};
use crate::venue::Venue;

const CLOCK_SAMPLES: usize = 3;
/// Spreads the samples over a second, which narrows a clock that gives whole seconds.
const SAMPLE_GAP: Duration = Duration::from_millis(330);
const STREAM_PATIENCE: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Good,
    /// Trading works, but there is something to know.
    Warning,
    Bad,
}

#[derive(Clone, Debug)]
pub struct Check {
    pub name: &'static str,
    pub verdict: Verdict,
    pub detail: String,
}

#[derive(Clone, Debug, Default)]
pub struct Checkup {
    pub drift: Option<Drift>,
    pub checks: Vec<Check>,
    /// The venue has confirmed the key, on this network.
    pub is_confirmed: bool,
}

impl std::fmt::Display for Check {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let word = match self.verdict {
            Verdict::Good => "ok",
            Verdict::Warning => "note",
            Verdict::Bad => "FAIL",
        };
        write!(f, "{word:<5}{:<10}{}", self.name, self.detail)
    }
}

impl Checkup {
    pub fn is_ok(&self) -> bool {
        self.checks.iter().all(|check| check.verdict != Verdict::Bad)
    }

    pub fn note(&mut self, name: &'static str, verdict: Verdict, detail: impl ToString) {
        self.checks.push(Check { name, verdict, detail: detail.to_string() });
    }

    fn or_fail<T>(&mut self, name: &'static str, result: Result<T, VenueError>) -> Option<T> {
        result.map_err(|error| self.note(name, Verdict::Bad, error)).ok()
    }

    /// The profile, the host, the clock, the key and the funds. It stops at a fault that would hide the rest.
    pub async fn of_key(connected: &Connected) -> Self {
        let mut checkup = Self::default();
        checkup.examine(connected).await;
        checkup
    }

    /// The same, with more clock samples, the streams and the rate budget.
    pub async fn of_everything(connected: &Connected) -> Self {
        let Connected { profile, venue, .. } = connected;
        for _ in 1..CLOCK_SAMPLES {
            if venue.sync_clock().await.is_err() {
                break;
            }
            tokio::time::sleep(SAMPLE_GAP).await;
        }
        let mut checkup = Self::of_key(connected).await;
        if checkup.drift.is_none() {
            return checkup;
        }
        let markets = checkup.or_fail("markets", venue.markets().await).unwrap_or_default();
        let (public, private) = tokio::join!(public_link(&**venue, markets.first().cloned()), async {
            if checkup.is_confirmed { private_link(&**venue).await } else { Link::Absent }
        });
        if checkup.checks.iter().all(|check| check.name != "markets") {
            let verdict = if markets.is_empty() { Verdict::Bad } else { Verdict::Good };
            let advice = if markets.is_empty() { " The venue may be under maintenance." } else { "" };
            checkup.note("markets", verdict, format!("{} listed.{advice}", counted(markets.len(), "market")));
        }
        checkup.note_link("prices", &public);
        if checkup.is_confirmed {
            checkup.note_link("updates", &private);
        }
        checkup.note(
            "budget",
            Verdict::Good,
            format!("These checks used {}% of the rate limit.", venue.vitals().budget_used),
        );
        if let Some(beat) = profile.capabilities.heartbeat.filter(|_| profile.has_keys) {
            let (every, limit) = (span(beat.every), span(beat.limit));
            let text = format!(
                "The console sends one every {every}; {limit} without one then cancels the key's orders. \
                 None was sent."
            );
            checkup.note("heartbeat", Verdict::Good, text);
        }
        checkup
    }

    async fn examine(&mut self, Connected { profile, venue, .. }: &Connected) -> Option<()> {
        let identity = match profile.has_keys {
            true => self.or_fail("profile", venue.identity().await),
            false => Some("No keys: it watches public data.".to_owned()),
        };
        identity.iter().for_each(|identity| self.note("profile", Verdict::Good, identity));
        let drift = self.or_fail("host", venue.sync_clock().await)?;
        self.drift = Some(drift);
        self.note("host", Verdict::Good, format!("It answers in {} ms.", drift.round_trip));
        self.note_clock(drift, profile.capabilities.clock_tolerance);
        identity.filter(|_| profile.has_keys)?;
        let key = self.or_fail("key", venue.key_status().await)?;
        self.or_fail("network", venue.check_network().await)?;
        self.is_confirmed = true;
        self.note_key(&key, super::now() + drift.offset);
        let account = self.or_fail("funds", venue.account().await)?;
        if account.equity.is_zero() && account.positions.is_empty() {
            self.note(
                "funds",
                Verdict::Bad,
                format!("The account holds nothing. Deposit {} on the venue's site.", account.currency),
            );
        } else {
            self.note(
                "funds",
                Verdict::Good,
                format!("Equity {} {}.", plain(account.equity.round_dp(2)), account.currency),
            );
        }
        Some(())
    }

    fn note_clock(&mut self, drift: Drift, tolerance: Option<i64>) {
        let measured =
            format!("The venue's clock minus yours is {:+} ms, ±{}.", drift.offset, drift.uncertainty);
        match tolerance {
            Some(tolerance) if drift.offset.abs() > tolerance / 4 => {
                let cure =
                    "Signatures are corrected for it, but turn on this machine's time synchronisation.";
                self.note(
                    "clock",
                    Verdict::Warning,
                    format!("{measured} It tolerates {} s. {cure}", tolerance / 1000),
                );
            }
            _ => self.note("clock", Verdict::Good, measured),
        }
    }

    fn note_key(&mut self, key: &KeyStatus, now: i64) {
        let scope = if key.scope.is_empty() { String::new() } else { format!(" ({})", key.scope) };
        self.note("key", Verdict::Good, format!("The venue confirms {}{scope}.", key.fingerprint));
        match key.expires_at.map(|at| at - now) {
            Some(left @ ..KeyStatus::EXPIRY_WARNING) => {
                self.note(
                    "expiry",
                    Verdict::Warning,
                    format!("The key ends in {}. Make a new one with `tickdesk setup`.", span(left)),
                );
            }
            Some(left) => self.note("expiry", Verdict::Good, format!("The key ends in {}.", span(left))),
            None => {}
        }
        if let Some(at) = key.token_expires_at {
            self.note("token", Verdict::Good, format!("The login lasts {}, and is renewed.", span(at - now)));
        }
        match &key.restriction {
            Some(why) => self.note("orders", Verdict::Bad, why),
            None => self.note("orders", Verdict::Good, "No restriction is known."),
        }
        key.warnings.iter().for_each(|warning| self.note("warning", Verdict::Warning, warning));
    }

    fn note_link(&mut self, name: &'static str, link: &Link) {
        match link {
            Link::Live => self.note(name, Verdict::Good, "The stream is live."),
            Link::Absent => {
                self.note(name, Verdict::Good, "The venue has no stream for this, so it is polled.")
            }
            Link::Connecting => {
                self.note(name, Verdict::Warning, "The stream is slow to open; polling stands in.")
            }
            Link::Down(why) => {
                self.note(name, Verdict::Warning, format!("The stream is down; polling stands in. {why}"))
            }
        }
    }
}

async fn public_link(venue: &dyn Venue, market: Option<Market>) -> Link {
    let ((_chooser, watched), (reporter, mut link)) =
        (watch::channel(market), watch::channel(Link::Connecting));
    let sink = Arc::new(move |event| {
        if let MarketEvent::Link(link) = event {
            reporter.send_replace(link);
        }
    });
    let settled =
        async { link.wait_for(|link| *link != Link::Connecting).await.map(|link| link.clone()).ok() };
    first_word(venue.stream_markets(watched, sink), settled).await
}

async fn private_link(venue: &dyn Venue) -> Link {
    let (sink, mut events) = mpsc::channel(64);
    let settled = async {
        loop {
            if let AccountEvent::Link(link @ (Link::Live | Link::Down(_))) = events.recv().await? {
                return Some(link);
            }
        }
    };
    first_word(venue.stream_account(sink), settled).await
}

async fn first_word(stream: impl Future<Output = ()>, settled: impl Future<Output = Option<Link>>) -> Link {
    tokio::select! {
        biased;
        link = settled => link.unwrap_or_default(),
        () = stream => Link::Absent,
        () = tokio::time::sleep(STREAM_PATIENCE) => Link::Connecting,
    }
}
