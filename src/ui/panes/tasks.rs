//! Tactics and alerts, newest first.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};

use super::View;
use crate::desk::Task;
use crate::ui::state::Pane;
use crate::ui::table::{self, Table, number, text};

pub fn draw(frame: &mut Frame, area: Rect, view: View) {
    let tasks = &view.desk.tasks;
    if tasks.is_empty() {
        return frame.render_widget(
            Line::styled(" None. Press : and try scale, chase, twap or alert.", view.theme.faint),
            area,
        );
    }
    let place = view.console.cursors.task.min(tasks.len() - 1);
    let shown = table::window(tasks.len(), place, usize::from(area.height) - 1);
    let row = |task: &Task| {
        let style = if task.state.starts_with("paused") { view.theme.warning } else { Style::new() };
        vec![
            task.number.to_string().into(),
            task.title.clone().into(),
            view.desk.progress(task).into(),
            Span::styled(task.state.clone(), style),
        ]
    };
    let rows = tasks.iter().rev().skip(shown.start).take(shown.len()).map(row).collect();
    let columns = &[number("id", 0), text("task", 1), text("progress", 0), text("state", 0)];
    Table { columns, rows, selected: Some(place - shown.start), is_focused: view.is_focused(Pane::Tabs) }
        .draw(frame, area, view.theme);
}
