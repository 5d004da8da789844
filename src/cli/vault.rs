//! The vault's passphrase: asking for it once a run, and changing it.

use std::io::IsTerminal;

use secrecy::{ExposeSecret, SecretString};

use super::{Failure, output};
use crate::store::{Config, Home, PASSPHRASE_VARIABLE, ProfileConfig, Vault};

const NEW_PASSPHRASE_VARIABLE: &str = "TICKDESK_NEW_PASSPHRASE";
const TRIES: usize = 3;

/// Opens the vault if one of `profiles` keeps a secret there.
pub fn unlock_for<'a>(
    config: &Config,
    profiles: impl IntoIterator<Item = &'a ProfileConfig>,
) -> Result<(), String> {
    let is_needed = profiles.into_iter().any(ProfileConfig::uses_vault) && !config.vault.is_open();
    if is_needed { unlock(&config.vault) } else { Ok(()) }
}

fn unlock(vault: &Vault) -> Result<(), String> {
    if !vault.exists() {
        return Err("There is no vault.age beside the config. `tickdesk setup` makes one.".to_owned());
    }
    if let Some(passphrase) = Vault::passphrase_from_environment() {
        return vault.unlock(passphrase);
    }
    let attempt = || Ok::<_, String>(vault.unlock(ask_hidden("Vault passphrase", PASSPHRASE_VARIABLE)?));
    for _ in 1..TRIES {
        match attempt()? {
            Err(why) if why == Vault::WRONG_PASSPHRASE => output::remark(&why),
            ended => return ended,
        }
    }
    attempt()?
}

/// `instead` is what a script must use.
pub fn ask_hidden(title: &str, instead: &str) -> Result<SecretString, String> {
    if !std::io::stdin().is_terminal() {
        return Err(format!("{title} is needed, and there is no terminal to ask on. Use {instead}."));
    }
    rpassword::prompt_password(format!("{title}: "))
        .map(Into::into)
        .map_err(|error| format!("{title} was not read: {error}."))
}

pub fn change_passphrase() -> Result<(), Failure> {
    let vault = Vault::beside(&Home::locate()?.config());
    unlock(&vault)?;
    let ask = |title| match std::env::var(NEW_PASSPHRASE_VARIABLE) {
        Ok(passphrase) => Ok(passphrase.into()),
        Err(_) => ask_hidden(title, NEW_PASSPHRASE_VARIABLE),
    };
    let new: SecretString = ask("New passphrase")?;
    if new.expose_secret().chars().count() < Vault::SHORTEST_PASSPHRASE {
        return Err("Use at least 8 characters. Nothing was changed.".to_owned().into());
    }
    if ask("The same again")?.expose_secret() != new.expose_secret() {
        return Err("The two were not the same. Nothing was changed.".to_owned().into());
    }
    vault.change_passphrase(new)?;
    output::remark("The passphrase is changed.");
    Ok(())
}
