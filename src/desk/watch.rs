//! The market on screen: its trades and candles.

use std::collections::VecDeque;

use crate::domain::{Candle, Interval, MarketId, Trade};

const MOST_TRADES: usize = 200;
const MOST_CANDLES: usize = 400;

pub struct Watch {
    pub market: Option<MarketId>,
    /// Oldest first.
    pub trades: VecDeque<Trade>,
    pub candles: Vec<Candle>,
    pub interval: Interval,
}

impl Default for Watch {
    fn default() -> Self {
        Self { market: None, trades: VecDeque::new(), candles: Vec::new(), interval: Interval::Minute }
    }
}

impl Watch {
    pub(super) fn take_trade(&mut self, trade: Trade) {
        self.trades.push_back(trade);
        self.trades.drain(..self.trades.len().saturating_sub(MOST_TRADES));
        let opened_at = trade.time - trade.time.rem_euclid(self.interval.millis());
        let price = trade.price;
        match self.candles.last_mut() {
            Some(last) if last.opened_at == opened_at => {
                (last.high, last.low, last.close) = (last.high.max(price), last.low.min(price), price);
                last.volume = last.volume.saturating_add(trade.size);
            }
            Some(last) if last.opened_at < opened_at => {
                self.candles.push(Candle {
                    opened_at,
                    open: price,
                    high: price,
                    low: price,
                    close: price,
                    volume: trade.size,
                });
                self.candles.drain(..self.candles.len().saturating_sub(MOST_CANDLES));
            }
            _ => {}
        }
    }
}
