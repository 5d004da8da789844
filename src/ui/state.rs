//! What the console remembers beyond the desks: focus, selections, the open dialog and messages.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;

use ratatui::layout::Rect;

use super::dialogs::Dialog;
use super::keymap::Keymap;
use super::ladder::Ladder;
use super::mouse::Target;
use super::theme::Theme;
use crate::desk::{Desk, Event, Notice, Read, Severity, Slot, Tracked};
use crate::domain::{MarketId, Millis, Position};
use crate::runtime::{self, News, Runtime};
use crate::store::{Config, ConfigError, Memory, Preferences};

const MOST_LOGGED: usize = 500;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pane {
    Tabs,
    Auth,
    Markets,
    Chart,
    Book,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tab {
    Orders,
    Positions,
    Fills,
    Tasks,
    Log,
}

impl Pane {
    pub const ALL: [Self; 5] = [Self::Tabs, Self::Auth, Self::Markets, Self::Chart, Self::Book];
}

impl Tab {
    pub const ALL: [Self; 5] = [Self::Orders, Self::Positions, Self::Fills, Self::Tasks, Self::Log];
}

/// The item `steps` after `current`, going round.
pub fn cycle<T: Copy + PartialEq>(items: &[T], current: T, steps: isize) -> T {
    let place = items.iter().position(|item| *item == current).unwrap_or_default();
    items[(place as isize + steps).rem_euclid(items.len() as isize) as usize]
}

pub struct Console {
    /// The index of the desk on screen.
    pub desk: usize,
    pub focus: Pane,
    pub tab: Tab,
    pub cursors: Cursors,
    pub dialog: Option<Dialog>,
    /// Oldest first.
    pub log: VecDeque<Notice>,
    pub toast: Option<Notice>,
    /// Shown until each is cleared.
    pub alarms: VecDeque<Notice>,
    pub theme: Theme,
    pub is_quitting: bool,
    pub wants_setup: bool,
    pub rings: bool,
    pub keymap: Keymap,
    pub preferences: Preferences,
    pub memory: Memory,
    /// Set while the book has the focus.
    pub ladder: Option<Ladder>,
    /// These two are what the last frame drew, and where.
    pub ladder_reach: Cell<u16>,
    pub targets: RefCell<Vec<(Rect, Target)>>,
    /// Named on the command line, and chosen once the markets are known.
    wanted_market: Option<String>,
}

#[derive(Default)]
pub struct Cursors {
    /// `None` follows the market on screen.
    pub market: Option<usize>,
    /// By slot, so that the selection stays on its order while rows come and go.
    pub order: Option<Slot>,
    pub position: usize,
    pub fill: usize,
    pub task: usize,
    pub log: usize,
    pub auth: usize,
}

impl Console {
    pub fn new(
        config: &Config,
        memory: Memory,
        desk: usize,
        wanted_market: Option<String>,
    ) -> Result<Self, ConfigError> {
        let (line, name) = config.preferences.theme.clone().unwrap_or((0, "dark".to_owned()));
        let theme = Theme::named(&name)
            .map_err(|names| config.fault(line, &format!("`theme` must be one of: {names}.")))?;
        Ok(Self {
            desk,
            // On the ladder the keys mean other things, which nobody expects at the start.
            focus: Pane::ALL
                .get(memory.pane)
                .copied()
                .filter(|pane| *pane != Pane::Book)
                .unwrap_or(Pane::Tabs),
            tab: Tab::ALL.get(memory.tab).copied().unwrap_or(Tab::Orders),
            cursors: Cursors { auth: desk, ..Cursors::default() },
            dialog: None,
            log: VecDeque::new(),
            toast: None,
            alarms: VecDeque::new(),
            theme,
            rings: false,
            keymap: Keymap::new(config)?,
            preferences: config.preferences.clone(),
            memory,
            ladder: None,
            ladder_reach: Cell::default(),
            targets: RefCell::default(),
            is_quitting: false,
            wants_setup: false,
            wanted_market,
        })
    }

    pub fn remember(&self, desks: &[Desk]) -> Memory {
        let mut memory = Memory {
            profile: Some(desks[self.desk].profile.name.clone()),
            pane: self.focus as usize,
            tab: self.tab as usize,
            ..self.memory.clone()
        };
        memory.markets.extend(
            desks.iter().filter_map(|desk| Some((desk.profile.name.clone(), desk.market()?.id.to_string()))),
        );
        memory
    }

    fn recall_markets(&mut self, runtime: &mut Runtime) {
        for index in 0..runtime.desks().len() {
            let desk = &runtime.desks()[index];
            let recalled = desk.market().and_then(|_| self.memory.markets.remove(&desk.profile.name));
            if let Some(market) = recalled.and_then(|id| desk.quotes.catalogue.get(&MarketId::new(id))) {
                runtime.apply(index, Event::Watch(market.id.clone()));
            }
        }
    }

    pub fn follow_ladder(&mut self, desk: &Desk) {
        let is_current = |ladder: &Ladder| {
            ladder.of.0 == self.desk && Some(&ladder.of.1) == desk.quotes.watch.market.as_ref()
        };
        let ladder = self.ladder.take().filter(is_current);
        self.ladder =
            (self.focus == Pane::Book).then(|| ladder.or_else(|| Ladder::new(self.desk, desk))).flatten();
    }

    pub fn is_watched(&self, desk: &Desk, market: &MarketId) -> bool {
        self.memory
            .watch_list
            .iter()
            .any(|(profile, id)| *profile == desk.profile.name && id == market.as_str())
    }

    /// Whether `news` may change the screen by more than the next refresh of its ages would catch.
    pub fn shows(&self, news: &News) -> bool {
        let shows_every_desk =
            matches!(self.dialog, Some(Dialog::Portfolio(_) | Dialog::Picker(_) | Dialog::Auth(..)));
        news.is_urgent || news.desks.iter().any(|desk| shows_every_desk || *desk == self.desk)
    }

    /// Takes in what has happened since the last frame.
    pub fn catch_up(&mut self, runtime: &mut Runtime) {
        runtime.take_notices().into_iter().for_each(|notice| self.post(notice));
        self.toast.take_if(|toast| !(0..toast_life(toast.severity)).contains(&(runtime::now() - toast.at)));
        self.recall_markets(runtime);
        self.follow_ladder(&runtime.desks()[self.desk]);
        let is_listed = runtime.desks()[self.desk].has_read(Read::Markets);
        if let Some(wanted) = self.wanted_market.take_if(|_| is_listed)
            && let Err(reason) = self.show_market(&wanted, runtime)
        {
            // Trading the default market in its place would be a wrong order.
            self.say(Severity::Alarm, reason, &runtime.desks()[self.desk]);
        }
    }

    pub fn say(&mut self, severity: Severity, text: impl Into<String>, desk: &Desk) {
        self.post(Notice {
            at: runtime::now(),
            profile: desk.profile.name.clone(),
            severity,
            text: text.into(),
        });
    }

    fn post(&mut self, notice: Notice) {
        self.rings |= self.preferences.bell && notice.severity >= Severity::Fill;
        self.log.push_back(notice.clone());
        self.log.drain(..self.log.len().saturating_sub(MOST_LOGGED));
        let hides_worse = self
            .toast
            .as_ref()
            .is_some_and(|toast| toast.severity > notice.severity && notice.at - toast.at < 1000);
        match notice.severity {
            Severity::Alarm if self.alarms.len() < MOST_LOGGED => self.alarms.push_back(notice),
            _ if hides_worse => {}
            _ => self.toast = Some(notice),
        }
    }

    pub fn show_market(&mut self, wanted: &str, runtime: &mut Runtime) -> Result<(), String> {
        let market = runtime.desks()[self.desk].quotes.catalogue.find(wanted)?.id.clone();
        self.cursors.market = None;
        runtime.apply(self.desk, Event::Watch(market));
        Ok(())
    }

    pub fn show_desk(&mut self, desk: usize) {
        (self.desk, self.wanted_market) = (desk, None);
        self.cursors = Cursors { auth: desk, ..Cursors::default() };
    }

    /// Orders are listed newest first, and the first is selected until another is.
    pub fn selected_order<'a>(&self, desk: &'a Desk) -> Option<&'a Tracked> {
        let chosen = self.cursors.order.and_then(|slot| desk.blotter.get(slot));
        chosen.filter(|tracked| !tracked.order.status.is_final()).or_else(|| desk.blotter.live().next_back())
    }

    pub fn selected_position<'a>(&self, desk: &'a Desk) -> Option<&'a Position> {
        let positions = &desk.account.as_ref()?.positions;
        positions.get(self.cursors.position).or(positions.last())
    }

    pub fn market_cursor(&self, desk: &Desk) -> usize {
        let watched = || desk.quotes.catalogue.place_of(desk.quotes.watch.market.as_ref()?);
        self.cursors.market.filter(|_| self.focus == Pane::Markets).or_else(watched).unwrap_or_default()
    }
}

fn toast_life(severity: Severity) -> Millis {
    if severity >= Severity::Warning { 12_000 } else { 5000 }
}
