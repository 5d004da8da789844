//! Turns decisions into writes, for the trader's tickets and the intents' steps alike.

use super::Write;
use super::blotter::{Blotter, Slot};
use super::moment::Moment;
use super::outbox::Outbox;
use crate::domain::{Amendment, IntentKey, Market, Order, OrderRequest, Record};

pub struct Writes<'a> {
    pub blotter: &'a mut Blotter,
    pub outbox: &'a mut Outbox,
    pub at: Moment,
    /// Whether the venue takes an entry together with its exits.
    pub attaches_exits: bool,
}

impl Writes<'_> {
    /// The orders are in the journal before their first byte.
    pub fn place(
        &mut self,
        market: Market,
        requests: Vec<OrderRequest>,
        intent: Option<&IntentKey>,
    ) -> Vec<Slot> {
        let mut orders = Vec::new();
        for mut request in requests {
            let order = Order { intent: intent.cloned(), ..request.to_order(self.at.venue_now()) };
            self.outbox.stage(Record::Order(order.clone()));
            if !self.attaches_exits {
                request.stop_loss = None;
                request.take_profit = None;
            }
            orders.push((self.blotter.add(order, self.at.serial), request));
        }
        let slots = orders.iter().map(|(slot, _)| *slot).collect();
        self.outbox.send(Write::Place { market, orders });
        slots
    }

    pub fn amend(&mut self, market: Market, slot: Slot, amendment: Amendment) {
        let Some(order) = self.blotter.get(slot).map(|tracked| Box::new(tracked.order.clone())) else {
            return;
        };
        self.blotter.mark_changing(slot, Some(amendment));
        self.outbox.send(Write::Amend { market, slot, order, amendment });
    }

    pub fn cancel(&mut self, slots: &[Slot]) {
        let orders: Vec<(Slot, Order)> =
            slots.iter().filter_map(|slot| Some((*slot, self.blotter.get(*slot)?.order.clone()))).collect();
        slots.iter().for_each(|slot| self.blotter.mark_changing(*slot, None));
        if !orders.is_empty() {
            self.outbox.send(Write::Cancel(orders));
        }
    }

    /// Of one market or of the account. Returns the orders that it is known to cover.
    pub fn cancel_all(&mut self, market: Option<Market>) -> Vec<Slot> {
        let covered = self
            .blotter
            .live()
            .filter(|it| market.as_ref().is_none_or(|market| market.id == it.order.market));
        let slots: Vec<Slot> = covered.filter(|it| !it.is_given_up()).map(|it| it.slot).collect();
        slots.iter().for_each(|slot| self.blotter.mark_changing(*slot, None));
        self.outbox.send(Write::CancelAll { market, slots: slots.clone() });
        slots
    }
}
