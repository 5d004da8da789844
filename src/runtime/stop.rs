//! The operating system's requests to end: Ctrl-C, SIGTERM or Ctrl-Break, and a closed terminal.

use std::io;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signal {
    /// Ctrl-C: somebody is there, and may press it again.
    Interrupt,
    Other,
}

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

    pub async fn requested(&mut self) -> Signal {
        let [interrupt, terminate, hangup] = &mut self.0;
        tokio::select! {
            _ = interrupt.recv() => Signal::Interrupt,
            _ = terminate.recv() => Signal::Other,
            _ = hangup.recv() => Signal::Other,
        }
    }
}

#[cfg(windows)]
pub struct Stop(
    tokio::signal::windows::CtrlC,
    tokio::signal::windows::CtrlBreak,
    tokio::signal::windows::CtrlClose,
);

#[cfg(windows)]
impl Stop {
    pub fn listen() -> io::Result<Self> {
        use tokio::signal::windows::{ctrl_break, ctrl_c, ctrl_close};
        Ok(Self(ctrl_c()?, ctrl_break()?, ctrl_close()?))
    }

    pub async fn requested(&mut self) -> Signal {
        tokio::select! {
            _ = self.0.recv() => Signal::Interrupt,
            _ = self.1.recv() => Signal::Other,
            _ = self.2.recv() => Signal::Other,
        }
    }
}
