//! Adds and removes profiles. The rest of the config, comments included, stays as the user wrote it.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use secrecy::{ExposeSecret, SecretString};
use toml_edit::{DocumentMut, InlineTable, Item, Table, Value};

use super::config::VERSION;
use super::disk::{self, Lock};
use super::home::open_private;
use super::{Config, Source, text_file};

const KEY_FOLDER: &str = "keys";

/// A field's value, and where it is to be kept.
pub enum Entry {
    Plain(SecretString),
    Vault(SecretString),
    /// In a file of its own, for the owner alone.
    KeyFile(SecretString),
    /// Where it is already: the name of a source, and its argument.
    Reference(&'static str, String),
}

impl Config {
    /// Secrets are on disk before the profile that names them. Only with `replaces` may the name exist.
    pub fn save_profile(
        &self,
        name: &str,
        entries: &[(String, Entry)],
        replaces: bool,
    ) -> Result<(), String> {
        self.rewrite(|document, lock, current| {
            if !replaces && current.has_profile(name) {
                return Err(format!("There is a profile named {name} already. Choose another name."));
            }
            let for_vault = entries.iter().filter_map(|(field, entry)| match entry {
                Entry::Vault(secret) => Some((field.as_str(), secret)),
                _ => None,
            });
            let for_vault: Vec<_> = for_vault.collect();
            if !for_vault.is_empty() {
                self.vault.put(lock, name, &for_vault)?;
            }
            let mut table = Table::new();
            for (field, entry) in entries {
                let source = |kind: &str, value: Value| Value::from(InlineTable::from_iter([(kind, value)]));
                table[field.as_str()] = Item::Value(match entry {
                    Entry::Plain(text) => text.expose_secret().into(),
                    Entry::Vault(_) => source("vault", true.into()),
                    Entry::KeyFile(secret) => {
                        let file = self.write_key_file(&format!("{name}-{field}"), secret);
                        source(
                            "file",
                            file.map_err(|error| format!("The key file cannot be written: {error}."))?.into(),
                        )
                    }
                    Entry::Reference(kind, argument) => source(kind, argument.into()),
                });
            }
            document.entry("version").or_insert(toml_edit::value(VERSION));
            let profiles = document.entry("profiles").or_insert_with(|| {
                let mut profiles = Table::new();
                profiles.set_implicit(true);
                profiles.into()
            });
            let item = if profiles.is_table() {
                Item::Table(table)
            } else {
                toml_edit::value(table.into_inline_table())
            };
            profiles[name] = item;
            Ok(())
        })
    }

    /// With `forgets`, its secrets in the vault and its key files of our making go too.
    pub fn remove_profile(&self, name: &str, forgets: bool) -> Result<(), String> {
        let mut files = Vec::new();
        self.rewrite(|document, _, current| {
            let removed = document
                .get_mut("profiles")
                .and_then(Item::as_table_like_mut)
                .and_then(|all| all.remove(name));
            let removed = removed.ok_or_else(|| format!("There is no profile '{name}'."))?;
            // What stands above a table's heading may be about anything before it.
            let above = removed
                .as_table()
                .and_then(|table| table.decor().prefix()?.as_str())
                .filter(|text| text.contains('#'));
            let trailing =
                format!("{}{}", document.trailing().as_str().unwrap_or_default(), above.unwrap_or_default());
            document.set_trailing(trailing);
            if current.default_profile.as_deref().is_some_and(|default| default.eq_ignore_ascii_case(name)) {
                document.remove("default_profile");
            }
            files = current.own_key_files(name);
            Ok(())
        })?;
        if !forgets {
            return Ok(());
        }
        for file in files {
            std::fs::remove_file(&file).map_err(|error| format!("{}: {error}.", file.display()))?;
        }
        match self.vault.is_open() {
            true => self.vault.forget(&self.lock()?, name),
            false => Ok(()),
        }
    }

    /// The files that `save_profile` wrote for this profile, and that no other profile uses.
    fn own_key_files(&self, name: &str) -> Vec<PathBuf> {
        let files = |is_own: bool| {
            let fields = self
                .profiles
                .iter()
                .filter(move |profile| (profile.name == name) == is_own)
                .flat_map(|profile| &profile.fields);
            fields.filter_map(|field| if let Source::File(path) = &field.source { Some(path) } else { None })
        };
        let (folder, stem) = (self.path.with_file_name(KEY_FOLDER), format!("{name}-"));
        let is_ours = |path: &&PathBuf| {
            path.parent() == Some(&folder)
                && path.file_name().is_some_and(|file| file.to_string_lossy().starts_with(&stem))
        };
        files(true).filter(is_ours).filter(|path| files(false).all(|other| other != *path)).cloned().collect()
    }

    /// Never writes over another secret. Returns the path from the config's folder.
    fn write_key_file(&self, stem: &str, secret: &SecretString) -> io::Result<String> {
        let mut relative = format!("{KEY_FOLDER}/{stem}");
        for number in 2.. {
            let path = disk::folder_of(&self.path).join(&relative);
            if !path.exists() {
                let mut file = open_private(&path)?;
                file.write_all(secret.expose_secret().as_bytes())?;
                file.sync_all()?;
            }
            if text_file::read(&path).is_ok_and(|held| *held == secret.expose_secret()) {
                break;
            }
            relative = format!("{KEY_FOLDER}/{stem}-{number}");
        }
        Ok(relative)
    }

    /// Edits a file beside the config under its lock. A missing file is empty text.
    pub fn edit_beside(
        &self,
        name: &str,
        edit: &mut dyn FnMut(&str) -> Result<String, String>,
    ) -> Result<(), String> {
        let (_lock, path) = (self.lock()?, self.path.with_file_name(name));
        let old = Self::read_text(&path).map_err(|error| error.to_string())?;
        let new = edit(&old).map_err(|why| format!("{} cannot be used: {why}.", path.display()))?;
        if new == *old {
            Ok(())
        } else {
            disk::replace(&path, new.as_bytes()).map_err(|error| unwritable(&path, &error))
        }
    }

    fn lock(&self) -> Result<Lock, String> {
        Lock::take(disk::folder_of(&self.path)).map_err(|error| unwritable(&self.path, &error))
    }

    fn rewrite(
        &self,
        edit: impl FnOnce(&mut DocumentMut, &Lock, &Config) -> Result<(), String>,
    ) -> Result<(), String> {
        let lock = self.lock()?;
        let text = Self::read_text(&self.path).map_err(|error| error.to_string())?;
        // A file that cannot be read, or is newer, is left untouched.
        let current = Self::parse(&text, &self.path).map_err(|error| error.to_string())?;
        let mut document: DocumentMut =
            text.parse().map_err(|_| "The config is not valid TOML.".to_owned())?;
        // In a file of comments alone, they would end up below everything new.
        let heading =
            if document.is_empty() { std::mem::take(&mut document).to_string() } else { String::new() };
        edit(&mut document, &lock, &current)?;
        let gap = if heading.is_empty() || heading.ends_with('\n') { "" } else { "\n" };
        let written = format!("{heading}{gap}{document}").replace("\r\n", "\n");
        let written = if text.contains("\r\n") { written.replace('\n', "\r\n") } else { written };
        disk::replace(&self.path, written.as_bytes()).map_err(|error| unwritable(&self.path, &error))
    }
}

fn unwritable(path: &Path, error: &io::Error) -> String {
    format!("{} cannot be written: {error}.", path.display())
}
