//! Take-profit and stop-loss plans on a position: placing them, editing them in place and listing them.
//!
//! Both legs of a call are vetted before either takes effect.

use super::Dipcoin;
use super::account::position_id;
use super::auth::Owner;
use super::fault::{Answer, Fault};
use super::fields::Fields;
use super::reports::open_row;
use super::sui::PublicKey;
use super::ticket::Ticket;
use crate::sandbox::engine::{AccountId, Order, OrderId, OrderSpec, Refusal, Status};

/// The venue's `TpslType`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    /// Growth is undocumented and the quantity is signed, so this too closes no more than that quantity.
    Position,
    Normal,
}

impl Scope {
    fn read(fields: &Fields, name: &str) -> Result<Self, Fault> {
        fields.choice(name, &[("position", Self::Position), ("normal", Self::Normal)])
    }
}

struct Plan {
    spec: OrderSpec,
    scope: Scope,
    edits: Option<OrderId>,
}

impl Dipcoin {
    pub(super) fn waiting_plans(&self, account: AccountId) -> impl Iterator<Item = &Order> {
        self.engine.live_orders(account).filter(|order| order.status == Status::Untriggered)
    }

    /// Legs attached to an order have no scope of their own, and count as `Normal`.
    pub(super) fn scope(&self, plan: &Order) -> Scope {
        self.scopes.get(&plan.id).copied().unwrap_or(Scope::Normal)
    }

    /// What a wrong position id gets is unknown, so it looks like a position without plans.
    pub(super) fn plans(&self, owner: &Owner, query: &Fields) -> Answer {
        let position: usize = query.whole("positionId")?;
        let scope = Scope::read(query, "tpslType")?;
        let plans = self.waiting_plans(owner.account).filter(|plan| {
            position_id(owner.account, plan.spec.market) == position && self.scope(plan) == scope
        });
        Ok(plans.map(|plan| open_row(owner, plan)).collect())
    }

    pub(super) fn protect(&mut self, signer: &PublicKey, body: &Fields) -> Answer {
        let mut ticket = self.ticket(signer, body)?;
        let account = ticket.owner.account;
        let mut plans = Vec::new();
        for leg in ticket.legs() {
            plans.push(self.read_plan(&mut ticket, body, leg)?);
        }
        if plans.is_empty() {
            return Err(Fault::parameter("tpTriggerPrice or slTriggerPrice"));
        }
        let specs: Vec<_> = plans.iter().map(|plan| plan.spec.clone()).collect();
        self.vet(&ticket, &specs)?;
        self.spend_salts(&ticket);
        let batch = self.engine.reserve_id();
        for Plan { spec, scope, edits } in plans {
            match edits {
                Some(id) => self.engine.restate(account, id, spec)?,
                None => {
                    let id = self.engine.place(account, OrderSpec { group: Some(batch), ..spec })?;
                    self.scopes.insert(id, scope);
                }
            }
        }
        // The real reply is a string of unknown meaning: a client must not take it for a hash.
        Ok(batch.to_string().into())
    }

    fn read_plan(&self, ticket: &mut Ticket, body: &Fields, leg: &str) -> Result<Plan, Fault> {
        let name = |name| format!("{leg}{name}");
        let account = ticket.owner.account;
        body.choice(&name("TriggerWay"), &[("oracle", ())])?;
        let scope = Scope::read(body, &name("TpslType"))?;
        let mark = self.engine.market(ticket.market).mark;
        let spec = ticket.leg(leg, ticket.side, &name("Quantity"), mark)?;
        if self.engine.reducible(account, &spec).is_zero() {
            return Err(Refusal::NothingToReduce.into());
        }
        let Some(id) = body.optional(&name("PlanId"), Fields::whole::<OrderId>)? else {
            return Ok(Plan { spec, scope, edits: None });
        };
        let old = self.editable_plan(account, id, &spec)?;
        if self.scope(old) != scope {
            return Err(Fault::parameter(&name("TpslType")));
        }
        Ok(Plan { spec: OrderSpec { group: old.spec.group, ..spec }, scope, edits: Some(id) })
    }

    /// An edit cannot carry a plan to another market or side, nor turn a stop into a take-profit.
    fn editable_plan(&self, account: AccountId, id: OrderId, new: &OrderSpec) -> Result<&Order, Refusal> {
        let is_same_plan = |old: &&Order| {
            old.account == account
                && old.spec.trigger.is_some()
                && old.spec.market == new.market
                && old.spec.side == new.side
                && old.spec.is_stop() == new.is_stop()
        };
        let old = self.engine.order(id).filter(is_same_plan).ok_or(Refusal::UnknownOrder)?;
        match old.status {
            Status::Untriggered => Ok(old),
            Status::Dormant | Status::Open => Err(Refusal::NotAmendable),
            Status::Filled | Status::Cancelled(_) => Err(Refusal::OrderFinished),
        }
    }
}
