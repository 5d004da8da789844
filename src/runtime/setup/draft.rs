//! The profile being set up: its values so far, and putting them on disk.

use std::collections::BTreeMap;
use std::sync::Arc;

use async_trait::async_trait;
use parking_lot::{Mutex, MutexGuard};
use secrecy::{ExposeSecret, SecretString};

use super::Setup;
use crate::runtime::{self, Connected};
use crate::store::{Entry, FieldConfig, ProfileConfig, Source, Vault};
use crate::venue::guide::{Custodian, Guide, Halt, Question, Values};
use crate::venue::{Descriptor, FieldKind, Network, key_text};

/// What an earlier run of the script has saved.
pub struct Progress {
    pub name: String,
    pub venue: &'static str,
    pub network: &'static str,
    values: BTreeMap<&'static str, SecretString>,
    is_created: bool,
}

pub struct Draft<'a> {
    pub descriptor: &'static Descriptor,
    pub name: String,
    setup: &'a Setup,
    guide: &'a dyn Guide,
    network: &'static Network,
    options: BTreeMap<String, String>,
    creates: bool,
    values: Mutex<BTreeMap<&'static str, SecretString>>,
    rehearsed: Vec<(String, SecretString)>,
}

impl<'a> Draft<'a> {
    pub fn new(
        setup: &'a Setup,
        guide: &'a dyn Guide,
        descriptor: &'static Descriptor,
        network: &'static Network,
        name: String,
        options: BTreeMap<String, String>,
        creates: bool,
    ) -> Result<Self, Halt> {
        let is_option = |name: &String| {
            name == "rest_url" || descriptor.field(name).is_some_and(|field| !field.is_credential())
        };
        let options = options.into_iter().filter(|(name, _)| is_option(name)).collect();
        let rehearsed = setup.rehearsed(descriptor.name, creates)?;
        let draft = Self {
            descriptor,
            name,
            setup,
            guide,
            network,
            options,
            creates,
            values: Mutex::default(),
            rehearsed,
        };
        let kept = draft.progress().as_ref().filter(|_| creates).map(|progress| progress.values.clone());
        *draft.values.lock() = kept.unwrap_or_default();
        Ok(draft)
    }

    /// Empty unless it is of this very profile.
    fn progress(&self) -> MutexGuard<'_, Option<Progress>> {
        let mut progress = self.setup.progress.lock();
        progress.take_if(|progress| progress.name != self.name);
        progress
    }

    pub fn is_created(&self) -> bool {
        self.progress().as_ref().is_some_and(|progress| progress.is_created)
    }

    pub fn mark_created(&self) {
        self.progress().iter_mut().for_each(|progress| progress.is_created = true);
    }

    pub fn set(&self, field: &'static str, text: &SecretString) {
        self.values.lock().insert(field, key_text::clean(field, text.expose_secret()));
    }

    /// Every field, in the order that the config will have them.
    fn fields(&self) -> Vec<(String, SecretString)> {
        let values = self.values.lock();
        let heading = [("venue", self.descriptor.name), ("network", self.network.name)];
        let heading = heading.into_iter().map(|(name, value)| (name.to_owned(), value.into()));
        let own = self
            .descriptor
            .fields
            .iter()
            .filter_map(|field| Some((field.name.to_owned(), values.get(field.name)?.clone())));
        let options = self.options.iter().filter(|(name, _)| !values.contains_key(name.as_str()));
        heading.chain(own).chain(options.map(|(name, value)| (name.clone(), value.as_str().into()))).collect()
    }

    pub fn connect(&self) -> Result<Connected, Halt> {
        let field = |(name, value)| FieldConfig { name, line: 0, source: Source::Plain(value) };
        let fields = self.fields().into_iter().map(field).collect();
        let profile = ProfileConfig { name: self.name.clone(), fields, ..ProfileConfig::default() };
        Ok(runtime::connect(&self.setup.config, &profile).map_err(|error| error.to_string())?)
    }

    pub async fn save(&self) -> Result<(), Halt> {
        let is_secret =
            |name: &str| self.descriptor.field(name).is_some_and(|field| field.kind == FieldKind::Secret);
        let (fields, references) = (self.fields(), &self.setup.references);
        let can_refer =
            !self.creates && fields.iter().all(|(name, _)| !is_secret(name) || references.contains_key(name));
        let place = self.choose_place(can_refer).await?;
        let entry = |(name, value): (String, SecretString)| {
            let entry = match (place.as_str(), references.get(&name)) {
                ("source", Some((kind, argument))) => Entry::Reference(kind, argument.clone()),
                _ if !is_secret(&name) => Entry::Plain(value),
                ("vault", _) => Entry::Vault(value),
                _ => Entry::KeyFile(value),
            };
            (name, entry)
        };
        let entries: Vec<(String, Entry)> = fields.into_iter().map(entry).collect();
        let (config, name, replaces) =
            (self.setup.config.clone(), self.name.clone(), self.progress().is_some());
        let (values, is_created) = (self.values.lock().clone(), self.is_created());
        let saved = Progress {
            name: name.clone(),
            venue: self.descriptor.name,
            network: self.network.name,
            values,
            is_created,
        };
        // Recorded by the writer itself, which finishes even if the user has gone back meanwhile.
        let progress = Arc::clone(&self.setup.progress);
        self.say("Saving.".to_owned());
        off_thread(move || {
            config.save_profile(&name, &entries, replaces)?;
            *progress.lock() = Some(saved);
            Ok(())
        })
        .await
    }

    async fn choose_place(&self, can_refer: bool) -> Result<String, Halt> {
        let mut places = vec![
            ("vault", "In the vault, encrypted under a passphrase"),
            ("file", "In a plain file that only you can read"),
        ];
        places.splice(..0, can_refer.then_some(("source", "Where it is now")));
        let help = if self.creates {
            "The profile is saved now, so that no crash can lose the new key."
        } else {
            ""
        };
        let question =
            Question::new("keep", "Where to keep the secret", help).suggesting(places[0].0).among(places);
        let place = question.put_to(self).await?;
        let vault = Arc::clone(&self.setup.config.vault);
        if place == "vault" && !vault.is_open() {
            let passphrase = self.vault_passphrase(&vault).await?;
            self.say("Opening the vault.".to_owned());
            off_thread(move || vault.unlock(passphrase)).await?;
        }
        Ok(place)
    }

    async fn vault_passphrase(&self, vault: &Vault) -> Result<SecretString, Halt> {
        if let Some(passphrase) = Vault::passphrase_from_environment() {
            return Ok(passphrase);
        }
        // A pasted line break could never be typed at the prompt that opens the vault later.
        let ask = async |title, help| {
            let typed = self.ask(Question::new("vault_passphrase", title, help).secret().fleeting()).await?;
            Ok::<SecretString, Halt>(typed.expose_secret().replace(['\r', '\n'], "").into())
        };
        if vault.exists() {
            return ask("The vault's passphrase", "").await;
        }
        let mut help = "It is asked for once a run. Nothing can recover it.";
        loop {
            let first = ask("Choose a passphrase for the vault", help).await?;
            if first.expose_secret().chars().count() < Vault::SHORTEST_PASSPHRASE {
                help = "That was too short. Use at least 8 characters.";
            } else if ask("The same passphrase again", "").await?.expose_secret() == first.expose_secret() {
                return Ok(first);
            } else {
                help = "The two were not the same. Try again.";
            }
        }
    }
}

/// The vault takes a second of arithmetic, and the lock may be another process's.
async fn off_thread(work: impl FnOnce() -> Result<(), String> + Send + 'static) -> Result<(), Halt> {
    Ok(tokio::task::spawn_blocking(work).await.map_err(|error| error.to_string())??)
}

#[async_trait]
impl Guide for Draft<'_> {
    async fn ask(&self, mut question: Question) -> Result<SecretString, Halt> {
        if let Some((_, answer)) = self.rehearsed.iter().find(|(name, _)| name == question.name) {
            question.suggestion = Some(answer.expose_secret().to_owned());
            question.help += "\nA practice value is filled in: press Enter to take it.";
        }
        // Text this long is hard to copy from a screen.
        if let Some(exhibit) = &question.exhibit {
            let path = self.setup.config.path.with_file_name("to-sign.json");
            if std::fs::write(&path, exhibit).is_ok() {
                question.help += &format!("\nIt is also in {}", path.display());
            }
        }
        self.guide.ask(question).await
    }

    fn say(&self, text: String) {
        self.guide.say(text);
    }
}

#[async_trait]
impl Custodian for Draft<'_> {
    async fn keep(&self, values: Values) -> Result<(), Halt> {
        self.values.lock().clear();
        values.iter().for_each(|(field, value)| self.set(field, value));
        self.connect()?.venue.identity().await?;
        self.save().await
    }

    fn kept(&self, field: &str) -> Option<SecretString> {
        self.values.lock().get(field).cloned()
    }
}
