//! Carries out the intents' steps.

use crate::desk::intents::{self, Act};
use crate::desk::{Desk, Write};
use crate::domain::{IntentKey, MarketId};

impl Desk {
    pub(in crate::desk) fn advance(&mut self, key: &IntentKey) {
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
        if let (
            Act::Place(_) | Act::Amend(..) | Act::Cancel(_) | Act::CancelOnce(_) | Act::Sweep,
            Some(row),
        ) = (&act, self.intents.get(key))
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
            Act::CancelOnce(slot) => {
                self.writes().cancel(&[slot]);
                vec![slot]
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

    pub(in crate::desk) fn check_cover(&mut self) {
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
