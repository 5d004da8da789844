//! What a venue's streams deliver.

use super::{Book, Fill, MarketId, Order, OrderId, Ticker, Trade, VenueError};

/// The state of one stream.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Link {
    /// The venue has no such stream, or none is wanted. Polling does its work.
    #[default]
    Absent,
    Connecting,
    /// Subscribed, and every change is being delivered.
    Live,
    Down(VenueError),
}

/// Public data. A later event of a kind outdates an earlier one, so these may be coalesced.
#[derive(Clone, Debug, PartialEq)]
pub enum MarketEvent {
    Link(Link),
    /// The top of the book, whole.
    Book(MarketId, Book),
    Tickers(Vec<Ticker>),
    /// Oldest first.
    Trades(MarketId, Vec<Trade>),
}

/// Private data, never dropped. It may repeat, or come before or after the reply it belongs to.
#[derive(Clone, Debug, PartialEq)]
pub enum AccountEvent {
    Link(Link),
    Order(Box<Order>),
    Fill(Box<Fill>),
    /// An acknowledged cancel or amendment failed after all; the order is as it was.
    ChangeRefused(OrderId, VenueError),
    /// Something changed that has to be read again: balances, positions or orders.
    Changed,
    /// Something that the trader must see, such as a liquidation.
    Alarm(String),
}
