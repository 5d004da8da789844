//! How a command ends other than well: one message and one exit code.

use std::process::ExitCode;

use super::output;
use crate::desk::Refusal;
use crate::domain::VenueError;
use crate::store::ConfigError;

/// The message is empty where the reason has been printed already.
#[derive(Debug)]
pub enum Failure {
    Refused(String),
    /// The desk did not send it, or not all of it was done.
    Declined(Refusal),
    /// A signal cut it short.
    Interrupted(String),
    Usage(String),
    Unknown(String),
}

impl Failure {
    pub fn message(&self) -> &str {
        let (Self::Refused(message)
        | Self::Declined(Refusal { message, .. })
        | Self::Interrupted(message)
        | Self::Usage(message)
        | Self::Unknown(message)) = self;
        message
    }

    pub fn reworded(mut self, reword: impl FnOnce(&str) -> String) -> Self {
        let (Self::Refused(message)
        | Self::Declined(Refusal { message, .. })
        | Self::Interrupted(message)
        | Self::Usage(message)
        | Self::Unknown(message)) = &mut self;
        *message = reword(message);
        self
    }

    /// Scripts go by these, so none is ever renamed.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Refused(_) => "failed",
            Self::Declined(refusal) => refusal.reason.code(),
            Self::Interrupted(_) => "interrupted",
            Self::Usage(_) => "usage",
            Self::Unknown(_) => "unknown",
        }
    }

    pub fn exit_code(&self) -> u8 {
        match self {
            Self::Refused(_) | Self::Declined(_) | Self::Interrupted(_) => 1,
            Self::Usage(_) => 2,
            Self::Unknown(_) => 3,
        }
    }

    pub fn report(self) -> ExitCode {
        if !self.message().is_empty() {
            output::remark(&format!("tickdesk: {}", self.message()));
        }
        ExitCode::from(self.exit_code())
    }
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        Self::Declined(refusal)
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
