//! How a command ends other than well: one message and one exit code.

use std::process::ExitCode;

use super::output;
use crate::domain::VenueError;
use crate::store::ConfigError;

/// The message is empty where the reason has been printed already.
#[derive(Debug)]
pub enum Failure {
    Refused(String),
    Usage(String),
    Unknown(String),
}

impl Failure {
    pub fn message(&self) -> &str {
        let (Self::Refused(message) | Self::Usage(message) | Self::Unknown(message)) = self;
        message
    }

    pub fn report(self) -> ExitCode {
        if !self.message().is_empty() {
            output::remark(&format!("tickdesk: {}", self.message()));
        }
        ExitCode::from(match self {
            Self::Refused(_) => 1,
            Self::Usage(_) => 2,
            Self::Unknown(_) => 3,
        })
    }
}

impl From<String> for Failure {
    fn from(message: String) -> Self {
        Self::Refused(message)
    }
}

impl From<VenueError> for Failure {
    fn from(error: VenueError) -> Self {
        Self::Refused(error.to_string())
    }
}

impl From<ConfigError> for Failure {
    fn from(error: ConfigError) -> Self {
        Self::Refused(error.to_string())
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        Self::Refused(error.to_string())
    }
}
