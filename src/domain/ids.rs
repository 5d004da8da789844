//! Identifiers. All are opaque text, kept apart by type so that one cannot be sent as another.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

macro_rules! text_id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
        #[serde(transparent)]
        pub struct $name(Arc<str>);

        impl $name {
            pub fn new(text: impl AsRef<str>) -> Self {
                Self(text.as_ref().into())
            }

            pub fn as_str(&self) -> &str {
                &self.0
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(&self.0)
            }
        }
    };
}

text_id! {
    /// A market as the venue's API names it.
    MarketId
}
text_id! {
    /// The venue's id of an order. An adapter may add what it needs to address the order again.
    OrderId
}
text_id! {
    /// Our id of an order, chosen before it is sent.
    ClientId
}

text_id! {
    /// Names an intent for good, from before the journal has numbered it.
    IntentKey
}
text_id! {
    /// One desk in one run.
    ProcessId
}

impl ProcessId {
    pub fn fresh() -> Self {
        Self::new(uuid::Uuid::new_v4().simple().to_string())
    }
}

thread_local! {
    static DICE: std::cell::RefCell<Option<fastrand::Rng>> = const { std::cell::RefCell::new(None) };
}

impl ClientId {
    /// A lower-case hyphenated UUID: the one form that every venue with client ids accepts.
    pub fn fresh() -> Self {
        let drawn = DICE.with_borrow_mut(|dice| dice.as_mut().map(|dice| dice.u128(..).to_be_bytes()));
        let id = drawn.map_or_else(uuid::Uuid::new_v4, |it| uuid::Builder::from_random_bytes(it).into_uuid());
        Self::new(id.to_string())
    }

    /// Makes this thread's ids follow from `seed`, so that a simulation can be replayed.
    pub fn draw_from(seed: u64) {
        DICE.set(Some(fastrand::Rng::with_seed(seed)));
    }
}
