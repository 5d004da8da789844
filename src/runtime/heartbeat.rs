//! Heartbeats, on a timer and a task of their own: no slow call and no busy screen can hold one up.

use std::time::Duration;

use tokio::time::{Instant, sleep_until, timeout};

use crate::domain::{Cause, Heartbeat, Millis, VenueError};
use crate::net::local_now;
use crate::venue::Venue;

/// A missed beat is tried again several times before the venue's limit.
const RETRY: Duration = Duration::from_secs(1);

/// Beats until dropped. `report` is told when each good beat was sent, and must not wait.
pub async fn beat(venue: &dyn Venue, heartbeat: Heartbeat, report: impl Fn(Result<Millis, VenueError>)) {
    let every = Duration::from_millis(heartbeat.every.unsigned_abs());
    loop {
        let (started, sent_at) = (Instant::now(), local_now());
        let late = |_| Err(VenueError::new(Cause::Timeout, "The heartbeat had no reply in time."));
        let result = timeout(every / 2, venue.heartbeat()).await.unwrap_or_else(late);
        // A refused key will not be taken a second later, and a key source should not be run so often.
        let may_pass = result.as_ref().is_err_and(|error| error.cause != Cause::Profile);
        report(result.map(|()| sent_at));
        sleep_until(started + if may_pass { RETRY } else { every }).await;
    }
}
