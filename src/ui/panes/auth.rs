//! Whether each venue will accept a signature right now, and if not, why.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::Paragraph;

use super::View;
use super::header::offset_text;
use crate::desk::{Desk, Read};
use crate::domain::text::span;
use crate::domain::{Cause, KeyStatus, Link, VenueError};
use crate::ui::state::Pane;
use crate::ui::table::{self, Table, number, text};
use crate::ui::theme::Theme;

pub struct Health {
    pub sign: char,
    pub summary: String,
    pub style: Style,
}

/// A key is called good only once the venue has said so, and only while signed reads succeed.
pub fn health(desk: &Desk, theme: &Theme) -> Health {
    let health = |sign, summary: &str, style| Health { sign, summary: summary.to_owned(), style };
    if let Some(error) = fault(desk) {
        return health('✕', cause_text(error.cause), theme.danger);
    }
    let Some(key) = &desk.health.key else {
        return health('○', if desk.profile.has_keys { "checking" } else { "watching" }, theme.faint);
    };
    let left = key.expires_at.map(|at| at - desk.venue_now());
    match (&key.restriction, left) {
        (Some(why), _) => {
            let why = why.to_string();
            let word = ["banned", "cancel-only", "disabled", "read-only"]
                .into_iter()
                .find(|word| why.contains(word));
            health('◐', word.unwrap_or("no new orders"), theme.warning)
        }
        (_, Some(left)) if left < KeyStatus::EXPIRY_WARNING => {
            health('◐', &format!("key ends {}", span(left)), theme.warning)
        }
        _ if !key.warnings.is_empty() => health('◐', "see warning", theme.warning),
        _ if matches!(desk.health.private_link, Link::Down(_)) => health('◐', "polling", theme.warning),
        _ => health('●', "ok", theme.up),
    }
}

fn fault(desk: &Desk) -> Option<&VenueError> {
    let reads: &[Read] = if desk.profile.has_keys { &[Read::Key, Read::Account] } else { &[Read::Clock] };
    reads.iter().find_map(|read| desk.error(*read))
}

fn cause_text(cause: Cause) -> &'static str {
    match cause {
        Cause::Profile => "bad profile",
        Cause::Unreachable | Cause::Timeout => "unreachable",
        Cause::Unreadable | Cause::VenueDown => "venue down",
        Cause::RateLimit => "rate limit",
        Cause::Clock => "clock refused",
        Cause::Key => "key refused",
        Cause::Forbidden => "not allowed",
        Cause::NotFound | Cause::Unsupported | Cause::Refused => "refused",
    }
}

fn link_text(link: &Link) -> String {
    match link {
        Link::Absent => "none; polling".to_owned(),
        Link::Connecting => "connecting".to_owned(),
        Link::Live => "live".to_owned(),
        Link::Down(error) => format!("down; polling. {error}"),
    }
}

/// Everything known of a profile's standing, as labelled lines.
pub fn facts(desk: &Desk) -> Vec<(&'static str, String)> {
    let mut facts = Vec::new();
    facts.extend(fault(desk).map(|error| ("Fault", error.to_string())));
    if let Some(key) = &desk.health.key {
        facts.extend(key.restriction.as_ref().map(|reason| ("Orders", reason.to_string())));
        facts.extend(key.warnings.iter().map(|warning| ("Warning", warning.clone())));
        facts.push(("Key", key.fingerprint.clone()));
        facts.extend((!key.scope.is_empty()).then(|| ("Scope", key.scope.clone())));
        facts.extend(
            key.token_expires_at.map(|at| ("Token", format!("ends in {}", span(at - desk.venue_now())))),
        );
        facts.extend(key.expires_at.map(|at| ("Expires", format!("in {}", span(at - desk.venue_now())))));
    }
    if desk.profile.has_keys && desk.profile.capabilities.heartbeat.is_some() {
        let age = desk.heartbeat_age().map_or("none yet".to_owned(), |age| format!("{} ago", span(age)));
        facts.push(("Beat", desk.heartbeat_error().map_or(age.clone(), |error| format!("{age}. {error}"))));
    }
    facts.extend(desk.health.drift.map(|drift| ("Ping", format!("{} ms", drift.round_trip))));
    facts.push(("Budget", format!("{}% used", desk.health.vitals.budget_used)));
    let polled = if desk.profile.capabilities.streams_books { "" } else { "; book polled" };
    facts.push(("Prices", link_text(&desk.quotes.link) + polled));
    facts.extend(desk.profile.has_keys.then(|| ("Account", link_text(&desk.health.private_link))));
    if let Some(drift) = desk.health.drift {
        let meaning = match desk.profile.capabilities.clock_tolerance {
            Some(tolerance) => format!("corrected in signatures; the venue allows {} s", tolerance / 1000),
            None => "this venue's signatures carry no time".to_owned(),
        };
        facts.push(("Drift", format!("{}, {meaning}", offset_text(drift.offset))));
    }
    facts
}

/// The last signed request, secrets masked.
pub fn last_signed(desk: &Desk) -> Vec<(&'static str, String)> {
    let Some(exchange) = &desk.health.vitals.last_signed else {
        return vec![("Last signed", "nothing yet".to_owned())];
    };
    let headers: Vec<String> =
        exchange.headers.iter().map(|(name, value)| format!("{name}: {value}")).collect();
    vec![
        ("Last signed", exchange.call.clone()),
        ("Message", exchange.message.clone()),
        ("Headers", headers.join(", ")),
        ("Reply", exchange.reply.clone()),
    ]
}

pub fn draw(frame: &mut Frame, area: Rect, view: View) {
    let is_focused = view.is_focused(Pane::Auth);
    let inside = view.frame(frame, area, " Auth ".into(), is_focused, None);
    let selected = view.console.cursors.auth;
    let shown = table::window(view.desks.len(), selected, inside.height.into());
    // A long summary matters more than the drifts, and takes their room.
    let has_room = view.desks.iter().all(|desk| health(desk, view.theme).summary.len() <= 9);
    let row = |desk: &Desk| {
        let Health { summary, style, .. } = health(desk, view.theme);
        let drift =
            desk.health.drift.filter(|_| has_room).map(|drift| offset_text(drift.offset)).unwrap_or_default();
        vec![
            Span::raw(desk.profile.name.clone()),
            Span::styled(summary, style),
            Span::styled(drift, view.theme.faint),
        ]
    };
    let rows: Vec<_> = view.desks[shown.clone()].iter().map(row).collect();
    let rest = Rect { y: inside.y + rows.len() as u16, height: inside.height - rows.len() as u16, ..inside };
    let columns = &[text("", 0), text("", 0), number("", 1)];
    Table { columns, rows, selected: Some(selected - shown.start), is_focused }
        .draw(frame, inside, view.theme);

    let line = |(label, value): (&str, String)| {
        let value = table::fit(&value, usize::from(rest.width).saturating_sub(9));
        Line::from(vec![Span::styled(format!(" {label:<8}"), view.theme.faint), Span::raw(value)])
    };
    let brief = facts(&view.desks[selected]).into_iter().filter(|(label, _)| *label != "Drift");
    frame.render_widget(Paragraph::new(brief.map(line).collect::<Vec<_>>()), rest);
}
