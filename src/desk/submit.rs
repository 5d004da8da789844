//! Starts a confirmed ticket. Every write begins here, or in a step of an intent that did.

use rust_decimal::Decimal;

use super::blotter::Slot;
use super::guard::LastEntry;
use super::receipt::Receipt;
use super::refusal::{Reason, Refusal};
use super::{Desk, Effect, Mode, Write, new_protection};
use crate::command::{Action, Revision, Ticket, describe, restated};
use crate::domain::intent::{Exit, Goal, Instruction, Intent, Keeper, Part, Replacement};
use crate::domain::{ClientId, IntentKey, Market, MarketId, Millis, Order, OrderRequest, Tending};

impl Desk {
    /// Checks `ticket` against the state of this moment, and starts it.
    pub fn submit(&mut self, ticket: Ticket, now: Millis) -> Result<Vec<Effect>, Refusal> {
        self.begin(now);
        self.check(&ticket)?;
        let fresh = Receipt { awaited: self.receipt.awaited, ..Receipt::default() };
        let earlier = std::mem::replace(&mut self.receipt, fresh);
        self.start(ticket).inspect_err(|_| self.receipt = earlier)?;
        Ok(self.finish(true))
    }

    /// Fails only before it has changed anything.
    fn start(&mut self, Ticket { action, headline, .. }: Ticket) -> Result<(), Refusal> {
        match action {
            Action::Place(request) => self.start_order(*request, headline)?,
            Action::Amend(order, amendment) => {
                let market = self.listed(&order.market)?;
                let slot = self.as_reviewed(&order)?;
                self.receipt.changed.push(slot);
                self.writes().amend(market, slot, amendment);
            }
            Action::Replace(old, new) => {
                let slot = self.as_reviewed(&old)?;
                let fallback = restated(&old, &self.listed(&old.market)?, &self.scene());
                self.receipt.followed.push(slot);
                let market = Some(old.market.clone());
                let replacement = Replacement { old: *old, new: *new, fallback };
                self.start_intent(headline, market, Goal::Replacement(Box::new(replacement)));
            }
            Action::Revise(revision) => self.revise(*revision, headline)?,
            Action::Cancel(orders) => self.cancel(orders),
            Action::CancelAll(market) => self.cancel_all(self.listed(&market)?),
            Action::Dismiss(order) => {
                let slot = self.as_reviewed(&order)?;
                self.receipt.changed.push(slot);
                self.blotter.dismiss(slot);
            }
            Action::Close { market, parts, .. } => {
                let size: Decimal = parts.iter().map(|part| part.size).sum();
                let title = format!("CLOSE {} {}", size.normalize(), self.quotes.catalogue.name_of(&market));
                self.start_exit(title, Some(market), parts);
            }
            Action::Flatten(_) => self.start_exit("FLATTEN".to_owned(), None, Vec::new()),
            Action::Start(market, tactic) => {
                if !tactic.reduce_only {
                    self.direct(Instruction::Enter(market.clone()));
                }
                self.start_intent(headline, Some(market), Goal::Tactic(*tactic));
            }
            Action::Alert(market, alert) => self.start_intent(headline, Some(market), Goal::Alert(alert)),
            Action::Kill(key) => self.receipt.ended = self.direct(Instruction::Kill(key)),
            Action::Resume(key) => {
                let is_left_to_tender =
                    self.mode == Mode::OneShot && self.intents.tending == Tending::Elsewhere;
                let keeper = if is_left_to_tender { Keeper::Nobody } else { self.intents.own_keeper() };
                self.receipt.intents =
                    self.intents.direct(Instruction::Resume(key), keeper, self.at.now, &mut self.outbox);
            }
            Action::Leverage { market, leverage, margin } => {
                let market = self.listed(&market)?;
                self.receipt.awaited += 1;
                self.outbox.send(Write::Leverage { market, leverage, margin });
            }
            Action::DeadMan(timeout) => {
                self.receipt.awaited += 1;
                self.outbox.send(Write::DeadMan(timeout));
            }
        }
        Ok(())
    }

    fn listed(&self, market: &MarketId) -> Result<Market, Refusal> {
        Ok(self.scene().market_of(market)?.clone())
    }

    /// The order, provided that it is still what the trader reviewed.
    fn as_reviewed(&self, reviewed: &Order) -> Result<Slot, Refusal> {
        let terms = |order: &Order| (order.status, order.price, order.trigger, order.size);
        match self.blotter.slot_of(reviewed).and_then(|slot| self.blotter.get(slot)) {
            Some(tracked) if tracked.change.is_some() => {
                Err(Reason::Changed.saying(format!("The order is still {}. Wait for that.", tracked.state())))
            }
            Some(tracked) if terms(&tracked.order) == terms(reviewed) => Ok(tracked.slot),
            _ => Err(Reason::Changed
                .saying("The order has changed since it was shown, so nothing was sent. Look again.")),
        }
    }

    pub(super) fn direct(&mut self, instruction: Instruction) -> Vec<IntentKey> {
        self.intents.direct(instruction, self.intents.own_keeper(), self.at.now, &mut self.outbox)
    }

    fn keep(&mut self, intent: Intent) -> IntentKey {
        let key = intent.key.clone();
        self.receipt.intents.push(key.clone());
        self.intents.save(intent, &mut self.outbox);
        key
    }

    /// Its first step is taken at once, so that the row is written with its first order.
    fn start_intent(&mut self, title: String, market: Option<MarketId>, goal: Goal) {
        let intent = self.intents.add(title, market, goal, self.at.now);
        let key = self.keep(intent);
        self.advance(&key);
    }

    fn start_exit(&mut self, title: String, market: Option<MarketId>, parts: Vec<Part>) {
        let exit = Exit { parts, started_at: self.at.now, spared: Vec::new(), swept_at: None };
        let intent = self.intents.add(title, market.clone(), Goal::Exit(exit), self.at.now);
        self.direct(Instruction::Exit(intent.key.clone(), market));
        let key = self.keep(intent);
        self.advance(&key);
    }

    fn start_order(&mut self, request: OrderRequest, title: String) -> Result<(), Refusal> {
        let market = self.listed(&request.market)?;
        if self.blotter.with_client_id(&request.client_id).is_some() {
            return Err(Reason::Changed.saying("This order has been sent already."));
        }
        self.last_entry = (!request.reduce_only).then(|| LastEntry::new(&request, self.at.now));
        if !request.reduce_only {
            self.direct(Instruction::Enter(market.id.clone()));
        }
        let key = new_protection::of_order(&request, &market, &self.scene()).map(|(protection, children)| {
            let goal = Goal::Protection(protection);
            let intent = self.intents.add(title, Some(market.id.clone()), goal, self.at.now);
            self.keep(Intent { children, ..intent })
        });
        self.receipt.placed = self.writes().place(market, vec![request], key.as_ref());
        Ok(())
    }

    fn revise(&mut self, revision: Revision, title: String) -> Result<(), Refusal> {
        let slot = revision.from.as_ref().map(|order| self.as_reviewed(order)).transpose()?;
        self.receipt.followed.extend(slot);
        let Revision { intent, terms, supersedes, to, .. } = revision.clone();
        if let Some(key) = intent {
            if self.intents.get(&key).and_then(Intent::protection).and_then(|it| it.leg(to.kind)).is_none() {
                return Err(Reason::Changed.saying("What was to be moved has gone, so nothing was sent."));
            }
            self.direct(Instruction::Revise(key.clone(), to.kind, terms, supersedes));
            self.receipt.intents.push(key);
        } else if let Some(slot) = slot {
            let name = to.client_id.clone().unwrap_or_else(ClientId::fresh);
            let protection = new_protection::of_foreign(&revision, name.clone(), &self.scene());
            let intent = self.intents.add(title, Some(to.market), Goal::Protection(protection), self.at.now);
            self.blotter.adopt(slot, name.clone(), intent.key.clone());
            self.route_news();
            self.keep(Intent { children: vec![name], ..intent });
            self.outbox.record_staged();
        }
        Ok(())
    }

    fn cancel(&mut self, orders: Vec<Order>) {
        let known = orders.iter().filter_map(|order| self.blotter.get(self.blotter.slot_of(order)?));
        let (ended, live): (Vec<_>, Vec<_>) = known.cloned().partition(|it| it.order.status.is_final());
        for order in ended.into_iter().map(|tracked| tracked.order) {
            let name = describe(&order, &self.quotes.catalogue);
            self.refuse(
                Reason::Rejected
                    .saying(format!("Not cancelled: {name} is {} already.", order.status.label())),
            );
        }
        let slots: Vec<Slot> = live.iter().map(|tracked| tracked.slot).collect();
        self.withdraw(Instruction::Withdraw(live.into_iter().map(|tracked| tracked.order).collect()));
        self.writes().cancel(&slots);
        self.receipt.changed = slots;
    }

    fn cancel_all(&mut self, market: Market) {
        let resting = self
            .blotter
            .live()
            .map(|it| &it.order)
            .filter(|it| it.market == market.id && !it.exits.is_empty());
        let resting = resting.filter_map(|entry| Some((entry.client_id.clone()?, entry.filled))).collect();
        self.withdraw(Instruction::Clear(market.id.clone(), resting));
        self.receipt.awaited += 1;
        self.receipt.changed = self.writes().cancel_all(Some(market));
    }

    /// The cancel waits for the journal only where an intent would otherwise place the order again.
    fn withdraw(&mut self, instruction: Instruction) {
        if self.direct(instruction).is_empty() {
            self.outbox.record_staged();
        }
    }
}
