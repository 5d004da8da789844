//! The top line: every profile with its health, whose money is at stake, and the clock drift.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Modifier;
use ratatui::text::{Line, Span};

use super::{View, auth};
use crate::desk::Read;
use crate::domain::Millis;
use crate::domain::text::span;
use crate::ui::keymap::Action;
use crate::ui::mouse::Target;

pub fn draw(frame: &mut Frame, area: Rect, view: View) {
    let (theme, realm) = (view.theme, view.desk.profile.realm);
    let dead_man = view
        .desk
        .dead_man()
        .map(|timeout| Span::styled(format!("dead-man {} ", span(timeout)), theme.warning));
    let badge = Span::styled(format!(" {} ", realm.label()), theme.realm(realm));
    let right = Line::from_iter(dead_man.into_iter().chain([badge, drift(view)]));
    let room = usize::from(area.width).saturating_sub(right.width());
    let forms =
        [(true, true), (false, true), (false, false)].map(|(brand, names)| profiles(view, brand, names));
    let left = forms.iter().find(|line| line.width() <= room).unwrap_or(&forms[2]);
    frame.render_widget(left, area);
    let (mut x, mut labels) = (area.x, (0..view.desks.len()).peekable());
    for span in &left.spans {
        let width = span.width() as u16;
        if let Some(index) = labels.next_if(|index| {
            span.content.trim_start_matches([' ', '[']).starts_with(&(index + 1).to_string())
        }) {
            view.offer(Rect { x, width, ..area }, Target::Action(Action::Profile(index)));
        }
        x = x.saturating_add(width);
    }
    frame.render_widget(right.right_aligned(), area);
}

fn profiles(view: View, with_brand: bool, with_names: bool) -> Line<'static> {
    let mut line = Line::default();
    if with_brand {
        line.push_span(Span::styled(" tickdesk ", view.theme.strong));
    }
    for (index, desk) in view.desks.iter().enumerate() {
        let is_shown = index == view.console.desk;
        let name = if with_names || is_shown { format!(" {}", desk.profile.name) } else { String::new() };
        let label =
            if is_shown { format!(" [{}{name}]", index + 1) } else { format!(" {}{name} ", index + 1) };
        let style = if is_shown { view.theme.accent.add_modifier(Modifier::BOLD) } else { view.theme.faint };
        let health = auth::health(desk, view.theme);
        line.push_span(Span::styled(label, style));
        line.push_span(Span::styled(format!("{} ", health.sign), health.style));
        if desk.profile.has_keys && desk.profile.capabilities.heartbeat.is_some() {
            let age = desk.heartbeat_age().map_or("?".to_owned(), |age| span(age).replace(' ', ""));
            let is_late = desk.is_heartbeat_overdue();
            line.push_span(Span::styled(
                format!("♥{age}{} ", if is_late { "!" } else { "" }),
                if is_late { view.theme.danger } else { view.theme.faint },
            ));
        }
    }
    line
}

/// Scaled to what the venue tolerates: a drift that is fatal on one means nothing on another.
fn drift(view: View) -> Span<'static> {
    let (desk, theme) = (view.desk, view.theme);
    let Some(drift) = desk.health.drift else { return Span::styled("  drift ? ", theme.faint) };
    let mut text = format!(
        "  drift {} ±{}",
        offset_text(drift.offset),
        uncertainty_text(drift.offset, drift.uncertainty)
    );
    let share = desk
        .profile
        .capabilities
        .clock_tolerance
        .map_or(0, |tolerance| drift.offset.abs() * 100 / tolerance.max(1));
    let (mark, mut style) = match share {
        ..25 => ("", theme.faint),
        25..100 => (" !", theme.warning),
        _ => (" !!", theme.danger),
    };
    text += mark;
    if let Some(age) = desk.staleness(Read::Clock) {
        (text, style) = (format!("{text} ({} old)", span(age)), theme.warning);
    }
    Span::styled(text + " ", style)
}

const LONGEST_IN_MILLIS: Millis = 2000;

pub fn offset_text(offset: Millis) -> String {
    match offset.abs() {
        ..LONGEST_IN_MILLIS => format!("{offset:+} ms"),
        length => format!("{}{} s", if offset < 0 { '-' } else { '+' }, seconds(length)),
    }
}

fn uncertainty_text(offset: Millis, uncertainty: Millis) -> String {
    if offset.abs() < LONGEST_IN_MILLIS { uncertainty.to_string() } else { seconds(uncertainty.max(100)) }
}

fn seconds(length: Millis) -> String {
    let tenths = (length + 50) / 100;
    format!("{}.{}", tenths / 10, tenths % 10)
}
