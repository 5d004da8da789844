//! Reads the signed orders in a body: the order itself and its take-profit and stop-loss legs.

use rust_decimal::Decimal;
use serde_json::json;

use super::auth::Owner;
use super::fault::Fault;
use super::fields::{self, Fields, e18};
use super::forms::{SignedOrder, Version};
use super::sui::PublicKey;
use super::{Dipcoin, listing};
use crate::sandbox::Condition;
use crate::sandbox::engine::{MarketId, Mode, OrderSpec, Side, Trigger};

/// What all the orders of one body share.
pub struct Ticket<'a> {
    body: &'a Fields,
    signer: &'a PublicKey,
    version: Version,
    pub owner: Owner,
    pub market: MarketId,
    pub side: Side,
    pub leverage: u32,
    pub salts: Vec<u128>,
}

/// The fields of a body that make up one signed order.
struct Names<'a> {
    kind: &'a str,
    price: &'a str,
    quantity: &'a str,
    salt: &'a str,
    signature: &'a str,
}

impl Dipcoin {
    pub(super) fn ticket<'a>(
        &mut self,
        signer: &'a PublicKey,
        body: &'a Fields,
    ) -> Result<Ticket<'a>, Fault> {
        let (market, creator) = (self.market_of(body)?, body.text("creator")?);
        let unprefixed = creator.strip_prefix("Sui:");
        let version = match (body.optional("payloadVersion", Fields::whole::<u8>)?, unprefixed) {
            (None, None) => Version::V1,
            (None, Some(_)) => Version::V2,
            (Some(3), None) => Version::V3 { epoch: body.whole("marketEpoch")? },
            _ => return Err(Fault::parameter("payloadVersion")),
        };
        let creator =
            fields::address(unprefixed.unwrap_or(creator)).ok_or_else(|| Fault::parameter("creator"))?;
        if body.optional("parentAddress", Fields::address)?.is_some_and(|parent| parent != creator) {
            return Err(Fault::wrong_wallet());
        }
        let owner = self.owner(signer, Some(creator))?;
        // The venue documents no code for either, so they take its general one.
        if self.is_banned(owner.account) {
            return Err(Fault::new(400, "This account is not allowed to trade"));
        }
        if self.is(Condition::TradingDisabled) {
            return Err(Fault::new(400, "Trading is disabled"));
        }
        let (side, leverage) = (body.side()?, self.leverage_of(body, market)?);
        Ok(Ticket { body, signer, version, owner, market, side, leverage, salts: Vec::new() })
    }
}

impl Ticket<'_> {
    pub fn entry(&mut self) -> Result<OrderSpec, Fault> {
        let names = Names {
            kind: "orderType",
            price: "price",
            quantity: "quantity",
            salt: "salt",
            signature: "orderSignature",
        };
        let reduce_only = self.body.optional("reduceOnly", Fields::flag)?.unwrap_or_default();
        let client_id = self.body.optional("clientId", Fields::text)?.filter(|id| !id.is_empty());
        Ok(OrderSpec {
            client_id: client_id.map(str::to_owned),
            ..self.signed(&names, self.side, reduce_only)?
        })
    }

    /// The prefixes of the legs that the body has.
    pub fn legs(&self) -> Vec<&'static str> {
        let present = |leg: &&str| {
            ["TriggerPrice", "OrderSignature", "PlanId"]
                .iter()
                .any(|name| self.body.has(&format!("{leg}{name}")))
        };
        ["tp", "sl"].into_iter().filter(present).collect()
    }

    /// A leg whose trigger is already met at `reference` is refused, since it would close at once.
    pub fn leg(
        &mut self,
        leg: &str,
        side: Side,
        quantity: &str,
        reference: Decimal,
    ) -> Result<OrderSpec, Fault> {
        let [kind, price, salt, signature, trigger] =
            &["OrderType", "OrderPrice", "Salt", "OrderSignature", "TriggerPrice"]
                .map(|name| format!("{leg}{name}"));
        let spec = self.signed(&Names { kind, price, quantity, salt, signature }, side, true)?;
        let price = self.body.amount(trigger)?;
        let trigger =
            if leg == "tp" { Trigger::take_profit(side, price) } else { Trigger::stop(side, price) };
        if trigger.is_met(reference) {
            return Err(Fault::new(10010, "Invalid trigger price"));
        }
        // Nothing is known to end a plan when its sibling fires or its position closes, so it stays.
        Ok(OrderSpec { trigger: Some(trigger), ends_when_flat: false, ..spec })
    }

    fn signed(&mut self, names: &Names, side: Side, reduce_only: bool) -> Result<OrderSpec, Fault> {
        let (body, market) = (self.body, self.market);
        let limited = body.choice(names.kind, &[("LIMIT", true), ("MARKET", false)])?;
        let (price, size) = (body.amount(names.price)?, body.amount(names.quantity)?);
        let order = SignedOrder {
            market: listing::perp_id(market),
            creator: self.owner.address.clone(),
            long: side == Side::Buy,
            reduce_only,
            quantity: body.whole(names.quantity)?,
            price: body.whole(names.price)?,
            leverage: body.whole("leverage")?,
            // No body has a field for it.
            expiration: 0,
            salt: body.whole(names.salt)?,
        };
        if !order.is_signed(body.text(names.signature)?, self.signer, self.version, listing::epoch(market)) {
            return Err(Fault::signature());
        }
        if !limited && !price.is_zero() {
            return Err(Fault::new(10010, "The price of a market order must be 0"));
        }
        self.salts.push(order.salt);
        Ok(OrderSpec {
            market,
            side,
            size,
            limit: limited.then_some(price),
            mode: Mode::Isolated,
            reduce_only,
            note: json!({"salt": order.salt, "leverage": e18(self.leverage)}),
            ..OrderSpec::default()
        })
    }
}
