//! The inside of the `tickdesk` binary, exposed for its tests only.
//!
//! What users may rely on is the command line, its JSON and the files.
#![doc(hidden)]

pub mod cli;
pub mod command;
pub mod desk;
pub mod domain;
pub mod net;
pub mod runtime;
pub mod sandbox;
pub mod store;
mod ui;
pub mod venue;
