//! Readers for files that other programs wrote.
//!
//! A form that has one meaning is accepted. A form that has two is refused, with the key that settles it.

pub(crate) mod graph;
pub(crate) mod kind;
pub(crate) mod text;
pub(crate) mod trace;

/// Why a file could not be read. The caller adds the file's name.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{}{message}", line.map(|line| format!("line {line}: ")).unwrap_or_default())]
pub(crate) struct ImportError {
    /// The line at fault, from 1.
    pub line: Option<usize>,
    /// The setting that is wrong, or that would settle the matter.
    pub key: Option<&'static str>,
    /// The offending value and the fix.
    pub message: String,
}

impl ImportError {
    fn new(message: impl Into<String>) -> Self {
        Self { line: None, key: None, message: message.into() }
    }

    fn for_key(key: &'static str, message: impl Into<String>) -> Self {
        Self { key: Some(key), ..Self::new(message) }
    }

    fn at(self, line: usize) -> Self {
        Self { line: Some(line), ..self }
    }
}
