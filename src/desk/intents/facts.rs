//! All that an intent may go by, read-only.

use crate::command::{self, Action, Command, Scene};
use crate::desk::blotter::{Blotter, Tracked};
use crate::desk::guard::Checks;
use crate::desk::polls::{Poll, Read, Topic};
use crate::desk::refusal::Refusal;
use crate::desk::schedule::Schedule;
use crate::domain::intent::{Intent, Wait};
use crate::domain::{Link, Market, MarketId, Millis};

/// A read that ended within this time is as good as one made now.
const CURRENT: Millis = 1500;

pub struct Facts<'a> {
    pub scene: Scene<'a>,
    pub blotter: &'a Blotter,
    pub schedule: Schedule<'a>,
    pub checks: Checks<'a>,
    /// On this machine's clock.
    pub now: Millis,
    /// A cancel of everything has had no reply yet.
    pub is_sweeping: bool,
    /// The journal has answered every directive, so the orders of other processes are known.
    pub is_in_step: bool,
}

impl<'a> Facts<'a> {
    pub fn children<'b>(
        &self,
        intent: &'b Intent,
    ) -> impl DoubleEndedIterator<Item = &'a Tracked> + use<'a, 'b> {
        let blotter = self.blotter;
        intent.children.iter().filter_map(|id| blotter.with_client_id(id))
    }

    /// What `intent` was waiting for before this step.
    pub fn previous_wait(&self, intent: &Intent) -> Option<Wait> {
        self.scene.intents.iter().find(|row| row.key == intent.key)?.wait.clone()
    }

    pub fn market(&self, id: &MarketId) -> Option<&'a Market> {
        self.scene.catalogue.get(id)
    }

    pub fn poll(&self, topic: impl Into<Topic>) -> &'a Poll {
        self.schedule.polls.get(topic)
    }

    /// Whether the last good read takes in all the trading that is known in `market`, or in any.
    pub fn is_fresh(&self, read: Read, market: Option<&MarketId>) -> bool {
        self.poll(read).succeeded.is_some_and(|it| self.blotter.is_reflected_by(it.asked, market))
    }

    pub fn was_read_after(&self, topic: impl Into<Topic>, time: Millis) -> bool {
        self.poll(topic).succeeded.is_some_and(|it| it.is_after(time))
    }

    pub fn was_tried_after(&self, topic: impl Into<Topic>, time: Millis) -> bool {
        self.poll(topic).ended.is_some_and(|it| it.is_after(time))
    }

    pub fn is_current(&self, topic: impl Into<Topic>) -> bool {
        let topic = topic.into();
        self.schedule.is_streamed(&topic)
            || self.poll(topic).succeeded.is_some_and(|it| (0..=CURRENT).contains(&(self.now - it.ended_at)))
    }

    pub fn is_failing(&self, topic: impl Into<Topic>) -> bool {
        self.poll(topic).error.is_some()
    }

    pub fn is_account_streamed(&self) -> bool {
        self.schedule.health.private_link == Link::Live
    }

    /// How far our reading of the venue's clock may be off.
    pub fn clock_slack(&self) -> Millis {
        self.schedule.health.drift.map_or(2000, |drift| drift.uncertainty + 100)
    }

    /// Plans `command` in `market` and puts it through the guards, like a typed one.
    pub fn clear(&self, command: &Command, market: &'a Market) -> Result<Action, Refusal> {
        let ticket = command::plan(command, &Scene { market: Some(market), ..self.scene })?;
        self.checks.check(&ticket)?;
        Ok(ticket.action)
    }
}
