//! The user's files: where they are, the config, the sources of secrets, the vault and the journal.
//!
//! Each format carries a version, and a newer one is refused untouched. No venue is named here.

mod config;
mod disk;
mod home;
mod journal;
mod preferences;
mod rewrite;
mod source;
mod tending;
mod text_file;
mod vault;

pub use config::{Config, ConfigError, FieldConfig, ProfileConfig};
pub use home::Home;
pub use journal::{AccountKey, Cursor, Exported, Journal, JournalError, Listed, Scope, Written};
pub use preferences::{Memory, Preferences};
pub use rewrite::Entry;
pub use source::Source;
pub use tending::TendingLock;
pub use vault::{PASSPHRASE_VARIABLE, Vault};
