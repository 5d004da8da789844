//! Every notice of this run, newest first.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::{View, local_time};
use crate::desk::Notice;
use crate::ui::state::Pane;
use crate::ui::table::{self, Column, Table, text};

const COLUMNS: &[Column] = &[text("", 0), text("", 0), text("", 0)];

pub fn draw(frame: &mut Frame, area: Rect, view: View) {
    let log = &view.console.log;
    if log.is_empty() {
        return frame.render_widget(
            Line::styled(" Nothing yet. Fills and refusals are kept here.", view.theme.faint),
            area,
        );
    }
    let place = view.console.cursors.log.min(log.len() - 1);
    let shown = table::window(log.len(), place, area.height.into());
    let row = |notice: &Notice| {
        vec![
            Span::styled(local_time(notice.at, "%H:%M:%S"), view.theme.faint),
            Span::raw(if view.desks.len() > 1 { notice.profile.clone() } else { String::new() }),
            Span::styled(notice.text.clone(), view.theme.severity(notice.severity)),
        ]
    };
    let rows = log.iter().rev().skip(shown.start).take(shown.len()).map(row).collect();
    Table {
        columns: COLUMNS,
        rows,
        selected: Some(place - shown.start),
        is_focused: view.is_focused(Pane::Tabs),
    }
    .draw(frame, area, view.theme);
}
