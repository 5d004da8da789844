//! Placing and cancelling orders. Every leg is vetted before the first is placed.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::auth::Owner;
use super::fault::{self, Answer, Fault};
use super::fields::Fields;
use super::reports::order_hash;
use super::sui::PublicKey;
use super::ticket::Ticket;
use super::{Dipcoin, forms};
use crate::sandbox::engine::{Arming, Mode, OrderSpec, Refusal};

const MOST_HASHES: usize = 10;

impl Dipcoin {
    pub(super) fn place(&mut self, signer: &PublicKey, body: &Fields) -> Answer {
        let mut ticket = self.ticket(signer, body)?;
        let (account, market, entry) = (ticket.owner.account, ticket.market, ticket.entry()?);
        self.engine.check_rules(&entry)?;
        let reference = entry.limit.unwrap_or(self.engine.market(market).mark);
        let mut legs = Vec::new();
        for leg in ticket.legs() {
            body.choice("triggerWay", &[("oracle", ())])?;
            legs.push(ticket.leg(leg, entry.side.opposite(), "quantity", reference)?);
        }
        self.vet(&ticket, &legs)?;
        let before = self.engine.leverage(account, market, Mode::Isolated);
        self.engine.set_leverage(account, market, Mode::Isolated, ticket.leverage)?;
        let id = self.engine.place(account, entry).inspect_err(|_| {
            // Going back fails only without the margin for it, and then the higher one may stay.
            let _ = self.engine.set_leverage(account, market, Mode::Isolated, before);
        })?;
        self.spend_salts(&ticket);
        let group = Some(self.engine.reserve_id());
        for leg in legs {
            // A part fill's effect is unknown: it arms nothing, and the legs go if the rest is cancelled.
            let leg = OrderSpec { parent: Some(id), arming: Arming::FullFill, group, ..leg };
            // The order stands even if it has already ended short of that.
            let _ = self.engine.place(account, leg);
        }
        Ok(self.engine.order(id).map(order_hash).into())
    }

    pub(super) fn vet(&self, ticket: &Ticket, legs: &[OrderSpec]) -> Result<(), Fault> {
        let (account, market) = (ticket.owner.account, ticket.market);
        legs.iter().try_for_each(|leg| self.engine.check_rules(leg))?;
        let mut seen = BTreeSet::new();
        if ticket.salts.iter().any(|salt| !seen.insert(salt) || self.spent_salts.contains(&(account, *salt)))
        {
            return Err(Fault::parameter("salt was used before"));
        }
        // What the venue does about this is unknown; refusing is the reading a client must survive.
        let differs = ticket.leverage != self.engine.leverage(account, market, Mode::Isolated);
        if differs && !self.held(account, market).size.is_zero() {
            return Err(Fault::new(10009, "The leverage differs from the position's"));
        }
        Ok(())
    }

    pub(super) fn spend_salts(&mut self, ticket: &Ticket) {
        self.spent_salts.extend(ticket.salts.iter().map(|salt| (ticket.owner.account, *salt)));
    }

    pub(super) fn cancel(&mut self, signer: &PublicKey, owner: &Owner, body: &Fields) -> Answer {
        let market = self.market_of(body)?;
        let listed = body.0["orderHashes"].as_array().filter(|hashes| !hashes.is_empty());
        let hashes = listed.and_then(|hashes| hashes.iter().map(Value::as_str).collect::<Option<Vec<_>>>());
        let hashes = hashes.ok_or_else(|| Fault::parameter("orderHashes"))?;
        if hashes.len() > MOST_HASHES {
            return Err(Fault::new(10012, "At most 10 orders can be cancelled at once"));
        }
        if !forms::cancel_is_signed(&hashes, body.text("signature")?, signer) {
            return Err(Fault::signature());
        }
        let results = hashes.into_iter().map(|hash| {
            let found = self
                .engine
                .orders(owner.account)
                .rfind(|order| order.spec.market == market && order_hash(order) == hash)
                .map(|order| order.id);
            let refusal =
                found.ok_or(Refusal::UnknownOrder).and_then(|id| self.engine.cancel(owner.account, id)).err();
            json!({
                "orderHash": hash, "status": if refusal.is_some() { "FAILED" } else { "SUCCESS" },
                "errorCode": refusal.map(fault::code),
                "errorMessage": refusal.map(|refusal| refusal.to_string()),
            })
        });
        Ok(json!({"results": results.collect::<Value>()}))
    }
}
