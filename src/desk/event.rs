//! What goes into a desk and what comes out.

use rust_decimal::Decimal;

use super::{Notice, Read, Slot, Topic};
use crate::domain::{
    Account, AccountEvent, Amendment, Book, Candle, Cause, Digest, Drift, Fill, IntentKey, Interval,
    KeyStatus, Lookup, MarginMode, Market, MarketEvent, MarketId, Millis, Order, OrderId, OrderRequest,
    Outcome, Placement, Record, Tending, Terms, Ticker, Trade, VenueError,
};

/// How long a write that takes risk off waits for the journal before it goes without.
const EXIT_PATIENCE: Millis = 300;
const ENTRY_PATIENCE: Millis = 3000;

#[derive(Debug)]
pub enum Event {
    /// Time has passed.
    Tick,
    Journal(Digest),
    Tending(Tending),
    /// A one-shot desk sees to the protection in this market, or in all, for as long as it runs.
    Attend(Option<MarketId>),
    /// Leaves this intent for the process that tends.
    Offer(IntentKey),
    /// The process is ending: it finishes its exits and protection, and trades by no tactic any more.
    WindDown,
    /// It ends now, and leaves its intents to whoever tends next.
    Leave,
    /// When a heartbeat was sent, if the venue took it.
    Beat(Result<Millis, VenueError>),
    Watch(MarketId),
    Interval(Interval),
    Refresh(Vec<Read>),
    Read {
        topic: Topic,
        serial: u64,
        result: Result<Reply, VenueError>,
    },
    Market(MarketEvent),
    Account(AccountEvent),
    Placed(Slot, Outcome<Placement>),
    /// The reply to a cancel or an amendment.
    ChangeSent(Slot, Outcome<()>),
    /// A write for these orders was not sent, because another process had changed its intent.
    Withheld(Vec<Slot>),
    AllCancelled(Vec<Slot>, Outcome<()>),
    SweepWithheld(Vec<Slot>),
    LeverageSet(Outcome<()>),
    DeadManSet(Option<Millis>, Outcome<()>),
    DeadManRenewed(Outcome<()>),
    Found(Slot, Result<Lookup, VenueError>),
    /// A fault on this machine that the trader should hear of.
    Trouble(String),
}

#[derive(Debug)]
pub enum Effect {
    Read {
        topic: Topic,
        serial: u64,
        query: Query,
    },
    Find {
        slot: Slot,
        market: Box<Market>,
        order: Order,
        taken: Vec<OrderId>,
    },
    Send(Cleared),
    /// One entry of the journal, which nothing waits for.
    Record(Vec<Record>),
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
pub struct Cleared {
    pub(super) records: Vec<Record>,
    pub(super) write: Write,
}

/// What became of the entry that a write waits for.
#[derive(Clone, Debug)]
pub enum Journalled {
    Yes,
    /// Another process has changed the intent that the write is for.
    Outdated,
    Failed(String),
}

impl Cleared {
    /// The entry that must be on disk before the first byte leaves. Often it is empty.
    pub fn take_records(&mut self) -> Vec<Record> {
        std::mem::take(&mut self.records)
    }

    pub fn patience(&self) -> Millis {
        if self.write.adds_exposure() { ENTRY_PATIENCE } else { EXIT_PATIENCE }
    }

    /// The write to send, or else the events that tell the desk why it was not.
    pub fn release(self, journalled: Journalled) -> Result<Write, Vec<Event>> {
        match (journalled, self.write) {
            (Journalled::Failed(reason), write) if write.adds_exposure() => {
                let message =
                    format!("{reason} No new order is sent until it can be; cancel and close still work.");
                let refused =
                    |slot| Event::Placed(slot, Outcome::Rejected(VenueError::new(Cause::Refused, &message)));
                Err(write.slots().into_iter().map(refused).collect())
            }
            (Journalled::Outdated, Write::CancelAll { slots, .. }) => Err(vec![Event::SweepWithheld(slots)]),
            (Journalled::Outdated, write) => Err(vec![Event::Withheld(write.slots())]),
            (Journalled::Yes | Journalled::Failed(_), write) => Ok(write),
        }
    }
}

#[derive(Debug)]
pub enum Write {
    Place {
        market: Market,
        orders: Vec<(Slot, OrderRequest)>,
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
    /// The same call, made by an intent and not by the trader.
    RenewDeadMan(Option<Millis>),
}

impl Write {
    fn adds_exposure(&self) -> bool {
        matches!(self, Self::Place { orders, .. } if orders.iter().any(|(_, request)| !request.reduce_only))
    }

    fn slots(&self) -> Vec<Slot> {
        match self {
            Self::Place { orders, .. } => orders.iter().map(|(slot, _)| *slot).collect(),
            Self::Amend { slot, .. } => vec![*slot],
            Self::Cancel(orders) => orders.iter().map(|(slot, _)| *slot).collect(),
            Self::CancelAll { slots, .. } => slots.clone(),
            Self::Leverage { .. } | Self::DeadMan(_) | Self::RenewDeadMan(_) => Vec::new(),
        }
    }
}
