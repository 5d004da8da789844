//! The thread that owns the journal, so that a slow disk never holds up a key press or a cancel.
//!
//! Between writes it tells each desk what other processes have written, and who tends its account.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::{Duration, Instant};

use tokio::sync::{mpsc, oneshot};

use super::Addressed;
use crate::desk::{Event, Journalled};
use crate::domain::{Digest, Order, OrderId, Record, Tending};
use crate::store::{Cursor, Home, Journal, JournalError, Scope, TendingLock, Written};

const QUEUE: usize = 16_384;
/// Another process's intent is taken up within this time.
const LOOK_AROUND: Duration = Duration::from_millis(400);
const STOPPED: &str = "The journal is not being written.";

/// Given a scope, it has the journal to itself for a moment.
type Errand = Box<dyn FnOnce(&mut Journal, &Scope) + Send>;

enum Request {
    Seat(usize, Box<Seat>),
    /// The account's name, and the names of profiles that were its own.
    Bind(usize, Option<String>, Box<dyn Fn(&str) -> bool + Send>),
    /// With no answer, nobody waits for it.
    Entry(usize, Vec<Record>, Option<oneshot::Sender<Journalled>>),
    Errand(usize, Errand),
    Flush(oneshot::Sender<()>),
}

/// One desk's place at the journal.
struct Seat {
    scope: Scope,
    /// Its process keeps running, and so may tend.
    is_lasting: bool,
    is_bound: bool,
    cursor: Cursor,
    entries_done: u64,
    /// It has to be told something, even if the journal has not changed.
    is_owed_digest: bool,
    lock: Option<TendingLock>,
    told: Option<Tending>,
}

#[derive(Clone)]
pub struct JournalWriter(SyncSender<Request>);

impl JournalWriter {
    pub fn start(home: &Home, events: mpsc::Sender<Addressed>) -> Self {
        let (sender, requests) = sync_channel(QUEUE);
        let file = File { path: home.journal(), journal: None };
        let thread = Thread {
            file,
            locks: home.locks(),
            seats: BTreeMap::new(),
            version: None,
            is_failing: false,
            events,
        };
        std::thread::spawn(move || thread.run(&requests));
        Self(sender)
    }

    pub fn seat(&self, desk: usize, scope: Scope, is_lasting: bool) {
        let seat = Seat {
            scope,
            is_lasting,
            is_bound: false,
            cursor: Cursor::default(),
            entries_done: 0,
            is_owed_digest: true,
            lock: None,
            told: None,
        };
        self.request(Request::Seat(desk, Box::new(seat)));
    }

    /// From now on the desk gets digests. With no `account`, its rows stay under its profile's name.
    pub fn bind(
        &self,
        desk: usize,
        account: Option<String>,
        was_ours: impl Fn(&str) -> bool + Send + 'static,
    ) {
        self.request(Request::Bind(desk, account, Box::new(was_ours)));
    }

    pub fn record(&self, desk: usize, records: Vec<Record>) {
        self.request(Request::Entry(desk, records, None));
    }

    /// Starts at once, and ends when `records` are on disk.
    pub fn commit(
        &self,
        desk: usize,
        records: Vec<Record>,
        patience: Duration,
    ) -> impl Future<Output = Journalled> + use<> {
        let (answer, answered) = oneshot::channel();
        self.request(Request::Entry(desk, records, Some(answer)));
        async move {
            match tokio::time::timeout(patience, answered).await {
                Ok(answer) => answer.unwrap_or_else(|_| Journalled::Failed(STOPPED.to_owned())),
                Err(_) => Journalled::Failed(
                    "The journal cannot be written: it is locked, or the disk is slow.".to_owned(),
                ),
            }
        }
    }

    pub async fn ids_other_than(&self, desk: usize, order: Order) -> Option<Vec<OrderId>> {
        self.ask(desk, move |journal, scope| journal.ids_other_than(scope, &order)).await
    }

    pub async fn claim(&self, desk: usize, order: Order) -> Option<bool> {
        self.ask(desk, move |journal, scope| journal.claim(scope, &order)).await
    }

    pub async fn is_confirmed(&self, desk: usize) -> Option<bool> {
        self.ask(desk, |journal, scope| journal.is_confirmed(scope)).await
    }

    pub async fn confirm(&self, desk: usize, name: String) -> Option<()> {
        self.ask(desk, move |journal, scope| journal.confirm(scope, &name)).await
    }

    /// Ends when all that was asked before it has been done, and the desks have been told.
    pub async fn flush(&self) {
        let (answer, answered) = oneshot::channel();
        self.request(Request::Flush(answer));
        answered.await.ok();
    }

    /// `None` if the journal fails, which the desk hears of by its writes.
    async fn ask<T: Send + 'static>(
        &self,
        desk: usize,
        work: impl FnOnce(&mut Journal, &Scope) -> Result<T, JournalError> + Send + 'static,
    ) -> Option<T> {
        let (answer, answered) = oneshot::channel();
        let errand = move |journal: &mut Journal, scope: &Scope| {
            answer.send(work(journal, scope).ok()).ok();
        };
        self.request(Request::Errand(desk, Box::new(errand)));
        answered.await.ok().flatten()
    }

    fn request(&self, request: Request) {
        // If the thread has ended, the answer is dropped with the request.
        self.0.send(request).ok();
    }
}

struct File {
    path: PathBuf,
    journal: Option<Journal>,
}

impl File {
    /// After a failure the file is opened afresh, so that freeing the disk is cure enough.
    fn with<T>(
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

struct Thread {
    file: File,
    locks: PathBuf,
    seats: BTreeMap<usize, Seat>,
    /// The journal's version when the desks were last told of it.
    version: Option<i64>,
    is_failing: bool,
    events: mpsc::Sender<Addressed>,
}

struct Entry {
    desk: usize,
    records: Vec<Record>,
    answer: Option<oneshot::Sender<Journalled>>,
}

impl Thread {
    fn run(mut self, requests: &Receiver<Request>) {
        let mut looked_at = Instant::now();
        loop {
            let first = match requests.recv_timeout(LOOK_AROUND.saturating_sub(looked_at.elapsed())) {
                Ok(request) => Some(request),
                Err(RecvTimeoutError::Timeout) => None,
                Err(RecvTimeoutError::Disconnected) => return,
            };
            let flushes = self.serve(first.into_iter().chain(requests.try_iter().take(QUEUE)).collect());
            let is_due = looked_at.elapsed() >= LOOK_AROUND || !flushes.is_empty();
            if is_due {
                looked_at = Instant::now();
                self.note_foreign_writes();
            }
            self.tell_desks(is_due);
            for flush in flushes {
                flush.send(()).ok();
            }
        }
    }

    /// Entries that have queued up share one transaction, and so one wait for the disk.
    fn serve(&mut self, batch: Vec<Request>) -> Vec<oneshot::Sender<()>> {
        let mut entries = Vec::new();
        let mut flushes = Vec::new();
        for request in batch {
            if !matches!(request, Request::Entry(..)) {
                self.write(std::mem::take(&mut entries));
            }
            match request {
                Request::Entry(desk, records, answer) => entries.push(Entry { desk, records, answer }),
                Request::Seat(desk, seat) => self.seats.extend([(desk, *seat)]),
                Request::Bind(desk, account, was_ours) => self.bind(desk, account, &was_ours),
                Request::Errand(desk, errand) => {
                    if let Some(seat) = self.seats.get_mut(&desk) {
                        let run = |journal: &mut Journal| {
                            errand(journal, &seat.scope);
                            Ok(())
                        };
                        self.file.with("opened", run).ok();
                        seat.is_owed_digest = true;
                    }
                }
                Request::Flush(answer) => flushes.push(answer),
            }
        }
        self.write(entries);
        flushes
    }

    fn bind(&mut self, desk: usize, account: Option<String>, was_ours: &dyn Fn(&str) -> bool) {
        let Some(seat) = self.seats.get_mut(&desk) else { return };
        seat.scope.account = account;
        seat.is_bound = true;
        seat.is_owed_digest = true;
        let is_named = seat.scope.account.is_some();
        let bound = self
            .file
            .with("opened", |journal| if is_named { journal.bind(&seat.scope, was_ours) } else { Ok(()) });
        if let Err(reason) = bound {
            let text = format!("{reason} What earlier runs left unfinished cannot be shown or tended.");
            self.events.try_send((desk, Event::Trouble(text))).ok();
        }
    }

    fn write(&mut self, entries: Vec<Entry>) {
        let Some(first) = entries.first().map(|entry| entry.desk) else { return };
        let scoped =
            entries.iter().filter_map(|it| Some((&self.seats.get(&it.desk)?.scope, &it.records[..])));
        let written = match entries.iter().any(|entry| entry.answer.is_some()) {
            true => self.file.with("written", |journal| journal.write_in_haste(scoped)),
            false => self.file.with("written", |journal| journal.write(scoped)),
        };
        if let (Err(reason), false) = (&written, self.is_failing) {
            self.events.try_send((first, Event::Trouble(reason.clone()))).ok();
        }
        self.is_failing = written.is_err();
        // Another desk of this process may be on the same account, and it shares this connection.
        self.version = None;
        for (place, Entry { desk, records, answer }) in entries.into_iter().enumerate() {
            if let Some(seat) =
                self.seats.get_mut(&desk).filter(|_| records.iter().any(Record::concerns_intents))
            {
                seat.entries_done += 1;
                seat.is_owed_digest = true;
            }
            let journalled = match &written {
                Ok(results) if results.get(place) == Some(&Written::Yes) => Journalled::Yes,
                Ok(_) => Journalled::Outdated,
                Err(reason) => Journalled::Failed(reason.clone()),
            };
            answer.map(|answer| answer.send(journalled));
        }
    }

    fn note_foreign_writes(&mut self) {
        if self.seats.values().all(|seat| !seat.is_bound) {
            return;
        }
        let version = self.file.with("read", |journal| journal.foreign_version()).ok();
        if version.is_none() || version != self.version {
            self.seats.values_mut().for_each(|seat| seat.is_owed_digest = true);
        }
        self.version = version;
    }

    fn tell_desks(&mut self, checks_locks: bool) {
        let mut tended = Vec::new();
        for (desk, seat) in self.seats.iter_mut().filter(|(_, seat)| seat.is_bound) {
            let unread = (Digest::default(), seat.cursor);
            let read =
                seat.is_owed_digest.then(|| self.file.with("read", |it| it.digest(&seat.scope, seat.cursor)));
            let read = read.map(|read| read.unwrap_or(unread));
            let account = read.as_ref().map_or(seat.cursor, |(_, cursor)| *cursor).account();
            let is_twin = account.is_some_and(|account| tended.contains(&account));
            tended.extend(account.filter(|_| seat.is_lasting));
            if checks_locks || seat.told.is_none() {
                if seat.lock.as_ref().map(|lock| lock.account) != account {
                    seat.lock = account.and_then(|account| TendingLock::open(&self.locks, account).ok());
                }
                let tending = match &mut seat.lock {
                    // A second profile on one account is no successor: it ends with this process.
                    Some(lock) if seat.is_lasting && !is_twin => lock.take(),
                    Some(lock) => lock.look(),
                    None => Tending::Nobody,
                };
                if seat.told != Some(tending)
                    && self.events.try_send((*desk, Event::Tending(tending))).is_ok()
                {
                    seat.told = Some(tending);
                }
            }
            // With the queue full, the same is read again next time.
            if let Some((digest, cursor)) = read
                && self
                    .events
                    .try_send((*desk, Event::Journal(Digest { entries_done: seat.entries_done, ..digest })))
                    .is_ok()
            {
                seat.cursor = cursor;
                seat.is_owed_digest = false;
            }
        }
    }
}
