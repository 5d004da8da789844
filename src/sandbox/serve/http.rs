//! The only I/O of a front: HTTP and WebSocket on one loopback port, and the timer.

use std::{io, net::Ipv4Addr, net::SocketAddr, sync::Arc, time::Duration};

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::extract::ws::{Message, WebSocket, WebSocketUpgrade};
use axum::extract::{self, FromRequestParts, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::serve::ListenerExt;
use tokio::net::TcpListener;
use tokio::sync::{mpsc, watch};
use tokio::time::MissedTickBehavior;

use super::{Host, Reply, Request, SocketId};

const TICK: Duration = Duration::from_millis(200);
const LARGEST_MESSAGE: usize = 1 << 20;

/// Resolves when its sender is dropped.
type Stop = watch::Receiver<()>;

/// Serves `host` on a free port until the sender of `stop` is dropped.
pub async fn listen(host: Arc<Host>, mut stop: Stop) -> io::Result<SocketAddr> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
    let address = listener.local_addr()?;
    host.with(|_, wire| wire.authority = address.to_string());
    let listener = listener.tap_io(|stream| {
        // Without it, replies are only slower.
        let _ = stream.set_nodelay(true);
    });
    let router = Router::new().fallback(handle).with_state((host.clone(), stop.clone()));
    tokio::spawn(keep_time(host, stop.clone()));
    let stopped = async move {
        let _ = stop.changed().await;
    };
    tokio::spawn(axum::serve(listener, router).with_graceful_shutdown(stopped).into_future());
    Ok(address)
}

async fn keep_time(host: Arc<Host>, mut stop: Stop) {
    let mut timer = tokio::time::interval(TICK);
    timer.set_missed_tick_behavior(MissedTickBehavior::Delay);
    loop {
        tokio::select! {
            _ = timer.tick() => host.tick(),
            _ = stop.changed() => return,
        }
    }
}

async fn handle(State((host, stop)): State<(Arc<Host>, Stop)>, incoming: extract::Request) -> Response {
    let (mut parts, body) = incoming.into_parts();
    let upgrade = WebSocketUpgrade::from_request_parts(&mut parts, &()).await;
    let Ok(body) = to_bytes(body, LARGEST_MESSAGE).await else {
        return StatusCode::PAYLOAD_TOO_LARGE.into_response();
    };
    let request = Request {
        method: parts.method.to_string(),
        target: parts.uri.path_and_query().map(ToString::to_string).unwrap_or_default(),
        headers: parts.headers,
        body: body.to_vec(),
    };
    let Ok(upgrade) = upgrade else { return respond(host.answer(&request)) };
    match host.connect(&request) {
        Ok((id, frames)) => upgrade
            .max_message_size(LARGEST_MESSAGE)
            .on_upgrade(move |socket| pump(host, id, socket, frames, stop)),
        Err(reply) => respond(reply),
    }
}

fn respond(reply: Reply) -> Response {
    let mut response = Response::builder().status(reply.status);
    for (name, value) in reply.headers {
        response = response.header(name, value);
    }
    response
        .body(Body::from(reply.body))
        .unwrap_or_else(|_| StatusCode::INTERNAL_SERVER_ERROR.into_response())
}

/// Ends without a closing handshake, as a lost connection does.
async fn pump(
    host: Arc<Host>,
    id: SocketId,
    mut socket: WebSocket,
    mut frames: mpsc::Receiver<String>,
    mut stop: Stop,
) {
    let relay = async {
        loop {
            tokio::select! {
                frame = frames.recv() => socket.send(Message::text(frame?)).await.ok()?,
                message = socket.recv() => {
                    if let Message::Text(text) = message?.ok()? {
                        host.with(|protocol, wire| protocol.frame(id, &text, wire));
                    }
                }
            }
        }
    };
    tokio::select! {
        _ = stop.changed() => {}
        ended = relay => { let _: Option<()> = ended; }
    }
}
