//! The one table of keys. It feeds dispatch, the hint bar and the help.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::state::Tab;
use crate::domain::Side;
use crate::store::{Config, ConfigError};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Prompt,
    Form(Side),
    Cancel,
    Move,
    Resize,
    Dismiss,
    Close,
    Stop,
    FindMarket,
    NextProfile,
    Profile(usize),
    NextPane,
    PreviousPane,
    Up,
    Down,
    Choose,
    Show(Tab),
    NextTab,
    PreviousTab,
    Interval,
    Clear,
    Ladder,
    Arm,
    Group(isize),
    Recentre,
    Preset,
    Zoom,
    Portfolio,
    Star,
    Setup,
    Help,
    Quit,
}

pub struct Binding {
    pub keys: &'static [KeyCode],
    pub action: Action,
    /// For the hint bar.
    pub hint: &'static str,
    pub meaning: &'static str,
}

const fn bind(
    keys: &'static [KeyCode],
    action: Action,
    hint: &'static str,
    meaning: &'static str,
) -> Binding {
    Binding { keys, action, hint, meaning }
}

const BINDINGS: &[Binding] = {
    use KeyCode::{BackTab, Char, Delete, Down, Enter, Esc, Left, Right, Up};
    &[
        bind(&[Char('b')], Action::Form(Side::Buy), "buy", "buy, by form"),
        bind(&[Char('s')], Action::Form(Side::Sell), "sell", "sell, by form"),
        bind(&[Char(':')], Action::Prompt, "command", "type a command"),
        bind(&[Char('x'), Delete], Action::Cancel, "cancel", "cancel the order"),
        bind(&[Char('m')], Action::Move, "move", "move the order"),
        bind(&[Char('r')], Action::Resize, "resize", "resize the order"),
        bind(&[Char('d')], Action::Dismiss, "dismiss", "dismiss it if unknown"),
        bind(&[Char('c')], Action::Close, "close", "close the position"),
        bind(&[Char('S')], Action::Stop, "stop", "put a stop on it"),
        bind(&[Char('/')], Action::FindMarket, "market", "find a market"),
        bind(&[Char('v')], Action::NextProfile, "venue", "next venue; or 1-9"),
        bind(&[KeyCode::Tab], Action::NextPane, "pane", "next pane"),
        bind(&[BackTab], Action::PreviousPane, "previous pane", "previous pane"),
        bind(&[Up, Char('k')], Action::Up, "up", "row above"),
        bind(&[Down, Char('j')], Action::Down, "down", "row below"),
        bind(&[Enter], Action::Choose, "open", "open the row"),
        bind(&[Right, Char('l')], Action::NextTab, "tab", "next tab"),
        bind(&[Left, Char('h')], Action::PreviousTab, "previous tab", "previous tab"),
        bind(&[Char('o')], Action::Show(Tab::Orders), "orders", "orders"),
        bind(&[Char('p')], Action::Show(Tab::Positions), "positions", "positions"),
        bind(&[Char('f')], Action::Show(Tab::Fills), "fills", "fills"),
        bind(&[Char('T')], Action::Show(Tab::Tasks), "tasks", "tasks"),
        bind(&[Char('L')], Action::Ladder, "ladder", "ladder: b s x m on a row"),
        bind(&[Char('A')], Action::Arm, "arm", "arm it: no review"),
        bind(&[Char('n')], Action::Preset, "size", "its next size"),
        bind(&[Char('+')], Action::Group(1), "coarser", "coarser rows"),
        bind(&[Char('-')], Action::Group(-1), "finer", "finer rows"),
        bind(&[Char('C')], Action::Recentre, "centre", "recentre it"),
        bind(&[Char('P')], Action::Portfolio, "portfolio", "every profile at once"),
        bind(&[Char('z')], Action::Zoom, "zoom", "zoom the pane"),
        bind(&[Char('w')], Action::Star, "watch", "watch list: add or drop"),
        bind(&[Char('g')], Action::Show(Tab::Log), "log", "log"),
        bind(&[Char('t')], Action::Interval, "time frame", "chart time frame"),
        bind(&[Char('K')], Action::Setup, "keys", "set up a key"),
        bind(&[Esc], Action::Clear, "clear", "clear a message"),
        bind(&[Char('?')], Action::Help, "help", "this help"),
        bind(&[Char('q')], Action::Quit, "quit", "quit; cancels nothing"),
    ]
};

/// The keys of each of `BINDINGS`, with the user's changes.
pub struct Keymap(Vec<Vec<KeyCode>>);

impl Keymap {
    /// A key that is given to one action is taken from any other.
    pub fn new(config: &Config) -> Result<Self, ConfigError> {
        let mut keys: Vec<Vec<KeyCode>> = BINDINGS.iter().map(|binding| binding.keys.to_vec()).collect();
        let names: Vec<String> = BINDINGS.iter().map(|binding| binding.hint.replace(' ', "-")).collect();
        for (line, name, key) in &config.preferences.keys {
            let place = names.iter().position(|known| known == name);
            let place = place
                .ok_or_else(|| config.fault(*line, &format!("The actions are: {}.", names.join(", "))))?;
            let key = key_named(key).filter(|key| !matches!(key, KeyCode::Char('1'..='9')));
            let key = key.ok_or_else(|| {
                config.fault(
                    *line,
                    "A key is one character other than 1 to 9, or F1 to F12, Tab, Enter or Esc.",
                )
            })?;
            keys.iter_mut().for_each(|keys| keys.retain(|other| *other != key));
            keys[place] = vec![key];
        }
        Ok(Self(keys))
    }

    pub fn bindings(&self) -> impl Iterator<Item = (&'static Binding, &[KeyCode])> {
        BINDINGS.iter().zip(self.0.iter().map(Vec::as_slice))
    }

    pub fn action_of(&self, key: &KeyEvent) -> Option<Action> {
        let held = key.modifiers & (KeyModifiers::CONTROL | KeyModifiers::ALT);
        // Windows reports AltGr, which some layouts need for `/` and `?`, as both of them.
        let is_alt_gr = cfg!(windows) && held == KeyModifiers::CONTROL | KeyModifiers::ALT;
        match key.code {
            _ if !held.is_empty() && !is_alt_gr => None,
            KeyCode::Char(digit @ '1'..='9') => Some(Action::Profile(digit as usize - '1' as usize)),
            code => self.bindings().find(|(_, keys)| keys.contains(&code)).map(|(binding, _)| binding.action),
        }
    }

    /// The first key of `action` and its hint.
    pub fn hint(&self, action: Action) -> Option<(String, &'static str)> {
        let (binding, keys) = self.bindings().find(|(binding, _)| binding.action == action)?;
        Some((key_name(*keys.first()?), binding.hint))
    }
}

pub fn key_named(name: &str) -> Option<KeyCode> {
    let mut named = [KeyCode::Tab, KeyCode::Enter, KeyCode::Esc].into_iter().chain((1..=12).map(KeyCode::F));
    name.parse()
        .ok()
        .map(KeyCode::Char)
        .or_else(|| named.find(|key| key_name(*key).eq_ignore_ascii_case(name)))
}

pub fn key_name(key: KeyCode) -> String {
    match key {
        KeyCode::Up => "↑".to_owned(),
        KeyCode::Down => "↓".to_owned(),
        KeyCode::Left => "←".to_owned(),
        KeyCode::Right => "→".to_owned(),
        KeyCode::Enter => "Enter".to_owned(),
        KeyCode::BackTab => "S-Tab".to_owned(),
        key => key.to_string(),
    }
}
