//! What goes into a desk and what comes out.

use rust_decimal::Decimal;

use super::{Notice, Read, Slot};
use crate::domain::{
    Account, AccountEvent, Amendment, Book, Candle, Drift, Fill, Interval, KeyStatus, Lookup, MarginMode,
    Market, MarketEvent, MarketId, Millis, Order, OrderId, OrderRequest, Outcome, Placement, Terms, Ticker,
    Trade, VenueError,
};

#[derive(Debug)]
pub enum Event {
    /// Time has passed.
    Tick,
    /// The live orders of earlier runs, and the ids of other orders placed around then.
    Restored(Vec<Order>, Vec<OrderId>),
    /// When a heartbeat was sent, if the venue took it.
    Beat(Result<Millis, VenueError>),
    Watch(MarketId),
    Interval(Interval),
    Refresh(Vec<Read>),
    Read {
        read: Read,
        serial: u64,
        result: Result<Reply, VenueError>,
    },
    Market(MarketEvent),
    Account(AccountEvent),
    Placed(Slot, Outcome<Placement>),
    /// The reply to a cancel or an amendment.
    ChangeSent(Slot, Outcome<()>),
    AllCancelled(Vec<Slot>, Outcome<()>),
    LeverageSet(Outcome<()>),
    DeadManSet(Option<Millis>, Outcome<()>),
    Found(Slot, Result<Lookup, VenueError>),
    /// A fault on this machine that the trader should hear of.
    Trouble(String),
}

#[derive(Debug)]
pub enum Effect {
    Read { read: Read, serial: u64, query: Query },
    Find { slot: Slot, market: Market, order: Order, taken: Vec<OrderId> },
    Send(Cleared),
    RecordOrder(Order),
    RecordFill(Fill),
    Stream(Market),
    Notify(Notice),
}

#[derive(Debug)]
pub enum Query {
    Markets,
    Clock,
    Key,
    Terms(Market),
    Tickers(Vec<Market>),
    Book(Market),
    Trades(Market),
    Candles(Market, Interval, usize),
    Account,
    Orders,
    Fills(Option<Millis>),
}

#[derive(Debug)]
pub enum Reply {
    Markets(Vec<Market>),
    Clock(Drift),
    Key(KeyStatus),
    Terms(Terms),
    Tickers(Vec<Ticker>),
    Book(Book),
    Trades(Vec<Trade>),
    Candles(Vec<Candle>),
    Account(Account),
    Orders(Vec<Order>),
    Fills(Vec<Fill>),
}

/// A write that has passed the guards. Only the desk can make one, and it cannot be copied, so it
/// is sent at most once.
#[derive(Debug)]
pub struct Cleared(pub(super) Write);

impl Cleared {
    pub fn into_write(self) -> Write {
        self.0
    }
}

#[derive(Debug)]
pub enum Write {
    /// To be journalled as sent at `sent_at` before the first byte leaves.
    Place {
        market: Market,
        orders: Vec<(Slot, OrderRequest)>,
        sent_at: Millis,
    },
    Amend {
        market: Market,
        slot: Slot,
        order: Box<Order>,
        amendment: Amendment,
    },
    Cancel(Vec<(Slot, Order)>),
    CancelAll {
        market: Option<Market>,
        slots: Vec<Slot>,
    },
    Leverage {
        market: Market,
        leverage: Decimal,
        margin: Option<MarginMode>,
    },
    DeadMan(Option<Millis>),
}
