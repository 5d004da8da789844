//! Candles. The past is a seeded function of time, so any bar of any length costs little and they all
//! agree; the last day and everything since the start are kept minute by minute.

use jiff::{Timestamp, tz::Offset};
use rust_decimal::Decimal;

use super::MarketSpec;

/// Bar lengths in minutes. Weeks start on Monday, and `MONTH` means calendar months.
pub const DAY: i64 = 1440;
pub const WEEK: i64 = 7 * DAY;
pub const MONTH: i64 = 30 * DAY;
const MINUTE_MS: i64 = 60_000;
const MILLION: i64 = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Candle {
    pub start: i64,
    pub end: i64,
    pub open: Decimal,
    pub high: Decimal,
    pub low: Decimal,
    pub close: Decimal,
    pub volume: Decimal,
    /// Volume times the bar's typical price.
    pub turnover: Decimal,
}

/// Prices in ticks, volume in steps.
#[derive(Clone, Copy, Default)]
struct Bar {
    open: i64,
    high: i64,
    low: i64,
    close: i64,
    volume: i64,
}

impl Bar {
    fn flat(price: i64, volume: i64) -> Self {
        Self { open: price, high: price, low: price, close: price, volume }
    }

    fn then(self, next: Self) -> Self {
        Self {
            open: self.open,
            high: if next.high > self.high { next.high } else { self.high },
            low: if next.low < self.low { next.low } else { self.low },
            close: next.close,
            volume: self.volume.saturating_add(next.volume),
        }
    }
}

/// A non-negative number that looks random but depends only on the arguments.
pub(super) fn scramble(seed: u64, index: i64) -> i64 {
    let state = seed ^ index.cast_unsigned().wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (fastrand::Rng::with_seed(state).u64(..) >> 1).cast_signed()
}

pub(super) struct History {
    seed: u64,
    tick: Decimal,
    step: Decimal,
    volatility: i64,
    max_price: i64,
    minute_volume: i64,
    /// The starting price and the level of the waves at that time, which ties the past to the present.
    anchor: (i64, i64),
    first_minute: i64,
    minutes: Vec<Bar>,
}

impl History {
    pub fn new(spec: &MarketSpec, seed: u64, now: i64) -> Self {
        let minute = now.div_euclid(MINUTE_MS);
        let mut history = Self {
            seed,
            tick: spec.tick,
            step: spec.step,
            volatility: spec.volatility,
            max_price: spec.ticks(spec.max_price),
            minute_volume: i64::try_from(spec.depth / spec.step).unwrap_or(1).max(1) * 3,
            anchor: (0, 0),
            first_minute: minute - DAY + 1,
            minutes: Vec::new(),
        };
        history.anchor = (spec.ticks(spec.price), history.waves(minute + 1));
        let mut open = history.price_at(history.first_minute);
        for at in history.first_minute..=minute {
            let close = history.price_at(at + 1);
            history.minutes.push(history.invent(at, 1, open, close));
            open = close;
        }
        history
    }

    /// Noise at many time scales, each larger by the root of its length as in a random walk.
    fn waves(&self, minute: i64) -> i64 {
        let (mut level, mut length, mut height) = (MILLION, 1, self.volatility);
        while length < 500 * DAY {
            let seed = self.seed.wrapping_add(length.cast_unsigned());
            let knot = |index| scramble(seed, index) % (2 * height + 1) - height;
            let (index, into) = (minute.div_euclid(length), minute.rem_euclid(length));
            level += (knot(index) * (length - into) + knot(index + 1) * into) / length;
            length *= 4;
            height = (height * 2).min(MILLION / 12);
        }
        level
    }

    fn price_at(&self, minute: i64) -> i64 {
        let (price, level) = self.anchor;
        (price.saturating_mul(self.waves(minute)) / level).clamp(1, self.max_price)
    }

    fn invent(&self, start: i64, length: i64, open: i64, close: i64) -> Bar {
        let dice = scramble(!self.seed, start);
        let reach = (self.volatility * length.isqrt() / 2).min(MILLION / 20);
        let wick = |roll: i64| open.saturating_mul(roll % (reach + 1)) / MILLION;
        Bar {
            open,
            high: (open.max(close) + wick(dice)).min(self.max_price),
            low: (open.min(close) - wick(dice >> 20)).max(1),
            close,
            volume: self.minute_volume.saturating_mul(length * (20 + (dice >> 40) % 160)) / 100,
        }
    }

    fn end_minute(&self) -> i64 {
        self.first_minute + self.minutes.len() as i64
    }

    pub fn roll(&mut self, now: i64) {
        while self.end_minute() <= now.div_euclid(MINUTE_MS) {
            let close = self.minutes.last().map_or(self.anchor.0, |bar| bar.close);
            self.minutes.push(Bar::flat(close, 0));
        }
    }

    pub fn record(&mut self, price: Decimal, size: Decimal) {
        let whole = |value: Decimal| i64::try_from(value).unwrap_or_default();
        if let Some(bar) = self.minutes.last_mut() {
            *bar = bar.then(Bar::flat(whole(price / self.tick), whole(size / self.step)));
        }
    }

    fn span(&self, start: i64, end: i64) -> Candle {
        let invented = (start < self.first_minute).then(|| {
            let until = end.min(self.first_minute);
            self.invent(start, until - start, self.price_at(start), self.price_at(until))
        });
        let index = |minute: i64| (minute.min(self.end_minute()) - self.first_minute).max(0) as usize;
        let kept = self.minutes[index(start)..index(end)].iter().copied();
        let bar = invented.into_iter().chain(kept).reduce(Bar::then).unwrap_or_default();
        let price = |ticks: i64| Decimal::from(ticks) * self.tick;
        let volume = Decimal::from(bar.volume) * self.step;
        Candle {
            start: start * MINUTE_MS,
            end: end * MINUTE_MS,
            open: price(bar.open),
            high: price(bar.high),
            low: price(bar.low),
            close: price(bar.close),
            volume,
            turnover: (volume * price((bar.high + bar.low + bar.close) / 3)).round_dp(2),
        }
    }

    pub fn day(&self) -> Candle {
        self.span(self.end_minute() - DAY, self.end_minute())
    }

    pub fn candles(&self, length: i64, until: i64, count: usize) -> Vec<Candle> {
        let mut minute = until.div_euclid(MINUTE_MS).min(self.end_minute() - 1);
        let mut candles = Vec::new();
        while candles.len() < count && minute >= 0 {
            let Some((start, end)) = bounds(length, minute) else { break };
            candles.push(self.span(start, end));
            minute = start - 1;
        }
        candles.reverse();
        candles
    }
}

/// The first minute of the bar that holds `minute`, and of the next one.
fn bounds(length: i64, minute: i64) -> Option<(i64, i64)> {
    if length == MONTH {
        let date = Offset::UTC.to_datetime(Timestamp::from_second(minute * 60).ok()?).date();
        let start = (minute / DAY - i64::from(date.day() - 1)) * DAY;
        return Some((start, start + i64::from(date.days_in_month()) * DAY));
    }
    // The epoch fell on a Thursday.
    let offset = if length == WEEK { 3 * DAY } else { 0 };
    let start = minute - (minute + offset).checked_rem_euclid(length)?;
    Some((start, start + length))
}
