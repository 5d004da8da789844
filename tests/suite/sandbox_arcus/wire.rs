//! Bare HTTP and WebSocket on loopback, for talking to a front without an adapter.

use std::time::Duration;

use futures_util::{SinkExt, StreamExt};
use serde_json::Value;
use tickdesk::sandbox::{Front, Options, Sandbox};
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::{MaybeTlsStream, WebSocketStream, connect_async};

pub const PATIENCE: Duration = Duration::from_secs(10);

/// A still sandbox without rate limits.
pub async fn start(venue: &str) -> (Sandbox, Front) {
    let sandbox = Sandbox::start(Options { still: true, ..Options::default() }).await.unwrap();
    let front = sandbox.front(venue).unwrap().clone();
    front.set_rate_limits(false);
    (sandbox, front)
}

pub fn field(front: &Front, name: &str) -> String {
    front.profile_fields().into_iter().find(|field| field.0 == name).unwrap().1
}

pub fn now_ms() -> i64 {
    jiff::Timestamp::now().as_millisecond()
}

pub async fn http(
    front: &Front,
    method: &str,
    target: &str,
    headers: &[(&str, &str)],
    body: &str,
) -> (u16, Value) {
    #[allow(deprecated, reason = "ring is the one provider built in, and loopback uses no TLS")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    let client = reqwest::Client::builder().no_proxy().tls_certs_only([]).build().unwrap();
    let mut request =
        client.request(method.parse().unwrap(), front.rest_url() + target).body(body.to_owned());
    for (name, value) in headers {
        request = request.header(*name, *value);
    }
    let response = request.send().await.unwrap();
    (response.status().as_u16(), serde_json::from_str(&response.text().await.unwrap()).unwrap_or_default())
}

pub struct Socket(WebSocketStream<MaybeTlsStream<tokio::net::TcpStream>>);

impl Socket {
    pub async fn open(front: &Front, path: &str) -> Option<Self> {
        connect_async(front.rest_url().replace("http", "ws") + path)
            .await
            .ok()
            .map(|(stream, _)| Self(stream))
    }

    pub async fn send(&mut self, frame: Value) {
        self.0.send(Message::text(frame.to_string())).await.unwrap();
    }

    /// The next frame that `wanted` picks, or `None` if the socket ends first.
    pub async fn next(&mut self, wanted: impl Fn(&Value) -> bool) -> Option<Value> {
        let search = async {
            loop {
                let frame = serde_json::from_str(self.0.next().await?.ok()?.to_text().ok()?).ok()?;
                if wanted(&frame) {
                    return Some(frame);
                }
            }
        };
        tokio::time::timeout(PATIENCE, search).await.expect("the frame never came")
    }
}
