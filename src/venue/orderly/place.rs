//! New orders: plain ones, stops, take-profits and brackets.

use rust_decimal::Decimal;
use serde_json::{Value, json};
use tokio::time::Instant;

use super::positional::Room;
use super::rest::Call;
use super::wire::algo::AlgoId;
use super::wire::order::{Receipt, side_word, type_word};
use super::wire::{margin_word, misshapen};
use super::{Orderly, quotes};
use crate::domain::amount::plain;
use crate::domain::{
    Bound, Cause, Execution, MarginMode, Market, OrderId, OrderKind, OrderRequest, Placement, Protection,
    Side, TimeInForce, VenueError,
};
use crate::net::Priority;
use crate::venue::fault::Fault;
use crate::venue::scalar::number;

/// The algo order that carries a stop or take-profit.
#[derive(Clone, Copy, PartialEq, Eq)]
enum RootType {
    Stop,
    Sized,
    Positional,
}

impl RootType {
    fn word(self) -> &'static str {
        match self {
            Self::Stop => "STOP",
            Self::Sized => "TP_SL",
            Self::Positional => "POSITIONAL_TP_SL",
        }
    }
}

impl Orderly {
    pub(super) async fn send_order(
        &self,
        market: &Market,
        request: &OrderRequest,
        asked_at: Instant,
    ) -> Result<Placement, Fault> {
        check(market, request)?;
        let margin = self.margin_for(market, request.margin);
        let id = if let Some(protection) = request.protection {
            self.protect(market, request, protection, asked_at).await?.map(OrderId::from)
        } else if request.legs().next().is_some() {
            if let Execution::Market(bound) = request.execution {
                self.check_depth(market, request, bound).await?;
            }
            Some(AlgoId::of_root(self.submit(bracket(request, margin), request, asked_at).await?).into())
        } else {
            Some(OrderId::new(self.submit(ordinary(request, margin), request, asked_at).await?.to_string()))
        };
        Ok(Placement { id, ..Placement::default() })
    }

    async fn submit(&self, body: Value, request: &OrderRequest, asked_at: Instant) -> Result<u64, Fault> {
        let root_type = body["algo_type"].as_str();
        let path = if root_type.is_some() { "/v1/algo/order" } else { "/v1/order" };
        let reduces = request.reduce_only || request.protection.is_some();
        let priority = Priority::of_order(reduces);
        let envelope = self.rest.send(Call::post(path, &body).priority(priority).placing(asked_at)).await?;
        let receipt = envelope.data::<Receipt>().unwrap_or_default();
        receipt.number(root_type).ok_or_else(|| {
            let error =
                misshapen("it names no order").quoting(receipt.error_message.text().unwrap_or_default());
            Fault { in_doubt: true, ..error.into() }
        })
    }

    /// Only an exit that fires at market can follow the position. Any other, and one that finds no
    /// room, covers the size that is open now.
    async fn protect(
        &self,
        market: &Market,
        request: &OrderRequest,
        protection: Protection,
        asked_at: Instant,
    ) -> Result<Option<AlgoId>, Fault> {
        // Held until the reply, so that a stop and a take-profit do not both take the one slot.
        let _turn = self.protecting.lock().await;
        let margin = self.margin_for(market, request.margin);
        let root_type = match (protection.whole_position, request.execution) {
            (false, _) if protection.kind == OrderKind::Stop => RootType::Stop,
            (false, _) | (true, Execution::Limit { .. }) => RootType::Sized,
            (true, Execution::Market(_)) => {
                // If the list cannot be read, the venue refuses a second root itself.
                let open = self.open_algos(Some(market), Priority::Exit).await.unwrap_or_default();
                match self.room(&open, protection.kind, request.side, margin) {
                    Room::NewRoot => RootType::Positional,
                    Room::Taken => RootType::Sized,
                    Room::Leg(leg) => match self.wake_leg(&open, leg, protection, asked_at).await {
                        // The root has ended since it was listed.
                        Err(fault) if !fault.in_doubt && fault.error.cause == Cause::NotFound => {
                            RootType::Positional
                        }
                        result => return result.map(|()| Some(leg)),
                    },
                }
            }
        };
        let root = self.submit(protective(request, margin, protection, root_type), request, asked_at).await?;
        Ok(match root_type {
            RootType::Stop => Some(AlgoId::of_root(root)),
            // The reply numbers the root alone, and the leg is known by its client id until it is seen.
            RootType::Sized => None,
            RootType::Positional => self.first_leg(root, protection.kind).await,
        })
    }

    /// Algo orders take no slippage bound, so the book has to vouch for it.
    async fn check_depth(
        &self,
        market: &Market,
        request: &OrderRequest,
        bound: Bound,
    ) -> Result<(), VenueError> {
        if quotes::book(&self.rest, market).await?.can_fill(request.side, request.size, bound.worst_price) {
            return Ok(());
        }
        let what = format!("The book cannot fill this size by {}.", market.price_text(bound.worst_price));
        Err(VenueError::new(Cause::Refused, format!("{what} Reduce it, or give the entry a limit price.")))
    }
}

fn check(market: &Market, request: &OrderRequest) -> Result<(), VenueError> {
    let has_exits = request.legs().next().is_some();
    let is_algo = has_exits || request.protection.is_some();
    match request.execution {
        _ if request.market != market.id => {
            Err(VenueError::new(Cause::Refused, "The order is for another market, so it was not sent."))
        }
        _ if request.expires_at.is_some() => Err(VenueError::unsupported("expiry on orders")),
        _ if request.protection.is_some_and(|protection| has_exits || !protection.kind.is_trigger()) => {
            Err(VenueError::unsupported("trigger order of that form"))
        }
        Execution::Limit { time_in_force, .. } if is_algo && time_in_force != TimeInForce::Gtc => {
            Err(VenueError::unsupported(&format!(
                "{} on triggers or on entries with exits",
                time_in_force.label()
            )))
        }
        _ => Ok(()),
    }
}

fn head(request: &OrderRequest, margin: MarginMode) -> Value {
    json!({
        "symbol": request.market,
        "client_order_id": request.client_id,
        // Left out, it would be whatever the web app last stored for the symbol.
        "margin_mode": margin_word(margin),
    })
}

pub fn ordinary(request: &OrderRequest, margin: MarginMode) -> Value {
    let mut body = head(request, margin);
    body["side"] = json!(side_word(request.side));
    body["order_quantity"] = json!(plain(request.size));
    match request.execution {
        Execution::Market(bound) => {
            body["order_type"] = json!("MARKET");
            body["slippage"] = number(bound.slippage);
        }
        Execution::Limit { price, time_in_force } => {
            body["order_type"] = json!(type_word(time_in_force));
            body["order_price"] = json!(plain(price));
        }
    }
    if request.reduce_only {
        body["reduce_only"] = json!(true);
    }
    body
}

fn protective(
    request: &OrderRequest,
    margin: MarginMode,
    protection: Protection,
    root_type: RootType,
) -> Value {
    let mut body = head(request, margin);
    body["algo_type"] = json!(root_type.word());
    body["trigger_price_type"] = json!("MARK_PRICE");
    if root_type != RootType::Positional {
        body["quantity"] = json!(plain(request.size));
    }
    if root_type == RootType::Stop {
        body["side"] = json!(side_word(request.side));
        body["trigger_price"] = json!(plain(protection.trigger));
        body["reduce_only"] = json!(true);
        return executed(body, request.execution);
    }
    let mut leg =
        executed(leg(request, protection.kind, request.side, protection.trigger), request.execution);
    if root_type == RootType::Positional {
        leg["type"] = json!("CLOSE_POSITION");
    }
    body["child_orders"] = json!([leg]);
    body
}

fn bracket(request: &OrderRequest, margin: MarginMode) -> Value {
    let (mut body, closing) = (head(request, margin), request.side.opposite());
    let legs: Vec<Value> =
        request.legs().map(|(kind, exit)| leg(request, kind, closing, exit.trigger)).collect();
    body["algo_type"] = json!("BRACKET");
    body["side"] = json!(side_word(request.side));
    body["quantity"] = json!(plain(request.size));
    body["child_orders"] = json!([{"symbol": request.market, "algo_type": "TP_SL", "child_orders": legs}]);
    if request.reduce_only {
        body["reduce_only"] = json!(true);
    }
    executed(body, request.execution)
}

fn leg(request: &OrderRequest, kind: OrderKind, side: Side, trigger: Decimal) -> Value {
    json!({
        "symbol": request.market,
        "algo_type": if kind == OrderKind::Stop { "STOP_LOSS" } else { "TAKE_PROFIT" },
        "side": side_word(side),
        "type": "MARKET",
        "trigger_price": plain(trigger),
        "reduce_only": true,
    })
}

fn executed(mut node: Value, execution: Execution) -> Value {
    match execution {
        Execution::Market(_) => node["type"] = json!("MARKET"),
        Execution::Limit { price, .. } => {
            node["type"] = json!("LIMIT");
            node["price"] = json!(plain(price));
        }
    }
    node
}
