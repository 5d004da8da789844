//! Colours by meaning. Every state that has a colour also has a word or a sign.

use ratatui::style::{Color, Modifier, Style};
use ratatui::text::Line;
use ratatui::widgets::{Block, BorderType};
use rust_decimal::Decimal;

use crate::desk::Severity;
use crate::domain::{Realm, Side};

#[derive(Clone, Copy)]
pub struct Theme {
    pub faint: Style,
    pub strong: Style,
    pub accent: Style,
    pub up: Style,
    pub down: Style,
    pub warning: Style,
    pub danger: Style,
    pub selected: Style,
}

impl Default for Theme {
    /// The terminal's own sixteen colours, which suit its background.
    fn default() -> Self {
        let ink = |colour| Style::new().fg(colour);
        Self {
            faint: ink(Color::DarkGray),
            strong: Style::new().add_modifier(Modifier::BOLD),
            accent: ink(Color::Cyan),
            up: ink(Color::Green),
            down: ink(Color::Red),
            warning: ink(Color::Yellow),
            danger: ink(Color::Red).add_modifier(Modifier::BOLD),
            selected: Style::new().add_modifier(Modifier::REVERSED),
        }
    }
}

impl Theme {
    pub fn side(&self, side: Side) -> Style {
        if side == Side::Buy { self.up } else { self.down }
    }

    pub fn change(&self, amount: Decimal) -> Style {
        match amount.cmp(&Decimal::ZERO) {
            std::cmp::Ordering::Greater => self.up,
            std::cmp::Ordering::Less => self.down,
            std::cmp::Ordering::Equal => Style::new(),
        }
    }

    pub fn severity(&self, severity: Severity) -> Style {
        match severity {
            Severity::Info => Style::new(),
            Severity::Fill => self.accent,
            Severity::Warning => self.warning,
            Severity::Alarm => self.danger,
        }
    }

    pub fn realm(&self, realm: Realm) -> Style {
        let ink = match realm {
            Realm::Mainnet => self.danger,
            Realm::Testnet => self.warning,
            Realm::Practice => self.accent,
        };
        ink.add_modifier(Modifier::REVERSED | Modifier::BOLD)
    }

    /// One even bar, since each colour of the row would otherwise become a background.
    pub fn select<'a>(&self, mut line: Line<'a>) -> Line<'a> {
        line.spans.iter_mut().for_each(|span| span.style = self.selected);
        line
    }

    pub fn pane<'a>(&self, title: impl Into<Line<'a>>, is_focused: bool) -> Block<'a> {
        let (lines, style) =
            if is_focused { (BorderType::Thick, self.accent) } else { (BorderType::Rounded, self.faint) };
        Block::bordered()
            .border_type(lines)
            .border_style(style)
            .title_style(Style::new().fg(Color::Reset))
            .title(title)
    }
}
