//! What anyone can read: the catalogue, books, prices, history and the tape.

use std::cmp::Reverse;

use alloy_primitives::keccak256;
use rust_decimal::{Decimal, dec, prelude::ToPrimitive};
use serde_json::{Value, json};

use super::fault::{Answer, Fault};
use super::words::{self, param, passes};
use super::{Openfish, listing, signing};
use crate::sandbox::engine::{DAY, Level, MarketId, Side};
use crate::sandbox::serve::Depth;
use crate::sandbox::serve::json::{merged, number, string};

const MOST_POINTS: i64 = 1000;

/// Opaque to clients, as the venue's is.
pub fn hash(depth: &Depth) -> String {
    let levels = depth.bids.iter().chain(&depth.asks);
    let bytes: Vec<u8> =
        levels.flat_map(|(price, size)| [price.serialize(), size.serialize()]).flatten().collect();
    hex::encode(&keccak256(bytes)[..8])
}

impl Openfish {
    pub(super) fn token_id(&self, market: MarketId) -> &str {
        &self.engine.market(market).spec.name
    }

    pub(super) fn token(&self, fields: &Value) -> Result<MarketId, Fault> {
        let id = fields["token_id"].as_str().filter(|id| signing::whole(id).is_some());
        let market = self.engine.find_market(id.ok_or_else(|| Fault::bad("Invalid token id"))?);
        market.ok_or_else(|| Fault::new(404, "No orderbook exists for the requested token id"))
    }

    pub(super) fn each_token(&self, body: &Value, answer: fn(&Self, &Value) -> Answer) -> Answer {
        let tokens =
            body.as_array().filter(|tokens| tokens.len() <= 500).ok_or_else(|| Fault::invalid("payload"))?;
        tokens.iter().map(|token| answer(self, token)).collect()
    }

    pub(super) fn browse(&self, query: &Value) -> Answer {
        let search = query["search"].as_str().unwrap_or_default().to_lowercase();
        let found = listing::first_outcomes().filter(|first| {
            let question = listing::question(*first);
            passes(&query["status"], "LIVE")
                && passes(&query["category"], question.category)
                && [question.text, question.category].iter().any(|text| text.to_lowercase().contains(&search))
        });
        let rows: Vec<_> = found.map(|first| self.question_row(first)).collect();
        Ok(json!({"total": rows.len(), "markets": words::window(rows, query, 50)?}))
    }

    fn question_row(&self, first: MarketId) -> Value {
        let (question, both) = (listing::question(first), [first, listing::complement(first)]);
        let outcomes = both.map(|market| {
            let mark = self.engine.market(market).mark;
            json!({
                "tokenId": self.token_id(market), "label": listing::label(market), "price": string(mark),
                "pct": (mark * Decimal::ONE_HUNDRED).round().to_i64(), "winner": false,
            })
        });
        let books = both.map(|market| self.engine.market(market));
        json!({
            "conditionId": listing::condition(first), "questionText": question.text, "status": "LIVE",
            "feeRate": string(books[0].spec.taker_fee), "createdAt": "2026-06-01T09:00:00Z",
            "category": question.category, "clusterSlug": null, "clusterTitle": null,
            "volume": string(books.iter().map(|book| book.day().turnover).sum()),
            "tradeCount": books.iter().map(|book| book.trades.len()).sum::<usize>(), "outcomes": outcomes,
        })
    }

    /// What a book has in common over REST and on the socket. Both sides are best first.
    pub(super) fn book_fields(&self, market: MarketId, depth: &Depth) -> Value {
        let side = |levels: &[Level]| -> Value {
            levels
                .iter()
                .map(|(price, size)| json!({"price": string(*price), "size": format!("{size:.2}")}))
                .collect()
        };
        json!({
            "market": listing::condition(market), "asset_id": self.token_id(market), "hash": hash(depth),
            "timestamp": self.engine.now().to_string(), "bids": side(&depth.bids), "asks": side(&depth.asks),
        })
    }

    pub(super) fn book(&self, fields: &Value) -> Answer {
        let id = self.token(fields)?;
        let market = self.engine.market(id);
        let more = json!({
            "min_order_size": number(market.spec.min_size), "tick_size": string(market.spec.tick),
            "neg_risk": listing::question(id).neg_risk, "last_trade_price": self.last(id),
        });
        Ok(merged(self.book_fields(id, &Depth::of(market, usize::MAX)), more))
    }

    pub(super) fn fact(&self, path: &str, query: &Value) -> Answer {
        let market = self.token(query)?;
        Ok(match path {
            "/tick-size" => json!({"minimum_tick_size": string(self.engine.market(market).spec.tick)}),
            "/fee-rate" => json!({"base_fee": listing::question(market).fee_bps}),
            _ => json!({"neg_risk": listing::question(market).neg_risk}),
        })
    }

    /// An empty side gives a stand-in, the price at creation, and never an error.
    pub(super) fn quote(&self, path: &str, query: &Value) -> Answer {
        let market = self.engine.market(self.token(query)?);
        let [bid, ask] = [Side::Buy, Side::Sell].map(|side| market.best(side).map(|level| level.0));
        let (both, stand_in) = (bid.zip(ask), market.spec.price);
        Ok(match (path, query["side"].as_str()) {
            ("/midpoint", _) => {
                json!({
                    "mid": format!("{:.4}", both.map_or(stand_in, |(bid, ask)| (bid + ask) / Decimal::TWO)),
                })
            }
            ("/spread", _) => {
                json!({"spread": format!("{:.4}", both.map_or(dec!(0.02), |(bid, ask)| ask - bid))})
            }
            (_, None | Some("BUY")) => json!({"price": number(ask.unwrap_or(stand_in))}),
            (_, Some("SELL")) => json!({"price": number(bid.unwrap_or(stand_in))}),
            _ => return Err(Fault::invalid("side")),
        })
    }

    fn last(&self, market: MarketId) -> String {
        let market = self.engine.market(market);
        format!("{:.4}", market.trades.back().map_or(market.spec.price, |trade| trade.price))
    }

    /// The side is a constant at the venue too.
    pub(super) fn last_price(&self, fields: &Value) -> Answer {
        Ok(json!({"price": self.last(self.token(fields)?), "side": "BUY"}))
    }

    pub(super) fn named_last_price(&self, fields: &Value) -> Answer {
        Ok(merged(self.last_price(fields)?, json!({"token_id": fields["token_id"]})))
    }

    /// Takes a condition id only, and prices the first outcome. `fidelity` is the number of points.
    pub(super) fn price_history(&self, query: &Value) -> Answer {
        let market = query["market"].as_str().and_then(listing::find_condition);
        let market = self.engine.market(market.ok_or_else(|| Fault::new(404, "market not found"))?);
        let now = self.engine.now() / 1000;
        let end = param(query, "endTs")?.unwrap_or(now).clamp(0, now);
        let start = param(query, "startTs")?.unwrap_or(end - DAY * 60).max(0);
        let points = param::<i64>(query, "fidelity")?.unwrap_or(50).clamp(1, MOST_POINTS);
        // History is kept by the minute, so a short span has fewer points.
        let step = ((end - start) / points).max(60);
        let times = (0..points).rev().map(|back| end - back * step).filter(|at| *at >= start);
        let history = times.filter_map(|at| {
            let bar = market.candles(1, at * 1000, 1).pop()?;
            Some(json!({"t": at, "p": number(bar.close)}))
        });
        Ok(json!({"history": history.collect::<Value>()}))
    }

    pub(super) fn public_trades(&self, query: &Value) -> Answer {
        let markets = self.engine.markets().iter().enumerate().filter(|(id, _)| Self::among(query, *id));
        let mut trades: Vec<_> =
            markets.flat_map(|(id, market)| market.trades.iter().map(move |trade| (id, trade))).collect();
        trades.sort_by_key(|(_, trade)| Reverse((trade.at, trade.id)));
        let rows = trades.into_iter().map(|(market, trade)| {
            json!({
                "asset": self.token_id(market), "conditionId": listing::condition(market),
                "side": words::side(trade.side), "size": number(trade.size), "price": number(trade.price),
                "timestamp": trade.at / 1000, "outcome": listing::label(market),
            })
        });
        words::window(rows, query, 100)
    }
}
