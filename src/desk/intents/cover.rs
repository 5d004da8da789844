//! Cover: the size that live stops would close. This is the one check that a position has its stop.

use std::collections::BTreeMap;

use rust_decimal::Decimal;

use super::facts::Facts;
use super::step::Claim;
use crate::command::Scene;
use crate::desk::Severity;
use crate::desk::blotter::{Blotter, Tracked};
use crate::domain::amount::plain;
use crate::domain::{MarginMode, MarketId, Millis, Order, OrderKind, Position, Side, Status, Triggers};

/// How long cover may be short, as it is for a moment whenever a position grows. With the time that
/// it takes to learn of it, the alarm sounds within four seconds.
const PATIENCE: Millis = 3500;
/// A stop that has just appeared may turn out to be another intent's, there for another entry.
const STRANGERS_TRIAL: Millis = 1000;

/// The exits of one position that would trade if the price reached them.
pub struct Cover {
    /// Never more than the position.
    pub size: Decimal,
    /// The triggers that are nearest to the market.
    pub stop: Option<Decimal>,
    pub target: Option<Decimal>,
}

impl Cover {
    pub fn of(position: &Position, scene: &Scene, blotter: &Blotter) -> Self {
        let side = position.closing_side();
        let exits = || standing(&position.market, side, scene.mode(position.margin), scene, blotter);
        let triggers = |kind| exits().filter(move |it| it.kind == kind).filter_map(|it| it.trigger);
        Self {
            size: total(exits(), position.size.abs()),
            stop: triggers(OrderKind::Stop).min_by_key(|trigger| side.signed(*trigger)),
            target: triggers(OrderKind::TakeProfit).max_by_key(|trigger| side.signed(*trigger)),
        }
    }
}

/// Whether the exits that `entry` carried can fire. Most venues do not say what they do on a part fill.
pub fn has_armed_exits(entry: &Tracked, can: Option<Triggers>) -> bool {
    let follow = can.is_some_and(|can| can.exits_follow_size);
    entry.order.status == Status::Filled || (follow && !entry.order.filled.is_zero())
}

/// A stop at market trades once, so what it has left will not rest, even if its end has not been heard of.
pub fn is_spent(stop: &Order) -> bool {
    stop.price.is_none() && !stop.filled.is_zero()
}

fn standing<'a>(
    market: &'a MarketId,
    side: Side,
    margin: Option<MarginMode>,
    scene: &'a Scene,
    blotter: &'a Blotter,
) -> impl Iterator<Item = &'a Order> {
    let mark = scene.catalogue.get(market).and_then(|market| scene.quotes(market).reference());
    let is_dormant = move |order: &Order| {
        let Some((intent, leg)) = scene.leg_of(order) else { return false };
        let entry = intent.protection().and_then(|it| blotter.with_client_id(it.entry.as_ref()?));
        let is_attached = !leg.holds(order) || order.client_id == leg.attached;
        // A stop of our own that went ahead of its entry is not there for what was held before.
        entry.is_some_and(|entry| {
            entry.order.filled.is_zero()
                || (is_attached && !has_armed_exits(entry, scene.capabilities.triggers))
        })
    };
    let is_stranded = move |order: &Order| {
        let has_fired = order.trigger.zip(mark).is_none_or(|(trigger, mark)| !side.is_worse(trigger, mark));
        let is_out_of_reach = order.price.zip(mark).is_some_and(|(limit, mark)| side.is_worse(mark, limit));
        order.kind == OrderKind::Stop && ((has_fired && is_out_of_reach) || is_spent(order))
    };
    let listed =
        blotter.live_exits().filter(|it| !(it.is_missing && it.is_being_looked_for())).map(|it| &it.order);
    listed.filter(move |order| {
        (&order.market, order.side, order.status) == (market, side, Status::Open)
            && order.kind.is_trigger()
            && order.margin.zip(margin).is_none_or(|(its, ours)| its == ours)
            && !is_dormant(order)
            && !is_stranded(order)
    })
}

fn total<'a>(exits: impl Iterator<Item = &'a Order>, held: Decimal) -> Decimal {
    let stops = exits.filter(|order| order.kind == OrderKind::Stop);
    let sizes = stops.map(|stop| if stop.follows_position() { held } else { stop.remaining() });
    sizes.fold(Decimal::ZERO, Decimal::saturating_add).min(held)
}

/// The cover that stops placed elsewhere give. `side` is theirs.
pub fn foreign_stops(
    market: &MarketId,
    side: Side,
    margin: Option<MarginMode>,
    held: Decimal,
    facts: &Facts,
) -> Decimal {
    total(standing(market, side, margin, &facts.scene, facts.blotter).filter(|it| it.intent.is_none()), held)
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    market: MarketId,
    /// The side that opened the position.
    side: Side,
    margin: Option<MarginMode>,
}

#[derive(Clone, Copy)]
struct Shortfall {
    since: Millis,
    held: Decimal,
    wanted: Decimal,
    has_sounded: bool,
    /// Since when it has been made up by stops of no known intent.
    made_up_at: Option<Millis>,
}

#[derive(Default)]
pub struct CoverAlarm {
    shortfalls: BTreeMap<Place, Shortfall>,
    /// The cover that there was before a stop that no intent tends was lost.
    remembered: BTreeMap<Place, Decimal>,
}

impl CoverAlarm {
    /// Whether cover is short somewhere, and the alarm for that has yet to sound.
    pub fn is_counting(&self) -> bool {
        self.shortfalls.values().any(|shortfall| !shortfall.has_sounded && shortfall.made_up_at.is_none())
    }

    /// `stop` was placed elsewhere, and has ended unasked without closing all that it covered.
    pub fn note_loss(&mut self, stop: &Order, scene: &Scene, blotter: &Blotter) {
        let place = Place {
            market: stop.market.clone(),
            side: stop.side.opposite(),
            margin: scene.mode(stop.margin),
        }
        .named(scene);
        let held = place.held(scene);
        let others = total(standing(&stop.market, stop.side, place.margin, scene, blotter), held);
        let before = if stop.size.is_zero() { held } else { others.saturating_add(stop.remaining()) };
        let remembered = self.remembered.entry(place).or_default();
        *remembered = before.max(*remembered);
    }

    /// Returns what there is to say.
    pub fn check(&mut self, claims: &[(MarketId, Claim)], facts: &Facts) -> Vec<(Severity, String)> {
        let mut wants: BTreeMap<Place, Claim> = BTreeMap::new();
        for (market, claim) in claims {
            let place =
                Place { market: market.clone(), side: claim.side, margin: claim.margin }.named(&facts.scene);
            let sum = wants.entry(place).or_insert(Claim { wanted: Decimal::ZERO, ..*claim });
            sum.held = sum.held.max(claim.held);
            sum.wanted += claim.wanted;
            sum.is_sure &= claim.is_sure;
        }
        for (place, before) in &self.remembered {
            let Place { side, margin, .. } = *place;
            let unclaimed =
                Claim { side, margin, held: place.held(&facts.scene), wanted: Decimal::ZERO, is_sure: true };
            let sum = wants.entry(place.clone()).or_insert(unclaimed);
            sum.wanted = sum.wanted.max(*before);
        }
        let mut notices = Vec::new();
        let mut earlier = std::mem::take(&mut self.shortfalls);
        for (place, claim) in wants {
            let shortfall = self.judge(&place, claim, earlier.remove(&place), facts, &mut notices);
            self.shortfalls.extend(shortfall.map(|shortfall| (place, shortfall)));
        }
        notices
    }

    /// Returns the shortfall that there is now.
    fn judge(
        &mut self,
        place: &Place,
        claim: Claim,
        earlier: Option<Shortfall>,
        facts: &Facts,
        notices: &mut Vec<(Severity, String)>,
    ) -> Option<Shortfall> {
        let (held, wanted) = match earlier.filter(|_| !claim.is_sure) {
            // Only a position that is known can end a shortfall.
            Some(earlier) => (claim.held.max(earlier.held), claim.wanted.min(claim.held).max(earlier.wanted)),
            None => (claim.held, claim.wanted.min(claim.held)),
        };
        let stops =
            || standing(&place.market, place.side.opposite(), place.margin, &facts.scene, facts.blotter);
        let cover = total(stops(), held);
        let name = || place.describe(held, &facts.scene);
        if cover >= wanted {
            let rests_on_strangers = || total(stops().filter(|stop| stop.intent.is_some()), held) < wanted;
            if let Some(earlier) = earlier.filter(|it| !it.has_sounded && rests_on_strangers()) {
                let made_up_at = earlier.made_up_at.unwrap_or(facts.now);
                if (0..STRANGERS_TRIAL).contains(&(facts.now - made_up_at)) {
                    return Some(Shortfall { made_up_at: Some(made_up_at), ..earlier });
                }
            }
            self.remembered.remove(place);
            if earlier.is_some_and(|it| it.has_sounded) && !wanted.is_zero() {
                notices.push((Severity::Info, format!("Protected again: {}.", name())));
            }
            return None;
        }
        let (since, had_sounded) = earlier.map_or((facts.now, false), |it| (it.since, it.has_sounded));
        let has_sounded = had_sounded || !(0..PATIENCE).contains(&(facts.now - since));
        if has_sounded && !had_sounded {
            self.remembered.remove(place);
            let [cover, wanted] = [cover, wanted].map(plain);
            let text =
                format!("UNPROTECTED: {} has stops for {cover} of {wanted}. Place a stop, or close.", name());
            notices.push((Severity::Alarm, text));
        }
        Some(Shortfall { since, held, wanted, has_sounded, made_up_at: None })
    }
}

impl Place {
    /// With the margin mode of its position, where the intent did not know that.
    fn named(self, scene: &Scene) -> Self {
        let mut positions = scene.account.iter().flat_map(|account| &account.positions);
        let position = positions.find(|held| held.market == self.market && held.closing_side() != self.side);
        Self { margin: self.margin.or_else(|| scene.mode(position?.margin)), ..self }
    }

    fn held(&self, scene: &Scene) -> Decimal {
        self.side.signed(scene.held(&self.market, self.margin)).max(Decimal::ZERO)
    }

    fn describe(&self, held: Decimal, scene: &Scene) -> String {
        let direction = if self.side == Side::Buy { "long" } else { "short" };
        format!("{direction} {} {}", plain(held), scene.catalogue.name_of(&self.market))
    }
}
