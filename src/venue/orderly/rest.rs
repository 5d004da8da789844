//! One REST call from start to end: budget, signature, a single send, and the verdict.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde_json::Value;
use tokio::sync::OnceCell;
use tokio::time::Instant;

use super::keys::Keys;
use super::limits::Budgets;
use super::refusal::{ANY_FAILURE, NOT_FOUND, judge};
use super::sign;
use super::wire::{Envelope, Page, SystemInfo};
use crate::domain::{Cause, Drift, Millis, VenueError, Vitals};
use crate::net::{Clock, Http, Priority, Reply, Request, Tls, Witness, local_now};
use crate::venue::fault::Fault;
use crate::venue::rows::{Rows, all_pages};
use crate::venue::{RawCall, RawReply, Settings, Signed, SignedCall};

pub const CLOCK_TOLERANCE: Millis = 300_000;
/// How long after its signature an order may still be accepted. Without it: five minutes.
pub const RECEIVE_WINDOW: Millis = 5000;
/// How long after it was asked for an order may still be signed.
pub const SIGNING_WINDOW: Millis = 7000;
const PAGE_SIZE: usize = 500;

pub struct Call {
    method: &'static str,
    target: String,
    body: Option<String>,
    is_signed: bool,
    priority: Priority,
    /// Set on new orders.
    asked_at: Option<Instant>,
}

impl Call {
    pub fn get(target: impl Into<String>) -> Self {
        let target = target.into();
        Self { method: "GET", target, body: None, is_signed: true, priority: Priority::Read, asked_at: None }
    }

    pub fn delete(target: impl Into<String>) -> Self {
        Self { method: "DELETE", priority: Priority::Exit, ..Self::get(target) }
    }

    pub fn post(path: &str, body: &Value) -> Self {
        Self { method: "POST", body: Some(body.to_string()), priority: Priority::Order, ..Self::get(path) }
    }

    pub fn put(path: &str, body: &Value) -> Self {
        Self { method: "PUT", ..Self::post(path, body) }
    }

    pub fn public(self) -> Self {
        Self { is_signed: false, priority: Priority::Read, ..self }
    }

    pub fn priority(self, priority: Priority) -> Self {
        Self { priority, ..self }
    }

    /// Bounds the time in which the order can come to exist, which lets a look-up settle it.
    pub fn placing(self, asked_at: Instant) -> Self {
        Self { asked_at: Some(asked_at), ..self }
    }
}

/// `text`, if it can stand in a path or query as it is. Clients disagree on how escapes are
/// signed, so none is ever made.
pub fn bare(text: &str) -> Result<&str, VenueError> {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"_-.:".contains(&byte);
    if !text.is_empty() && text.bytes().all(is_plain) {
        return Ok(text);
    }
    Err(VenueError::new(Cause::Refused, format!("'{text}' cannot be named in a call. Use the venue's site.")))
}

fn found<T: DeserializeOwned>(
    answer: Result<Envelope, Fault>,
    absent: &[i64],
) -> Result<Option<T>, VenueError> {
    match answer {
        Ok(envelope) if envelope.has_data() => envelope.data().map(Some),
        Err(fault) if fault.code.is_none_or(|code| !absent.contains(&code)) => Err(fault.error),
        _ => Ok(None),
    }
}

pub struct Rest {
    pub clock: Clock,
    witness: Witness,
    settings: Settings,
    pub http: Http,
    keys: OnceCell<Keys>,
    budgets: Budgets,
    in_maintenance: AtomicBool,
}

impl Rest {
    pub fn new(settings: Settings, tls: Tls) -> Result<Self, VenueError> {
        Ok(Self {
            clock: Clock::default(),
            witness: Witness::default(),
            http: Http::new(settings.rest_host()?, tls),
            settings,
            keys: OnceCell::new(),
            budgets: Budgets::default(),
            in_maintenance: AtomicBool::new(false),
        })
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub fn vitals(&self) -> Vitals {
        Vitals { budget_used: self.budgets.most_used(), last_signed: self.witness.last() }
    }

    pub async fn keys(&self) -> Result<&Keys, VenueError> {
        self.keys.get_or_try_init(|| Keys::read(&self.settings)).await
    }

    /// As of the last reading of the clock.
    pub fn in_maintenance(&self) -> bool {
        self.in_maintenance.load(Ordering::Relaxed)
    }

    pub async fn sync_clock(&self) -> Result<Drift, VenueError> {
        self.http.prepare().await?;
        // There is no time endpoint, but every envelope is stamped.
        match self.timed(Call::get("/v1/public/system_info").public().priority(Priority::Optional)).await {
            Ok((drift, envelope)) => {
                let is_closed = envelope.data::<SystemInfo>().is_ok_and(|info| info.status.is("2"));
                self.in_maintenance.store(is_closed, Ordering::Relaxed);
                Ok(drift)
            }
            // That call is allowed once a second per IP. This one answers even for an unlisted symbol.
            Err(error) if error.cause == Cause::RateLimit => {
                Ok(self.timed(Call::get("/v1/public/futures/PERP_ETH_USDC").public()).await?.0)
            }
            Err(error) => Err(error),
        }
    }

    async fn timed(&self, call: Call) -> Result<(Drift, Envelope), VenueError> {
        let sent = local_now();
        let reply = self.exchange(&call).await?;
        let received = local_now();
        let envelope = judge(&reply)?;
        let stamp =
            envelope.timestamp.integer().filter(|stamp| *stamp > 0).ok_or_else(|| reply.unreadable())?;
        Ok((self.clock.record(sent, received, stamp, 1), envelope))
    }

    /// Sends `call` once; a second time only after a definite refusal for the clock or, of an exit, the rate
    /// limit.
    pub async fn send(&self, call: Call) -> Result<Envelope, Fault> {
        let used = self.clock.drift().unwrap_or_default().offset;
        let fault = match judge(&self.exchange(&call).await?) {
            Ok(envelope) => return Ok(envelope),
            Err(fault) => fault,
        };
        // Stops are allowed once a second, and another process may have had that one.
        if call.method != "GET" && call.priority == Priority::Exit && fault.error.cause == Cause::RateLimit {
            return judge(&self.exchange(&call).await?);
        }
        // A stale timestamp may be reported as a bad key, so the clock is asked, not the wording.
        if call.is_signed
            && !fault.in_doubt
            && matches!(fault.error.cause, Cause::Clock | Cause::Key)
            && let Ok(drift) = self.sync_clock().await
        {
            let tolerance = if call.asked_at.is_some() { RECEIVE_WINDOW } else { CLOCK_TOLERANCE };
            let error = drift.offset.saturating_sub(used).saturating_abs();
            if error.saturating_add(drift.round_trip) >= tolerance && error > drift.uncertainty {
                return judge(&self.exchange(&call).await?);
            }
        }
        Err(fault)
    }

    /// The reply as it came, for the few that have no envelope.
    pub async fn exchange(&self, call: &Call) -> Result<Reply, Fault> {
        let keys = if call.is_signed { Some(self.keys().await?) } else { None };
        self.http.prepare().await?;
        self.budgets.of(call.method, &call.target).spend(1, call.priority).await?;
        let (method, target, body) = (call.method, call.target.as_str(), call.body.as_deref());
        let signed =
            keys.map(|keys| sign::request(keys, self.clock.now(), method, target, body.unwrap_or_default()));
        let (message, mut headers) = match signed {
            Some(signed) => (Some(signed.message), signed.headers),
            None => (None, vec![sign::content_type(method)]),
        };
        if let Some(asked_at) = call.asked_at {
            if asked_at.elapsed() > Duration::from_millis(SIGNING_WINDOW.unsigned_abs()) {
                let message =
                    "The order waited too long and was not sent. Check the market and enter it again.";
                return Err(VenueError::new(Cause::Timeout, message).into());
            }
            headers.push(("x-recv-window", RECEIVE_WINDOW.to_string()));
        }
        let request = Request { method, target, headers: &headers, body };
        let reply = self.transmit(request).await;
        message.iter().for_each(|message| self.witness.note_reply(request, message, &reply));
        reply
    }

    async fn transmit(&self, request: Request<'_>) -> Result<Reply, Fault> {
        let budget = self.budgets.of(request.method, request.target);
        let reply = self.http.send(request).await?;
        if reply.status == 429 {
            budget.pause(reply.retry_after());
        }
        Ok(reply)
    }

    pub async fn read<T: DeserializeOwned>(&self, call: Call) -> Result<T, VenueError> {
        self.send(call).await?.data()
    }

    /// A look-up, which may find nothing.
    pub async fn find<T: DeserializeOwned>(&self, call: Call) -> Result<Option<T>, VenueError> {
        found(self.send(call).await, &[NOT_FOUND])
    }

    /// A look-up of what may never have existed. The venue may answer that with its code for any
    /// failure, so `None` alone proves nothing.
    pub async fn probe<T: DeserializeOwned>(&self, call: Call) -> Result<Option<T>, VenueError> {
        found(self.send(call).await, &[NOT_FOUND, ANY_FAILURE])
    }

    /// Every page of `target`, which already has a query.
    pub async fn list(&self, target: &str, priority: Priority) -> Result<Rows, VenueError> {
        all_pages(1, |number: i64| async move {
            let call = Call::get(format!("{target}&page={number}&size={PAGE_SIZE}")).priority(priority);
            let page: Page = self.read(call).await?;
            let next = page.has_more(number, PAGE_SIZE).then_some(number + 1);
            Ok((page.rows, next))
        })
        .await
    }

    async fn signed_raw(&self, call: &RawCall) -> Result<Signed, VenueError> {
        let keys = self.keys().await?;
        let timestamp = call.timestamp.map_or(Ok(self.clock.now()), Millis::try_from).map_err(|_| {
            VenueError::new(Cause::Refused, "The timestamp is too large. Give it in Unix milliseconds.")
        })?;
        Ok(sign::request(keys, timestamp, &call.method, &call.target, call.body_text()))
    }

    pub async fn sign_raw(&self, call: &RawCall) -> Result<SignedCall, VenueError> {
        call.shown(self.http.host(), self.signed_raw(call).await?)
    }

    pub async fn send_raw(&self, call: &RawCall) -> Result<RawReply, Fault> {
        self.budgets.of(&call.method, &call.target).spend(1, Priority::Order).await?;
        let reply = self.transmit(call.request(&self.signed_raw(call).await?.headers)).await?;
        // Chart data comes without an envelope.
        let is_bare = !call.is_write()
            && reply.status == 200
            && reply.json::<Envelope>().is_ok_and(|it| it.success.text().is_none());
        call.judged(if is_bare { Ok(()) } else { judge(&reply).map(drop) }, reply)
    }
}
