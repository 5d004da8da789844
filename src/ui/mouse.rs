//! What a click does. Panes say what they drew where, and a hint that is clicked presses its key.

use crossterm::event::{Event as Input, KeyCode, MouseButton, MouseEvent, MouseEventKind};
use ratatui::buffer::Buffer;
use ratatui::layout::Position;
use ratatui::style::Modifier;
use rust_decimal::Decimal;

use super::dialogs::Dialog;
use super::keymap::{Action, key_named};
use super::ladder::Deed;
use super::state::{Console, Pane};
use super::theme::Theme;
use crate::desk::Slot;
use crate::domain::Side;
use crate::runtime::Runtime;

#[derive(Clone, Copy)]
pub enum Target {
    Pane(Pane),
    Action(Action),
    Market(usize),
    Order(Slot),
    Position(usize),
    /// A row of the open dialog, and the choice in it that was hit.
    DialogRow(usize, Option<usize>),
    /// A price of the ladder, and the side whose column it is.
    Rung(Decimal, Option<Side>),
}

/// The key of the hint at `place`, such as `y send`, read from the screen as it was last drawn.
pub fn hinted_key(screen: &Buffer, place: Position, theme: &Theme) -> Option<KeyCode> {
    let is_key = |x: &u16| {
        screen.cell((*x, place.y)).is_some_and(|cell| {
            cell.modifier == Modifier::BOLD && cell.fg == theme.accent.fg.unwrap_or_default()
        })
    };
    let text = |columns: std::ops::RangeInclusive<u16>| -> String {
        columns.filter_map(|x| screen.cell((x, place.y))).map(|cell| cell.symbol()).collect()
    };
    let inside = (0..=place.x).rev().find(is_key)?;
    let (start, end) = (
        (0..=inside).rev().take_while(is_key).last()?,
        (inside..screen.area.width).take_while(is_key).last()?,
    );
    let is_its_meaning =
        text(end + 1..=place.x).chars().all(|letter| letter.is_ascii_lowercase() || letter == ' ')
            && !text(end..=place.x).contains("  ");
    key_named(text(start..=end).trim()).filter(|_| is_its_meaning)
}

impl Console {
    /// What lies behind a dialog is out of reach.
    pub fn dialog_row_at(&self, input: &Input) -> Option<(usize, Option<usize>)> {
        let click =
            input.as_mouse_event().filter(|mouse| mouse.kind == MouseEventKind::Down(MouseButton::Left))?;
        self.targets.borrow().iter().rev().find_map(|(area, target)| match target {
            Target::DialogRow(row, choice) if area.contains(Position::new(click.column, click.row)) => {
                Some((*row, *choice))
            }
            _ => None,
        })
    }
    pub fn on_mouse(&mut self, event: MouseEvent, runtime: &mut Runtime) -> Result<Option<Dialog>, String> {
        let place = Position::new(event.column, event.row);
        let hits: Vec<Target> = self
            .targets
            .borrow()
            .iter()
            .filter(|(area, _)| area.contains(place))
            .map(|(_, target)| *target)
            .collect();
        let was_on_ladder = self.ladder.is_some();
        if let Some(Target::Pane(pane)) = hits.first() {
            self.focus = *pane;
        }
        let button = match event.kind {
            MouseEventKind::ScrollUp => return self.act(Action::Up, runtime),
            MouseEventKind::ScrollDown => return self.act(Action::Down, runtime),
            MouseEventKind::Down(button) => button,
            _ => return Ok(None),
        };
        match hits.last().copied() {
            Some(Target::Action(action)) => return self.act(action, runtime),
            Some(Target::Market(place)) => {
                self.cursors.market = Some(place);
                return self.act(Action::Choose, runtime);
            }
            Some(Target::Order(slot)) => self.cursors.order = Some(slot),
            Some(Target::Position(place)) => self.cursors.position = place,
            Some(Target::Rung(price, side)) if was_on_ladder => {
                let Some(ladder) = &mut self.ladder else { return Ok(None) };
                ladder.cursor = price;
                let is_own = side.is_some_and(|side| {
                    ladder.orders_at(price, side, &runtime.desks()[self.desk]).next().is_some()
                });
                let deed = match (button, side) {
                    (MouseButton::Right, _) => Deed::Cancel,
                    _ if ladder.carried.is_some() || is_own => Deed::Move,
                    (MouseButton::Left, Some(side)) => Deed::Place(side),
                    _ => return Ok(None),
                };
                return self.on_ladder(deed, runtime);
            }
            _ => {}
        }
        Ok(None)
    }
}

/// Movement and releases mean nothing here, and must not cost a frame.
pub fn is_idle(input: &Input) -> bool {
    input.as_mouse_event().is_some_and(|mouse| {
        !matches!(mouse.kind, MouseEventKind::Down(_) | MouseEventKind::ScrollUp | MouseEventKind::ScrollDown)
    })
}
