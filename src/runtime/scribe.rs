//! The thread that owns the journal, so that a slow disk never holds up a key press or a cancel.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::Duration;

use futures_util::future::BoxFuture;
use tokio::sync::{mpsc, oneshot};

use super::Addressed;
use crate::desk::Event;
use crate::domain::{Order, OrderId};
use crate::store::{Journal, JournalError, Record, Scope};

const QUEUE: usize = 16_384;
const STOPPED: &str = "The journal is not being written.";

type Answer<T> = oneshot::Sender<Result<T, String>>;

/// The live orders, and the ids that those without one cannot have.
type Unfinished = (Vec<Order>, Vec<OrderId>);

enum Request {
    /// Nobody waits for it; a failure is told to this desk.
    Record(usize, Arc<Scope>, Box<Record>),
    Commit(Arc<Scope>, Vec<Record>, Answer<()>),
    LiveOrders(Arc<Scope>, Answer<Unfinished>),
    Flush(Answer<()>),
    Open,
}

pub struct Scribe(ScribeHandle);

#[derive(Clone)]
pub struct ScribeHandle(SyncSender<Request>);

impl Scribe {
    pub fn start(path: PathBuf, events: mpsc::Sender<Addressed>) -> Self {
        let (sender, requests) = sync_channel(QUEUE);
        std::thread::spawn(move || Writer { path, journal: None, is_failing: false, events }.run(&requests));
        Self(ScribeHandle(sender))
    }

    pub fn handle(&self) -> ScribeHandle {
        self.0.clone()
    }
}

impl ScribeHandle {
    pub fn record(&self, desk: usize, scope: &Arc<Scope>, record: Record) {
        self.0.send(Request::Record(desk, Arc::clone(scope), Box::new(record))).ok();
    }

    /// Creates the journal now, so that the first order does not wait for that. A failure shows at that order.
    pub fn open(&self) {
        self.0.send(Request::Open).ok();
    }

    /// Starts at once, and ends when `records` are on disk.
    pub fn commit(
        &self,
        scope: &Arc<Scope>,
        records: Vec<Record>,
        patience: Duration,
    ) -> impl Future<Output = Result<(), String>> + use<> {
        let commit = self.ask(|answer| Request::Commit(Arc::clone(scope), records, answer));
        let late = |_| Err("The journal cannot be written: it is locked, or the disk is slow.".to_owned());
        async move { tokio::time::timeout(patience, commit).await.unwrap_or_else(late) }
    }

    pub async fn live_orders(&self, scope: &Arc<Scope>) -> Result<Unfinished, String> {
        self.ask(|answer| Request::LiveOrders(Arc::clone(scope), answer)).await
    }

    pub async fn flush(&self) {
        self.ask(Request::Flush).await.ok();
    }

    fn ask<T>(&self, request: impl FnOnce(Answer<T>) -> Request) -> BoxFuture<'static, Result<T, String>>
    where
        T: Send + 'static,
    {
        let (answer, answered) = oneshot::channel();
        // If the thread has ended, `answer` is dropped with the request.
        self.0.send(request(answer)).ok();
        Box::pin(async { answered.await.map_err(|_| STOPPED)? })
    }
}

struct Writer {
    path: PathBuf,
    journal: Option<Journal>,
    is_failing: bool,
    events: mpsc::Sender<Addressed>,
}

impl Writer {
    /// Whatever has queued up shares one transaction, and so one wait for the disk.
    fn run(mut self, requests: &Receiver<Request>) {
        while let Ok(first) = requests.recv() {
            let batch: Vec<Request> = std::iter::once(first).chain(requests.try_iter().take(QUEUE)).collect();
            let records: Vec<(&Scope, &Record)> = batch.iter().flat_map(Request::records).collect();
            let written = match batch.iter().any(|request| matches!(request, Request::Commit(..))) {
                _ if records.is_empty() => Ok(()),
                true => self.with_journal("written", |journal| journal.write_in_haste(records)),
                false => self.with_journal("written", |journal| journal.write(records)),
            };
            for request in batch {
                self.answer(request, &written);
            }
        }
    }

    fn answer(&mut self, request: Request, written: &Result<(), String>) {
        match request {
            Request::Record(desk, ..) => {
                if let (Err(reason), false) = (written, self.is_failing) {
                    self.events.try_send((desk, Event::Trouble(reason.clone()))).ok();
                }
                self.is_failing = written.is_err();
            }
            Request::Commit(.., answer) | Request::Flush(answer) => drop(answer.send(written.clone())),
            Request::Open => drop(self.with_journal("opened", |_| Ok(()))),
            Request::LiveOrders(_, answer) if !self.path.exists() => {
                drop(answer.send(Ok(Unfinished::default())))
            }
            Request::LiveOrders(scope, answer) => {
                answer.send(self.with_journal("read", |journal| unfinished(journal, &scope))).ok();
            }
        }
    }

    /// After a failure the file is opened afresh, so that freeing the disk is cure enough.
    fn with_journal<T>(
        &mut self,
        verb: &str,
        work: impl FnOnce(&mut Journal) -> Result<T, JournalError>,
    ) -> Result<T, String> {
        let result =
            self.journal.take().map_or_else(|| Journal::open(&self.path), Ok).and_then(|mut journal| {
                let value = work(&mut journal)?;
                self.journal = Some(journal);
                Ok(value)
            });
        result.map_err(|error| format!("The journal {} cannot be {verb}: {error}.", self.path.display()))
    }
}

fn unfinished(journal: &Journal, scope: &Scope) -> Result<Unfinished, JournalError> {
    let orders = journal.live_orders(scope)?;
    let nameless = orders.iter().filter(|order| order.id.is_none());
    let ids =
        nameless.map(|order| journal.ids_near(scope, order.created_at)).collect::<Result<Vec<_>, _>>()?;
    Ok((orders, ids.concat()))
}

impl Request {
    fn records(&self) -> Vec<(&Scope, &Record)> {
        match self {
            Self::Record(_, scope, record) => vec![(scope, record)],
            Self::Commit(scope, records, _) => records.iter().map(|record| (&**scope, record)).collect(),
            Self::LiveOrders(..) | Self::Flush(_) | Self::Open => Vec::new(),
        }
    }
}
