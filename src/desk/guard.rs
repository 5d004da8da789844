//! The guards on new exposure. A cancel, a close or a reduce-only order never meets one.

use rust_decimal::Decimal;

use super::{Desk, Read};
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

impl Desk {
    /// Why `ticket` may not be sent now, if it may not.
    pub fn check(&self, ticket: &Ticket) -> Result<(), String> {
        if !self.profile.has_keys && !matches!(ticket.action, Action::Alert { .. } | Action::Kill(_)) {
            return Err(format!("The profile {} has no keys, so it only watches.", self.profile.name));
        }
        let scene = self.scene();
        match &ticket.action {
            Action::Place(requests) => requests
                .iter()
                .filter(|request| !request.reduce_only)
                .try_for_each(|request| self.check_entry(request, &scene)),
            Action::Start(tactic) if !tactic.reduce_only => {
                let quotes = scene.quotes(scene.market_of(&tactic.market)?);
                self.check_current(quotes)?;
                self.check_notional(tactic.total, tactic.price, tactic.side, quotes, &scene)
            }
            Action::Kill(number) if self.tasks.iter().all(|task| task.number != *number) => {
                Err(format!("There is no task {number}."))
            }
            Action::Amend(order, amendment) => self.check_change(order, *amendment, &scene),
            Action::Replace(order, request) => {
                let Order { price, trigger, size, .. } = request.to_order(0);
                self.check_change(order, Amendment { price, trigger, size }, &scene)
            }
            _ => Ok(()),
        }
    }

    fn check_entry(&self, request: &OrderRequest, scene: &Scene) -> Result<(), String> {
        let quotes = scene.quotes(scene.market_of(&request.market)?);
        self.check_current(quotes)?;
        if let Some(restriction) = self.key.as_ref().and_then(|key| key.restriction.as_ref()) {
            return Err(restriction.to_string());
        }
        let (guards, entry) = (self.profile.guards, self.entry_terms(request));
        let repeats = self.last_entry.as_ref().is_some_and(|last| {
            (&last.market, last.side, last.size, last.price)
                == (&entry.market, entry.side, entry.size, entry.price)
                && (0..guards.repeat_window).contains(&(entry.at - last.at))
        });
        if repeats {
            return Err(
                "The same order went a moment ago. If you mean a second one, send it again.".to_owned()
            );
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
                    return Err(format!(
                        "The book holds only {found} {unit} within {slippage} (guard max_slippage). Send \
                         less, or a limit order."
                    ));
                };
                sweep.price
            }
        };
        self.check_notional(request.size, price, request.side, quotes, scene)
    }

    fn check_change(&self, order: &Order, to: Amendment, scene: &Scene) -> Result<(), String> {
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
        self.check_notional(to.size, price, order.side, quotes, scene)
    }

    fn check_current(&self, quotes: Quotes) -> Result<(), String> {
        let has_prices =
            quotes.book.is_some() || quotes.mark.is_some() && self.market() != Some(quotes.market);
        let prices = if quotes.book.is_some() || self.market() == Some(quotes.market) {
            Read::Book
        } else {
            Read::Tickers
        };
        for (what, read, is_known) in
            [("account", Read::Account, self.account.is_some()), ("market data", prices, has_prices)]
        {
            let cause = self.error(read).map(|error| format!(" {error}")).unwrap_or_default();
            if !is_known {
                return Err(format!("The {what} could not be read, so no new exposure is taken.{cause}"));
            }
            if let Some(age) = self.staleness(read) {
                return Err(format!("The {what} is {} old, so no new exposure is taken.{cause}", span(age)));
            }
        }
        Ok(())
    }

    fn check_through(&self, price: Decimal, side: Side, quotes: Quotes) -> Result<(), String> {
        let Some(from) = quotes.touch(side).or(quotes.reference()) else { return Ok(()) };
        let (market, allowed) = (quotes.market, self.profile.guards.max_through);
        if !side.is_worse(price, market.worsened(from, side, allowed)) {
            return Ok(());
        }
        let (price, from, allowed) = (market.price_text(price), market.price_text(from), percent(allowed));
        Err(format!(
            "A {} at {price} is more than {allowed} through the market at {from} (guard max_through).",
            side.label()
        ))
    }

    fn check_notional(
        &self,
        size: Decimal,
        price: Decimal,
        side: Side,
        quotes: Quotes,
        scene: &Scene,
    ) -> Result<(), String> {
        let (market, most) = (quotes.market, self.profile.guards.max_notional);
        let unknown = scene.exposure_in_doubt(|order| order.market == market.id && order.side == side);
        let total = market.notional(size, price).saturating_add(unknown);
        if total <= most {
            return Ok(());
        }
        let counting = if unknown.is_zero() { "" } else { ", counting orders still unknown" };
        let [total, most] = [total, most].map(|amount| money(amount, &market.quote));
        Err(format!("That is {total}{counting}, above this profile's limit of {most} (guard max_notional)."))
    }

    pub(super) fn entry_terms(&self, request: &OrderRequest) -> LastEntry {
        let Order { market, side, size, price, .. } = request.to_order(0);
        LastEntry { market, side, size, price, at: self.now }
    }
}
