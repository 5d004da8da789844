//! The vault: a JSON map of secrets in an `age` file under a passphrase.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

use age::{DecryptError, scrypt};
use parking_lot::Mutex;
use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use super::disk::{self, Lock};
use super::text_file;

const VERSION: u64 = 1;
/// 2^18 rounds of scrypt, as the `age` tool uses: 256 MiB and about a second.
const WORK_FACTOR: u8 = 18;
/// A file that asks for more would hang the machine.
const MOST_WORK: u8 = 20;
pub const PASSPHRASE_VARIABLE: &str = "TICKDESK_PASSPHRASE";

/// By profile, then by field.
type Secrets = BTreeMap<String, BTreeMap<String, Zeroizing<String>>>;

#[derive(Serialize, Deserialize)]
struct Contents {
    version: u64,
    profiles: Secrets,
}

/// Has no `Debug`: once open, it holds every secret.
pub struct Vault {
    path: PathBuf,
    open: Mutex<Option<(SecretString, Secrets)>>,
}

impl Vault {
    pub const SHORTEST_PASSPHRASE: usize = 8;

    pub const WRONG_PASSPHRASE: &str = "The vault's passphrase is wrong.";

    pub fn beside(config: &Path) -> Self {
        Self { path: config.with_file_name("vault.age"), open: Mutex::default() }
    }

    pub fn exists(&self) -> bool {
        self.path.exists()
    }

    pub fn is_open(&self) -> bool {
        self.open.lock().is_some()
    }

    pub fn passphrase_from_environment() -> Option<SecretString> {
        std::env::var(PASSPHRASE_VARIABLE).ok().filter(|text| !text.is_empty()).map(Into::into)
    }

    /// Where there is no vault yet, this chooses the passphrase of the one to come.
    pub fn unlock(&self, passphrase: SecretString) -> Result<(), String> {
        let secrets = self.decrypt(&passphrase)?;
        *self.open.lock() = Some((passphrase, secrets));
        Ok(())
    }

    pub fn secret(&self, profile: &str, field: &str) -> Result<SecretString, String> {
        let state = self.open.lock();
        let (_, secrets) = state.as_ref().ok_or_else(locked)?;
        let secret = secrets.get(profile).and_then(|fields| fields.get(field));
        secret.map(|text| text.as_str().into()).ok_or_else(|| {
            format!(
                "{} has none for a profile named {profile}. Was the profile renamed?",
                self.path.display()
            )
        })
    }

    /// A secret that this replaces stays in the vault, under the profile's name and a number.
    pub(super) fn put(
        &self,
        lock: &Lock,
        profile: &str,
        values: &[(&str, &SecretString)],
    ) -> Result<(), String> {
        self.change(lock, None, |secrets| {
            let owned = |(field, value): &(&str, &SecretString)| {
                ((*field).to_owned(), value.expose_secret().to_owned().into())
            };
            let fields: BTreeMap<String, Zeroizing<String>> = values.iter().map(owned).collect();
            let old = secrets.insert(profile.to_owned(), fields.clone()).unwrap_or_default();
            let spare =
                (1..).map(|number| format!("{profile} ({number})")).find(|name| !secrets.contains_key(name));
            if let Some(spare) =
                spare.filter(|_| old.iter().any(|(field, value)| fields.get(field) != Some(value)))
            {
                secrets.insert(spare, old);
            }
        })
    }

    pub(super) fn forget(&self, lock: &Lock, profile: &str) -> Result<(), String> {
        self.change(lock, None, |secrets| drop(secrets.remove(profile)))
    }

    pub fn change_passphrase(&self, new: SecretString) -> Result<(), String> {
        let lock = Lock::take(disk::folder_of(&self.path)).map_err(|error| self.fault(&error))?;
        self.change(&lock, Some(new), |_| {})
    }

    /// Reads the file again first: another process may have added to it.
    fn change(
        &self,
        _: &Lock,
        new: Option<SecretString>,
        edit: impl FnOnce(&mut Secrets),
    ) -> Result<(), String> {
        let mut state = self.open.lock();
        let (passphrase, _) = state.as_ref().ok_or_else(locked)?;
        let mut contents = Contents { version: VERSION, profiles: self.decrypt(passphrase)? };
        edit(&mut contents.profiles);
        // Sized up front, since a buffer that grows leaves copies behind.
        let mut plain = Zeroizing::new(Vec::with_capacity(1 << 16));
        serde_json::to_writer(&mut *plain, &contents).map_err(|error| self.fault(&error))?;
        let passphrase = new.unwrap_or_else(|| passphrase.clone());
        let mut recipient = scrypt::Recipient::new(passphrase.clone());
        recipient.set_work_factor(WORK_FACTOR);
        let sealed = age::encrypt(&recipient, &plain).map_err(|error| self.fault(&error))?;
        disk::replace(&self.path, &sealed).map_err(|error| self.fault(&error))?;
        *state = Some((passphrase, contents.profiles));
        Ok(())
    }

    fn decrypt(&self, passphrase: &SecretString) -> Result<Secrets, String> {
        #[derive(Deserialize)]
        struct Heading {
            version: u64,
        }
        let sealed = match text_file::read_bytes(&self.path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Secrets::new()),
            read => read.map_err(|error| self.fault(&error))?,
        };
        let damaged = || self.fault(&"it is damaged; restore it from a backup");
        let mut identity = scrypt::Identity::new(passphrase.clone());
        identity.set_max_work_factor(MOST_WORK);
        let plain = Zeroizing::new(age::decrypt(&identity, &sealed).map_err(|error| match error {
            DecryptError::DecryptionFailed | DecryptError::NoMatchingKeys => {
                Self::WRONG_PASSPHRASE.to_owned()
            }
            _ => damaged(),
        })?);
        match serde_json::from_slice::<Heading>(&plain).map_err(|_| damaged())?.version {
            VERSION => Ok(serde_json::from_slice::<Contents>(&plain).map_err(|_| damaged())?.profiles),
            newer => Err(self.fault(&format!("it is version {newer}, from a newer tickdesk; upgrade"))),
        }
    }

    fn fault(&self, why: &dyn std::fmt::Display) -> String {
        format!("The vault {} cannot be used: {why}. It was not changed.", self.path.display())
    }
}

fn locked() -> String {
    format!("The vault is locked. Run this in a terminal, or set {PASSPHRASE_VARIABLE}.")
}
