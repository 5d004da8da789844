//! One order as the desk follows it, and how a venue's reports change it in any order of arrival.

use rust_decimal::Decimal;

use crate::domain::intent::Tries;
use crate::domain::{Amendment, Millis, Order, Status, VenueError};

/// Names an order within one run, whichever ids it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Slot(pub(super) u64);

#[derive(Clone, Debug)]
pub struct Tracked {
    pub slot: Slot,
    pub order: Order,
    pub change: Option<Change>,
    /// The cancels and amendments that were refused or never showed.
    pub failed_changes: Tries,
    /// The last list of open orders lacked it, and what became of it is not known yet.
    pub is_missing: bool,
    /// It came from the journal, so no reply to it is awaited here.
    pub is_foreign: bool,
    /// It counts as rejected only because the venue never got it.
    pub never_arrived: bool,
    /// Why an exit that it carried was refused or is in doubt.
    pub exit_refusal: Option<VenueError>,
    /// When it was last heard to have traded or ended; 0 if not in this run.
    pub traded_at: Millis,
    /// Its final status is our conclusion, which any word from the venue overrides.
    pub(super) is_presumed: bool,
    /// A look-up has confirmed its final state, the filled size included.
    pub(super) is_confirmed: bool,
    pub(super) is_confirmation_wanted: bool,
    /// Its id comes from a look-up, which may have gone by its terms.
    pub(super) was_matched: bool,
    /// The serial of the event that last told of it.
    pub(super) heard: u64,
    pub(super) inquiry: Option<Inquiry>,
}

/// A cancel or an amendment that was asked for and has not been seen to happen.
#[derive(Clone, Copy, Debug)]
pub struct Change {
    /// `None` for a cancel.
    pub amendment: Option<Amendment>,
    /// When the reply came, unless it is still awaited.
    pub answered_at: Option<Millis>,
    /// An intent sent it and will send it again, so its loss is no news.
    pub is_repeated: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Inquiry {
    /// `None` while a look-up is under way.
    pub due: Option<Millis>,
    pub attempts: u32,
}

impl Tracked {
    pub(super) fn new(slot: Slot, order: Order, heard: u64) -> Self {
        Self {
            slot,
            order,
            change: None,
            failed_changes: Tries::default(),
            is_missing: false,
            is_foreign: false,
            never_arrived: false,
            exit_refusal: None,
            traded_at: 0,
            is_presumed: false,
            is_confirmed: false,
            is_confirmation_wanted: false,
            was_matched: false,
            heard,
            inquiry: None,
        }
    }

    /// Its status, or what is happening to it.
    pub fn state(&self) -> &'static str {
        match self.change {
            _ if self.order.status.is_final() || self.order.status == Status::Unknown => {
                self.order.status.label()
            }
            Some(Change { amendment: None, .. }) => "cancelling",
            Some(_) => "changing",
            None if self.is_missing => "checking",
            None => self.order.status.label(),
        }
    }

    pub fn is_being_looked_for(&self) -> bool {
        self.inquiry.is_some()
    }

    /// The venue cannot say what became of it.
    pub fn is_given_up(&self) -> bool {
        self.order.status == Status::Unknown && !self.is_being_looked_for()
    }

    /// Something about it is in question, and an answer can be expected.
    pub fn is_pending(&self) -> bool {
        !self.is_settled() && !self.is_given_up()
    }

    /// A cancel can be reported before the last fill.
    pub fn may_have_filled_more(&self) -> bool {
        self.order.status == Status::Cancelled && !self.is_confirmed
    }

    pub fn awaits_reply(&self) -> bool {
        (self.order.status == Status::Sending && !self.is_foreign)
            || self.change.is_some_and(|change| change.answered_at.is_none())
    }

    /// Nothing about it is in question.
    pub fn is_settled(&self) -> bool {
        match self.order.status {
            Status::Sending | Status::Unknown | Status::Accepted => false,
            // An order that cannot rest is only passing through the book.
            Status::Open if !self.order.time_in_force.rests() && !self.order.kind.is_trigger() => false,
            Status::Open | Status::Odd => self.change.is_none() && !self.is_missing,
            _ => true,
        }
    }

    pub(super) fn inquire(&mut self, at: Millis) {
        let inquiry = self.inquiry.get_or_insert(Inquiry { due: Some(at), attempts: 0 });
        inquiry.due = inquiry.due.map(|due| due.min(at));
    }

    /// Ends it on our own reasoning.
    pub(super) fn presume(&mut self, status: Status, note: String) {
        if !self.order.status.is_final() {
            self.order.status = status;
            self.order.note = Some(note);
            self.is_presumed = true;
        }
    }

    pub(super) fn absorb(&mut self, report: Order) {
        let ours = &mut self.order;
        let was_ended = ours.status.is_final() && !self.is_presumed;
        let is_dated = report.updated_at > 0 && ours.updated_at > 0;
        let is_outdated = (is_dated && report.updated_at < ours.updated_at) || report.filled < ours.filled;
        let takes_status = match (was_ended, report.status.is_final()) {
            (false, true) => true,
            (false, false) => !is_outdated || ours.status != Status::Open,
            (true, true) => report.status == Status::Filled,
            (true, false) => is_dated && report.updated_at > ours.updated_at && !is_outdated,
        };
        // Where a change gives it a new id, a late report must not bring the old one back.
        if !is_outdated || ours.id.is_none() || report.stable_id.is_none() {
            ours.id = report.id.or(ours.id.take());
        }
        ours.stable_id = report.stable_id.or(ours.stable_id.take());
        ours.intent = ours.intent.take().or(report.intent);
        ours.client_id = ours.client_id.take().or(report.client_id);
        if ours.exits.is_empty() {
            ours.exits = report.exits;
        }
        if report.filled >= ours.filled {
            ours.filled = report.filled;
            ours.average_price = report.average_price.or(ours.average_price);
        }
        if takes_status {
            ours.status = report.status;
            ours.note = report.note;
            (self.is_presumed, self.is_missing) = (false, false);
        }
        // An odd row's missing numbers must not replace ones that are known.
        if report.status != Status::Odd && (takes_status || !is_outdated && !was_ended) {
            // Venues list a market order as a limit at its bound, which is no price to show.
            if ours.price.is_some() {
                ours.price = report.price.or(ours.price);
            }
            ours.trigger = report.trigger.or(ours.trigger);
            if !report.size.is_zero() || ours.kind.is_trigger() {
                ours.size = report.size;
            }
            ours.margin = report.margin.or(ours.margin);
            ours.expires_at = report.expires_at.or(ours.expires_at);
        }
        ours.updated_at = ours.updated_at.max(report.updated_at);
    }

    /// Fills decide: whatever was reported, an order whose size has traded is filled.
    pub(super) fn count_fills(&mut self, traded: Decimal, average_price: Option<Decimal>) {
        let order = &mut self.order;
        if traded > order.filled || (traded == order.filled && order.average_price.is_none()) {
            (order.filled, order.average_price) = (traded, average_price);
        }
        let asked = self.change.and_then(|change| change.amendment).map(|amendment| amendment.size);
        let size = order.size.max(asked.unwrap_or_default());
        if size > Decimal::ZERO && order.filled >= size {
            (order.status, order.note, self.is_presumed) = (Status::Filled, None, false);
        } else if order.filled > Decimal::ZERO {
            let was_written_off = self.is_presumed && order.status != Status::Cancelled;
            if was_written_off
                || matches!(order.status, Status::Sending | Status::Unknown) && !self.is_missing
            {
                (order.status, order.note, self.is_presumed) = (Status::Accepted, None, false);
            }
        }
    }
}
