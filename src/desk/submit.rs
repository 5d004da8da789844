//! Turns a confirmed ticket into writes. This is the only way that anything is sent.

use super::receipt::Receipt;
use super::tracked::{Change, Slot, Tracked};
use super::{Cleared, Desk, Effect, Mode, Read, Severity, Write};
use crate::command::{Action, Ticket};

use crate::domain::{Amendment, Market, MarketId, Millis, Order, OrderRequest, Outcome, Status};

impl Desk {
    /// Checks `ticket` against the state of this moment, and starts it.
    pub fn submit(&mut self, ticket: Ticket, now: Millis) -> Result<Vec<Effect>, String> {
        self.begin(now);
        self.check(&ticket)?;
        self.receipt = Receipt { awaited: self.receipt.awaited, ..Receipt::default() };
        if let Action::Place(requests) = &ticket.action {
            let entry = requests.iter().rfind(|request| !request.reduce_only);
            self.last_entry = entry.map(|request| self.entry_terms(request));
        }
        self.start(ticket)?;
        Ok(self.finish())
    }

    /// `ticket` has passed the guards.
    pub(super) fn start(&mut self, ticket: Ticket) -> Result<(), String> {
        match ticket.action {
            Action::Place(requests) => drop(self.place(requests)?),
            Action::Kill(number) => self.kill(number),
            action @ (Action::Start(_) | Action::Alert { .. }) => self.start_task(ticket.headline, action),
            Action::Amend(order, amendment) => {
                let market = self.listed(&order.market)?;
                let (slot, order) = self.as_reviewed(&order)?;
                self.mark_changing(slot, Some(amendment));
                self.send(Write::Amend { market, slot, order: Box::new(order), amendment });
            }
            Action::Replace(order, request) => {
                let (slot, _) = self.as_reviewed(&order)?;
                self.cancel(vec![slot]);
                self.start_replacement(slot, *request);
            }
            Action::Cancel(orders) => {
                let slots: Vec<Slot> =
                    orders.iter().filter_map(|order| self.blotter.slot_of(order)).collect();
                self.cancel(slots);
            }
            Action::CancelAll(market) => self.cancel_all(Some(self.listed(&market)?)),
            Action::Dismiss(order) => {
                let (slot, _) = self.as_reviewed(&order)?;
                self.receipt.changed.push(slot);
                self.touch(slot, |tracked| {
                    tracked.presume(Status::Dismissed, "Dismissed by the trader.".to_owned())
                });
            }
            Action::Flatten => {
                self.cancel_all(None);
                self.start_flatten();
            }
            Action::Leverage { market, leverage, margin } => {
                let market = self.listed(&market)?;
                self.receipt.awaited += 1;
                self.send(Write::Leverage { market, leverage, margin });
            }
            Action::DeadMan(timeout) => self.set_dead_man(timeout),
        }
        Ok(())
    }

    pub(super) fn send(&mut self, write: Write) {
        self.effects.push(Effect::Send(Cleared(write)));
    }

    fn listed(&self, market: &MarketId) -> Result<Market, String> {
        self.scene().market_of(market).cloned()
    }

    /// The order as it is now, provided that it is still what the trader reviewed.
    fn as_reviewed(&self, reviewed: &Order) -> Result<(Slot, Order), String> {
        let terms = |order: &Order| (order.status, order.price, order.trigger, order.size);
        match self.blotter.slot_of(reviewed).and_then(|slot| self.blotter.get(slot)) {
            Some(tracked) if tracked.change.is_some() => {
                Err(format!("The order is still {}. Wait for that.", tracked.state()))
            }
            Some(tracked) if terms(&tracked.order) == terms(reviewed) => {
                Ok((tracked.slot, tracked.order.clone()))
            }
            _ => Err("The order has changed since it was shown, so nothing was sent. Look again.".to_owned()),
        }
    }

    /// `requests` are all in one market.
    pub(super) fn place(&mut self, requests: Vec<OrderRequest>) -> Result<Vec<Slot>, String> {
        let Some(first) = requests.first() else { return Ok(Vec::new()) };
        let (market, sent_at) = (self.listed(&first.market)?, self.venue_now());
        if requests.iter().any(|request| self.blotter.with_client_id(&request.client_id).is_some()) {
            return Err("This order has been sent already.".to_owned());
        }
        let mut orders = Vec::new();
        for mut request in requests {
            let slot = self.blotter.add(request.to_order(sent_at), self.serial);
            if self.profile.capabilities.triggers.is_some_and(|triggers| triggers.attaches_exits) {
                self.watch_protection(slot, &request);
            } else {
                self.detach_exits(slot, &mut request);
            }
            orders.push((slot, request));
        }
        let slots: Vec<Slot> = orders.iter().map(|(slot, _)| *slot).collect();
        self.receipt.placed.extend(&slots);
        self.send(Write::Place { market, orders, sent_at });
        Ok(slots)
    }

    fn mark_changing(&mut self, slot: Slot, amendment: Option<Amendment>) {
        self.receipt.changed.push(slot);
        self.touch(slot, |tracked| tracked.change = Some(Change { amendment, answered_at: None }));
    }

    pub(super) fn cancel(&mut self, slots: Vec<Slot>) {
        self.abandon_replacements(&slots);
        let mut orders = Vec::new();
        for slot in slots {
            match self.blotter.get(slot).map(|tracked| tracked.order.clone()) {
                Some(order) if order.status.is_final() => {
                    self.refuse(format!(
                        "Not cancelled: {} is {} already.",
                        self.name(slot),
                        order.status.label()
                    ));
                }
                Some(order) => {
                    self.mark_changing(slot, None);
                    orders.push((slot, order));
                }
                None => {}
            }
        }
        if !orders.is_empty() {
            self.send(Write::Cancel(orders));
        }
    }

    fn cancel_all(&mut self, market: Option<Market>) {
        self.stop_tactics(market.as_ref().map(|market| &market.id));
        let is_covered = |order: &Order| market.as_ref().is_none_or(|market| market.id == order.market);
        let covered = |tracked: &Tracked| is_covered(&tracked.order).then_some(tracked.slot);
        self.abandon_replacements(&self.blotter.all().filter_map(covered).collect::<Vec<_>>());
        let slots: Vec<Slot> = self.blotter.live().filter_map(covered).collect();
        slots.iter().for_each(|slot| self.mark_changing(*slot, None));
        self.receipt.awaited += 1;
        self.send(Write::CancelAll { market, slots });
    }

    pub(super) fn on_leverage_set(&mut self, outcome: Outcome<()>) {
        self.receipt.awaited = self.receipt.awaited.saturating_sub(1);
        match outcome {
            Outcome::Accepted(()) => self.notify(Severity::Info, "Leverage set.".to_owned()),
            Outcome::Rejected(error) => self.refuse(format!("Leverage is unchanged. {error}")),
            Outcome::Unknown(error) => {
                self.doubt(format!("It is not known whether leverage changed. {error}"))
            }
        }
        if self.mode == Mode::Console {
            self.demand(Read::Terms);
            self.demand(Read::Account);
        }
    }
}
