//! What has become of the position that an intent stands on.
//!
//! Taking a stop away is the worst mistake here, so a position counts as closed only on a read that
//! is newer than all known trading, and as closed and opened again only if the fills add up exactly.

use rust_decimal::Decimal;

use super::facts::Facts;
use super::step::Step;
use crate::desk::blotter::Tracked;
use crate::desk::polls::Read;
use crate::domain::intent::Footing;
use crate::domain::{Fill, MarginMode, MarketId, Millis, Side};

/// How long a venue's list of positions may trail its fills.
const LONGEST_LAG: Millis = 30_000;
/// How long a process that is about to end waits for it to catch up.
const USUAL_LAG: Millis = 5000;

pub struct Holding {
    /// Signed. Unless it is `Sure`, this is what the intent's own orders imply.
    pub size: Decimal,
    /// What it would be, had only the intent's own orders traded since it was last seen.
    pub expected: Decimal,
    pub certainty: Certainty,
    /// Each time that it has gone flat or flipped since the intent was made, latest first.
    pub closes: Vec<Close>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Certainty {
    Sure,
    /// The account was read, and may not yet show the latest fill.
    Lagging,
    Unread,
}

#[derive(Clone, Copy)]
pub struct Close {
    /// The side that had opened the position.
    pub side: Side,
    /// One of the intent's own orders closed it.
    pub is_own: bool,
    /// What the intent's own orders have added since, signed.
    pub own_after: Decimal,
    /// Some of that was on `side`.
    pub has_own_entry_after: bool,
}

impl Holding {
    pub fn is_sure(&self) -> bool {
        self.certainty == Certainty::Sure
    }

    /// The size held on `side`; zero if the position is the other way.
    pub fn on(&self, side: Side) -> Decimal {
        side.signed(self.size).max(Decimal::ZERO)
    }

    pub fn close_of(&self, side: Side) -> Option<Close> {
        self.closes.iter().copied().find(|close| close.side == side)
    }
}

/// One position, and an intent's orders in it.
pub struct Stake<'a> {
    pub market: &'a MarketId,
    pub margin: Option<MarginMode>,
    /// The side that opened it, if the intent is about that side alone.
    pub side: Option<Side>,
    pub own: &'a [&'a Tracked],
}

/// A position that was known, for a walk through the fills to arrive at. Times are on the venue's clock.
struct Anchor {
    size: Decimal,
    read_at: Millis,
    known_at: Millis,
    /// How much the intent's own orders have traded since.
    own_since: Decimal,
}

impl Anchor {
    fn origin(footing: &Footing, own: &[&Tracked]) -> Self {
        let own_since = own.iter().map(|child| child.order.filled).sum();
        Self { size: footing.origin, read_at: footing.read_at, known_at: footing.made_at, own_since }
    }

    /// For when the origin was misread, or its fills are gone. Only if no order of its own has traded since.
    fn last_seen(footing: &Footing, own: Decimal, facts: &Facts) -> Option<Self> {
        let known_at = footing.seen_at + facts.schedule.at.offset;
        let anchor = Self { size: footing.seen, read_at: known_at, known_at, own_since: Decimal::ZERO };
        (footing.seen_at > 0 && own == footing.own).then_some(anchor)
    }
}

impl Stake<'_> {
    /// Asks for whatever read it lacks, and moves `footing` on when it is sure.
    pub fn read(&self, footing: &mut Footing, step: &mut Step, facts: &Facts) -> Holding {
        let own: Decimal = self.own.iter().map(|child| child.order.side.signed(child.order.filled)).sum();
        let expected = footing.seen + own - footing.own;
        let implied = |certainty| Holding { size: expected, expected, certainty, closes: Vec::new() };
        let is_readable = facts.scene.account.is_some_and(|account| {
            account.unread_positions == 0 || !facts.scene.held(self.market, self.margin).is_zero()
        });
        let fills_asked = facts.poll(Read::Fills).ended.map(|it| it.asked);
        let are_fills_fresh =
            fills_asked.is_some_and(|it| facts.blotter.is_reflected_by(it, Some(self.market)));
        if !facts.is_fresh(Read::Account, Some(self.market)) {
            step.wait_for(Read::Account);
            if !are_fills_fresh && !facts.is_account_streamed() {
                step.wait_for(Read::Fills);
            }
            return implied(Certainty::Unread);
        }
        if !is_readable {
            return implied(Certainty::Unread);
        }
        let size = facts.scene.held(self.market, self.margin);
        // Another process may have seen the position since our read was made.
        let seen_at = footing.seen_at.max(step.intent.created_at);
        if size != expected && seen_at <= facts.now && !facts.was_read_after(Read::Account, seen_at) {
            step.wait_for(Read::Account);
            return implied(Certainty::Unread);
        }
        let closes = self.replay(Anchor::origin(footing, self.own), size, facts);
        let closes = closes.or_else(|| self.replay(Anchor::last_seen(footing, own, facts)?, size, facts));
        let account_asked = facts.poll(Read::Account).succeeded.map(|it| it.asked.serial);
        let has_checked_fills = match closes {
            Some(_) => are_fills_fresh || (fills_asked.is_some() && facts.is_account_streamed()),
            None => are_fills_fresh && (size == expected || fills_asked.map(|it| it.serial) >= account_asked),
        };
        if !has_checked_fills {
            step.wait_for(Read::Fills);
            return implied(Certainty::Unread);
        }
        let age = self.age_of_last_fill(facts);
        let trails_own_fill = own != footing.own && (size == footing.seen || size.is_zero());
        let side = self.side.unwrap_or(if expected > Decimal::ZERO { Side::Buy } else { Side::Sell });
        let has_vanished = side.signed(expected) > Decimal::ZERO && side.signed(size) <= Decimal::ZERO;
        let is_unexplained = has_vanished && closes.iter().flatten().all(|close| close.side != side);
        let is_recent = age < USUAL_LAG || (0..USUAL_LAG).contains(&(facts.now - seen_at));
        let trails = trails_own_fill && size != expected && closes.is_none() && age < LONGEST_LAG;
        if trails || (is_unexplained && is_recent) {
            step.reads.extend([Read::Account.into(), Read::Fills.into()]);
            step.outlook.is_busy |= is_recent;
            return implied(Certainty::Lagging);
        }
        if self.own.iter().all(|child| !child.is_pending()) && (size, own) != (footing.seen, footing.own) {
            *footing = Footing { seen: size, own, seen_at: facts.now, ..*footing };
        }
        Holding { size, expected, certainty: Certainty::Sure, closes: closes.unwrap_or_default() }
    }

    fn age_of_last_fill(&self, facts: &Facts) -> Millis {
        let filled = self.own.iter().filter(|child| !child.order.filled.is_zero());
        filled.map(|child| age_of_fill(child, facts)).min().unwrap_or(Millis::MAX)
    }

    /// Walks the fills back from `size`. `None` unless they lead to `anchor`.
    fn replay(&self, anchor: Anchor, size: Decimal, facts: &Facts) -> Option<Vec<Close>> {
        let slack = facts.clock_slack();
        let mut closes = Vec::new();
        let mut position = size;
        let mut own_unseen = anchor.own_since;
        let mut own_after = Decimal::ZERO;
        let mut own_sides = Vec::new();
        let mut oldest_merged = Millis::MAX;
        let fills = || facts.blotter.fills().iter().rev().filter(|fill| fill.market == *self.market);
        // The time of the fill in hand, and the position after all the fills of that time.
        let mut instant = (Millis::MAX, size);
        for fill in fills() {
            let order = facts.blotter.with_id(&fill.order).map(|tracked| &tracked.order);
            if order.and_then(|order| order.margin).zip(self.margin).is_some_and(|(its, ours)| its != ours) {
                continue;
            }
            let may_be_earlier = own_unseen.is_zero() && fill.time <= anchor.known_at + slack;
            if (may_be_earlier && position == anchor.size) || fill.time < anchor.read_at - slack - 1000 {
                break;
            }
            if fill.time != instant.0 {
                instant = (fill.time, position);
            }
            let is_own = self.is_own(fill);
            let before = position - fill.side.signed(fill.size);
            let side = fill.side.opposite();
            let is_close = side.signed(before) > Decimal::ZERO && side.signed(position) <= Decimal::ZERO;
            let is_doubtful =
                || !closes_in_any_order(side, fills().filter(|it| it.time == fill.time), instant.1);
            // Part of a later order that is reported as one fill may have come before this.
            if is_close && !may_be_earlier && oldest_merged > fill.time && !is_doubtful() {
                closes.push(Close {
                    side,
                    is_own,
                    own_after,
                    has_own_entry_after: own_sides.contains(&side),
                });
            }
            if let Some(order) = order.filter(|it| it.time_in_force.rests() && fill.id == fill.order.as_str())
            {
                oldest_merged = oldest_merged.min(order.created_at);
            }
            if is_own {
                own_unseen -= fill.size;
                own_after += fill.side.signed(fill.size);
                own_sides.push(fill.side);
            }
            position = before;
        }
        (own_unseen.is_zero() && position == anchor.size).then_some(closes)
    }

    fn is_own(&self, fill: &Fill) -> bool {
        self.own.iter().any(|child| child.order.id.as_ref() == Some(&fill.order))
    }
}

/// Fills of one instant may have come in any order. `after` is the position that they left.
fn closes_in_any_order<'a>(side: Side, fills: impl Iterator<Item = &'a Fill>, after: Decimal) -> bool {
    let before = after - fills.map(|fill| fill.side.signed(fill.size)).sum::<Decimal>();
    after.is_zero() || (side.signed(before) > Decimal::ZERO && side.signed(after) < Decimal::ZERO)
}

/// How long ago `order` last traded, by the venue's word where it gives one.
pub fn age_of_fill(order: &Tracked, facts: &Facts) -> Millis {
    let by_venue = facts.scene.now - order.order.updated_at.max(order.order.created_at);
    if order.order.updated_at > 0 { by_venue } else { by_venue.min(facts.now - order.traded_at) }
}
