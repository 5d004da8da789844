//! The user's files: where they are, the config, the sources of secrets, and the journal.
//!
//! Each format carries a version, and a newer one is refused untouched. No venue is named here.

mod config;
mod home;
mod journal;
mod source;
mod text_file;

pub use config::{Config, ConfigError, FieldConfig, ProfileConfig};
pub use home::Home;
pub use journal::{Journal, JournalError, Record, Scope};
pub use source::Source;
