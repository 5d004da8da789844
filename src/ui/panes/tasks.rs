//! The account's intents, whichever process made them, newest first.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};

use super::View;
use crate::domain::intent::{Ending, Intent, State};
use crate::ui::state::Pane;
use crate::ui::table::{self, Table, number, text};

pub fn draw(frame: &mut Frame, area: Rect, view: View) {
    let tasks = view.desk.intents.all();
    if tasks.is_empty() {
        return frame.render_widget(
            Line::styled(" None. Press : and try scale, chase, twap or alert.", view.theme.faint),
            area,
        );
    }
    let place = view.console.cursors.task.min(tasks.len() - 1);
    let shown = table::window(tasks.len(), place, usize::from(area.height) - 1);
    let now = view.desk.now();
    let row = |task: &Intent| {
        let style = match task.state {
            State::Ended(Ending::Failed(_)) => view.theme.warning,
            State::Ended(_) => view.theme.faint,
            _ if task.is_paused(now) => view.theme.warning,
            _ => Style::new(),
        };
        let progress = view.desk.progress(task);
        let note = task.detail(now).or(progress.as_deref()).unwrap_or_default();
        // A note gets no more than two fifths of the row, so that the task can be told from the others.
        let note = table::fit(note, usize::from(area.width) * 2 / 5).trim_end().to_owned();
        vec![
            task.number.map(|number| number.to_string()).unwrap_or_default().into(),
            Span::styled(task.state_label(now), style),
            task.title.clone().into(),
            Span::styled(note, style),
        ]
    };
    let rows = tasks.iter().rev().skip(shown.start).take(shown.len()).map(row).collect();
    let columns = &[number("id", 0), text("state", 0), text("task", 1), text("progress", 0)];
    Table { columns, rows, selected: Some(place - shown.start), is_focused: view.is_focused(Pane::Tabs) }
        .draw(frame, area, view.theme);
}
