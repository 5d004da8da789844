//! The account's orders and fills, and the signed calls that go out on the same connection.

use std::collections::{HashMap, HashSet};

use async_trait::async_trait;
use serde_json::json;
use tokio::sync::{mpsc, oneshot};

use super::{PATH, PING, refused};
use crate::domain::amount::plain;
use crate::domain::{AccountEvent, Link, Status, VenueError};
use crate::net::socket::{Outbox, Protocol};
use crate::venue::AccountSink;
use crate::venue::arcus::keys::Subaccount;
use crate::venue::arcus::line::Call;
use crate::venue::arcus::rest::Rest;
use crate::venue::arcus::wire::Frame;
use crate::venue::arcus::wire::account::AccountBody;
use crate::venue::arcus::wire::order::{FillRow, Fills, OrderRow, Report};

pub struct Private<'a> {
    rest: &'a Rest,
    sink: AccountSink,
    account: Option<Subaccount>,
    unconfirmed: HashSet<&'static str>,
    /// Open only while the link is live.
    calls: Option<mpsc::Receiver<Call>>,
    awaited: HashMap<i64, oneshot::Sender<Frame>>,
    /// Call ids must rise within a connection.
    last_call: i64,
    account_sequence: Option<i64>,
}

impl<'a> Private<'a> {
    pub fn new(rest: &'a Rest, sink: AccountSink) -> Self {
        let (unconfirmed, awaited) = Default::default();
        Self {
            rest,
            sink,
            account: None,
            unconfirmed,
            calls: None,
            awaited,
            last_call: 0,
            account_sequence: None,
        }
    }

    /// Snapshots are skipped: the desk reads everything over REST once the link is live.
    fn events(&mut self, frame: &Frame) -> Vec<AccountEvent> {
        match frame.channel.text() {
            Some("orders") => vec![match frame.contents::<OrderRow>().unwrap_or_default().report() {
                Report::State(order) if order.status != Status::Odd => AccountEvent::Order(Box::new(order)),
                Report::ChangeFailed(id, error) => AccountEvent::ChangeRefused(id, error),
                Report::Replacing(_) => return Vec::new(),
                Report::State(_) | Report::Fired(_) => AccountEvent::Changed,
            }],
            Some("userFills") => {
                let fills: Fills = frame.contents().unwrap_or_default();
                let mut events = Vec::new();
                for row in fills.fills.each::<FillRow>().flatten() {
                    let is_forced = row.is_forced() && fills.is_snapshot.flag() != Some(true);
                    let Ok(fill) = row.fill() else { continue };
                    let (side, size, market) = (fill.side.label(), plain(fill.size), &fill.market);
                    events.extend(is_forced.then(|| {
                        AccountEvent::Alarm(format!("LIQUIDATION: Arcus forced a {side} of {size} {market}."))
                    }));
                    events.push(AccountEvent::Fill(Box::new(fill)));
                }
                events.push(AccountEvent::Changed);
                events
            }
            // It is repeated every five seconds, changed or not.
            Some("account") => {
                let sequence =
                    frame.contents::<AccountBody>().and_then(|body| body.last_sequence_id.integer());
                let has_changed = sequence > self.account_sequence;
                self.account_sequence = self.account_sequence.max(sequence);
                has_changed.then_some(AccountEvent::Changed).into_iter().collect()
            }
            _ => Vec::new(),
        }
    }
}

#[async_trait]
impl Protocol for Private<'_> {
    async fn target(&mut self) -> Result<String, VenueError> {
        self.account = Some(self.rest.account().await?);
        Ok(PATH.to_owned())
    }

    fn opened(&mut self, outbox: &mut Outbox) -> Result<(), VenueError> {
        // What `account` sends for an unfunded subaccount is not known, so it is not waited for.
        (self.unconfirmed, self.account_sequence) = (["orders", "userFills"].into(), None);
        for channel in ["orders", "userFills", "account"] {
            let (address, index) =
                self.account.map(|account| (account.address_text(), account.index)).unzip();
            outbox.send(
                json!({ "type": "subscribe", "channel": channel, "id": address, "accountIndex": index }),
            );
        }
        Ok(())
    }

    async fn received(&mut self, text: &str, outbox: &mut Outbox) -> Result<(), VenueError> {
        let frame: Frame = serde_json::from_str(text).unwrap_or_default();
        match frame.kind.text() {
            None => {
                if let Some(caller) = frame.id.integer().and_then(|id| self.awaited.remove(&id)) {
                    caller.send(frame).ok();
                }
            }
            Some("error") => return Err(refused(&frame)),
            Some("subscribed") => {
                self.unconfirmed.retain(|channel| !frame.channel.is(channel));
                if self.unconfirmed.is_empty() {
                    outbox.go_live();
                }
                if frame.channel.is("account") {
                    self.events(&frame);
                }
            }
            Some("channel_data") => {
                for event in self.events(&frame) {
                    self.sink.send(event).await.ok();
                }
            }
            Some(_) => {}
        }
        Ok(())
    }

    async fn prompted(&mut self, outbox: &mut Outbox) -> Result<(), VenueError> {
        let call = match &mut self.calls {
            Some(calls) => calls.recv().await,
            None => None,
        };
        let Some(call) = call else { return std::future::pending().await };
        if let Some(request) = call.claim() {
            self.last_call += 1;
            outbox.send(format!(r#"{{"id":{},"request":{request},"type":"post"}}"#, self.last_call));
            self.awaited.retain(|_, caller| !caller.is_closed());
            self.awaited.insert(self.last_call, call.reply);
        }
        Ok(())
    }

    fn keep_alive(&self) -> Option<String> {
        Some(PING.to_owned())
    }

    async fn report(&mut self, link: Link) {
        // Dropping these tells each caller at once: unsent calls go over REST, sent ones are in doubt.
        self.awaited.clear();
        self.calls = (link == Link::Live).then(|| self.rest.line.open());
        self.sink.send(AccountEvent::Link(link)).await.ok();
    }
}
