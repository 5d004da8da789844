//! The operating system's requests to end: Ctrl-C, and on Unix also SIGTERM and a closed terminal.

use std::io;

#[cfg(unix)]
pub struct Stop([tokio::signal::unix::Signal; 3]);

#[cfg(unix)]
impl Stop {
    /// From now on these signals no longer kill the process.
    pub fn listen() -> io::Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        Ok(Self([
            signal(SignalKind::interrupt())?,
            signal(SignalKind::terminate())?,
            signal(SignalKind::hangup())?,
        ]))
    }

    pub async fn requested(&mut self) {
        let [interrupt, terminate, hangup] = &mut self.0;
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
            _ = hangup.recv() => {}
        }
    }
}

#[cfg(windows)]
pub struct Stop(tokio::signal::windows::CtrlC);

#[cfg(windows)]
impl Stop {
    pub fn listen() -> io::Result<Self> {
        tokio::signal::windows::ctrl_c().map(Self)
    }

    pub async fn requested(&mut self) {
        self.0.recv().await;
    }
}
