//! Public data. Prices for orders come from the book alone: the venue's price calls make one up
//! when the book is empty.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use parking_lot::{Mutex, MutexGuard};
use serde_json::{Value, json};
use tokio::time::Instant;

use super::Openfish;
use super::refusal::misshapen;
use super::wire::market::{BookBody, Browse, FeeRate, History, Listing, MarketRow, TradeRow};
use crate::domain::{Book, Candle, Interval, Market, MarketId, Trade, VenueError};
use crate::net::{Priority, escaped};
use crate::venue::rows::{Rows, all_pages};

const PAGE: usize = 500;
const BOOKS_A_CALL: usize = 200;
const RULES_MEMORY: Duration = Duration::from_secs(60);

/// What is known of each token beyond its `Market`.
#[derive(Default)]
pub struct Tokens(Mutex<HashMap<MarketId, Token>>);

#[derive(Clone, Default)]
struct Token {
    condition: String,
    is_first_outcome: bool,
    is_neg_risk: Option<bool>,
    fee: Option<(Instant, u64)>,
}

impl Tokens {
    fn lock(&self) -> MutexGuard<'_, HashMap<MarketId, Token>> {
        self.0.lock()
    }

    fn get(&self, token: &MarketId) -> Token {
        self.lock().get(token).cloned().unwrap_or_default()
    }
}

impl Openfish {
    pub(super) async fn browse(&self) -> Result<Vec<Listing>, VenueError> {
        let rows = all_pages(0, |offset: usize| async move {
            let page: Browse = self
                .rest
                .public(&format!("/browse/markets?status=LIVE&limit={PAGE}&offset={offset}"), Priority::Read)
                .await?;
            let rows = page.markets.ok_or_else(|| misshapen("no markets"))?;
            let next = (rows.count() == PAGE).then_some(offset + PAGE);
            Ok((rows, next))
        });
        let listed =
            rows.await?.readable("market", |row: MarketRow| row.listings(self.rest.chain.collateral));
        let (mut listings, mut names): (Vec<Listing>, _) =
            (listed.into_iter().flatten().collect(), HashSet::new());
        let mut tokens = self.tokens.lock();
        for Listing { market, condition, is_first_outcome, .. } in &mut listings {
            if !names.insert(market.name.clone()) {
                market.name = format!("{} ({:.8})", market.name, market.id);
            }
            let token = tokens.entry(market.id.clone()).or_default();
            (token.condition, token.is_first_outcome) = (condition.clone(), *is_first_outcome);
        }
        Ok(listings)
    }

    /// The catalogue has no ticks or minimums; only the books do.
    pub(super) async fn read_markets(&self) -> Result<Vec<Market>, VenueError> {
        let mut markets: Vec<Market> =
            self.browse().await?.into_iter().map(|listing| listing.market).collect();
        for chunk in markets.chunks_mut(BOOKS_A_CALL) {
            let asked: Value = chunk.iter().map(|market| json!({ "token_id": market.id })).collect();
            let books: Rows =
                self.rest.open("POST", "/books", Vec::new(), Some(&asked), Priority::Read).await?;
            for book in books.each::<BookBody>().flatten() {
                if let Some(market) = chunk.iter_mut().find(|market| book.asset_id.is(market.id.as_str())) {
                    book.apply_rules(market);
                    self.remember(&market.id, &book);
                }
            }
        }
        Ok(markets)
    }

    fn remember(&self, token: &MarketId, book: &BookBody) {
        self.tokens.lock().entry(token.clone()).or_default().is_neg_risk = book.neg_risk.flag();
    }

    pub(super) async fn read_book(&self, token: &MarketId) -> Result<Book, VenueError> {
        match self
            .rest
            .public::<BookBody>(&format!("/book?token_id={}", escaped(token.as_str())), Priority::Read)
            .await
        {
            Ok(body) => {
                self.remember(token, &body);
                body.book().ok_or_else(|| misshapen("no book"))
            }
            Err(fault) if fault.code == Some(404) => Ok(Book::default()),
            Err(fault) => Err(fault.error),
        }
    }

    /// Whether the token is neg-risk, and its fee in basis points: both are signed into an order.
    pub(super) async fn signing_rules(
        &self,
        token: &MarketId,
        priority: Priority,
    ) -> Result<(bool, u64), VenueError> {
        let fee = match self.tokens.get(token).fee.filter(|(at, _)| at.elapsed() < RULES_MEMORY) {
            Some((_, fee)) => fee,
            None => {
                let rate: FeeRate = self
                    .rest
                    .public(&format!("/fee-rate?token_id={}", escaped(token.as_str())), priority)
                    .await?;
                let fee = rate.base_fee.integer().ok_or_else(|| misshapen("no fee"))?.unsigned_abs();
                self.tokens.lock().entry(token.clone()).or_default().fee = Some((Instant::now(), fee));
                fee
            }
        };
        if self.tokens.get(token).is_neg_risk.is_none() {
            self.read_book(token).await?;
        }
        Ok((self.tokens.get(token).is_neg_risk.unwrap_or_default(), fee))
    }

    async fn token(&self, market: &Market) -> Result<Token, VenueError> {
        if self.tokens.get(&market.id).condition.is_empty() {
            self.browse().await?;
        }
        Ok(self.tokens.get(&market.id))
    }

    pub(super) async fn read_trades(&self, market: &Market) -> Result<Vec<Trade>, VenueError> {
        let rows: Rows = self
            .rest
            .data(&format!("/trades?market={}&limit=100", escaped(&self.token(market).await?.condition)))
            .await?;
        let own = rows.each::<TradeRow>().flatten().filter(|row| row.asset.is(market.id.as_str()));
        let mut trades: Vec<Trade> = own.filter_map(|row| row.trade()).collect();
        trades.reverse();
        trades.sort_by_key(|trade| trade.time);
        Ok(trades)
    }

    /// The venue has prices and no candles.
    pub(super) async fn read_history(
        &self,
        market: &Market,
        interval: Interval,
        count: usize,
    ) -> Result<Vec<Candle>, VenueError> {
        let (token, end) = (self.token(market).await?, self.rest.clock.now() / 1000 + 1);
        // The points fall a little less than a candle apart, so two may share one.
        let points = count as i64 + 1;
        let range =
            format!("&fidelity={points}&startTs={}&endTs={end}", end - interval.minutes() * 60 * points);
        let read = async |id: &str| {
            self.rest
                .public::<History>(&format!("/prices-history?market={}{range}", escaped(id)), Priority::Read)
                .await
        };
        let (history, is_mirrored) = match read(&token.condition).await {
            // Which outcome a condition's history prices is not stated; the first is assumed.
            Ok(history) => (history, !token.is_first_outcome),
            Err(_) => (read(market.id.as_str()).await?, false),
        };
        let mut candles = history.candles(interval, is_mirrored);
        Ok(candles.split_off(candles.len().saturating_sub(count)))
    }
}
