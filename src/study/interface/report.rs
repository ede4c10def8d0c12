//! What every study returns.

use crate::error::Error;
use crate::study::output::Output;
use crate::study::statistics::Sample;

/// The results of a study: its main figures as values, and all of them as text and as files.
#[derive(Debug, Clone)]
pub struct StudyReport<F> {
    /// The main figures.
    pub figures: F,
    /// What the command of the same name prints.
    pub text: String,
    /// A sweep or a stress test goes on when a run fails. This then says how many did, and why the first did.
    pub failure: Option<Error>,
    pub(super) output: Output,
}

impl<F> StudyReport<F> {
    /// The content of a file that the command writes, such as `report.html`, or `None` if this study has no such file. A study
    /// that was given no folder keeps its files in memory.
    pub fn file(&self, name: &str) -> Result<Option<String>, Error> {
        self.output.read(name)
    }
}

/// A mean over seeds or cases.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The mean.
    pub mean: f64,
    /// Half the width of its 95% interval. A single value has none.
    pub ci95: Option<f64>,
}

impl Estimate {
    /// A sample of no values has a mean of zero.
    pub(super) fn of(sample: Sample) -> Self {
        Self { mean: sample.mean().unwrap_or(0.0), ci95: sample.interval() }
    }
}

/// A strategy in a tournament, or a controller in a stress test.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Ranked {
    /// Its name.
    pub name: String,
    /// From 1. In a stress test, controllers that tie have the same.
    pub rank: usize,
    /// Its mean payoff or score.
    pub score: Estimate,
    /// By how much that trails the best, on the same seeds or cases.
    pub behind_best: Estimate,
}
