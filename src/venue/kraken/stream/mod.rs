//! The two sockets. They share nothing: market data comes from the Unified one, and the account from
//! the older v1, because the Unified one does not take Futures keys.

mod depth;
pub mod private;
pub mod public;
