//! Lays the panes out for the size of the terminal.

use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::widgets::{Paragraph, Wrap};

use super::mouse::Target;
use super::panes::{self, View};
use super::state::{Console, Pane};
use crate::desk::Desk;

const SMALLEST: (u16, u16) = (80, 24);
/// From this width the auth pane has a corner of its own.
const WIDE: u16 = 116;

pub fn is_too_small(frame: &mut Frame) -> bool {
    let area = frame.area();
    let is_too_small = area.width < SMALLEST.0 || area.height < SMALLEST.1;
    if is_too_small {
        let (width, height) = SMALLEST;
        let text = format!(
            "tickdesk needs {width}x{height}, and this window is {}x{}. Enlarge it, or press Ctrl-C.",
            area.width, area.height
        );
        frame.render_widget(Paragraph::new(text).wrap(Wrap { trim: true }), area);
    }
    is_too_small
}

pub fn draw(frame: &mut Frame, console: &Console, desks: &[Desk]) {
    if is_too_small(frame) {
        return;
    }
    console.targets.borrow_mut().clear();
    let view = View { console, desks, desk: &desks[console.desk], theme: &console.theme };
    let area = frame.area();
    let is_wide = area.width >= WIDE;
    let (left, right) = if area.width >= 160 {
        (36, 36)
    } else if is_wide {
        (29, 29)
    } else {
        (25, 24)
    };
    let lower_height = (area.height * 3 / 10).max(9);
    let [header, upper, lower, footer] =
        Layout::vertical([Length(1), Fill(1), Length(lower_height), Length(2)]).areas(area);
    let columns = Layout::horizontal([Length(left), Fill(1), Length(right)]);
    let [markets, chart, book] = columns.areas(upper);
    let [account, tabs, auth] = if is_wide {
        columns.areas(lower)
    } else {
        let [corner, tabs] = Layout::horizontal([Length(left), Fill(1)]).areas(lower);
        let [account, auth] = Layout::vertical([Length(5), Fill(1)]).areas(corner);
        [account, tabs, auth]
    };
    panes::header::draw(frame, header, view);
    let [book, tape] =
        Layout::vertical([Fill(1), Length(if book.height >= 28 { 10 } else { 0 })]).areas(book);
    type Draw = fn(&mut Frame, Rect, View);
    let layout: [(Option<Pane>, Rect, Draw); 7] = [
        (Some(Pane::Markets), markets, panes::markets::draw),
        (Some(Pane::Chart), chart, panes::chart::draw),
        (Some(Pane::Book), book, panes::book::draw),
        (Some(Pane::Tabs), tabs, panes::tabs::draw),
        (Some(Pane::Auth), auth, panes::auth::draw),
        (None, account, panes::account::draw),
        (None, tape, panes::tape::draw),
    ];
    for (pane, usual, draw) in layout {
        let [zoomed, beside] =
            Layout::horizontal([Fill(1), Length(if console.focus == Pane::Book { right } else { 0 })])
                .areas(upper.union(lower));
        let area = match console.memory.is_zoomed {
            false => usual,
            true if pane == Some(console.focus) => zoomed,
            true if usual == tape => beside,
            true => Rect::ZERO,
        };
        if !area.is_empty() {
            pane.into_iter().for_each(|pane| view.offer(area, Target::Pane(pane)));
            draw(frame, area, view);
        }
    }
    panes::footer::draw(frame, footer, view);
    if let Some(dialog) = &console.dialog {
        dialog.draw(frame, footer, view);
    }
    panes::alarm::draw(frame, upper, view);
}
