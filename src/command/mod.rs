//! From typed text to a ticket, in two steps: [`parse`] reads syntax alone, and [`plan`] prices,
//! rounds and describes it against what the desk knows. Nothing here sends or remembers.

mod number;
mod parse;
mod plan;
mod promise;
mod scanner;
mod scene;
mod syntax;
mod ticket;

pub use parse::{VERBS, Verb, parse};
pub use plan::{check_trigger, closing_orders, describe, leg_execution, plan, restated};
pub use promise::{Promise, confirm};
pub use scanner::SyntaxError;
pub use scene::{LiveOrders, Quotes, Scene};
pub use syntax::{Anchor, Command, Entry, Offset, Price, Selection, Shape, Size};
pub use ticket::{Action, Revision, Ticket};
