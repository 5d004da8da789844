//! Colours by meaning. Every state that has a colour also has a word or a sign.

use ratatui::style::{Color, Modifier, Style};
use ratatui::text::Line;
use ratatui::widgets::{Block, BorderType};
use rust_decimal::Decimal;
use toml_edit::DocumentMut;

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
    fn default() -> Self {
        Self::named("dark").unwrap_or_else(|_| Self::of(|_| Style::new()))
    }
}

impl Theme {
    /// The error lists the names that there are.
    pub fn named(name: &str) -> Result<Self, String> {
        let themes: DocumentMut = include_str!("../../assets/themes.toml").parse().unwrap_or_default();
        let names = || themes.iter().map(|(name, _)| name).collect::<Vec<_>>().join(", ");
        let colours = themes.get(&name.to_lowercase().replace("color", "colour")).ok_or_else(names)?;
        let has_colour = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        let colour = |role: &str| colours.get(role)?.as_str()?.parse::<Color>().ok().filter(|_| has_colour);
        Ok(Self::of(|role| Style { fg: colour(role), ..Style::new() }))
    }

    fn of(ink: impl Fn(&str) -> Style) -> Self {
        Self {
            faint: ink("faint"),
            strong: Style::new().add_modifier(Modifier::BOLD),
            accent: ink("accent"),
            up: ink("up"),
            down: ink("down"),
            warning: ink("warning"),
            danger: ink("down").add_modifier(Modifier::BOLD),
            selected: Style::new().add_modifier(Modifier::REVERSED),
        }
    }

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
