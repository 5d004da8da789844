//! One REST call from start to end: budget, deadline, signature, a single send, and the verdict.

use std::time::Duration;

use parking_lot::Mutex;
use serde::de::DeserializeOwned;
use tokio::sync::OnceCell;

use super::call::{Call, HISTORY, SIGNING_WINDOW, Spelt, TRADING};
use super::keys::Keys;
use super::refusal::{blames_nonce, judge, verdict};
use super::sign;
use super::wire::Envelope;
use super::wire::order::Answer;

use crate::domain::{Cause, Drift, Millis, VenueError, Vitals};
use crate::net::{Budget, Clock, Http, Limit, Priority, Reply, Request, Tls, Witness, local_now};
use crate::venue::fault::Fault;
use crate::venue::{RawCall, RawReply, Settings, Signed, SignedCall};

const TRADING_LIMIT: Limit = Limit::new(500, 10).reserving(100);
/// The venue refills 100 in ten minutes. This takes at most 60 of them, and never in one burst.
const HISTORY_LIMIT: Limit = Limit::new(12, 120);
/// The venue names no wait, and a long one would hold up exits.
const PAUSE: Duration = Duration::from_secs(1);

pub struct Rest {
    pub clock: Clock,
    witness: Witness,
    settings: Settings,
    pub http: Http,
    keys: OnceCell<Keys>,
    trading: Budget,
    history: Budget,
    /// The last one used, if the profile wants them.
    nonce: Option<Mutex<u64>>,
}

impl Rest {
    pub fn new(settings: Settings, tls: Tls) -> Result<Self, VenueError> {
        Ok(Self {
            clock: Clock::default(),
            witness: Witness::default(),
            http: Http::new(settings.rest_host()?, tls),
            nonce: settings.chooses("nonce", "false", "true")?.then(Mutex::default),
            settings,
            keys: OnceCell::new(),
            trading: Budget::new(TRADING_LIMIT),
            history: Budget::new(HISTORY_LIMIT),
        })
    }

    pub fn has_credentials(&self) -> bool {
        !self.settings.credentials.is_empty()
    }

    pub fn vitals(&self) -> Vitals {
        Vitals { budget_used: self.trading.used(), last_signed: self.witness.last() }
    }

    pub async fn keys(&self) -> Result<&Keys, VenueError> {
        self.keys.get_or_try_init(|| Keys::read(&self.settings)).await
    }

    /// There is no time call, but every answer is stamped, a refusal too.
    pub async fn sync_clock(&self) -> Result<Drift, VenueError> {
        self.http.prepare().await?;
        let (sent, target) = (local_now(), format!("{TRADING}/tickers/PF_XBTUSD"));
        let reply =
            self.http.send(Request { method: "GET", target: &target, headers: &[], body: None }).await?;
        self.read_clock(sent, &reply).ok_or_else(|| reply.unreadable())
    }

    fn read_clock(&self, sent: Millis, reply: &Reply) -> Option<Drift> {
        let received = local_now();
        let stamp = reply.json::<Envelope>().ok()?.scalar("serverTime").rfc3339()?;
        Some(self.clock.record(sent, received, stamp, 1))
    }

    /// Nanoseconds, the largest scale in use, so that no other tool's nonce is out of reach.
    fn next_nonce(&self) -> Option<u64> {
        let mut last = self.nonce.as_ref()?.lock();
        let now = u64::try_from(jiff::Timestamp::now().as_nanosecond()).unwrap_or_default();
        *last = now.max(last.saturating_add(1));
        Some(*last)
    }

    /// Sends `call` once; a second time only after a definite refusal of its nonce or, of an exit,
    /// for the rate limit.
    pub async fn send(&self, call: Call) -> Result<Envelope, Fault> {
        let is_held_exit =
            |fault: &Fault| call.priority == Priority::Exit && fault.error.cause == Cause::RateLimit;
        match self.judged(&call.path, &self.exchange(&call).await?) {
            Err(fault) if blames_nonce(&fault) || is_held_exit(&fault) => {
                self.judged(&call.path, &self.exchange(&call).await?)
            }
            verdict => verdict,
        }
    }

    /// The part `name` of the answer. If that is missing, a write may still have taken effect.
    pub async fn ask<T: DeserializeOwned>(&self, call: Call, name: &str) -> Result<T, Fault> {
        self.send(call).await?.part(name).map_err(Fault::doubt)
    }

    /// One page of history, and the token of the next, which may be in the body or in a header.
    pub async fn page(&self, call: Call) -> Result<(Envelope, Option<String>), Fault> {
        let reply = self.exchange(&call).await?;
        let page = self.judged(&call.path, &reply)?;
        let token = page.scalar("continuationToken");
        let next = token.text().or(reply.header("next-continuation-token")).filter(|it| !it.is_empty());
        Ok((page, next.map(str::to_owned)))
    }

    async fn exchange(&self, call: &Call) -> Result<Reply, Fault> {
        let keys = if call.is_signed { Some(self.keys().await?) } else { None };
        self.http.prepare().await?;
        if call.asked_at.is_some() && self.clock.drift().is_none() {
            self.sync_clock().await?;
        }
        if call.is_signed {
            self.budget(&call.path).spend(call.cost, call.priority).await?;
        }
        if call.asked_at.is_some_and(|at| at.elapsed() > Duration::from_millis(SIGNING_WINDOW.unsigned_abs()))
        {
            let message = "It waited too long and was not sent. Check the market and enter it again.";
            return Err(VenueError::new(Cause::Timeout, message).into());
        }
        let Spelt { target, body, signed } =
            call.spell(keys.map(|keys| (keys, self.next_nonce())), self.clock.now())?;
        let (headers, sent) = (signed.as_ref().map_or(&[][..], |signed| &signed.headers), local_now());
        let request = Request { method: call.method, target: &target, headers, body: body.as_deref() };
        let reply = self.http.send(request).await;
        signed.iter().for_each(|signed| self.witness.note_reply(request, &signed.message, &reply));
        let reply = reply?;
        // If a clock has jumped, this deadline may have been missed, but the next one will not be.
        if call.asked_at.is_some() {
            self.read_clock(sent, &reply);
        }
        Ok(reply)
    }

    fn budget(&self, path: &str) -> &Budget {
        if path.starts_with(HISTORY) { &self.history } else { &self.trading }
    }

    fn judged(&self, path: &str, reply: &Reply) -> Result<Envelope, Fault> {
        judge(reply).inspect_err(|fault| {
            if fault.error.cause == Cause::RateLimit {
                let reset = reply.header("rate-limit-reset").and_then(|seconds| seconds.trim().parse().ok());
                let asked = reset.map(Duration::from_secs).or(reply.retry_after());
                self.budget(path).pause(asked.or(Some(PAUSE)));
            }
        })
    }

    async fn signed_raw(&self, call: &RawCall) -> Result<Signed, VenueError> {
        let body = call.body_text();
        if call.target.contains('?') && !body.is_empty() {
            let message = "Kraken takes parameters in the query or in the body, not in both. Drop one.";
            return Err(VenueError::new(Cause::Refused, message));
        }
        let keys = self.keys().await?;
        Ok(sign::request(keys, call.timestamp.or_else(|| self.next_nonce()), &call.target, body))
    }

    pub async fn sign_raw(&self, call: &RawCall) -> Result<SignedCall, VenueError> {
        call.shown(self.http.host(), self.signed_raw(call).await?)
    }

    pub async fn send_raw(&self, call: &RawCall) -> Result<RawReply, Fault> {
        self.budget(&call.target).spend(if call.is_write() { 10 } else { 2 }, Priority::Order).await?;
        let reply = self.http.send(call.request(&self.signed_raw(call).await?.headers)).await?;
        call.judged(self.judged(&call.target, &reply).and_then(|envelope| inner_verdict(&envelope)), reply)
    }
}

/// A successful envelope may hold the refusal of an order.
fn inner_verdict(envelope: &Envelope) -> Result<(), Fault> {
    let answers = ["sendStatus", "editStatus", "cancelStatus"].map(|name| envelope.part::<Answer>(name));
    answers.into_iter().flatten().try_for_each(|answer| verdict(answer.status.text()))
}
