//! Keeps the last signed request for the trader to look at, without its secrets.

use std::sync::Arc;

use parking_lot::Mutex;

use super::{Reply, Request};
use crate::domain::text::printable;
use crate::domain::{Exchange, VenueError};

/// Stands where a passphrase or a token was.
pub const MASK: &str = "********";
const LONGEST_TEXT: usize = 400;

#[derive(Default)]
pub struct Witness(Mutex<Option<Arc<Exchange>>>);

impl Witness {
    pub fn last(&self) -> Option<Arc<Exchange>> {
        self.0.lock().clone()
    }

    pub fn note_reply<E: Clone + Into<VenueError>>(
        &self,
        request: Request,
        message: &str,
        result: &Result<Reply, E>,
    ) {
        let reply = match result {
            Ok(reply) => format!("HTTP {} {}", reply.status, shortened(&reply.body)),
            Err(error) => error.clone().into().to_string(),
        };
        self.note(request, message, reply);
    }

    pub fn note(&self, request: Request, message: &str, reply: String) {
        let exchange = Exchange {
            call: shortened(&format!("{} {}", request.method, request.target)),
            message: shortened(message),
            headers: request.headers.iter().map(|(name, value)| (*name, shown(name, value))).collect(),
            reply,
        };
        *self.0.lock() = Some(Arc::new(exchange));
    }
}

fn shown(header: &str, value: &str) -> String {
    let header = header.to_ascii_lowercase();
    if header.ends_with("passphrase") || header == "authorization" {
        MASK.to_owned()
    } else if header.ends_with("signature") || header == "authent" {
        // A whole signature could be replayed from a screenshot.
        format!("{value:.12}…")
    } else {
        value.to_owned()
    }
}

fn shortened(text: &str) -> String {
    match text.char_indices().nth(LONGEST_TEXT) {
        Some((end, _)) => printable(&text[..end]) + "…",
        None => printable(text),
    }
}
