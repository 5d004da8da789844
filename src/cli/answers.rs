//! Answers the set-up's questions from the command line, and from the terminal where that gives none.

use std::collections::BTreeMap;
use std::io::IsTerminal;

use async_trait::async_trait;
use secrecy::SecretString;

use super::arguments::Given;
use super::{Failure, output, vault};
use crate::runtime;
use crate::runtime::setup::{Guide, Halt, Question};
use crate::store::{Source, Vault};

pub struct Answers {
    pub plain: BTreeMap<String, String>,
    pub references: BTreeMap<String, (&'static str, String)>,
    read: BTreeMap<String, SecretString>,
}

impl Answers {
    pub fn new(given: &Given, vault: &Vault) -> Result<Self, Failure> {
        let mut answers =
            Self { plain: given.presets.options()?, references: BTreeMap::new(), read: BTreeMap::new() };
        let mut piped = None;
        for text in &given.from {
            // The text is not echoed: it may be the secret itself.
            let usage =
                || Failure::Usage("--from takes FIELD=env:NAME, FIELD=file:PATH or FIELD=stdin.".to_owned());
            let (field, place) =
                text.split_once('=').filter(|(field, _)| runtime::is_field(field)).ok_or_else(usage)?;
            let (source, reference) = match place.split_once(':') {
                Some(("env", name)) => (Source::Env(name.to_owned()), Some(("env", name.to_owned()))),
                Some(("file", path)) => {
                    let path = std::path::absolute(path)?;
                    (Source::File(path.clone()), Some(("file", path.display().to_string())))
                }
                None if place == "stdin" => {
                    let text = piped.take().map_or_else(Source::standard_input, Ok)?;
                    (piped.insert(text).clone(), None)
                }
                _ => return Err(usage()),
            };
            let value = source.read(vault).map_err(|why| format!("`{field}` cannot be read. {why}"))?;
            answers.read.insert(field.to_owned(), value);
            answers.references.extend(reference.map(|reference| (field.to_owned(), reference)));
        }
        Ok(answers)
    }

    fn answer(&self, question: &Question) -> Result<SecretString, String> {
        let name = question.name;
        let words =
            || question.choices.iter().map(|(value, _)| value.as_str()).collect::<Vec<_>>().join(", ");
        if let Some(value) = self.read.get(name) {
            return Ok(value.clone());
        }
        let typed = match (self.plain.get(name), &question.suggestion) {
            (Some(text), _) | (None, Some(text)) => text.clone(),
            _ if question.is_optional => return Ok("".into()),
            _ if name == "unchecked" => {
                return Err("The key is not confirmed. To save it all the same, add --unchecked.".to_owned());
            }
            _ if name == "vault_passphrase" => {
                return vault::ask_hidden(&question.title, "TICKDESK_PASSPHRASE, or --keep file");
            }
            _ if question.is_secret => {
                return vault::ask_hidden(&question.title, &format!("--from {name}=env:NAME"));
            }
            _ if question.exhibit.is_some() || std::io::stdin().is_terminal() => {
                output::remark(&format!(
                    "{}\n{}\n{} {}",
                    question.help,
                    question.exhibit.as_deref().unwrap_or_default(),
                    question.title,
                    words()
                ));
                let mut line = String::new();
                std::io::stdin().read_line(&mut line).map_err(|error| error.to_string())?;
                line.trim().to_owned()
            }
            _ => return Err(format!("Add --set {name}=VALUE. {}", question.help)),
        };
        match question.choices.iter().find(|(value, _)| value.eq_ignore_ascii_case(&typed)) {
            Some((value, _)) => Ok(value.as_str().into()),
            None if question.choices.is_empty() => Ok(typed.into()),
            None => Err(format!("`{name}` must be one of: {}.", words())),
        }
    }
}

#[async_trait]
impl Guide for Answers {
    async fn ask(&self, question: Question) -> Result<SecretString, Halt> {
        // These carry the venue's notice and the checks' results.
        if ["method", "confirmed", "unchecked"].contains(&question.name) {
            output::remark(&question.help);
        }
        Ok(self.answer(&question)?)
    }

    fn say(&self, text: String) {
        output::remark(&text);
    }
}
