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
        let detail = task.detail(now).map(|detail| format!(": {detail}")).unwrap_or_default();
        vec![
            task.number.map(|number| number.to_string()).unwrap_or_default().into(),
            task.title.clone().into(),
            view.desk.progress(task).unwrap_or_default().into(),
            Span::styled(format!("{}{detail}", task.state_label(now)), style),
        ]
    };
    let rows = tasks.iter().rev().skip(shown.start).take(shown.len()).map(row).collect();
    let columns = &[number("id", 0), text("task", 1), text("progress", 0), text("state", 0)];
    Table { columns, rows, selected: Some(place - shown.start), is_focused: view.is_focused(Pane::Tabs) }
        .draw(frame, area, view.theme);
}
