//! What separates the columns of a trace or an edge list.

use std::cmp::Reverse;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// What separates the columns of a row.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Delimiter {
    /// A comma.
    #[serde(alias = ",")]
    Comma,
    /// A semicolon.
    #[serde(alias = ";")]
    Semicolon,
    /// A tab.
    #[serde(alias = "\t")]
    Tab,
    /// A vertical bar.
    #[serde(alias = "|")]
    Pipe,
    /// One or more spaces.
    #[serde(alias = " ")]
    Space,
}

impl Delimiter {
    pub(crate) fn byte(self) -> u8 {
        match self {
            Self::Comma => b',',
            Self::Semicolon => b';',
            Self::Tab => b'\t',
            Self::Pipe => b'|',
            Self::Space => b' ',
        }
    }
}

/// How well a delimiter does on the first rows of a file. The fields are in the order of their weight.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Fit {
    /// The numbers and times that it uncovers, or 0 if they are too few to count.
    pub values: usize,
    pub splits_header: bool,
    pub splits_rows: bool,
}

/// The delimiter that fits best, if any does. The later ones also occur inside cells, so they lose a tie, and spaces are
/// tried last of all.
pub(crate) fn detect(fit: impl Fn(Delimiter) -> Fit) -> Option<Delimiter> {
    let marks = [Delimiter::Tab, Delimiter::Semicolon, Delimiter::Pipe, Delimiter::Comma].map(|mark| (mark, fit(mark)));
    let best = marks.into_iter().filter(|(_, fit)| *fit != Fit::default()).min_by_key(|(_, fit)| Reverse(*fit));
    best.map(|(mark, _)| mark).or_else(|| fit(Delimiter::Space).splits_rows.then_some(Delimiter::Space))
}
