//! What became of an order. The cheap sources are asked first: its state, the open list, the fills.
//! History has a small allowance of its own, so it is read only when its answer will be the last.

use rust_decimal::Decimal;

use super::Kraken;
use super::call::{Call, PROCESSING_WINDOW, SIGNING_WINDOW};
use super::wire::Traded;
use super::wire::history::{Ending, Entry, Trail};
use super::wire::order::{Snapshot, StatusRow};
use crate::domain::{Cause, ClientId, Fill, Lookup, Millis, Order, OrderId, Status, VenueError};
use crate::venue::rows::Rows;

/// By now an order can no longer arrive, and the venue's lists have had time to show it.
const SETTLED_AFTER: Millis = SIGNING_WINDOW + PROCESSING_WINDOW + 8000;
/// Allowed between our reading of the venue's clock and its own stamps.
const SLACK: Millis = 60_000;
const MOST_HISTORY_PAGES: usize = 3;

impl Kraken {
    pub(super) async fn look_up(&self, order: &Order) -> Result<Lookup, VenueError> {
        if self.rest.clock.drift().is_none() {
            self.rest.sync_clock().await?;
        }
        // Judged before the reads, or the order could arrive between two of them.
        let has_arrived = matches!(order.status, Status::Open | Status::Odd)
            || self.rest.clock.now() > order.created_at.saturating_add(SETTLED_AFTER);
        let state = self.state_of(order).await?;
        let mut order = order.clone();
        order.id = state.as_ref().and_then(|state| state.order.id()).map(OrderId::new).or(order.id);
        let status = state.as_ref().and_then(StatusRow::status);
        let ended = state.as_ref().zip(status.filter(|status| status.is_final()));
        if ended.is_none() {
            // The state's `quantity` may be the total or the remainder; the list is unambiguous.
            let open = self.read_open_orders().await?;
            if let Some(listed) =
                open.into_iter().find(|it| owns(&order, it.id.as_ref(), it.client_id.as_ref()))
            {
                return Ok(found(Order {
                    client_id: order.client_id.or(listed.client_id.clone()),
                    ..listed
                }));
            }
            if status.is_some() {
                return Ok(Lookup::NotYet);
            }
        }
        let read = self.read_fills(Some(order.created_at.saturating_sub(SLACK))).await?;
        let traded = count(&mut order, &read.fills);
        if let Some((state, status)) = ended {
            let stated = state.order.filled.decimal();
            // With no word of how much, a full fill waits for its fills.
            if status == Status::Filled && stated.unwrap_or(traded.size).is_zero() {
                return Ok(Lookup::NotYet);
            }
            order.updated_at = state.order.updated.rfc3339().unwrap_or_default();
            return Ok(end(order, status, stated.unwrap_or_default(), &traded, state.reason()));
        }
        let is_full = order.size > Decimal::ZERO && traded.size >= order.size;
        if !is_full && (!has_arrived || state.is_some()) {
            return Ok(Lookup::NotYet);
        }
        // A trigger without fills may have fired under ids that nobody told us.
        let is_traceable = order.id.is_some() && (!order.kind.is_trigger() || traded.size > Decimal::ZERO);
        if is_full || is_traceable && read.are_all {
            return Ok(end(order, Status::Cancelled, Decimal::ZERO, &traded, None));
        }
        self.settle_by_history(order, &read.fills, read.are_all).await
    }

    async fn state_of(&self, order: &Order) -> Result<Option<StatusRow>, VenueError> {
        let by = if order.id.is_some() { "orderIds" } else { "cliOrdIds" };
        let states = match self.read_states(by, &[order.reference()]).await {
            // This call needs a key that may trade; the lists do not.
            Err(fault) if matches!(fault.error.cause, Cause::Key | Cause::Forbidden) => Vec::new(),
            states => states?,
        };
        let own = states.into_iter().filter(|state| describes(&state.order, order));
        // The order that a trigger fired outranks the trigger.
        Ok(own.min_by_key(|state| state.order.kind.is("TRIGGER_ORDER")))
    }

    async fn settle_by_history(
        &self,
        mut order: Order,
        fills: &[Fill],
        has_all_fills: bool,
    ) -> Result<Lookup, VenueError> {
        let mut trail = Trail::default();
        let mut is_whole = self.follow(&order, "orders", &mut trail).await?;
        if order.kind.is_trigger() && trail.id.is_none() {
            is_whole &= self.follow(&order, "triggers", &mut trail).await?;
        }
        let is_traceless = order.id.is_none() && trail.id.is_none();
        order.id = trail.id.or(order.id);
        let traded = count(&mut order, fills);
        let status = match trail.ending {
            Some(Ending::Filled) => Status::Filled,
            Some(Ending::Cancelled) => Status::Cancelled,
            Some(Ending::Rejected) => Status::Rejected,
            None if is_traceless && is_whole => return Ok(Lookup::NeverPlaced),
            // It was placed and is not open, so its fills say the rest.
            None if !is_traceless && has_all_fills && !order.kind.is_trigger() => Status::Cancelled,
            Some(Ending::Fired) if traded.size > Decimal::ZERO && has_all_fills => Status::Cancelled,
            Some(Ending::Fired) => return Ok(cannot_tell("It fired, but no fill carries its ids.")),
            None => return Ok(cannot_tell("It is not open, and Kraken's history does not say why.")),
        };
        Ok(end(order, status, trail.filled, &traded, trail.reason))
    }

    /// Adds the order's events in one log to `trail`. False if some may have been missed.
    async fn follow(&self, order: &Order, log: &str, trail: &mut Trail) -> Result<bool, VenueError> {
        // An order without an id is looked for where it would have begun, any other where it ended.
        let before = order.id.is_none().then(|| order.created_at.saturating_add(SETTLED_AFTER + SLACK));
        let (mut token, mut is_readable) = (None, true);
        for _ in 0..MOST_HISTORY_PAGES {
            let call = Call::history(log)
                .with("since", order.created_at.saturating_sub(SLACK).max(0))
                .with_any("before", before)
                .with("sort", "desc")
                .with("tradeable", &order.market)
                .with_any("continuation_token", token);
            let (page, next) = self.rest.page(call).await?;
            let rows: Rows = page.part("elements")?;
            for entry in rows.each::<Entry>() {
                is_readable &= entry.is_ok_and(|entry| trail.add(&entry, |it| describes(it, order)));
            }
            token = next.filter(|_| rows.count() > 0);
            if token.is_none() || trail.ending.is_some() {
                return Ok(is_readable);
            }
        }
        Ok(false)
    }
}

/// Venue ids decide, except that a trigger may fire under a new one.
fn owns(order: &Order, id: Option<&OrderId>, client_id: Option<&ClientId>) -> bool {
    let goes_by_client_id = order.id.is_none() || order.kind.is_trigger();
    id.is_some() && id == order.id.as_ref()
        || goes_by_client_id && client_id.is_some() && client_id == order.client_id.as_ref()
}

fn describes(snapshot: &Snapshot, order: &Order) -> bool {
    owns(order, snapshot.id().map(OrderId::new).as_ref(), snapshot.client_id().as_ref())
}

/// Adds up the order's fills, and takes the id that they carry.
fn count(order: &mut Order, fills: &[Fill]) -> Traded {
    let is_own = |fill: &&Fill| owns(order, Some(&fill.order), fill.client_id.as_ref());
    let Some(id) = fills.iter().rfind(is_own).map(|fill| fill.order.clone()) else {
        return Traded::default();
    };
    let traded = fills.iter().filter(|fill| fill.order == id).map(|fill| (fill.size, fill.price)).collect();
    order.id = Some(id);
    traded
}

/// Fills decide, whatever `status` says; `stated` covers those that the list does not show.
fn end(order: Order, status: Status, stated: Decimal, traded: &Traded, reason: Option<String>) -> Lookup {
    let filled = traded.size.max(stated).max(order.filled);
    let average_price = traded.average().filter(|_| traded.size == filled);
    let order = Order { filled, average_price, ..order };
    if filled > Decimal::ZERO
        && (status == Status::Filled || order.size > Decimal::ZERO && filled >= order.size)
    {
        return found(Order { status: Status::Filled, size: filled, note: None, ..order });
    }
    let status = if status == Status::Rejected && filled.is_zero() { status } else { Status::Cancelled };
    found(Order { status, note: reason.map(|reason| format!("The venue said: \"{reason}\"")), ..order })
}

fn found(order: Order) -> Lookup {
    Lookup::Found(Box::new(order))
}

fn cannot_tell(why: &str) -> Lookup {
    Lookup::CannotTell(format!("{why} Check the position, and the order history on Kraken's site."))
}
