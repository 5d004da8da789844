//! The last look before anything is sent. What it shows is frozen, and is exactly what goes.

use crossterm::event::{Event as Input, KeyCode};
use ratatui::Frame;
use ratatui::style::Modifier;
use ratatui::text::Line;

use super::{Dialog, fits_popup, labelled, popup, venue_title};
use crate::command::{self, Action, Command, Ticket};
use crate::desk::{Desk, Severity};
use crate::runtime::Runtime;
use crate::ui::field::key_code;
use crate::ui::panes::{View, hints};
use crate::ui::state::{Console, Tab};

pub struct Review {
    /// Each with the index of its desk. Only `flatten all` has more than one.
    tickets: Vec<(usize, Ticket)>,
    /// Where Esc leads back to.
    origin: Option<Dialog>,
}

impl Review {
    pub fn new(command: &Command, shown: usize, desks: &[Desk]) -> Result<Self, String> {
        let is_everywhere = *command == Command::Flatten { every_profile: true };
        let is_meant = |(index, desk): &(usize, &Desk)| {
            if is_everywhere { desk.profile.has_keys } else { *index == shown }
        };
        let plan = |(index, desk): (usize, &Desk)| {
            let ticket = command::plan(command, &desk.scene())?;
            desk.check(&ticket).map(|()| (index, ticket))
        };
        let tickets = desks.iter().enumerate().filter(is_meant).map(plan).collect::<Result<Vec<_>, _>>()?;
        if tickets.is_empty() {
            return Err("No profile has keys.".to_owned());
        }
        Ok(Self { tickets, origin: None })
    }

    pub fn coming_from(mut self: Box<Self>, origin: Dialog) -> Dialog {
        self.origin = Some(origin);
        Dialog::Review(self)
    }

    /// The ticket in one line, for a preview.
    pub fn summary(&self, desks: &[Desk]) -> String {
        let names: Vec<&str> =
            self.tickets.iter().map(|(desk, _)| desks[*desk].profile.name.as_str()).collect();
        match &self.tickets[..] {
            [(_, ticket)] => format!("{} on {}", ticket.headline, names.join(", ")),
            _ => format!("FLATTEN {}", names.join(", ")),
        }
    }

    /// Sending has a key of its own, so that a held or bouncing Enter cannot pass through the review.
    pub fn on_input(
        self: Box<Self>,
        input: &Input,
        console: &mut Console,
        runtime: &mut Runtime,
    ) -> Option<Dialog> {
        match key_code(input) {
            Some(KeyCode::Char('y' | 'Y')) => {
                self.send(console, runtime);
                None
            }
            Some(KeyCode::Esc | KeyCode::Char('n')) => self.origin,
            _ => Some(Dialog::Review(self)),
        }
    }

    pub fn has_warnings(&self) -> bool {
        self.tickets.iter().any(|(_, ticket)| !ticket.warnings.is_empty())
    }

    pub fn send(self, console: &mut Console, runtime: &mut Runtime) {
        for (desk, ticket) in self.tickets {
            if matches!(ticket.action, Action::Start(_) | Action::Alert { .. }) {
                console.tab = Tab::Tasks;
            }
            if let Err(reason) = runtime.submit(desk, ticket) {
                console.say(Severity::Warning, format!("Not sent. {reason}"), &runtime.desks()[desk]);
            }
        }
    }

    fn lines(&self, with_details: bool, view: View) -> Vec<Line<'static>> {
        let theme = view.theme;
        let mut lines = Vec::new();
        let is_single = self.tickets.len() == 1;
        for (desk, ticket) in &self.tickets {
            let style =
                ticket.side().map_or(theme.strong, |side| theme.side(side).add_modifier(Modifier::BOLD));
            lines.extend((!is_single).then(|| venue_title(&view.desks[*desk], theme)));
            lines.push(Line::styled(ticket.headline.clone(), style));
            let details = if with_details { &ticket.details[..] } else { &[] };
            lines.extend((is_single && !details.is_empty()).then(Line::default));
            lines.extend(details.iter().map(|(label, value)| labelled(label, value.clone(), theme)));
            lines.extend(
                ticket.warnings.iter().map(|warning| Line::styled(format!("! {warning}"), theme.warning)),
            );
        }
        lines
    }

    pub fn draw(&self, frame: &mut Frame, view: View) {
        let (theme, mut lines) = (view.theme, self.lines(true, view));
        // Warnings come last, and must not be what is cut off.
        if !fits_popup(frame, &lines) {
            lines = self.lines(false, view);
            lines.push(Line::styled("A taller window would show the details.", theme.faint));
        }
        let mut title = Line::from(" Review");
        title.extend(if self.tickets.len() == 1 { venue_title(view.desk, theme) } else { Line::from(" ") });
        popup(frame, title, lines, hints([("y", "send"), ("Esc", "back")], theme), theme);
    }
}
