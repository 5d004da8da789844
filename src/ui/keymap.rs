//! The one table of keys. It feeds dispatch, the hint bar and the help.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::state::Tab;
use crate::domain::Side;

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

pub const BINDINGS: &[Binding] = {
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
        bind(&[BackTab], Action::PreviousPane, "pane", "previous pane"),
        bind(&[Up, Char('k')], Action::Up, "up", "row above"),
        bind(&[Down, Char('j')], Action::Down, "down", "row below"),
        bind(&[Enter], Action::Choose, "open", "open the row"),
        bind(&[Right, Char('l')], Action::NextTab, "tab", "next tab"),
        bind(&[Left, Char('h')], Action::PreviousTab, "tab", "previous tab"),
        bind(&[Char('o')], Action::Show(Tab::Orders), "orders", "orders"),
        bind(&[Char('p')], Action::Show(Tab::Positions), "positions", "positions"),
        bind(&[Char('f')], Action::Show(Tab::Fills), "fills", "fills"),
        bind(&[Char('g')], Action::Show(Tab::Log), "log", "log"),
        bind(&[Char('t')], Action::Interval, "time frame", "chart time frame"),
        bind(&[Char('K')], Action::Setup, "keys", "set up a key"),
        bind(&[Esc], Action::Clear, "clear", "clear a message"),
        bind(&[Char('?')], Action::Help, "help", "this help"),
        bind(&[Char('q')], Action::Quit, "quit", "quit; cancels nothing"),
    ]
};

pub fn action_of(key: &KeyEvent) -> Option<Action> {
    match key.code {
        _ if key.modifiers.intersects(KeyModifiers::CONTROL | KeyModifiers::ALT) => None,
        KeyCode::Char(digit @ '1'..='9') => Some(Action::Profile(digit as usize - '1' as usize)),
        code => BINDINGS.iter().find(|binding| binding.keys.contains(&code)).map(|binding| binding.action),
    }
}

/// The first key of `action` and its hint.
pub fn hint(action: Action) -> Option<(String, &'static str)> {
    let binding = BINDINGS.iter().find(|binding| binding.action == action)?;
    Some((key_name(*binding.keys.first()?), binding.hint))
}

pub fn key_name(key: KeyCode) -> String {
    match key {
        KeyCode::Up => "↑".to_owned(),
        KeyCode::Down => "↓".to_owned(),
        KeyCode::Left => "←".to_owned(),
        KeyCode::Right => "→".to_owned(),
        KeyCode::BackTab => "S-Tab".to_owned(),
        key => key.to_string(),
    }
}
