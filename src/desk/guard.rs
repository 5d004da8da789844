//! The guards on new exposure. A cancel, a close or a reduce-only order never meets one.

use rust_decimal::Decimal;

use super::polls::{Read, Topic};
use super::refusal::{Reason, Refusal};
use super::schedule::Schedule;
use crate::command::{Action, Quotes, Scene, Ticket};
use crate::domain::amount::{money, percent, plain};
use crate::domain::text::span;
use crate::domain::{Amendment, Execution, MarketId, Millis, Order, OrderRequest, Side};

/// The terms of the last order that added exposure, to catch a key that repeats.
pub(super) struct LastEntry {
    market: MarketId,
    side: Side,
    size: Decimal,
    price: Option<Decimal>,
    at: Millis,
}

impl LastEntry {
    pub fn new(request: &OrderRequest, at: Millis) -> Self {
        let Order { market, side, size, price, .. } = request.to_order(0);
        Self { market, side, size, price, at }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Checks<'a> {
    pub scene: Scene<'a>,
    pub schedule: Schedule<'a>,
    pub last_entry: Option<&'a LastEntry>,
}

impl Checks<'_> {
    /// Why `ticket` may not be sent now, if it may not.
    pub fn check(&self, ticket: &Ticket) -> Result<(), Refusal> {
        let profile = self.schedule.profile;
        if !profile.has_keys && !matches!(ticket.action, Action::Alert(..) | Action::Kill(_)) {
            let message = format!("The profile {} has no keys, so it only watches.", profile.name);
            return Err(Reason::NoKeys.saying(message));
        }
        let scene = &self.scene;
        match &ticket.action {
            Action::Place(request) if !request.reduce_only => self.check_entry(request),
            Action::Start(market, tactic) if !tactic.reduce_only => {
                let quotes = scene.quotes(scene.market_of(market)?);
                self.check_current(quotes)?;
                self.check_notional(tactic.total, tactic.price, tactic.side, quotes)
            }
            Action::Amend(order, amendment) => self.check_change(order, *amendment),
            Action::Replace(order, request) => {
                let Order { price, trigger, size, .. } = request.to_order(0);
                self.check_change(order, Amendment { price, trigger, size })
            }
            _ => Ok(()),
        }
    }

    fn check_entry(&self, request: &OrderRequest) -> Result<(), Refusal> {
        let scene = &self.scene;
        let quotes = scene.quotes(scene.market_of(&request.market)?);
        self.check_current(quotes)?;
        if let Some(restriction) = self.schedule.health.key.as_ref().and_then(|key| key.restriction.as_ref())
        {
            return Err(Reason::Rejected.saying(restriction.to_string()));
        }
        let entry = LastEntry::new(request, scene.local_now);
        let repeats = self.last_entry.is_some_and(|last| {
            (&last.market, last.side, last.size, last.price)
                == (&entry.market, entry.side, entry.size, entry.price)
                && (0..scene.guards.repeat_window).contains(&(entry.at - last.at))
        });
        if repeats {
            return Err(Reason::Guard
                .saying("The same order went a moment ago. If you mean a second one, send it again."));
        }
        let price = match request.execution {
            Execution::Limit { price, .. } => {
                self.check_through(price, request.side, quotes).map(|()| price)?
            }
            Execution::Market(bound) => {
                let sweep =
                    quotes.book.and_then(|book| book.sweep(request.side, request.size, bound.worst_price));
                let Some(sweep) = sweep.filter(|sweep| sweep.size >= request.size) else {
                    let (found, unit) =
                        (plain(sweep.map_or(Decimal::ZERO, |sweep| sweep.size)), quotes.market.unit());
                    let slippage = percent(bound.slippage);
                    return Err(Reason::Guard.saying(format!(
                        "The book holds only {found} {unit} within {slippage} (guard max_slippage). Send \
                         less, or a limit order."
                    )));
                };
                sweep.price
            }
        };
        self.check_notional(request.size, price, request.side, quotes)
    }

    fn check_change(&self, order: &Order, to: Amendment) -> Result<(), Refusal> {
        let scene = &self.scene;
        let only_shrinks = (to.price, to.trigger) == (order.price, order.trigger) && to.size < order.size;
        if order.reduce_only || only_shrinks {
            return Ok(());
        }
        let quotes = scene.quotes(scene.market_of(&order.market)?);
        self.check_current(quotes)?;
        let price = to.price.or(to.trigger).unwrap_or_default();
        if to.trigger.is_none() {
            self.check_through(price, order.side, quotes)?;
        }
        self.check_notional(to.size, price, order.side, quotes)
    }

    fn check_current(&self, quotes: Quotes) -> Result<(), Refusal> {
        let goes_by_book = quotes.book.is_some() || self.scene.market == Some(quotes.market);
        let (prices, has_prices) = match goes_by_book {
            true => (Topic::book(&quotes.market.id), quotes.book.is_some()),
            false => (Read::Tickers.into(), quotes.mark.is_some()),
        };
        for (what, topic, is_known) in [
            ("account", Read::Account.into(), self.scene.account.is_some()),
            ("market data", prices, has_prices),
        ] {
            let state = match self.schedule.staleness(&topic) {
                _ if !is_known => "could not be read".to_owned(),
                Some(age) => format!("is {} old", span(age)),
                None => continue,
            };
            let error = self.schedule.polls.get(topic).error.as_ref();
            let cause = error.map(|error| format!(" {error}")).unwrap_or_default();
            return Err(
                Reason::StaleData.saying(format!("The {what} {state}, so no new exposure is taken.{cause}"))
            );
        }
        Ok(())
    }

    fn check_through(&self, price: Decimal, side: Side, quotes: Quotes) -> Result<(), Refusal> {
        let Some(from) = quotes.touch(side).or(quotes.reference()) else { return Ok(()) };
        let (market, allowed) = (quotes.market, self.scene.guards.max_through);
        if !side.is_worse(price, market.worsened(from, side, allowed)) {
            return Ok(());
        }
        let (price, from, allowed) = (market.price_text(price), market.price_text(from), percent(allowed));
        Err(Reason::Guard.saying(format!(
            "A {} at {price} is more than {allowed} through the market at {from} (guard max_through).",
            side.label()
        )))
    }

    fn check_notional(
        &self,
        size: Decimal,
        price: Decimal,
        side: Side,
        quotes: Quotes,
    ) -> Result<(), Refusal> {
        let (market, most) = (quotes.market, self.scene.guards.max_notional);
        let unknown = self.scene.exposure_in_doubt(|order| order.market == market.id && order.side == side);
        let total = market.notional(size, price).saturating_add(unknown);
        if total <= most {
            return Ok(());
        }
        let counting = if unknown.is_zero() { "" } else { ", counting orders still unknown" };
        let [total, most] = [total, most].map(|amount| money(amount, &market.quote));
        Err(Reason::Guard.saying(format!(
            "That is {total}{counting}, above this profile's limit of {most} (guard max_notional)."
        )))
    }
}
