//! The two sockets. On both it is the server that sends `PING`, as text.

mod private;
mod public;

pub use private::Private;
pub use public::Public;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;

use crate::net::socket::Outbox;
use crate::venue::scalar::Scalar;

struct Event<'a> {
    head: Head,
    raw: &'a RawValue,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Head {
    #[serde(rename = "type")]
    kind: Scalar,
    event_type: Scalar,
    asset_id: Scalar,
    status: Scalar,
    error: Scalar,
}

impl Event<'_> {
    /// Some events name their kind in `type` and others in `event_type`.
    fn is(&self, kind: &str) -> bool {
        self.head.kind.is(kind) || self.head.event_type.is(kind)
    }

    fn body<T: DeserializeOwned + Default>(&self) -> T {
        serde_json::from_str(self.raw.get()).unwrap_or_default()
    }
}

/// A frame holds one event or a list of them.
fn events<'a>(text: &'a str, outbox: &mut Outbox) -> Vec<Event<'a>> {
    if text == "PING" {
        outbox.send("PONG");
    }
    let raws = serde_json::from_str::<Vec<&RawValue>>(text)
        .or_else(|_| serde_json::from_str(text).map(|one| vec![one]));
    raws.unwrap_or_default()
        .into_iter()
        .map(|raw| Event { head: serde_json::from_str(raw.get()).unwrap_or_default(), raw })
        .collect()
}
