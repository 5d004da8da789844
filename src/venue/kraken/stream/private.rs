//! The v1 socket: early word of orders, fills and positions. Kraken is retiring it, so nothing
//! depends on it, and its absence is no fault.

use std::collections::HashSet;

use async_trait::async_trait;
use parking_lot::Mutex;
use rust_decimal::Decimal;
use serde_json::json;

use crate::domain::{AccountEvent, Cause, Link, Order, Position, VenueError};
use crate::net::socket::{Outbox, Protocol};
use crate::venue::AccountSink;
use crate::venue::kraken::keys::Keys;
use crate::venue::kraken::rest::Rest;
use crate::venue::kraken::sign;
use crate::venue::kraken::wire::Envelope;
use crate::venue::kraken::wire::push::{Holding, PushedFill, PushedOrder, PushedPosition};
use crate::venue::rows::Rows;

/// Balances are left to polling: they move with every mark.
const FEEDS: [&str; 3] = ["open_orders", "fills", "open_positions"];

/// Liquidation prices, which only this socket gives. Empty while it is down.
#[derive(Default)]
pub struct Liquidations(Mutex<Vec<Holding>>);

impl Liquidations {
    pub fn of(&self, position: &Position) -> Option<Decimal> {
        self.0
            .lock()
            .iter()
            .find(|held| held.market == position.market && held.size == position.size)?
            .liquidation
    }

    /// Returns whether any position has changed its size.
    fn replace(&self, new: Vec<Holding>) -> bool {
        let sizes =
            |list: &[Holding]| list.iter().map(|it| (it.market.clone(), it.size)).collect::<HashSet<_>>();
        let mut held = self.0.lock();
        let has_changed = sizes(&held) != sizes(&new);
        *held = new;
        has_changed
    }
}

pub struct Private<'a> {
    rest: &'a Rest,
    liquidations: &'a Liquidations,
    sink: &'a AccountSink,
    keys: Option<&'a Keys>,
    unconfirmed: Vec<&'static str>,
    reported: Option<Link>,
}

impl<'a> Private<'a> {
    pub fn new(rest: &'a Rest, liquidations: &'a Liquidations, sink: &'a AccountSink) -> Self {
        Self { rest, liquidations, sink, keys: None, unconfirmed: Vec::new(), reported: None }
    }

    /// These frames echo the signed challenge, so only their `message` is ever quoted.
    fn control(&mut self, event: &str, frame: &Envelope, outbox: &mut Outbox) -> Result<(), VenueError> {
        let message = frame.scalar("message");
        let message = message.text().unwrap_or_default();
        match (event, self.keys) {
            ("challenge", Some(keys)) => {
                // The same secret signs REST calls, and their message always holds a path.
                if message.is_empty() || message.contains('/') {
                    return Err(VenueError::new(
                        Cause::Unreadable,
                        "Kraken's challenge is not in its format.",
                    ));
                }
                let signed = sign::authent(keys, message);
                for feed in FEEDS {
                    outbox.send(json!({
                        "event": "subscribe",
                        "feed": feed,
                        "api_key": keys.api_key(),
                        "original_challenge": message,
                        "signed_challenge": signed,
                    }));
                }
            }
            ("subscribed", _) => {
                self.unconfirmed.retain(|feed| !frame.scalar("feed").is(feed));
                if self.unconfirmed.is_empty() {
                    outbox.go_live();
                }
            }
            ("alert", _) if message.starts_with("Already subscribed") => {}
            ("alert" | "error" | "subscribed_failed", _) => {
                let error =
                    VenueError::new(Cause::Refused, "Kraken refused its private stream. Polling instead.");
                return Err(error.quoting(message));
            }
            _ => {}
        }
        Ok(())
    }

    fn events(&self, frame: &Envelope) -> Vec<AccountEvent> {
        let rows = |name| frame.part::<Rows>(name).unwrap_or_default();
        match frame.scalar("feed").text() {
            Some("open_orders") => {
                vec![whole_order(frame).map_or(AccountEvent::Changed, |it| AccountEvent::Order(Box::new(it)))]
            }
            Some("fills") => {
                let mut events = Vec::new();
                for row in rows("fills").each::<PushedFill>().flatten() {
                    events.extend(row.fill().map(|fill| AccountEvent::Fill(Box::new(fill))));
                    events.extend(row.alarm().map(AccountEvent::Alarm));
                }
                events.push(AccountEvent::Changed);
                events
            }
            Some("open_positions") => {
                let holdings = rows("positions").readable("position", PushedPosition::holding);
                self.liquidations.replace(holdings).then_some(AccountEvent::Changed).into_iter().collect()
            }
            // Snapshots say nothing that the reads after going live do not.
            Some(_) => Vec::new(),
            None => vec![AccountEvent::Changed],
        }
    }

    async fn deliver(&self, event: AccountEvent) {
        // A closed sink ends the stream from outside.
        let _ = self.sink.send(event).await;
    }
}

fn whole_order(frame: &Envelope) -> Option<Order> {
    let order: PushedOrder = frame.part("order").ok()?;
    order.order(frame.scalar("is_cancel").flag()?, frame.scalar("reason").text()?)
}

#[async_trait]
impl Protocol for Private<'_> {
    async fn target(&mut self) -> Result<String, VenueError> {
        self.keys = Some(self.rest.keys().await?);
        Ok("/ws/v1".to_owned())
    }

    fn opened(&mut self, outbox: &mut Outbox) -> Result<(), VenueError> {
        self.unconfirmed = FEEDS.to_vec();
        outbox.send(json!({"event": "challenge", "api_key": self.keys.map(Keys::api_key)}));
        Ok(())
    }

    async fn received(&mut self, text: &str, outbox: &mut Outbox) -> Result<(), VenueError> {
        let frame: Envelope = serde_json::from_str(text).unwrap_or_default();
        // Acknowledgements have a `feed` too.
        if let Some(event) = frame.scalar("event").text() {
            return self.control(event, &frame, outbox);
        }
        for event in self.events(&frame) {
            self.deliver(event).await;
        }
        Ok(())
    }

    /// Losing a live link is reported once. If it does not come straight back, it is taken as gone.
    async fn report(&mut self, link: Link) {
        let link = match link {
            Link::Down(_) => {
                self.liquidations.replace(Vec::new());
                if self.reported == Some(Link::Live) { link } else { Link::Absent }
            }
            link => link,
        };
        if self.reported.replace(link.clone()).as_ref() != Some(&link) {
            self.deliver(AccountEvent::Link(link)).await;
        }
    }
}
