//! One effect, one call to the adapter, one event back.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::mpsc;

use super::journal_writer::JournalWriter;
use super::profiles::FormerNames;
use super::{Addressed, heartbeat};
use crate::desk::{Cleared, Event, Journalled, Query, Reply, Slot, Topic, Write};
use crate::domain::{
    Cause, Heartbeat, Lookup, Market, Order, OrderId, OrderRequest, Outcome, VenueError, Vitals,
};
use crate::venue::{MarketSink, Venue, Watched};

const ACCOUNT_QUEUE: usize = 256;
/// How long after a key could not be read it is tried again.
const KEY_RETRY: Duration = Duration::from_secs(30);

#[derive(Clone)]
pub struct Caller {
    pub desk: usize,
    pub profile: Arc<str>,
    pub venue: Arc<dyn Venue>,
    pub journal: JournalWriter,
    pub events: mpsc::Sender<Addressed>,
}

impl Caller {
    pub fn vitals(&self) -> Vitals {
        self.venue.vitals()
    }

    async fn report(&self, event: Event) {
        // The receiver is gone only while the program ends.
        self.events.send((self.desk, event)).await.ok();
    }

    /// Tells the journal whose account this is. Returns whether the keys could be read.
    pub async fn bind(&self, former_names: FormerNames) -> bool {
        let account = self.venue.account_name().await.ok();
        let is_named = account.is_some();
        self.journal.bind(self.desk, account, move |name| former_names.has(name));
        is_named
    }

    /// Where the keys alone do not say whose account it is, the venue is asked, once for each key.
    pub async fn confirm_account(&self) {
        if self.journal.is_confirmed(self.desk).await == Some(false)
            && let Ok(Some(name)) = self.venue.confirmed_account_name().await
        {
            self.journal.confirm(self.desk, name).await;
        }
    }

    pub async fn join_journal(self, former_names: FormerNames) {
        while !self.bind(former_names.clone()).await {
            tokio::time::sleep(KEY_RETRY).await;
        }
        self.confirm_account().await;
    }

    pub async fn stream_markets(self, watched: Watched, sink: MarketSink) {
        self.venue.stream_markets(watched, sink).await;
    }

    pub async fn beat(self, heartbeat: Heartbeat) {
        // The first beat is signed before the desk has read the clock.
        self.venue.sync_clock().await.ok();
        // A report lost to a full queue is made up for by the next.
        heartbeat::beat(&*self.venue, heartbeat, |result| {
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

    pub async fn read(self, topic: Topic, serial: u64, query: Query) {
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
            tracing::debug!(profile = &*self.profile, "reading {:?}: {error}", topic.read);
        }
        self.report(Event::Read { topic, serial, result }).await;
    }

    /// An order with no id may be matched by its terms, and then only to an id that no process knows.
    pub async fn find(self, slot: Slot, market: Box<Market>, order: Order, mut taken: Vec<OrderId>) {
        if order.id.is_none() {
            taken.extend(self.journal.ids_other_than(self.desk, order.clone()).await.unwrap_or_default());
        }
        let mut result = self.venue.find_order(&market, &order, &taken).await;
        if let (None, Ok(Lookup::Found(found))) = (&order.id, &result)
            && self.journal.claim(self.desk, (**found).clone()).await == Some(false)
        {
            result = Ok(Lookup::NotYet);
        }
        self.report(Event::Found(slot, result)).await;
    }

    /// The entry goes to the journal before this returns, so that the disk is at work while the task starts.
    pub fn send(self, mut cleared: Cleared) -> impl Future<Output = ()> {
        let records = cleared.take_records();
        let patience = Duration::from_millis(cleared.patience().unsigned_abs());
        let commit = (!records.is_empty()).then(|| self.journal.commit(self.desk, records, patience));
        async move {
            let journalled = match commit {
                Some(commit) => commit.await,
                None => Journalled::Yes,
            };
            match cleared.release(journalled) {
                Ok(write) => self.write(write).await,
                Err(events) => {
                    for event in events {
                        self.report(event).await;
                    }
                }
            }
        }
    }

    async fn write(&self, write: Write) {
        let venue = &self.venue;
        let event = match write {
            Write::Place { market, orders } => return self.place(&market, orders).await,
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
            Write::RenewDeadMan(timeout) => Event::DeadManRenewed(venue.dead_man(timeout).await),
        };
        self.report(event).await;
    }

    async fn place(&self, market: &Market, orders: Vec<(Slot, OrderRequest)>) {
        let (slots, requests): (Vec<Slot>, Vec<OrderRequest>) = orders.into_iter().unzip();
        let outcomes = match &requests[..] {
            [request] => vec![self.venue.place(market, request).await],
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
