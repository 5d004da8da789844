//! What the trader is told about their orders, in words.

use super::tracked::{Slot, Tracked};
use super::{Desk, Effect};
use crate::command::describe;
use crate::domain::amount::plain;
use crate::domain::text::printable;
use crate::domain::{Fill, Millis, Status};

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

impl Desk {
    pub(super) fn notify(&mut self, severity: Severity, text: String) {
        let notice =
            Notice { at: self.now, profile: self.profile.name.clone(), severity, text: printable(&text) };
        self.effects.push(Effect::Notify(notice));
    }

    pub(super) fn name(&self, slot: Slot) -> String {
        self.blotter
            .get(slot)
            .map_or("an order".to_owned(), |tracked| describe(&tracked.order, &self.catalogue))
    }

    pub(super) fn announce(&mut self, before: Option<&Tracked>, after: &Tracked) {
        let Some(before) = before else { return };
        let order = &after.order;
        let is_first_word =
            matches!(before.order.status, Status::Sending | Status::Accepted) && before.change.is_none();
        // A venue may trim a reduce-only order, but nothing else should come back other than it was sent.
        let is_resized = !order.reduce_only && order.size != before.order.size;
        if is_first_word && (order.price != before.order.price || is_resized) {
            let [sent, held] = [&before.order, order].map(|order| describe(order, &self.catalogue));
            self.receipt.was_refused = true;
            self.notify(
                Severity::Alarm,
                format!("WRONG TERMS: {sent} was sent, and the venue holds {held}. Check it, or cancel it."),
            );
        }
        let gave_up = order.status == Status::Unknown && before.inquiry.is_some() && after.inquiry.is_none();
        let was_amended =
            before.change.is_some_and(|change| change.amendment.is_some_and(|to| to.is_met_by(order)));
        if before.order.status == order.status
            && before.order.filled == order.filled
            && !gave_up
            && !was_amended
        {
            return;
        }
        let name = describe(order, &self.catalogue);
        let note = order.note.as_ref().map(|note| format!(" {note}")).unwrap_or_default();
        let price_text =
            |price| self.catalogue.get(&order.market).map_or(plain(price), |market| market.price_text(price));
        let at = order.average_price.map(|price| format!(" at {}", price_text(price))).unwrap_or_default();
        let (severity, text) = match order.status {
            Status::Filled => (Severity::Fill, format!("Filled{at}: {name}.")),
            Status::Cancelled => {
                let was_asked = before.change.is_some_and(|change| change.amendment.is_none());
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
            Status::Rejected if after.replaces_stop => (
                Severity::Alarm,
                format!("UNPROTECTED: the old stop is cancelled, and {name} was refused.{note}"),
            ),
            Status::Rejected => (Severity::Warning, format!("Refused: {name}.{note}")),
            Status::Unknown if gave_up => {
                let id = order.short_reference();
                (
                    Severity::Alarm,
                    format!("The venue cannot say what became of {name}.{note} Then: dismiss {id}"),
                )
            }
            Status::Unknown => {
                (Severity::Warning, format!("UNKNOWN: {name} may be live. Asking the venue.{note}"))
            }
            Status::Odd => (Severity::Warning, format!("The venue lists {name} in an odd way.{note}")),
            Status::Open if was_amended => (Severity::Info, format!("Changed: {name}.")),
            Status::Open => (Severity::Info, format!("Open: {name}.")),
            Status::Dismissed => (Severity::Info, format!("Dismissed: {name}.")),
            Status::Sending | Status::Accepted => return,
        };
        self.notify(severity, text);
    }

    /// A fill of an order that was never seen open: placed elsewhere, or a liquidation.
    pub(super) fn announce_stray_fill(&mut self, fill: &Fill) {
        let may_be_ours = self
            .blotter
            .live()
            .any(|tracked| tracked.order.id.is_none() && tracked.order.market == fill.market);
        let is_recent = fill.time - (self.venue_now() - self.now) > self.started_at;
        if is_recent && !may_be_ours {
            let market = self.catalogue.name_of(&fill.market);
            let text = format!(
                "Filled at {}: {} {} {market}.",
                plain(fill.price),
                fill.side.label(),
                plain(fill.size)
            );
            self.notify(Severity::Fill, text);
        }
    }
}
