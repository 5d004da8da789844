//! Amending and cancelling algo orders. Every edit in a tree is checked before the first is made.

use serde_json::json;

use super::Orderly;
use super::algo::check_unreached;
use super::algo_tree::Algo;
use super::fault::{Answer, Fault};
use super::params::Params;
use super::routes::Call;
use crate::sandbox::engine::{Amendment, Order, OrderId, Refusal};

impl Orderly {
    /// The ids in a tree that may still be changed.
    fn changeable(&self, algo: &Algo) -> Result<Vec<OrderId>, Fault> {
        if !self.is_working(algo) {
            return Err(Refusal::OrderFinished.into());
        }
        if algo.root.kind == "BRACKET"
            && self.engine.order(algo.root.id).is_some_and(|entry| !entry.filled.is_zero())
        {
            return Err(Fault::invalid("A triggered BRACKET order can not be edited or cancelled."));
        }
        Ok(algo.root.ids())
    }

    /// Collects the edits that a request makes at and below one node. `None` drops a leg.
    fn read_edits(
        &self,
        params: &Params,
        tree: &[OrderId],
        edits: &mut Vec<(OrderId, Option<Amendment>)>,
    ) -> Result<(), Fault> {
        let id = Some(params.need("order_id", Params::id)?)
            .filter(|id| tree.contains(id))
            .ok_or(Refusal::UnknownOrder)?;
        let change = Amendment {
            limit: params.decimal("price")?,
            size: params.decimal("quantity")?,
            // ccxt spells it in camelCase.
            trigger: params.decimal("trigger_price")?.or(params.decimal("triggerPrice")?),
            expires_at: None,
        };
        if let Some(order) = self.engine.order(id) {
            if params.flag("is_activated")? == Some(false) {
                edits.push((id, None));
            } else if change.limit.or(change.size).or(change.trigger).is_some() {
                let spec = self.engine.check_amendment(order.account, id, change)?;
                match (spec.trigger, change.limit) {
                    (Some(trigger), _) if spec.group.is_some() && change.trigger.is_some() => {
                        let entry = spec
                            .parent
                            .and_then(|id| self.engine.order(id))
                            .filter(|entry| entry.filled.is_zero());
                        check_unreached(
                            trigger,
                            entry
                                .and_then(|entry| entry.spec.limit)
                                .unwrap_or(self.engine.market(spec.market).mark),
                        )?;
                    }
                    (None, Some(price)) => self.check_band(spec.market, spec.side, price)?,
                    _ => {}
                }
                edits.push((id, Some(change)));
            }
        }
        params
            .list("child_orders")?
            .unwrap_or_default()
            .iter()
            .try_for_each(|child| self.read_edits(child, tree, edits))
    }

    pub(super) fn amend_algo(&mut self, call: &Call) -> Answer {
        let algo =
            self.find_algo(call.account, "order_id", &call.params.need("order_id", Params::id)?.to_string())?;
        let mut edits = Vec::new();
        self.read_edits(&call.params, &self.changeable(algo)?, &mut edits)?;
        if edits.is_empty() {
            return Err(Fault::invalid("Nothing to edit."));
        }
        let new_size = |leg: &Order| match edits.iter().find(|(id, _)| *id == leg.id) {
            Some((_, edit)) => edit.map(|change| change.size.unwrap_or(leg.spec.size)),
            None => Some(leg.spec.size),
        };
        let legs =
            self.orders_under(&algo.root).into_iter().filter(|leg| leg.is_live() && leg.spec.group.is_some());
        if matches!(legs.filter_map(new_size).collect::<Vec<_>>()[..], [one, other] if one != other) {
            return Err(Fault::invalid("The quantity of both child orders must be the same."));
        }
        for (id, edit) in edits {
            if let Some(change) = edit {
                self.engine.amend(call.account, id, change)?;
            } else if let Some(note) = self.engine.note_mut(id) {
                note["dropped"] = true.into();
                self.engine.cancel_where(call.account, |leg| leg.id == id);
            }
        }
        Ok(json!({"status": "EDIT_SENT"}))
    }

    pub(super) fn cancel_algo(&mut self, call: &Call, field: &str) -> Answer {
        let market = call.params.market(&self.engine)?;
        let algo = self.find_algo(call.account, field, call.params.need(field, Params::text)?)?;
        let ids =
            self.changeable(Some(algo).filter(|algo| algo.market == market).ok_or(Refusal::UnknownOrder)?)?;
        self.engine.cancel_where(call.account, |order| ids.contains(&order.id));
        Ok(json!({"status": "CANCEL_SENT"}))
    }

    pub(super) fn cancel_algos(&mut self, call: &Call) -> Answer {
        let (market, kind) = (call.params.market_filter(&self.engine)?, call.params.text("algo_type")?);
        let wanted = |algo: &&Algo| {
            market.is_none_or(|market| market == algo.market)
                && kind.is_none_or(|kind| kind == algo.root.kind)
        };
        let ids: Vec<_> = self.algos.iter().filter(wanted).flat_map(|algo| algo.root.ids()).collect();
        self.engine.cancel_where(call.account, |order| ids.contains(&order.id));
        Ok(json!({"status": "CANCEL_ALL_SENT"}))
    }
}
