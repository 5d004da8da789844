//! Turns a command into a ticket, or into the reason why the venue or the market would not take it.

mod account;
mod change;
mod entry;
mod exit;
mod review;
mod rules;
mod tactic;
#[cfg(test)]
mod tests;

pub use exit::closing_orders;
pub use review::describe;

use super::{Action, Command, Scene, Ticket};

/// A ticket, or one or two sentences on why there is none.
type Planned = Result<Ticket, String>;

pub fn plan(command: &Command, scene: &Scene) -> Planned {
    match command {
        Command::Entry(entry) => entry::plan(entry, scene),
        Command::Protect { kind, size, margin, trigger, limit } => {
            exit::protect(*kind, *size, *margin, *trigger, *limit, scene)
        }
        Command::Close { size, margin } => exit::close(*size, *margin, scene),
        Command::Flatten { .. } => Ok(exit::flatten(scene)),
        Command::Move { order, to } => change::reprice(scene.order(order)?, *to, scene),
        Command::Resize { order, to } => change::resize(scene.order(order)?, *to, scene),
        Command::Cancel(selection) => change::cancel(selection, scene),
        Command::Dismiss { order } => change::dismiss(scene.order(order)?, scene),
        Command::Tactic(whole, shape) => tactic::plan(whole, *shape, scene),
        Command::Alert(price) => tactic::alert(*price, scene),
        Command::Kill(id) => {
            let number = id.to_string().parse().map_err(|_| "A task's id is a whole number.")?;
            Ok(Ticket::new(
                Action::Kill(number),
                format!("KILL task {number}, and cancel its resting orders"),
            ))
        }
        Command::Leverage(leverage) => account::leverage(*leverage, scene),
        Command::DeadMan(timeout) => account::dead_man(*timeout, scene),
        Command::Use(_) | Command::Market(_) => {
            Err("This only switches the console's view. On the command line use -p and -m.".to_owned())
        }
    }
}
