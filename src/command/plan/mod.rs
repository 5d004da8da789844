//! Turns a command into a ticket, or into the reason why the venue or the market would not take it.

mod account;
mod change;
mod entry;
mod exit;
mod protect;
mod review;
mod rules;
mod tactic;
mod task;
#[cfg(test)]
mod tests;

pub use change::restated;
pub use exit::closing_orders;
pub use protect::execution as leg_execution;
pub use review::{crosses, describe};
pub use rules::check_trigger;

use super::{Command, Scene, Ticket};

/// A ticket, or one or two sentences on why there is none.
type Planned = Result<Ticket, String>;

pub fn plan(command: &Command, scene: &Scene) -> Planned {
    match command {
        Command::Entry(entry) => entry::plan(entry, scene),
        Command::Protect { kind, size, margin, trigger, limit } => {
            protect::plan(*kind, *size, *margin, *trigger, *limit, scene)
        }
        Command::Close { size, margin } => exit::close(*size, *margin, scene),
        Command::Flatten { .. } => Ok(exit::flatten(scene)),
        Command::Move { order, to } => change::reprice(scene.order(order)?, *to, scene),
        Command::Resize { order, to } => change::resize(scene.order(order)?, *to, scene),
        Command::Cancel(selection) => change::cancel(selection, scene),
        Command::Dismiss { order } => change::dismiss(scene.order(order)?, scene),
        Command::Tactic(whole, shape) => tactic::plan(whole, *shape, scene),
        Command::Alert(price) => tactic::alert(*price, scene),
        Command::Kill(id) => task::kill(*id, scene),
        Command::Resume(id) => task::resume(*id, scene),
        Command::Leverage(leverage) => account::leverage(*leverage, scene),
        Command::DeadMan(timeout) => account::dead_man(*timeout, scene),
        Command::Use(_) | Command::Market(_) => {
            Err("This only switches the console's view. On the command line use -p and -m.".to_owned())
        }
    }
}
