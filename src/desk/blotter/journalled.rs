//! Orders that come from the journal: those of earlier runs, and of processes running beside this one.

use rust_decimal::Decimal;

use super::tracked::{Slot, Tracked};
use super::{Blotter, News, Touched};
use crate::domain::{Millis, Order, Status};

/// How long another process is left to get the reply to its own order.
const SENDERS_TURN: Millis = 2000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Age {
    /// It was there at the start, so nothing live about it is believed until the venue agrees.
    Earlier,
    JustWritten,
}

impl Blotter {
    pub fn learn(&mut self, row: Order, age: Age) {
        // An intent's order keeps its name even where the venue changes its id.
        let by_name =
            row.client_id.as_ref().filter(|_| row.intent.is_some()).and_then(|id| self.with_client_id(id));
        let touched = match by_name.map(|tracked| tracked.slot).or_else(|| self.slot_of(&row)) {
            Some(slot) if self.is_unmatched_by(slot, &row) => self.unmatch(slot),
            Some(slot) => self.update(slot, |tracked| merge(tracked, row)),
            None => Some(self.take_up(row, age)),
        };
        if age == Age::JustWritten {
            let news = self.settle(touched).map(News::Journalled);
            self.news.extend(news);
        }
    }

    /// Another process has found that the id which this order was matched to is its own order's.
    fn is_unmatched_by(&self, slot: Slot, row: &Order) -> bool {
        let is_bare = row.id.is_none() && row.status == Status::Unknown;
        is_bare && self.get(slot).is_some_and(|tracked| tracked.was_matched && tracked.order.id.is_some())
    }

    fn take_up(&mut self, mut row: Order, age: Age) -> Touched {
        let at = self.at;
        if age == Age::Earlier {
            if row.filled > Decimal::ZERO {
                self.note_trading(&row.market, row.updated_at.max(row.created_at));
            }
            if row.status == Status::Sending {
                row.status = Status::Unknown;
            }
        }
        let slot = self.add(row, at.serial);
        self.update(slot, |tracked| {
            tracked.is_foreign = true;
            match tracked.order.status {
                Status::Open | Status::Odd => tracked.is_missing = age == Age::Earlier,
                Status::Sending | Status::Accepted if age == Age::JustWritten => {
                    tracked.inquire(at.now + SENDERS_TURN);
                }
                Status::Sending | Status::Accepted | Status::Unknown => tracked.inquire(at.now),
                Status::Rejected | Status::Dismissed => tracked.is_presumed = true,
                Status::Filled | Status::Cancelled => {}
            }
        });
        Touched { slot, before: None }
    }
}

fn merge(tracked: &mut Tracked, row: Order) {
    let ours = &mut tracked.order;
    ours.client_id = ours.client_id.take().or(row.client_id.clone());
    ours.intent = row.intent.clone().or(ours.intent.take());
    if ours.exits.is_empty() {
        ours.exits = row.exits.clone();
    }
    let is_unheard = matches!(ours.status, Status::Sending | Status::Unknown) && ours.id.is_none();
    let is_newer = row.filled > ours.filled || (ours.updated_at > 0 && row.updated_at > ours.updated_at);
    match row.status {
        Status::Sending | Status::Unknown => {}
        // These may be the other process's own conclusion.
        Status::Rejected | Status::Dismissed if ours.status != Status::Open => {
            tracked.presume(row.status, row.note.unwrap_or_default());
        }
        Status::Filled | Status::Cancelled => tracked.absorb(row),
        _ if is_unheard || is_newer || (ours.status, row.status) == (Status::Accepted, Status::Open) => {
            tracked.absorb(row);
        }
        // Which of the two is right cannot be told, so the venue is asked.
        Status::Open if (ours.price, ours.trigger, ours.size) != (row.price, row.trigger, row.size) => {
            tracked.is_missing |= ours.status == Status::Open && row.updated_at >= ours.updated_at;
        }
        _ => {}
    }
}
