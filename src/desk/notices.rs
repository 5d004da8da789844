//! What the trader is told about their orders, in words.

use super::blotter::Tracked;
use crate::command::describe;
use crate::domain::amount::plain;
use crate::domain::{Catalogue, Fill, Millis, Status};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    Info,
    Fill,
    Warning,
    /// Stays on screen until the trader has seen it.
    Alarm,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notice {
    pub at: Millis,
    pub profile: String,
    pub severity: Severity,
    pub text: String,
}

/// The alarm for an order that has come back other than it was sent.
pub fn wrong_terms(before: &Tracked, after: &Tracked, catalogue: &Catalogue) -> Option<String> {
    let order = &after.order;
    let is_first_word = matches!(before.order.status, Status::Sending | Status::Accepted)
        && before.change.is_none()
        && !before.is_foreign;
    // A venue may trim a reduce-only order, but nothing else should change.
    let is_resized = !order.reduce_only && order.size != before.order.size;
    (is_first_word && (order.price != before.order.price || is_resized)).then(|| {
        let [sent, held] = [&before.order, order].map(|order| describe(order, catalogue));
        format!("WRONG TERMS: {sent} was sent, and the venue holds {held}. Check it, or cancel it.")
    })
}

/// What there is to say of a change to an order. `was_ours`: some process of ours ended it.
pub fn of_order(
    before: &Tracked,
    after: &Tracked,
    was_ours: bool,
    catalogue: &Catalogue,
) -> Option<(Severity, String)> {
    let order = &after.order;
    let gave_up = after.is_given_up() && before.is_being_looked_for();
    let was_amended =
        before.change.is_some_and(|change| change.amendment.is_some_and(|to| to.is_met_by(order)));
    if before.order.status == order.status && before.order.filled == order.filled && !gave_up && !was_amended
    {
        return None;
    }
    let name = describe(order, catalogue);
    let note = order.note.as_ref().map(|note| format!(" {note}")).unwrap_or_default();
    let price_text =
        |price| catalogue.get(&order.market).map_or(plain(price), |market| market.price_text(price));
    let at = order.average_price.map(|price| format!(" at {}", price_text(price))).unwrap_or_default();
    Some(match order.status {
        Status::Filled => (Severity::Fill, format!("Filled{at}: {name}.")),
        Status::Cancelled => {
            let was_asked = was_ours || before.change.is_some_and(|change| change.amendment.is_none());
            let part = if order.filled.is_zero() {
                String::new()
            } else {
                format!(" after {} filled", plain(order.filled))
            };
            match was_asked {
                true => (Severity::Info, format!("Cancelled{part}: {name}.")),
                false => (Severity::Warning, format!("Cancelled at the venue{part}: {name}.{note}")),
            }
        }
        _ if order.filled > before.order.filled => {
            (Severity::Fill, format!("{} filled{at}: {name}.", plain(order.filled)))
        }
        Status::Rejected => (Severity::Warning, format!("Refused: {name}.{note}")),
        Status::Unknown if gave_up => {
            let id = order.short_reference();
            (Severity::Alarm, format!("The venue cannot say what became of {name}.{note} Then: dismiss {id}"))
        }
        Status::Unknown => {
            (Severity::Warning, format!("UNKNOWN: {name} may be live. Asking the venue.{note}"))
        }
        Status::Odd => (Severity::Warning, format!("The venue lists {name} in an odd way.{note}")),
        Status::Open if was_amended => (Severity::Info, format!("Changed: {name}.")),
        Status::Open => (Severity::Info, format!("Open: {name}.")),
        Status::Dismissed => (Severity::Info, format!("Dismissed: {name}.")),
        Status::Sending | Status::Accepted => return None,
    })
}

pub fn of_stray_fill(fill: &Fill, catalogue: &Catalogue) -> String {
    let market = catalogue.name_of(&fill.market);
    format!("Filled at {}: {} {} {market}.", plain(fill.price), fill.side.label(), plain(fill.size))
}
