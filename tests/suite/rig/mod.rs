//! Scaffolding for the tests of every adapter. Nothing here names a venue or leaves loopback.

mod feeds;
mod stage;
mod stub;

use std::sync::Arc;
use std::time::Duration;

pub use feeds::Feed;
use serde_json::Value;
pub use stage::Stage;
pub use stub::{Answer, Seen, Stub};
use tickdesk::domain::{Outcome, VenueError};
use tickdesk::venue::{Credential, FieldKind, Network, Settings, Venue, descriptor};
use tokio::time::{Instant, sleep};

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(10);

/// A sandbox profile of `venue`. Of two fields with one name, the later counts.
pub fn settings(venue: &str, rest_url: &str, fields: &[(impl AsRef<str>, impl AsRef<str>)]) -> Settings {
    let options = [("rest_url".to_owned(), rest_url.to_owned())].into();
    let mut settings =
        Settings { network: &Network::SANDBOX, options, credentials: [].into(), ca_file: None };
    for (name, value) in fields {
        let (name, value) = (name.as_ref().to_owned(), value.as_ref().to_owned());
        let field = descriptor(venue).unwrap().fields.iter().find(|field| field.name == name).unwrap();
        if matches!(field.kind, FieldKind::Identity | FieldKind::Secret) {
            let read: Credential = Arc::new(move || Ok(value.as_str().into()));
            settings.credentials.insert(name, read);
        } else {
            settings.options.insert(name, value);
        }
    }
    settings
}

pub const NO_FIELDS: &[(&str, &str)] = &[];

pub fn connect(venue: &str, settings: Settings) -> Arc<dyn Venue> {
    (descriptor(venue).unwrap().connect)(settings).unwrap()
}

/// Asks `probe` again until it has an answer.
pub async fn until<T>(what: &str, mut probe: impl AsyncFnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + PATIENCE;
    loop {
        if let Some(found) = probe().await {
            return found;
        }
        assert!(Instant::now() < deadline, "gave up waiting for {what}");
        sleep(Duration::from_millis(10)).await;
    }
}

/// A recording. They are other people's data, so they live beside the repository and not in it.
pub fn capture(venue: &str, file: &str) -> Value {
    let path = format!("{}/../shared/captures/{venue}/{file}", env!("CARGO_MANIFEST_DIR"));
    serde_json::from_str(&std::fs::read_to_string(&path).expect(&path)).unwrap()
}

#[track_caller]
pub fn accepted<T>(outcome: Outcome<T>) -> T {
    match outcome {
        Outcome::Accepted(value) => value,
        Outcome::Rejected(error) | Outcome::Unknown(error) => panic!("not accepted: {error}"),
    }
}

#[track_caller]
pub fn rejected<T: std::fmt::Debug>(outcome: Outcome<T>) -> VenueError {
    match outcome {
        Outcome::Rejected(error) => error,
        other => panic!("not rejected: {other:?}"),
    }
}
