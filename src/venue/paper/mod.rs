//! Paper trading: a venue's public data, and an account that lives in a local file.
//!
//! The adapter inside has no credentials, and none of its private calls is passed on.

mod ledger;
mod margin;

use std::collections::HashMap;
use std::sync::Arc;

use async_trait::async_trait;
use parking_lot::Mutex;
use rust_decimal::Decimal;

use self::ledger::{Ledger, USUAL_FEES, VERSION, is_live_in};
use self::margin::LEVERAGE;
use super::{MarketSink, RawCall, RawReply, SignedCall, Venue, Watched};
use crate::domain::{
    Account, Amend, Book, Candle, Capabilities, Cause, Contract, Drift, Execution, Fill, Interval, KeyStatus,
    Leverage, Lookup, MarginMode, Market, MarketId, Millis, Order, OrderId, OrderRequest, Outcome, Pace,
    Placement, Position, Status, Terms, Ticker, Trade, Triggers, VenueError, Vitals,
};
use crate::net::local_now;

/// Edits the account's file under a lock. The edit is given its text, empty at first, and returns the new text.
pub type Shelf =
    Box<dyn Fn(&mut dyn FnMut(&str) -> Result<String, String>) -> Result<(), String> + Send + Sync>;

type Books = HashMap<MarketId, Book>;

/// Longer than placing one can take.
const LAST_ARRIVAL: Millis = 60_000;

pub struct Paper {
    name: String,
    public: Arc<dyn Venue>,
    capabilities: Capabilities,
    shelf: Shelf,
    markets: Mutex<Arc<[Market]>>,
}

impl Paper {
    pub fn new(name: &str, public: Arc<dyn Venue>, shelf: Shelf) -> Self {
        let real = public.capabilities().clone();
        let capabilities = Capabilities {
            shortest_expiry: None,
            bounds_market_orders: true,
            amend: Amend::Replace,
            triggers: real.triggers.map(|can| Triggers {
                amend: Amend::Replace,
                attaches_exits: false,
                exits_follow_size: false,
                follows_position: false,
                lists_waiting_exits: false,
                ..can
            }),
            splits_margin_modes: false,
            dead_man: None,
            heartbeat: None,
            pace: Pace { account: 2000, ..real.pace },
            ..real
        };
        Self { name: name.to_owned(), public, capabilities, shelf, markets: Mutex::default() }
    }

    fn edit<T>(&self, mut work: impl FnMut(&mut Ledger) -> T) -> Result<T, VenueError> {
        let mut result = None;
        let edited = (self.shelf)(&mut |text| {
            let mut ledger = if text.is_empty() {
                Ledger::default()
            } else {
                serde_json::from_str(text).map_err(|_| "it is damaged or newer")?
            };
            if ledger.version != VERSION {
                return Err("it is from a newer tickdesk".to_owned());
            }
            result = Some(work(&mut ledger));
            serde_json::to_string(&ledger).map_err(|error| error.to_string())
        });
        edited
            .and_then(|()| result.ok_or_else(String::new))
            .map_err(|why| VenueError::new(Cause::Profile, why))
    }

    async fn listed(&self) -> Result<Arc<[Market]>, VenueError> {
        let held = || Arc::clone(&self.markets.lock());
        if held().is_empty() {
            self.markets().await?;
        }
        Ok(held())
    }

    fn ledger(&self) -> Result<Ledger, VenueError> {
        self.edit(|ledger| ledger.clone())
    }

    /// Brings resting orders and triggers up to the market, and returns the books that it read. They
    /// fill only here, so only while something is looking.
    async fn catch_up(&self) -> Result<Books, VenueError> {
        let waiting = self.edit(|ledger| ledger.live().cloned().collect::<Vec<_>>())?;
        let mut books = Books::new();
        for market in self.listed().await?.iter() {
            if waiting.iter().any(|order| is_live_in(order, market)) {
                let book = self.public.book(market).await?;
                self.edit(|ledger| ledger.advance(market, &book, local_now()))?;
                books.insert(market.id.clone(), book);
            }
        }
        Ok(books)
    }

    /// Reads the book of each position that is not in `books`.
    async fn funds(&self, ledger: &Ledger, books: &Books) -> Result<Account, VenueError> {
        let markets = self.listed().await?;
        let currency = markets.first().map(|market| market.quote.clone()).unwrap_or_default();
        let mut account = Account { currency, equity: ledger.cash, ..Account::default() };
        let mut tied_up = Decimal::ZERO;
        for market in markets.iter() {
            tied_up += margin::of_resting_orders(ledger, market);
            let Some(&(size, entry)) = ledger.holdings.get(market.id.as_str()) else { continue };
            let mid = match books.get(&market.id) {
                Some(book) => book.mid(),
                None => self.public.book(market).await?.mid(),
            };
            let mark = mid.unwrap_or(entry);
            let profit = market.profit(size, entry, mark);
            let is_margined = !market.is_prediction();
            account.equity += profit;
            tied_up += margin::of(market, size.abs(), mark);
            account.positions.push(Position {
                market: market.id.clone(),
                size,
                entry,
                mark: Some(mark),
                unrealised: Some(profit),
                liquidation: None,
                leverage: is_margined.then_some(LEVERAGE),
                margin: is_margined.then_some(MarginMode::Cross),
            });
        }
        Ok(Account { available: (account.equity - tied_up).max(Decimal::ZERO), ..account })
    }

    async fn enter(&self, market: &Market, request: &OrderRequest) -> Result<Placement, VenueError> {
        if matches!(market.contract, Contract::Inverse { .. }) {
            return Err(VenueError::new(Cause::Unsupported, "Inverse contracts cannot be traded on paper."));
        }
        let bound = match request.execution {
            Execution::Market(bound) => Some(bound.worst_price),
            Execution::Limit { .. } => None,
        };
        let book = self.public.book(market).await?;
        if !request.reduce_only {
            self.check_margin(request, market, &book).await?;
        }
        let order = self.edit(|ledger| ledger.enter(request.to_order(local_now()), bound, market, &book))?;
        Ok(Placement { id: order.id.clone(), orders: vec![order], ..Placement::default() })
    }

    async fn check_margin(
        &self,
        request: &OrderRequest,
        market: &Market,
        book: &Book,
    ) -> Result<(), VenueError> {
        let ledger = self.ledger()?;
        let books = Books::from([(market.id.clone(), book.clone())]);
        let available = self.funds(&ledger, &books).await?.available;
        if margin::is_covered(request, available, &ledger, market, book) {
            return Ok(());
        }
        Err(VenueError::new(Cause::Refused, "There is not enough paper money. Reduce the size."))
    }

    /// Returns whether there was any.
    fn cancel_where(&self, is_meant: impl Fn(&Order) -> bool) -> Result<bool, VenueError> {
        self.edit(|ledger| {
            let meant: Vec<_> = ledger
                .orders
                .iter_mut()
                .filter(|order| order.status == Status::Open && is_meant(order))
                .collect();
            let was_any = !meant.is_empty();
            meant.into_iter().for_each(|order| ledger::end(order, local_now()));
            was_any
        })
    }
}

/// Nothing leaves the machine, so no outcome is in doubt.
fn definite<T>(result: Result<T, VenueError>) -> Outcome<T> {
    result.map_or_else(Outcome::Rejected, Outcome::Accepted)
}

fn unsigned() -> VenueError {
    VenueError::new(Cause::Unsupported, "A paper profile signs nothing.")
}

#[async_trait]
impl Venue for Paper {
    fn capabilities(&self) -> &Capabilities {
        &self.capabilities
    }

    async fn sync_clock(&self) -> Result<Drift, VenueError> {
        // The account runs on this machine's clock.
        Ok(Drift { offset: 0, ..self.public.sync_clock().await? })
    }

    async fn key_status(&self) -> Result<KeyStatus, VenueError> {
        self.edit(|_| KeyStatus { fingerprint: "paper".to_owned(), ..KeyStatus::default() })
    }

    async fn account_name(&self) -> Result<String, VenueError> {
        Ok(self.name.clone())
    }

    async fn identity(&self) -> Result<String, VenueError> {
        Ok("It trades on paper, and needs no key.".to_owned())
    }

    fn vitals(&self) -> Vitals {
        self.public.vitals()
    }

    async fn markets(&self) -> Result<Vec<Market>, VenueError> {
        let markets = self.public.markets().await?;
        if !markets.is_empty() {
            *self.markets.lock() = markets.as_slice().into();
        }
        Ok(markets)
    }

    async fn tickers(&self, wanted: &[Market]) -> Result<Vec<Ticker>, VenueError> {
        self.public.tickers(wanted).await
    }

    async fn book(&self, market: &Market) -> Result<Book, VenueError> {
        self.public.book(market).await
    }

    async fn trades(&self, market: &Market) -> Result<Vec<Trade>, VenueError> {
        self.public.trades(market).await
    }

    async fn candles(
        &self,
        market: &Market,
        interval: Interval,
        count: usize,
    ) -> Result<Vec<Candle>, VenueError> {
        self.public.candles(market, interval, count).await
    }

    async fn account(&self) -> Result<Account, VenueError> {
        let books = self.catch_up().await?;
        self.funds(&self.ledger()?, &books).await
    }

    async fn terms(&self, market: &Market) -> Result<Terms, VenueError> {
        let leverage = Leverage { market: market.id.clone(), margin: MarginMode::Cross, leverage: LEVERAGE };
        Ok(Terms {
            fees: Some(USUAL_FEES),
            leverages: (!market.is_prediction()).then_some(leverage).into_iter().collect(),
        })
    }

    async fn open_orders(&self) -> Result<Vec<Order>, VenueError> {
        self.catch_up().await?;
        self.edit(|ledger| ledger.live().cloned().collect())
    }

    async fn fills(&self, since: Option<Millis>) -> Result<Vec<Fill>, VenueError> {
        self.edit(|ledger| ledger.fills.iter().filter(|fill| Some(fill.time) >= since).cloned().collect())
    }

    async fn find_order(&self, _: &Market, order: &Order, _: &[OrderId]) -> Result<Lookup, VenueError> {
        Ok(match self.edit(|ledger| ledger.orders.iter().find(|held| held.is_same(order)).cloned())? {
            Some(found) => Lookup::Found(Box::new(found)),
            None if local_now() - order.created_at > LAST_ARRIVAL => Lookup::NeverPlaced,
            None => Lookup::NotYet,
        })
    }

    async fn place(&self, market: &Market, request: &OrderRequest) -> Outcome<Placement> {
        definite(self.enter(market, request).await)
    }

    async fn cancel(&self, orders: &[Order]) -> Vec<Outcome<()>> {
        let ended = || VenueError::new(Cause::NotFound, "The order has ended already.");
        let cancel = |order| self.cancel_where(|held| held.is_same(order))?.then_some(()).ok_or_else(ended);
        orders.iter().map(cancel).map(definite).collect()
    }

    async fn cancel_all(&self, market: Option<&Market>) -> Outcome<()> {
        definite(self.cancel_where(|order| market.is_none_or(|market| market.id == order.market)).map(drop))
    }

    async fn set_leverage(&self, _: &Market, _: Decimal, _: Option<MarginMode>) -> Outcome<()> {
        Outcome::Rejected(VenueError::new(
            Cause::Unsupported,
            format!("Leverage on paper is always {LEVERAGE}."),
        ))
    }

    async fn sign_raw(&self, _: &RawCall) -> Result<SignedCall, VenueError> {
        Err(unsigned())
    }

    async fn send_raw(&self, _: &RawCall) -> Outcome<RawReply> {
        Outcome::Rejected(unsigned())
    }

    async fn stream_markets(&self, watched: Watched, sink: MarketSink) {
        self.public.stream_markets(watched, sink).await;
    }
}
