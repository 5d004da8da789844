//! New orders. Each is sized in shares, so that its two amounts give exactly the price that was meant.

use alloy_primitives::Address;
use alloy_signer_local::PrivateKeySigner;
use rust_decimal::Decimal;
use serde_json::{Value, json};

use super::Openfish;
use super::keys::Wallet;
use super::refusal::misshapen;
use super::sign::Terms;
use super::wire::order::Receipt;
use crate::domain::amount::floor_to;
use crate::domain::{
    Cause, Execution, Market, OrderId, OrderRequest, Placement, Side, TimeInForce, VenueError,
};
use crate::net::Priority;
use crate::venue::evm;
use crate::venue::fault::Fault;
use crate::venue::rows::Rows;

const LARGEST_BATCH: usize = 15;
/// The salt travels as a JSON number.
const LARGEST_SALT: u64 = (1 << 53) - 1;

fn priority(requests: &[OrderRequest]) -> Priority {
    Priority::of_order(requests.iter().all(|request| request.side == Side::Sell))
}

impl Openfish {
    pub(super) async fn send_order(
        &self,
        market: &Market,
        request: &OrderRequest,
    ) -> Result<Placement, Fault> {
        let (body, priority) = (self.body(market, request).await?, priority(std::slice::from_ref(request)));
        placement(&self.rest.signed("POST", "/order", Some(&body), priority).await?)
    }

    pub(super) async fn send_orders(
        &self,
        market: &Market,
        requests: &[OrderRequest],
    ) -> Vec<Result<Placement, Fault>> {
        let mut results = Vec::new();
        for chunk in requests.chunks(LARGEST_BATCH) {
            let receipts = self.send_batch(market, chunk).await;
            results.extend(receipts.map_or_else(
                |fault| vec![Err(fault); chunk.len()],
                |receipts| receipts.iter().map(placement).collect(),
            ));
        }
        results
    }

    async fn send_batch(&self, market: &Market, requests: &[OrderRequest]) -> Result<Vec<Receipt>, Fault> {
        let mut bodies = Vec::new();
        for request in requests {
            bodies.push(self.body(market, request).await?);
        }
        let rows: Rows =
            self.rest.signed("POST", "/orders", Some(&bodies.into()), priority(requests)).await?;
        // Replies are matched by their place alone.
        let receipts =
            (rows.count() == requests.len()).then(|| rows.each().map(Result::unwrap_or_default).collect());
        receipts.ok_or_else(|| Fault::doubt(misshapen("another number of answers than of orders")))
    }

    async fn body(&self, market: &Market, request: &OrderRequest) -> Result<Value, VenueError> {
        let draft = Draft::new(market, request)?;
        let (wallet, key) = (self.rest.wallet().await?, self.rest.wallet_key().await?);
        let (is_neg_risk, fee_bps) =
            self.signing_rules(&market.id, priority(std::slice::from_ref(request))).await?;
        let exchange = match self.rest.settings.credentials.contains_key("exchange") {
            true => evm::address(&self.rest.settings, "exchange").await?,
            false => self.rest.chain.exchange(is_neg_risk),
        };
        let rules = Rules { fee_bps, chain_id: self.rest.chain.id, exchange };
        draft.signed(rules, wallet, key, &self.rest.api_key().await?.key)
    }
}

/// An order that the venue can take, before anything has been read or signed for it.
pub struct Draft<'a> {
    market: &'a Market,
    request: &'a OrderRequest,
    price: Decimal,
    order_type: &'static str,
    post_only: bool,
}

/// What the market and the network put into a signature.
#[derive(Clone, Copy)]
pub struct Rules {
    pub fee_bps: u64,
    pub chain_id: u64,
    pub exchange: Address,
}

impl<'a> Draft<'a> {
    pub fn new(market: &'a Market, request: &'a OrderRequest) -> Result<Self, VenueError> {
        if request.protection.is_some() || request.legs().next().is_some() {
            return Err(VenueError::unsupported("stops or take-profits"));
        }
        // A sale can only reduce, since no share can be sold short.
        if request.reduce_only && request.side == Side::Buy {
            return Err(VenueError::unsupported("reduce-only buys"));
        }
        // There is no market type: it is an order at its bound that drops what it cannot fill.
        let (price, time_in_force) = match request.execution {
            Execution::Market(bound) => (bound.worst_price, TimeInForce::Ioc),
            Execution::Limit { price, time_in_force } => (price, time_in_force),
        };
        if floor_to(price, market.tick) != price || floor_to(request.size, market.step) != request.size {
            return Err(VenueError::new(
                Cause::Refused,
                "The price or size is off the market's grid, so it was not signed.",
            ));
        }
        let order_type = match (time_in_force, request.expires_at) {
            (TimeInForce::Ioc, None) => "FAK",
            (TimeInForce::Fok, None) => "FOK",
            (TimeInForce::Ioc | TimeInForce::Fok, Some(_)) => {
                return Err(VenueError::unsupported("expiry on orders that cannot rest"));
            }
            (_, Some(_)) => "GTD",
            (_, None) => "GTC",
        };
        Ok(Self { market, request, price, order_type, post_only: time_in_force == TimeInForce::PostOnly })
    }

    /// `owner` is the API key.
    pub fn signed(
        &self,
        rules: Rules,
        wallet: &Wallet,
        key: &PrivateKeySigner,
        owner: &str,
    ) -> Result<Value, VenueError> {
        let Self { market, request, price, order_type, post_only } = *self;
        let terms = Terms {
            token: market.id.as_str(),
            side: request.side,
            shares: request.size,
            collateral: request.size.saturating_mul(price),
            expiration: request.expires_at.unwrap_or_default().unsigned_abs() / 1000,
            fee_bps: rules.fee_bps,
            salt: fastrand::u64(1..=LARGEST_SALT),
            chain_id: rules.chain_id,
            exchange: rules.exchange,
        };
        let mut body = json!({ "orderType": order_type, "owner": owner, "postOnly": post_only });
        body["order"] = terms.signed(wallet, key)?;
        Ok(body)
    }
}

/// No state is taken from the reply, whose amounts are not fills. The order is read back instead.
fn placement(receipt: &Receipt) -> Result<Placement, Fault> {
    let id = receipt.id.text().map(OrderId::new);
    match (receipt.refusal(), id) {
        (Some(error), None) => Err(error.into()),
        // With an id it exists, and may have traded before it was refused.
        (_, id @ Some(_)) => Ok(Placement { id, ..Placement::default() }),
        (None, None) => Err(Fault::doubt(misshapen("no order id"))),
    }
}
