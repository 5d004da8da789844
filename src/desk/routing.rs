//! Carries what one part of the desk has learnt to the others.

use super::blotter::{Age, News, Slot, Transition};
use super::intents::{self, Act};
use super::polls::{Read, Topic};
use super::refusal::{Reason, Refusal};
use super::{Desk, Effect, Mode, Reply, Severity, Write, notices};
use crate::command::describe;
use crate::domain::intent::{DeadManSwitch, Goal, Instruction, Keeper, State};
use crate::domain::text::span;
use crate::domain::{
    AccountEvent, Catalogue, Cause, Digest, Fill, IntentKey, Link, Market, MarketId, Millis, Order,
    OrderKind, Outcome, Placement, Record, Status, Tending, VenueError,
};

/// Reads.
impl Desk {
    pub(super) fn on_read(&mut self, topic: Topic, serial: u64, result: Result<Reply, VenueError>) {
        let result = result.and_then(|reply| match reply {
            // Venues empty the list during maintenance; the last good one is kept.
            Reply::Markets(markets) if markets.is_empty() => Err(VenueError::new(
                Cause::VenueDown,
                "The venue lists no markets. It may be under maintenance.",
            )),
            reply => Ok(reply),
        });
        let now = self.at.now;
        let Some(asked) = self.polls.end(&topic, serial, result.as_ref().err(), now) else { return };
        match result {
            Ok(Reply::Markets(markets)) => self.on_markets(markets),
            Ok(Reply::Clock(drift)) => {
                self.health.drift = Some(drift);
                self.at.offset = drift.offset;
            }
            Ok(Reply::Key(key)) => self.health.key = Some(key),
            Ok(Reply::Terms(terms)) => self.terms = terms,
            Ok(Reply::Tickers(tickers)) => {
                self.quotes.take_tickers(tickers);
                self.revalue();
            }
            Ok(Reply::Book(book)) => {
                topic
                    .market
                    .into_iter()
                    .zip([book])
                    .for_each(|(market, book)| self.quotes.take_polled(market, book, asked.now, now));
            }
            Ok(Reply::Trades(trades)) => self.quotes.watch.trades = trades.into(),
            Ok(Reply::Candles(candles)) => self.quotes.watch.candles = candles,
            Ok(Reply::Account(account)) => self.account = Some(account),
            Ok(Reply::Orders(orders)) => self.blotter.on_open_orders(orders, serial),
            Ok(Reply::Fills(fills)) => fills.into_iter().for_each(|fill| self.blotter.on_fill(fill)),
            Err(_) if self.mode == Mode::OneShot => {}
            Err(error) => {
                if self.polls.is_first_failure(&topic, error.cause) {
                    self.notify(Severity::Warning, &error.to_string());
                }
                if error.cause == Cause::Key && self.error(Read::Key).is_none() {
                    self.polls.demand(Read::Key);
                }
            }
        }
    }

    pub(super) fn revalue(&mut self) {
        self.account.iter_mut().for_each(|account| self.quotes.revalue(account));
    }

    fn on_markets(&mut self, markets: Vec<Market>) {
        let had_market = self.market().is_some();
        self.quotes.catalogue = Catalogue::new(markets);
        if !had_market
            && self.mode != Mode::OneShot
            && let Some(id) = self.quotes.usual_market().map(|market| market.id.clone())
        {
            self.quotes.watch.market = None;
            self.show_market(id);
        }
    }

    pub(super) fn show_market(&mut self, market: MarketId) {
        if self.quotes.watch.market.as_ref() == Some(&market) {
            return;
        }
        let knows_terms = self.terms.leverages.iter().any(|leverage| leverage.market == market);
        let outdated = [Read::Trades, Read::Candles, Read::Tickers]
            .into_iter()
            .chain((!knows_terms).then_some(Read::Terms));
        outdated.for_each(|read| self.polls.forget(read));
        if self.mode == Mode::Console {
            self.polls.demand_at_once(Topic::book(&market));
        }
        self.quotes.show(market);
        if let Some(market) = self.market().cloned() {
            self.outbox.push(Effect::Stream(market));
        }
    }
}

/// Replies and streams.
impl Desk {
    pub(super) fn on_placed(&mut self, slot: Slot, outcome: Outcome<Placement>) {
        match &outcome {
            Outcome::Accepted(placement) => {
                if let Some(error) = &placement.unprotected {
                    self.notify(
                        Severity::Warning,
                        &format!("An exit of {} was not taken. {error}", self.name(slot)),
                    );
                }
                self.after_write();
            }
            Outcome::Rejected(error)
                if matches!(error.cause, Cause::Key | Cause::Forbidden) && self.mode != Mode::OneShot =>
            {
                self.polls.demand(Read::Key);
            }
            Outcome::Rejected(_) | Outcome::Unknown(_) => {}
        }
        self.blotter.on_placed(slot, outcome);
    }

    pub(super) fn on_change_sent(&mut self, slot: Slot, outcome: Outcome<()>) {
        if !matches!(outcome, Outcome::Rejected(_)) {
            self.after_write();
        }
        self.blotter.on_change_sent(slot, outcome);
    }

    fn after_write(&mut self) {
        if self.mode != Mode::OneShot && self.health.private_link != Link::Live {
            self.polls.reconcile();
        }
    }

    /// `None`: it was never sent.
    pub(super) fn on_all_cancelled(&mut self, slots: &[Slot], outcome: Option<Outcome<()>>) {
        self.receipt.awaited = self.receipt.awaited.saturating_sub(1);
        let is_sweep = self.sweeps > 0;
        self.sweeps = self.sweeps.saturating_sub(1);
        self.blotter.note_upheaval();
        self.polls.demand(Read::Orders);
        match &outcome {
            Some(Outcome::Rejected(error)) => {
                self.refuse(Reason::Rejected.saying(format!("Not everything was cancelled. {error}")));
            }
            // A flatten finds out for itself.
            Some(Outcome::Unknown(error)) if !is_sweep => {
                self.doubt(&format!("It is not known whether all was cancelled. {error}"));
            }
            _ => {}
        }
        for slot in slots {
            match outcome {
                None | Some(Outcome::Rejected(_)) => self.blotter.on_withheld(*slot),
                Some(_) => self.on_change_sent(*slot, Outcome::Accepted(())),
            }
        }
    }

    pub(super) fn on_leverage_set(&mut self, outcome: Outcome<()>) {
        self.receipt.awaited = self.receipt.awaited.saturating_sub(1);
        match outcome {
            Outcome::Accepted(()) => self.notify(Severity::Info, "Leverage set."),
            Outcome::Rejected(error) => {
                self.refuse(Reason::Rejected.saying(format!("Leverage is unchanged. {error}")))
            }
            Outcome::Unknown(error) => {
                self.doubt(&format!("It is not known whether leverage changed. {error}"))
            }
        }
        if self.mode != Mode::OneShot {
            self.polls.demand(Read::Terms);
            self.polls.demand(Read::Account);
        }
    }

    pub(super) fn on_dead_man_set(&mut self, timeout: Option<Millis>, outcome: Outcome<()>) {
        self.receipt.awaited = self.receipt.awaited.saturating_sub(1);
        let state = timeout.map_or("off".to_owned(), |timeout| format!("armed for {}", span(timeout)));
        match outcome {
            Outcome::Accepted(()) => self.notify(Severity::Info, &format!("The dead-man switch is {state}.")),
            Outcome::Rejected(error) => {
                return self
                    .refuse(Reason::Rejected.saying(format!("The dead-man switch was not set. {error}")));
            }
            Outcome::Unknown(error) => {
                self.doubt(&format!("It is not known whether the dead-man switch was set. {error}"));
                // If it may be armed it has to be renewed, or it would fire.
                if timeout.is_none() {
                    return;
                }
            }
        }
        let now = self.at.now;
        // The process that renews it is the one to know whether a renewal is on its way.
        let keeper = if self.intents.tending == Tending::Elsewhere {
            Keeper::Nobody
        } else {
            self.intents.own_keeper()
        };
        self.intents.direct(Instruction::Disarm, keeper, now, &mut self.outbox);
        if let Some(timeout) = timeout {
            let goal = Goal::DeadMan(DeadManSwitch { timeout, renewed_at: now });
            let intent = self.intents.add(format!("DEAD-MAN SWITCH {state}"), None, goal, now);
            self.intents.save(intent, &mut self.outbox);
        }
        self.outbox.record_staged();
    }

    pub(super) fn on_account_event(&mut self, event: AccountEvent) {
        match event {
            AccountEvent::Order(order) => self.blotter.on_report(*order),
            AccountEvent::Fill(fill) => self.blotter.on_fill(*fill),
            AccountEvent::ChangeRefused(id, error) => {
                let asked = self.blotter.with_id(&id).filter(|tracked| tracked.change.is_some());
                if let Some(slot) = asked.map(|tracked| tracked.slot) {
                    self.blotter.on_change_refused(slot, error);
                }
            }
            AccountEvent::Changed => self.polls.reconcile(),
            AccountEvent::Alarm(text) => {
                self.notify(Severity::Alarm, &text);
                self.polls.reconcile();
            }
            AccountEvent::Link(link) => {
                // No venue replays what was missed, and polling has to take over when a stream ends.
                if (link == Link::Live) != (self.health.private_link == Link::Live) {
                    self.polls.reconcile();
                }
                self.health.private_link = link;
            }
        }
    }
}

/// The journal.
impl Desk {
    pub(super) fn on_digest(&mut self, Digest { orders, intents, entries_done }: Digest) {
        let age = if self.intents.is_loaded { Age::JustWritten } else { Age::Earlier };
        for order in orders {
            // What a one-shot command needs of any other open order, the venue's list tells.
            let is_plain = order.status == Status::Open && order.exits.is_empty() && order.intent.is_none();
            if self.mode != Mode::OneShot || !is_plain || self.blotter.slot_of(&order).is_some() {
                self.blotter.learn(order, age);
            }
        }
        for before in self.intents.learn(intents, entries_done) {
            let has_rung = matches!(before.goal, Goal::Alert(_))
                && before.is_live()
                && self
                    .intents
                    .get(&before.key)
                    .is_some_and(|it| it.state == State::Ended(crate::domain::intent::Ending::Done));
            if has_rung && self.mode == Mode::Console {
                self.notify(Severity::Alarm, &intents::rung(&before));
            }
        }
        let replaced = self.intents.live().filter_map(|intent| match &intent.goal {
            Goal::Replacement(replacement) => Some(&replacement.old),
            _ => None,
        });
        let unknown: Vec<Order> =
            replaced.filter(|old| self.blotter.slot_of(old).is_none()).cloned().collect();
        unknown.into_iter().for_each(|old| self.blotter.learn(old, Age::Earlier));
    }
}

/// The blotter's news.
impl Desk {
    pub(super) fn route_news(&mut self) {
        for news in self.blotter.take_news() {
            match news {
                News::Order(change) => {
                    self.on_transition(&change);
                    if change.before.as_ref().is_none_or(|before| before.order != change.after.order) {
                        self.outbox.push(Effect::Record(vec![Record::Order(change.after.order)]));
                    }
                }
                News::Journalled(change) if self.mode != Mode::OneShot => self.on_transition(&change),
                News::Journalled(_) => {}
                News::Fill(fill) => self.outbox.push(Effect::Record(vec![Record::Fill(fill)])),
                News::StrayFill(fill) => self.on_stray_fill(fill),
                News::ChangeRefused(slot, error) => {
                    let text = format!("Not changed: {}. {error}", self.name(slot));
                    if self.receipt.changed.contains(&slot) {
                        self.refuse(Reason::Rejected.saying(text));
                    } else if error.cause != Cause::NotFound {
                        self.notify(Severity::Warning, &text);
                    }
                }
                News::ChangeLapsed(slot) => {
                    self.receipt.is_in_doubt |=
                        self.receipt.changed.iter().chain(&self.receipt.followed).any(|it| *it == slot);
                    let name = self.name(slot);
                    let text =
                        format!("The venue has not confirmed the change of {name}. Take it as still live.");
                    self.notify(Severity::Warning, &text);
                }
            }
        }
    }

    fn on_transition(&mut self, Transition { before, after }: &Transition) {
        let order = &after.order;
        let has_traded = order.filled > before.as_ref().map(|before| before.order.filled).unwrap_or_default();
        if has_traded && self.mode != Mode::OneShot {
            self.polls.demand(Read::Account);
        }
        let Some(before) = before else { return };
        if let Some(alarm) = notices::wrong_terms(before, after, &self.quotes.catalogue) {
            self.notify(Severity::Alarm, &alarm);
            self.receipt.refuse(Reason::Incomplete.saying(alarm));
        }
        // An intent lets go of an order in its row before it cancels it.
        let was_let_go =
            order.intent.is_some() && order.kind.is_trigger() && self.scene().leg_of(order).is_none();
        if let Some((severity, text)) = notices::of_order(before, after, was_let_go, &self.quotes.catalogue) {
            self.notify(severity, &text);
        }
        let is_lost = before.order.status == Status::Open
            && before.change.is_none()
            && matches!(order.status, Status::Cancelled | Status::Rejected | Status::Unknown);
        if is_lost && order.kind == OrderKind::Stop && order.intent.is_none() && self.mode != Mode::OneShot {
            let mut alarm = std::mem::take(&mut self.cover);
            alarm.note_loss(order, &self.scene(), &self.blotter);
            self.cover = alarm;
            self.polls.demand(Read::Account);
        }
    }

    fn on_stray_fill(&mut self, fill: Fill) {
        let may_be_ours =
            self.blotter.live().any(|it| it.order.id.is_none() && it.order.market == fill.market);
        if fill.time - self.at.offset > self.started_at {
            if self.mode != Mode::OneShot {
                self.polls.demand(Read::Account);
            }
            if !may_be_ours {
                self.notify(Severity::Fill, &notices::of_stray_fill(&fill, &self.quotes.catalogue));
            }
        }
        self.outbox.push(Effect::Record(vec![Record::Fill(fill)]));
    }
}

/// The intents' steps.
impl Desk {
    pub(super) fn advance(&mut self, key: &IntentKey) {
        let Some(intent) = self.intents.get(key).filter(|intent| intent.is_live()) else { return };
        let mut step = intents::next(intent, &self.facts());
        std::mem::take(&mut step.reads).into_iter().for_each(|topic| self.polls.need(topic));
        std::mem::take(&mut step.confirmations).into_iter().for_each(|slot| self.blotter.confirm(slot));
        for act in self.intents.take(step, self.at.now, &mut self.outbox) {
            self.act(key, act);
        }
        self.route_news();
        self.outbox.record_staged();
    }

    fn act(&mut self, key: &IntentKey, act: Act) {
        // Each write waits for the row, so that none leaves if another process has changed that.
        if let (Act::Place(_) | Act::Amend(..) | Act::Cancel(_) | Act::Sweep, Some(row)) =
            (&act, self.intents.get(key))
        {
            self.intents.save(row.clone(), &mut self.outbox);
        }
        let listed = |id: &MarketId| self.quotes.catalogue.get(id).cloned();
        let slots = match act {
            Act::Place(requests) => match requests.first().and_then(|first| listed(&first.market)) {
                Some(market) => self.writes().place(market, requests, Some(key)),
                None => Vec::new(),
            },
            Act::Amend(slot, amendment) => {
                if let Some(market) = self.blotter.get(slot).and_then(|tracked| listed(&tracked.order.market))
                {
                    self.writes().amend(market, slot, amendment);
                }
                vec![slot]
            }
            Act::Cancel(slots) => {
                self.writes().cancel(&slots);
                slots.iter().for_each(|slot| self.blotter.mark_repeated(*slot));
                slots
            }
            Act::Sweep => {
                self.sweeps += 1;
                self.receipt.awaited += 1;
                self.writes().cancel_all(None)
            }
            Act::Adopt(slot, name) => return self.blotter.adopt(slot, name, key.clone()),
            Act::Direct(instruction) => {
                self.direct(instruction);
                return;
            }
            Act::RenewDeadMan(timeout) => return self.outbox.send(Write::RenewDeadMan(timeout)),
            Act::Say(severity, text) => return self.notify(severity, &text),
            Act::Fail(severity, refusal) => {
                self.notify(severity, &refusal.message);
                if self.receipt.has_intent(key) {
                    self.receipt.refuse(refusal);
                }
                return;
            }
        };
        if self.receipt.has_intent(key) {
            self.receipt.followed.extend(slots);
        }
    }

    pub(super) fn check_cover(&mut self) {
        let claims =
            self.intents.live().filter_map(|it| Some((it.market.clone()?, self.intents.outlook(it).claim?)));
        let claims: Vec<_> = claims.collect();
        let mut alarm = std::mem::take(&mut self.cover);
        for (severity, text) in alarm.check(&claims, &self.facts()) {
            self.notify(severity, &text);
        }
        self.cover = alarm;
    }
}

/// The trader.
impl Desk {
    pub(super) fn notify(&mut self, severity: Severity, text: &str) {
        self.outbox.notify(self.at.now, severity, text);
    }

    pub(super) fn refuse(&mut self, refusal: Refusal) {
        self.notify(Severity::Warning, &refusal.message);
        self.receipt.refuse(refusal);
    }

    fn doubt(&mut self, text: &str) {
        self.receipt.is_in_doubt = true;
        self.notify(Severity::Warning, text);
    }

    fn name(&self, slot: Slot) -> String {
        self.blotter.get(slot).map_or("an order".to_owned(), |it| describe(&it.order, &self.quotes.catalogue))
    }
}
