//! The last look before anything is sent. What goes is never worse than what it shows.

use crossterm::event::{Event as Input, KeyCode};
use ratatui::Frame;
use ratatui::style::Modifier;
use ratatui::text::Line;

use super::{Dialog, fits_popup, labelled, popup, venue_title};
use crate::command::{self, Action, Command, Promise, Ticket};
use crate::desk::{Desk, Refusal, Severity};
use crate::runtime::Runtime;
use crate::ui::field::key_code;
use crate::ui::panes::{View, hints};
use crate::ui::state::{Console, Tab};

pub struct Review {
    command: Command,
    /// Each with the index of its desk. Only `flatten all` has more than one.
    tickets: Vec<(usize, Ticket)>,
    /// Where Esc leads back to.
    origin: Option<Dialog>,
    /// It stands in for a review that no longer held when it was confirmed.
    has_changed: bool,
}

impl Review {
    pub fn new(command: &Command, shown: usize, desks: &[Desk]) -> Result<Self, String> {
        let is_everywhere = *command == Command::Flatten { every_profile: true };
        let is_meant = |(index, desk): &(usize, &Desk)| {
            if is_everywhere { desk.profile.has_keys } else { *index == shown }
        };
        let plan = |(index, desk): (usize, &Desk)| {
            let ticket = command::plan(command, &desk.scene())?;
            desk.check(&ticket).map(|()| (index, ticket)).map_err(|refusal| refusal.message)
        };
        let tickets = desks.iter().enumerate().filter(is_meant).map(plan).collect::<Result<Vec<_>, _>>()?;
        if tickets.is_empty() {
            return Err("No profile has keys.".to_owned());
        }
        Ok(Self { command: command.clone(), tickets, origin: None, has_changed: false })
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
            Some(KeyCode::Char('y' | 'Y')) => self.send(console, runtime),
            Some(KeyCode::Esc | KeyCode::Char('n')) => self.origin,
            _ => Some(Dialog::Review(self)),
        }
    }

    pub fn has_warnings(&self) -> bool {
        self.tickets.iter().any(|(_, ticket)| !ticket.warnings.is_empty())
    }

    /// Plans the command again, and sends what still holds. Returns a new review of what does not.
    pub fn send(mut self: Box<Self>, console: &mut Console, runtime: &mut Runtime) -> Option<Dialog> {
        for (desk, reviewed) in std::mem::take(&mut self.tickets) {
            let sent = match command::confirm(&self.command, reviewed, &runtime.desks()[desk].scene()) {
                Ok(Promise::Kept(ticket)) => {
                    if matches!(ticket.action, Action::Start(..) | Action::Alert(..)) {
                        console.tab = Tab::Tasks;
                    }
                    runtime.submit(desk, ticket)
                }
                Ok(Promise::Changed(ticket)) => {
                    self.tickets.push((desk, ticket));
                    Ok(())
                }
                Err(reason) => Err(Refusal::from(reason)),
            };
            if let Err(reason) = sent {
                console.say(Severity::Warning, format!("Not sent. {reason}"), &runtime.desks()[desk]);
            }
        }
        self.has_changed = true;
        (!self.tickets.is_empty()).then_some(Dialog::Review(self))
    }

    fn lines(&self, with_details: bool, view: View) -> Vec<Line<'static>> {
        let theme = view.theme;
        let mut lines = Vec::new();
        let is_single = self.tickets.len() == 1;
        if self.has_changed {
            lines.push(Line::styled("! Not sent: this has changed since it was shown.", theme.warning));
        }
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
        title.extend(match self.tickets[..] {
            [(desk, _)] => venue_title(&view.desks[desk], theme),
            _ => Line::from(" "),
        });
        popup(frame, title, lines, hints([("y", "send"), ("Esc", "back")], theme), theme);
    }
}
