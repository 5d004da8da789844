//! The pane that holds orders, positions, fills and the log.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Modifier;
use ratatui::text::{Line, Span};

use super::{View, fills, log, orders, positions, tasks};
use crate::desk::Read;
use crate::ui::keymap::Action;
use crate::ui::mouse::Target;
use crate::ui::state::{Pane, Tab};

pub fn draw(frame: &mut Frame, area: Rect, view: View) {
    let held = view.desk.account.as_ref().map_or(0, |account| account.positions.len());
    let mut title = Line::default();
    for tab in Tab::ALL {
        let (name, count) = match tab {
            Tab::Orders => ("Orders", view.desk.blotter.live_count()),
            Tab::Positions => ("Positions", held),
            Tab::Fills => ("Fills", 0),
            Tab::Tasks => ("Tasks", view.desk.intents.live().count()),
            Tab::Log => ("Log", 0),
        };
        let name = if count > 0 { format!("{name} {count}") } else { name.to_owned() };
        view.offer(
            Rect::new(area.x + 1 + title.width() as u16, area.y, name.len() as u16 + 2, 1),
            Target::Action(Action::Show(tab)),
        );
        title.push_span(match tab == view.console.tab {
            true => Span::styled(format!("[{name}]"), view.theme.accent.add_modifier(Modifier::BOLD)),
            false => Span::raw(format!(" {name} ")),
        });
    }
    let (read, draw): (_, fn(&mut Frame, Rect, View)) = match view.console.tab {
        Tab::Orders => (Some(Read::Orders), orders::draw),
        Tab::Positions => (Some(Read::Account), positions::draw),
        Tab::Fills => (Some(Read::Fills), fills::draw),
        Tab::Tasks => (None, tasks::draw),
        Tab::Log => (None, log::draw),
    };
    let inside = view.frame(frame, area, title, view.is_focused(Pane::Tabs), read);
    draw(frame, inside, view);
}
