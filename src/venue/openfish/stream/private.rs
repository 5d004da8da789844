//! The user channel. Its first frame holds the key's secret, and is never logged.

use async_trait::async_trait;
use secrecy::ExposeSecret;
use serde_json::json;

use super::events;
use crate::domain::{AccountEvent, Cause, Link, Millis, Status, VenueError};
use crate::net::socket::{Outbox, Protocol};
use crate::venue::AccountSink;
use crate::venue::openfish::Openfish;
use crate::venue::openfish::keys::ApiKey;
use crate::venue::openfish::wire::order::OrderRow;

const RECENT_TRADES: Millis = 30_000;
/// One order that sweeps many levels sends as many events, and one read covers them all.
const LEAST_BETWEEN_READS: Millis = 500;

pub struct Private<'a> {
    venue: &'a Openfish,
    sink: AccountSink,
    key: Option<&'a ApiKey>,
    fills_read_at: Millis,
}

impl<'a> Private<'a> {
    pub fn new(venue: &'a Openfish, sink: AccountSink) -> Self {
        Self { venue, sink, key: None, fills_read_at: 0 }
    }

    async fn deliver(&self, event: AccountEvent) {
        self.sink.send(event).await.ok();
    }

    /// A trade event does not say which side was ours, so it is only the cue to read the trades.
    async fn deliver_fills(&mut self) {
        let now = self.venue.rest.clock.now();
        if (now - self.fills_read_at).abs() >= LEAST_BETWEEN_READS {
            self.fills_read_at = now;
            for fill in self.venue.read_fills(Some(now - RECENT_TRADES)).await.unwrap_or_default() {
                self.deliver(AccountEvent::Fill(Box::new(fill))).await;
            }
        }
    }
}

#[async_trait]
impl Protocol for Private<'_> {
    async fn target(&mut self) -> Result<String, VenueError> {
        self.key = Some(self.venue.rest.api_key().await?);
        Ok("/ws/user".to_owned())
    }

    fn opened(&mut self, outbox: &mut Outbox) -> Result<(), VenueError> {
        if let Some(ApiKey { key, secret, passphrase, .. }) = self.key {
            outbox.send(json!({
                "auth": { "apiKey": key, "secret": secret.expose_secret(), "passphrase": passphrase.expose_secret() },
            }));
        }
        Ok(())
    }

    async fn received(&mut self, text: &str, outbox: &mut Outbox) -> Result<(), VenueError> {
        for event in events(text, outbox) {
            if let Some(words) = event.head.error.text() {
                return Err(VenueError::new(Cause::Key, "Openfish refused the key on its user channel.")
                    .quoting(words));
            } else if event.is("auth") && event.head.status.is("ok") {
                outbox.go_live();
            } else if event.is("order") {
                let order = event.body::<OrderRow>().order();
                self.venue.own_orders.remember(&order);
                if order.status != Status::Odd {
                    self.deliver(AccountEvent::Order(Box::new(order))).await;
                }
                self.deliver(AccountEvent::Changed).await;
            } else if event.is("trade") {
                self.deliver_fills().await;
                self.deliver(AccountEvent::Changed).await;
            }
        }
        Ok(())
    }

    async fn report(&mut self, link: Link) {
        self.deliver(AccountEvent::Link(link)).await;
    }
}
