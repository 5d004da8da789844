//! What `close` and `flatten` share: when to try again, at what price, and how to give up.

use rust_decimal::Decimal;

use super::facts::Facts;
use super::step::{Act, Step};
use crate::command::{Quotes, closing_orders};
use crate::desk::Severity;
use crate::desk::blotter::Tracked;
use crate::desk::polls::{Read, Topic};
use crate::desk::refusal::Reason;
use crate::domain::amount::plain;
use crate::domain::intent::{Ending, Exit, Intent, State, Tries};
use crate::domain::{Cause, Millis, OrderRequest, Position, VenueError};

/// How long an exit goes on trying.
pub const PATIENCE: Millis = 30_000;
const SLOWEST_TRY: Millis = 3000;
/// How long it waits for a fresh price, or for an order to get out of the way, before it goes without.
const SHORT_WAIT: Millis = 1500;

#[derive(Clone, Copy)]
pub struct Attempt<'a> {
    pub exit: &'a Exit,
    pub tries: Tries,
    pub facts: &'a Facts<'a>,
}

impl Attempt<'_> {
    /// The first orders go by what was reviewed, with no read before them.
    pub fn is_first(&self) -> bool {
        self.tries.count == 0 && self.facts.now - self.exit.started_at < 2 * SHORT_WAIT
    }

    pub fn is_due(&self) -> bool {
        self.tries.is_due(self.facts.now, SLOWEST_TRY)
    }

    pub fn is_out_of_time(&self) -> bool {
        self.facts.now - self.exit.started_at > PATIENCE
    }

    /// The failed read of the account, if no further try could go better.
    pub fn fatal_error(&self) -> Option<&VenueError> {
        let error = self.facts.poll(Read::Account).error.as_ref();
        error
            .filter(|error| matches!(error.cause, Cause::Key | Cause::Profile | Cause::Forbidden))
            .filter(|_| self.facts.was_tried_after(Read::Account, self.since()))
    }

    fn since(&self) -> Millis {
        self.tries.last_at.max(self.exit.started_at)
    }

    fn has_waited(&self) -> bool {
        let due = self.tries.count == 0 || self.tries.is_due(self.facts.now - SHORT_WAIT, SLOWEST_TRY);
        due && self.facts.now - self.since() >= SHORT_WAIT
    }

    /// The orders that take `size` off `position`. None while there is something to wait for.
    pub fn orders(&self, position: &Position, size: Decimal, step: &mut Step) -> Vec<OrderRequest> {
        let facts = self.facts;
        let Some(market) = facts.market(&position.market) else {
            step.wait_for(Read::Markets);
            return Vec::new();
        };
        let book = Topic::book(&market.id);
        let mut quotes = facts.scene.quotes(market);
        let mut is_ready = self.clear_the_way(position, size, quotes, step);
        if self.is_first() {
            quotes.book = quotes.book.filter(|_| facts.schedule.staleness(&book).is_none());
        } else {
            for topic in [book.clone(), Read::Tickers.into()] {
                if !facts.was_tried_after(topic.clone(), self.since() + 1) {
                    step.wait_for(topic);
                    is_ready = false;
                }
            }
            if !facts.was_read_after(Read::Tickers, self.since()) {
                quotes.mark = position.mark.or(quotes.mark);
            }
            // Either may be the one that is wrong, so the book and the mark take turns.
            let is_marks_turn =
                self.tries.count > 0 && self.tries.count.is_multiple_of(2) && quotes.mark.is_some();
            quotes.book = quotes.book.filter(|_| facts.was_read_after(book, self.since()) && !is_marks_turn);
        }
        if is_ready || self.has_waited() { closing_orders(position, size, quotes) } else { Vec::new() }
    }

    /// Cancels our own orders that the venue would refuse the exit for. Returns whether there are none.
    fn clear_the_way(&self, position: &Position, size: Decimal, quotes: Quotes, step: &mut Step) -> bool {
        let facts = self.facts;
        let side = position.closing_side();
        let resting = |side| {
            let orders = facts.blotter.at_levels(&position.market, side, Decimal::MIN..=Decimal::MAX);
            orders.filter(|it| !it.order.kind.is_trigger() && it.order.time_in_force.rests())
        };
        let mut blockers: Vec<&Tracked> = Vec::new();
        if quotes.market.is_prediction() {
            if !facts.was_tried_after(Read::Orders, self.exit.started_at - SHORT_WAIT) {
                step.wait_for(Read::Orders);
                return false;
            }
            let locked: Decimal = resting(side).map(|it| it.order.remaining()).sum();
            blockers.extend(resting(side).filter(|_| locked + size > position.size));
        }
        if self.tries.count > 0 {
            step.reads.extend(
                (!facts.was_tried_after(Read::Orders, self.exit.started_at)).then(|| Read::Orders.into()),
            );
            // No venue lets an account trade with itself.
            let is_first_in_line = |it: &&Tracked| {
                it.order
                    .price
                    .zip(quotes.touch(side))
                    .is_some_and(|(price, touch)| !side.is_worse(price, touch))
            };
            blockers.extend(resting(side.opposite()).filter(is_first_in_line));
        }
        // A flatten is cancelling them already.
        if step.intent.market.is_some() {
            step.cancel(blockers.iter().copied(), facts);
        }
        blockers.is_empty()
    }
}

/// The orders of the tactics that `exit` has stopped.
pub fn orders_of_stopped<'a>(exit: &Intent, facts: &Facts<'a>) -> Vec<&'a Tracked> {
    let is_stopped = |intent: &&Intent| matches!(&intent.state, State::Ending(Ending::Exit(by)) | State::Ended(Ending::Exit(by)) if *by == exit.key);
    facts.scene.intents.iter().filter(is_stopped).flat_map(|tactic| facts.children(tactic)).collect()
}

pub fn describe(position: &Position, facts: &Facts) -> String {
    let name = facts.scene.catalogue.name_of(&position.market);
    format!("{} {} {name}", position.direction(), plain(position.size.abs()))
}

/// Ends it with an alarm, and with the last refusal if there was one.
pub fn give_up(step: &mut Step, mut message: String, facts: &Facts) {
    let last = facts.children(&step.intent).next_back().and_then(|child| child.order.note.as_deref());
    let unread = [Read::Account, Read::Markets, Read::Orders].map(|read| facts.poll(read).error.as_ref());
    if let Some(why) = unread.into_iter().flatten().next().map(ToString::to_string).or(last.map(Into::into)) {
        message = format!("{message} {why}");
    }
    step.intent.state = State::Ended(Ending::Failed(message.clone()));
    step.acts.push(Act::Fail(Severity::Alarm, Reason::Incomplete.saying(message)));
}
