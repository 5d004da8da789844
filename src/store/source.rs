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
                .map_err(|_| format!("The environment variable {name} is not set."))?,
            Self::File(path) => {
                text_file::read(path).map_err(|error| format!("{}: {error}.", path.display()))?
            }
            Self::Command(program, arguments) => {
                // Its error output could echo the secret, and would be drawn over the console.
                let run =
                    Command::new(program).args(arguments).stdin(Stdio::null()).stderr(Stdio::null()).output();
                let output = run.map_err(|error| format!("`{program}` could not be run: {error}."))?;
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
