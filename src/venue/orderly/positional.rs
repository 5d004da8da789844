//! The TP/SL that follows a position's size. A position has room for one, so a stop and a take-profit
//! share its root, and the second to come is set on the root's dormant leg. That leg has no client id.

use std::collections::HashMap;
use std::time::Duration;

use parking_lot::Mutex;
use serde_json::json;
use tokio::time::Instant;

use super::Orderly;
use super::change::leg_edit;
use super::rest::{CLOCK_TOLERANCE, Call, SIGNING_WINDOW, bare};
use super::wire::algo::{AlgoId, Forest, Node};
use crate::domain::{Lookup, MarginMode, Millis, Order, OrderId, OrderKind, Protection, Side, VenueError};
use crate::net::Priority;
use crate::venue::fault::Fault;
use crate::venue::scalar::number;

/// How long an edit that was acknowledged may take to show.
const EDIT_LAG: Duration = Duration::from_secs(20);
/// No receive window is documented for an edit, so it is good for as long as its signature.
const EDIT_LIFE: Millis = SIGNING_WINDOW + CLOCK_TOLERANCE;
const CLOCK_SLACK: Millis = 2500;

/// Legs that were just given a trigger, and may still be listed without one.
#[derive(Default)]
pub struct Waking(Mutex<HashMap<AlgoId, Instant>>);

impl Waking {
    fn insert(&self, leg: AlgoId) {
        let mut legs = self.0.lock();
        legs.retain(|_, since| since.elapsed() < EDIT_LAG);
        legs.insert(leg, Instant::now());
    }

    fn remove(&self, leg: AlgoId) {
        self.0.lock().remove(&leg);
    }

    pub fn hides(&self, tree: &Forest, leg: &Node) -> bool {
        tree.is_vacant(leg) && self.0.lock().get(&leg.id).is_some_and(|since| since.elapsed() < EDIT_LAG)
    }
}

/// Where an exit for the whole position can go.
pub enum Room {
    NewRoot,
    Leg(AlgoId),
    Taken,
}

/// The positional TP/SLs that close on `side`, in `margin` if that is known.
fn holders(forest: &Forest, side: Side, margin: Option<MarginMode>) -> impl Iterator<Item = &Node> {
    forest.nodes.iter().filter(move |holder| {
        holder.is_positional()
            && margin.is_none_or(|margin| holder.margin().unwrap_or(MarginMode::Cross) == margin)
            && forest.children(holder.id.node).any(|leg| leg.row.side.side() == Ok(side))
    })
}

impl Orderly {
    pub(super) fn room(&self, open: &Forest, kind: OrderKind, side: Side, margin: MarginMode) -> Room {
        let Some(holder) = holders(open, side, Some(margin)).find(|holder| !holder.has_ended()) else {
            return Room::NewRoot;
        };
        let is_free = |leg: &&Node| {
            // A leg keeps the type that it was made with.
            open.is_vacant(leg) && !self.waking.hides(open, leg) && leg.row.type_word() != Some("LIMIT")
        };
        open.leg(holder.id.node, kind).filter(is_free).map_or(Room::Taken, |leg| Room::Leg(leg.id))
    }

    pub(super) async fn wake_leg(
        &self,
        open: &Forest,
        leg: AlgoId,
        protection: Protection,
        asked_at: Instant,
    ) -> Result<(), Fault> {
        let edit = json!({"order_id": leg.node, "trigger_price": number(protection.trigger)});
        let body = leg_edit(open, leg.root, leg.root, vec![edit]);
        let call = Call::put("/v1/algo/order", &body).priority(Priority::Exit).placing(asked_at);
        self.waking.insert(leg);
        let result = self.rest.send(call).await;
        if result.as_ref().is_err_and(|fault| !fault.in_doubt) {
            self.waking.remove(leg);
        }
        result.map(drop)
    }

    /// The reply to a new TP/SL numbers its root alone. If this read fails, a look-up finds the leg.
    pub(super) async fn first_leg(&self, root: u64, kind: OrderKind) -> Option<AlgoId> {
        Some(self.tree(root, Priority::Exit).await.ok()?.leg(root, kind)?.id)
    }

    /// Looks for `sent` among the legs that were added to a root. `None`: it is not one, and cannot
    /// become one.
    pub(super) async fn find_added_leg(
        &self,
        sent: &Order,
        taken: &[OrderId],
    ) -> Result<Option<Lookup>, VenueError> {
        if sent.id.is_some() || !sent.kind.is_trigger() || sent.price.is_some() {
            return Ok(None);
        }
        let could_arrive = self.rest.clock.now().saturating_sub(sent.created_at) < EDIT_LIFE;
        // The root is older than the leg, and may have ended since.
        let target =
            format!("/v1/algo/orders?symbol={}&algo_type=POSITIONAL_TP_SL", bare(sent.market.as_str())?);
        let forest = Forest::new(&self.rest.list(&target, Priority::Read).await?);
        let legs: Vec<&Node> = holders(&forest, sent.side, sent.margin)
            .filter_map(|holder| forest.leg(holder.id.node, sent.kind))
            .collect();
        let is_recent = |leg: &Order| leg.updated_at >= sent.created_at.saturating_sub(CLOCK_SLACK);
        let could_be_it = |leg: &Order| {
            leg.trigger == sent.trigger
                && leg.client_id.is_none()
                && leg.id.as_ref().is_some_and(|id| !taken.contains(id))
                && (is_recent(leg) || !leg.status.is_final())
        };
        let alike: Vec<Order> = legs.iter().map(|leg| forest.order(leg)).filter(could_be_it).collect();
        Ok(match &alike[..] {
            [] => (could_arrive && legs.iter().any(|leg| forest.is_vacant(leg))).then_some(Lookup::NotYet),
            [leg] if is_recent(leg) => {
                Some(Lookup::Found(Box::new(Order { client_id: sent.client_id.clone(), ..leg.clone() })))
            }
            _ => Some(Lookup::CannotTell(
                "Orderly lists an exit like it, which may be an older one. Check the position on your \
                 broker's site."
                    .to_owned(),
            )),
        })
    }
}
