//! One call from start to end: budget, signature, a single send by socket or REST, and the verdict.

use std::collections::HashMap;
use std::time::Duration;

use parking_lot::{Mutex, MutexGuard};
use serde::de::DeserializeOwned;
use serde_json::Value;
use tokio::sync::OnceCell;

use super::keys::{Key, Subaccount};
use super::line::{Carried, Line};
use super::refusal;
use super::sign::{self, Grid, Rules, Signed, Signer};
use super::wire::{Ack, Refusal, Time};
use crate::domain::{Cause, Drift, MarketId, Millis, VenueError};
use crate::net::{Budget, Clock, Http, Limit, Priority, Reply, Request, Tls, Witness, local_now};
use crate::venue::Settings;
use crate::venue::fault::Fault;

pub const CLOCK_TOLERANCE: Millis = 30_000;
/// The weight of a list, before its rows are counted.
pub const LIST: u32 = 20;

/// The venue's bucket holds 1500 and refills in a minute, so it always has room for this window.
const ADDRESS_LIMIT: Limit = Limit::new(1500, 60).reserving(200);
/// Orders and cancels draw on pools that time does not refill; this only paces them and heeds a 429.
const POOL_LIMIT: Limit = Limit::new(50, 1).reserving(10);

/// What writes need to know of markets. Order rows give numbers too, so a cancel needs no market list.
#[derive(Default)]
pub struct Directory {
    pub numbers: HashMap<MarketId, u64>,
    pub grids: HashMap<u64, Grid>,
}

pub struct Rest {
    pub settings: Settings,
    pub clock: Clock,
    pub witness: Witness,
    pub rules: Rules,
    pub line: Line,
    pub http: Http,
    account: OnceCell<Subaccount>,
    key: OnceCell<Key>,
    directory: Mutex<Directory>,
    last_nanos: Mutex<u64>,
    pub budget: Budget,
    order_pool: Budget,
    cancel_pool: Budget,
}

impl Rest {
    pub fn new(settings: Settings, tls: Tls) -> Result<Self, VenueError> {
        Ok(Self {
            clock: Clock::default(),
            witness: Witness::default(),
            rules: if settings.option("signing") == Some("documented") {
                Rules::Documented
            } else {
                Rules::Current
            },
            line: Line::default(),
            http: Http::new(settings.rest_host()?, tls),
            settings,
            account: OnceCell::new(),
            key: OnceCell::new(),
            directory: Mutex::default(),
            last_nanos: Mutex::new(0),
            budget: Budget::new(ADDRESS_LIMIT),
            order_pool: Budget::new(POOL_LIMIT),
            cancel_pool: Budget::new(POOL_LIMIT),
        })
    }

    pub async fn account(&self) -> Result<Subaccount, VenueError> {
        self.account.get_or_try_init(|| Subaccount::read(&self.settings)).await.copied()
    }

    pub async fn key(&self) -> Result<&Key, VenueError> {
        self.key
            .get_or_try_init(|| async { Key::read(&self.settings, self.account().await?.address).await })
            .await
    }

    pub fn directory(&self) -> MutexGuard<'_, Directory> {
        self.directory.lock()
    }

    pub async fn sync_clock(&self) -> Result<Drift, VenueError> {
        self.http.prepare().await?;
        self.budget.spend(1, Priority::Exit).await?;
        let sent = local_now();
        let reply =
            self.transmit(Request { method: "GET", target: "/v1/time", headers: &[], body: None }).await?;
        let received = local_now();
        let nanos = judge::<Time>(&reply)?.time_ns.integer().ok_or_else(|| reply.unreadable())?;
        Ok(self.clock.record(sent, received, nanos / 1_000_000, 1))
    }

    /// The venue's time, never the same twice, since each timestamp is accepted once.
    pub fn next_nanos(&self) -> u64 {
        // The random part keeps two processes on one key apart.
        let now = self
            .clock
            .now()
            .unsigned_abs()
            .saturating_mul(1_000_000)
            .saturating_add(fastrand::u64(..1_000_000));
        let mut last = self.last_nanos.lock();
        // After the clock is corrected backward, counting on would stay outside the venue's window.
        let is_lost = last.saturating_sub(now) > CLOCK_TOLERANCE.unsigned_abs() * 1_000_000 / 3;
        *last = if is_lost { now } else { now.max(last.saturating_add(1)) };
        *last
    }

    pub async fn get<T: DeserializeOwned>(
        &self,
        target: &str,
        weight: u32,
        priority: Priority,
    ) -> Result<T, Fault> {
        self.budget.spend(weight, priority).await?;
        judge(&self.transmit(Request { method: "GET", target, headers: &[], body: None }).await?)
    }

    pub async fn transmit(&self, request: Request<'_>) -> Result<Reply, Fault> {
        let target = request.target;
        let reply = self.http.send(request).await?;
        if reply.status == 429 {
            self.back_off(target, &reply.json().unwrap_or_default(), reply.retry_after());
        }
        Ok(reply)
    }

    fn pool(&self, action: &str) -> &Budget {
        if action.to_lowercase().contains("cancel") { &self.cancel_pool } else { &self.order_pool }
    }

    fn back_off(&self, action: &str, refusal: &Refusal, header: Option<Duration>) {
        let asked = refusal
            .retry_after_ms
            .integer()
            .map(|wait| Duration::from_millis(wait.unsigned_abs()))
            .or(header);
        let is_pool = refusal.reason.text().is_some_and(|reason| reason.starts_with("account"));
        // The dead-man switch has a daily limit of its own, which must not hold up other calls.
        if !action.contains("scheduleCancel") {
            let budget = if is_pool { self.pool(action) } else { &self.budget };
            budget.pause(asked.or(Some(Duration::from_secs(2))));
        }
    }

    pub async fn sign(&self, action: &str, body: Value, nanos: u64) -> Result<Signed, VenueError> {
        let grid_of = |number| self.directory().grids.get(&number).copied();
        Signer { key: self.key().await?, rules: self.rules, nanos, grid_of: &grid_of }.sign(action, body)
    }

    /// Sends a write once; a second time only if it was refused for its time, and that proves to have been off.
    pub async fn write(&self, action: &str, body: Value, priority: Priority) -> Result<Ack, Fault> {
        let used = self.clock.drift().unwrap_or_default().offset;
        match self.write_once(action, body.clone(), priority).await {
            Err(fault) if !fault.in_doubt && fault.error.cause == Cause::Clock => {
                match self.sync_clock().await {
                    Ok(drift) if (drift.offset - used).abs() > CLOCK_TOLERANCE / 2 => {
                        self.write_once(action, body, priority).await
                    }
                    _ => Err(fault),
                }
            }
            result => result,
        }
    }

    async fn write_once(&self, action: &str, mut body: Value, priority: Priority) -> Result<Ack, Fault> {
        let account = self.account().await?;
        self.key().await?;
        self.pool(action).spend(1, priority).await?;
        // Orders and cancels weigh nothing against the address, so reads can never hold them up.
        if action == "setLeverage" {
            self.budget.spend(125, priority).await?;
        }
        let nanos = self.next_nanos();
        sign::stamp(action, &mut body, nanos);
        let signed = self.sign(action, body, nanos).await?;
        if matches!(action, "placeOrder" | "cancelOrder" | "modifyOrder") {
            let (headers, message) = (signed.headers(), &signed.message);
            let note = |reply| {
                self.witness.note(
                    Request { method: "WS", target: action, headers: &headers[1..], body: None },
                    message,
                    reply,
                )
            };
            match self.line.carry(signed.envelope(action)).await {
                Carried::NotSent => {}
                Carried::Lost => {
                    note("none".to_owned());
                    let message = "The socket gave no reply. Check the connection and the venue's status.";
                    return Err(Fault::doubt(VenueError::new(Cause::Timeout, message)));
                }
                Carried::Answered(frame) => {
                    note(frame.answer_text());
                    return frame.into_answer().map_err(|(status, refusal)| {
                        if status == 429 {
                            self.back_off(action, &refusal, None);
                        }
                        refusal::fault(status, &refusal)
                    });
                }
            }
        }
        let (target, body) =
            (format!("/v1/{action}?address={}", account.address_text()), signed.body.to_string());
        let request =
            Request { method: "POST", target: &target, headers: &signed.headers(), body: Some(&body) };
        let reply = self.transmit(request).await;
        self.witness.note_reply(request, &signed.message, &reply);
        judge(&reply?)
    }
}

pub fn judge<T: DeserializeOwned>(reply: &Reply) -> Result<T, Fault> {
    if reply.status < 300 {
        return reply.json().map_err(Fault::doubt);
    }
    let refusal = reply.json::<Refusal>().unwrap_or_default();
    // A page from the network in front of the venue says nothing of what the venue did.
    let is_foreign = refusal.words().is_empty() && reply.status != 429;
    Err(if is_foreign { Fault::doubt(reply.unreadable()) } else { refusal::fault(reply.status, &refusal) })
}
