//! What a command is priced against: a borrowed view of one profile at one moment.

use std::collections::{BTreeMap, HashMap};

use rust_decimal::Decimal;

use crate::domain::intent::{Footing, Intent, Leg};
use crate::domain::{
    Account, Book, Capabilities, Catalogue, ClientId, Fees, Guards, MarginMode, Market, MarketId, Millis,
    Order, Position, Side, Terms, Ticker,
};

/// Shorter endings would too often be a slip for a price or a size.
const SHORTEST_ID_ENDING: usize = 4;

/// Every order that is not final, oldest first. Not a list, because a scene is made for every frame.
pub trait LiveOrders {
    fn each(&self) -> Box<dyn Iterator<Item = &Order> + '_>;

    /// Those that only reduce a position: stops, targets and the like.
    fn exits(&self) -> Box<dyn Iterator<Item = &Order> + '_>;

    /// Those that the venue's own figures may not include yet, though they could be live.
    fn in_doubt(&self) -> Box<dyn Iterator<Item = &Order> + '_>;

    /// Whether any of the order with this name has traded, be it live or not.
    fn has_filled(&self, name: &ClientId) -> bool;
}

#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub capabilities: &'a Capabilities,
    pub guards: &'a Guards,
    pub catalogue: &'a Catalogue,
    pub tickers: &'a HashMap<MarketId, Ticker>,
    /// The market that commands apply to.
    pub market: Option<&'a Market>,
    pub books: &'a BTreeMap<MarketId, Book>,
    /// `None` until it has been read; a failed read is not an empty account.
    pub account: Option<&'a Account>,
    /// When that was asked for, on the venue's clock.
    pub account_read_at: Millis,
    pub terms: &'a Terms,
    pub orders: &'a dyn LiveOrders,
    /// Whether the venue's list of orders has been read.
    pub orders_known: bool,
    pub intents: &'a [Intent],
    /// On the venue's clock.
    pub now: Millis,
    pub local_now: Millis,
}

/// The prices known of one market.
#[derive(Clone, Copy)]
pub struct Quotes<'a> {
    pub market: &'a Market,
    pub book: Option<&'a Book>,
    pub mark: Option<Decimal>,
}

impl Quotes<'_> {
    /// Where a taker on `side` would start to trade.
    pub fn touch(&self, side: Side) -> Option<Decimal> {
        self.book?.best(side.opposite())
    }

    /// The price that triggers and bands are measured from.
    pub fn reference(&self) -> Option<Decimal> {
        self.mark.or_else(|| self.book?.mid())
    }
}

impl<'a> Scene<'a> {
    pub fn quotes(&self, market: &'a Market) -> Quotes<'a> {
        let of_position = || self.positions(market).find_map(|position| position.mark);
        let mark = self.tickers.get(&market.id).and_then(|ticker| ticker.mark).or_else(of_position);
        Quotes { market, book: self.books.get(&market.id), mark: mark.filter(|mark| *mark > Decimal::ZERO) }
    }

    pub fn chosen_market(&self) -> Result<&'a Market, String> {
        self.market.ok_or_else(|| "No market is chosen yet.".to_owned())
    }

    pub fn market_of(&self, id: &MarketId) -> Result<&'a Market, String> {
        self.catalogue
            .get(id)
            .ok_or_else(|| format!("The venue does not list {id} now, so its rules are unknown."))
    }

    pub fn known_account(&self) -> Result<&'a Account, String> {
        self.account
            .ok_or_else(|| "The account has not been read, so positions and funds are unknown.".to_owned())
    }

    pub fn positions(&self, market: &'a Market) -> impl Iterator<Item = &'a Position> + use<'a> {
        let all = self.account.into_iter().flat_map(|account| &account.positions);
        all.filter(|position| position.market == market.id)
    }

    /// The position that a new order would change, unless both margin modes are open.
    pub fn sole_position(&self, market: &'a Market) -> Option<&'a Position> {
        let mut positions = self.positions(market);
        positions.next().filter(|_| positions.next().is_none())
    }

    /// What tells one position of a market from another, on a venue that can hold two.
    pub fn mode(&self, margin: Option<MarginMode>) -> Option<MarginMode> {
        margin.filter(|_| self.capabilities.splits_margin_modes)
    }

    pub fn is_of_mode(&self, margin: Option<MarginMode>, position: &Position) -> bool {
        self.mode(margin).is_none_or(|margin| position.margin == Some(margin))
    }

    /// The signed size held in `market`, in one margin mode or in all.
    pub fn held(&self, market: &MarketId, margin: Option<MarginMode>) -> Decimal {
        let all = self.account.into_iter().flat_map(|account| &account.positions);
        let meant = all.filter(|position| position.market == *market && self.is_of_mode(margin, position));
        meant.fold(Decimal::ZERO, |sum, position| sum.saturating_add(position.size))
    }

    /// For an intent that is made now.
    pub fn footing(&self, market: &MarketId, margin: Option<MarginMode>) -> Footing {
        let origin = self.held(market, margin);
        Footing {
            origin,
            read_at: self.account_read_at,
            made_at: self.now,
            seen: origin,
            own: Decimal::ZERO,
            seen_at: 0,
        }
    }

    /// The stop or target that `order` stands for, if some intent tends it.
    pub fn leg_of(&self, order: &Order) -> Option<(&'a Intent, &'a Leg)> {
        self.intents.iter().filter(|intent| intent.market.as_ref() == Some(&order.market)).find_map(
            |intent| {
                let protection = intent.protection().filter(|protection| protection.side != order.side)?;
                Some((intent, protection.legs.iter().find(|leg| leg.holds(order) || leg.awaits(order))?))
            },
        )
    }

    pub fn leverage(&self, market: &'a Market) -> Option<Decimal> {
        let position = self.sole_position(market);
        let margin = position.and_then(|position| position.margin);
        let settings = self.terms.leverages.iter().filter(|setting| setting.market == market.id);
        let setting =
            settings.min_by_key(|setting| Some(setting.margin) != margin).map(|setting| setting.leverage);
        position.and_then(|position| position.leverage).or(setting)
    }

    pub fn attaches_exits(&self) -> bool {
        self.capabilities.triggers.is_some_and(|triggers| triggers.attaches_exits)
    }

    pub fn fees(&self, market: &Market) -> Option<Fees> {
        market.fees.or(self.terms.fees)
    }

    /// The notional that orders in doubt could add, among those that `counts`.
    pub fn exposure_in_doubt(&self, counts: impl Fn(&Order) -> bool) -> Decimal {
        let notional = |order: &Order| {
            let market = self.catalogue.get(&order.market)?;
            let price = order.price.or(self.quotes(market).reference())?;
            Some(market.notional(order.remaining(), price))
        };
        let adding = self.orders.in_doubt().filter(|order| !order.reduce_only && counts(order));
        adding.filter_map(notional).fold(Decimal::ZERO, Decimal::saturating_add)
    }

    /// The live order with this id or client id, or the only one whose id ends like this.
    pub fn order(&self, wanted: &str) -> Result<&'a Order, String> {
        let named = |order: &Order| {
            let client_id = order.client_id.as_ref().map(|id| id.as_str());
            [Some(order.reference()), client_id]
                .into_iter()
                .flatten()
                .any(|id| id.eq_ignore_ascii_case(wanted))
        };
        let ending = wanted.to_lowercase();
        let ends_so = |order: &Order| {
            wanted.len() >= SHORTEST_ID_ENDING && order.reference().to_lowercase().ends_with(&ending)
        };
        // An order is shown by its client id until the venue has given it an id.
        let was_shown_so = |order: &Order| {
            let client_id = order.client_id.as_ref().filter(|_| wanted.len() >= SHORTEST_ID_ENDING);
            client_id.is_some_and(|id| id.as_str().to_lowercase().ends_with(&ending))
        };
        for reading in [&named as &dyn Fn(&Order) -> bool, &ends_so, &was_shown_so] {
            match self.orders.each().filter(|order| reading(order)).collect::<Vec<_>>()[..] {
                [] => {}
                [order] => return Ok(order),
                _ => return Err(format!("'{wanted}' fits several orders. Type more of the id.")),
            }
        }
        Err(if self.orders_known {
            format!("No open order has the id '{wanted}'. It may have filled or been cancelled.")
        } else {
            "The open orders have not been read.".to_owned()
        })
    }
}
