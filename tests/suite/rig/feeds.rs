//! An adapter's streams, run in the background and read by waiting for an event.

use std::fmt::Debug;
use std::sync::Arc;

use tickdesk::domain::{AccountEvent, Market, MarketEvent};
use tickdesk::venue::Venue;
use tokio::sync::{mpsc, watch};
use tokio::time::{Instant, timeout_at};

use super::PATIENCE;

pub struct Feed<E> {
    events: mpsc::Receiver<E>,
    /// Events that no wait has claimed.
    pub unclaimed: Vec<E>,
}

impl Feed<MarketEvent> {
    pub fn markets(venue: &Arc<dyn Venue>, market: &Market) -> (Self, watch::Sender<Option<Market>>) {
        let (venue, (sender, events)) = (venue.clone(), mpsc::channel(10_000));
        let (choice, watched) = watch::channel(Some(market.clone()));
        let sink = Arc::new(move |event| drop(sender.try_send(event)));
        tokio::spawn(async move { venue.stream_markets(watched, sink).await });
        (Self { events, unclaimed: Vec::new() }, choice)
    }
}

impl Feed<AccountEvent> {
    pub fn account(venue: &Arc<dyn Venue>) -> Self {
        let (venue, (sink, events)) = (venue.clone(), mpsc::channel(1000));
        tokio::spawn(async move { venue.stream_account(sink).await });
        Self { events, unclaimed: Vec::new() }
    }
}

impl<E: Debug + PartialEq> Feed<E> {
    /// Claims the first event that `pick` takes, past or future. `None` if the stream has ended.
    pub async fn claim<T>(&mut self, pick: impl Fn(&E) -> Option<T>) -> Option<T> {
        let deadline = Instant::now() + PATIENCE;
        loop {
            if let Some(index) = self.unclaimed.iter().position(|event| pick(event).is_some()) {
                return pick(&self.unclaimed.remove(index));
            }
            let Ok(event) = timeout_at(deadline, self.events.recv()).await else {
                panic!("the awaited event is not among {:#?}", self.unclaimed);
            };
            self.unclaimed.push(event?);
        }
    }

    pub async fn next<T>(&mut self, pick: impl Fn(&E) -> Option<T>) -> T {
        self.claim(pick).await.expect("the stream ended")
    }

    pub async fn expect(&mut self, wanted: E) {
        self.next(|event| (*event == wanted).then_some(())).await;
    }
}
