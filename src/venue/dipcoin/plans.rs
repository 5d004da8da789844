//! Plans, the venue's stops and take-profits: each position's own lists of them, and editing one in place.

use parking_lot::Mutex;
use rust_decimal::Decimal;

use super::Dipcoin;
use super::refusal::not_open;
use super::wire::Page;
use super::wire::account::PositionRow;
use super::wire::order::OrderRow;
use crate::domain::{
    Amendment, Bound, Cause, Execution, Market, MarketId, Order, OrderRequest, Position, Protection,
    TimeInForce, VenueError,
};
use crate::net::{Priority, escaped};
use crate::venue::fault::Fault;

/// The venue's `TpslType`. No row shows it, so it is known only from the list that holds the plan.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    Position,
    Normal,
}

impl Scope {
    const ALL: [Self; 2] = [Self::Position, Self::Normal];

    pub fn word(self) -> &'static str {
        match self {
            Self::Position => "position",
            Self::Normal => "normal",
        }
    }
}

#[derive(Clone)]
struct PlanCount {
    market: MarketId,
    position_id: String,
    count: usize,
}

/// How many plans each position had at the last reading of positions.
#[derive(Default)]
pub struct PlanCounts(Mutex<Vec<PlanCount>>);

impl PlanCounts {
    pub fn note(&self, positions: &[PositionRow]) {
        let count = |row: &PositionRow| {
            Some(PlanCount {
                market: MarketId::new(row.symbol.text()?),
                position_id: row.id.text()?.to_owned(),
                count: row.tpsl_num.integer()?.try_into().ok()?,
            })
        };
        *self.0.lock() = positions.iter().filter_map(count).collect();
    }
}

struct HeldPlan {
    plan_id: String,
    scope: Scope,
    position: Position,
}

impl Dipcoin {
    async fn plans(
        &self,
        position_id: &str,
        scope: Scope,
        priority: Priority,
    ) -> Result<Vec<Order>, VenueError> {
        let query = format!("&positionId={}&tpslType={}", escaped(position_id), scope.word());
        let page: Page = self.rest.get("/plan/position/tpsl", &query, priority).await?;
        let rows = page.rows.each::<OrderRow>().flatten();
        Ok(rows.filter(|row| row.id().is_some()).map(|row| row.open_order()).collect())
    }

    /// That the open orders hold every plan is unsure. A position's own lists are read only where it
    /// counts more plans than they do, so this usually costs nothing.
    pub(super) async fn add_unlisted_plans(
        &self,
        open: &mut Vec<Order>,
        market: Option<&MarketId>,
    ) -> Result<(), VenueError> {
        let mut positions = self.plan_counts.0.lock().clone();
        positions.retain(|position| market.is_none_or(|market| *market == position.market));
        for position in positions {
            for scope in Scope::ALL {
                let listed =
                    open.iter().filter(|order| order.market == position.market && order.kind.is_trigger());
                if listed.count() >= position.count {
                    break;
                }
                let mut plans = self.plans(&position.position_id, scope, Priority::Read).await?;
                plans.retain(|plan| !open.iter().any(|order| order.is_same(plan)));
                open.extend(plans);
            }
        }
        Ok(())
    }

    async fn held_plan(&self, order: &Order) -> Result<Option<HeldPlan>, VenueError> {
        let positions = self.position_rows(Priority::Exit).await?;
        let Some(row) = positions.iter().find(|row| row.symbol.is(order.market.as_str())) else {
            return Ok(None);
        };
        let (Some(position_id), Ok(Some(position))) = (row.id.text(), row.position()) else {
            return Ok(None);
        };
        for scope in Scope::ALL {
            let plans = self.plans(position_id, scope, Priority::Exit).await?;
            if let Some(plan_id) =
                plans.into_iter().find(|plan| plan.is_same(order)).and_then(|plan| plan.stable_id)
            {
                return Ok(Some(HeldPlan { plan_id, scope, position }));
            }
        }
        Ok(None)
    }

    /// One call and no cancel, so whatever goes wrong, the position keeps a plan.
    pub(super) async fn edit_plan(
        &self,
        market: &Market,
        order: &Order,
        amendment: Amendment,
    ) -> Result<(), Fault> {
        let Some(trigger) = amendment.trigger.filter(|_| order.kind.is_trigger()) else {
            return Err(VenueError::unsupported("call to change a plain order").into());
        };
        let Some(HeldPlan { plan_id, scope, position }) = self.held_plan(order).await? else {
            return Err(self.why_not_editable(order).await?.into());
        };
        let execution = match amendment.price {
            Some(price) => Execution::Limit { price, time_in_force: TimeInForce::Gtc },
            // No bound is sent.
            None => Execution::Market(Bound { worst_price: trigger, slippage: Decimal::ZERO }),
        };
        let size = if amendment.size.is_zero() { position.size.abs() } else { amendment.size };
        let request = OrderRequest {
            protection: Some(Protection {
                kind: order.kind,
                trigger,
                whole_position: scope == Scope::Position,
            }),
            reduce_only: true,
            leverage: position.leverage,
            ..OrderRequest::new(market.id.clone(), order.side, size, execution)
        };
        self.sign_and_send(market, &request, Some(&plan_id)).await.map(drop)
    }

    async fn why_not_editable(&self, order: &Order) -> Result<VenueError, VenueError> {
        if !self.read_open(Some(&order.market)).await?.iter().any(|listed| listed.is_same(order)) {
            return Ok(not_open());
        }
        let message =
            "Dipcoin changes an exit only while it waits on an open position. This one stands as it was.";
        Ok(VenueError::new(Cause::Refused, message))
    }
}
