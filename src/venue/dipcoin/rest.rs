//! One REST call from start to end: login, budget, a single send, and the verdict.

use std::time::{Duration, UNIX_EPOCH};

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use secrecy::{ExposeSecret, SecretString};
use serde::de::DeserializeOwned;
use serde_json::Value;
use tokio::sync::{Mutex, OnceCell};

use super::keys::Keys;
use super::refusal::{blames_signature, blames_token, judge, misshapen};
use super::sign::{self, Envelope as Wrapping, Form};
use super::wire::{Claims, Envelope, Login};
use crate::domain::{Millis, VenueError};
use crate::net::{Budget, Clock, Http, Limit, Priority, Reply, Request, Tls, Witness, local_now};
use crate::venue::fault::Fault;
use crate::venue::{MASK, RawCall, RawReply, Settings, Signed, SignedCall};

const MARKET_API: &str = "/api/perp-market-api";
const TRADE_API: &str = "/api/perp-trade-api";
const RENEW_BEFORE: Millis = 60_000;

#[derive(Clone)]
struct Token {
    text: SecretString,
    expires_at: Option<Millis>,
}

pub struct Rest {
    pub clock: Clock,
    pub witness: Witness,
    /// `None` is auto.
    pub form: Option<Form>,
    settings: Settings,
    pub http: Http,
    keys: OnceCell<Keys>,
    token: Mutex<Option<Token>>,
    pub public: Budget,
    pub private: Budget,
}

impl Rest {
    pub fn new(settings: Settings, tls: Tls) -> Result<Self, VenueError> {
        Ok(Self {
            clock: Clock::default(),
            witness: Witness::default(),
            form: Form::named(settings.option("signing")),
            http: Http::new(settings.rest_host()?, tls),
            settings,
            keys: OnceCell::new(),
            token: Mutex::default(),
            // Three a second, over two seconds so that a start-up need not wait. A login may always go.
            public: Budget::new(Limit::new(6, 2).reserving(1)),
            private: Budget::new(Limit::new(10, 1).reserving(2)),
        })
    }

    pub async fn keys(&self) -> Result<&Keys, VenueError> {
        self.keys.get_or_try_init(|| Keys::read(&self.settings)).await
    }

    async fn transmit(
        &self,
        request: Request<'_>,
        budget: &Budget,
        priority: Priority,
    ) -> Result<Reply, Fault> {
        self.http.prepare().await?;
        budget.spend(1, priority).await?;
        let sent = local_now();
        let reply = self.http.send(request).await?;
        let date = reply
            .header("date")
            .and_then(|date| httpdate::parse_http_date(date).ok()?.duration_since(UNIX_EPOCH).ok());
        if let Some(stamp) =
            date.and_then(|date| date.as_millis().try_into().ok()).filter(|_| reply.status == 200)
        {
            self.clock.record(sent, local_now(), stamp, 1000);
        }
        if reply.status == 429 {
            budget.pause(reply.retry_after().or(Some(Duration::from_secs(1))));
        }
        Ok(reply)
    }

    pub async fn market_data<T: DeserializeOwned>(
        &self,
        call: &str,
        priority: Priority,
    ) -> Result<T, VenueError> {
        let request =
            Request { method: "GET", target: &format!("{MARKET_API}{call}"), headers: &[], body: None };
        judge(&self.transmit(request, &self.public, priority).await?)?.data()
    }

    /// The current token. `refused` is one that the venue has just turned down.
    async fn token(&self, refused: Option<&Token>) -> Result<Token, VenueError> {
        let mut held = self.token.lock().await;
        let is_good = |token: &&Token| {
            refused.is_none_or(|refused| refused.text.expose_secret() != token.text.expose_secret())
                && token.expires_at.is_none_or(|at| at - self.clock.now() > RENEW_BEFORE)
        };
        if let Some(token) = held.as_ref().filter(is_good) {
            return Ok(token.clone());
        }
        let token = match self.log_in(Wrapping::Joined).await {
            Err(fault) if blames_signature(&fault) && !self.is_from_page() => {
                self.log_in(Wrapping::Dashed { as_wallet: true }).await
            }
            result => result,
        };
        Ok(held.insert(token?).clone())
    }

    fn is_from_page(&self) -> bool {
        self.form.is_some_and(Form::is_from_page)
    }

    async fn log_in(&self, wrapping: Wrapping) -> Result<Token, Fault> {
        let body = sign::login(self.keys().await?, self.is_from_page(), wrapping).to_string();
        let headers = [("Content-Type", "application/json".to_owned())];
        let request =
            Request { method: "POST", target: "/api/authorize", headers: &headers, body: Some(&body) };
        let reply = self.transmit(request, &self.public, Priority::Exit).await?;
        // A broken reply would be quoted, token and all.
        let unreadable = |fault: Fault| {
            if fault.code.is_none() && reply.body.contains("token") {
                misshapen("a broken login").into()
            } else {
                fault
            }
        };
        let login: Login = judge(&reply).map_err(unreadable)?.data()?;
        let text = login.token.text().ok_or_else(|| misshapen("no token"))?;
        let claims = text
            .split('.')
            .nth(1)
            .and_then(|claims| URL_SAFE_NO_PAD.decode(claims.trim_end_matches('=')).ok());
        let expiry = claims.and_then(|claims| serde_json::from_slice::<Claims>(&claims).ok()?.exp.integer());
        Ok(Token { text: text.into(), expires_at: expiry.map(|seconds| seconds.saturating_mul(1000)) })
    }

    pub async fn token_expiry(&self) -> Option<Millis> {
        self.token.lock().await.as_ref()?.expires_at
    }

    fn headers(keys: &Keys, token: &str) -> Vec<(&'static str, String)> {
        vec![
            ("Content-Type", "application/json".to_owned()),
            ("Authorization", format!("Bearer {token}")),
            ("X-Wallet-Address", keys.signer.clone()),
        ]
    }

    async fn with_token(
        &self,
        method: &str,
        target: &str,
        body: Option<&str>,
        token: &Token,
        priority: Priority,
    ) -> Result<Reply, Fault> {
        let headers = Self::headers(self.keys().await?, token.text.expose_secret());
        let request = Request { method, target, headers: &headers, body };
        let reply = self.transmit(request, &self.private, priority).await;
        self.witness.note_reply(request, body.unwrap_or("none; the login's token stands for it"), &reply);
        reply
    }

    /// Sends a call once; a second time only if its token was refused.
    async fn private_call(
        &self,
        method: &str,
        target: &str,
        body: Option<&str>,
        priority: Priority,
    ) -> Result<Envelope, Fault> {
        let token = self.token(None).await?;
        match judge(&self.with_token(method, target, body, &token, priority).await?) {
            Err(fault) if blames_token(&fault) => judge(
                &self.with_token(method, target, body, &self.token(Some(&token)).await?, priority).await?,
            ),
            result => result,
        }
    }

    /// `query` is empty or starts with `&`. Without `parentAddress`, a sub-account would read its own empty
    /// account.
    pub async fn get<T: DeserializeOwned>(
        &self,
        path: &str,
        query: &str,
        priority: Priority,
    ) -> Result<T, VenueError> {
        let target = format!("{TRADE_API}{path}?parentAddress={}{query}", self.keys().await?.main);
        self.private_call("GET", &target, None, priority).await?.data()
    }

    pub async fn post(&self, path: &str, body: &Value, priority: Priority) -> Result<Envelope, Fault> {
        self.private_call("POST", &format!("{TRADE_API}{path}"), Some(&body.to_string()), priority).await
    }

    /// No call is signed as such. What stands behind its token is the login, whose signature is a secret.
    pub async fn sign_raw(&self, call: &RawCall) -> Result<SignedCall, VenueError> {
        let headers = Self::headers(self.keys().await?, MASK);
        let message = sign::login_text(self.is_from_page()).to_owned();
        call.shown(self.http.host(), Signed { message, signature: MASK.to_owned(), headers })
    }

    pub async fn send_raw(&self, call: &RawCall) -> Result<RawReply, Fault> {
        self.http.host().url(&call.target)?;
        let token = self.token(None).await?;
        let reply = self
            .with_token(&call.method, &call.target, call.body.as_deref(), &token, Priority::Order)
            .await?;
        call.judged(judge(&reply).map(drop), reply)
    }
}
