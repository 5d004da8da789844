//! The bottom two lines, for the latest message and the keys that matter now.

use ratatui::Frame;
use ratatui::layout::{Margin, Rect};
use ratatui::style::Style;
use ratatui::widgets::{Clear, Paragraph, Wrap};

use super::{View, hints};
use crate::desk::Notice;
use crate::domain::{Side, Status};
use crate::ui::keymap::Action;
use crate::ui::state::{Pane, Tab};

pub(super) const MOST_LINES: u16 = 4;

pub fn draw(frame: &mut Frame, area: Rect, view: View) {
    if let Some(toast) = &view.console.toast {
        draw_message(frame, area.y, &text_of(toast, view), view.theme.severity(toast.severity));
    }
    if view.console.dialog.is_some() {
        return;
    }
    let line = Rect { y: area.y + 1, height: 1, ..area };
    let last = hints(
        [Action::Help, Action::Quit].into_iter().filter_map(|action| view.console.keymap.hint(action)),
        view.theme,
    );
    let mut actions = offered(view);
    let first = loop {
        let first =
            hints(actions.iter().copied().filter_map(|action| view.console.keymap.hint(action)), view.theme);
        if first.width() + last.width() <= usize::from(line.width) || actions.pop().is_none() {
            break first;
        }
    };
    frame.render_widget(first, line);
    frame.render_widget(last.right_aligned(), line);
}

/// The most useful first, since the last are dropped when room is short.
fn offered(view: View) -> Vec<Action> {
    let console = view.console;
    let order = console.selected_order(view.desk).map(|tracked| tracked.order.status);
    let of_row: &[Action] = match (console.focus, console.tab, order) {
        (Pane::Book, ..) => &[
            Action::Cancel,
            Action::Move,
            Action::Preset,
            Action::Arm,
            Action::Recentre,
            Action::Group(1),
            Action::Group(-1),
            Action::Ladder,
        ],
        (Pane::Chart, ..) => &[Action::Interval, Action::Zoom],
        (Pane::Tabs, Tab::Tasks, _) => &[Action::Cancel],
        (Pane::Markets | Pane::Auth, ..) | (_, Tab::Log, _) => &[Action::Choose],
        (_, Tab::Orders, Some(Status::Unknown)) => &[Action::Cancel, Action::Dismiss],
        (_, Tab::Orders, Some(_)) => &[Action::Cancel, Action::Move],
        (_, Tab::Positions, _) if console.selected_position(view.desk).is_some() => {
            &[Action::Close, Action::Stop]
        }
        _ => &[],
    };
    let other_tab = Action::Show(if console.tab == Tab::Orders { Tab::Positions } else { Tab::Orders });
    let mut actions = vec![Action::Form(Side::Buy), Action::Form(Side::Sell)];
    actions.extend(console.memory.is_zoomed.then_some(Action::Zoom).filter(|zoom| !of_row.contains(zoom)));
    actions.extend(of_row);
    actions.extend([Action::Prompt, Action::FindMarket, other_tab]);
    actions.extend((view.desks.len() > 1).then_some(Action::NextProfile));
    actions.extend((console.focus != Pane::Book).then_some(Action::Ladder));
    actions.extend([Action::Portfolio, Action::NextPane]);
    actions
}

pub(super) fn text_of(notice: &Notice, view: View) -> String {
    if view.desks.len() > 1 { format!("{}: {}", notice.profile, notice.text) } else { notice.text.clone() }
}

/// Draws `text` to end on the line `bottom`, growing upward over the panes if it is long.
pub fn draw_message(frame: &mut Frame, bottom: u16, text: &str, style: Style) {
    let paragraph = Paragraph::new(text).style(style).wrap(Wrap { trim: true });
    let height = (paragraph.line_count(frame.area().width - 2) as u16).clamp(1, MOST_LINES);
    let area = Rect { y: bottom + 1 - height, height, ..frame.area() };
    frame.render_widget(Clear, area);
    frame.render_widget(paragraph, area.inner(Margin::new(1, 0)));
}
