//! A running front as tests see it: its address, its credentials, and controls that name no venue.
//!
//! Markets are named as the venue's API names them. The controls panic on a market, order, price or size
//! that cannot be, because that is a mistake in the calling test.

use std::{net::SocketAddr, sync::Arc};

use rust_decimal::Decimal;

use super::engine::{Engine, MarketId, Side};
use super::serve::{Fault, Host, LoggedRequest};
use super::{Condition, Ledger};

#[derive(Clone)]
pub struct Front {
    pub(super) venue: &'static str,
    pub(super) address: SocketAddr,
    pub(super) host: Arc<Host>,
}

impl Front {
    pub fn venue(&self) -> &'static str {
        self.venue
    }

    pub fn rest_url(&self) -> String {
        format!("http://{}", self.address)
    }

    /// The profile's credential and option fields, secrets in plain.
    pub fn profile_fields(&self) -> Vec<(String, String)> {
        let fields = self.host.with(|protocol, _| protocol.profile());
        fields.into_iter().map(|field| (field.name.to_owned(), field.value)).collect()
    }

    /// What set-up on this venue may ask for: the profile's fields, and an invitation code.
    pub fn setup_answers(&self) -> Vec<(String, String)> {
        let invitation = ("invitation".to_owned(), super::openfish::INVITATION.to_owned());
        self.profile_fields().into_iter().chain([invitation]).collect()
    }

    pub fn mark(&self, market: &str) -> Decimal {
        self.on_market(market, |engine, id| engine.market(id).mark)
    }

    /// Moves the mark and the house's quotes, fills the orders the price reached, and fires triggers.
    pub fn set_price(&self, market: &str, price: Decimal) {
        if let Err(refusal) = self.on_market(market, |engine, id| engine.set_price(id, price)) {
            panic!("cannot move {market} to {price}: {refusal}");
        }
    }

    /// An outsider buys or sells up to `size` against users' resting orders at `price` or better,
    /// wherever they stand in the book. The mark stays. Returns how much traded.
    pub fn trade_against(&self, market: &str, buy: bool, size: Decimal, price: Decimal) -> Decimal {
        let side = if buy { Side::Buy } else { Side::Sell };
        self.on_market(market, |engine, id| engine.trade_against(id, side, size, price))
    }

    /// The house quotes only `size` on each side, at its best price, and refills it only at the next
    /// `set_price` or `set_depth`. Zero empties the book and `None` restores it.
    /// A resting order that the mark moves through still fills whole.
    pub fn set_depth(&self, market: &str, size: Option<Decimal>) {
        assert!(size.is_none_or(|size| size >= Decimal::ZERO), "the depth of {market} cannot be negative");
        self.on_market(market, |engine, id| engine.set_depth(id, size));
    }

    /// The funded account trades at market through another program, under no client id.
    pub fn trade_elsewhere(&self, market: &str, buy: bool, size: Decimal) {
        let side = if buy { Side::Buy } else { Side::Sell };
        let id = self.on_market(market, |_, id| id);
        let placed = self.host.with(|protocol, _| {
            let wallet = protocol.wallet(id);
            let order = protocol.outside_order(id, side, size);
            protocol.engine().place(wallet, order)
        });
        if let Err(refusal) = placed {
            panic!("cannot trade {size} of {market}: {refusal}");
        }
    }

    /// The venue cancels the ledger's order with this `wire_id` unasked, unless it has already ended.
    pub fn cancel_at_venue(&self, wire_id: &str) {
        let Some(order) = self.ledger().orders.into_iter().find(|order| order.wire_id == wire_id) else {
            panic!("the {} sandbox has no order {wire_id}", self.venue);
        };
        self.host.with(|protocol, _| protocol.engine().cancel_unasked(order.id));
    }

    pub fn ledger(&self) -> Ledger {
        self.host.with(|protocol, _| Ledger::read(protocol))
    }

    /// Recent requests, socket handshakes and calls made on a socket (method `WS`), oldest first.
    pub fn requests(&self) -> Vec<LoggedRequest> {
        self.host.requests()
    }

    /// Cuts every open socket without a closing handshake.
    pub fn drop_sockets(&self) {
        self.host.with(|_, wire| wire.sockets.close_all());
    }

    /// From now on `percent` of writes, and fewer reads, meet one of `faults`. An empty list ends them.
    pub fn set_faults(&self, faults: &[Fault], percent: u32, seed: u64) {
        self.host.faults(|held| held.set(faults, percent, seed));
    }

    /// The next write meets `fault`.
    pub fn arm(&self, fault: Fault) {
        self.host.faults(|faults| faults.arm(fault));
    }

    /// They are on at start.
    pub fn set_rate_limits(&self, on: bool) {
        self.host.with(|_, wire| wire.limits.disabled = !on);
    }

    /// Sets how far this front's clock runs ahead of the machine's.
    pub fn set_skew(&self, skew_ms: i64) {
        self.host.set_skew(skew_ms);
    }

    /// Grants the funded account the dead-man switch, on a venue where one must apply for it.
    pub fn allow_dead_man(&self, allowed: bool) {
        self.host.with(|protocol, _| protocol.allow_dead_man(allowed));
    }

    /// Puts the venue or the funded account in a condition for good. False if the venue has no such thing.
    pub fn set_condition(&self, condition: Condition) -> bool {
        self.host.with(|protocol, wire| {
            if condition == Condition::SocketsGone {
                wire.sockets.gone = true;
                wire.sockets.close_all();
                return true;
            }
            protocol.set_condition(condition, wire)
        })
    }

    fn on_market<T>(&self, market: &str, act: impl FnOnce(&mut Engine, MarketId) -> T) -> T {
        let outcome = self.host.with(|protocol, _| {
            let engine = protocol.engine();
            engine.find_market(market).map(|id| act(engine, id))
        });
        outcome.unwrap_or_else(|| panic!("the {} sandbox has no market {market}", self.venue))
    }
}
