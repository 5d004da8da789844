//! Finding out what became of one order.

use std::time::Duration;

use rust_decimal::Decimal;
use tokio::sync::Mutex;
use tokio::time::Instant;

use super::orders::{fills, history, open};
use super::quotes::missing;
use super::rest::{CLOCK_TOLERANCE, Rest};
use super::wire::order::{OrderRow, Report};
use crate::domain::{Fill, Lookup, MarketId, Millis, Order, Status, VenueError};
use crate::net::{Priority, escaped};

/// A signature is good for the clock tolerance, and an order may wait a little before it is signed.
const LAST_ARRIVAL: Millis = CLOCK_TOLERANCE + 20_000;
const SURVEY_LIFE: Duration = Duration::from_millis(1500);
/// How much further back a survey goes, for the sake of older orders in doubt.
const SURVEY_REACH: Millis = 300_000;

/// There is no look-up by client id, and lists are dear: orders in doubt share one reading of them,
/// or a lost socket's worth would use up the rate budget and never settle.
#[derive(Default)]
pub struct Surveys(Mutex<Option<Survey>>);

struct Survey {
    market: MarketId,
    from: Millis,
    /// On the venue's clock, before the first read.
    begun_at: Millis,
    ended_at: Instant,
    open: Vec<Order>,
    history: Option<Vec<Report>>,
    fills: Option<Vec<Fill>>,
}

pub async fn find(rest: &Rest, surveys: &Surveys, order: &Order) -> Result<Lookup, VenueError> {
    let is_overdue = |at: Millis| at - order.created_at > LAST_ARRIVAL;
    let mut report = by_id(rest, order).await?;
    match report {
        Some(Report::State(found)) => return Ok(Lookup::Found(Box::new(found))),
        None if order.id.is_some() && !is_overdue(rest.clock.now()) => return Ok(Lookup::NotYet),
        Some(Report::Replacing(_) | Report::ChangeFailed(..)) => return Ok(Lookup::NotYet),
        _ => {}
    }
    let mut held = surveys.0.lock().await;
    let serves = |survey: &Survey| {
        order.id.is_none()
            && survey.market == order.market
            && survey.from <= earliest(order, 0)
            && is_overdue(survey.begun_at) == is_overdue(rest.clock.now())
            && survey.ended_at.elapsed() < SURVEY_LIFE
    };
    let survey = match held.take().filter(serves) {
        Some(survey) => held.insert(survey),
        None => held.insert(Survey::begin(rest, order).await?),
    };
    if report.is_none() {
        report = survey.report(rest, order).await?;
    }
    // Judged by its start, so that none of its reads was made while the order could still arrive.
    let is_overdue = is_overdue(survey.begun_at);
    let has_fired = match report {
        Some(Report::State(found)) => return Ok(Lookup::Found(Box::new(found))),
        Some(Report::Fired(_)) => true,
        None if is_overdue => false,
        _ => return Ok(Lookup::NotYet),
    };
    if survey.fills.is_none() {
        (survey.fills, survey.ended_at) = (Some(fills(rest, Some(survey.from)).await?), Instant::now());
    }
    let is_ours = |fill: &Fill| {
        Some(&fill.order) == order.id.as_ref()
            || (fill.client_id.is_some() && fill.client_id == order.client_id)
    };
    let fills: Vec<&Fill> = survey.fills.iter().flatten().filter(|fill| is_ours(fill)).collect();
    let filled = fills.iter().map(|fill| fill.size).fold(Decimal::ZERO, Decimal::saturating_add);
    Ok(match fills.first() {
        // It traded and is not open, so it has ended.
        Some(fill) => {
            let status = if filled >= order.size { Status::Filled } else { Status::Cancelled };
            let id = order.id.clone().or(Some(fill.order.clone()));
            Lookup::Found(Box::new(Order { id, filled, status, note: None, ..order.clone() }))
        }
        None if has_fired && is_overdue => {
            Lookup::CannotTell("It has fired, and Arcus lists no fill for it. Check the position.".to_owned())
        }
        None if has_fired => Lookup::NotYet,
        None => Lookup::NeverPlaced,
    })
}

impl Survey {
    /// The open list goes first, so that an order which ends in between is still seen in the history.
    async fn begin(rest: &Rest, order: &Order) -> Result<Self, VenueError> {
        let (market, from, begun_at) =
            (order.market.clone(), earliest(order, SURVEY_REACH), rest.clock.now());
        let open = open(rest, Some(&market)).await?;
        Ok(Self { market, from, begun_at, ended_at: Instant::now(), open, history: None, fills: None })
    }

    async fn report(&mut self, rest: &Rest, order: &Order) -> Result<Option<Report>, VenueError> {
        if let Some(found) = self.open.iter().find(|found| found.is_same(order)) {
            return Ok(Some(Report::State(found.clone())));
        }
        if self.history.is_none() {
            (self.history, self.ended_at) =
                (Some(history(rest, &self.market, self.from).await?), Instant::now());
        }
        let is_ours =
            |report: &&Report| (*report).clone().into_order().is_some_and(|found| found.is_same(order));
        Ok(self.history.iter().flatten().find(is_ours).cloned())
    }
}

fn earliest(order: &Order, reach: Millis) -> Millis {
    // A time too small to be microseconds is refused.
    (order.created_at - CLOCK_TOLERANCE - reach).max(1_600_000_000_000)
}

async fn by_id(rest: &Rest, order: &Order) -> Result<Option<Report>, VenueError> {
    let Some(id) = &order.id else { return Ok(None) };
    let target = format!("/v1/order/{}?{}", escaped(id.as_str()), rest.account().await?.query());
    match rest.get::<OrderRow>(&target, 2, Priority::Exit).await {
        Ok(row) if row.order_id.is(id.as_str()) => Ok(Some(row.report())),
        Ok(_) => Err(missing("order")),
        Err(fault) if fault.code == Some(404) => Ok(None),
        Err(fault) => Err(fault.error),
    }
}
