//! Public market data other than the book.

use rust_decimal::Decimal;

use super::amount::ratio;
use super::{MarketId, Millis, Side};

/// A market's headline figures. Streams send them in parts, so every one may be absent.
#[derive(Clone, Debug, PartialEq)]
pub struct Ticker {
    pub market: MarketId,
    pub last: Option<Decimal>,
    pub mark: Option<Decimal>,
    /// The price 24 hours ago.
    pub open: Option<Decimal>,
    /// Over 24 hours, in the quote currency.
    pub turnover: Option<Decimal>,
    pub funding: Option<Funding>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Funding {
    /// A fraction per funding period of the market. Longs pay when it is positive.
    pub rate: Decimal,
    pub next_at: Option<Millis>,
}

impl Ticker {
    pub fn empty(market: MarketId) -> Self {
        Self { market, last: None, mark: None, open: None, turnover: None, funding: None }
    }

    /// Takes over what `newer` has and keeps the rest.
    pub fn merge(&mut self, newer: &Self) {
        self.last = newer.last.or(self.last);
        self.mark = newer.mark.or(self.mark);
        self.open = newer.open.or(self.open);
        self.turnover = newer.turnover.or(self.turnover);
        self.funding = newer.funding.or(self.funding);
    }

    pub fn price(&self) -> Option<Decimal> {
        self.last.or(self.mark)
    }

    /// The move over 24 hours, as a fraction.
    pub fn change(&self) -> Option<Decimal> {
        let open = self.open.filter(|open| !open.is_zero())?;
        Some(ratio(self.price()?.saturating_sub(open), open))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Trade {
    pub price: Decimal,
    pub size: Decimal,
    /// The taker's side.
    pub side: Side,
    pub time: Millis,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Candle {
    pub opened_at: Millis,
    pub open: Decimal,
    pub high: Decimal,
    pub low: Decimal,
    pub close: Decimal,
    pub volume: Decimal,
}

/// The candle lengths that every venue serves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interval {
    Minute,
    FiveMinutes,
    FifteenMinutes,
    Hour,
    FourHours,
    Day,
}

impl Interval {
    pub const ALL: [Self; 6] =
        [Self::Minute, Self::FiveMinutes, Self::FifteenMinutes, Self::Hour, Self::FourHours, Self::Day];

    pub fn minutes(self) -> i64 {
        match self {
            Self::Minute => 1,
            Self::FiveMinutes => 5,
            Self::FifteenMinutes => 15,
            Self::Hour => 60,
            Self::FourHours => 240,
            Self::Day => 1440,
        }
    }

    pub fn millis(self) -> Millis {
        self.minutes() * 60_000
    }

    pub fn label(self) -> &'static str {
        match self {
            Self::Minute => "1m",
            Self::FiveMinutes => "5m",
            Self::FifteenMinutes => "15m",
            Self::Hour => "1h",
            Self::FourHours => "4h",
            Self::Day => "1d",
        }
    }
}
