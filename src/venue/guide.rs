//! How an adapter talks to whoever is setting up a key, be it the wizard or a script.

use async_trait::async_trait;
use secrecy::{ExposeSecret, SecretString};

use super::fault::Fault;
use crate::domain::{Cause, VenueError};

/// Profile fields and their values.
pub type Values = Vec<(&'static str, SecretString)>;

#[async_trait]
pub trait Guide: Send + Sync {
    /// The answer is empty only where the question is optional.
    async fn ask(&self, question: Question) -> Result<SecretString, Halt>;

    /// Says what is under way, or what has come of it.
    fn say(&self, text: String);
}

/// A guide that also stores what an adapter makes.
#[async_trait]
pub trait Custodian: Guide {
    /// Returns once `values` are on disk.
    async fn keep(&self, values: Values) -> Result<(), Halt>;

    /// What an earlier attempt stored, so that a retry does not orphan it.
    fn kept(&self, field: &str) -> Option<SecretString>;
}

#[derive(Clone, Debug, Default)]
pub struct Question {
    pub name: &'static str,
    pub title: String,
    pub help: String,
    /// Values and their labels. With none, the answer is typed.
    pub choices: Vec<(String, String)>,
    pub is_secret: bool,
    pub is_optional: bool,
    /// The answer is good for one attempt only, so it is never reused.
    pub is_fleeting: bool,
    pub suggestion: Option<String>,
    /// Text to be signed elsewhere.
    pub exhibit: Option<String>,
}

impl Question {
    pub fn new(name: &'static str, title: impl Into<String>, help: impl Into<String>) -> Self {
        Self { name, title: title.into(), help: help.into(), ..Self::default() }
    }

    #[must_use]
    pub fn among(self, choices: impl IntoIterator<Item = (impl ToString, impl ToString)>) -> Self {
        let choices = choices.into_iter().map(|(value, label)| (value.to_string(), label.to_string()));
        Self { choices: choices.collect(), ..self }
    }

    #[must_use]
    pub fn suggesting(self, answer: impl ToString) -> Self {
        Self { suggestion: Some(answer.to_string()), ..self }
    }

    #[must_use]
    pub fn secret(self) -> Self {
        Self { is_secret: true, ..self }
    }

    #[must_use]
    pub fn optional(self) -> Self {
        Self { is_optional: true, ..self }
    }

    #[must_use]
    pub fn fleeting(self) -> Self {
        Self { is_fleeting: true, ..self }
    }

    /// Asks it, for an answer that is no secret.
    pub async fn put_to(self, guide: &dyn Guide) -> Result<String, Halt> {
        Ok(guide.ask(self).await?.expose_secret().trim().to_owned())
    }
}

#[derive(Debug)]
pub enum Halt {
    /// The user wants the question before this one.
    Back,
    Failed(VenueError),
}

impl From<VenueError> for Halt {
    fn from(error: VenueError) -> Self {
        Self::Failed(error)
    }
}

impl From<Fault> for Halt {
    fn from(fault: Fault) -> Self {
        Self::Failed(fault.error)
    }
}

impl From<String> for Halt {
    fn from(message: String) -> Self {
        Self::Failed(VenueError::new(Cause::Profile, message))
    }
}

/// A new 32-byte secret from the operating system, as hex.
pub fn fresh_secret() -> Result<SecretString, Halt> {
    let mut bytes = zeroize::Zeroizing::new([0; 32]);
    getrandom::fill(&mut *bytes).map_err(|error| format!("No random numbers are to be had: {error}."))?;
    Ok(hex::encode(&bytes[..]).into())
}
