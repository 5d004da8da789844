//! Watches a bracket until its stop is seen at the venue, and raises an alarm if it never is.

use rust_decimal::Decimal;

use super::Job;
use crate::desk::{Desk, Read, Severity, Slot};
use crate::domain::{ClientId, Millis, Order, OrderKind, OrderRequest, Status};

/// How long after the entry's first fill its stop may take to be listed.
const PATIENCE: Millis = 4000;

pub(in crate::desk) struct Bracket {
    entry: Slot,
    stop: ClientId,
    /// Set from the entry's first fill: the serial of the reads awaited, and when to give up.
    check: Option<(u64, Millis)>,
}

impl Bracket {
    pub fn is_dormant(&self) -> bool {
        self.check.is_none()
    }
}

impl Desk {
    pub(in crate::desk) fn watch_protection(&mut self, entry: Slot, request: &OrderRequest) {
        if let Some(stop) = &request.stop_loss {
            self.jobs.push(Job::Protection(Bracket { entry, stop: stop.client_id.clone(), check: None }));
        }
    }

    pub(in crate::desk) fn raise_unprotected(&mut self, entry: Slot, why: &str) {
        self.jobs.retain(|job| !matches!(job, Job::Protection(bracket) if bracket.entry == entry));
        self.receipt.was_refused = true;
        let name = self.name(entry);
        self.notify(
            Severity::Alarm,
            format!("UNPROTECTED: {name} stands without all its exits. Place them, or close. {why}"),
        );
    }

    pub(super) fn advance_protection(&mut self, bracket: Bracket) -> Option<Bracket> {
        let entry = self.blotter.get(bracket.entry)?.order.clone();
        if entry.filled.is_zero() && entry.status.is_final() {
            return None;
        }
        let stop = self.blotter.with_client_id(&bracket.stop).map(|tracked| &tracked.order);
        if let Some(refused) = stop.filter(|stop| stop.status == Status::Rejected) {
            self.raise_unprotected(bracket.entry, &refused.note.clone().unwrap_or_default());
            return None;
        }
        if entry.filled.is_zero() {
            return Some(bracket);
        }
        let until = match bracket.check {
            None => self.now + PATIENCE,
            Some((since, _))
                if ![Read::Orders, Read::Account].iter().all(|read| self.has_tried_since(*read, since)) =>
            {
                return Some(bracket);
            }
            Some(_) if self.has_stop_for(&entry) => return None,
            Some((_, until)) if self.now < until => until,
            Some((since, _)) => {
                if self.holds(&entry) || !self.has_read_since(Read::Account, since) {
                    self.raise_unprotected(bracket.entry, "The venue lists no stop for it.");
                }
                return None;
            }
        };
        self.demand(Read::Orders);
        self.demand(Read::Account);
        Some(Bracket { check: Some((self.serial, until)), ..bracket })
    }

    pub(super) fn has_stop_for(&self, entry: &Order) -> bool {
        self.blotter.live().map(|tracked| &tracked.order).any(|order| {
            (order.kind, order.status, &order.market, order.side)
                == (OrderKind::Stop, Status::Open, &entry.market, entry.side.opposite())
        })
    }

    pub(super) fn holds(&self, entry: &Order) -> bool {
        let mut positions = self.account.iter().flat_map(|account| &account.positions);
        positions.any(|held| held.market == entry.market && entry.side.signed(held.size) > Decimal::ZERO)
    }
}
