//! The signed socket: orders, fills, and word that the account has changed.

use async_trait::async_trait;

use super::{PING, Requests, read_frame};
use crate::domain::{AccountEvent, Cause, Fill, Link, Order, Status, VenueError};
use crate::net::socket::{Outbox, Protocol};
use crate::venue::AccountSink;
use crate::venue::orderly::fills::Owners;
use crate::venue::orderly::keys::Keys;
use crate::venue::orderly::rest::Rest;
use crate::venue::orderly::sign;
use crate::venue::orderly::wire::Envelope;
use crate::venue::orderly::wire::account::liquidation_alarm;
use crate::venue::orderly::wire::algo::Forest;
use crate::venue::orderly::wire::order::OrderRow;
use crate::venue::rows::Rows;

const TOPICS: [&str; 6] =
    ["executionreport", "algoexecutionreport", "position", "balance", "account", "liquidationsaccount"];

pub struct Private<'a> {
    rest: &'a Rest,
    owners: &'a Owners,
    sink: &'a AccountSink,
    keys: Option<&'a Keys>,
    requests: Requests,
    is_authenticated: bool,
}

impl<'a> Private<'a> {
    pub fn new(rest: &'a Rest, owners: &'a Owners, sink: &'a AccountSink) -> Self {
        Self { rest, owners, sink, keys: None, requests: Requests::default(), is_authenticated: false }
    }

    fn events(&self, frame: &Envelope) -> Vec<AccountEvent> {
        let mut events = Vec::new();
        match frame.topic.text() {
            Some("executionreport") => {
                let row = frame.data::<OrderRow>().unwrap_or_default();
                let order = row.order();
                let fill = row.reported_fill(&order);
                self.report_order(order, fill, &mut events);
            }
            Some("algoexecutionreport") => {
                let forest = Forest::new(&frame.data().unwrap_or_default());
                forest.reported().for_each(|(order, fill)| self.report_order(order, fill, &mut events));
                // Legs that were dropped or woken show only in the list.
                events.push(AccountEvent::Changed);
            }
            Some("liquidationsaccount") => {
                let rows = frame.data::<Rows>();
                if !rows.as_ref().is_ok_and(|rows| rows.count() == 0) {
                    events.push(AccountEvent::Alarm(liquidation_alarm(&rows.unwrap_or_default())));
                }
                events.push(AccountEvent::Changed);
            }
            // Pushes of positions and balances hold neither equity nor free collateral.
            Some(_) => events.push(AccountEvent::Changed),
            None if frame.event.text().or(frame.id.text()).is_some() => {}
            // Unreadable, or the account push, which is documented without a topic.
            None => events.push(AccountEvent::Changed),
        }
        events
    }

    fn report_order(&self, order: Order, fill: Option<Fill>, events: &mut Vec<AccountEvent>) {
        events.extend(fill.map(|fill| AccountEvent::Fill(Box::new(self.owners.settle(fill)))));
        // FILLED is not final until the sizes agree; REST has the last word.
        let is_short = order.status == Status::Filled && order.filled < order.size;
        let is_unclear = is_short || order.status == Status::Odd;
        events.push(if is_unclear { AccountEvent::Changed } else { AccountEvent::Order(Box::new(order)) });
    }

    async fn deliver(&self, event: AccountEvent) {
        // A closed sink ends the stream from outside.
        let _ = self.sink.send(event).await;
    }
}

#[async_trait]
impl Protocol for Private<'_> {
    async fn target(&mut self) -> Result<String, VenueError> {
        let is_retry = self.keys.is_some();
        let keys = *self.keys.insert(self.rest.keys().await?);
        // A failed login may have been the clock's fault. If REST is down, it is tried all the same.
        if self.rest.clock.drift().is_none() || is_retry && !self.is_authenticated {
            let _ = self.rest.sync_clock().await;
        }
        Ok(format!("/v2/ws/private/stream/{}", keys.account_id))
    }

    fn opened(&mut self, outbox: &mut Outbox) -> Result<(), VenueError> {
        (self.requests, self.is_authenticated) = (Requests::default(), false);
        if let Some(keys) = self.keys {
            outbox.send(sign::socket_auth(&keys.key, self.rest.clock.now()));
        }
        Ok(())
    }

    async fn received(&mut self, text: &str, outbox: &mut Outbox) -> Result<(), VenueError> {
        let frame = read_frame(text, outbox).unwrap_or_default();
        if frame.id.is("auth") || frame.event.is("auth") {
            if frame.success.flag() != Some(true) {
                let message =
                    "Orderly refused the key on its private stream. Check `account_id` and `secret`.";
                return Err(
                    VenueError::new(Cause::Key, message).quoting(frame.error.text().unwrap_or_default())
                );
            }
            self.is_authenticated = true;
            TOPICS.iter().for_each(|topic| self.requests.subscribe(topic, outbox));
        } else if self.requests.answered(&frame)? {
            if self.requests.are_answered() {
                outbox.go_live();
            }
        } else {
            for event in self.events(&frame) {
                self.deliver(event).await;
            }
        }
        Ok(())
    }

    fn keep_alive(&self) -> Option<String> {
        Some(PING.to_owned())
    }

    async fn report(&mut self, link: Link) {
        self.deliver(AccountEvent::Link(link)).await;
    }
}
