//! A WebSocket that stays up. This side connects, keeps alive, notices silence and backs off;
//! a venue's [`Protocol`] says what the frames mean. No frame outlives its connection.

use std::convert::Infallible;
use std::time::Duration;

use async_trait::async_trait;
use futures_util::{SinkExt, StreamExt};
use tokio::net::TcpStream;
use tokio::time::{Instant, sleep, sleep_until, timeout};
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;
use tokio_tungstenite::{Connector, MaybeTlsStream, WebSocketStream, connect_async_tls_with_config};

use super::http::unreachable;
use super::{Host, Tls, root_cause};
use crate::domain::{Cause, Link, VenueError};

/// In bytes. A whole book is a few tens of kilobytes.
pub const LARGEST_FRAME: usize = 4 << 20;

/// The library clears this much before every read, and by default it is 128 KiB.
const READ_SIZE: usize = 16 << 10;

type Stream = WebSocketStream<MaybeTlsStream<TcpStream>>;

/// An error from any method ends the connection, is reported, and leads to a new one.
#[async_trait]
pub trait Protocol: Send {
    /// The path and query to connect to. The place to read keys or fetch a token.
    async fn target(&mut self) -> Result<String, VenueError>;

    /// Forgets the last connection and sends the first frames of this one.
    fn opened(&mut self, outbox: &mut Outbox) -> Result<(), VenueError>;

    async fn received(&mut self, text: &str, outbox: &mut Outbox) -> Result<(), VenueError>;

    /// Waits for a reason of our own to speak, such as another market or a signed call to carry.
    /// Dropped whenever a frame arrives, so it must change nothing before its last `await`.
    async fn prompted(&mut self, _outbox: &mut Outbox) -> Result<(), VenueError> {
        std::future::pending().await
    }

    /// The venue's own keep-alive frame. `None` sends a WebSocket ping.
    fn keep_alive(&self) -> Option<String> {
        None
    }

    /// On `Down`, whatever was sent and not answered is in doubt.
    async fn report(&mut self, link: Link);
}

/// What a protocol wants done once it returns.
#[derive(Default)]
pub struct Outbox {
    frames: Vec<Message>,
    is_live: bool,
}

impl Outbox {
    pub fn send(&mut self, frame: impl ToString) {
        self.frames.push(Message::text(frame.to_string()));
    }

    /// Every subscription is confirmed.
    pub fn go_live(&mut self) {
        self.is_live = true;
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Timing {
    pub keep_alive: Duration,
    /// No frame of any kind for this long means that the link is dead.
    pub silence: Duration,
    /// Allowed for connecting, then for going live, and for each write.
    pub handshake: Duration,
    pub first_retry: Duration,
    pub slowest_retry: Duration,
}

impl Default for Timing {
    fn default() -> Self {
        Self {
            keep_alive: Duration::from_secs(10),
            silence: Duration::from_secs(30),
            handshake: Duration::from_secs(10),
            first_retry: Duration::from_millis(250),
            slowest_retry: Duration::from_secs(30),
        }
    }
}

pub struct Socket {
    pub host: Host,
    pub tls: Tls,
    pub timing: Timing,
}

impl Socket {
    pub fn new(host: Host, tls: Tls) -> Self {
        Self { host, tls, timing: Timing::default() }
    }

    /// Runs until dropped. The link stays `Down`, with its reason, until it is `Live` again.
    pub async fn run(&self, protocol: &mut dyn Protocol) {
        let Timing { first_retry, slowest_retry, .. } = self.timing;
        let mut retry = first_retry;
        protocol.report(Link::Connecting).await;
        loop {
            let mut live_since = None;
            let Err(error) = self.converse(protocol, &mut live_since).await;
            tracing::debug!(host = %self.host, %error, "socket down");
            if matches!(error.cause, Cause::Profile) {
                // Each attempt would run the profile's secret command again.
                retry = slowest_retry;
            } else if live_since.is_some_and(|since| since.elapsed() > self.timing.handshake) {
                // Only a link that held counts, or a venue that accepts and drops would be hammered.
                retry = first_retry;
            }
            protocol.report(Link::Down(error)).await;
            sleep(retry * fastrand::u32(50..=100) / 100).await;
            retry = (retry * 2).min(slowest_retry);
        }
    }

    async fn connect(&self, target: &str) -> Result<Stream, VenueError> {
        let url = self.host.url(target)?;
        let tls = Connector::Rustls(self.tls.config_for(&self.host).await?);
        let limits = WebSocketConfig::default()
            .read_buffer_size(READ_SIZE)
            .max_message_size(Some(LARGEST_FRAME))
            .max_frame_size(Some(LARGEST_FRAME));
        let connecting = connect_async_tls_with_config(url.as_str(), Some(limits), true, Some(tls));
        match timeout(self.timing.handshake, connecting).await {
            Ok(Ok((stream, _))) => Ok(stream),
            Ok(Err(error)) => Err(unreachable(&self.host, &root_cause(&error))),
            Err(_) => Err(unreachable(&self.host, "it did not answer in time")),
        }
    }

    async fn converse(
        &self,
        protocol: &mut dyn Protocol,
        live_since: &mut Option<Instant>,
    ) -> Result<Infallible, VenueError> {
        let timing = self.timing;
        let mut stream = self.connect(&protocol.target().await?).await?;
        let opened = Instant::now();
        let (mut heard, mut pinged) = (opened, opened);
        let mut outbox = Outbox::default();
        protocol.opened(&mut outbox)?;
        loop {
            for frame in std::mem::take(&mut outbox.frames) {
                timeout(timing.handshake, stream.send(frame))
                    .await
                    .map_err(|_| self.lost(Cause::Timeout, "takes no more data"))?
                    .map_err(|error| self.broke(&error))?;
            }
            if outbox.is_live && live_since.is_none() {
                *live_since = Some(Instant::now());
                protocol.report(Link::Live).await;
            }
            tokio::select! {
                // Ours first, so that a flood of frames cannot starve them.
                biased;
                () = sleep_until(opened + timing.handshake), if live_since.is_none() => {
                    return Err(self.lost(Cause::Timeout, "did not confirm the subscriptions"));
                }
                () = sleep_until(pinged + timing.keep_alive) => {
                    pinged = Instant::now();
                    let ping = protocol.keep_alive().map_or(Message::Ping(Default::default()), Message::text);
                    outbox.frames.push(ping);
                }
                prompted = protocol.prompted(&mut outbox) => prompted?,
                frame = stream.next() => {
                    match frame.transpose().map_err(|error| self.broke(&error))? {
                        Some(Message::Text(text)) => protocol.received(&text, &mut outbox).await?,
                        Some(Message::Close(Some(close))) => {
                            return Err(self.lost(Cause::Unreachable, "was closed").quoting(close.reason));
                        }
                        Some(Message::Close(None)) | None => {
                            return Err(self.lost(Cause::Unreachable, "was closed"));
                        }
                        // The library answers pings.
                        Some(_) => {}
                    }
                    heard = Instant::now();
                }
                () = sleep_until(heard + timing.silence) => return Err(self.lost(Cause::Timeout, "fell silent")),
            }
        }
    }

    fn broke(&self, error: &(dyn std::error::Error + 'static)) -> VenueError {
        self.lost(Cause::Unreachable, &format!("broke: {}", root_cause(error)))
    }

    fn lost(&self, cause: Cause, how: &str) -> VenueError {
        VenueError::new(cause, format!("The stream from {} {how}. Reconnecting.", self.host))
    }
}
