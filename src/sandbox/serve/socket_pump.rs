//! Carries one socket's frames both ways, and visits the socket faults on them.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::ws::{Message, WebSocket};
use tokio::sync::mpsc;
use tokio::time::sleep;

use super::faults::{LATENESS, SILENCE};
use super::{Fault, Host, SocketId};

/// How long a held event waits for another to overtake it.
const HOLD: Duration = Duration::from_millis(300);

/// Ends without a closing handshake, as a lost connection does.
pub async fn pump(
    host: Arc<Host>,
    id: SocketId,
    mut socket: WebSocket,
    mut frames: mpsc::Receiver<String>,
) -> Option<()> {
    let mut held: Option<String> = None;
    loop {
        let outgoing = tokio::select! {
            frame = frames.recv() => match (frame?, host.faults(|faults| faults.for_frame())) {
                (_, Some(Fault::DroppedSocket)) => return None,
                (_, Some(Fault::SilentSocket)) => {
                    sleep(SILENCE).await;
                    return None;
                }
                (_, Some(Fault::MissingEvent)) => [None, None],
                (frame, Some(Fault::RepeatedEvent)) => [Some(frame.clone()), Some(frame)],
                (frame, Some(Fault::ReorderedEvent)) if held.is_none() => [held.replace(frame), None],
                (frame, _) => [Some(frame), held.take()],
            },
            () = sleep(HOLD), if held.is_some() => [held.take(), None],
            message = socket.recv() => {
                if let Message::Text(text) = message?.ok()? {
                    deliver(&host, id, &text).await?;
                }
                [None, None]
            }
        };
        for frame in outgoing.into_iter().flatten() {
            socket.send(Message::text(frame)).await.ok()?;
        }
    }
}

/// `None` cuts the socket. A socket has no HTTP status, so a call's other faults all lose its reply.
async fn deliver(host: &Host, id: SocketId, text: &str) -> Option<()> {
    let fault = text.contains("\"post\"").then(|| host.faults(|faults| faults.for_write())).flatten();
    if fault == Some(Fault::LateRequest) {
        sleep(LATENESS).await;
    }
    if !matches!(fault, Some(Fault::LostRequest | Fault::RateLimit)) {
        host.with(|protocol, wire| protocol.frame(id, text, wire));
    }
    if matches!(fault, Some(Fault::Timeout | Fault::LostRequest)) {
        sleep(SILENCE).await;
    }
    fault.is_none().then_some(())
}
