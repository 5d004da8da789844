//! What each action does. Whatever trades goes through a command and its review, like typed text.

use crossterm::event::{Event as Input, KeyCode, MouseEventKind};

use super::dialogs::{self, Dialog};
use super::keymap::Action;
use super::ladder::Deed;
use super::state::{Console, Pane, Tab, cycle};
use crate::desk::{self, Desk, Event, Severity};
use crate::domain::Interval;
use crate::runtime::Runtime;

impl Console {
    pub fn on_input(&mut self, input: &Input, runtime: &mut Runtime) {
        self.follow_ladder(&runtime.desks()[self.desk]);
        let wheeled = input.as_mouse_event().and_then(|mouse| match mouse.kind {
            MouseEventKind::ScrollUp => Some(Input::Key(KeyCode::Up.into())),
            MouseEventKind::ScrollDown => Some(Input::Key(KeyCode::Down.into())),
            _ => None,
        });
        let opened = match (self.dialog.take(), input) {
            (Some(dialog), Input::Key(_) | Input::Paste(_)) => Ok(dialog.on_input(input, self, runtime)),
            (Some(dialog), _) => Ok(match (wheeled, self.dialog_row_at(input)) {
                (Some(key), _) => dialog.on_input(&key, self, runtime),
                (None, Some((row, choice))) => dialog.on_click(row, choice, self, runtime),
                (None, None) => Some(dialog),
            }),
            (None, Input::Key(key)) => {
                self.keymap.action_of(key).map_or(Ok(None), |action| self.act(action, runtime))
            }
            (None, Input::Mouse(mouse)) => self.on_mouse(*mouse, runtime),
            (None, _) => Ok(None),
        };
        match opened {
            Ok(dialog) => self.dialog = dialog,
            Err(reason) => self.say(Severity::Warning, reason, &runtime.desks()[self.desk]),
        }
    }

    /// Returns the dialog that the action opens, if any.
    pub(super) fn act(&mut self, action: Action, runtime: &mut Runtime) -> Result<Option<Dialog>, String> {
        let (desk, desk_count) = (&runtime.desks()[self.desk], runtime.desks().len());
        match action {
            Action::Form(side) if self.ladder.is_some() => return self.on_ladder(Deed::Place(side), runtime),
            Action::Cancel if self.ladder.is_some() => return self.on_ladder(Deed::Cancel, runtime),
            Action::Move if self.ladder.is_some() => return self.on_ladder(Deed::Move, runtime),
            Action::Cancel if self.tab == Tab::Tasks => {
                let task = desk.intents.all().iter().rev().nth(self.cursors.task);
                let id = task.and_then(|task| task.number).ok_or("There is no task.")?;
                return dialogs::run_text(&format!("kill {id}"), self, runtime);
            }
            Action::Ladder => self.focus = if self.focus == Pane::Book { Pane::Tabs } else { Pane::Book },
            Action::Arm | Action::Preset | Action::Group(_) | Action::Recentre => {
                let ladder = self.ladder.as_mut().ok_or("That is a key of the ladder. Open it first.")?;
                match action {
                    Action::Arm => ladder.is_armed = !ladder.is_armed,
                    Action::Preset => ladder.next_size(),
                    Action::Group(steps) => drop(ladder.regroup(steps, desk)),
                    _ => drop(ladder.regroup(0, desk)),
                }
            }
            Action::Zoom => self.memory.is_zoomed = !self.memory.is_zoomed,
            Action::Portfolio => return Ok(Some(Dialog::portfolio(self.desk, runtime))),
            Action::Star => {
                let entry = (
                    desk.profile.name.clone(),
                    desk.market().ok_or("No market is chosen yet.")?.id.to_string(),
                );
                let list = &mut self.memory.watch_list;
                match list.iter().position(|listed| *listed == entry) {
                    Some(place) => drop(list.remove(place)),
                    None => list.push(entry),
                }
            }
            Action::Prompt => return Ok(Some(Dialog::prompt(String::new()))),
            Action::Form(side) => return Dialog::form(side, desk).map(Some),
            Action::Move | Action::Resize => {
                let verb = if action == Action::Move { "move" } else { "resize" };
                return Ok(Some(Dialog::prompt(format!("{verb} {} to ", self.go_to_order(runtime)?))));
            }
            Action::Cancel | Action::Dismiss => {
                let verb = if action == Action::Cancel { "cancel" } else { "dismiss" };
                let id = self.order_on_screen(desk)?;
                return dialogs::run_text(&format!("{verb} {id}"), self, runtime);
            }
            Action::Close => {
                let which = self.go_to_position(runtime)?;
                return dialogs::run_text(&format!("close{which}"), self, runtime);
            }
            Action::Stop => {
                return Ok(Some(Dialog::prompt(format!("stop{} at ", self.go_to_position(runtime)?))));
            }
            Action::Choose => return self.open_row(runtime),
            Action::FindMarket => return Ok(Some(Dialog::picker(self, runtime.desks()))),
            Action::Setup => self.wants_setup = true,
            Action::Help => return Ok(Some(Dialog::help())),
            Action::Quit => {
                let warnings: Vec<String> = runtime.desks().iter().flat_map(desk::quit_warnings).collect();
                self.is_quitting = warnings.is_empty();
                return Ok(Some(Dialog::Quit(warnings)));
            }
            Action::NextProfile => self.show_desk((self.desk + 1) % desk_count),
            Action::Profile(index) if index < desk_count => self.show_desk(index),
            Action::Profile(_) => {}
            Action::NextPane => self.focus = cycle(&Pane::ALL, self.focus, 1),
            Action::PreviousPane => self.focus = cycle(&Pane::ALL, self.focus, -1),
            Action::Up => self.move_cursor(-1, desk, desk_count),
            Action::Down => self.move_cursor(1, desk, desk_count),
            Action::Show(tab) => (self.focus, self.tab) = (Pane::Tabs, tab),
            Action::NextTab => (self.focus, self.tab) = (Pane::Tabs, cycle(&Tab::ALL, self.tab, 1)),
            Action::PreviousTab => (self.focus, self.tab) = (Pane::Tabs, cycle(&Tab::ALL, self.tab, -1)),
            Action::Interval => runtime
                .apply(self.desk, Event::Interval(cycle(&Interval::ALL, desk.quotes.watch.interval, 1))),
            Action::Clear => {
                self.alarms.pop_front();
                self.toast = None;
                self.ladder.iter_mut().for_each(|ladder| (ladder.is_armed, ladder.carried) = (false, None));
            }
        }
        Ok(None)
    }

    fn move_cursor(&mut self, steps: isize, desk: &Desk, desk_count: usize) {
        let moved = |place: usize, count: usize| {
            place.min(count.saturating_sub(1)).saturating_add_signed(steps).min(count.saturating_sub(1))
        };
        let positions = desk.account.as_ref().map_or(0, |account| account.positions.len());
        match (self.focus, self.tab) {
            (Pane::Markets, _) => {
                self.cursors.market = Some(moved(self.market_cursor(desk), desk.quotes.catalogue.all().len()))
            }
            (Pane::Chart, _) => {}
            (Pane::Book, _) => {
                self.ladder.iter_mut().for_each(|ladder| ladder.move_cursor(steps, self.ladder_reach.get()))
            }
            (Pane::Tabs, Tab::Tasks) => {
                self.cursors.task = moved(self.cursors.task, desk.intents.all().len())
            }
            (Pane::Auth, _) => self.cursors.auth = moved(self.cursors.auth, desk_count),
            (Pane::Tabs, Tab::Orders) => {
                self.cursors.order = self.selected_order(desk).map(|selected| {
                    let ((newer, older), count) = (desk.blotter.around(selected.slot), steps.unsigned_abs());
                    let reached = if steps < 0 { newer.take(count).last() } else { older.take(count).last() };
                    reached.unwrap_or(selected).slot
                });
            }
            (Pane::Tabs, Tab::Positions) => self.cursors.position = moved(self.cursors.position, positions),
            (Pane::Tabs, Tab::Fills) => {
                self.cursors.fill = moved(self.cursors.fill, desk.blotter.fills().len())
            }
            (Pane::Tabs, Tab::Log) => self.cursors.log = moved(self.cursors.log, self.log.len()),
        }
    }

    fn open_row(&mut self, runtime: &mut Runtime) -> Result<Option<Dialog>, String> {
        let desk = &runtime.desks()[self.desk];
        match (self.focus, self.tab) {
            (Pane::Markets, _) => {
                if let Some(market) = desk.quotes.catalogue.all().get(self.market_cursor(desk)) {
                    runtime.apply(self.desk, Event::Watch(market.id.clone()));
                }
            }
            (Pane::Auth, _) => return Ok(Some(Dialog::Auth(self.cursors.auth, 0))),
            (Pane::Tabs, Tab::Orders) if desk.blotter.live_count() > 0 => drop(self.go_to_order(runtime)?),
            (Pane::Tabs, Tab::Positions) => drop(self.go_to_position(runtime)?),
            (Pane::Tabs, Tab::Log) => {
                return Ok(self.log.iter().rev().nth(self.cursors.log).cloned().map(Dialog::Notice));
            }
            _ => {}
        }
        Ok(None)
    }

    /// The shortest id that names the selected order. Its row is brought on screen.
    fn order_on_screen(&mut self, desk: &Desk) -> Result<String, String> {
        let tracked = self.selected_order(desk).ok_or("There is no open order.")?;
        (self.tab, self.cursors.order) = (Tab::Orders, Some(tracked.slot));
        let order = &tracked.order;
        let is_enough = desk.scene().order(order.short_reference()).is_ok_and(|found| found.is_same(order));
        Ok(if is_enough { order.short_reference() } else { order.reference() }.to_owned())
    }

    fn go_to_order(&mut self, runtime: &mut Runtime) -> Result<String, String> {
        let desk = &runtime.desks()[self.desk];
        let id = self.order_on_screen(desk)?;
        let market = self.selected_order(desk).map(|tracked| tracked.order.market.clone());
        if let Some(market) = market.filter(|market| desk.quotes.catalogue.get(market).is_some()) {
            runtime.apply(self.desk, Event::Watch(market));
        }
        Ok(id)
    }

    /// In the positions tab, shows the selected position's market. Returns the words, if any, that
    /// tell that position from another in the same market.
    fn go_to_position(&mut self, runtime: &mut Runtime) -> Result<String, String> {
        let desk = &runtime.desks()[self.desk];
        let Some(position) = self.selected_position(desk).filter(|_| self.tab == Tab::Positions) else {
            return Ok(String::new());
        };
        let scene = desk.scene();
        let has_twin = scene.sole_position(scene.market_of(&position.market)?).is_none();
        let which = position.margin.filter(|_| has_twin).map(|margin| format!(" {}", margin.label()));
        runtime.apply(self.desk, Event::Watch(position.market.clone()));
        Ok(which.unwrap_or_default())
    }
}
