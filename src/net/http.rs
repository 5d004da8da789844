//! HTTP to one host: each request leaves at most once, byte for byte, and follows no redirect.

use std::time::Duration;

use parking_lot::Mutex;
use reqwest::header::{HeaderMap, HeaderValue};
use reqwest::{Client, Method};
use serde::de::DeserializeOwned;

use super::pool::{IDLE_TIMEOUT, Pool};
use super::{Host, Tls, root_cause};
use crate::domain::{Cause, VenueError};

/// In bytes. The longest lists that venues serve are a few megabytes.
pub const LARGEST_REPLY: usize = 16 << 20;

/// Shorter than the whole timeout, so that a host that never answers counts as not reached.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const TIMEOUT: Duration = Duration::from_secs(10);

/// Has no `Debug`: headers may hold a passphrase.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub method: &'a str,
    /// Path and query.
    pub target: &'a str,
    pub headers: &'a [(&'static str, String)],
    pub body: Option<&'a str>,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub body: String,
    headers: HeaderMap,
}

/// Why there is no whole reply.
#[derive(Clone, Debug, PartialEq)]
pub enum Failure {
    /// Nothing left this machine.
    NotSent(VenueError),
    /// The request may have arrived and been carried out.
    InDoubt(VenueError),
}

impl From<Failure> for VenueError {
    fn from(failure: Failure) -> Self {
        let (Failure::NotSent(error) | Failure::InDoubt(error)) = failure;
        error
    }
}

pub struct Http {
    host: Host,
    tls: Tls,
    timeout: Duration,
    /// Each client holds one connection, which is the only way to choose among them.
    pool: Mutex<Pool<Client>>,
}

impl Http {
    pub fn new(host: Host, tls: Tls) -> Self {
        Self { host, tls, timeout: TIMEOUT, pool: Mutex::new(Pool::new()) }
    }

    /// Sets the time allowed from connecting to the last byte of the reply.
    #[must_use]
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    pub fn host(&self) -> &Host {
        &self.host
    }

    /// Does the slow set-up now, so that it does not age a signature or blur a clock reading.
    pub async fn prepare(&self) -> Result<(), VenueError> {
        self.tls.config_for(&self.host).await.map(drop)
    }

    /// From now on reads leave open connections free, so that a write need not wait for a handshake.
    pub fn keep_warm(&self) {
        self.pool.lock().hold_spares();
    }

    pub async fn send(&self, request: Request<'_>) -> Result<Reply, Failure> {
        let lent = self.pool.lock().lend(request.method != "GET");
        let client = match lent {
            Some(client) => client,
            None => self.new_client().await.map_err(Failure::NotSent)?,
        };
        let reply = self.exchange(&client, &request).await?;
        if reply.header("connection").is_none_or(|wish| !wish.eq_ignore_ascii_case("close")) {
            self.pool.lock().take_back(client);
        }
        Ok(reply)
    }

    async fn exchange(&self, client: &Client, request: &Request<'_>) -> Result<Reply, Failure> {
        let request = self.assemble(client, request).map_err(Failure::NotSent)?;
        let mut response = client.execute(request).await.map_err(|error| self.failure(&error))?;
        let unreadable = |what: String| {
            let message =
                format!("The reply from {} {what}. Check the connection and `rest_url`.", self.host);
            Failure::InDoubt(VenueError::new(Cause::Unreadable, message))
        };
        let mut body = Vec::new();
        loop {
            match response.chunk().await {
                Ok(Some(chunk)) if body.len() + chunk.len() > LARGEST_REPLY => {
                    return Err(unreadable(format!("is larger than {} MiB", LARGEST_REPLY >> 20)));
                }
                Ok(Some(chunk)) => body.extend_from_slice(&chunk),
                Ok(None) => break,
                Err(error) if error.is_timeout() => return Err(self.failure(&error)),
                Err(_) => return Err(unreadable("was cut off".to_owned())),
            }
        }
        Ok(Reply {
            status: response.status().as_u16(),
            body: String::from_utf8(body)
                .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned()),
            headers: std::mem::take(response.headers_mut()),
        })
    }

    async fn new_client(&self) -> Result<Client, VenueError> {
        let tls = self.tls.config_for(&self.host).await?;
        let builder = Client::builder()
            .tls_backend_preconfigured(rustls::ClientConfig::clone(&tls))
            .user_agent(concat!("tickdesk/", env!("CARGO_PKG_VERSION")))
            .redirect(reqwest::redirect::Policy::none())
            .retry(reqwest::retry::never())
            .tcp_nodelay(true)
            .tcp_keepalive(Duration::from_secs(15))
            .pool_idle_timeout(IDLE_TIMEOUT)
            .pool_max_idle_per_host(1)
            .connect_timeout(CONNECT_TIMEOUT)
            .timeout(self.timeout);
        let builder = if self.host.is_loopback() { builder.no_proxy() } else { builder };
        builder.build().map_err(|error| unreachable(&self.host, &root_cause(&error)))
    }

    fn assemble(&self, client: &Client, request: &Request) -> Result<reqwest::Request, VenueError> {
        let invalid = |what: &str| {
            VenueError::new(Cause::Refused, format!("The {what} holds a character that HTTP does not allow."))
        };
        let method = Method::from_bytes(request.method.as_bytes()).map_err(|_| invalid("method"))?;
        let mut builder = client.request(method, self.host.url(request.target)?);
        for (name, value) in request.headers {
            let mut value = HeaderValue::from_str(value).map_err(|_| invalid(&format!("header {name}")))?;
            value.set_sensitive(true);
            builder = builder.header(*name, value);
        }
        if let Some(body) = request.body {
            builder = builder.body(body.to_owned());
        }
        builder.build().map_err(|_| invalid("request"))
    }

    fn failure(&self, error: &reqwest::Error) -> Failure {
        let (host, cure) = (&self.host, "Check the connection and the venue's status.");
        if error.is_connect() || error.is_builder() {
            Failure::NotSent(unreachable(host, &root_cause(error)))
        } else if error.is_timeout() {
            Failure::InDoubt(VenueError::new(
                Cause::Timeout,
                format!("{host} did not answer in time. {cure}"),
            ))
        } else {
            let what = format!("The connection to {host} broke before it answered: {}.", root_cause(error));
            Failure::InDoubt(VenueError::new(Cause::Unreachable, format!("{what} {cure}")))
        }
    }
}

pub(super) fn unreachable(host: &Host, reason: &str) -> VenueError {
    let cure = "Check the connection and the address in the profile.";
    VenueError::new(Cause::Unreachable, format!("Cannot reach {host}: {reason}. {cure}"))
}

impl Reply {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    /// The pause that the venue asks for, if it gives one in seconds.
    pub fn retry_after(&self) -> Option<Duration> {
        self.header("retry-after")?.trim().parse().ok().map(Duration::from_secs)
    }

    fn is_redirect(&self) -> bool {
        (300..400).contains(&self.status)
    }

    pub fn json<T: DeserializeOwned>(&self) -> Result<T, VenueError> {
        serde_json::from_str(&self.body).ok().filter(|_| !self.is_redirect()).ok_or_else(|| self.unreadable())
    }

    /// Says what came in place of the venue's own format.
    pub fn unreadable(&self) -> VenueError {
        let (status, body) = (self.status, self.body.trim());
        let (cause, cure) = match status {
            500.. => (Cause::VenueDown, "It may be down; check its status page."),
            403 | 451 => (Cause::Unreadable, "This network or region may be blocked."),
            _ => (Cause::Unreadable, "Check `rest_url`, and any proxy on the way."),
        };
        let (what, words) = if self.is_redirect() {
            ("a redirect, which is never followed", "")
        } else if body.starts_with('<') {
            ("an HTML page instead of data", title(body).unwrap_or_default())
        } else if body.is_empty() {
            ("an empty reply", "")
        } else {
            ("a reply that is cut off or not in its format", body)
        };
        VenueError::new(cause, format!("The venue sent {what} (HTTP {status}). {cure}")).quoting(words)
    }
}

fn title(page: &str) -> Option<&str> {
    Some(page.split_once("<title>")?.1.split_once('<')?.0)
}
