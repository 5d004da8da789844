//! What a fill does to exits: reduce-only orders, and the legs of a bracket.
//!
//! An exit outlives its position unless its venue promises otherwise, but it never opens one.

use super::{AccountId, CancelReason, Cause, Engine, Order, OrderId, OrderSpec, Status};

impl Engine {
    /// Brings the exits of a position up to a fill of `traded`.
    pub(super) fn follow_position(&mut self, account: AccountId, traded: &OrderSpec) {
        let is_exit = |order: &Order| {
            order.spec.reduce_only
                && order.spec.market == traded.market
                && order.spec.mode == traded.mode
                && order.status != Status::Dormant
        };
        if self.position(account, traded.market, traded.mode).size.is_zero() {
            for id in self.live_ids(account, |order| is_exit(order) && order.spec.ends_when_flat) {
                self.finish(id, CancelReason::PositionClosed);
            }
        } else if !self.reducible(account, traded).is_zero() {
            let shrinks = |order: &Order| {
                is_exit(order) && order.status == Status::Open && order.spec.side == traded.side
            };
            for id in self.live_ids(account, shrinks) {
                self.fit_to_position(id);
            }
        }
    }

    /// Cuts a resting reduce-only order to its position, or ends it if there is none. True if it changed.
    pub(super) fn fit_to_position(&mut self, id: OrderId) -> bool {
        let Some(order) = self.order(id).filter(|order| order.spec.reduce_only) else { return false };
        let room = self.reducible(order.account, &order.spec);
        if order.remaining() <= room {
            return false;
        }
        if room.is_zero() {
            self.finish(id, CancelReason::NothingToReduce);
        } else {
            self.rest(id, room);
            self.update(id, Cause::Trimmed, |order| order.spec.size = order.filled + room);
        }
        true
    }

    pub(super) fn arm_legs(&mut self, account: AccountId, entry: OrderId) {
        for id in self.dormant_legs(account, entry) {
            let pair = self.order(id).zip(self.order(entry));
            if pair.is_some_and(|(leg, entry)| leg.spec.arming.is_met(entry)) {
                self.update(id, Cause::Armed, |leg| leg.status = Status::Untriggered);
            }
        }
    }

    pub(super) fn dormant_legs(&self, account: AccountId, entry: OrderId) -> Vec<OrderId> {
        self.live_ids(account, |leg| leg.status == Status::Dormant && leg.spec.parent == Some(entry))
    }
}
