//! New orders, alone or in batches, and what the reply proves about each.

use rust_decimal::Decimal;
use serde_json::{Map, Value, json};
use tokio::time::Instant;

use super::Kraken;
use super::call::Call;
use super::refusal::verdict;
use super::wire::order::{Answer, Event};
use super::wire::{Traded, misshapen};
use crate::domain::{
    Execution, Order, OrderId, OrderKind, OrderRequest, Placement, Status, TimeInForce, VenueError,
};
use crate::net::Priority;
use crate::venue::fault::Fault;
use crate::venue::rows::Rows;
use crate::venue::scalar::number;

/// The venue publishes no limit; other clients keep to this one.
const ORDERS_A_BATCH: usize = 10;

type Params<'a> = Vec<(&'static str, Param<'a>)>;
type Placed = Result<Placement, Fault>;

/// In a form all are text; in a batch each has its JSON type.
enum Param<'a> {
    Word(&'a str),
    Amount(Decimal),
    Yes,
}

impl Kraken {
    pub(super) async fn send_order(&self, request: &OrderRequest) -> Placed {
        placement(request, &self.rest.ask(order_call(request)?, "sendStatus").await?)
    }

    pub(super) async fn send_orders(&self, requests: &[OrderRequest]) -> Vec<Placed> {
        if let [only] = requests {
            return vec![self.send_order(only).await];
        }
        let (asked_at, mut placed) = (Instant::now(), Vec::new());
        for batch in requests.chunks(ORDERS_A_BATCH) {
            placed.extend(self.send_batch(batch, asked_at).await);
        }
        placed
    }

    async fn send_batch(&self, requests: &[OrderRequest], asked_at: Instant) -> Vec<Placed> {
        let items: Vec<_> = requests.iter().zip(1..).map(|(request, tag)| item(request, tag)).collect();
        let sent: Vec<Value> = items.iter().flatten().cloned().collect();
        let count = sent.len();
        let reply = match count {
            0 => Ok(Rows::default()),
            _ => self.rest.ask(Call::batch(sent, priority(requests)).expiring(asked_at), "batchStatus").await,
        };
        let answers = reply.map(|rows| rows.each().map(Result::unwrap_or_default).collect::<Vec<Answer>>());
        let settle = |(request, item): (&OrderRequest, Result<Value, VenueError>)| {
            let (item, answers) = (item?, answers.as_ref().map_err(Fault::clone)?);
            match answers.iter().find(|answer| answer.tag.text() == item["order_tag"].as_str()) {
                Some(answer) => placement(request, answer),
                None => Err(unanswered(answers, count)),
            }
        };
        requests.iter().zip(items).map(settle).collect()
    }
}

/// A malformed item is refused without its tag. That is definite only if every item has an answer
/// and all the untagged ones are refusals; answers are never matched by their place.
fn unanswered(answers: &[Answer], sent: usize) -> Fault {
    let untagged = answers.iter().filter(|answer| answer.tag.text().is_none());
    let refusals: Option<Vec<Fault>> = untagged
        .map(|answer| {
            verdict(answer.status.text()).err().filter(|it| !it.in_doubt && answer.events.count() == 0)
        })
        .collect();
    let refusal = refusals.filter(|_| answers.len() == sent).and_then(|mut refusals| refusals.pop());
    refusal.unwrap_or_else(|| Fault::doubt(misshapen("this order is not among its answers")))
}

fn priority<'a>(requests: impl IntoIterator<Item = &'a OrderRequest>) -> Priority {
    Priority::of_order(requests.into_iter().all(|request| request.reduce_only))
}

pub fn order_call(request: &OrderRequest) -> Result<Call, VenueError> {
    let call = Call::post("sendorder", priority([request])).expiring(Instant::now());
    Ok(params(request)?.into_iter().fold(call, |call, (name, value)| match value {
        Param::Word(word) => call.with_text(name, word),
        Param::Amount(amount) => call.with(name, amount.normalize()),
        Param::Yes => call.with_text(name, "true"),
    }))
}

fn item(request: &OrderRequest, tag: u32) -> Result<Value, VenueError> {
    let head = [("order", json!("send")), ("order_tag", json!(tag.to_string()))];
    let typed = |param| match param {
        Param::Word(word) => json!(word),
        Param::Amount(amount) => number(amount),
        Param::Yes => json!(true),
    };
    let terms = params(request)?.into_iter().map(|(name, param)| (name, typed(param)));
    let fields = head.into_iter().chain(terms).map(|(name, value)| (name.to_owned(), value));
    Ok(fields.collect::<Map<_, _>>().into())
}

fn params(request: &OrderRequest) -> Result<Params<'_>, VenueError> {
    if request.legs().next().is_some() {
        return Err(VenueError::unsupported("exits attached to an order"));
    }
    if request.expires_at.is_some() {
        return Err(VenueError::unsupported("orders that expire"));
    }
    let trigger_type = |kind| if kind == OrderKind::TakeProfit { "take_profit" } else { "stp" };
    let (order_type, limit) = match (request.protection, request.execution) {
        (Some(protection), Execution::Market(_)) => (trigger_type(protection.kind), None),
        (Some(protection), Execution::Limit { price, time_in_force: TimeInForce::Gtc }) => {
            (trigger_type(protection.kind), Some(price))
        }
        (Some(_), Execution::Limit { time_in_force, .. }) => {
            return Err(VenueError::unsupported(&format!("{} triggers", time_in_force.label())));
        }
        // The venue's own market order runs to 1%, whatever the trader's bound.
        (None, Execution::Market(bound)) => ("ioc", Some(bound.worst_price)),
        (None, Execution::Limit { price, time_in_force }) => match time_in_force {
            TimeInForce::Gtc => ("lmt", Some(price)),
            TimeInForce::PostOnly => ("post", Some(price)),
            TimeInForce::Ioc => ("ioc", Some(price)),
            TimeInForce::Fok => ("fok", Some(price)),
        },
    };
    let mut params = vec![
        ("orderType", Param::Word(order_type)),
        ("symbol", Param::Word(request.market.as_str())),
        ("side", Param::Word(request.side.label())),
        ("size", Param::Amount(request.size)),
    ];
    params.extend(limit.map(|price| ("limitPrice", Param::Amount(price))));
    if let Some(protection) = request.protection {
        params.extend([
            ("stopPrice", Param::Amount(protection.trigger)),
            ("triggerSignal", Param::Word("mark")),
        ]);
    }
    if request.reduce_only || request.protection.is_some() {
        params.push(("reduceOnly", Param::Yes));
    }
    params.push(("cliOrdId", Param::Word(request.client_id.as_str())));
    Ok(params)
}

fn placement(request: &OrderRequest, answer: &Answer) -> Placed {
    let events: Option<Vec<Event>> = answer.events.each().map(Result::ok).collect();
    let may_have_traded = events.as_ref().is_none_or(|events| events.iter().any(Event::is_execution));
    // Executions count whatever the status says.
    let refusal = match verdict(answer.status.text()) {
        Err(fault) if fault.in_doubt || !may_have_traded => return Err(fault),
        verdict => verdict.err(),
    };
    let named = events.iter().flatten().find_map(|event| event.subject()?.id());
    let id = answer.id().or(named).map(OrderId::new);
    let order = events.and_then(|events| proven(request, answer, &events, refusal));
    // Whether an execution's id is the fill's is not known, so fills are left to their own list.
    let orders = order.map(|order| Order { id: id.clone(), ..order }).into_iter().collect();
    Ok(Placement { id, orders, ..Placement::default() })
}

/// The order's state, if the events leave no doubt of it. `placed` alone says nothing: a full fill
/// is answered so too.
fn proven(
    request: &OrderRequest,
    answer: &Answer,
    events: &[Event],
    refusal: Option<Fault>,
) -> Option<Order> {
    let executions = events.iter().filter(|event| event.is_execution());
    let parts = executions.map(|event| event.amount.positive().zip(event.price.positive()));
    let traded: Traded = parts.collect::<Option<_>>()?;
    // A reduce-only order is cut down to the position.
    let untouched = events.iter().filter_map(Event::subject).find_map(|order| order.untouched_size());
    let size = untouched.filter(|_| request.reduce_only).map_or(request.size, |size| size.min(request.size));
    let time = answer.received.rfc3339().unwrap_or_default();
    let mut order = Order { size, updated_at: time, ..request.to_order(time) };
    let has = |kind: &str| events.iter().any(|event| event.kind.is(kind));
    let is_ended = answer.status.is("cancelled") || refusal.is_some();
    let is_passing = !order.time_in_force.rests() && !order.kind.is_trigger();
    order.status = if traded.size >= size {
        Status::Filled
    } else if has("PLACE") {
        (!is_ended && !is_passing && !has("CANCEL") && !has("REJECT")).then_some(Status::Open)?
    } else if is_ended || is_passing && traded.size > Decimal::ZERO {
        let usual = || "Kraken dropped what did not fill at once.".to_owned();
        order.note = Some(refusal.map_or_else(usual, |fault| fault.error.to_string()));
        Status::Cancelled
    } else {
        return None;
    };
    Some(Order { filled: traded.size, average_price: traded.average(), ..order })
}
