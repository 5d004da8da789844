//! What must hold at every step. It goes by the venue's truth and by what was first asked for, never by
//! what a desk has since concluded.

use std::collections::{BTreeMap, HashMap, HashSet};

use rust_decimal::{Decimal, dec};
use tickdesk::command::describe;
use tickdesk::desk::{Event, Notice, Read, Severity, Write};
use tickdesk::domain::intent::{Extent, Goal, Instruction, Intent};
use tickdesk::domain::*;

use super::venue::{Held, Model};

/// The four seconds, and a tick.
const ALARM_WITHIN: Millis = 4250;
/// With a process tending and no fault for this long, nothing may be left undone. It allows for the
/// slowest poll of an account that is not streamed, and for the look-up of an order that never arrived.
const CALM: Millis = 14_000;
/// A desk cannot tell which position was meant by a command that came this close to its end.
const NEAR: Millis = 1500;

/// An intent as it was first written.
struct Asked {
    intent: Intent,
    /// How many positions had closed in its market by then.
    epoch: usize,
    /// Its stop is no longer wanted, or the trader has been told that there is none.
    is_waived: bool,
    /// Its stop has since been made to follow the position.
    is_whole: bool,
}

#[derive(Default)]
pub struct Oracle {
    pub broken: Option<String>,
    pub tally: Tally,
    asked: BTreeMap<IntentKey, Asked>,
    parents: HashMap<ClientId, IntentKey>,
    arrived: HashSet<ClientId>,
    disturbed_at: Millis,
    /// When the trader or another program last did something that opens or places.
    input_at: Millis,
    /// When each process began its latest `flatten`.
    flattens: HashMap<String, Millis>,
    shortfalls: BTreeMap<MarketId, Shortfall>,
    /// The processes whose alarm for a market still stands.
    alarms: HashSet<(u32, MarketId)>,
    /// What the stops of each intent covered before the write that is being carried out.
    cover_before: Vec<(IntentKey, Decimal)>,
    /// The venue's count of changes when the truth was last worked out, unless more has been asked since.
    surveyed: Option<usize>,
    /// The exits that are live without their position, each with when that came to its end.
    leftovers: Vec<(Order, Millis)>,
}

struct Shortfall {
    since: Millis,
    words: String,
    /// The reads that each process has had which show it, and when it had them all.
    reads: HashMap<u32, (Vec<Read>, Option<Millis>)>,
    was_alarmed: bool,
}

/// How often the histories came to what the checks are about.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub orders: usize,
    pub intents: usize,
    pub shortfalls: usize,
    pub alarms: usize,
    pub flats: usize,
    pub closes: usize,
}

impl Oracle {
    pub fn disturb(&mut self, at: Millis) {
        self.disturbed_at = self.disturbed_at.max(at);
    }

    pub fn note_input(&mut self, now: Millis) {
        self.input_at = now;
    }

    fn fail(&mut self, why: String) {
        self.broken.get_or_insert(why);
    }

    pub fn on_written(&mut self, records: &[Record], venue: &Model) {
        for record in records {
            match record {
                Record::Intent(intent) => self.on_intent(intent, venue),
                Record::Directive(directive) => self.on_directive(&directive.instruction),
                Record::Order(_) | Record::Fill(_) => {}
            }
        }
    }

    fn on_intent(&mut self, intent: &Intent, venue: &Model) {
        for child in &intent.children {
            self.parents.entry(child.clone()).or_insert_with(|| intent.key.clone());
        }
        let epoch = intent.market.as_ref().map_or(0, |market| venue.pits[market].closes.len());
        if !self.asked.contains_key(&intent.key) {
            self.tally.intents += 1;
            if matches!(intent.goal, Goal::Exit(_)) && intent.market.is_none() {
                self.flattens.entry(intent.key.to_string()).or_insert(intent.created_at);
            }
        }
        let before = self.asked.get(&intent.key).map(|asked| asked.is_whole);
        let first = || Asked { intent: intent.clone(), epoch, is_waived: false, is_whole: false };
        let asked = self.asked.entry(intent.key.clone()).or_insert_with(first);
        let stop = intent.protection().and_then(|protection| protection.leg(OrderKind::Stop));
        asked.is_whole |= stop.is_some_and(|leg| leg.terms.extent == Extent::Whole && leg.moving.is_none());
        self.surveyed = self.surveyed.filter(|_| before == Some(asked.is_whole));
    }

    fn on_directive(&mut self, instruction: &Instruction) {
        self.surveyed = None;
        for (key, asked) in &mut self.asked {
            let is_in = |market: &MarketId| asked.intent.market.as_ref() == Some(market);
            asked.is_waived |= match instruction {
                Instruction::Kill(killed) => killed == key,
                Instruction::Withdraw(orders) => {
                    orders.iter().any(|it| it.kind == OrderKind::Stop && is_in(&it.market))
                }
                Instruction::Clear(market, _) => is_in(market),
                Instruction::Revise(_, OrderKind::Stop, _, superseded) => superseded.contains(key),
                _ => false,
            };
        }
    }

    pub fn on_delivery(&mut self, life: u32, event: &Event, served_at: Millis, now: Millis) {
        let Event::Read { topic, result: Ok(_), .. } = event else { return };
        for shortfall in self.shortfalls.values_mut().filter(|it| served_at > it.since) {
            let (reads, known_at) = shortfall.reads.entry(life).or_default();
            // The account counts once the trading that changed it is known.
            let has = |read| reads.contains(&read);
            if topic.read == Read::Account && has(Read::Orders) && has(Read::Fills) {
                known_at.get_or_insert(now);
            }
            reads.push(topic.read);
        }
    }

    pub fn on_notice(&mut self, life: u32, notice: &Notice, venue: &Model) {
        if notice.text.starts_with("Flat") {
            self.tally.flats += 1;
            let own = self.flattens.iter().filter(|(key, _)| key.starts_with(&format!("p{life}-")));
            let begun_at = own.map(|(_, at)| *at).min().or(self.flattens.values().copied().min());
            let is_flat =
                venue.pits.values().all(|pit| pit.position.is_zero()) && venue.live().next().is_none();
            if !is_flat && begun_at.is_some_and(|at| self.input_at < at - NEAR) {
                self.fail("it said flat, and is not".to_owned());
            }
        }
        for market in venue.pits.keys().filter(|market| notice.text.contains(market.as_str())) {
            if notice.text.starts_with("Protected again") {
                self.alarms.remove(&(life, market.clone()));
            }
            if notice.severity != Severity::Alarm {
                continue;
            }
            if notice.text.contains("has stops for") {
                self.tally.alarms += 1;
                self.alarms.insert((life, market.clone()));
            }
            if notice.text.starts_with("NOT PLACED") || notice.text.contains("opened anew") {
                let of_market =
                    self.asked.values_mut().filter(|it| it.intent.market.as_ref() == Some(market));
                of_market.for_each(|asked| asked.is_waived = true);
                self.surveyed = None;
            }
        }
    }

    pub fn before_write(&mut self, write: &Write, venue: &Model) {
        let removes_stop = match write {
            Write::Cancel(orders) => orders.iter().any(|(_, order)| order.kind == OrderKind::Stop),
            // A cancel of a whole market is the trader's own word.
            Write::CancelAll { market, .. } => market.is_none(),
            _ => false,
        };
        let keys = self.asked.keys().filter(|_| removes_stop);
        self.cover_before = keys.map(|key| (key.clone(), self.cover_by(key, venue))).collect();
        let Write::Place { orders, .. } = write else { return };
        for (_, request) in orders {
            self.tally.orders += 1;
            if !self.arrived.insert(request.client_id.clone()) {
                self.fail("an order arrived twice".to_owned());
            }
            let Some(asked) = self.parents.get(&request.client_id).map(|key| &self.asked[key]) else {
                continue;
            };
            let is_target = request.protection.is_some_and(|it| it.kind == OrderKind::TakeProfit);
            let entry = asked.intent.protection().and_then(|it| it.entry.as_ref());
            if is_target
                && entry.is_some_and(|entry| venue.named(entry).is_none_or(|it| it.order.filled.is_zero()))
            {
                self.fail("a target went before its entry had filled".to_owned());
            } else if matches!(asked.intent.goal, Goal::Tactic(_)) && self.was_closed_under(asked, venue) {
                self.fail("a tactic traded on after its position was closed".to_owned());
            }
        }
    }

    /// Whether another order had closed the position by the time that a tactic must have looked at it.
    fn was_closed_under(&self, tactic: &Asked, venue: &Model) -> bool {
        let market = tactic.intent.market.as_ref().unwrap();
        let is_own = |fill: &Fill| {
            self.children(&tactic.intent.key, venue).any(|it| it.order.id.as_ref() == Some(&fill.order))
        };
        let is_foreign =
            |at: Millis| !venue.fills.iter().any(|it| it.time == at && it.market == *market && is_own(it));
        let is_twap =
            matches!(&tactic.intent.goal, Goal::Tactic(it) if matches!(it.steps, intent::Steps::Twap { .. }));
        let known_by = venue.now - if is_twap { 3000 } else { 6000 };
        let is_clear = |at: &Millis| *at > tactic.intent.created_at + NEAR && *at > self.disturbed_at + 3000;
        venue.pits[market].closes.iter().any(|at| is_clear(at) && *at < known_by && is_foreign(*at))
    }

    /// A cancel of ours never takes away cover that is wanted: stops go last, and a new one stands first.
    pub fn after_write(&mut self, venue: &Model) {
        for (key, before) in std::mem::take(&mut self.cover_before) {
            let after = self.cover_by(&key, venue);
            if after >= before.min(self.wanted_by(&key, venue)) {
                continue;
            }
            let market = self.asked[&key].intent.market.clone().unwrap();
            // A position that grew while the cancel was on its way was not there to be seen.
            let has_just_traded =
                venue.fills.iter().any(|it| it.market == market && it.time > venue.now - 4500);
            let is_in_flux = has_just_traded
                && (self.disturbed_at > venue.now - 4500 || self.has_just_grown(&market, venue));
            // The stop that took its place can end while the cancel is on its way.
            let has_lost_heir = self.children(&key, venue).any(|it| {
                it.order.kind == OrderKind::Stop
                    && !it.is_live()
                    && (venue.now - 3000..venue.now).contains(&it.order.updated_at)
            });
            let is_short = cover(&market, venue.orders.iter(), venue) < self.wanted(&market, venue);
            if is_short && !is_in_flux && !has_lost_heir {
                self.fail(format!("a cancel took the cover of {key} from {before} to {after}"));
            }
        }
    }

    fn has_just_grown(&self, market: &MarketId, venue: &Model) -> bool {
        let grows = |fill: &Fill| fill.side.signed(venue.pits[market].position) > dec!(0);
        venue.fills.iter().any(|it| it.market == *market && it.time > venue.now - 4500 && grows(it))
    }

    fn children<'a>(&'a self, key: &'a IntentKey, venue: &'a Model) -> impl Iterator<Item = &'a Held> {
        venue
            .orders
            .iter()
            .filter(move |it| it.name.as_ref().is_some_and(|name| self.parents.get(name) == Some(key)))
    }

    fn cover_by(&self, key: &IntentKey, venue: &Model) -> Decimal {
        let market = self.asked[key].intent.market.as_ref();
        market.map_or(dec!(0), |market| cover(market, self.children(key, venue), venue))
    }

    /// The size that stops have been asked to cover of the position as it is now.
    fn wanted(&self, market: &MarketId, venue: &Model) -> Decimal {
        let of_market = self.asked.iter().filter(|(_, it)| it.intent.market.as_ref() == Some(market));
        let wanted: Decimal = of_market.map(|(key, _)| self.wanted_by(key, venue)).sum();
        wanted.min(venue.pits[market].position.abs())
    }

    fn wanted_by(&self, key: &IntentKey, venue: &Model) -> Decimal {
        let asked = &self.asked[key];
        let protection = asked.intent.protection().filter(|_| !asked.is_waived);
        let Some((protection, stop)) = protection.and_then(|it| Some((it, it.leg(OrderKind::Stop)?))) else {
            return dec!(0);
        };
        let pit = &venue.pits[asked.intent.market.as_ref().unwrap()];
        let held = protection.side.signed(pit.position);
        let entry = protection.entry.as_ref().map(|entry| venue.named(entry));
        let epoch = entry.map_or(Some(asked.epoch), |entry| entry.map(|entry| entry.epoch));
        let was_near_a_close =
            entry.is_none() && pit.closes.last().is_some_and(|at| *at > protection.footing.read_at - NEAR);
        if held <= dec!(0) || epoch != Some(pit.closes.len()) || was_near_a_close {
            return dec!(0);
        }
        let opened_at = pit.closes.last().copied().unwrap_or_default();
        let ids: Vec<&OrderId> = self.children(key, venue).filter_map(|it| it.order.id.as_ref()).collect();
        let own = venue.fills.iter().filter(|fill| fill.time > opened_at && ids.contains(&&fill.order));
        let net: Decimal = own.map(|fill| protection.side.signed(fill.side.signed(fill.size))).sum();
        match stop.terms.extent {
            _ if asked.is_whole => held,
            Extent::Whole => held,
            Extent::Filled => net.clamp(dec!(0), held),
            Extent::Size(size) => (size + net).clamp(dec!(0), held),
        }
    }

    /// `lasting` are the lives of the processes that keep running, each with when it started.
    pub fn check(&mut self, venue: &Model, lasting: &[(u32, Millis)]) {
        let now = venue.now;
        let tended_since = lasting.iter().map(|(_, since)| *since).min().unwrap_or(now);
        let calm_since = self.disturbed_at.max(tended_since);
        if self.surveyed.replace(venue.changes) != Some(venue.changes) {
            self.survey(venue);
        }
        self.check_alarms(now, lasting);
        // After a fault, the news of a close may have to wait for the slowest poll.
        let slowest_poll = venue.can.pace.account_when_streamed;
        let known_at =
            |at: Millis| if at < self.disturbed_at + 3000 { calm_since + slowest_poll } else { at };
        if let Some((order, _)) =
            self.leftovers.iter().find(|(_, at)| now > known_at(*at).max(calm_since) + CALM)
        {
            self.fail(format!(
                "an exit has outlived its position: {}",
                describe(order, &Catalogue::default())
            ));
        }
    }

    /// Whether a check could yet fail through time alone.
    pub fn is_counting(&self) -> bool {
        !self.leftovers.is_empty() || self.shortfalls.values().any(|shortfall| !shortfall.was_alarmed)
    }

    fn survey(&mut self, venue: &Model) {
        self.check_totals(venue);
        let outlived = |(_, held): (usize, &Held)| Some((held.order.clone(), self.outlived_at(held, venue)?));
        self.leftovers = venue.live().filter_map(outlived).collect();
        for market in venue.pits.keys() {
            let (cover, wanted) = (cover(market, venue.orders.iter(), venue), self.wanted(market, venue));
            if cover >= wanted {
                self.shortfalls.remove(market);
            } else if !self.shortfalls.contains_key(market) {
                self.tally.shortfalls += 1;
                let words = format!("{market} has stops for {cover} of {wanted}");
                let shortfall =
                    Shortfall { since: venue.now, words, reads: HashMap::new(), was_alarmed: false };
                self.shortfalls.insert(market.clone(), shortfall);
            }
        }
    }

    fn check_totals(&mut self, venue: &Model) {
        let is_over = |(key, asked): &(&IntentKey, &Asked)| {
            let most = match &asked.intent.goal {
                Goal::Tactic(tactic) => tactic.total,
                Goal::Exit(exit) if exit.parts.iter().any(|part| !part.is_whole) => exit.parts[0].size,
                Goal::Replacement(it) => {
                    let old = venue.orders.iter().find(|held| held.order.is_same(&it.old));
                    (it.new.size.max(it.old.size) - old.map_or(dec!(0), committed)).max(dec!(0))
                }
                _ => return false,
            };
            self.children(key, venue).map(committed).sum::<Decimal>() > most
        };
        if let Some((_, asked)) = self.asked.iter().find(is_over) {
            self.fail(format!("more was traded than {} asked for", asked.intent.title));
        }
    }

    fn check_alarms(&mut self, now: Millis, lasting: &[(u32, Millis)]) {
        for (market, shortfall) in &mut self.shortfalls {
            shortfall.was_alarmed |=
                lasting.iter().any(|(life, _)| self.alarms.contains(&(*life, market.clone())));
            let known_at = lasting.iter().filter_map(|(life, _)| shortfall.reads.get(life)?.1).min();
            if !shortfall.was_alarmed && known_at.is_some_and(|at| now - at > ALARM_WITHIN) {
                self.broken.get_or_insert(format!(
                    "{} at {}, and no alarm by {}",
                    shortfall.words,
                    shortfall.since % 1_000_000,
                    now % 1_000_000
                ));
            }
        }
    }

    /// When the position that an exit was for came to its end, if it has.
    fn outlived_at(&self, exit: &Held, venue: &Model) -> Option<Millis> {
        let asked = &self.asked[self.parents.get(exit.name.as_ref()?).filter(|_| exit.order.reduce_only)?];
        let protection = asked.intent.protection()?;
        let closes = &venue.pits[&exit.order.market].closes;
        let (epoch, since) = match protection.entry.as_ref().map(|entry| venue.named(entry)) {
            Some(Some(entry)) if entry.is_live() => return None,
            Some(Some(entry)) if entry.order.filled.is_zero() => return Some(entry.order.updated_at),
            Some(Some(entry)) => (entry.epoch, entry.order.updated_at),
            Some(None) => return None,
            None => (asked.epoch, asked.intent.created_at),
        };
        let closed_at = closes.get(epoch).copied()?;
        let is_reopened = !venue.reducible(&exit.order.market, exit.order.side).is_zero();
        // The order of fills that share a time is not known, and in doubt an exit stays.
        let of_close = venue.fills.iter().filter(|it| it.market == exit.order.market && it.time == closed_at);
        let is_unclear = closed_at < asked.intent.created_at + NEAR || of_close.count() > 1;
        let last_closed_at = if is_unclear { *closes.last()? } else { closed_at };
        (!(is_reopened && is_unclear)).then_some(last_closed_at.max(since).max(exit.order.created_at))
    }
}

/// What an order has traded, and still may.
fn committed(held: &Held) -> Decimal {
    if held.is_live() { held.order.size } else { held.order.filled }
}

fn cover<'a>(market: &MarketId, orders: impl Iterator<Item = &'a Held>, venue: &Model) -> Decimal {
    let held = venue.pits[market].position.abs();
    let stands = |it: &&Held| {
        (&it.order.market, it.order.kind) == (market, OrderKind::Stop)
            && it.is_live()
            && it.is_armed
            && !venue.reducible(market, it.order.side).is_zero()
    };
    let size = |it: &Held| if it.order.follows_position() { held } else { it.order.remaining() };
    orders.filter(stands).map(size).sum::<Decimal>().min(held)
}
