//! New orders, with the search for the form of signature that the venue takes.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use parking_lot::Mutex;
use serde_json::{Value, json};

use super::Dipcoin;
use super::keys::Keys;
use super::plans::Scope;
use super::quotes::{self, RECENT};
use super::refusal::{blames_signature, misshapen};
use super::sign::{Form, Terms};
use super::wire::market::Listing;
use super::wire::{Envelope, order_id, scaled};
use crate::domain::{
    Cause, Execution, Market, MarketId, Millis, Order, OrderKind, OrderRequest, Placement, Side, TimeInForce,
    VenueError,
};
use crate::net::{Priority, local_now};
use crate::venue::fault::Fault;
use crate::venue::scalar::Scalar;

const COARSE_DRIFT: Millis = 10_000;

#[derive(Default)]
pub(super) struct Signing {
    /// The form that last worked in each market, at which epoch.
    worked: Mutex<HashMap<MarketId, (u64, Form)>>,
    last_salt: AtomicU64,
}

impl Signing {
    /// The time, but always rising, and with room for a bracket's two exits after it.
    fn salt(&self, offset: Millis) -> u64 {
        // The venue's clock is read in whole seconds, so two runs within one second would get the same time from it.
        let coarse =
            offset.saturating_add(COARSE_DRIFT / 2).div_euclid(COARSE_DRIFT).saturating_mul(COARSE_DRIFT);
        let now = local_now().saturating_add(coarse).unsigned_abs();
        let next = |last: u64| now.max(last + 3);
        next(
            self.last_salt
                .fetch_update(Ordering::SeqCst, Ordering::SeqCst, |last| Some(next(last)))
                .unwrap_or_default(),
        )
    }

    /// The forms to try, likeliest first.
    fn forms(&self, listing: &Listing) -> impl Iterator<Item = Form> + use<> {
        let known = self
            .worked
            .lock()
            .get(&listing.market.id)
            .filter(|(epoch, _)| *epoch == listing.epoch)
            .map(|(_, form)| *form);
        let usual =
            if listing.epoch > 0 { [Form::V3, Form::V1, Form::V2] } else { [Form::V1, Form::V3, Form::V2] };
        known.into_iter().chain(usual)
    }
}

pub(super) struct Sent {
    reply: Envelope,
    salt: u64,
}

impl Dipcoin {
    pub(super) async fn send_order(
        &self,
        market: &Market,
        request: &OrderRequest,
    ) -> Result<Placement, Fault> {
        let Sent { reply, salt } = self.sign_and_send(market, request, None).await?;
        if request.protection.is_none() {
            let id = reply.data::<Scalar>().ok().as_ref().and_then(order_id);
            let id = id.ok_or_else(|| Fault::doubt(misshapen("no order hash")))?;
            return Ok(Placement { id: Some(id), ..Placement::default() });
        }
        // What the reply to a plan means is not known, but its row may show its salt.
        let rows = self.open_rows(Some(&market.id)).await.unwrap_or_default();
        let Some(row) = rows.iter().find(|row| row.salt.is(&salt.to_string())) else {
            return Ok(Placement::default());
        };
        let plan = Order { client_id: Some(request.client_id.clone()), ..row.open_order() };
        Ok(Placement { id: row.id(), orders: vec![plan], ..Placement::default() })
    }

    /// With a `plan_id`, `request` restates that plan and places no new one.
    pub(super) async fn sign_and_send(
        &self,
        market: &Market,
        request: &OrderRequest,
        plan_id: Option<&str>,
    ) -> Result<Sent, Fault> {
        check(request)?;
        let keys = self.rest.keys().await?;
        let leverage = scaled(match request.leverage {
            Some(leverage) => leverage,
            None => self.leverage(market).await?,
        })?;
        let mut listing = self.listing(&market.id, RECENT).await?;
        self.check_market_order(&listing, request).await?;
        let salt = self.signing.salt(self.rest.clock.drift().unwrap_or_default().offset);
        let mut form = self.rest.form.or(self.signing.forms(&listing).next()).unwrap_or(Form::V1);
        let priority = Priority::of_order(request.reduce_only);
        let mut tried = Vec::new();
        let reply = loop {
            tried.push((listing.epoch, form));
            let seal = Seal { keys, form, perp_id: &listing.perp_id, epoch: listing.epoch, leverage, salt };
            let (path, mut body) = seal.order(request)?;
            if let Some((plan_id, protection)) = plan_id.zip(request.protection) {
                body[format!("{}PlanId", prefix(protection.kind))] = json!(plan_id);
            }
            let fault = match self.rest.post(path, &body, priority).await {
                Ok(reply) => break reply,
                // Another form is another order, so it is tried only after a definite refusal of this one.
                Err(fault) if self.rest.form.is_none() && blames_signature(&fault) => fault,
                Err(fault) => return Err(fault),
            };
            if tried.len() == 1 {
                listing = self.listing(&market.id, Duration::ZERO).await?;
            }
            form = self
                .signing
                .forms(&listing)
                .find(|form| !tried.contains(&(listing.epoch, *form)))
                .ok_or(fault)?;
        };
        self.signing.worked.lock().insert(market.id.clone(), (listing.epoch, form));
        Ok(Sent { reply, salt })
    }

    /// A market order carries no limit here, so the book of this moment has to vouch for it.
    async fn check_market_order(&self, listing: &Listing, request: &OrderRequest) -> Result<(), VenueError> {
        let Execution::Market(bound) = request.execution else { return Ok(()) };
        if request.reduce_only {
            return Ok(());
        }
        let book = quotes::book(&self.rest, &listing.market).await?;
        if book.can_fill(request.side, request.size, bound.worst_price) {
            return Ok(());
        }
        let worst = listing.market.price_text(bound.worst_price);
        Err(VenueError::new(
            Cause::Refused,
            format!(
                "The book cannot fill this size by {worst}, and Dipcoin takes no slippage limit. Send less, \
                 or a limit order."
            ),
        ))
    }
}

/// What an order is signed with, beyond its own terms.
pub struct Seal<'a> {
    pub keys: &'a Keys,
    pub form: Form,
    pub perp_id: &'a str,
    pub epoch: u64,
    pub leverage: u128,
    pub salt: u64,
}

impl Seal<'_> {
    /// The path and the body of the call.
    pub fn order(&self, request: &OrderRequest) -> Result<(&'static str, Value), VenueError> {
        let Self { keys, form, .. } = *self;
        let (symbol, own) = (request.market.as_str(), self.terms(request, self.salt)?);
        if let Some(protection) = request.protection {
            let mut body = own.head(symbol, keys, form);
            let scope = if protection.whole_position { Scope::Position } else { Scope::Normal };
            let more = [
                ("TpslType", scope.word().to_owned()),
                ("Quantity", own.quantity.to_string()),
                ("TriggerWay", "oracle".to_owned()),
            ];
            add_exit(&mut body, request, &own, own.signature(keys, form), &more)?;
            return Ok(("/plan/batch/plancloseorder", body));
        }
        let mut body = own.order(symbol, request.client_id.as_str(), keys, form);
        for (exit, salt) in request.exits().zip(self.salt + 1..) {
            let terms = self.terms(&exit, salt)?;
            add_exit(&mut body, &exit, &terms, terms.signature(keys, form), &[])?;
            body["triggerWay"] = json!("oracle");
        }
        Ok(("/trade/placeorder", body))
    }

    fn terms(&self, request: &OrderRequest, salt: u64) -> Result<Terms<'_>, VenueError> {
        Ok(Terms {
            perp_id: self.perp_id,
            epoch: self.epoch,
            is_long: request.side == Side::Buy,
            reduce_only: request.reduce_only,
            quantity: scaled(request.size)?,
            price: if let Execution::Limit { price, .. } = request.execution { scaled(price)? } else { 0 },
            leverage: self.leverage,
            salt,
        })
    }
}

fn check(request: &OrderRequest) -> Result<(), VenueError> {
    match request.execution {
        _ if request.expires_at.is_some() => Err(VenueError::unsupported("expiry on orders")),
        Execution::Limit { time_in_force, .. } if time_in_force != TimeInForce::Gtc => {
            Err(VenueError::unsupported(&format!("{} orders", time_in_force.label())))
        }
        _ => Ok(()),
    }
}

fn prefix(kind: OrderKind) -> &'static str {
    if kind == OrderKind::Stop { "sl" } else { "tp" }
}

/// Each exit is a signed order of its own, under the prefix `sl` or `tp`.
fn add_exit(
    body: &mut Value,
    exit: &OrderRequest,
    terms: &Terms,
    signature: String,
    more: &[(&str, String)],
) -> Result<(), VenueError> {
    let Some(protection) = exit.protection else { return Ok(()) };
    let prefix = prefix(protection.kind);
    let fields = [
        ("TriggerPrice", scaled(protection.trigger)?.to_string()),
        ("OrderType", terms.order_type().to_owned()),
        ("OrderPrice", terms.price.to_string()),
        ("Salt", terms.salt.to_string()),
        ("OrderSignature", signature),
    ];
    fields.iter().chain(more).for_each(|(name, value)| body[format!("{prefix}{name}")] = json!(value));
    Ok(())
}
