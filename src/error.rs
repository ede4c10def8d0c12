//! The one error type, which tells bad input from other failures.

use std::fmt;
use std::path::Path;

/// Why something could not be done. Its text names the cause and, for a scenario, the file, line, key and value.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    bad_input: bool,
    message: String,
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// The cause is in what the user supplied, and the command line exits with 2 rather than 1.
    pub fn is_bad_input(&self) -> bool {
        self.bad_input
    }

    pub(crate) fn input(message: impl fmt::Display) -> Self {
        Self { bad_input: true, message: message.to_string() }
    }

    pub(crate) fn failure(message: impl fmt::Display) -> Self {
        Self { bad_input: false, message: message.to_string() }
    }

    pub(crate) fn writing(path: &Path, cause: impl fmt::Display) -> Self {
        Self::failure(format_args!("cannot write {}: {cause}", path.display()))
    }
}

impl From<callstorm_agents::Failure> for Error {
    fn from(failure: callstorm_agents::Failure) -> Self {
        Self::failure(failure)
    }
}

/// What is wrong with one key. The scenario adds where the key stands and what its value is.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Problem {
    pub key: String,
    pub message: String,
}

impl Problem {
    pub fn new(key: impl Into<String>, message: impl Into<String>) -> Self {
        Self { key: key.into(), message: message.into() }
    }
}

/// A [`Problem`] unless the condition holds.
macro_rules! require {
    ($condition:expr, $key:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::Problem::new($key, format!($($message)+)));
        }
    };
}
pub(crate) use require;
