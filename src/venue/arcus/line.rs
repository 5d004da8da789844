//! Hands signed calls to the account's socket while it is live.
//!
//! Each call has one claim on it. Either the socket takes it, and then it never goes over REST, or
//! the caller takes it back, and then it never goes over the socket.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::{mpsc, oneshot};
use tokio::time::timeout;

use super::wire::Frame;

/// The venue allows this many calls in flight on one connection.
const IN_FLIGHT: usize = 50;
const PICKUP_PATIENCE: Duration = Duration::from_millis(500);
const REPLY_PATIENCE: Duration = Duration::from_secs(10);

#[derive(Default)]
pub struct Line(Mutex<Option<mpsc::Sender<Call>>>);

pub struct Call {
    request: Arc<Mutex<Option<String>>>,
    pub reply: oneshot::Sender<Frame>,
}

pub enum Carried {
    Answered(Box<Frame>),
    /// It left, or may have, and no reply came.
    Lost,
    NotSent,
}

impl Call {
    pub fn claim(&self) -> Option<String> {
        take(&self.request)
    }
}

fn take<T>(held: &Mutex<Option<T>>) -> Option<T> {
    held.lock().take()
}

impl Line {
    /// Calls are offered to the receiver until it is dropped.
    pub fn open(&self) -> mpsc::Receiver<Call> {
        let (sender, calls) = mpsc::channel(IN_FLIGHT);
        *self.0.lock() = Some(sender);
        calls
    }

    pub async fn carry(&self, request: String) -> Carried {
        let socket = self.0.lock().clone();
        let (request, (reply, mut replied)) = (Arc::new(Mutex::new(Some(request))), oneshot::channel());
        if socket
            .as_ref()
            .is_none_or(|socket| socket.try_send(Call { request: Arc::clone(&request), reply }).is_err())
        {
            return Carried::NotSent;
        }
        let early = timeout(PICKUP_PATIENCE, &mut replied).await;
        if take(&request).is_some() {
            return Carried::NotSent;
        }
        let reply = match early {
            Ok(reply) => reply.ok(),
            Err(_) => timeout(REPLY_PATIENCE, replied).await.ok().and_then(Result::ok),
        };
        if reply.is_none() {
            // It may be dead without having closed, so nothing more is trusted to it.
            self.0.lock().take_if(|current| socket.is_some_and(|socket| socket.same_channel(current)));
        }
        reply.map_or(Carried::Lost, |frame| Carried::Answered(Box::new(frame)))
    }
}
