//! The latest requests that a front answered, for tests to read.

use std::collections::VecDeque;

const REQUESTS_KEPT: usize = 2000;
const BODY_KEPT: usize = 8192;

/// Headers are left out: they carry credentials.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LoggedRequest {
    pub method: String,
    pub target: String,
    pub body: String,
    pub status: u16,
}

#[derive(Default)]
pub struct RequestLog(VecDeque<LoggedRequest>);

impl RequestLog {
    pub fn record(&mut self, method: &str, target: &str, body: &[u8], status: u16) {
        let body = String::from_utf8_lossy(&body[..body.len().min(BODY_KEPT)]).into_owned();
        self.0.push_back(LoggedRequest {
            method: method.to_owned(),
            target: target.to_owned(),
            body,
            status,
        });
        if self.0.len() > REQUESTS_KEPT {
            self.0.pop_front();
        }
    }

    pub(super) fn entries(&self) -> Vec<LoggedRequest> {
        self.0.iter().cloned().collect()
    }
}
