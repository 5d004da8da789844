//! Reads `config.toml`. An error names its line and never quotes it, since a line may hold a secret.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;
use secrecy::ExposeSecret;
use toml_edit::{Document, Item, TableLike, Value};
use zeroize::Zeroizing;

use super::{Preferences, Source, Vault, text_file};
use crate::domain::text::{nearest, printable};
use crate::domain::{Guards, Millis};

pub const VERSION: i64 = 1;

#[derive(Clone)]
pub struct Config {
    pub vault: Arc<Vault>,
    pub path: PathBuf,
    pub default_profile: Option<String>,
    pub profiles: Vec<ProfileConfig>,
    pub preferences: Preferences,
}

/// Which fields a venue takes is checked by whoever knows the venue.
#[derive(Clone, Debug, Default)]
pub struct ProfileConfig {
    pub name: String,
    pub line: usize,
    pub guards: Guards,
    pub ca_file: Option<PathBuf>,
    pub fields: Vec<FieldConfig>,
}

impl ProfileConfig {
    /// Whether its credentials can be read without a passphrase and without running a command.
    pub fn is_at_hand(&self) -> bool {
        self.fields.iter().all(|field| !matches!(field.source, Source::Vault(..) | Source::Command(..)))
    }

    pub fn uses_vault(&self) -> bool {
        !self.is_paper() && self.fields.iter().any(|field| matches!(field.source, Source::Vault(..)))
    }

    pub fn is_paper(&self) -> bool {
        self.word("paper").is_some_and(|word| word == "true")
    }

    /// A field that is written out, in lower case.
    pub fn word(&self, name: &str) -> Option<String> {
        match &self.fields.iter().find(|field| field.name == name)?.source {
            Source::Plain(text) => Some(text.expose_secret().to_lowercase()),
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct FieldConfig {
    pub name: String,
    pub line: usize,
    pub source: Source,
}

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ConfigError(String);

impl Config {
    /// A missing file is a config with no profile.
    pub fn load(path: &Path) -> Result<Self, ConfigError> {
        Self::parse(&Self::read_text(path)?, path)
    }

    /// The file as it is now. An open vault stays open.
    pub fn reload(&self) -> Result<Self, ConfigError> {
        Ok(Self { vault: Arc::clone(&self.vault), ..Self::load(&self.path)? })
    }

    pub(super) fn read_text(path: &Path) -> Result<Zeroizing<String>, ConfigError> {
        match text_file::read(path) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(Zeroizing::default()),
            read => read.map_err(|error| ConfigError(format!("{} cannot be read: {error}.", path.display()))),
        }
    }

    pub fn has_profile(&self, name: &str) -> bool {
        self.profiles.iter().any(|profile| profile.name.eq_ignore_ascii_case(name))
    }

    pub fn parse(text: &str, path: &Path) -> Result<Self, ConfigError> {
        let vault = Arc::new(Vault::beside(path));
        let mut config = Self {
            vault,
            path: path.to_owned(),
            default_profile: None,
            profiles: Vec::new(),
            preferences: Preferences::default(),
        };
        let reader = Reader { text, path };
        let document = Document::parse(text).map_err(|error| {
            let message = format!("This is not valid TOML: {}.", error.message().trim_end_matches('.'));
            fault(path, reader.line(error.span()), &message)
        })?;
        let entries = reader.entries(document.as_table());
        // The version comes first: a newer file may hold anything.
        if let Some(entry) = entries.iter().find(|entry| entry.name == "version") {
            match entry.item.as_integer() {
                Some(VERSION) => {}
                Some(newer) if newer > VERSION => {
                    return Err(entry.fault(&format!(
                        "is {newer}, from a newer tickdesk; this one reads {VERSION}. Upgrade"
                    )));
                }
                _ => return Err(entry.fault(&format!("must be {VERSION}"))),
            }
        }
        for entry in &entries {
            match entry.name {
                "version" => {}
                "default_profile" => config.default_profile = Some(entry.text()?),
                "profiles" => {
                    let profiles = reader.entries(entry.table()?);
                    config.profiles =
                        profiles.iter().map(|entry| reader.profile(entry)).collect::<Result<_, _>>()?;
                }
                "console" => reader.console(entry, &mut config.preferences)?,
                "aliases" | "keys" => {
                    for line in reader.entries(entry.table()?) {
                        let (name, text) = (line.name.to_lowercase(), line.text()?);
                        match entry.name {
                            "keys" => config.preferences.keys.push((line.line, name, text)),
                            _ => drop(config.preferences.aliases.insert(name, text)),
                        }
                    }
                }
                _ => {
                    return Err(entry.unknown(&[
                        "version",
                        "default_profile",
                        "profiles",
                        "console",
                        "aliases",
                        "keys",
                    ]));
                }
            }
        }
        Ok(config)
    }

    pub fn fault(&self, line: usize, message: &str) -> ConfigError {
        fault(&self.path, line, message)
    }

    pub fn unknown_field(&self, field: &FieldConfig, known: &[&str]) -> ConfigError {
        self.fault(field.line, &unknown(&field.name, known))
    }
}

fn fault(path: &Path, line: usize, message: &str) -> ConfigError {
    // Line 0 is a profile that is not in the file yet.
    let place = if line == 0 { String::new() } else { format!("{}, line {line}: ", path.display()) };
    ConfigError(printable(&format!("{place}{message}")))
}

fn unknown(name: &str, known: &[&str]) -> String {
    // A key pasted without its name would otherwise be echoed.
    let name = if name.len() > 24 { "This".to_owned() } else { format!("`{name}`") };
    match nearest(name.trim_matches('`'), known.iter().copied()) {
        Some(meant) => format!("{name} is not a setting here. Did you mean `{meant}`?"),
        None => format!("{name} is not a setting here. There are: {}.", known.join(", ")),
    }
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    text: &'a str,
    path: &'a Path,
}

struct Entry<'a> {
    reader: Reader<'a>,
    name: &'a str,
    line: usize,
    item: &'a Item,
}

impl<'a> Reader<'a> {
    fn line(self, span: Option<Range<usize>>) -> usize {
        let before = span.and_then(|span| self.text.as_bytes().get(..span.start)).unwrap_or_default();
        1 + before.iter().filter(|byte| **byte == b'\n').count()
    }

    fn entries(self, table: &'a dyn TableLike) -> Vec<Entry<'a>> {
        let line = |name| self.line(table.key(name).and_then(|key| key.span()));
        table.iter().map(|(name, item)| Entry { reader: self, name, line: line(name), item }).collect()
    }

    fn profile(self, entry: &Entry<'a>) -> Result<ProfileConfig, ConfigError> {
        let name = entry.name.to_owned();
        let mut profile = ProfileConfig {
            name,
            line: entry.line,
            guards: Guards::default(),
            ca_file: None,
            fields: Vec::new(),
        };
        for field in self.entries(entry.table()?) {
            match field.name {
                "guards" => profile.guards = self.guards(&field)?,
                "ca_file" => profile.ca_file = Some(field.path()?),
                name => profile.fields.push(FieldConfig {
                    name: name.to_owned(),
                    line: field.line,
                    source: self.source(entry.name, &field)?,
                }),
            }
        }
        Ok(profile)
    }

    fn source(self, profile: &str, field: &Entry<'a>) -> Result<Source, ConfigError> {
        let Some(table) = field.item.as_table_like() else { return Ok(Source::Plain(field.text()?.into())) };
        let [entry] = &self.entries(table)[..] else { return Err(field.fault("takes exactly one source")) };
        match entry.name {
            "vault" if entry.item.as_bool() == Some(true) => {
                Ok(Source::Vault(profile.to_owned(), field.name.to_owned()))
            }
            "vault" => Err(entry.fault("must be true")),
            "env" => Ok(Source::Env(entry.text()?)),
            "file" => Ok(Source::File(entry.path()?)),
            "command" => {
                let words = entry
                    .item
                    .as_array()
                    .and_then(|words| words.iter().map(Value::as_str).collect::<Option<Vec<_>>>());
                match words.as_deref() {
                    Some([program, arguments @ ..]) => Ok(Source::Command(
                        (*program).to_owned(),
                        arguments.iter().map(|word| (*word).to_owned()).collect(),
                    )),
                    _ => Err(entry.fault(r#"must be a list, such as ["pass", "show", "key"]"#)),
                }
            }
            _ => Err(entry.unknown(&["vault", "env", "file", "command"])),
        }
    }

    fn console(self, table: &Entry<'a>, preferences: &mut Preferences) -> Result<(), ConfigError> {
        for entry in self.entries(table.table()?) {
            match entry.name {
                "theme" => preferences.theme = Some((entry.line, entry.text()?)),
                "bell" => {
                    preferences.bell =
                        entry.item.as_bool().ok_or_else(|| entry.fault("must be true or false"))?
                }
                "sizes" => {
                    let sizes = entry.item.as_array().and_then(|sizes| {
                        sizes.iter().map(|size| size.as_str().map(str::to_owned)).collect()
                    });
                    preferences.sizes =
                        sizes.ok_or_else(|| entry.fault(r#"must be a list, such as ["0.1", "$500"]"#))?;
                }
                _ => return Err(entry.unknown(&["theme", "bell", "sizes"])),
            }
        }
        Ok(())
    }

    fn guards(self, table: &Entry<'a>) -> Result<Guards, ConfigError> {
        let mut guards = Guards::default();
        for entry in self.entries(table.table()?) {
            match entry.name {
                "max_notional" => guards.max_notional = entry.number(&entry.text()?)?,
                "max_through" => guards.max_through = entry.percentage()?,
                "max_slippage" => guards.max_slippage = entry.percentage()?,
                "repeat_seconds" => guards.repeat_window = entry.seconds()?,
                "stale_seconds" => guards.stale_after = entry.seconds()?,
                _ => {
                    return Err(entry.unknown(&[
                        "max_notional",
                        "max_through",
                        "max_slippage",
                        "repeat_seconds",
                        "stale_seconds",
                    ]));
                }
            }
        }
        Ok(guards)
    }
}

impl<'a> Entry<'a> {
    fn fault(&self, predicate: &str) -> ConfigError {
        fault(self.reader.path, self.line, &format!("`{}` {predicate}.", self.name))
    }

    fn unknown(&self, known: &[&str]) -> ConfigError {
        fault(self.reader.path, self.line, &unknown(self.name, known))
    }

    fn table(&self) -> Result<&'a dyn TableLike, ConfigError> {
        self.item.as_table_like().ok_or_else(|| self.fault("must be a table, as in [profiles.main]"))
    }

    /// Numbers and booleans are taken as they are written, so that no float is ever made.
    fn text(&self) -> Result<String, ConfigError> {
        match self.item.as_value() {
            Some(Value::String(text)) => Ok(text.value().trim().to_owned()),
            Some(value @ (Value::Integer(_) | Value::Float(_) | Value::Boolean(_))) => Ok(value
                .span()
                .and_then(|span| self.reader.text.get(span))
                .unwrap_or_default()
                .replace('_', "")),
            _ => Err(self.fault("must be text in quotes")),
        }
    }

    /// Relative to the config's folder; `~` is the user's home.
    fn path(&self) -> Result<PathBuf, ConfigError> {
        let path = PathBuf::from(self.text()?);
        Ok(match (path.strip_prefix("~"), std::env::home_dir()) {
            (Ok(rest), Some(home)) => home.join(rest),
            _ => self.reader.path.parent().unwrap_or(Path::new("")).join(&path),
        })
    }

    fn number(&self, text: &str) -> Result<Decimal, ConfigError> {
        let number = Decimal::from_str_exact(text.trim()).ok().filter(|number| !number.is_sign_negative());
        number.ok_or_else(|| self.fault("must be a number that is not negative, such as 2500 or 0.5"))
    }

    /// The sign is required: a bare 0.5 could be half a percent or fifty.
    fn percentage(&self) -> Result<Decimal, ConfigError> {
        let number = self.text()?.strip_suffix('%').map(|number| self.number(number)).transpose()?;
        let fraction =
            number.map(|number| number / Decimal::ONE_HUNDRED).filter(|fraction| *fraction < Decimal::ONE);
        fraction.ok_or_else(|| self.fault(r#"must be a percentage below 100 in quotes, such as "0.5%""#))
    }

    fn seconds(&self) -> Result<Millis, ConfigError> {
        let length = self.number(&self.text()?)?.saturating_mul(Decimal::ONE_THOUSAND).to_i64();
        length.filter(|length| *length <= 86_400_000).ok_or_else(|| self.fault("must be at most a day"))
    }
}

#[cfg(test)]
mod tests {
    use rust_decimal::dec;

    use super::*;

    fn parse(text: &str) -> Result<Config, String> {
        Config::parse(text, Path::new("/home/config.toml")).map_err(|error| error.to_string())
    }

    #[test]
    fn sources_and_guards_are_read_exactly() {
        let text = "version = 1\r\n[profiles.main]\r\nindex = 3\r\nsecret = { file = 'keys/a' }\r\n\
                    guards = { max_notional = 1_000.10, max_slippage = '0.25%', repeat_seconds = 0 }\r\n";
        let profile = parse(text).unwrap().profiles.remove(0);
        assert_eq!(profile.word("index").unwrap(), "3");
        assert!(matches!(&profile.fields[1].source, Source::File(path) if path == Path::new("/home/keys/a")));
        let Guards { max_notional, max_slippage, repeat_window, .. } = profile.guards;
        assert_eq!((max_notional, max_slippage, repeat_window), (dec!(1000.1), dec!(0.0025), 0));
    }

    #[test]
    fn an_error_names_its_line_and_no_secret() {
        for (text, expected) in [
            ("version = 1\n[profiles.a]\nsecret = hunter2\n", "line 3: This is not valid TOML"),
            (
                "[profile.a]\nsecret = 'hunter2'",
                "line 1: `profile` is not a setting here. Did you mean `profiles`?",
            ),
            (
                "[profiles.a]\n\nsecret = { fle = 'hunter2' }",
                "line 3: `fle` is not a setting here. Did you mean `file`?",
            ),
            ("[profiles.a.guards]\nmax_slippage = 0.5", "line 2: `max_slippage` must be a percentage"),
            ("future = 1\nversion = 2", "line 2: `version` is 2, from a newer tickdesk"),
        ] {
            let error = parse(text).err().unwrap();
            assert!(error.contains(expected) && !error.contains("hunter2"), "{error}");
        }
    }
}
