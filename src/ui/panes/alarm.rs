//! The banner of the oldest alarm, which stays until it is cleared.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Modifier;
use ratatui::widgets::{Clear, Paragraph, Wrap};

use super::View;
use super::footer::{MOST_LINES, text_of};

pub fn draw(frame: &mut Frame, area: Rect, view: View) {
    let alarms = &view.console.alarms;
    let Some(alarm) = alarms.front() else { return };
    let more = if alarms.len() > 1 { format!(", {} more", alarms.len() - 1) } else { String::new() };
    let text = format!("!! {} (Esc clears{more})", text_of(alarm, view));
    let banner = Paragraph::new(text)
        .style(view.theme.danger.add_modifier(Modifier::REVERSED))
        .wrap(Wrap { trim: true });
    let area = Rect { height: (banner.line_count(area.width) as u16).min(MOST_LINES), ..area };
    frame.render_widget(Clear, area);
    frame.render_widget(banner, area);
}
