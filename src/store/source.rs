//! Where the value of a credential comes from. It is fetched only when it is needed.

use std::path::PathBuf;
use std::process::{Command, Stdio};

use secrecy::SecretString;
use zeroize::Zeroizing;

use super::{Vault, text_file};

#[derive(Clone, Debug)]
pub enum Source {
    Plain(SecretString),
    Env(String),
    File(PathBuf),
    /// A program and its arguments, run without a shell.
    Command(String, Vec<String>),
    /// A profile and its field.
    Vault(String, String),
}

impl Source {
    pub fn standard_input() -> Result<Self, String> {
        let bytes = text_file::read_bounded(std::io::stdin(), 1 << 14)
            .map_err(|error| format!("Standard input: {error}."))?;
        Ok(Self::Plain(text_file::decode(&bytes)?.as_str().into()))
    }

    pub fn kind(&self) -> &'static str {
        match self {
            Self::Plain(_) => "config",
            Self::Env(_) => "env",
            Self::File(_) => "file",
            Self::Command(..) => "command",
            Self::Vault(..) => "vault",
        }
    }

    /// The error names the source and never holds any of its content.
    pub fn read(&self, vault: &Vault) -> Result<SecretString, String> {
        let text = match self {
            Self::Plain(text) => return Ok(text.clone()),
            Self::Vault(profile, field) => return vault.secret(profile, field),
            Self::Env(name) => std::env::var(name)
                .map(Zeroizing::new)
                .map_err(|_| format!("The environment variable {} is not set.", unless_secret(name)))?,
            Self::File(path) => {
                let shown = path.to_string_lossy();
                let name = if path.exists() { &shown } else { unless_secret(&shown) };
                text_file::read(path).map_err(|error| format!("{name}: {error}."))?
            }
            Self::Command(program, arguments) => {
                // Its error output could echo the secret, and would be drawn over the console.
                let run =
                    Command::new(program).args(arguments).stdin(Stdio::null()).stderr(Stdio::null()).output();
                let output =
                    run.map_err(|error| format!("`{}` could not be run: {error}.", unless_secret(program)))?;
                let printed = Zeroizing::new(output.stdout);
                if !output.status.success() {
                    return Err(format!(
                        "`{program}` failed ({}). Run it by hand to see why.",
                        output.status
                    ));
                }
                text_file::decode(&printed).map_err(|why| format!("The output of `{program}`: {why}."))?
            }
        };
        match text.trim() {
            "" => Err("It is empty.".to_owned()),
            value => Ok(value.into()),
        }
    }
}

/// A slip such as `env:$KEY` puts the secret where the name of its source belongs.
fn unless_secret(name: &str) -> &str {
    let has_long_word =
        name.split(|letter: char| !letter.is_ascii_alphanumeric()).any(|word| word.len() >= 20);
    let is_phrase = name.split_whitespace().count() >= 11;
    if has_long_word || is_phrase { "(not shown: it looks like the secret itself)" } else { name }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_secret_in_place_of_its_source_is_not_echoed() {
        let (vault, secret) =
            (Vault::beside("config.toml".as_ref()), "ed25519:4vJ9JU1bJJE96FWSJKvHsmmFADCg4gpZQff4P3bkLKi");
        for source in
            [Source::Env(secret.into()), Source::File(secret.into()), Source::Command(secret.into(), vec![])]
        {
            let error = source.read(&vault).unwrap_err();
            assert!(error.contains("not shown") && !error.contains("4vJ9"), "{error}");
        }
        assert!(Source::Env("TICKDESK_UNSET".into()).read(&vault).unwrap_err().contains("TICKDESK_UNSET"));
    }
}
