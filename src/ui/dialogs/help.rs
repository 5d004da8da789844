//! Keys and commands, taken from the tables that define them.

use crossterm::event::KeyCode;
use ratatui::Frame;
use ratatui::text::{Line, Span};
use ratatui::widgets::Paragraph;

use super::open_box;
use crate::command::VERBS;
use crate::ui::keymap::{Binding, Keymap, key_name};
use crate::ui::panes::hints;
use crate::ui::theme::Theme;

const WIDTH: u16 = 76;
const FORMS: [(&str, &str); 3] = [
    ("0.5  $500  25%  5k  risk $50", "sizes"),
    ("3140  bid-2  mark+0.5%  62c", "prices; also ask, mid, entry"),
    ("ID", "an id, or its last 4 digits"),
];

#[derive(Default)]
pub struct Help {
    shows_commands: bool,
}

impl Help {
    pub fn on_key(self, key: Option<KeyCode>) -> Option<Self> {
        let turns =
            matches!(key, Some(KeyCode::Tab | KeyCode::Left | KeyCode::Right | KeyCode::Up | KeyCode::Down));
        turns.then_some(Self { shows_commands: !self.shows_commands })
    }

    pub fn draw(&self, frame: &mut Frame, keymap: &Keymap, theme: &Theme) {
        let binding = |(binding, keys): &(&Binding, &[KeyCode])| {
            let keys: Vec<String> = keys.iter().copied().map(key_name).collect();
            [
                Span::styled(format!("{:<8}", keys.join(" ")), theme.accent),
                Span::raw(format!("{:<28}", binding.meaning)),
            ]
        };
        let bindings: Vec<_> = keymap.bindings().collect();
        let (left, right) = bindings.split_at(bindings.len().div_ceil(2));
        let keys = left
            .iter()
            .enumerate()
            .map(|(row, first)| [first].into_iter().chain(right.get(row)).flat_map(binding).collect());
        let examples = VERBS.iter().map(|verb| (verb.example, verb.meaning)).chain(FORMS);
        let commands = examples.map(|(example, meaning)| {
            Line::from(vec![Span::styled(format!("{example:<37}"), theme.accent), Span::raw(meaning)])
        });
        let (keys, commands): (Vec<Line>, Vec<Line>) = (keys.collect(), commands.collect());
        let fits_both = keys.len() + commands.len() + 3 <= frame.area().height.into();
        let (title, lines, other) = match (fits_both, self.shows_commands) {
            (true, _) => (" Keys and commands ", [keys, vec![Line::default()], commands].concat(), None),
            (false, false) => (" Keys ", keys, Some(("Tab", "commands"))),
            (false, true) => (" Commands ", commands, Some(("Tab", "keys"))),
        };
        let hints = hints(other.into_iter().chain([("Esc", "close")]), theme);
        let inside = open_box(frame, (WIDTH, lines.len() as u16), title.into(), hints, theme);
        frame.render_widget(Paragraph::new(lines), inside);
    }
}
