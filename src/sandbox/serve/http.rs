//! The only I/O of a front: HTTP and WebSocket on one loopback port, and the timer.

use std::{io, net::Ipv4Addr, net::SocketAddr, sync::Arc, time::Duration};

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::extract::ws::WebSocketUpgrade;
use axum::extract::{self, FromRequestParts, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::serve::ListenerExt;
use tokio::net::TcpListener;
use tokio::sync::watch;
use tokio::time::MissedTickBehavior;

use super::faults::{LATENESS, SILENCE};
use super::socket_pump::pump;
use super::{Fault, Faults, Host, Reply, Request, TICKS_A_SECOND, control};

const TICK: Duration = Duration::from_millis(1000 / TICKS_A_SECOND);
const LARGEST_MESSAGE: usize = 1 << 20;

/// Resolves when its sender is dropped.
type Stop = watch::Receiver<()>;

/// Serves `host` on a free port until the sender of `stop` is dropped.
pub async fn listen(host: Arc<Host>, mut stop: Stop) -> io::Result<SocketAddr> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
    let address = listener.local_addr()?;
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

async fn handle(State((host, mut stop)): State<(Arc<Host>, Stop)>, incoming: extract::Request) -> Response {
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
    if let Some(reply) = control::answer(&host, &request) {
        return respond(reply);
    }
    let Ok(upgrade) = upgrade else {
        return tokio::select! {
            response = serve(host, request) => response,
            _ = stop.changed() => broken(),
        };
    };
    match host.connect(&request) {
        Ok((id, frames)) => upgrade.max_message_size(LARGEST_MESSAGE).on_upgrade(move |socket| async move {
            tokio::select! {
                _ = stop.changed() => {}
                _ = pump(host, id, socket, frames) => {}
            }
        }),
        Err(reply) => respond(reply),
    }
}

async fn serve(host: Arc<Host>, request: Request) -> Response {
    let Some(fault) = host.faults(|faults| faults.for_request(&request)) else {
        return respond(host.answer(&request));
    };
    let is_carried_out = match fault {
        Fault::LostRequest | Fault::LateRequest | Fault::RateLimit => false,
        Fault::ServerError | Fault::Html => host.faults(Faults::coin),
        _ => true,
    };
    let reply = if is_carried_out { host.answer(&request) } else { Reply::empty(500) };
    match fault {
        Fault::Timeout | Fault::LostRequest => {
            tokio::time::sleep(SILENCE).await;
            broken()
        }
        Fault::LateRequest => {
            tokio::spawn(async move {
                tokio::time::sleep(LATENESS).await;
                host.answer(&request);
            });
            respond(Reply::empty(504))
        }
        Fault::ServerError => respond(Reply::empty(500)),
        Fault::RateLimit => {
            respond(Reply { headers: vec![("retry-after", "1".into())], ..Reply::empty(429) })
        }
        Fault::Html => {
            respond(Reply { body: "<html><title>Bad gateway</title></html>".into(), ..Reply::empty(502) })
        }
        Fault::CutOff => {
            respond(Reply { body: reply.body.chars().take(reply.body.len() / 2).collect(), ..reply })
        }
        _ => broken(),
    }
}

/// A body that fails makes the server cut the connection.
fn broken() -> Response {
    let failing =
        futures_util::stream::iter([io::Result::<String>::Err(io::ErrorKind::ConnectionReset.into())]);
    Body::from_stream(failing).into_response()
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
