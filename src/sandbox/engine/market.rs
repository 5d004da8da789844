//! A market: its rules, the arithmetic of its contract, and what can be read of it in public.

use std::collections::VecDeque;

use rust_decimal::{Decimal, dec, prelude::ToPrimitive};

use super::book::Book;
use super::history::{History, scramble};
use super::ration::Ration;
use super::{Candle, HOUR_MS, Level, MarketId, Refusal, Side};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Contract {
    /// Sized in the base asset, settled in the quote currency.
    Linear,
    /// Sized in units of the quote currency, settled in the coin. Give each coin an account of its own.
    Inverse,
    /// A share priced between 0 and 1, paid for in full and never sold short.
    Outcome,
}

impl Contract {
    /// What `size` is worth at `price`, in the settlement currency.
    pub fn value(self, size: Decimal, price: Decimal) -> Decimal {
        match self {
            Self::Inverse => size.checked_div(price).unwrap_or_default(),
            Self::Linear | Self::Outcome => size * price,
        }
    }

    /// The gain of a signed position between two prices.
    pub fn pnl(self, size: Decimal, entry: Decimal, exit: Decimal) -> Decimal {
        let change = self.value(size, exit) - self.value(size, entry);
        (if self == Self::Inverse { -change } else { change }).round_dp(8)
    }
}

#[derive(Clone, Debug)]
pub struct MarketSpec {
    pub name: String,
    pub contract: Contract,
    /// The mark at start.
    pub price: Decimal,
    pub max_price: Decimal,
    pub tick: Decimal,
    pub step: Decimal,
    pub min_size: Decimal,
    pub max_size: Decimal,
    /// Reduce-only orders are exempt.
    pub min_notional: Decimal,
    pub max_leverage: u32,
    /// This and the fees are fractions of the notional.
    pub maintenance: Decimal,
    pub maker_fee: Decimal,
    pub taker_fee: Decimal,
    /// Zero for a market without funding.
    pub funding_period_ms: i64,
    /// The size of a typical house quote.
    pub depth: Decimal,
    /// A typical minute's move, in millionths of the price.
    pub volatility: i64,
    /// The other outcome of the same question. The two marks always add up to one.
    pub complement: Option<MarketId>,
}

impl MarketSpec {
    /// Ordinary rules for the contract, for a front to override field by field.
    pub fn new(name: &str, contract: Contract, price: Decimal, tick: Decimal, step: Decimal) -> Self {
        let outcome = contract == Contract::Outcome;
        let depth = match contract {
            Contract::Linear => dec!(9000) / price,
            Contract::Inverse => dec!(9000),
            Contract::Outcome => dec!(900),
        };
        Self {
            name: name.to_owned(),
            contract,
            price,
            max_price: if outcome { Decimal::ONE - tick } else { price * dec!(100) },
            tick,
            step,
            min_size: step,
            max_size: (depth * dec!(500) / step).ceil() * step,
            min_notional: Decimal::ZERO,
            max_leverage: if outcome { 1 } else { 50 },
            maintenance: if outcome { Decimal::ZERO } else { dec!(0.01) },
            maker_fee: if outcome { Decimal::ZERO } else { dec!(0.0002) },
            taker_fee: if outcome { dec!(0.0025) } else { dec!(0.0005) },
            funding_period_ms: if outcome { 0 } else { 8 * HOUR_MS },
            depth,
            volatility: if outcome { 4000 } else { 600 },
            complement: None,
        }
    }

    // Bounds come before any arithmetic, so that no input can overflow it.
    pub fn check_price(&self, price: Decimal) -> Result<(), Refusal> {
        if price <= Decimal::ZERO || price > self.max_price {
            Err(Refusal::PriceOutOfRange)
        } else if !(price % self.tick).is_zero() {
            Err(Refusal::OffTick)
        } else {
            Ok(())
        }
    }

    pub fn check_size(&self, size: Decimal) -> Result<(), Refusal> {
        if size < self.min_size {
            Err(Refusal::SizeTooSmall)
        } else if size > self.max_size {
            Err(Refusal::SizeTooLarge)
        } else if !(size % self.step).is_zero() {
            Err(Refusal::OffStep)
        } else {
            Ok(())
        }
    }

    pub fn fee(&self, size: Decimal, price: Decimal, maker: bool) -> Decimal {
        let rate = if maker { self.maker_fee } else { self.taker_fee };
        let odds = if self.contract == Contract::Outcome { Decimal::ONE - price } else { Decimal::ONE };
        (self.contract.value(size, price) * odds * rate).round_dp(8)
    }

    /// The nearest valid price.
    pub fn snap(&self, price: Decimal) -> Decimal {
        (price.clamp(self.tick, self.max_price) / self.tick).round() * self.tick
    }

    pub(super) fn ticks(&self, price: Decimal) -> i64 {
        (price / self.tick).to_i64().unwrap_or(i64::MAX)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Trade {
    pub id: u64,
    /// The taker's side.
    pub side: Side,
    pub price: Decimal,
    pub size: Decimal,
    pub at: i64,
}

pub struct Market {
    pub spec: MarketSpec,
    pub mark: Decimal,
    /// The latest trades, oldest first.
    pub trades: VecDeque<Trade>,
    /// The unrounded price that wanders, so that a coarse tick does not pin the mark.
    pub(super) fair: Decimal,
    pub(super) seed: u64,
    pub(super) funding_due: Option<i64>,
    pub(super) book: Book,
    /// `None` while the house quotes its usual ladder.
    pub(super) ration: Option<Ration>,
    pub(super) history: History,
}

impl Market {
    pub(super) fn new(spec: MarketSpec, seed: u64, now: i64) -> Self {
        let mut market = Self {
            mark: spec.price,
            fair: spec.price,
            trades: VecDeque::new(),
            seed,
            funding_due: None,
            book: Book::default(),
            ration: None,
            history: History::new(&spec, seed, now),
            spec,
        };
        market.funding_due = market.next_funding(now);
        market
    }

    /// Best first.
    pub fn levels(&self, side: Side) -> impl Iterator<Item = Level> {
        self.book.levels(side)
    }

    pub fn best(&self, side: Side) -> Option<Level> {
        self.levels(side).next()
    }

    pub fn would_take(&self, side: Side, limit: Option<Decimal>) -> bool {
        self.best(side.opposite()).is_some_and(|(price, _)| side.accepts(limit, price))
    }

    /// Up to `count` bars of `minutes` each, oldest first; the last is the one that holds time `until`.
    pub fn candles(&self, minutes: i64, until: i64, count: usize) -> Vec<Candle> {
        self.history.candles(minutes, until, count)
    }

    /// The last 24 hours as one bar. Its close is the last price.
    pub fn day(&self) -> Candle {
        self.history.day()
    }

    pub fn open_interest(&self) -> Decimal {
        (self.spec.depth * Decimal::from(1200 + self.seed % 900) / self.spec.step).round() * self.spec.step
    }

    pub fn next_funding(&self, now: i64) -> Option<i64> {
        let period = self.spec.funding_period_ms;
        now.checked_div(period).map(|periods| (periods + 1) * period)
    }

    /// The rate for the period that ends at `at`; longs pay when it is positive.
    pub fn funding_rate(&self, at: i64) -> Decimal {
        Decimal::new(scramble(self.seed, at) % 13_000 - 3000, 8)
    }
}
