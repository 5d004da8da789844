//! What `exec` prints: the review before, and afterwards what was really done.

use serde_json::{Value, json};

use crate::cli::{Failure, json, output};
use crate::command::{Action, Ticket};
use crate::desk::Desk;
use crate::domain::Order;

#[derive(Default)]
pub struct Report {
    pub orders: Vec<Value>,
    pub tasks: Vec<Value>,
    pub failures: Vec<Failure>,
    pub was_sent: bool,
    /// The whole result of a dry run.
    pub preview: Option<Value>,
    /// The notices that have been printed.
    pub said: Vec<String>,
}

impl Report {
    pub fn deliver(self, as_json: bool) -> Result<(), Failure> {
        let messages: Vec<String> =
            self.failures.iter().map(|failure| failure.message().to_owned()).collect();
        let worst = self.failures.into_iter().max_by_key(Failure::exit_code);
        match (self.preview, as_json) {
            (Some(preview), false) => output::print(preview["review"].as_str().unwrap_or_default()),
            // Notes are printed with the notices.
            (None, false) if self.was_sent => {
                output::print_rows(
                    self.orders,
                    &json::ORDER_COLUMNS[..json::ORDER_COLUMNS.len() - 1],
                    false,
                    "",
                );
            }
            (None, false) => {}
            (preview, true) => {
                let mut result =
                    preview.unwrap_or_else(|| json!({ "orders": self.orders, "tasks": self.tasks }));
                if let Some(failure) = &worst {
                    result["error"] = json!({ "code": failure.code(), "message": messages.join(" ") });
                }
                output::print_json(&result);
            }
        }
        let unsaid: Vec<String> =
            messages.into_iter().filter(|message| !self.said.contains(message)).collect();
        worst.map_or(Ok(()), |failure| Err(failure.reworded(|_| unsaid.join("\n"))))
    }
}

pub fn review(desk: &Desk, ticket: &Ticket) -> String {
    let profile = &desk.profile;
    let venue = format!(
        "{} {} ({}), profile {}",
        profile.venue,
        profile.network,
        profile.realm.label(),
        profile.name
    );
    let mut lines = vec![ticket.headline.clone(), format!("  {:<13}{venue}", "Venue")];
    lines.extend(ticket.details.iter().map(|(label, value)| format!("  {label:<13}{value}")));
    lines.extend(ticket.warnings.iter().map(|warning| format!("  ! {warning}")));
    lines.join("\n")
}

pub fn previewed(ticket: &Ticket) -> Vec<Value> {
    let orders = match &ticket.action {
        Action::Place(request) | Action::Replace(_, request) => vec![request.to_order(0)],
        Action::Close { orders, .. } => orders.iter().map(|request| request.to_order(0)).collect(),
        Action::Amend(order, to) => vec![to.applied_to(order)],
        Action::Revise(revision) => vec![revision.to.clone()],
        Action::Cancel(orders) => orders.clone(),
        _ => Vec::new(),
    };
    let preview = |order: &Order| {
        let mut row = json::order(order);
        row["status"] = json!("preview");
        row
    };
    orders.iter().map(preview).collect()
}
