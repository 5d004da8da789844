//! The stops that a trader has asked for, reckoned from the commands and the venue's ledger and not
//! from the desk's intents.

use rust_decimal::Decimal;
use tickdesk::desk::{Severity, Slot};
use tickdesk::domain::OrderKind;
use tickdesk::sandbox::engine::Status as Truth;
use tickdesk::sandbox::{Ledger, LedgerFill, LedgerOrder};

use super::{Drill, wire_id};

#[derive(Default)]
pub struct AskedStops(Vec<Ask>);

struct Ask {
    extent: Extent,
    /// How many fills the ledger had, and how many notices the desk had given, when it was asked.
    fills: usize,
    notices: usize,
}

enum Extent {
    WholePosition,
    Size(Decimal),
    FillsOf(Slot),
}

impl AskedStops {
    /// A guard or the account's state may refuse the command, as they would a trader.
    /// Returns whether it was sent.
    pub fn try_send(&mut self, drill: &mut Drill, text: &str) -> bool {
        let ledger = drill.front.ledger();
        // A stop for a position that is no longer as the desk shows it is owed nothing.
        let is_position_known = drill.position() == position(&ledger) && drill.traded() == traded(&ledger);
        let stops = || drill.desk().blotter.live().filter(|it| it.order.kind == OrderKind::Stop);
        let cancels_a_stop =
            text == "cancel all" || stops().any(|it| text == format!("cancel {}", it.order.reference()));
        if drill.try_send(text).is_err() {
            return false;
        }
        if cancels_a_stop {
            self.0.clear();
        }
        let orders = drill.desk().ticket().orders();
        let extent = match text {
            _ if text.contains(" sl ") => Extent::FillsOf(orders[0].slot),
            _ if !text.starts_with("stop") || !is_position_known => return true,
            _ if text.starts_with("stop at") => Extent::WholePosition,
            _ => Extent::Size(orders[0].order.size),
        };
        self.0.push(Ask { extent, fills: ledger.fills.len(), notices: drill.notices.len() });
        true
    }

    pub fn check(&self, drill: &Drill) -> Result<(), String> {
        let ledger = drill.front.ledger();
        let wanted = self.wanted(&ledger, drill);
        let cover = cover(&ledger);
        if cover >= wanted {
            return Ok(());
        }
        Err(format!("stops for {cover} of {wanted}, and no alarm: {:#?}", drill.notices))
    }

    /// Whether any stop is owed, and all that are stand.
    pub fn are_standing(&self, ledger: &Ledger, drill: &Drill) -> bool {
        let wanted = self.wanted(ledger, drill);
        !wanted.is_zero() && cover(ledger) >= wanted
    }

    /// What the present position is owed, by the asks that no alarm has followed.
    fn wanted(&self, ledger: &Ledger, drill: &Drill) -> Decimal {
        let held = position(ledger);
        let opened_at = opening_fill(ledger);
        let size = |ask: &Ask| match ask.extent {
            Extent::FillsOf(entry) => {
                let id = drill.order(entry).id.as_ref();
                let is_its = |fill: &&LedgerFill| {
                    id.is_some_and(|id| wire_id(id) == fill.wire_order) && fill.buy == held.is_sign_positive()
                };
                ledger.fills[opened_at..].iter().filter(is_its).map(|fill| fill.size).sum()
            }
            _ if ask.fills <= opened_at => Decimal::ZERO,
            Extent::WholePosition => held.abs(),
            Extent::Size(size) => size,
        };
        let asked: Decimal = self.0.iter().filter(|ask| !has_alarmed(ask, drill)).map(size).sum();
        asked.min(held.abs())
    }
}

/// An alarm that was called off afterwards excuses nothing.
fn has_alarmed(ask: &Ask, drill: &Drill) -> bool {
    let since = drill.notices[ask.notices..].iter().rev();
    let standing = since.take_while(|notice| !notice.text.starts_with("Protected again"));
    let mut alarms = standing.filter(|notice| notice.severity == Severity::Alarm);
    alarms.any(|alarm| alarm.text.contains("UNPROTECTED") || alarm.text.contains("NOT PLACED"))
}

pub fn check_no_exit_is_left_over(ledger: &Ledger) -> Result<(), String> {
    let held = position(ledger);
    let has_a_use = |exit: &LedgerOrder| {
        let is_its_entry =
            |it: &LedgerOrder| it.status == Truth::Open && !it.reduce_only && it.buy != exit.buy;
        closes(exit, held) || ledger.orders.iter().any(is_its_entry)
    };
    let is_live = |it: &&LedgerOrder| matches!(it.status, Truth::Open | Truth::Untriggered | Truth::Dormant);
    match ledger.orders.iter().filter(is_live).find(|it| it.reduce_only && !has_a_use(it)) {
        Some(exit) => Err(format!("left over at a position of {held}: {exit:?}")),
        None => Ok(()),
    }
}

fn closes(exit: &LedgerOrder, held: Decimal) -> bool {
    !held.is_zero() && exit.buy == held.is_sign_negative()
}

fn cover(ledger: &Ledger) -> Decimal {
    let held = position(ledger);
    let stops = ledger.orders.iter().filter(|it| it.is_stop && it.status == Truth::Untriggered);
    let size = |stop: &LedgerOrder| if stop.whole_position { held.abs() } else { stop.size };
    stops.filter(|stop| closes(stop, held)).map(size).sum()
}

fn position(ledger: &Ledger) -> Decimal {
    ledger.positions.iter().map(|position| position.size).sum()
}

fn traded(ledger: &Ledger) -> Decimal {
    ledger.fills.iter().map(|fill| fill.size).sum()
}

/// The index of the fill that took the position from flat, or from the other side, for the last time.
fn opening_fill(ledger: &Ledger) -> usize {
    let mut held = Decimal::ZERO;
    let mut opening = 0;
    for (index, fill) in ledger.fills.iter().enumerate() {
        let after = held + if fill.buy { fill.size } else { -fill.size };
        if held * after <= Decimal::ZERO {
            opening = index;
        }
        held = after;
    }
    opening
}
