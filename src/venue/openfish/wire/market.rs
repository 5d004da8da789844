//! The catalogue, books, trades and price history.

use rust_decimal::{Decimal, dec};
use serde::Deserialize;

use super::time;
use crate::domain::{Book, Candle, Contract, Fees, Interval, Market, MarketId, Ticker, Trade};
use crate::venue::levels::Levels;
use crate::venue::rows::Rows;
use crate::venue::scalar::{Flaw, Scalar};

const USUAL_TICK: Decimal = dec!(0.01);
const SHARE_STEP: Decimal = dec!(0.01);

pub struct Listing {
    pub market: Market,
    pub ticker: Ticker,
    pub condition: String,
    pub is_first_outcome: bool,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Browse {
    pub markets: Option<Rows>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct MarketRow {
    condition_id: Scalar,
    question_text: Scalar,
    /// A fraction, not basis points.
    fee_rate: Scalar,
    outcomes: Vec<OutcomeRow>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct OutcomeRow {
    token_id: Scalar,
    label: Scalar,
    price: Scalar,
}

fn set_tick(market: &mut Market, tick: Decimal) {
    (market.tick, market.min_price, market.max_price) =
        (tick, Some(tick), Some(Decimal::ONE.saturating_sub(tick)));
}

impl MarketRow {
    pub fn listings(self, collateral: &str) -> Result<Vec<Listing>, Flaw> {
        let (condition, question) =
            (self.condition_id.need_text("id")?, self.question_text.need_text("question")?);
        let listing = |(place, row): (usize, &OutcomeRow)| {
            let (id, outcome) =
                (MarketId::new(row.token_id.need_text("token")?), row.label.need_text("outcome")?);
            let mut market = Market {
                // The outcome comes first, so that it survives when a long question is cut short.
                name: format!("{outcome}: {question}"),
                contract: Contract::Prediction { question: question.to_owned(), outcome: outcome.to_owned() },
                fees: self.fee_rate.decimal().map(|taker| Fees { maker: Decimal::ZERO, taker }),
                ..Market::perpetual(id.clone(), outcome, collateral, USUAL_TICK, SHARE_STEP)
            };
            set_tick(&mut market, USUAL_TICK);
            // It may be a stand-in, so it is never a mark that an order could be priced from.
            let ticker = Ticker { last: row.price.positive(), ..Ticker::empty(id) };
            Ok(Listing { market, ticker, condition: condition.to_owned(), is_first_outcome: place == 0 })
        };
        self.outcomes.iter().enumerate().map(listing).collect()
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct BookBody {
    pub asset_id: Scalar,
    bids: Option<Levels>,
    asks: Option<Levels>,
    tick_size: Scalar,
    min_order_size: Scalar,
    pub neg_risk: Scalar,
}

impl BookBody {
    pub fn book(&self) -> Option<Book> {
        Some(Book::new(Levels::of(&self.bids).ok()?, Levels::of(&self.asks).ok()?))
            .filter(|_| self.bids.is_some() || self.asks.is_some())
    }

    pub fn apply_rules(&self, market: &mut Market) {
        set_tick(market, self.tick_size.positive().unwrap_or(USUAL_TICK));
        market.min_size = self.min_order_size.positive().unwrap_or_default().max(SHARE_STEP);
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct FeeRate {
    pub base_fee: Scalar,
}

/// A row of the Data service, or a `last_trade_price` event.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct TradeRow {
    pub asset: Scalar,
    side: Scalar,
    size: Scalar,
    price: Scalar,
    timestamp: Scalar,
}

impl TradeRow {
    pub fn trade(&self) -> Option<Trade> {
        Some(Trade {
            price: self.price.positive()?,
            size: self.size.decimal()?,
            side: self.side.side().ok()?,
            time: time(&self.timestamp),
        })
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct History {
    history: Vec<Point>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Point {
    t: Scalar,
    p: Scalar,
}

impl History {
    /// Each point as a candle that opens where the one before it closed.
    pub fn candles(&self, interval: Interval, is_mirrored: bool) -> Vec<Candle> {
        let mut points: Vec<_> =
            self.history.iter().filter_map(|point| Some((time(&point.t), point.p.decimal()?))).collect();
        points.sort();
        let mut candles: Vec<Candle> = Vec::new();
        for (at, price) in points {
            let (opened_at, close) = (
                at - at.rem_euclid(interval.millis()),
                if is_mirrored { Decimal::ONE.saturating_sub(price) } else { price },
            );
            let open = candles
                .pop_if(|last| last.opened_at == opened_at)
                .map(|last| last.open)
                .or(candles.last().map(|last| last.close))
                .unwrap_or(close);
            candles.push(Candle {
                opened_at,
                open,
                high: open.max(close),
                low: open.min(close),
                close,
                volume: Decimal::ZERO,
            });
        }
        candles
    }
}
