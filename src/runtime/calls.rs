//! One effect, one call to the adapter, one event back.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::mpsc;

use super::scribe::ScribeHandle;
use super::{Addressed, pulse};
use crate::desk::{Cleared, Event, Profile, Query, Read, Reply, Slot, Write};
use crate::domain::{Cause, Heartbeat, Market, Order, OrderId, OrderRequest, Outcome, VenueError, Vitals};
use crate::store::{Record, Scope};
use crate::venue::{MarketSink, Venue, Watched};

/// How long an exit waits for the journal before it goes without.
const EXIT_PATIENCE: Duration = Duration::from_millis(300);
const ENTRY_PATIENCE: Duration = Duration::from_secs(3);
const ACCOUNT_QUEUE: usize = 256;

#[derive(Clone)]
pub struct Caller {
    desk: usize,
    scope: Arc<Scope>,
    venue: Arc<dyn Venue>,
    scribe: ScribeHandle,
    events: mpsc::Sender<Addressed>,
}

impl Caller {
    pub fn new(
        desk: usize,
        profile: &Profile,
        venue: Arc<dyn Venue>,
        scribe: ScribeHandle,
        events: mpsc::Sender<Addressed>,
    ) -> Self {
        let scope =
            Arc::new(Scope { profile: profile.name.clone(), venue: profile.venue, network: profile.network });
        Self { desk, scope, venue, scribe, events }
    }

    pub fn vitals(&self) -> Vitals {
        self.venue.vitals()
    }

    async fn report(&self, event: Event) {
        // The receiver is gone only while the program ends.
        self.events.send((self.desk, event)).await.ok();
    }

    pub fn record(&self, record: Record) {
        self.scribe.record(self.desk, &self.scope, record);
    }

    pub async fn restore(self, is_wanted: fn(&Order) -> bool) {
        let event = match self.scribe.live_orders(&self.scope).await {
            Ok((orders, ids)) => Event::Restored(orders.into_iter().filter(is_wanted).collect(), ids),
            Err(reason) => {
                Event::Trouble(format!("{reason} Orders left unknown by an earlier run cannot be shown."))
            }
        };
        self.report(event).await;
    }

    pub async fn stream_markets(self, watched: Watched, sink: MarketSink) {
        self.venue.stream_markets(watched, sink).await;
    }

    pub async fn beat(self, heartbeat: Heartbeat) {
        // The first beat is signed before the desk has read the clock.
        self.venue.sync_clock().await.ok();
        // A report lost to a full queue is made up for by the next.
        pulse::beat(&*self.venue, heartbeat, |result| {
            drop(self.events.try_send((self.desk, Event::Beat(result))))
        })
        .await;
    }

    pub async fn stream_account(self) {
        let (sink, mut stream) = mpsc::channel(ACCOUNT_QUEUE);
        let forward = async {
            while let Some(event) = stream.recv().await {
                self.report(Event::Account(event)).await;
            }
        };
        tokio::join!(self.venue.stream_account(sink), forward);
    }

    pub async fn read(self, read: Read, serial: u64, query: Query) {
        let venue = &self.venue;
        let result = match query {
            Query::Markets => venue.markets().await.map(Reply::Markets),
            Query::Clock => venue.sync_clock().await.map(Reply::Clock),
            Query::Key => venue.key_status().await.map(Reply::Key),
            Query::Terms(market) => venue.terms(&market).await.map(Reply::Terms),
            Query::Tickers(markets) => venue.tickers(&markets).await.map(Reply::Tickers),
            Query::Book(market) => venue.book(&market).await.map(Reply::Book),
            Query::Trades(market) => venue.trades(&market).await.map(Reply::Trades),
            Query::Candles(market, interval, count) => {
                venue.candles(&market, interval, count).await.map(Reply::Candles)
            }
            Query::Account => venue.account().await.map(Reply::Account),
            Query::Orders => venue.open_orders().await.map(Reply::Orders),
            Query::Fills(since) => venue.fills(since).await.map(Reply::Fills),
        };
        if let Err(error) = &result {
            tracing::debug!(profile = self.scope.profile, "reading {read:?}: {error}");
        }
        self.report(Event::Read { read, serial, result }).await;
    }

    pub async fn find(self, slot: Slot, market: Market, order: Order, taken: Vec<OrderId>) {
        let result = self.venue.find_order(&market, &order, &taken).await;
        self.report(Event::Found(slot, result)).await;
    }

    /// New orders go to the journal before this returns, so that the disk is at work while their task starts.
    pub fn send(self, cleared: Cleared) -> impl Future<Output = ()> {
        let write = cleared.into_write();
        let commit = match &write {
            Write::Place { orders, sent_at, .. } => {
                let records =
                    orders.iter().map(|(_, request)| Record::Order(request.to_order(*sent_at))).collect();
                let patience = if is_exit(orders) { EXIT_PATIENCE } else { ENTRY_PATIENCE };
                Some(self.scribe.commit(&self.scope, records, patience))
            }
            _ => None,
        };
        async move {
            let journalled = match commit {
                Some(commit) => commit.await,
                None => Ok(()),
            };
            self.write(write, journalled).await;
        }
    }

    async fn write(&self, write: Write, journalled: Result<(), String>) {
        let venue = &self.venue;
        let event = match write {
            Write::Place { market, orders, .. } => return self.place(&market, orders, journalled).await,
            Write::Cancel(orders) => {
                let (slots, orders): (Vec<Slot>, Vec<Order>) = orders.into_iter().unzip();
                return self.report_each(slots, venue.cancel(&orders).await, Event::ChangeSent).await;
            }
            Write::Amend { market, slot, order, amendment } => {
                Event::ChangeSent(slot, venue.amend(&market, &order, amendment).await)
            }
            Write::CancelAll { market, slots } => {
                Event::AllCancelled(slots, venue.cancel_all(market.as_ref()).await)
            }
            Write::Leverage { market, leverage, margin } => {
                Event::LeverageSet(venue.set_leverage(&market, leverage, margin).await)
            }
            Write::DeadMan(timeout) => Event::DeadManSet(timeout, venue.dead_man(timeout).await),
        };
        self.report(event).await;
    }

    async fn place(
        &self,
        market: &Market,
        orders: Vec<(Slot, OrderRequest)>,
        journalled: Result<(), String>,
    ) {
        let is_exit = is_exit(&orders);
        let (slots, requests): (Vec<Slot>, Vec<OrderRequest>) = orders.into_iter().unzip();
        let outcomes = match (journalled, &requests[..]) {
            (Err(reason), _) if !is_exit => {
                let message =
                    format!("{reason} No new order is sent until it can be; cancel and close still work.");
                vec![Outcome::Rejected(VenueError::new(Cause::Refused, message)); requests.len()]
            }
            (_, [request]) => vec![self.venue.place(market, request).await],
            _ => self.venue.place_batch(market, &requests).await,
        };
        self.report_each(slots, outcomes, Event::Placed).await;
    }

    async fn report_each<T>(
        &self,
        slots: Vec<Slot>,
        outcomes: Vec<Outcome<T>>,
        event: fn(Slot, Outcome<T>) -> Event,
    ) {
        let unanswered =
            || Outcome::Unknown(VenueError::new(Cause::Unreadable, "The reply said nothing of it."));
        let mut outcomes = outcomes.into_iter();
        for slot in slots {
            self.report(event(slot, outcomes.next().unwrap_or_else(unanswered))).await;
        }
    }
}

fn is_exit(orders: &[(Slot, OrderRequest)]) -> bool {
    orders.iter().all(|(_, request)| request.reduce_only)
}
