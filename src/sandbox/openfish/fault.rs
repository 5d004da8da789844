//! Failures. Openfish gives an HTTP status and a text, and no code.

use serde_json::{Value, json};

use crate::sandbox::engine::Refusal;
use crate::sandbox::serve::Reply;

pub type Answer = Result<Value, Fault>;

#[derive(Debug)]
pub struct Fault {
    pub status: u16,
    pub text: String,
}

impl Fault {
    pub fn new(status: u16, text: impl Into<String>) -> Self {
        Self { status, text: text.into() }
    }

    pub fn bad(text: impl Into<String>) -> Self {
        Self::new(400, text)
    }

    pub fn invalid(name: &str) -> Self {
        Self::bad(format!("invalid {name}"))
    }

    pub fn reply(&self) -> Reply {
        Reply::json(self.status, &json!({"error": self.text}))
    }
}

impl From<Refusal> for Fault {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::InsufficientMargin => Self::bad("insufficient FISH balance"),
            Refusal::InsufficientShares => Self::bad("insufficient share balance"),
            other => Self::bad(other.to_string()),
        }
    }
}
