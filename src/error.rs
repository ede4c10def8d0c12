//! The one error type, which tells bad input from other failures.

use std::fmt;
use std::path::Path;

use callstorm_agents::Failure;
use callstorm_protocols::Time;

/// Why something could not be done. Its text names the cause and, for a scenario, the file, line, key and value.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    bad_input: bool,
    message: String,
    setting: Option<Box<Setting>>,
    culprit: Option<Box<(String, Time)>>,
}

/// The setting that an error is about.
#[derive(Debug, Clone, PartialEq, Eq)]
struct Setting {
    key: String,
    value: Option<String>,
    hint: Option<String>,
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// The cause is in what the user supplied, and the command line exits with 2 rather than 1.
    pub fn is_bad_input(&self) -> bool {
        self.bad_input
    }

    /// The scenario's key that is at fault, such as `traffic.steps[1].rate`.
    pub fn key(&self) -> Option<&str> {
        Some(&self.setting.as_ref()?.key)
    }

    /// The value of that key as JSON, if it was given and is no table.
    pub fn value(&self) -> Option<&str> {
        self.setting.as_ref()?.value.as_deref()
    }

    /// For a key or a name that does not exist, the one that was probably meant.
    pub fn hint(&self) -> Option<&str> {
        self.setting.as_ref()?.hint.as_deref()
    }

    /// The agent whose part panicked or broke a rule, and the virtual time at which it did.
    pub fn agent(&self) -> Option<(&str, Time)> {
        self.culprit.as_deref().map(|(name, time)| (name.as_str(), *time))
    }

    /// Bad input at one key. `message` is the whole text.
    pub(crate) fn setting(message: impl fmt::Display, problem: Problem, value: Option<String>) -> Self {
        let setting = Setting { hint: problem.cause.hint().map(str::to_owned), key: problem.key, value };
        Self { setting: Some(Box::new(setting)), ..Self::input(message) }
    }

    pub(crate) fn input(message: impl fmt::Display) -> Self {
        Self { bad_input: true, message: message.to_string(), setting: None, culprit: None }
    }

    pub(crate) fn failure(message: impl fmt::Display) -> Self {
        Self { bad_input: false, message: message.to_string(), setting: None, culprit: None }
    }

    pub(crate) fn writing(path: &Path, cause: impl fmt::Display) -> Self {
        Self::failure(format_args!("cannot write {}: {cause}", path.display()))
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        let culprit = match &failure {
            Failure::Panicked { agent, time, .. } | Failure::Violation { agent, time, .. } => {
                Some(Box::new((agent.clone(), *time)))
            }
            _ => None,
        };
        Self { culprit, ..Self::failure(failure) }
    }
}

/// What is wrong with one key. The scenario adds where the key stands and what its value is.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{key}: {cause}")]
pub(crate) struct Problem {
    pub key: String,
    pub cause: Cause,
}

impl Problem {
    pub fn new(key: impl Into<String>, cause: impl Into<Cause>) -> Self {
        Self { key: key.into(), cause: cause.into() }
    }
}

/// For a value that is no part of a scenario, and so has no file and no line.
impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self::setting(problem.to_string(), problem, None)
    }
}

/// The ways in which a key can be wrong.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Cause {
    /// The key does not exist. These keys could stand in its place.
    UnknownKey(Vec<String>),
    /// The key does not exist, and this one was probably meant. It may belong above the file's first table.
    MistypedKey { meant: String, belongs_on_top: bool },
    /// The value names nothing of this kind.
    UnknownName { kind: &'static str, nearest: Option<String>, choices: Vec<String> },
    /// The table lacks a key that has no default.
    MissingKey(&'static str),
    /// The value is not of this type.
    Expected(String),
    /// The value breaks this rule.
    Invalid(String),
}

impl Cause {
    pub fn unknown_key<'a>(siblings: impl IntoIterator<Item = &'a str>) -> Self {
        Self::UnknownKey(siblings.into_iter().map(str::to_owned).collect())
    }

    fn hint(&self) -> Option<&str> {
        match self {
            Self::MistypedKey { meant, .. } => Some(meant),
            Self::UnknownName { nearest, .. } => nearest.as_deref(),
            _ => None,
        }
    }
}

impl From<String> for Cause {
    fn from(rule: String) -> Self {
        Self::Invalid(rule)
    }
}

impl From<&str> for Cause {
    fn from(rule: &str) -> Self {
        Self::Invalid(rule.to_owned())
    }
}

impl std::error::Error for Cause {}

impl fmt::Display for Cause {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::UnknownKey(siblings) if siblings.is_empty() => out.write_str("there is no such key"),
            Self::UnknownKey(siblings) => {
                write!(out, "there is no such key; did you mean one of {}?", siblings.join(", "))
            }
            Self::MistypedKey { meant, belongs_on_top } => {
                let advice = if *belongs_on_top { " In a file it goes above the first [table]." } else { "" };
                write!(out, "there is no such key; did you mean {meant}?{advice}")
            }
            Self::UnknownName { kind, nearest: None, .. } => write!(out, "there is no such {kind}"),
            Self::UnknownName { kind, nearest: Some(nearest), choices } => {
                write!(out, "there is no such {kind}; did you mean {nearest}?")?;
                if choices.is_empty() { Ok(()) } else { write!(out, " The choices are: {}.", choices.join(", ")) }
            }
            Self::MissingKey(key) => write!(out, "the key {key} is missing"),
            Self::Expected(kind) => write!(out, "expected {kind}"),
            Self::Invalid(rule) => out.write_str(rule),
        }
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
