//! One REST call from start to end: budget, signature, a single send, and the verdict.

use std::time::Duration;

use alloy_signer_local::PrivateKeySigner;
use parking_lot::Mutex;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::{Value, json};
use tokio::sync::OnceCell;
use tokio::time::Instant;

use super::chain::Chain;
use super::keys::{ApiKey, Wallet, fault};
use super::refusal::judge;
use super::sign::{Call, Headers};
use super::wire::Beat;
use super::wire::order::Receipt;
use crate::domain::{Cause, Drift, Millis, VenueError};
use crate::net::{Budget, Clock, Http, Limit, Priority, Reply, Request, Tls, Witness, local_now};
use crate::venue::fault::Fault;
use crate::venue::scalar::Scalar;
use crate::venue::{MASK, RawCall, RawReply, Settings, Signed, SignedCall, evm};

pub const CLOCK_TOLERANCE: Millis = 30_000;
/// The venue allows 500 calls a minute. Heartbeats have a share of their own that nothing else can
/// spend, since starving them would cancel every order.
const CALLS: Limit = Limit::new(440, 60).reserving(60);
const BEATS: Limit = Limit::new(50, 60);
/// The venue's mode shows only in a refusal, which is believed for this long.
const MODE_MEMORY: Duration = Duration::from_secs(30);

pub struct Rest {
    pub settings: Settings,
    pub chain: Chain,
    pub clock: Clock,
    pub witness: Witness,
    pub clob: Http,
    data: Http,
    wallet: OnceCell<Wallet>,
    api_key: OnceCell<ApiKey>,
    wallet_key: OnceCell<PrivateKeySigner>,
    pub calls: Budget,
    beats: Budget,
    memory: Mutex<Memory>,
}

#[derive(Default)]
struct Memory {
    mode: Option<(Instant, VenueError)>,
    heartbeat_id: Option<String>,
}

impl Rest {
    pub fn new(settings: Settings, tls: Tls) -> Result<Self, VenueError> {
        Ok(Self {
            chain: Chain::of_network(settings.network.name),
            clock: Clock::default(),
            witness: Witness::default(),
            clob: Http::new(settings.rest_host()?, tls.clone()),
            data: Http::new(settings.http_host("data_url")?, tls),
            settings,
            wallet: OnceCell::new(),
            api_key: OnceCell::new(),
            wallet_key: OnceCell::new(),
            calls: Budget::new(CALLS),
            beats: Budget::new(BEATS),
            memory: Mutex::default(),
        })
    }

    pub async fn wallet(&self) -> Result<&Wallet, VenueError> {
        self.wallet.get_or_try_init(|| Wallet::read(&self.settings, &self.chain)).await
    }

    pub async fn api_key(&self) -> Result<&ApiKey, VenueError> {
        self.api_key.get_or_try_init(|| ApiKey::read(&self.settings, "")).await
    }

    /// Only orders need it.
    pub async fn wallet_key(&self) -> Result<&PrivateKeySigner, VenueError> {
        let read = || async {
            let key = evm::wallet(&self.settings.credential("wallet_key").await?)?;
            let is_owner = key.address() == self.wallet().await?.signer;
            is_owner.then_some(key).ok_or_else(|| {
                fault("`wallet_key` is not the key of `address`. Use the signing wallet for both.")
            })
        };
        self.wallet_key.get_or_try_init(read).await
    }

    /// Why the venue has just refused to trade at all, if it has.
    pub fn mode(&self) -> Option<VenueError> {
        self.memory.lock().mode.clone().filter(|(at, _)| at.elapsed() < MODE_MEMORY).map(|(_, why)| why)
    }

    pub async fn sync_clock(&self) -> Result<Drift, VenueError> {
        self.clob.prepare().await?;
        self.calls.spend(1, Priority::Exit).await?;
        let sent = local_now();
        let reply =
            self.transmit(Request { method: "GET", target: "/time", headers: &[], body: None }).await?;
        let seconds = judge::<Scalar>(&reply)?.integer().ok_or_else(|| reply.unreadable())?;
        Ok(self.clock.record(sent, local_now(), seconds.saturating_mul(1000), 1000))
    }

    async fn transmit(&self, request: Request<'_>) -> Result<Reply, Fault> {
        let reply = self.clob.send(request).await?;
        match reply.status {
            429 => self.calls.pause(reply.retry_after().or(Some(Duration::from_secs(5)))),
            503 => {
                let mode =
                    judge::<IgnoredAny>(&reply).err().filter(|fault| fault.error.cause == Cause::Forbidden);
                mode.into_iter()
                    .for_each(|fault| self.memory.lock().mode = Some((Instant::now(), fault.error)));
            }
            _ => {}
        }
        Ok(reply)
    }

    /// A call with these headers and no L2 signature.
    pub async fn open<T: DeserializeOwned>(
        &self,
        method: &str,
        target: &str,
        headers: Headers,
        body: Option<&Value>,
        priority: Priority,
    ) -> Result<T, Fault> {
        self.calls.spend(1, priority).await?;
        let body = body.map(Value::to_string);
        judge(
            &self
                .transmit(Request {
                    method,
                    target,
                    headers: &with_content_type(headers, body.is_some()),
                    body: body.as_deref(),
                })
                .await?,
        )
    }

    pub async fn public<T: DeserializeOwned>(&self, target: &str, priority: Priority) -> Result<T, Fault> {
        self.open("GET", target, Vec::new(), None, priority).await
    }

    /// A read of the Data service, which has no rate limit.
    pub async fn data<T: DeserializeOwned>(&self, target: &str) -> Result<T, VenueError> {
        Ok(judge(&self.data.send(Request { method: "GET", target, headers: &[], body: None }).await?)?)
    }

    async fn send_signed(&self, method: &str, target: &str, body: Option<&str>) -> Result<Reply, Fault> {
        let (signer, key) = (self.wallet().await?.signer, self.api_key().await?);
        let call = Call { seconds: self.clock.now() / 1000, method, target, body: body.unwrap_or_default() };
        let request = Request {
            method,
            target,
            headers: &with_content_type(call.level_two(signer, key), body.is_some()),
            body,
        };
        let reply = self.transmit(request).await;
        self.witness.note_reply(request, &call.message(), &reply);
        reply
    }

    /// Sends a call once; a second time only if it was refused, and its time proves to have been off.
    pub async fn signed<T: DeserializeOwned>(
        &self,
        method: &str,
        target: &str,
        body: Option<&Value>,
        priority: Priority,
    ) -> Result<T, Fault> {
        let (body, used) = (body.map(Value::to_string), self.clock.drift().unwrap_or_default().offset);
        self.api_key().await?;
        self.calls.spend(1, priority).await?;
        let reply = self.send_signed(method, target, body.as_deref()).await?;
        // A wrong clock and a wrong key get the same answer.
        if reply.status == 401
            && self.sync_clock().await.is_ok_and(|drift| (drift.offset - used).abs() > CLOCK_TOLERANCE / 2)
        {
            self.calls.spend(1, priority).await?;
            return judge(&self.send_signed(method, target, body.as_deref()).await?);
        }
        judge(&reply)
    }

    pub async fn heartbeat(&self) -> Result<(), VenueError> {
        self.beats.spend(1, Priority::Optional).await?;
        // No chaining of ids is documented, but if the venue ever gives one it gets it back.
        let body =
            self.memory.lock().heartbeat_id.as_ref().map(|id| json!({ "heartbeat_id": id }).to_string());
        let reply = self.send_signed("POST", "/v1/heartbeats", body.as_deref()).await?;
        if let Some(id) =
            reply.json::<Beat>().ok().and_then(|beat| beat.heartbeat_id.text().map(str::to_owned))
        {
            self.memory.lock().heartbeat_id = Some(id);
        }
        if reply.status == 401 && self.beats.spend(1, Priority::Optional).await.is_ok() {
            self.sync_clock().await.ok();
        }
        if reply.status < 300 { Ok(()) } else { Ok(judge::<IgnoredAny>(&reply).map(drop)?) }
    }

    /// With a builder's headers too, if the profile has one.
    async fn signed_raw(&self, raw: &RawCall) -> Result<Signed, VenueError> {
        let (signer, key) = (self.wallet().await?.signer, self.api_key().await?);
        let seconds =
            raw.timestamp.and_then(|seconds| seconds.try_into().ok()).unwrap_or(self.clock.now() / 1000);
        let call = Call { seconds, method: &raw.method, target: &raw.target, body: raw.body_text() };
        let mut headers = with_content_type(call.level_two(signer, key), raw.body.is_some());
        if self.settings.credentials.contains_key("builder_api_key") {
            headers.extend(call.builder(&ApiKey::read(&self.settings, "builder_").await?));
        }
        Ok(Signed { message: call.message(), signature: call.signature(key), headers })
    }

    pub async fn sign_raw(&self, call: &RawCall) -> Result<SignedCall, VenueError> {
        let mut signed = self.signed_raw(call).await?;
        for (_, value) in signed.headers.iter_mut().filter(|(name, _)| name.ends_with("PASSPHRASE")) {
            *value = MASK.to_owned();
        }
        call.shown(self.clob.host(), signed)
    }

    pub async fn send_raw(&self, call: &RawCall) -> Result<RawReply, Fault> {
        self.calls.spend(1, Priority::Order).await?;
        let reply = self.transmit(call.request(&self.signed_raw(call).await?.headers)).await?;
        let refusal = reply.json::<Receipt>().ok().and_then(|receipt| receipt.refusal());
        call.judged(
            judge::<IgnoredAny>(&reply).and_then(|_| refusal.map_or(Ok(()), |error| Err(error.into()))),
            reply,
        )
    }
}

fn with_content_type(mut headers: Headers, has_body: bool) -> Headers {
    headers.extend(has_body.then(|| ("Content-Type", "application/json".to_owned())));
    headers
}
