//! A scripted server on loopback, HTTP and WebSocket, for replies that no sandbox would give.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use futures_util::{SinkExt, StreamExt};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::broadcast;
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::handshake::derive_accept_key;
use tokio_tungstenite::tungstenite::protocol::Role;

#[derive(Clone, Debug)]
pub struct Seen {
    pub method: String,
    pub target: String,
    /// By lower-case name.
    pub headers: BTreeMap<String, String>,
    pub body: String,
}

impl Seen {
    /// Method and path, as in `GET /v1/orders`.
    pub fn route(&self) -> String {
        format!("{} {}", self.method, self.target.split('?').next().unwrap())
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.body).unwrap()
    }
}

#[derive(Clone, Debug)]
pub enum Answer {
    Http(u16, String),
    /// These bytes, then the connection is closed.
    Raw(String),
    Silence,
}

impl Answer {
    pub fn ok(body: impl ToString) -> Self {
        Self::Http(200, body.to_string())
    }
}

type Script<In, Out> = Box<dyn Fn(&In) -> Out + Send + Sync>;

pub struct Stub {
    pub url: String,
    answer: Script<Seen, Answer>,
    reply: Script<str, Vec<String>>,
    seen: Mutex<Vec<Seen>>,
    frames: Mutex<Vec<String>>,
    pushes: broadcast::Sender<String>,
}

impl Stub {
    pub async fn http(answer: impl Fn(&Seen) -> Answer + Send + Sync + 'static) -> Arc<Self> {
        Self::with_socket(answer, |_| Vec::new()).await
    }

    /// `reply` gives the frames that answer each text frame.
    pub async fn with_socket(
        answer: impl Fn(&Seen) -> Answer + Send + Sync + 'static,
        reply: impl Fn(&str) -> Vec<String> + Send + Sync + 'static,
    ) -> Arc<Self> {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let stub = Arc::new(Self {
            url: format!("http://{}", listener.local_addr().unwrap()),
            answer: Box::new(answer),
            reply: Box::new(reply),
            seen: Mutex::default(),
            frames: Mutex::default(),
            pushes: broadcast::channel(100).0,
        });
        let serving = stub.clone();
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                stream.set_nodelay(true).unwrap();
                tokio::spawn(serving.clone().serve(BufReader::new(stream)));
            }
        });
        stub
    }

    /// The requests whose method and path start with `route`.
    pub fn seen(&self, route: &str) -> Vec<Seen> {
        self.seen.lock().unwrap().iter().filter(|seen| seen.route().starts_with(route)).cloned().collect()
    }

    /// How many text frames held `part`.
    pub fn frames_with(&self, part: &str) -> usize {
        self.frames.lock().unwrap().iter().filter(|frame| frame.contains(part)).count()
    }

    /// Sends `frame` on every open socket.
    pub fn push(&self, frame: impl ToString) {
        self.pushes.send(frame.to_string()).unwrap();
    }

    async fn serve(self: Arc<Self>, mut stream: BufReader<TcpStream>) -> Option<()> {
        loop {
            let seen = read_request(&mut stream).await?;
            self.seen.lock().unwrap().push(seen.clone());
            if let Some(key) = seen.headers.get("sec-websocket-key") {
                return self.converse(stream, key).await;
            }
            match (self.answer)(&seen) {
                Answer::Http(status, body) => {
                    let reply =
                        format!("HTTP/1.1 {status} X\r\ncontent-length: {}\r\n\r\n{body}", body.len());
                    stream.write_all(reply.as_bytes()).await.ok()?;
                }
                Answer::Raw(bytes) => return stream.write_all(bytes.as_bytes()).await.ok(),
                Answer::Silence => std::future::pending().await,
            }
        }
    }

    async fn converse(&self, mut stream: BufReader<TcpStream>, key: &str) -> Option<()> {
        let mut pushes = self.pushes.subscribe();
        let upgrade = "HTTP/1.1 101 X\r\nconnection: upgrade\r\nupgrade: websocket\r\nsec-websocket-accept:";
        stream
            .write_all(format!("{upgrade} {}\r\n\r\n", derive_accept_key(key.as_bytes())).as_bytes())
            .await
            .ok()?;
        let mut socket = WebSocketStream::from_raw_socket(stream, Role::Server, None).await;
        loop {
            let frames = tokio::select! {
                push = pushes.recv() => vec![push.ok()?],
                frame = socket.next() => {
                    let Message::Text(text) = frame?.ok()? else { continue };
                    self.frames.lock().unwrap().push(text.to_string());
                    (self.reply)(&text)
                }
            };
            for frame in frames {
                socket.send(Message::text(frame)).await.ok()?;
            }
        }
    }
}

async fn read_request(stream: &mut BufReader<TcpStream>) -> Option<Seen> {
    let mut lines = (&mut *stream).lines();
    let first = lines.next_line().await.ok()??;
    let mut words = first.split(' ').map(str::to_owned);
    let mut headers = BTreeMap::new();
    while let Some((name, value)) = lines.next_line().await.ok()??.split_once(':') {
        headers.insert(name.to_lowercase(), value.trim().to_owned());
    }
    let mut body = vec![0; headers.get("content-length").map_or(0, |length| length.parse().unwrap())];
    stream.read_exact(&mut body).await.ok()?;
    Some(Seen { method: words.next()?, target: words.next()?, headers, body: String::from_utf8(body).ok()? })
}
