//! The open sockets of one front, as queues of outgoing text frames.

use std::collections::HashMap;

use tokio::sync::mpsc;

pub type SocketId = u64;

const BACKLOG: usize = 8192;

#[derive(Default)]
pub struct Sockets {
    queues: HashMap<SocketId, mpsc::Sender<String>>,
    last_id: SocketId,
    /// Every handshake is refused.
    pub gone: bool,
}

impl Sockets {
    pub(super) fn open(&mut self) -> (SocketId, mpsc::Receiver<String>) {
        let (queue, frames) = mpsc::channel(BACKLOG);
        self.last_id += 1;
        self.queues.insert(self.last_id, queue);
        (self.last_id, frames)
    }

    pub fn is_open(&self, socket: SocketId) -> bool {
        self.queues.get(&socket).is_some_and(|queue| !queue.is_closed())
    }

    /// The one way a frame leaves. A reader too far behind is cut off rather than given a gap.
    pub fn send(&mut self, socket: SocketId, frame: &impl ToString) {
        if self.queues.get(&socket).is_some_and(|queue| queue.try_send(frame.to_string()).is_err()) {
            self.close(socket);
        }
    }

    /// Frames already sent are still delivered.
    pub fn close(&mut self, socket: SocketId) {
        self.queues.remove(&socket);
    }

    pub fn close_all(&mut self) {
        self.queues.clear();
    }

    pub(super) fn forget_closed(&mut self) {
        self.queues.retain(|_, queue| !queue.is_closed());
    }
}
