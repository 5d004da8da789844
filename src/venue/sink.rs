//! Where an adapter's streams deliver, and how they learn which market is on screen.

use std::sync::Arc;

use tokio::sync::{mpsc, watch};

use crate::domain::{AccountEvent, Market, MarketEvent};

/// The levels a side that a stream publishes; the adapter keeps the rest.
pub const BOOK_DEPTH: usize = 100;

/// The market whose book and trades are wanted.
pub type Watched = watch::Receiver<Option<Market>>;

/// Never blocks: the receiver coalesces what it has not yet drawn.
pub type MarketSink = Arc<dyn Fn(MarketEvent) + Send + Sync>;

/// Bounded; a sender waits rather than drop an event.
pub type AccountSink = mpsc::Sender<AccountEvent>;

/// Waits until another market is watched, which is for ever once nobody can choose one.
pub async fn next_market(watched: &mut Watched) {
    if watched.changed().await.is_err() {
        std::future::pending().await
    }
}
