//! One profile, as its adapter sees it. Adapters never read the config or a key file themselves.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use secrecy::{ExposeSecret, SecretString};

use super::{Network, key_text};
use crate::domain::{Cause, VenueError};

/// Reads a field from wherever the profile keeps it. It may block on a file or a command.
pub type Credential = Arc<dyn Fn() -> Result<SecretString, String> + Send + Sync>;

#[derive(Clone)]
pub struct Settings {
    pub network: &'static Network,
    /// Hosts and choices that the profile sets.
    pub options: BTreeMap<String, String>,
    /// Identity and secret fields. With none, the profile watches public data.
    pub credentials: BTreeMap<String, Credential>,
    /// PEM certificates to trust in place of the platform's.
    pub ca_file: Option<PathBuf>,
}

impl Settings {
    pub fn option(&self, field: &str) -> Option<&str> {
        self.options.get(field).map(String::as_str)
    }

    /// Whether a field of two words is set to `other` rather than left at `usual`.
    pub fn chooses(&self, field: &str, usual: &str, other: &str) -> Result<bool, VenueError> {
        match self.option(field) {
            Some(word) if word.eq_ignore_ascii_case(other) => Ok(true),
            Some(word) if !word.eq_ignore_ascii_case(usual) => {
                let message = format!(
                    "The profile's `{field}` must be \"{usual}\" or \"{other}\". Set it in the config."
                );
                Err(VenueError::new(Cause::Profile, message))
            }
            _ => Ok(false),
        }
    }

    /// Reads a credential now, off the async threads.
    pub async fn credential(&self, field: &str) -> Result<SecretString, VenueError> {
        let fail = |message: String| VenueError::new(Cause::Profile, message);
        let Some(read) = self.credentials.get(field).cloned() else {
            return Err(fail(format!("The profile has no `{field}`. Add it to the config.")));
        };
        tokio::task::spawn_blocking(move || read())
            .await
            .unwrap_or_else(|_| Err("Reading it was interrupted.".to_owned()))
            .map(|text| key_text::clean(field, text.expose_secret()))
            .map_err(|reason| fail(format!("The profile's `{field}` cannot be read. {reason}")))
    }
}
