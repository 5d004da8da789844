//! How the console looks and listens: what the config sets, and what is remembered between runs.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{disk, text_file};

#[derive(Clone, Debug, Default)]
pub struct Preferences {
    /// With its line, as are the keys: only the console knows which names there are.
    pub theme: Option<(usize, String)>,
    pub bell: bool,
    pub sizes: Vec<String>,
    pub aliases: BTreeMap<String, String>,
    pub keys: Vec<(usize, String, String)>,
}

/// Losing it costs nothing, so a file that cannot be read or written is no error.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Memory {
    pub profile: Option<String>,
    /// By profile.
    pub markets: BTreeMap<String, String>,
    pub pane: usize,
    pub tab: usize,
    pub is_zoomed: bool,
    /// Profiles and their markets.
    pub watch_list: Vec<(String, String)>,
    /// Oldest first.
    pub history: Vec<String>,
}

impl Memory {
    pub fn load(path: &Path) -> Self {
        text_file::read(path).ok().and_then(|text| serde_json::from_str(&text).ok()).unwrap_or_default()
    }

    pub fn save(&self, path: &Path) {
        serde_json::to_vec(self).ok().and_then(|bytes| disk::replace(path, &bytes).ok());
    }
}
